//! Poisson counts whose rates have a gamma distribution between groups.

use std::sync::Arc;

use super::{Group, Groups, HeavyTailed, Pool, integrated, positive_prior, resolution};
use crate::distributions::{EXPONENTIAL, GAMMA, Link, Mixture};
use crate::error::{Result, bail, require};
use crate::inference::{Bounds, Computed, Life, Quantity, Target};
use crate::model::marginal::{Atoms, Known, LnWeight, Marginal};
use crate::model::{Failure, Lattice, LnPosterior, Model, ModelFit, Parameter, Prior, Progress, Uncertain, maximise};
use crate::numeric::INF;
use crate::numeric::bracket::InitialGuess;
use crate::numeric::gamma::{LogGamma, ln_gamma, ln_gamma_shift};
use crate::numeric::logs::Tails;

pub enum RatePriors {
    /// On the coefficient of variation and on the mean rate, which is otherwise left to the data.
    Moments(Prior, Option<Prior>),
    /// On the gamma distribution's shape and rate.
    Gamma(Prior, Prior),
}

/// The negative binomial likelihood.
struct Counts {
    /// The failures and the exposure of each group.
    groups: Vec<(f64, f64)>,
    parameters: Vec<Parameter>,
    /// From theta to the squared coefficient of variation and ln of the mean rate.
    moments: fn(&[f64]) -> (f64, f64),
    starts: Vec<Vec<f64>>,
    constant: f64,
    /// Whether the likelihood is multiplied by a prior for the mean rate. That is Jeffreys's at a cv of 1, since one that
    /// is flat in its logarithm would flatter the rates when few have failed.
    with_prior: bool,
}

impl Counts {
    /// Its theta is what `moments` gives.
    fn new(failures: &[f64], exposure: &[f64]) -> Result<Self> {
        require!(
            failures.len() == exposure.len(),
            "there are {} counts but {} exposures",
            failures.len(),
            exposure.len()
        );
        require!(failures.len() > 1, "pooling needs two or more groups; for one, use bt.counts.Rate");
        let groups = Vec::from_iter(failures.iter().copied().zip(exposure.iter().copied()));
        for (i, &(n, t)) in groups.iter().enumerate() {
            require!(
                (0.0..=1e15).contains(&n) && n.fract() == 0.0,
                "row {i}: failures is {n}, but must be a whole number"
            );
            require!((0.0..INF).contains(&t), "row {i}: exposure is {t}, but must be finite and not negative");
            require!(t > 0.0 || n == 0.0, "row {i}: there are failures but no exposure");
        }
        let total: f64 = exposure.iter().sum();
        require!(total > 0.0 && total < INF, "the total exposure must be positive and finite, not {total}");
        let ln_mean = failures.iter().sum::<f64>().max(0.5).ln() - total.ln();
        let variance = Parameter { attainable: true, ..Parameter::new("cv", Link::Identity).with_limits((0.0, 1e6)) };
        // A squared cv begins to matter at one over the typical count.
        let scale = (failures.len() as f64 / failures.iter().sum::<f64>()).clamp(1e-6, 1.0).sqrt();
        Ok(Self {
            constant: groups.iter().filter(|group| group.0 > 0.0).map(|(n, t)| n * t.ln() - ln_gamma(n + 1.0)).sum(),
            groups,
            with_prior: false,
            parameters: vec![variance.with_scale(scale), Parameter::new("mean_rate", Link::Log)],
            moments: |theta| (theta[0], theta[1]),
            starts: vec![vec![1.0, ln_mean], vec![0.05 * scale, ln_mean]],
        })
    }

    fn any_failed(&self) -> bool {
        self.groups.iter().any(|group| group.0 > 0.0)
    }

