//! The two fits of a Johnson SB distribution that need no likelihood (Molinares, 2011, section 5.2).

use std::sync::Arc;

use super::Fit;
use super::fit::Basis;
use crate::data::LifeData;
use crate::data::ranks::{Positions, plotting_positions};
use crate::distributions::{JOHNSON_SB, Parameters};
use crate::error::{Result, bail, require};
use crate::numeric::logs::Tails;
use crate::numeric::matrix::Regression;
use crate::numeric::{Within, normal};

/// The location and range, given gamma and delta: the ages against the quantiles of the distribution on (0, 1).
pub(super) fn regression(data: &LifeData, gamma: f64, delta: f64, positions: Positions) -> Result<(Parameters, f64)> {
    let unit = (JOHNSON_SB.construct)(&[gamma, delta, 0.0, 0.0]);
    let points = plotting_positions(data, positions, true)?;
    let (shares, ages): (Vec<f64>, Vec<f64>) =
        points.iter().map(|&(age, p)| (unit.quantile(Tails::from_cdf(p)), age)).unzip();
    let line = Regression::new(&shares, &ages);
    if ages.first() == ages.last() || line.slope.is_nan() {
        bail!(NoEstimate, "rank regression needs failures at two different ages");
    }
    Ok(([gamma, delta, line.intercept, line.slope.ln()], line.r_squared))
}

impl Fit {
    /// Wheeler's fit from five sample quantiles. `rank` sets the outermost; by default it is near the 99th percentile.
    pub fn by_percentiles(data: Arc<LifeData>, rank: Option<u64>) -> Result<Self> {
        let (likelihood, _, free) = Self::prepare(data, &JOHNSON_SB, &[])?;
        let tally = likelihood.data.tally();
        require!(tally.exact == tally.units() && tally.late == 0.0, "Wheeler's fit needs the exact life of every unit");
        let ages: Vec<f64> =
            plotting_positions(&likelihood.data, Positions::Midpoint, true)?.iter().map(|point| point.0).collect();
        let n = tally.exact;
        let rank = rank.map_or((0.99 * n + 0.5).round().min(n), |rank| rank as f64);
        require!(
            n >= 5.0 && rank > 0.5 * (n + 1.0) && rank <= n,
            "Wheeler's fit needs 5 lives, and a rank above the middle and at most {n}"
        );
        let z = normal::quantile(Tails::from_cdf((rank - 0.5) / n));
        let [lowest, low, middle, high, highest] = [-z, -0.5 * z, 0.0, 0.5 * z, z].map(|z| {
            let place = (n * normal::tails(z).cdf() - 0.5).within(0.0, n - 1.0);
            let below = (place as usize).min(ages.len() - 2);
            ages[below] + (place - below as f64) * (ages[below + 1] - ages[below])
        });
        let upper = (high - middle) * (highest - lowest) / ((highest - high) * (middle - lowest));
        let lower = (middle - low) * (highest - lowest) / ((low - lowest) * (highest - middle));
        let half = 0.25 * (upper + lower);
        let (b, skew) = (half + (half * half - 1.0).sqrt(), (highest - middle) / (middle - lowest));
        let a = (skew - b * b) / (1.0 - skew * b * b);
        if !(half > 1.0 && a > 0.0 && (a + b).is_finite()) {
            bail!(
                NoEstimate,
                "the sample's percentiles do not look bounded, so Wheeler's fit fails; try another rank or family"
            );
        }
        let delta = z / (2.0 * b.ln());
        let (parameters, r_squared) = regression(&likelihood.data, -delta * a.ln(), delta, Positions::Midpoint)?;
        let ln_likelihood = likelihood.at(&parameters);
        Ok(Self { likelihood, parameters, free, ln_likelihood, basis: Basis::Ranks(r_squared) })
    }
}
