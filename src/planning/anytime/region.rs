//! Profile-likelihood bounds: the extremes of a system's index over a likelihood region of its parts.

use std::cell::RefCell;

use ndarray::{Array1, array};

use crate::distributions::Link;
use crate::error::{Result, bail, positive, require};
use crate::numeric::beta::from_logit;
use crate::numeric::logs::{Tails, exp_excess, ln_1p_exp, ln_failing, logaddexp, power_term};
use crate::numeric::{INF, bfgs, roots};
use crate::planning::{Observation, Risks};

/// The search is from several starts for each part, and so grows as the cube of their number.
const MOST_PARTS: usize = 30;

/// One part's failures, in so many trials or so much exposure.
#[derive(Clone, Copy)]
pub struct Tally {
    pub failures: f64,
    pub amount: f64,
    pub in_trials: bool,
}

impl Tally {
    fn chance(&self) -> Tails {
        Tails::from_odds(self.failures, self.amount - self.failures)
    }

    /// The greatest log likelihood.
    pub fn max_ln_likelihood(&self) -> f64 {
        match self.in_trials {
            true => {
                power_term(self.failures, self.chance().ln_cdf)
                    + power_term(self.amount - self.failures, self.chance().ln_survival)
            }
            false => power_term(self.failures, (self.failures / self.amount).ln() - 1.0),
        }
    }

    /// ln of the rate, or of a trial's cumulative hazard, at which the log likelihood has fallen by `drop`.
    pub fn limit(&self, drop: f64, upper: bool) -> f64 {
        let Self { failures, amount, in_trials } = *self;
        let (sign, passes) = (if upper { 1.0 } else { -1.0 }, if in_trials { amount - failures } else { INF });
        if amount == 0.0 || drop == INF || (if upper { passes } else { failures }) == 0.0 {
            return sign * INF;
        }
        if failures == 0.0 {
            return (drop / amount).ln();
        }
        if passes == 0.0 {
            return Tails::from_ln_cdf(-drop / amount).ln_cumulative_hazard();
        }
        let mle = self.chance();
        // At a distance x from the MLE, in ln rate or in the logit: the fall, and its slope.
        let fall = |x: f64| {
            if !in_trials {
                return (failures * exp_excess(sign * x), failures * sign * (sign * x).exp_m1());
            }
            let q = from_logit(mle.logit() + sign * x);
            let (more, fewer) = (q.ln_cdf - mle.ln_cdf, q.ln_survival - mle.ln_survival);
            (failures * exp_excess(more) + passes * exp_excess(fewer), sign * failures * more.exp_m1())
        };
        // The root of the fall is nearly straight in x.
        let (target, spread) = (drop.sqrt(), (2.0 / failures + 2.0 / passes).sqrt());
        let gap = |x: f64| {
            let (fall, slope) = fall(x);
            (fall.sqrt().copysign(x) - target, 0.5 * slope.abs() / fall.sqrt())
        };
        let start = target * spread;
        let x = if start < 1e-6 { start } else { roots::newton(gap, start.ln_1p(), start, 1e-7 * start.min(1.0)) };
        if in_trials {
            from_logit(mle.logit() + sign * x).ln_cumulative_hazard()
        } else {
            (failures / amount).ln() + sign * x
        }
    }

    /// The slope of that fall, against the limit c.
    fn slope(&self, c: f64) -> f64 {
        let hazard = c.exp();
        hazard * self.amount - self.failures * if self.in_trials { (c - ln_failing(c)).exp() } else { 1.0 }
    }
}

/// Its unconstrained value rises as the system gets worse.
#[derive(Clone)]
pub enum Index {
    /// Of groups in series, each of parts in parallel, over a mission of this length.
    Unreliability { groups: Vec<Vec<usize>>, mission: f64 },
    /// The sum of the parts' rates.
    Rate,
    /// From failures in up time and repairs in down time.
    Availability,
}

impl Index {
    pub fn check(&self, parts: usize) -> Result<()> {
        if parts > MOST_PARTS {
            bail!(Limit, "at most {MOST_PARTS} kinds of part can be watched together");
        }
        require!(parts > 0, "there must be at least one part");
        match self {
            Self::Unreliability { groups, mission } => {
                positive("mission", *mission)?;
                let valid = |group: &Vec<usize>| !group.is_empty() && group.iter().all(|&part| part < parts);
                require!(
                    !groups.is_empty() && groups.iter().all(valid),
                    "each group must name one or more of the parts"
                );
            }
            Self::Availability => {
                require!(parts == 2, "availability needs two columns: failures in up time, repairs in down time")
            }
            Self::Rate => {}
        }
        Ok(())
    }

    pub fn link(&self) -> Link {
        match self {
            Self::Unreliability { .. } => Link::Unreliability,
            Self::Rate => Link::Log,
            Self::Availability => Link::Reliability,
        }
    }

    /// The unconstrained values of the good and the bad level.
    pub fn levels(&self, risks: Risks) -> Result<(f64, f64)> {
        let Risks { good, bad, .. } = risks;
        match self {
            Self::Availability => {
                require!(good > bad, "good ({good}) must be a higher availability than bad ({bad})");
                Risks { good: bad, bad: good, ..risks }.checked(Observation::PassFail)
            }
            Self::Rate => risks.checked(Observation::Poisson),
            Self::Unreliability { .. } => risks.checked(Observation::PassFail),
        }?;
        Ok((self.link().unconstrained(good), self.link().unconstrained(bad)))
    }