    /// `nodes` are what `moments` gives, with weights.
    fn into_groups(self: Arc<Self>, nodes: Vec<((f64, f64), f64)>, heavy_tailed: Option<bool>) -> Groups {
        let nodes = Arc::new(nodes);
        Box::new(move |index| {
            let (failures, exposure) = index.map_or((0.0, 0.0), |index| self.groups[index]);
            let heavy_tailed = heavy_tailed.filter(|_| exposure == 0.0);
            Ok(Arc::new(GroupRate { nodes: nodes.clone(), failures, exposure, heavy_tailed }))
        })
    }
}

impl Model for Counts {
    fn parameters(&self) -> &[Parameter] {
        &self.parameters
    }

    fn ln_likelihood(&self, theta: &[f64]) -> f64 {
        let (variance, ln_mean) = (self.moments)(theta);
        let (a, mean) = (variance.recip(), ln_mean.exp());
        let one = |&(n, t): &(f64, f64)| match () {
            // Differences at the limit step a little beyond it, where the first term of the series serves.
            () if variance < 1e-30 => n * ln_mean - mean * t + 0.5 * variance * ((n - mean * t).powi(2) - n),
            () if n == 0.0 => -a * (mean * t / a).ln_1p(),
            () => ln_gamma_shift(a, n) + n * ln_mean - (a + n) * (mean * t / a).ln_1p(),
        };
        let information = || self.groups.iter().map(|(_, t)| (1.0 + (mean * t).recip()).recip()).sum::<f64>();
        let ln_prior = if self.with_prior { 0.5 * information().ln() } else { 0.0 };
        (ln_prior + self.constant + self.groups.iter().map(one).sum::<f64>()).max(-INF)
    }

    fn starts(&self) -> Vec<Vec<f64>> {
        self.starts.clone()
    }
}

fn as_gamma(&((variance, ln_mean), weight): &((f64, f64), f64)) -> [f64; 3] {
    [variance.recip(), (-variance.ln() - ln_mean).exp(), weight]
}

const NO_FAILURES: &str =
    "no group has a failure; give a prior on mean_rate, or add up the exposures for bt.counts.Rate";

/// The population that maximises the likelihood, which is then taken as known (empirical Bayes).
pub fn fit_rates(failures: &[f64], exposure: &[f64]) -> Result<Pool> {
    let model = Arc::new(Counts::new(failures, exposure)?);
    if !model.any_failed() {
        bail!(NoEstimate, "{NO_FAILURES}");
    }
    let failed = |failure: Failure| failure.error(&*model, "the pooled likelihood", "Leave out method=");
    let fit = Arc::new(ModelFit { mle: maximise(&*model)?.map_err(failed)?, model: model.clone() });
    let best = &fit.mle.best;
    let estimates = |i: usize| fit.estimates(vec![Target::parameter(&*model, i)], Bounds::LikelihoodRatio, Vec::new());
    let cv = Computed::transformed(estimates(0), |x| (x.max(0.0).sqrt(), 0.5 / x.sqrt()));
    Ok(Pool {
        family: &EXPONENTIAL,
        size: failures.len(),
        parameters: vec![("mean_rate", estimates(1)), ("cv", cv)],
        ln_likelihood: Some(best.ln_likelihood),
        collapsed: best.theta[0] == 0.0,
        new_rate: vec![as_gamma(&((best.theta[0], best.theta[1]), 1.0))],
        groups: model.clone().into_groups(vec![((best.theta[0], best.theta[1]), 1.0)], None),
    })
}

