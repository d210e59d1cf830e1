//! Figures that other programs print: Minitab's adjusted Anderson-Darling statistic, and the bias-adjusted Weibull shape.

use super::{Fit, Sampling, quick_maximum};
use crate::data::LifeData;
use crate::data::ranks::{Positions, plotting_positions};
use crate::distributions::{Distribution, WEIBULL};
use crate::error::{Result, Warning, bail, require};
use crate::numeric::logs::Tails;
use crate::numeric::random::{self, Stream};

/// The weighted squared gap between the median ranks and the distribution, integrated to a cdf of 1 - 1e-12.
pub fn anderson_darling(data: &LifeData, distribution: &dyn Distribution) -> Result<f64> {
    let tally = data.tally();
    if tally.exact == 0.0 || tally.exact < tally.failures() || tally.late > 0.0 {
        bail!(NoEstimate, "the adjusted Anderson-Darling statistic needs exact failure times, and no late entry");
    }
    let points = plotting_positions(data, Positions::Median, true)?;
    let primitive =
        |p: f64, z: Tails| (if p > 0.0 { p * p * z.ln_cdf } else { 0.0 }) - (1.0 - p).powi(2) * z.ln_survival - z.cdf();
    let (mut total, mut position, mut from) = (0.0, 0.0, Tails::LOWER_END);
    let steps = points.iter().map(|&(age, p)| (distribution.tails(age), p));
    for (to, next) in steps.chain([(Tails::from_survival(1e-12), 1.0)]) {
        total += primitive(position, to) - primitive(position, from);
        (position, from) = (next, to);
    }
    Ok(if total.is_nan() { f64::INFINITY } else { tally.exact * total })
}

pub struct ShapeBias {
    /// By which the maximum-likelihood shape is to be multiplied.
    pub factor: f64,
    pub simulation_error: f64,
    pub warnings: Vec<Warning>,
}

/// The most lives that the pivotal rule simulates. With many failures a few tests are enough.
const MOST_SIMULATED: f64 = 4e6;

impl Fit {
    /// By Ross's (1994, 1996) formulas or, given `sampling`, by simulating tests that stop at as many failures.
    pub fn shape_bias(&self, sampling: Option<Sampling>) -> Result<ShapeBias> {
        let tally = self.likelihood.data.tally();
        let (n, r) = (tally.units(), tally.exact);
        require!(
            std::ptr::eq(self.family(), &WEIBULL) && self.free == [0, 1] && self.r_squared().is_none(),
            "the bias adjustment is for a Weibull whose shape and scale were fitted by maximum likelihood"
        );
        if r < tally.failures() || tally.late > 0.0 {
            bail!(NoEstimate, "the bias adjustment needs exact failure times, and no late entry");
        }
        if r < 3.0 {
            bail!(
                NoEstimate,
                "with fewer than three failures the mean of the estimated shape is infinite; fix the shape"
            );
        }
        let Some(Sampling { draws, seed }) = sampling else {
            let factor = if r == n { (n - 2.0) / (n - 0.68) } else { 1.0 / (1.0 + 1.37 * (n / r).sqrt() / (r - 1.92)) };
            let heavy = (n > 4.0 * r).then(|| {
                Warning::Approximation(
                    "with so many survivors Ross's rule makes the shape too small; leave out rule= for the simulated factor"
                        .into(),
                )
            });
            return Ok(ShapeBias { factor, simulation_error: 0.0, warnings: heavy.into_iter().collect() });
        };
        if r > 0.1 * MOST_SIMULATED {
            bail!(Limit, "with so many failures the shape has no bias that matters; use it as it is");
        }
        let (failures, estimate) = (r as usize, quick_maximum(&WEIBULL, &[])?);
        let simulated = |stream: &mut Stream| {
            let mut age = 0.0;
            let mut ages = Vec::from_iter((0..failures).map(|i| {
                age += n * stream.exponential() / (n - i as f64);
                age
            }));
            ages.push(age);
            let failed = (0..=failures).map(|i| i < failures).collect();
            let counts = (0..=failures).map(|i| if i < failures { 1.0 } else { n - r }).collect();
            let data = LifeData::new(ages, Some(failed), Some(counts), None).ok()?;
            estimate(&data).map(|parameters| parameters[0])
        };
        let shapes = random::draws(draws.min((MOST_SIMULATED / r) as usize), seed, simulated)?;
        let Some(shapes) = shapes.into_iter().collect::<Option<Vec<f64>>>() else {
            bail!(Convergence, "a simulated test could not be fitted; try another seed=")
        };
        let count = shapes.len() as f64;
        let mean = shapes.iter().sum::<f64>() / count;
        let error = shapes.iter().map(|shape| (shape - mean).powi(2)).sum::<f64>().sqrt() / count;
        Ok(ShapeBias { factor: mean.recip(), simulation_error: error / (mean * mean), warnings: Vec::new() })
    }
}
