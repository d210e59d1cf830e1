//! Confidence sequences: anytime-valid limits, which hold at every look at once, and so whenever the test is stopped
//! (Gnedenko, Pavlov and Ushakov, 1999).
//!
//! Let U be the log likelihood of predictions that used only the past. The likelihood ratio exp(U - H) against the
//! truth's log likelihood H is a martingale, so with probability 1 - risk the truth never falls below H = U + ln risk.

mod region;
mod weibull;

use std::sync::{Arc, Mutex};

pub use region::Index;
use region::Tally;
pub use weibull::weibull_limits;

use super::{Risks, Verdict};
use crate::counts::whole;
use crate::error::{Result, bail, finite, fraction, positive, require};
use crate::inference::{Coverage, End, Estimates, remembered};
use crate::numeric::gamma::ln_gamma;
use crate::numeric::logs::{Tails, power_term};
use crate::numeric::{INF, interrupt, pool, roots};

pub struct ConfidenceSequence {
    index: Index,
    /// For each look, the totals of each part, and how far the greatest log likelihood stands above U.
    looks: Vec<(Vec<Tally>, f64)>,
    /// The running limits on the index's unconstrained value, for each end asked for so far.
    found: Mutex<Vec<(End, Arc<Vec<f64>>)>>,
}

impl ConfidenceSequence {
    /// `failures` and `amounts` are totals so far, a row for each look. A part's prior is (failures, amount).
    pub fn new(
        index: Index,
        in_trials: bool,
        failures: &[f64],
        amounts: &[f64],
        priors: &[(f64, f64)],
    ) -> Result<Self> {
        index.check(priors.len())?;
        require!(!failures.is_empty() && failures.len() == amounts.len(), "there must be at least one look");
        for &(count, amount) in priors {
            let most = if in_trials { amount } else { 9e15 };
            require!(
                positive("the prior's trials or exposure", amount).is_ok()
                    && (0.0..=most).contains(&count)
                    && (in_trials || count > 0.0),
                "a prior of {count} failures in {amount} is no guess: both must be positive, though trials may have no failure"
            );
        }
        let mut before = vec![Tally { failures: 0.0, amount: 0.0, in_trials }; priors.len()];
        let (mut looks, mut predicted) = (Vec::new(), 0.0);
        for (row, (counts, amounts)) in failures.chunks(priors.len()).zip(amounts.chunks(priors.len())).enumerate() {
            let mut now = Vec::new();
            for (part, &(a, b)) in priors.iter().enumerate() {
                let amount =
                    if in_trials { whole("trials", amounts[part]) } else { finite("exposure", amounts[part]) }?;
                let (old, new) =
                    (before[part], Tally { failures: whole("failures", counts[part])?, amount, in_trials });
                let (failed, more) = (new.failures - old.failures, new.amount - old.amount);
                require!(
                    failed >= 0.0 && more >= 0.0,
                    "row {row}: the figures must be totals so far, which cannot fall"
                );
                let possible = if in_trials { failed <= more } else { new.amount > 0.0 || failed == 0.0 };
                require!(possible, "row {row}: there are more new failures than the new trials or exposure allow");
                predicted += if in_trials {
                    let guess = Tails::from_odds(old.failures + a, old.amount - old.failures + b - a);
                    power_term(failed, guess.ln_cdf) + power_term(more - failed, guess.ln_survival)
                } else {
                    let marginal = |at: Tally| ln_gamma(a + at.failures) - (a + at.failures) * (b + at.amount).ln();
                    marginal(new) - marginal(old)
                };
                now.push(new);
            }
            looks.push((now.clone(), now.iter().map(Tally::max_ln_likelihood).sum::<f64>() - predicted));
            before = now;
        }
        Ok(Self { index, looks, found: Mutex::default() })
    }

