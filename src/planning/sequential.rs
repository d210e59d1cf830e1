//! Wald's sequential probability ratio test (SPRT): two parallel lines on a chart of failures against trials or time.

use super::{Observation, Risks};
use crate::counts::Size;
use crate::error::{Result, bail, finite, positive, require};
use crate::numeric::logs::{Tails, exp_excess};
use crate::numeric::{INF, interrupt, roots};

/// A point within rounding of a line is on it.
const TOUCH: f64 = 1e-12;
/// The most failures between the lines. The cost of the exact risks grows as the cube.
const WIDEST: f64 = 250.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Verdict {
    Accept,
    Reject,
    Continue,
}

#[derive(Clone, Copy)]
pub struct Sequential {
    model: Observation,
    pub slope: f64,
    /// The lines are failures = slope * length + intercept.
    pub accept: f64,
    pub reject: f64,
    /// The test accepts on reaching this many trials or this much time, and rejects on reaching this many failures.
    most_length: f64,
    most_failures: f64,
}

/// How a test ends on average.
pub struct Performance {
    pub verdicts: Tails,
    pub length: f64,
}

impl Sequential {
    pub fn new(
        model: Observation,
        risks: Risks,
        most_length: Option<f64>,
        most_failures: Option<f64>,
        calibrate: bool,
    ) -> Result<Self> {
        let known = matches!(model, Observation::PassFail | Observation::Poisson | Observation::Exponential);
        require!(known, "a sequential test's model must be \"pass-fail\", \"poisson\" or \"exponential\"");
        let Risks { good, bad, producer, consumer } = risks.checked(model)?;
        let per_length = if model.in_trials() { ((bad - good) / (1.0 - bad)).ln_1p() } else { bad - good };
        let per_failure = ((bad - good) / good).ln_1p() + if model.in_trials() { per_length } else { 0.0 };
        let limit = |name, most: Option<f64>| most.map_or(Ok(INF), |most| positive(name, most));
        let mut test = Self {
            model,
            slope: per_length / per_failure,
            accept: -((1.0 - producer) / consumer).ln() / per_failure,
            reject: ((1.0 - consumer) / producer).ln() / per_failure,
            most_length: limit("max_length", most_length)?,
            most_failures: limit("max_failures", most_failures)?,
        };
        require!(
            !model.in_trials() || most_length.is_none_or(|most| most.fract() == 0.0),
            "max_length must be a whole number of trials"
        );
        if calibrate {
            let open = model == Observation::Poisson && most_length.or(most_failures).is_none();
            require!(open, "only a \"poisson\" test without max_length and max_failures can be calibrated");
            let gap = |reject: f64| {
                Self { reject, ..test }.performance(good).map(|found| producer.ln() - found.verdicts.ln_survival)
            };
            if gap(1e-9)? > 0.0 {
                bail!(
                    NoEstimate,
                    "even rejecting at the first failure is less risky than producer_risk; lower it, or do not calibrate"
                );
            }
            gap(test.reject)?;
            test.reject =
                roots::rising(|x| gap(x).unwrap_or(f64::NAN), test.reject, 0.4, (1e-9, test.reject + 1.0), 1e-11);
            interrupt::check()?;
        }
        Ok(test)
    }

    /// The longest that the test can have run if this failure is to reject.
    fn rejects_until(&self, failures: f64) -> f64 {
        let length = (failures - self.reject) / self.slope;
        match self.model {
            _ if failures >= self.most_failures => INF,
            Observation::PassFail => (length + TOUCH * length.abs()).floor(),
            _ => length,
        }
    }

    /// The length at which so many failures are accepted. The exponential test learns it only at the next failure.
    fn accepts_at(&self, failures: f64) -> f64 {
        let length = (failures + f64::from(self.model == Observation::Exponential) - self.accept) / self.slope;
        if self.model.in_trials() { (length * (1.0 - TOUCH)).ceil() } else { length }.min(self.most_length)
    }

    /// The verdict and the length at which it fell, from the trial or time of each failure and the length so far.
    pub fn judge(&self, failures: &[f64], elapsed: f64) -> Result<(Verdict, f64, usize)> {
        let mut before = 0.0;
        for (row, &at) in failures.iter().enumerate() {
            require!(
                finite("a failure's time", at)? >= before,
                "row {row}: the times must be cumulative, so {at} cannot follow {before}; if they are times between \
                 failures, give numpy.cumsum(times)"
            );
            before = at;
        }
        require!(
            finite("elapsed", elapsed)? >= before,
            "elapsed ({elapsed}) cannot be before the last failure ({before})"
        );
        for (seen, &at) in failures.iter().enumerate() {
            let accepted = self.accepts_at(seen as f64);
            match self.model {
                Observation::Exponential if at >= accepted => return Ok((Verdict::Accept, at, seen + 1)),
                _ if at > accepted => return Ok((Verdict::Accept, accepted, seen)),
                _ if at <= self.rejects_until(seen as f64 + 1.0) => return Ok((Verdict::Reject, at, seen + 1)),
                _ => {}
            }
        }
        Ok(match self.accepts_at(failures.len() as f64) {
            accepted if accepted <= elapsed && self.model != Observation::Exponential => {
                (Verdict::Accept, accepted, failures.len())
            }
            _ => (Verdict::Continue, elapsed, failures.len()),
        })
    }

