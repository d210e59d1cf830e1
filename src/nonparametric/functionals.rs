//! Averages under a Dirichlet posterior from complete data: moments of life, the worth of one more test, and concordance.

use std::f64::consts::PI;

use super::Dirichlet;
use crate::distributions::Distribution;
use crate::error::{Result, bail, finite, positive, require, safe_to_square};
use crate::model::quadrature::trusted;
use crate::numeric::beta::from_logit;
use crate::numeric::bracket::{InitialGuess, Span};
use crate::numeric::quadrature::{Accuracy, Quadrature};
use crate::numeric::{INF, Within, normal, pool};

const MOST_PAIRS: usize = 50_000;

/// The third moment of a distribution about its mean; infinite where it diverges.
fn third_moment(distribution: &dyn Distribution) -> Result<f64> {
    let mean = distribution.mean();
    if let Some(distribution) = distribution.discrete() {
        return Ok(distribution.atoms().iter().map(|(x, p)| p * (x - mean).powi(3)).sum());
    }
    let term = |y: f64| {
        from_logit(y).ln_cdf
            + from_logit(y).ln_survival
            + 3.0 * (distribution.quantile(from_logit(y)) - mean).abs().ln()
    };
    let side = |bounds: (f64, f64)| {
        let quadrature = Quadrature::of(
            term,
            &Span {
                limits_of_search: (-690.0, 690.0),
                check_divergence: true,
                ..Span::new(bounds, InitialGuess { centre: 0.0, width: 1.5 })
            },
            Accuracy::FULL,
        );
        trusted(quadrature.ln_integral, quadrature.error).map(f64::exp)
    };
    let split = distribution.tails(mean).logit();
    Ok(side((split, INF))? - side((-INF, split))?)
}

impl Dirichlet {
    fn complete(&self) -> Result<()> {
        match self.first_censoring() {
            INF => Ok(()),
            first => {
                bail!(NoEstimate, "this needs complete data, but a unit is censored at {first}; use reliability(t)")
            }
        }
    }

    /// The posterior mean and sd of the mean life, and the posterior means of life's variance and third central moment.
    pub fn life_moments(&self) -> Result<[f64; 4]> {
        self.complete()?;
        let (size, guess, weight) = (self.size(), self.guess.as_ref(), self.weight);
        let sum = |f: &dyn Fn(f64) -> f64| self.ages.iter().map(|age| age.failed * f(age.age)).sum::<f64>();
        let mean = (weight * guess.mean() + sum(&|age| age)) / size;
        if guess.sd() == INF {
            return Ok([mean, INF, INF, INF]);
        }
        let (offset, spread) = (guess.mean() - mean, guess.sd().powi(2));
        safe_to_square(self.ages.iter().fold(guess.sd().max(mean.abs()), |size, age| size.max(age.age.abs())))?;
        let variance = (weight * (spread + offset * offset) + sum(&|age| (age - mean).powi(2))) / size;
        let third = (weight * (third_moment(guess)? + offset * (3.0 * spread + offset * offset))
            + sum(&|age| (age - mean).powi(3)))
            / size;
        Ok([
            mean,
            (variance / (size + 1.0)).sqrt(),
            variance * size / (size + 1.0),
            third * size * size / ((size + 1.0) * (size + 2.0)),
        ])
    }

    /// The variance of the curve, integrated from 0 to a horizon, and what one more test would take from it on average.
    pub fn risk(&self, horizon: f64) -> Result<(f64, f64)> {
        require!(horizon > 0.0, "the horizon must be positive");
        if horizon > self.first_censoring() {
            self.complete()?;
        }
        let atoms =
            self.guess.discrete().map_or(&[][..], |distribution| distribution.atoms()).iter().map(|atom| atom.0);
        let jumps =
            self.ages.iter().map(|age| age.age).chain(atoms).chain([self.guess.support().0, self.guess.support().1]);
        let mut ends: Vec<f64> = jumps.filter(|&age| age > 0.0 && age < horizon).chain([0.0, horizon]).collect();
        ends.sort_by(f64::total_cmp);
        ends.dedup();
        let initial_guess = self
            .guess
            .initial_guess_on(crate::distributions::Link::Log)
            .unwrap_or(InitialGuess { centre: 0.0, width: 1.0 });
        let pieces = pool::try_each(ends.len() - 1, 64, |i| {
            let mean = |y: f64| self.mean(y.exp().within(ends[i], ends[i + 1].next_down()));
            let span = Span {
                limits_of_search: (-740.0, 709.0),
                ..Span::new((ends[i].ln(), ends[i + 1].ln()), initial_guess)
            };
            let quadrature = Quadrature::of(|y| mean(y).ln_cdf + mean(y).ln_survival + y, &span, Accuracy::of(1e-10));
            trusted(quadrature.ln_integral, quadrature.error).map(f64::exp)
        })?;
        let risk = pieces.iter().sum::<f64>() / (self.size() + 1.0);
        Ok((risk, risk / (self.size() + 1.0)))
    }
}

/// The chance that two standard normal variables with this correlation lie on the same side of (h, k).
fn same_side(h: f64, k: f64, correlation: f64) -> f64 {
    let (a, b) = (normal::tails(h), normal::tails(k));
    let term = |angle: f64| {
        -(h * h + k * k - 2.0 * h * k * (angle * correlation.signum()).sin()) / (2.0 * angle.cos().powi(2))
    };
    let reach = correlation.abs().asin();
    let gain = if reach == 0.0 {
        0.0
    } else {
        Quadrature::of(
            term,
            &Span::new((0.0, reach), InitialGuess { centre: 0.5 * reach, width: 0.3 * reach }),
            Accuracy::FULL,
        )
        .ln_integral
        .exp()
    };
    a.cdf() * b.cdf() + a.survival() * b.survival() + correlation.signum() * gain / PI
}

/// The posterior mean of the chance that two pairs are in the same order, under a bivariate normal guess.
pub fn concordance(x: &[f64], y: &[f64], guess: [(f64, f64); 2], correlation: f64, weight: f64) -> Result<f64> {
    require!(
        x.len() == y.len() && x.iter().chain(y).all(|value| value.is_finite()),
        "x and y must be finite, and as long as each other"
    );
    require!(correlation.abs() <= 1.0, "the correlation must lie between -1 and 1, not {correlation}");
    guess.iter().try_for_each(|&(mean, sd)| finite("each mean", mean).and(positive("each sd", sd)).map(drop))?;
    if x.len() > MOST_PAIRS {
        bail!(Limit, "there can be at most {MOST_PAIRS} pairs");
    }
    let (size, score) =
        (positive("weight", weight)? + x.len() as f64, |value: f64, (mean, sd): (f64, f64)| (value - mean) / sd);
    let sign = |a: f64, b: f64| f64::from(a > b) - f64::from(a < b);
    let each = pool::try_each(x.len(), 64, |i| {
        let among: f64 = x.iter().zip(y).map(|(a, b)| 0.5 + 0.5 * sign(x[i], *a) * sign(y[i], *b)).sum();
        Ok(among + 2.0 * weight * same_side(score(x[i], guess[0]), score(y[i], guess[1]), correlation))
    })?;
    Ok(((weight * weight * (0.5 + correlation.asin() / PI) + each.iter().sum::<f64>()) / size + 0.5) / (size + 1.0))
}