    fn unconstrained(&self, parts: &[f64]) -> f64 {
        match self {
            Self::Unreliability { groups, mission } => {
                let group = |group: &Vec<usize>| match group[..] {
                    [only] => parts[only] + mission.ln(),
                    _ => Tails::from_ln_cdf(group.iter().map(|&part| ln_failing(parts[part] + mission.ln())).sum())
                        .ln_cumulative_hazard(),
                };
                groups.iter().map(group).fold(-INF, logaddexp)
            }
            Self::Rate => parts.iter().copied().fold(-INF, logaddexp),
            Self::Availability => match parts[0] - parts[1] {
                ln_odds @ ..-37.0 => ln_odds,
                ln_odds => ln_1p_exp(ln_odds).ln(),
            },
        }
    }

    /// The gradient of `unconstrained`, whose value is `whole`.
    fn gradient(&self, parts: &[f64], whole: f64) -> Array1<f64> {
        match self {
            Self::Unreliability { groups, mission } => {
                let mut gradient = Array1::zeros(parts.len());
                for group in groups {
                    let hazards = || group.iter().map(|&part| (part, parts[part] + mission.ln()));
                    let ln_odds = Tails::from_ln_cdf(hazards().map(|(_, c)| ln_failing(c)).sum()).logit();
                    for (part, c) in hazards().filter(|(_, c)| c.is_finite()) {
                        let ln_own = if group.len() == 1 { c } else { ln_odds + c - c.exp() - ln_failing(c) };
                        gradient[part] += (ln_own - whole).exp();
                    }
                }
                gradient
            }
            Self::Rate => parts.iter().map(|c| (c - whole).exp()).collect(),
            Self::Availability => {
                let slope = (-ln_1p_exp(parts[1] - parts[0]) - whole).exp();
                array![slope, -slope]
            }
        }
    }

    /// NaN while a part has no data.
    pub fn plug_in(&self, tallies: &[Tally]) -> f64 {
        let one =
            |at: &Tally| if at.in_trials { at.chance().ln_cumulative_hazard() } else { (at.failures / at.amount).ln() };
        let parts: Vec<f64> = tallies.iter().map(one).collect();
        if parts.iter().any(|c| c.is_nan()) { f64::NAN } else { self.unconstrained(&parts) }
    }

    /// The worst or the best unconstrained value that a total `drop` in log likelihood, shared among the parts, can
    /// reach.
    ///
    /// There can be several local extremes, such as one for each part of a parallel group, so the search starts from an
    /// even split, from each part alone, and from each group and each pair.
    pub fn profile_bound(&self, tallies: &[Tally], drop: f64, upper: bool) -> f64 {
        let (size, sign) = (tallies.len(), if upper { 1.0 } else { -1.0 });
        let latest = RefCell::new((Vec::new(), 0.0));
        let signed = |weights: &Array1<f64>| {
            let scale = drop.max(0.0) / weights.dot(weights);
            let limit = |i: usize| {
                let own_drop = if drop == INF { INF } else { scale * weights[i] * weights[i] };
                tallies[i].limit(own_drop, upper != (matches!(self, Self::Availability) && i == 1))
            };
            let parts: Vec<f64> = (0..size).map(limit).collect();
            let whole = self.unconstrained(&parts);
            latest.replace((parts, whole));
            sign * whole
        };
        let gradient = |weights: &Array1<f64>| {
            let ((parts, whole), squares) = (&*latest.borrow(), weights.dot(weights));
            let mut gains = self.gradient(parts, *whole);
            for (i, gain) in gains.iter_mut().enumerate() {
                *gain = Some(sign * *gain / tallies[i].slope(parts[i])).filter(|gain| gain.is_finite()).unwrap_or(0.0);
            }
            let average = gains.dot(&(weights * weights)) / squares;
            (gains - average) * weights * (2.0 * drop / squares)
        };
        let favouring = |parts: &[usize]| {
            let weights = Array1::from_shape_fn(size, |i| if parts.contains(&i) { 1.0 } else { 0.1 });
            &weights / f64::sqrt(weights.dot(&weights))
        };
        let even = signed(&favouring(&[]));
        if size == 1 || drop <= 0.0 || !even.is_finite() {
            return sign * even;
        }
        let mut starts: Vec<Vec<usize>> = (0..size).map(|part| vec![part]).chain([Vec::new()]).collect();
        if let Self::Unreliability { groups, .. } = self {
            starts.extend(groups.iter().filter(|group| group.len() > 1).cloned());
            let pairs = (0..size).flat_map(|i| (0..i).map(move |j| vec![j, i]));
            starts.extend(pairs.filter(|_| !upper && (3..=6).contains(&size)));
        }
        // The index barely moves within a narrow region, so measure it against that movement.
        let unit = (even - sign * self.plug_in(tallies)).abs().clamp(1e-6, 1.0);
        let unit = if unit.is_nan() { 1.0 } else { unit };
        let maximise_from = |start: &Vec<usize>| {
            let scaled = |weights: &Array1<f64>| (signed(weights) - even) / unit;
            even + unit
                * bfgs::maximise_with_gradient(&scaled, &|weights| gradient(weights) / unit, favouring(start)).value
        };
        sign * starts.iter().map(maximise_from).fold(even, f64::max)
    }
}
