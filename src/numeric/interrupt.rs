//! Lets the caller stop long work, as Ctrl-C does.
//!
//! Long loops ask `requested()` and wind down; `watch` then discards whatever they returned. So nothing computed
//! after a request may be cached.

use std::cell::RefCell;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

use crate::error::{Error, Result};

const POLL_EVERY: Duration = Duration::from_millis(50);

/// A depth of recursion that any thread's stack allows.
const SHALLOW: usize = 1000;

pub type Flag = Arc<AtomicBool>;

struct Watch {
    flag: Flag,
    /// Only the calling thread polls; helpers just read the flag.
    poll: Option<fn() -> bool>,
    polled: Instant,
}

thread_local! {
    static WATCH: RefCell<Option<Watch>> = const { RefCell::new(None) };
}

/// Runs `work`, calling `poll` on this thread now and then. If that returns true, the work is abandoned.
pub fn watch<T>(poll: fn() -> bool, work: impl FnOnce() -> Result<T>) -> Result<T> {
    let flag = Flag::default();
    let result = under(flag.clone(), Some(poll), work);
    if flag.load(Ordering::Relaxed) { Err(Error::Interrupted) } else { result }
}

pub fn requested() -> bool {
    let due = WATCH.with_borrow_mut(|watch| {
        let watch = watch.as_mut()?;
        let poll = watch.poll.filter(|_| watch.polled.elapsed() >= POLL_EVERY);
        if poll.is_some() {
            watch.polled = Instant::now();
        }
        Some((watch.flag.load(Ordering::Relaxed), poll))
    });
    let Some((stopped, poll)) = due else { return false };
    // A signal handler may call back into the library, so poll outside the borrow.
    if !stopped && poll.is_some_and(|poll| poll()) {
        request();
        return true;
    }
    stopped
}

/// Abandons the work that this thread is part of.
pub fn request() {
    flag().store(true, Ordering::Relaxed);
}

pub fn check() -> Result<()> {
    if requested() { Err(Error::Interrupted) } else { Ok(()) }
}

/// Runs work that recurses to this depth: on a thread with a stack to match, if the caller's might overflow.
pub fn deep<T: Send>(depth: usize, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    if depth <= SHALLOW {
        return work();
    }
    let (flag, (sender, ended)) = (flag(), mpsc::channel::<()>());
    std::thread::scope(|scope| {
        let builder = std::thread::Builder::new().stack_size((1 << 20) + 1024 * depth);
        let Ok(thread) = builder.spawn_scoped(scope, move || {
            let _open_until_done = sender;
            under(flag, None, work)
        }) else {
            return Err(Error::Limit(format!("there is no memory for a stack {depth} calls deep")));
        };
        while ended.recv_timeout(POLL_EVERY) == Err(mpsc::RecvTimeoutError::Timeout) {
            requested();
        }
        thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}

/// This thread's flag, to hand to helpers.
pub(super) fn flag() -> Flag {
    WATCH.with_borrow(|watch| watch.as_ref().map(|watch| watch.flag.clone()).unwrap_or_default())
}

pub(super) fn under<T>(flag: Flag, poll: Option<fn() -> bool>, work: impl FnOnce() -> T) -> T {
    struct Restore(Option<Watch>);
    impl Drop for Restore {
        fn drop(&mut self) {
            WATCH.set(self.0.take());
        }
    }
    let _restore = Restore(WATCH.replace(Some(Watch { flag, poll, polled: Instant::now() })));
    work()
}
