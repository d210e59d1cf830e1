//! The one thread pool. Results come back in order, so they never depend on the number of threads.

use std::cell::Cell;
use std::sync::{Arc, Mutex, PoisonError};

use rayon::{ThreadPool, ThreadPoolBuilder};

use super::interrupt;
use crate::error::Result;

/// Rows in one piece of a long array: enough to repay waking a thread.
pub const CHUNK: usize = 1 << 15;

thread_local! {
    static INSIDE: Cell<bool> = const { Cell::new(false) };
}

/// The pool of this process. A forked child inherits a pool without threads, so it builds its own.
fn pool() -> Option<Arc<ThreadPool>> {
    static POOL: Mutex<Option<(u32, Arc<ThreadPool>)>> = Mutex::new(None);
    // A child may also inherit the lock held, so never wait for it.
    let mut guard = POOL.try_lock().ok()?;
    let process = std::process::id();
    if guard.as_ref().is_none_or(|(owner, _)| *owner != process) {
        let fresh = ThreadPoolBuilder::new().thread_name(|i| format!("bathtub-{i}")).build().ok()?;
        // Dropping the parent's pool would signal threads that do not exist here.
        std::mem::forget(guard.replace((process, Arc::new(fresh))));
    }
    guard.as_ref().map(|(_, pool)| pool.clone())
}

/// Applies `f` to every item, on at most `threads` threads. The caller is one of them, and so can poll for Ctrl-C.
pub fn map_on<I, T>(threads: usize, items: I, f: impl Fn(I::Item) -> T + Sync) -> Vec<T>
where
    I: ExactSizeIterator + Send,
    T: Send,
{
    let wanted = threads.min(items.len());
    let Some(pool) = (wanted > 1 && !INSIDE.get()).then(pool).flatten() else { return items.map(f).collect() };
    let done = Mutex::new(Vec::with_capacity(items.len()));
    let queue = Mutex::new(items.enumerate());
    let work = || {
        struct Leave;
        impl Drop for Leave {
            fn drop(&mut self) {
                INSIDE.set(false);
            }
        }
        INSIDE.set(true);
        let _leave = Leave;
        let next = || queue.lock().unwrap_or_else(PoisonError::into_inner).next();
        while let Some((i, item)) = next() {
            let result = f(item);
            done.lock().unwrap_or_else(PoisonError::into_inner).push((i, result));
        }
    };
    pool.in_place_scope(|scope| {
        for _ in 1..wanted.min(pool.current_num_threads()) {
            let flag = interrupt::flag();
            scope.spawn(|_| interrupt::under(flag, None, work));
        }
        work();
    });
    let mut done = done.into_inner().unwrap_or_else(PoisonError::into_inner);
    done.sort_unstable_by_key(|(i, _)| *i);
    done.into_iter().map(|(_, result)| result).collect()
}

pub fn map<I: ExactSizeIterator + Send, T: Send>(items: I, f: impl Fn(I::Item) -> T + Sync) -> Vec<T> {
    map_on(usize::MAX, items, f)
}

/// `f` of 0..count, in batches of `batch`, stopping at an error or an interrupt.
pub fn try_each<T: Send>(count: usize, batch: usize, f: impl Fn(usize) -> Result<T> + Sync) -> Result<Vec<T>> {
    let batches = map((0..count).step_by(batch), |first| {
        interrupt::check()?;
        (first..count.min(first + batch)).map(&f).collect::<Result<Vec<T>>>()
    });
    let mut all = Vec::with_capacity(count);
    for results in batches {
        all.extend(results?);
    }
    Ok(all)
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicUsize, Ordering};

    use super::*;
    use crate::error::Error;

    #[test]
    fn results_and_errors_come_in_order() {
        let squares: Vec<usize> = (0..1000).map(|i| i * i).collect();
        for threads in [1, 2, 64] {
            assert_eq!(map_on(threads, 0..1000, |i| map(0..i, |_| i).iter().sum::<usize>()), squares);
        }
        assert_eq!(try_each(1000, 7, |i| Ok(i * i)), Ok(squares));
        let failing = |i: usize| if i % 300 == 299 { Err(Error::Data(i.to_string())) } else { Ok(i) };
        assert_eq!(try_each(1000, 7, failing), Err(Error::Data("299".into())));
    }

    #[test]
    fn an_interrupt_on_any_thread_stops_the_rest() {
        let started = AtomicUsize::new(0);
        let work = |_| {
            started.fetch_add(1, Ordering::Relaxed);
            interrupt::request();
            Ok(())
        };
        assert_eq!(interrupt::watch(|| false, || try_each(10_000, 1, work)), Err(Error::Interrupted));
        assert!(started.into_inner() < 1000);
    }
}
