//! How large a table may be. Memory that grows with the input is asked for in a way that can fail.

use crate::error::{Error, Result};
use crate::numeric::memory;

/// Of a file, and of what it unpacks to.
pub const BYTES: usize = 1_000_000_000;
pub const ROWS: usize = 20_000_000;
pub const COLUMNS: usize = 16_384;
pub const SHEETS: usize = 1000;
pub const TEXT_CELLS: usize = 100_000_000;
/// In all the sheets together.
pub const WORKBOOK_CELLS: usize = 30_000_000;

#[inline]
pub fn check(size: usize, limit: usize, what: &str) -> Result<()> {
    if size > limit { Err(exceeded(limit, what)) } else { Ok(()) }
}

#[cold]
fn exceeded(limit: usize, what: &str) -> Error {
    let million = limit.is_multiple_of(1_000_000);
    let limit = if million { format!("{} million", limit / 1_000_000) } else { limit.to_string() };
    Error::Limit(format!("it has more than {limit} {what}; keep only the rows and columns that you need"))
}

#[cold]
pub fn out_of_memory<E>(_: E) -> Error {
    Error::Limit("there is not enough memory to read it; keep only the rows and columns that you need".into())
}

#[inline]
pub fn push<T>(items: &mut Vec<T>, item: T) -> Result<()> {
    items.try_reserve(1).map_err(out_of_memory)?;
    items.push(item);
    Ok(())
}

pub fn with_capacity<T>(length: usize) -> Result<Vec<T>> {
    let mut items = Vec::new();
    items.try_reserve_exact(length).map_err(out_of_memory)?;
    Ok(memory::in_huge_pages(items))
}

pub fn collect<T>(items: impl ExactSizeIterator<Item = T>) -> Result<Vec<T>> {
    let mut all = with_capacity(items.len())?;
    all.extend(items);
    Ok(all)
}
