//! The MTBF to come: projected from a test whose fixes were delayed, or planned before the test.

use crate::error::{Result, bail, finite, positive, probability, require};

/// What is done about a failure mode.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fix {
    Never,
    DuringTest,
    /// After the test, removing this share of the mode's intensity.
    Delayed(f64),
}

/// Crow's (2004) extended model. All are intensities.
#[derive(Clone, Copy, Debug)]
pub struct Projection {
    pub demonstrated: f64,
    pub potential: f64,
    pub projected: f64,
    pub new_modes: f64,
}

impl Projection {
    /// `modes` gives the place in `fixes` of each failure's mode.
    pub fn new(times: &[f64], modes: &[usize], fixes: &[Fix], end: f64) -> Result<Self> {
        positive("end", end)?;
        require!(times.len() == modes.len(), "there are {} times but {} modes", times.len(), modes.len());
        // For each mode, its failures and ln(end / the first).
        let (mut seen, mut log_sum) = (vec![(0.0, 0.0_f64); fixes.len()], 0.0);
        for (row, (&time, &mode)) in times.iter().zip(modes).enumerate() {
            require!(
                time > 0.0 && time <= end,
                "row {row}: a failure time must be after 0 and no later than the end, {end}, not {time}"
            );
            require!(mode < fixes.len(), "row {row}: there is no mode {mode}");
            let log = end.ln() - time.ln();
            (seen[mode], log_sum) = ((seen[mode].0 + 1.0, seen[mode].1.max(log)), log_sum + log);
        }
        let (mut delayed, mut effectiveness, mut removed, mut first_logs) = (0.0, 0.0, 0.0, 0.0);
        for (fix, (failures, log)) in fixes.iter().zip(seen) {
            if let Fix::Delayed(share) = *fix {
                effectiveness += probability("effectiveness", share)?;
                (delayed, removed, first_logs) = (delayed + 1.0, removed + share * failures, first_logs + log);
            }
        }
        if delayed < 2.0 || first_logs == 0.0 {
            bail!(
                NoEstimate,
                "the rate of new modes needs at least 2 modes with delayed fixes, seen before the end; list them in effectiveness="
            );
        }
        let count = times.len() as f64;
        let current = count * if fixes.contains(&Fix::DuringTest) { (count - 1.0) / log_sum } else { 1.0 };
        if current - removed <= 1e-12 * current {
            bail!(
                NoEstimate,
                "these fixes would remove the whole of the demonstrated failure intensity, or more; check effectiveness="
            );
        }
        let (potential, new_modes) = ((current - removed) / end, delayed * (delayed - 1.0) / first_logs / end);
        let projected = finite("the projected intensity", potential + effectiveness / delayed * new_modes)?;
        Ok(Self { demonstrated: current / end, potential, projected, new_modes })
    }
}

/// The planning curve of the PM2 model (MIL-HDBK-189C).
#[derive(Clone, Copy, Debug)]
pub struct Pm2 {
    initial: f64,
    end: f64,
    strategy: f64,
    /// The share of the initial intensity that can ever be removed.
    removable: f64,
    /// The handbook's beta, times `end`.
    rate: f64,
}

impl Pm2 {
    pub fn new(initial: f64, goal: f64, end: f64, strategy: f64, effectiveness: f64) -> Result<Self> {
        let removable = probability("strategy", strategy)? * probability("effectiveness", effectiveness)?;
        let needed = 1.0 - positive("initial_mtbf", initial)? / positive("goal_mtbf", goal)?;
        require!(needed >= 0.0, "goal_mtbf, {goal}, is below initial_mtbf, {initial}, so no growth is needed");
        let plan =
            Self { initial, end: positive("end", end)?, strategy, removable, rate: needed / (removable - needed) };
        if removable - needed <= 1e-14 {
            bail!(
                NoEstimate,
                "no test reaches a goal of {goal}: the growth potential is {:.4}. Raise initial_mtbf, strategy or effectiveness",
                plan.potential()
            );
        }
        Ok(plan)
    }

    pub fn potential(&self) -> f64 {
        self.initial / (1.0 - self.removable)
    }

    fn progress(&self, t: f64) -> Result<f64> {
        require!(finite("t", t)? >= 0.0, "a test time cannot be negative, but t is {t}");
        finite("t / end", self.rate * (t / self.end))
    }

    pub fn mtbf(&self, t: f64) -> Result<f64> {
        Ok(self.initial / (1.0 - self.removable + self.removable / (1.0 + self.progress(t)?)))
    }

    /// The expected number of correctable modes seen by then.
    pub fn modes(&self, t: f64) -> Result<f64> {
        let x = self.progress(t)?;
        Ok(self.strategy * (t / self.initial) * if x > 0.0 { x.ln_1p() / x } else { 1.0 })
    }
}
