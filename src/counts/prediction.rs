//! The predictive distribution of a count that is still to be seen.

use std::sync::Arc;

use super::{Size, whole};
use crate::distributions::Link;
use crate::error::{Result, bail, finite, require};
use crate::inference::{Coverage, Estimates};
use crate::model::marginal::{LnWeight, Marginal};
use crate::numeric::bracket::InitialGuess;
use crate::numeric::logs::Tails;
use crate::numeric::roots::first_count;
use crate::numeric::{INF, Within, normal};

/// The distribution of a whole number.
trait Count {
    fn ln_probability(&self, count: f64) -> Result<f64>;
    /// The cdf and the survival function at `count`.
    fn count_tails(&self, count: f64) -> Result<Tails>;
    fn mean_and_sd(&self) -> (f64, f64);
    /// Where to start looking for a quantile, and in what steps.
    fn guess(&self, p: Tails) -> Result<(f64, f64)>;
    fn range(&self) -> (f64, f64);
}

struct CountMarginal<C>(C);

impl<C: Count> Marginal for CountMarginal<C> {
    fn link(&self) -> Link {
        Link::Identity
    }

    fn is_count(&self) -> bool {
        true
    }

    fn centre(&self) -> InitialGuess {
        let (centre, width) = self.0.mean_and_sd();
        InitialGuess { centre, width }
    }

    fn tails(&self, c: f64) -> Result<Tails> {
        match (c.floor(), self.0.range()) {
            (count, (least, _)) if count < least => Ok(Tails::LOWER_END),
            (count, (_, most)) if count >= most => Ok(Tails::UPPER_END),
            (count, _) => self.0.count_tails(count),
        }
    }

    fn quantile(&self, p: Tails) -> Result<f64> {
        let (least, most) = self.0.range();
        if p.logit().is_infinite() {
            return Ok(if p.in_lower_half() { least } else { most });
        }
        let (guess, step) = self.0.guess(p)?;
        first_count(
            |count| Ok(self.tails(count)?.logit() >= p.logit() - 1e-12),
            guess.within(least, most.min(1e15)),
            step.min(1e15),
        )
    }

    fn ln_density(&self, c: f64) -> Result<f64> {
        let (least, most) = self.0.range();
        if c.fract() == 0.0 && (least..=most).contains(&c) { self.0.ln_probability(c) } else { Ok(-INF) }
    }

    fn ln_expectation(&self, _: LnWeight, _: bool) -> Result<f64> {
        bail!(
            NoEstimate,
            "losses do not apply to a predicted count; use its mean, or the quantile that balances the costs"
        )
    }

    fn moments(&self) -> Option<(f64, f64)> {
        Some(self.0.mean_and_sd())
    }
}

/// Binomial or Poisson, averaged over what is known of the chance or the rate.
struct Mixed {
    source: Box<dyn Marginal>,
    amount: f64,
    in_trials: bool,
    moments: (f64, f64),
}

impl Mixed {
    fn size(&self) -> Size {
        if self.in_trials { Size::trials(self.amount) } else { Size::exposure(self.amount) }
    }

    /// ln of the average of exp f(c).
    fn ln_average(&self, f: impl Fn(f64) -> f64 + Sync) -> Result<f64> {
        let (link, in_trials) = (self.source.link(), self.in_trials);
        let c = move |x: f64| match link {
            Link::Unreliability if in_trials => x,
            _ if in_trials => Tails::from_ln_cdf(link.ln_value(x)).ln_cumulative_hazard(),
            _ => link.ln_value(x),
        };
        Ok(self.source.ln_expectation(&|x| f(c(x)), true)?.min(0.0))
    }
}

impl Count for Mixed {
    fn ln_probability(&self, count: f64) -> Result<f64> {
        self.ln_average(self.size().ln_probability(count))
    }

