//! Empirical Bayes: the estimates for earlier products serve as the prior for this one (Savchuk and Tsokos, 2011).

use std::sync::Arc;

use crate::data::LifeData;
use crate::distributions::Link;
use crate::error::{Result, Warning, bail, fraction, positive, require};
use crate::inference::Estimates;
use crate::model::marginal::TwoMoments;
use crate::model::quadrature::trusted;
use crate::nonparametric::{Age, HazardForm, WearOut, lives, total};
use crate::numeric::bracket::{InitialGuess, Span};
use crate::numeric::logs::{Tails, power_term, softmax};
use crate::numeric::quadrature::{Accuracy, Quadrature};
use crate::numeric::{INF, pool};

#[derive(Clone, Copy, PartialEq)]
pub enum HazardModel {
    Exponential,
    /// With a range for the shape; and for the hazard at the mission's end over that at its start.
    Weibull(f64, f64),
    LinearHazard(f64, f64),
    TwoPiece,
}

/// One product's test. The range bounds its reliability, for `HazardModel::TwoPiece`.
pub enum Series {
    Trials { trials: f64, failures: f64 },
    Lives(Arc<LifeData>, (f64, f64)),
}

/// What is averaged: the reliability and the unreliability, then a shape; or two hazards.
type Estimate = [f64; 3];

/// A series whose ages are in missions.
enum Scaled {
    Trials(f64, f64),
    Lives(Vec<Age>),
}

impl HazardModel {
    /// ln of the product of the failures' hazards, and the sum of all cumulative hazards, when the mission's is 1.
    fn shaped(self, ages: &[Age], z: f64) -> (f64, f64) {
        let failures = |f: &dyn Fn(f64) -> f64| {
            ages.iter().filter(|age| age.failed > 0.0).map(|age| age.failed * f(age.age)).sum()
        };
        match self {
            Self::LinearHazard(..) => (
                failures(&|v| (((z - 1.0) * v + 1.0) / (z + 1.0)).ln()),
                total(ages, |v| ((z - 1.0) * v + 2.0) * v / (z + 1.0)),
            ),
            _ => (failures(&|v| z.ln() + power_term(z - 1.0, v.ln())), total(ages, |v| v.powf(z))),
        }
    }

    fn ln_likelihood(self, series: &Scaled, [a, b, z]: Estimate) -> f64 {
        let ages = match series {
            Scaled::Trials(trials, failures) => {
                return power_term(trials - failures, a.ln()) + power_term(*failures, b.ln());
            }
            Scaled::Lives(ages) => ages,
        };
        let failed = |late: bool| ages.iter().filter(|age| (age.age > 1.0) == late).map(|age| age.failed).sum::<f64>();
        if let Self::Exponential | Self::TwoPiece = self {
            return power_term(failed(false), a.ln()) + power_term(failed(true), b.ln())
                - total(ages, |v| a * v.min(1.0) + b * (v - 1.0).max(0.0));
        }
        let (hazard, (ln_hazards, lived)) = (-Tails::from_odds(b, a).ln_survival, self.shaped(ages, z));
        ln_hazards + power_term(failed(false) + failed(true), hazard.ln()) - hazard * lived
    }

    /// The posterior mean under flat priors.
    fn estimate(self, given: &Series, series: &Scaled, t: f64) -> Result<Estimate> {
        let (ages, data, range) = match (series, given) {
            (Scaled::Lives(ages), Series::Lives(data, range)) => (ages, data, *range),
            (Scaled::Trials(trials, failures), _) => {
                return Ok([(trials - failures + 1.0) / (trials + 2.0), (failures + 1.0) / (trials + 2.0), 0.0]);
            }
            _ => bail!(Data, "the series must all be of one kind"),
        };
        let power = data.tally().exact + 1.0;
        let (low, high) = match self {
            Self::Exponential => return Ok([power / positive("each series' total time", total(ages, |v| v))?; 3]),
            Self::TwoPiece => {
                let (x, y) =
                    WearOut::new(data, HazardForm::TwoPiece { most_slope: INF }, t, range, None)?.mixture.means();
                return Ok([x, x + y, 0.0]);
            }
            Self::Weibull(low, high) | Self::LinearHazard(low, high) => (low, high),
        };
        require!(
            0.0 <= low && low <= high && 0.0 < high && high < INF,
            "shapes must be a finite range of positive numbers, unlike {low} to {high}"
        );
        let last = ages.last().map_or(0.0, |age| age.age);
        require!(
            !matches!(self, Self::LinearHazard(..)) || (low - 1.0) * last + 1.0 >= 0.0,
            "with a ratio of {low} the hazard is negative before the last age"
        );
        let density = |z: f64| {
            let (ln_hazards, lived) = self.shaped(ages, z);
            ln_hazards - power * lived.ln_1p()
        };
        let initial_guess = InitialGuess { centre: 0.5 * (low + high), width: 0.2 * (high - low) };
        let quadrature =
            (low < high).then(|| Quadrature::of(density, &Span::new((low, high), initial_guess), Accuracy::FULL));
        if !quadrature
            .as_ref()
            .map_or(Ok(density(low)), |quadrature| trusted(quadrature.ln_integral, quadrature.error))?
            .is_finite()
        {
            bail!(NoEstimate, "a series is impossible under this model; is there a failure at age 0?");
        }
        let given_shape = |(z, weight): (f64, f64)| {
            let mean = Tails::from_ln_survival(-power * (1.0 + self.shaped(ages, z).1).recip().ln_1p());
            [mean.survival(), mean.cdf(), z].map(|value| weight * value)
        };
        Ok(quadrature
            .map_or(vec![(low, 1.0)], |quadrature| quadrature.nodes().collect())
            .into_iter()
            .map(given_shape)
            .fold([0.0; 3], add))
    }
}