pub fn integrate_rates(failures: &[f64], exposure: &[f64], given: &RatePriors, progress: Progress) -> Result<Pool> {
    let mut model = Counts::new(failures, exposure)?;
    let ln_mean = model.starts[0][1];
    let (names, priors, heavy_tailed) = match given {
        RatePriors::Moments(cv, mean) => {
            if mean.is_none() && !model.any_failed() {
                bail!(ImproperPosterior, "{NO_FAILURES}");
            }
            model.moments = |theta| ((2.0 * theta[0]).exp(), theta[1]);
            model.with_prior = mean.is_none();
            model.starts = vec![vec![-0.3, ln_mean]];
            (["cv", "mean_rate"], [Some(cv), mean.as_ref()], mean.is_none().then_some(true))
        }
        RatePriors::Gamma(shape, rate) => {
            model.moments = |theta| ((-theta[0]).exp(), theta[0] - theta[1]);
            model.starts = vec![vec![0.0, -ln_mean]];
            (["shape", "rate"], [Some(shape), Some(rate)], Some(false))
        }
    };
    model.parameters = names.map(|name| Parameter::new(name, Link::Log)).into();
    let priors = [positive_prior(names[0], priors[0])?, positive_prior(names[1], priors[1])?];
    let density = LnPosterior::new(&model, &priors);
    // With only two parameters a finer lattice costs little.
    let mut resolution = resolution(failures.iter().filter(|n| **n > 0.0).count());
    resolution.step *= if failures.len() < 200 { 0.6 } else { 1.0 };
    let (nodes, parameters) = integrated(&density, &priors, Lattice::nested(&density, resolution, progress)?)?;
    let nodes = Vec::from_iter((0..nodes.len()).map(|i| ((model.moments)(nodes.point(i)), nodes.weight(i))));
    Ok(Pool {
        family: &EXPONENTIAL,
        size: failures.len(),
        parameters: names.into_iter().zip(parameters).collect(),
        ln_likelihood: None,
        collapsed: false,
        new_rate: nodes.iter().map(as_gamma).collect(),
        groups: Arc::new(model).into_groups(nodes, heavy_tailed),
    })
}

struct GroupRate {
    nodes: Arc<Vec<((f64, f64), f64)>>,
    failures: f64,
    exposure: f64,
    heavy_tailed: Option<bool>,
}

impl GroupRate {
    /// The shape and ln rate of its gamma posterior under one population.
    fn gamma(&self, (variance, ln_mean): (f64, f64)) -> (f64, f64) {
        let ln_rate = crate::numeric::logs::logaddexp(-variance.ln() - ln_mean, self.exposure.ln());
        (variance.recip() + self.failures, ln_rate)
    }

    /// Of the chance of failing by t: ln of the cumulative hazard of its mean, and its standard deviation. They follow
    /// from the gamma distribution's Laplace transform.
    fn chance_moments(&self, t: f64) -> (f64, f64) {
        let one = |&(moments, weight): &((f64, f64), f64)| {
            let (shape, ln_rate) = self.gamma(moments);
            let x = (t.ln() - ln_rate).exp();
            let (hazard, excess) = (shape * x.ln_1p(), shape * (x / (2.0 + x.recip())).ln_1p());
            let variance = (excess - 2.0 * hazard).exp() * -(-excess).exp_m1();
            [weight, -(-hazard).exp_m1(), (-hazard).exp(), variance]
        };
        let parts = Vec::from_iter(self.nodes.iter().map(one));
        let mean = |i: usize| parts.iter().map(|part| part[0] * part[i]).sum::<f64>();
        let smaller = if mean(1) < mean(2) { 1 } else { 2 };
        let centre = mean(smaller);
        let between: f64 = parts.iter().map(|part| part[0] * (part[smaller] - centre).powi(2)).sum();
        (Tails::from_odds(mean(1), mean(2)).ln_cumulative_hazard(), (mean(3) + between).sqrt())
    }
}

impl Group for GroupRate {
    fn is_integrated(&self, quantity: Quantity) -> bool {
        match quantity {
            Quantity::Parameter(_) | Quantity::Hazard(_) | Quantity::BLife(_) | Quantity::MeanLife => true,
            Quantity::Reliability(t) | Quantity::Unreliability(t) => t > 0.0 && t < INF,
            _ => false,
        }
    }