    fn running(&self, end: End) -> Result<Arc<Vec<f64>>> {
        remembered(&self.found, end, || {
            let one =
                |i: usize| Ok(self.index.profile_bound(&self.looks[i].0, self.looks[i].1 - end.ln_risk(), end.upper));
            let mut limits = pool::try_each(self.looks.len(), 8, one)?;
            for i in 1..limits.len() {
                limits[i] = if end.upper { limits[i].min(limits[i - 1]) } else { limits[i].max(limits[i - 1]) };
            }
            Ok(Arc::new(limits))
        })
    }

    /// The first look at which the limits rule out `good` or `bad`; the last, if none does.
    pub fn judge(&self, risks: Risks) -> Result<(Verdict, usize)> {
        let (good, bad) = self.index.levels(risks)?;
        let least = self.running(End { p: Tails::from_cdf(risks.producer), upper: false })?;
        let most = self.running(End { p: Tails::from_survival(risks.consumer), upper: true })?;
        let verdict = |i: usize| match (least[i] >= good, most[i] <= bad) {
            (true, _) => Some((Verdict::Reject, i)),
            (_, true) => Some((Verdict::Accept, i)),
            _ => None,
        };
        Ok((0..self.looks.len()).find_map(verdict).unwrap_or((Verdict::Continue, self.looks.len() - 1)))
    }
}

impl Estimates for ConfidenceSequence {
    fn size(&self) -> usize {
        self.looks.len()
    }

    fn value(&self, i: usize) -> Result<f64> {
        match self.index.plug_in(&self.looks[i].0) {
            c if c.is_nan() => bail!(NoEstimate, "at look {} the data give limits, but not yet a value", i + 1),
            c => Ok(self.index.link().value(c)),
        }
    }

    fn sd(&self, _: usize) -> Result<f64> {
        bail!(NoEstimate, "limits for any stopping time have no standard error; ask for .lower(0.90) or .upper(0.90)")
    }

    fn bound(&self, i: usize, p: Tails) -> Result<f64> {
        self.limit(i, End { p, upper: !p.in_lower_half() })
    }

    fn limit(&self, i: usize, end: End) -> Result<f64> {
        let link = self.index.link();
        Ok(link.value(self.running(end.on(link))?[i]))
    }

    fn method(&self) -> String {
        "valid at any stop".into()
    }

    fn coverage(&self) -> Coverage {
        Coverage::Conservative
    }

    fn statistic(&self) -> &'static str {
        "maximum likelihood"
    }

    /// All looks are computed together, on the first request.
    fn batch(&self) -> usize {
        self.looks.len()
    }
}

/// A rough, optimistic mean number of steps, with so many `trials` of each part in each step and these true `chances`.
pub fn mean_steps(index: &Index, trials: &[f64], chances: &[f64], risks: Risks) -> Result<f64> {
    index.check(trials.len())?;
    let (good, bad) = index.levels(risks)?;
    let tally = |(&amount, &chance): (&f64, &f64)| {
        let failures = positive("trials", amount)? * crate::error::probability("unreliability", chance)?;
        Ok(Tally { failures, amount, in_trials: true })
    };
    let step: Vec<Tally> = trials.iter().zip(chances).map(tally).collect::<Result<_>>()?;
    let truth = index.plug_in(&step);
    // The Kullback-Leibler divergence from the truth to the nearest system at a level is the drop in log likelihood
    // that reaches it.
    let steps = |level: f64, upper: bool, risk: f64| {
        let sign = if upper { 1.0 } else { -1.0 };
        let gap = |ln_drop: f64| sign * (index.profile_bound(&step, ln_drop.exp(), upper) - level);
        let ahead = sign * (level - truth) > 0.0;
        if ahead { -risk.ln() / roots::rising(gap, -3.0, 2.0, (-200.0, 50.0), 1e-10).exp() } else { INF }
    };
    let found = steps(bad, true, fraction("consumer_risk", risks.consumer)?).min(steps(good, false, risks.producer));
    interrupt::check().map(|()| found)
}