fn add(a: Estimate, b: Estimate) -> Estimate {
    std::array::from_fn(|i| a[i] + b[i])
}

fn normalised(ln_weights: Vec<f64>) -> Result<Vec<f64>> {
    match softmax(&ln_weights) {
        (weights, ln_total) if ln_total.is_finite() => Ok(weights),
        _ => bail!(NoEstimate, "the present data are impossible under every earlier estimate"),
    }
}

/// Estimates of the chance of failing, with their weights before the present data and after.
pub struct EmpiricalBayes {
    pub atoms: Vec<Tails>,
    pub prior: Vec<f64>,
    pub weights: Vec<f64>,
}

impl EmpiricalBayes {
    /// The last series is the present one. At the second order each estimate is first smoothed by those before it.
    pub fn of_series(all: &[Series], model: HazardModel, t: f64, second_order: bool) -> Result<Self> {
        require!(!all.is_empty(), "there must be at least one series");
        let scaled = |series: &Series| match series {
            Series::Trials { trials, failures } => Ok((Scaled::Trials(*trials, *failures), *trials)),
            Series::Lives(data, _) => {
                let ages = lives(data, "empirical Bayes")?.into_iter().map(|age| Age { age: age.age / t, ..age });
                positive("mission", t).map(|_| (Scaled::Lives(ages.collect()), data.tally().units()))
            }
        };
        let (series, sizes): (Vec<_>, Vec<_>) = all.iter().map(scaled).collect::<Result<Vec<_>>>()?.into_iter().unzip();
        let mut estimates = pool::try_each(all.len(), 4, |j| model.estimate(&all[j], &series[j], t))?;
        let weights = |estimates: &[Estimate]| {
            let present = &series[estimates.len() - 1];
            normalised(
                estimates
                    .iter()
                    .zip(&sizes)
                    .map(|(&estimate, size)| size.ln() + model.ln_likelihood(present, estimate))
                    .collect(),
            )
        };
        if second_order {
            let smoothed = |j: usize| {
                Ok(weights(&estimates[..=j])?
                    .iter()
                    .zip(&estimates)
                    .map(|(weight, own)| own.map(|x| weight * x))
                    .fold([0.0; 3], add))
            };
            estimates = pool::try_each(all.len(), 4, smoothed)?;
        }
        let hazards =
            matches!((&series[0], model), (Scaled::Lives(_), HazardModel::Exponential | HazardModel::TwoPiece));
        let atoms = estimates
            .iter()
            .map(|&[a, b, _]| if hazards { Tails::from_ln_survival(-a) } else { Tails::from_odds(b, a) })
            .collect();
        Ok(Self {
            atoms,
            prior: normalised(sizes.iter().map(|size| size.ln()).collect())?,
            weights: weights(&estimates)?,
        })
    }

    /// From earlier (mean, sd) of the reliability. It also gives the present data's own, which is the last atom.
    pub fn of_summaries(history: &[(f64, f64)], data: &LifeData, t: f64, range: (f64, f64)) -> Result<(Self, f64)> {
        let within = |range| WearOut::new(data, HazardForm::TwoPiece { most_slope: INF }, t, range, None);
        let (own, density) = (within(range)?.marginal(t, Link::Reliability)?, within((0.0, 1.0))?.mixture.of_x());
        let (mean, sd) = (Tails::from_ln_cumulative_hazard(own.unconstrained_mean()?), own.sd()?);
        let earlier = history
            .iter()
            .map(|&(mean, sd)| Ok((Tails::from_survival(fraction("each mean", mean)?), positive("each sd", sd)?)));
        let (atoms, sds): (Vec<Tails>, Vec<f64>) =
            earlier.chain([Ok((mean, sd))]).collect::<Result<Vec<_>>>()?.into_iter().unzip();
        let ln_weight = |(atom, sd): (&Tails, &f64)| {
            density(atom.ln_cumulative_hazard()) - Link::Reliability.ln_slope(atom.ln_cumulative_hazard()) - sd.ln()
        };
        let weights = normalised(atoms.iter().zip(&sds).map(ln_weight).collect())?;
        Ok((Self { atoms, prior: normalised(sds.iter().map(|sd| -sd.ln()).collect())?, weights }, sd))
    }

