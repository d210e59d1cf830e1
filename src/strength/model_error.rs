//! The error of a formula for a margin: the true margin less the calculated one (Savchuk and Tsokos, 2011).

use std::sync::Arc;

use super::scatter::Measurements;
use crate::distributions::{Distribution, FamilyDistribution, Link};
use crate::error::{Result, bail, finite, fraction, require};
use crate::inference::bivariate::BivariatePosterior;
use crate::inference::{Credible, Life, Prior};
use crate::model::ParameterPrior;
use crate::model::marginal::Marginal;
use crate::numeric::bracket::InitialGuess;
use crate::numeric::logs::{Tails, logaddexp, logdiffexp};
use crate::numeric::{INF, normal};

#[derive(Clone, Copy)]
pub enum ErrorDistribution {
    Normal {
        bias: f64,
        sd: f64,
    },
    /// The difference of two exponential variables, with these means, on the unsafe side and the safe one.
    Exponential {
        below: f64,
        above: f64,
    },
}

impl ErrorDistribution {
    pub const NONE: Self = Self::Normal { bias: 0.0, sd: 0.0 };

    fn of(normal: bool, [first, second]: [f64; 2]) -> Self {
        match () {
            () if normal => Self::Normal { bias: first, sd: second },
            () if first == 0.0 && second == 0.0 => Self::NONE,
            () => Self::Exponential { below: first, above: second },
        }
    }

    /// The mean of a relative error, all on the unsafe side, that a customary factor covers with this probability.
    pub fn covered_by(factor: f64, probability: f64) -> Result<f64> {
        require!(finite("the safety factor", factor)? >= 1.0, "a safety factor is at least 1, not {factor}");
        Ok((factor - 1.0) / factor / -(-fraction("probability", probability)?).ln_1p())
    }

    /// For a normal margin with this error added: its tails at 0, and its ln density there.
    pub fn at_zero(self, mean: f64, sd: f64) -> (Tails, f64) {
        let (below, above) = match self {
            Self::Normal { bias, sd: own } => {
                let whole = Self::Normal { bias: mean + bias, sd: sd.hypot(own) };
                return (whole.tails(0.0), whole.ln_pdf(0.0));
            }
            Self::Exponential { below, above } => (below, above),
        };
        // ln of the chance that one exponential carries the margin across zero. Through the hazard it cannot overflow.
        let crossing = |ratio: f64, size: f64| match sd / size {
            INF => -INF,
            k if k < ratio => k * (0.5 * k - ratio) + normal::ln_survival(k - ratio),
            k => normal::ln_pdf(ratio) - normal::ln_hazard(k - ratio),
        };
        let (ratio, ln_total) = (mean / sd, (below + above).ln());
        let (down, up, plain) = (crossing(ratio, below), crossing(-ratio, above), normal::tails(-ratio));
        let side = |ln_plain: f64, (gain, gained): (f64, f64), (loss, lost): (f64, f64)| {
            logaddexp(gain.ln() + logaddexp(ln_plain, gained), loss.ln() + logdiffexp(ln_plain, lost.min(ln_plain)))
                - ln_total
        };
        let tails = match side(plain.ln_cdf, (below, down), (above, up)) {
            ln_failing @ ..-0.5 => Tails::from_ln_cdf(ln_failing),
            _ => Tails::from_ln_survival(side(plain.ln_survival, (above, up), (below, down)).min(0.0)),
        };
        (tails, logaddexp(down, up) - ln_total)
    }
}

impl Distribution for ErrorDistribution {
    fn support(&self) -> (f64, f64) {
        let end = |centre: f64, size: f64, sign: f64| if size == 0.0 { centre } else { sign * INF };
        match *self {
            Self::Normal { bias, sd } => (end(bias, sd, -1.0), end(bias, sd, 1.0)),
            Self::Exponential { below, above } => (end(0.0, below, -1.0), end(0.0, above, 1.0)),
        }
    }

