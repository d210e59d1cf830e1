//! The log likelihood of exact and censored rows under a location-scale distribution, with its gradient and Hessian.
//!
//! With z = inverse_scale * (y - mu), derivatives are with respect to mu and s = ln inverse_scale. The timescale is
//! ignored: y is already on it, and its Jacobian is the caller's.

mod standards;
mod terms;
#[cfg(test)]
mod tests;

use std::ops::Range;

use crate::distributions::{LocationScale, Standard};
use crate::numeric::vector::{self, BLOCK, Kernel, LANES};
use standards::{Burr, Logistic, Normal, RowTerms, SmallestExtremeValue};
pub use terms::Terms;

/// Rows of one kind.
#[derive(Clone, Copy)]
pub enum Observed<'a> {
    Exact(&'a [f64]),
    RightCensored(&'a [f64]),
    LeftCensored(&'a [f64]),
    /// The lower and the upper ends.
    Interval(&'a [f64], &'a [f64]),
}

impl Observed<'_> {
    #[inline(always)]
    pub fn len(self) -> usize {
        let (Self::Exact(y) | Self::RightCensored(y) | Self::LeftCensored(y) | Self::Interval(y, _)) = self;
        y.len()
    }

    pub fn is_empty(self) -> bool {
        self.len() == 0
    }

    #[inline(always)]
    pub fn part(self, rows: Range<usize>) -> Self {
        match self {
            Self::Exact(y) => Self::Exact(&y[rows]),
            Self::RightCensored(y) => Self::RightCensored(&y[rows]),
            Self::LeftCensored(y) => Self::LeftCensored(&y[rows]),
            Self::Interval(lower, upper) => Self::Interval(&lower[rows.clone()], &upper[rows]),
        }
    }

    /// What is known of -y, but with the signs of the numbers unchanged.
    fn reflected(self) -> Self {
        match self {
            Self::Exact(_) => self,
            Self::RightCensored(y) => Self::LeftCensored(y),
            Self::LeftCensored(y) => Self::RightCensored(y),
            Self::Interval(lower, upper) => Self::Interval(upper, lower),
        }
    }
}

/// One `Terms` per row.
pub fn each(distribution: &LocationScale, observed: Observed, out: &mut [Terms]) {
    assert_eq!(out.len(), observed.len());
    evaluate::<6>(distribution, observed, Output::Each(out));
}

/// The weighted sum over rows. A late entry is a right-censored row with a negative weight; a weight of 0 drops its row.
pub fn sum(distribution: &LocationScale, observed: Observed, weights: Option<&[f64]>) -> Terms {
    evaluate::<6>(distribution, observed, Output::Sum(weights))
}

/// The value of `sum`, without the cost of the derivatives.
pub fn sum_values(distribution: &LocationScale, observed: Observed, weights: Option<&[f64]>) -> f64 {
    evaluate::<1>(distribution, observed, Output::Sum(weights)).value
}

/// `sum_values` at each of several locations, in place of the distribution's own. No row may be an interval.
pub fn sum_values_across(
    distribution: &LocationScale,
    observed: Observed,
    weights: Option<&[f64]>,
    locations: &[f64; BLOCK],
) -> [f64; BLOCK] {
    assert!(!matches!(observed, Observed::Interval(..)));
    let mut sums = [0.0; BLOCK];
    let output = Output::Across { weights, locations, sums: &mut sums };
    evaluate::<1>(&LocationScale { location: 0.0, ..*distribution }, observed, output);
    sums
}

/// Whether a row costs a few nanoseconds rather than a hundred.
pub fn is_vectorised(standard: Standard) -> bool {
    !matches!(standard, Standard::LogGamma(gamma) | Standard::MinusLogGamma(gamma) if gamma.shape != 1.0)
}

enum Output<'a> {
    Each(&'a mut [Terms]),
    Sum(Option<&'a [f64]>),
    Across { weights: Option<&'a [f64]>, locations: &'a [f64; BLOCK], sums: &'a mut [f64; BLOCK] },
}

/// Only the first N of the six numbers in `Terms` are kept, and the compiler drops the work for the others.
fn evaluate<const N: usize>(distribution: &LocationScale, observed: Observed, output: Output) -> Terms {
    if observed.is_empty() {
        return Terms::default();
    }
    let LocationScale { standard, location, inverse_scale, ln_inverse_scale, .. } = *distribution;
    let pass = match standard {
        // A negative inverse scale reflects z, and the chain rule then gives every sign.
        Standard::MinusLogGamma(_) => {
            Pass { observed: observed.reflected(), output, location, inverse_scale: -inverse_scale, ln_inverse_scale }
        }
        _ => Pass::<N> { observed, output, location, inverse_scale, ln_inverse_scale },
    };
    match standard {
        Standard::Normal => vector::dispatch((Normal, pass)),
        Standard::Logistic { tail: 1.0 } => vector::dispatch((Logistic, pass)),
        Standard::Logistic { tail } => vector::dispatch((Burr { tail, ln_tail: tail.ln() }, pass)),
        Standard::LogGamma(gamma) | Standard::MinusLogGamma(gamma) if !is_vectorised(standard) => {
            (gamma, pass).run::<false>()
        }
        Standard::SmallestExtremeValue | Standard::LogGamma(_) | Standard::MinusLogGamma(_) => {
            vector::dispatch((SmallestExtremeValue, pass))
        }
    }
}

/// One pass over the rows.
struct Pass<'a, 'b, const N: usize> {
    observed: Observed<'a>,
    output: Output<'b>,
    location: f64,
    inverse_scale: f64,
    ln_inverse_scale: f64,
}

impl<S: RowTerms, const N: usize> Kernel for (S, Pass<'_, '_, N>) {
    type Output = Terms;

    #[inline(always)]
    fn run<const FUSED: bool>(self) -> Terms {
        let (standard, mut pass) = self;
        let mut sums = [[0.0; LANES]; N];
        let (length, mut shifted) = (pass.observed.len(), [0.0; BLOCK]);
        let step = if matches!(pass.output, Output::Across { .. }) { 1 } else { BLOCK };
        for first in (0..length).step_by(step) {
            let rows = first..length.min(first + step);
            let mut observed = pass.observed.part(rows.clone());
            if let Output::Across { locations, .. } = pass.output {
                let (Observed::Exact(y)
                | Observed::RightCensored(y)
                | Observed::LeftCensored(y)
                | Observed::Interval(y, _)) = &mut observed;
                for i in 0..BLOCK {
                    shifted[i] = y[0] - locations[i];
                }
                *y = &shifted;
            }
            let columns = pass.block::<FUSED, S>(standard, observed);
            match &mut pass.output {
                Output::Each(out) => {
                    for (i, out) in out[rows].iter_mut().enumerate() {
                        *out = in_units_of_y(columns.each_ref().map(|column| column[i]), pass.inverse_scale);
                    }
                }
                Output::Across { weights, sums, .. } => {
                    let weight = weights.map_or(1.0, |all| all[first]);
                    for i in 0..BLOCK {
                        sums[i] += if weight == 0.0 { 0.0 } else { weight * columns[0][i] };
                    }
                }
                Output::Sum(weights) => {
                    let weights = block_of(weights.map_or(&[1.0; BLOCK][..rows.len()], |all| &all[rows]), 0.0);
                    let weighted = |x: f64, weight: f64| if weight == 0.0 { 0.0 } else { weight * x };
                    for (sum, x) in sums.iter_mut().zip(&columns) {
                        for i in 0..LANES {
                            sum[i] += weighted(x[i], weights[i]) + weighted(x[i + LANES], weights[i + LANES]);
                        }
                    }
                }
            }
        }
        in_units_of_y(sums.map(vector::sum_lanes), pass.inverse_scale)
    }
}

impl<const N: usize> Pass<'_, '_, N> {
    /// The terms of up to `BLOCK` rows, a column for each number.
    #[inline(always)]
    fn block<const FUSED: bool, S: RowTerms>(&self, standard: S, observed: Observed) -> [[f64; BLOCK]; N] {
        let z = |y: f64| self.inverse_scale * (y - self.location);
        let mut columns = [[0.0; BLOCK]; N];
        // A closure for the row would not be inlined, and then nothing is vectorised.
        macro_rules! fill {
            ($vectorised:expr, |$i:ident| $terms:expr) => {
                for $i in 0..if $vectorised { BLOCK } else { observed.len().min(BLOCK) } {
                    let numbers: [f64; 6] = $terms.into();
                    for n in 0..N {
                        columns[n][$i] = numbers[n];
                    }
                }
            };
        }
        match observed {
            Observed::Exact(y) => {
                let (y, jacobian) = (block_of(y, y[0]), Terms::of_s(self.ln_inverse_scale, 1.0, 0.0));
                fill!(S::VECTORISED, |i| standard.ln_pdf::<FUSED>(z(y[i])) + jacobian);
            }
            Observed::RightCensored(y) => {
                let y = block_of(y, y[0]);
                fill!(S::VECTORISED, |i| standard.ln_survival::<FUSED>(z(y[i])));
            }
            Observed::LeftCensored(y) => {
                let y = block_of(y, y[0]);
                fill!(S::VECTORISED_CDF, |i| standard.ln_cdf::<FUSED>(z(y[i])));
            }
            Observed::Interval(lower, upper) => {
                let (lower, upper) = (block_of(lower, lower[0]), block_of(upper, upper[0]));
                // From y, since the difference of the two z would cancel.
                let width = |i: usize| self.inverse_scale * (upper[i] - lower[i]);
                fill!(S::VECTORISED_CDF, |i| standard.ln_interval::<FUSED>(z(lower[i]), z(upper[i]), width(i)));
            }
        }
        columns
    }
}

#[inline(always)]
fn block_of(values: &[f64], filler: f64) -> [f64; BLOCK] {
    match values.first_chunk() {
        Some(whole) => *whole,
        None => vector::padded(values, filler),
    }
}

/// From derivatives with respect to inverse_scale * mu.
#[inline(always)]
fn in_units_of_y<const N: usize>(numbers: [f64; N], inverse_scale: f64) -> Terms {
    let mut all = [0.0; 6];
    all[..N].copy_from_slice(&numbers);
    Terms::from(all).stretched(inverse_scale)
}