    /// The weighted mean and sd of a function of the atoms.
    fn moments(&self, weights: &[f64], f: impl Fn(Tails) -> f64) -> (f64, f64) {
        let average = |g: &dyn Fn(f64) -> f64| {
            self.atoms.iter().zip(weights).map(|(&atom, weight)| weight * g(f(atom))).sum::<f64>()
        };
        let mean = average(&|x| x);
        (mean, average(&|x| (x - mean).powi(2)).sqrt())
    }

    /// The mean, and the sd, of the chance of failing.
    fn chance(&self, weights: &[f64]) -> (Tails, f64) {
        let (failed, works) = (self.moments(weights, Tails::cdf), self.moments(weights, Tails::survival));
        (Tails::from_odds(failed.0, works.0), if failed.0 < works.0 { failed.1 } else { works.1 })
    }

    /// A reliability or an unreliability; or on `Link::Log`, the constant rate that gives it over a mission `t` long.
    pub fn estimates(&self, link: Link, t: f64) -> Arc<dyn Estimates> {
        let ((chance, spread), rate) =
            (self.chance(&self.weights), self.moments(&self.weights, |atom| -atom.ln_survival / t));
        let (mean, sd) =
            if link == Link::Log { (rate.0.ln(), rate.1) } else { (chance.ln_cumulative_hazard(), spread) };
        TwoMoments { link, mean, sd, method: "empirical Bayes" }.shared()
    }

    pub fn warnings(&self) -> Vec<Warning> {
        let ((mean, sd), effective) =
            (self.chance(&self.weights), self.weights.iter().map(|weight| weight * weight).sum::<f64>().recip());
        let text = format!(
            "the weight lies on what amounts to one estimate, so the sd of {sd:.2e} is only their spread, and says nothing of the \
             uncertainty; see the weights, and use from_series or kernel for a bound"
        );
        Vec::from_iter(
            (effective < 1.5 || sd < 0.02 * mean.cdf().min(mean.survival())).then_some(Warning::Approximation(text)),
        )
    }

    /// The mean and the sample sd of the atoms as reliabilities or, with `rates`, as hazards.
    pub fn spread(&self, rates: bool) -> Result<(f64, f64)> {
        let (count, even) = (self.atoms.len() as f64, vec![1.0 / self.atoms.len() as f64; self.atoms.len()]);
        let (mean, sd) = self.moments(&even, |atom| if rates { -atom.ln_survival } else { atom.survival() });
        if sd <= 1e-12 * mean {
            bail!(NoEstimate, "a prior needs at least two series whose estimates differ");
        }
        Ok((mean, sd * (count / (count - 1.0)).sqrt()))
    }
}

/// Robbins's estimate for the last of some counts: of a Poisson mean, or with a `size`, of a negative binomial's chance.
pub fn count_ratio(counts: &[f64], size: Option<f64>) -> Result<(f64, Vec<Warning>)> {
    require!(
        !counts.is_empty() && counts.iter().all(|count| *count >= 0.0 && count.fract() == 0.0),
        "counts must be whole numbers, and at least one"
    );
    let last = counts[counts.len() - 1];
    let [same, next] = [last, last + 1.0].map(|value| counts.iter().filter(|&&count| count == value).count() as f64);
    let text = match next {
        0.0 => format!("no unit had {} failures, so the estimate is 0 whatever the truth; use from_series", last + 1.0),
        _ => format!(
            "the estimate is a ratio of only {next} units to {same}, and so is erratic; from_series is steadier"
        ),
    };
    let divisor = size.map_or(Ok(1.0), |size| positive("size", size).map(|size| last + size))?;
    Ok((
        (last + 1.0) * next / same / divisor,
        Vec::from_iter((same.min(next) < 10.0).then_some(Warning::Approximation(text))),
    ))
}

/// (age, fraction of the units) of a smoothed product-limit curve, which ends at the last age.
pub fn history(data: &LifeData, smoothing: f64) -> Result<Vec<(f64, f64)>> {
    require!((0.0..INF).contains(&smoothing), "smoothing must be finite, and not negative");
    let (mut lift, mut before) = (1.0, 1.0);
    let fall = |age: Age| {
        let beyond = age.reached - age.failed - age.withdrawn;
        lift *= (1.0 + (beyond + smoothing).recip()).powf(age.withdrawn);
        // With ties and little smoothing the formula can rise, which no reliability does.
        let now = if beyond == 0.0 { 0.0 } else { f64::min(before, lift * beyond / data.tally().units()) };
        (age.age, std::mem::replace(&mut before, now) - now)
    };
    Ok(lives(data, "a history")?.into_iter().map(fall).filter(|atom| atom.1 > 1e-14).collect())
}