    /// Exactly, by carrying the probability of each undecided count from one crossing of a line to the next.
    pub fn performance(&self, level: f64) -> Result<Performance> {
        if (self.reject - self.accept).min(self.most_failures) > WIDEST {
            bail!(
                Limit,
                "the lines are over {WIDEST} failures apart, too many for exact risks; move good and bad apart"
            );
        }
        if self.model.level(level)? == 0.0 {
            let length = if self.model == Observation::Exponential {
                (self.accepts_at(0.0) > 0.0).into()
            } else {
                self.accepts_at(0.0)
            };
            return Ok(Performance { verdicts: Tails::UPPER_END, length });
        }
        let (mut accepted, mut rejected, mut failures) = (0.0, 0.0, 0.0);
        // `undecided[i]` is for `lowest` + i failures; failure number `fatal` rejects.
        let (mut undecided, mut next, mut lowest, mut fatal, mut now) = (vec![1.0], Vec::new(), 0.0, 1.0, 0.0);
        let (mut exactly, mut beyond) = (Vec::new(), Vec::new());
        for step in 0_u64.. {
            while self.rejects_until(fatal) <= now {
                fatal += 1.0;
            }
            let (until, width) = (self.accepts_at(lowest).min(self.rejects_until(fatal)), (fatal - lowest) as usize);
            self.arrivals(level, until - now, width, &mut exactly, &mut beyond);
            next.clear();
            next.resize(width, 0.0);
            let all: f64 = beyond.iter().sum();
            for (i, &probability) in undecided.iter().enumerate() {
                let room = width - i;
                next[i..].iter_mut().zip(&exactly).for_each(|(sum, chance)| *sum += probability * chance);
                rejected += probability * beyond.get(room - 1).unwrap_or(&0.0);
                failures += probability * beyond.get(..room).map_or(all, |fewer| fewer.iter().sum());
            }
            (now, undecided, next) = (until, next, undecided);
            let passed = (0..width).take_while(|&i| self.accepts_at(lowest + i as f64) <= now).count();
            accepted += undecided.drain(..passed).sum::<f64>();
            lowest += passed as f64;
            if undecided.iter().sum::<f64>() <= 1e-13 * f64::min(accepted, rejected).max(1e-40) {
                break;
            }
            if step % 1024 == 0 {
                interrupt::check()?;
            }
        }
        // Wald's identity turns the mean number of failures into the mean length.
        let length = if self.model == Observation::Exponential { failures + accepted } else { failures / level };
        Ok(Performance { verdicts: Tails::from_odds(accepted, rejected), length })
    }

    /// The probabilities of exactly, and of more than, 0, 1, ... failures in a stretch, until `most` or until negligible.
    fn arrivals(&self, level: f64, stretch: f64, most: usize, exactly: &mut Vec<f64>, beyond: &mut Vec<f64>) {
        let (size, c) = match self.model.in_trials() {
            true => (Size::trials(stretch), Tails::from_cdf(level).ln_cumulative_hazard()),
            false => (Size::exposure(stretch), level.ln()),
        };
        let (mean, none) = (level * stretch, (-stretch * c.exp()).exp());
        exactly.clear();
        for count in (0..most).map(|count| count as f64) {
            let ratio = if self.model.in_trials() { (stretch - count + 1.0) * level / (1.0 - level) } else { mean };
            let chance = match exactly.last() {
                _ if none < 1e-280 => size.ln_probability(count)(c).exp(),
                None => none,
                Some(before) => before * ratio / count,
            };
            exactly.push(chance);
            if count > mean + 1.0 && chance < 1e-25 * mean.min(1.0).powi(most as i32).max(1e-30) {
                break;
            }
        }
        let mut tail = if exactly.len() == most { size.tails(most as f64 - 1.0)(c).survival() } else { 0.0 };
        beyond.clear();
        beyond.resize(exactly.len(), 0.0);
        for (beyond, exactly) in beyond.iter_mut().zip(&*exactly).rev() {
            (*beyond, tail) = (tail, tail + exactly);
        }
    }

    /// Wald's approximation to the mean length, which ignores overshoot and truncation.
    pub fn wald_length(&self, level: f64) -> Result<f64> {
        let (q, s, up, down) = (self.model.level(level)?, self.slope, self.reject, -self.accept);
        let per_failure = if self.model == Observation::Exponential { q } else { 1.0 };
        if q == 0.0 {
            return Ok(per_failure * down / s);
        }
        if (q / s - 1.0).abs() < 1e-7 {
            return Ok(per_failure * up * down / (s * if self.model.in_trials() { 1.0 - s } else { 1.0 }));
        }
        // The tilt at which exp(tilt * (failures - slope * length)) keeps its mean of 1.
        let level_of = |tilt: f64| match self.model.in_trials() {
            true if tilt > 0.0 => (tilt * (s - 1.0)).exp() * (-tilt * s).exp_m1() / (-tilt).exp_m1(),
            true => (tilt * s).exp_m1() / tilt.exp_m1(),
            false => s * tilt / tilt.exp_m1(),
        };
        let sign = (s - q).signum();
        let gap = |ln_tilt: f64| sign * (q.ln() - level_of(sign * ln_tilt.exp()).ln());
        let tilt = sign * roots::rising(gap, 0.0, 1.0, (-40.0, 300.0), 1e-14).min(300.0).exp();
        let travel = match (tilt * up, -tilt * down) {
            (a, _) if a > 300.0 => -down,
            (_, b) if b > 300.0 => up,
            (a, b) => -(up * exp_excess(b) + down * exp_excess(a)) / (a.exp_m1() - b.exp_m1()),
        };
        Ok(per_failure * travel / (q - s))
    }

    /// The mean length, or the mean failures. By Wald's identity one is the other times the level.
    pub fn mean(&self, level: f64, exact: bool, in_failures: bool) -> Result<f64> {
        let own = if exact { self.performance(level)?.length } else { self.wald_length(level)? };
        Ok(match (self.model == Observation::Exponential, in_failures) {
            (true, false) if level == 0.0 => f64::INFINITY,
            (true, false) => own / level,
            (false, true) => own * level,
            _ => own,
        })
    }
}