    fn marginal(&self, quantity: Quantity) -> Result<Box<dyn Marginal>> {
        let (link, at) =
            (quantity.link(&EXPONENTIAL), |ln_rate| quantity.evaluate(&EXPONENTIAL, &[ln_rate, 0.0, 0.0, 0.0]));
        if let [((0.0, ln_mean), _)] = self.nodes[..] {
            return Ok(Box::new(Atoms::new(link, vec![(at(ln_mean), 1.0)])?));
        }
        let part = |&(moments, weight): &((f64, f64), f64)| {
            let (shape, ln_rate) = self.gamma(moments);
            ((GAMMA.construct)(&[shape, ln_rate, 0.0, 0.0]).shared(), weight.ln())
        };
        let base = Known::marginal(Arc::new(Mixture::of(self.nodes.iter().map(part).collect())))?;
        let is_life = matches!(quantity, Quantity::BLife(_) | Quantity::MeanLife);
        let base: Box<dyn Marginal> = match is_life || link.is_probability() {
            true => {
                let (offset, sign) = (at(0.0), if is_life { -1.0 } else { 1.0 });
                let moments = (!is_life).then(|| self.chance_moments(offset.exp()));
                // Far enough out they underflow, and are left to quadrature in logarithms.
                let moments = moments.filter(|(mean, sd)| mean.is_finite() && *sd > 1e-140);
                Box::new(OfRate { rate: base, link, offset, sign, moments })
            }
            false => base,
        };
        // With no failures a gamma shape of 1 or less is possible, under which a life has no mean.
        let heavy_tailed = match () {
            () if is_life => (self.failures == 0.0 && self.nodes.len() > 1).then_some(false),
            () => self.heavy_tailed.filter(|_| !link.is_probability()),
        };
        Ok(match heavy_tailed {
            Some(infinite) => Box::new(HeavyTailed { base, infinite }),
            None => base,
        })
    }

    fn life(self: Arc<Self>, sources: [u64; 2]) -> Life {
        let running = |sum: &mut f64, node: &((f64, f64), f64)| {
            *sum += node.1;
            Some(*sum)
        };
        let cumulative = Vec::from_iter(self.nodes.iter().scan(0.0, running));
        let draw = move |uniforms: Vec<f64>| {
            let moments = self.nodes[cumulative.partition_point(|sum| *sum < uniforms[0]).min(cumulative.len() - 1)].0;
            let (shape, ln_rate) = self.gamma(moments);
            let ln_drawn = || LogGamma::new(shape).quantile(Tails::from_cdf(uniforms[1])) - ln_rate;
            (EXPONENTIAL.construct)(&[if shape < INF { ln_drawn() } else { moments.1 }, 0.0, 0.0, 0.0])
        };
        Uncertain::all(sources.map(|id| Uncertain::new(id, 1, |uniforms| uniforms[0])).into()).map(draw).into()
    }
}

/// A quantity whose unconstrained value is `offset` plus `sign` times the log rate.
struct OfRate {
    rate: Box<dyn Marginal>,
    link: Link,
    offset: f64,
    sign: f64,
    moments: Option<(f64, f64)>,
}

impl OfRate {
    fn orient(&self, p: Tails) -> Tails {
        if self.sign > 0.0 { p } else { p.flipped() }
    }
}

impl Marginal for OfRate {
    fn link(&self) -> Link {
        self.link
    }

    fn centre(&self) -> InitialGuess {
        let guess = self.rate.centre();
        InitialGuess { centre: self.offset + self.sign * guess.centre, ..guess }
    }

    fn tails(&self, c: f64) -> Result<Tails> {
        Ok(self.orient(self.rate.tails(self.sign * (c - self.offset))?))
    }

    fn quantile(&self, p: Tails) -> Result<f64> {
        Ok(self.offset + self.sign * self.rate.quantile(self.orient(p))?)
    }

    fn ln_density(&self, c: f64) -> Result<f64> {
        self.rate.ln_density(self.sign * (c - self.offset))
    }

    fn ln_expectation(&self, ln_weight: LnWeight, bounded: bool) -> Result<f64> {
        let (offset, sign) = (self.offset, self.sign);
        self.rate.ln_expectation(&|c| ln_weight(offset + sign * c), bounded)
    }

    fn moments(&self) -> Option<(f64, f64)> {
        self.moments
    }
}
