//! Numerical tools that know nothing of reliability.

pub mod beta;
pub mod bfgs;
pub mod bracket;
pub mod brent;
pub mod gamma;
pub mod interrupt;
pub mod inverse_cdf;
pub mod logs;
pub mod matrix;
pub mod memory;
pub mod multistart;
pub mod normal;
pub mod oscillatory;
pub mod panel;
pub mod pool;
pub mod quadrature;
pub mod random;
pub mod roots;
pub mod simpson;
pub mod sobol;
pub mod sort;
pub mod vector;
pub mod wide;

pub const INF: f64 = f64::INFINITY;

pub trait Within {
    /// As `clamp`, but limits that cross or are NaN give NaN, where `clamp` would panic. Overflow can make them so.
    fn within(self, low: f64, high: f64) -> f64;
}

impl Within for f64 {
    #[inline]
    fn within(self, low: f64, high: f64) -> f64 {
        if low <= high { self.clamp(low, high) } else { f64::NAN }
    }
}

/// Works out a value the first time that it is wanted. An error is not kept, since it may be an interrupt.
pub fn once<T, E>(cell: &std::sync::OnceLock<T>, make: impl FnOnce() -> Result<T, E>) -> Result<&T, E> {
    match cell.get() {
        Some(known) => Ok(known),
        None => make().map(|made| cell.get_or_init(|| made)),
    }
}

/// Fails unless `found` is within a relative `tolerance` of `expected`.
#[cfg(test)]
#[track_caller]
pub(crate) fn assert_close(found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() <= tolerance * expected.abs(), "found {found:e}, expected {expected:e}");
}