    fn count_tails(&self, count: f64) -> Result<Tails> {
        let given = self.size().tails(count);
        let side = |below: bool| {
            let ln_tail = self.ln_average(|c| if below { given(c).ln_cdf } else { given(c).ln_survival })?;
            Ok(if below { Tails::from_ln_cdf(ln_tail) } else { Tails::from_ln_survival(ln_tail) })
        };
        let below = count < self.moments.0;
        match side(below)? {
            tails if (if below { tails.survival() } else { tails.cdf() }) < 0.01 => side(!below),
            tails => Ok(tails),
        }
    }

    fn mean_and_sd(&self) -> (f64, f64) {
        self.moments
    }

    fn guess(&self, p: Tails) -> Result<(f64, f64)> {
        let (middle, far) = (self.source.value_quantile(Tails::MEDIAN)?, self.source.value_quantile(p)?);
        let noise = (self.amount * far * if self.in_trials { 1.0 - far } else { 1.0 }).sqrt();
        let (drift, z) = (self.amount * (far - middle), normal::quantile(p));
        let guess = self.amount * middle + drift.hypot(z * noise).copysign(z);
        Ok((if guess.is_finite() { guess } else { 1e15 }, 0.01 * noise))
    }

    fn range(&self) -> (f64, f64) {
        (0.0, if self.in_trials || self.amount == 0.0 { self.amount } else { INF })
    }
}

/// Defectives in a sample drawn without replacement.
#[derive(Clone, Copy)]
struct Hypergeometric {
    lot: f64,
    defectives: f64,
    sample: f64,
}

impl Count for Hypergeometric {
    fn ln_probability(&self, count: f64) -> Result<f64> {
        // A ratio of binomial probabilities, each computed from its own mode.
        let c = Tails::from_odds(self.sample, self.lot - self.sample).ln_cumulative_hazard();
        let binomial = |count: f64, trials: f64| Size::trials(trials).ln_probability(count)(c);
        Ok(binomial(count, self.defectives) + binomial(self.sample - count, self.lot - self.defectives)
            - binomial(self.sample, self.lot))
    }

    fn count_tails(&self, count: f64) -> Result<Tails> {
        let Self { lot, defectives, sample } = *self;
        let (below, good) = (count + 0.5 < self.mean_and_sd().0, lot - defectives);
        // Sum away from the mean, where the terms fall.
        let first = if below { count } else { count + 1.0 };
        let (mut k, mut term, mut sum) = (first, 1.0, 0.0);
        while term > 1e-17 * sum {
            sum += term;
            (term, k) = if below {
                (term * k * (good - sample + k) / ((defectives - k + 1.0) * (sample - k + 1.0)), k - 1.0)
            } else {
                (term * (defectives - k) * (sample - k) / ((k + 1.0) * (good - sample + k + 1.0)), k + 1.0)
            };
        }
        let ln_tail = (self.ln_probability(first)? + sum.ln()).min(0.0);
        Ok(if below { Tails::from_ln_cdf(ln_tail) } else { Tails::from_ln_survival(ln_tail) })
    }

    fn mean_and_sd(&self) -> (f64, f64) {
        let Self { lot, defectives, sample } = *self;
        let mean = sample * defectives / lot;
        (mean, (mean * (lot - defectives) / lot * (lot - sample) / (lot - 1.0).max(1.0)).sqrt())
    }

    fn guess(&self, p: Tails) -> Result<(f64, f64)> {
        let (mean, sd) = self.mean_and_sd();
        Ok((mean + sd * normal::quantile(p), 1.0))
    }

    fn range(&self) -> (f64, f64) {
        ((self.sample + self.defectives - self.lot).max(0.0), self.sample.min(self.defectives))
    }
}

type Source = dyn Fn(usize) -> Result<Box<dyn Marginal>> + Send + Sync;

const UNCERTAIN: &str = "prediction with parameter uncertainty";

pub struct Prediction {
    size: usize,
    method: &'static str,
    coverage: Coverage,
    count: Box<Source>,
}