    fn tails(&self, x: f64) -> Tails {
        match *self {
            Self::Normal { bias, sd: 0.0 } => {
                if x >= bias {
                    Tails::UPPER_END
                } else {
                    Tails::LOWER_END
                }
            }
            Self::Normal { bias, sd } => normal::tails((x - bias) / sd),
            Self::Exponential { below, above } if x == 0.0 => Tails::from_odds(below, above),
            Self::Exponential { below, above } if x < 0.0 => Tails::from_ln_cdf(x / below - (above / below).ln_1p()),
            Self::Exponential { below, above } => Tails::from_ln_survival(-x / above - (below / above).ln_1p()),
        }
    }

    fn quantile(&self, p: Tails) -> f64 {
        match *self {
            Self::Normal { bias, sd } => bias + sd * normal::quantile(p),
            Self::Exponential { below, above } if p.cdf() * (below + above) < below => {
                below * (p.ln_cdf + (above / below).ln_1p())
            }
            Self::Exponential { below, above } => -above * (p.ln_survival + (below / above).ln_1p()),
        }
    }

    fn ln_pdf(&self, x: f64) -> f64 {
        match *self {
            Self::Normal { bias, sd } => normal::ln_pdf((x - bias) / sd) - sd.ln(),
            Self::Exponential { below, above } => {
                -(below + above).ln() - if x == 0.0 { 0.0 } else { x.abs() / if x < 0.0 { below } else { above } }
            }
        }
    }

    fn mean(&self) -> f64 {
        match *self {
            Self::Normal { bias, .. } => bias,
            Self::Exponential { below, above } => above - below,
        }
    }

    fn sd(&self) -> f64 {
        match *self {
            Self::Normal { sd, .. } => sd,
            Self::Exponential { below, above } => below.hypot(above),
        }
    }
}

/// The calculated margins of tested items; and errors that were measured, in summary.
#[derive(Clone, Default)]
pub struct Trials {
    pub survived: Vec<f64>,
    pub failed_at: Vec<f64>,
    pub failed_before: Vec<f64>,
    pub measured: Option<Measurements>,
}

impl Trials {
    fn all(&self) -> impl Iterator<Item = &f64> {
        self.survived.iter().chain(&self.failed_at).chain(&self.failed_before)
    }

    fn ln_likelihood(&self, distribution: ErrorDistribution) -> f64 {
        let sum = |margins: &[f64], f: &dyn Fn(f64) -> f64| margins.iter().map(|margin| f(-margin)).sum::<f64>();
        let measured = match (distribution, self.measured) {
            (ErrorDistribution::Normal { bias, sd }, Some(measured)) => measured.ln_likelihood(bias, sd),
            _ => 0.0,
        };
        measured
            + sum(&self.survived, &|x| distribution.tails(x).ln_survival)
            + sum(&self.failed_at, &|x| distribution.ln_pdf(x))
            + sum(&self.failed_before, &|x| distribution.tails(x).ln_cdf)
    }
}

/// An error whose two parameters, (bias, sd) or (below, above), are numbers or have a posterior.
pub struct UncertainError {
    pub normal: bool,
    pub posterior: Arc<BivariatePosterior>,
    pub tested: bool,
    pub measured: Option<Measurements>,
}

impl UncertainError {
    pub fn new(normal: bool, priors: [Prior; 2], trials: Trials) -> Result<Self> {
        trials.all().try_for_each(|margin| finite("a calculated margin", *margin).map(drop))?;
        require!(normal || trials.measured.is_none(), "an exponential error needs each test, not their summary");
        let size = |name: &str, prior: &Prior| ParameterPrior::new(name, Link::Log, (0.0, INF), prior);
        let parameter_priors = match normal {
            true => [ParameterPrior::new("bias", Link::Identity, (-INF, INF), &priors[0])?, size("sd", &priors[1])?],
            false => [size("unsafe", &priors[0])?, size("safe", &priors[1])?],
        };
        // An improper prior on a size needs a test that rules out 0, and one that bounds it above.
        let proven = |failed: bool| {
            let (own, sign) = if failed { (&trials.failed_before, 1.0) } else { (&trials.survived, -1.0) };
            own.iter().chain(&trials.failed_at).any(|margin| sign * margin > 0.0)
        };
        let (exact, tested) = (
            trials.failed_at.len() as f64 + trials.measured.map_or(0.0, |sums| sums.count),
            trials.all().count() > 0 || trials.measured.is_some(),
        );
        if (0..2).any(|i| {
            !parameter_priors[i].proper()
                && (!tested || (!normal && parameter_priors[i].bounds.0 == -INF && !proven(i == 0)))
        }) {
            bail!(
                ImproperPosterior,
                "an improper prior needs items loaded to failure, and for an exponential error a test that proves an \
                 error on that side; give a range or a proper prior"
            );
        }
        let measured = trials.measured;
        let errors: Vec<f64> = trials.failed_at.iter().map(|margin| -margin).collect();
        let summary =
            Measurements::of(&errors).ok().map(|own| measured.map_or(own, |more| own.joined(more))).or(measured);
        let typical = (trials.all().map(|margin| margin * margin).sum::<f64>() / trials.all().count() as f64).sqrt();
        let initial_guess_for = move |i: usize, other: Option<f64>| match summary {
            Some(summary) if normal && summary.squares > 0.0 => summary.initial_guess_for(i, other),
            _ if normal && i == 0 => Some(InitialGuess {
                centre: summary.map_or(0.0, |sums| sums.mean),
                width: other.unwrap_or(typical) / (1.0 + exact).sqrt(),
            })
            .filter(|_| tested),
            _ => Some(InitialGuess { centre: typical.ln(), width: 2.0 / (1.0 + exact).sqrt() }),
        };
        let ln_likelihood = Arc::new(move |values| trials.ln_likelihood(ErrorDistribution::of(normal, values)));
        Ok(Self {
            normal,
            posterior: Arc::new(BivariatePosterior::new(parameter_priors, ln_likelihood, Box::new(initial_guess_for))?),
            tested,
            measured,
        })
    }

    pub fn distribution(&self) -> impl Fn([f64; 2]) -> ErrorDistribution + Copy + Send + Sync + use<> {
        let normal = self.normal;
        move |values| ErrorDistribution::of(normal, values)
    }

    /// The distribution, if nothing is uncertain.
    pub fn certain(&self) -> Option<ErrorDistribution> {
        if let [(values, _)] = &self.posterior.points()?[..] { Some(self.distribution()(*values)) } else { None }
    }

    /// As an input of a limit state.
    pub fn as_life(&self, source: u64) -> Result<Life> {
        let distribution = self.distribution();
        match self.certain() {
            Some(known) => Life::known(FamilyDistribution::other(known)),
            None => Ok(self
                .posterior
                .uncertain(source)?
                .map(move |values| FamilyDistribution::other(distribution(values)))
                .into()),
        }
    }

    /// Of the probability that `tails` gives under each error.
    pub fn estimate(&self, link: Link, tails: impl Fn(ErrorDistribution) -> Tails + Send + Sync + 'static) -> Credible {
        let distribution = self.distribution();
        let evaluate = Arc::new(move |values| tails(distribution(values)).ln_cumulative_hazard().clamp(-1e12, 30.0));
        self.posterior.estimate(true, move |posterior| posterior.marginal(link, evaluate.clone()))
    }

    /// The error at the corner of the prior that leaves the fraction `confidence` of it on the safe side.
    pub fn corner(&self, confidence: f64) -> Result<ErrorDistribution> {
        if self.normal || self.tested {
            bail!(NoEstimate, "a corner bound needs an exponential error before any test; use reliability().lower()");
        }
        let (p, priors) = (Tails::from_cdf(fraction("confidence", confidence)?.sqrt()), self.posterior.priors());
        Ok(self.distribution()([priors[0].quantile(p).exp(), priors[1].quantile(p.flipped()).exp()]))
    }

    pub fn mean(&self) -> Credible {
        let normal = self.normal;
        self.posterior.estimate(false, move |posterior| -> Result<Box<dyn Marginal>> {
            if normal {
                posterior.parameter(0)
            } else {
                posterior.marginal(Link::Identity, Arc::new(|[below, above]| above - below))
            }
        })
    }
}