impl Prediction {
    /// The failures in each amount of trials or of exposure. `source` is the chance of failing a trial, or the rate.
    pub fn new(source: Arc<dyn Estimates>, amounts: Vec<f64>, in_trials: bool) -> Result<Self> {
        require!(source.size() == 1, "a prediction rests on one estimate, not on several points");
        for &amount in &amounts {
            let checked = if in_trials { whole("trials", amount) } else { finite("exposure", amount) };
            require!(checked? >= 0.0, "the exposure cannot be negative, but is {amount}");
        }
        let marginal = source.marginal(0)?;
        require!(
            marginal.link() != Link::Identity,
            "a rate or a chance cannot be negative; use a distribution for positive values"
        );
        require!(marginal.link().is_probability() || !in_trials, "the chance of failing must lie between 0 and 1");
        let known = marginal.atoms().is_some_and(|atoms| atoms.atoms().len() == 1);
        let (mean, sd) = (marginal.mean()?, if known { 0.0 } else { marginal.sd()? });
        let (method, coverage) = match (known, in_trials) {
            (true, true) => ("binomial", Coverage::Conservative),
            (true, false) => ("Poisson", Coverage::Conservative),
            _ => (UNCERTAIN, Coverage::Credible),
        };
        let size = amounts.len();
        let count = move |i: usize| -> Result<Box<dyn Marginal>> {
            let amount = amounts[i];
            let variance = match in_trials {
                true => amount * mean * (1.0 - mean) + amount * (amount - 1.0) * sd * sd,
                false => amount * mean + (amount * sd).powi(2),
            };
            let moments = if amount == 0.0 { (0.0, 0.0) } else { (amount * mean, variance.sqrt()) };
            Ok(Box::new(CountMarginal(Mixed { source: source.marginal(0)?, amount, in_trials, moments })))
        };
        Ok(Self { size, method, coverage, count: Box::new(count) })
    }

    /// A Poisson count at each point, from the distribution of its mean there.
    pub fn of_means(means: Arc<dyn Estimates>, coverage: Coverage) -> Self {
        let size = means.size();
        let count = move |i: usize| -> Result<Box<dyn Marginal>> {
            let source = means.marginal(i)?;
            let (mean, sd) = (source.mean()?, source.sd()?);
            let (amount, moments) = (f64::from(mean > 0.0), (mean, mean.sqrt().hypot(sd)));
            Ok(Box::new(CountMarginal(Mixed { source, amount, in_trials: false, moments })))
        };
        Self { size, method: UNCERTAIN, coverage, count: Box::new(count) }
    }
}

/// The defectives in a sample from a lot that holds so many.
pub fn in_sample(lot: f64, defectives: f64, sample: f64) -> Result<Prediction> {
    require!(whole("lot_size", lot)? >= 1.0, "lot_size must be at least 1");
    require!(whole("defectives", defectives)? <= lot, "defectives cannot exceed lot_size");
    require!(whole("sample_size", sample)? <= lot, "sample_size cannot exceed lot_size");
    let distribution = Hypergeometric { lot, defectives, sample };
    if distribution.mean_and_sd().1 > 1e6 {
        bail!(Limit, "a count with a standard deviation above a million is past the limit; treat it as binomial");
    }
    let count = Box::new(move |_| Ok(Box::new(CountMarginal(distribution)) as Box<dyn Marginal>));
    Ok(Prediction { size: 1, method: "hypergeometric", coverage: Coverage::Conservative, count })
}

impl Estimates for Prediction {
    fn size(&self) -> usize {
        self.size
    }

    fn value(&self, i: usize) -> Result<f64> {
        self.marginal(i)?.mean()
    }

    fn sd(&self, i: usize) -> Result<f64> {
        self.marginal(i)?.sd()
    }

    fn bound(&self, i: usize, p: Tails) -> Result<f64> {
        self.marginal(i)?.value_quantile(p)
    }

    fn marginal(&self, i: usize) -> Result<Box<dyn Marginal>> {
        (self.count)(i)
    }

    fn method(&self) -> String {
        self.method.into()
    }

    fn coverage(&self) -> Coverage {
        self.coverage
    }

    fn statistic(&self) -> &'static str {
        "expected count"
    }

    fn batch(&self) -> usize {
        1
    }
}
