//! Plans for an accelerated test: where to put the low level of stress, and how many units go there.

use super::life_stress::{LifeStressModel, Stress};
use crate::error::{Result, bail, require};
use crate::numeric::{INF, brent};
use crate::planning::{Group, Objective};

/// The places of the low level that are tried before the best is refined.
const PLACES: usize = 48;

#[derive(Clone, Copy, PartialEq)]
pub enum PlanKind {
    /// Two levels.
    Optimum,
    /// A fifth of the units midway between them.
    Compromise,
    FourTwoOne,
}

/// Units that run at one stress for one time.
#[derive(Clone, Copy)]
pub struct TestLevel {
    pub stress: Stress,
    pub units: f64,
    pub duration: f64,
}

impl TestLevel {
    pub fn checked(self, life_stress: &LifeStressModel) -> Result<Self> {
        life_stress.form.check(self.stress, false)?;
        require!(self.duration > 0.0, "duration must be positive, not {}", self.duration);
        Ok(self)
    }
}

pub struct Planner {
    /// Its life is the one at the `reference` stress.
    objective: Objective,
    life_stress: LifeStressModel,
    service: Stress,
    reference: Stress,
}

impl Planner {
    pub fn new(objective: Objective, life_stress: LifeStressModel, service: Stress, reference: Stress) -> Result<Self> {
        life_stress.factor(reference, service)?;
        Ok(Self { objective, life_stress, service, reference })
    }

    fn group(&self, stress: Stress, duration: f64) -> Group {
        let ln_factor = self.life_stress.ln_life(self.reference) - self.life_stress.ln_life(stress);
        self.objective.group(duration.ln() + ln_factor, 1.0, self.life_stress.form.covariates(stress, self.service))
    }

    pub fn groups(&self, levels: &[TestLevel]) -> Result<Vec<Group>> {
        let group = |level: &TestLevel| Ok(self.group(level.checked(&self.life_stress)?.stress, level.duration));
        levels.iter().map(group).collect()
    }

    /// The stress at a fraction of the way from use to `high`, in 1 / T or in ln of the load.
    fn between(&self, high: Stress, place: f64) -> Stress {
        let low = self.service;
        match place {
            0.0 => low,
            1.0 => high,
            _ => Stress {
                temperature: ((1.0 - place) / low.temperature + place / high.temperature).recip(),
                load: ((1.0 - place) * low.load.ln() + place * high.load.ln()).exp(),
                ..low
            },
        }
    }

    /// The levels, rising, with the units of `high` shared among them and not rounded.
    pub fn best(&self, high: TestLevel, kind: PlanKind) -> Result<Vec<TestLevel>> {
        let (form, TestLevel { stress: highest, units, duration }) =
            (self.life_stress.form, high.checked(&self.life_stress)?);
        require!(
            form.slopes.len() == 1,
            "the best plan is found for one stress, but {} has two; write the levels in a bt.planning.AcceleratedPlan, \
             and compare such plans with bt.planning.precision or bt.Study",
            form.name
        );
        require!(
            form.covariates(highest, self.service)[0] < 0.0 && self.life_stress.factor(highest, self.service)? > 1.0,
            "high must be a higher stress than use, and the life-stress model must give it a shorter life"
        );
        let top = self.group(highest, duration);
        let places = |low: f64| if kind == PlanKind::Optimum { vec![low] } else { vec![low, 0.5 * (low + 1.0)] };
        let shares = |low: f64| match kind {
            PlanKind::Optimum => vec![low, 1.0 - low],
            PlanKind::Compromise => vec![0.8 * low, 0.2, 0.8 * (1.0 - low)],
            PlanKind::FourTwoOne => vec![4.0 / 7.0, 2.0 / 7.0, 1.0 / 7.0],
        };
        // The variance is convex in the shares.
        let allocated = |low: f64| {
            let lower = places(low).into_iter().map(|place| self.group(self.between(highest, place), duration));
            let groups = Vec::from_iter(lower.chain([top]));
            let merit = |share: f64| -self.objective.standard_error(&groups, &shares(share)).ln();
            if kind == PlanKind::FourTwoOne { (0.0, merit(0.0)) } else { greatest(merit, 0.6, 0.1) }
        };
        let tried = (0..PLACES).map(|i| i as f64 / PLACES as f64).map(|low| (low, allocated(low).1));
        let (start, merit) = tried.fold((0.0, -INF), |best, next| if next.1 > best.1 { next } else { best });
        if merit == -INF {
            bail!(
                NoEstimate,
                "next to no unit fails even at the high stress; check that the duration is in the unit of the life"
            );
        }
        let (low, _) = greatest(|low| allocated(low).1, start, 0.5 / PLACES as f64);
        let levels = places(low).into_iter().chain([1.0]).zip(shares(allocated(low).0));
        let level = |(place, share)| TestLevel { stress: self.between(highest, place), units: units * share, duration };
        Ok(levels.map(level).collect())
    }
}

/// A maximum from 0 to 1, and its value. An end that is as good, to rounding, is taken exactly.
fn greatest(f: impl Fn(f64) -> f64, start: f64, step: f64) -> (f64, f64) {
    let found = brent::maximise(&f, start, step, (0.0, 1.0));
    let end = found.x.round();
    let at_end = ((found.x - end).abs() < 1e-4).then(|| (end, f(end)));
    at_end.filter(|end| end.1 >= found.value - 1e-12).unwrap_or((found.x, found.value))
}

/// Whole units in about these shares, by the largest remainder. A level with any share gets one, if there are enough.
pub fn apportioned(shares: &[f64], units: u64) -> Result<Vec<u64>> {
    let (total, levels) = (shares.iter().sum::<f64>(), shares.iter().filter(|share| **share > 0.0).count());
    require!(units >= levels as u64, "{levels} levels of stress need at least {levels} units, not {units}");
    if units > 1 << 40 {
        bail!(Limit, "a plan can have up to 2**40 units");
    }
    let wanted = Vec::from_iter(shares.iter().map(|share| share / total * units as f64));
    let mut given = Vec::from_iter(wanted.iter().map(|&x| (x as u64).max(u64::from(x > 0.0))));
    loop {
        let (sum, short) = (given.iter().sum::<u64>(), |i: &usize| wanted[*i] - given[*i] as f64);
        let order = |a: &usize, b: &usize| short(a).total_cmp(&short(b));
        let (neediest, richest) =
            ((0..given.len()).rev().max_by(order), (0..given.len()).filter(|&i| given[i] > 1).min_by(order));
        match (neediest, richest) {
            (Some(i), _) if sum < units => given[i] += 1,
            (_, Some(i)) if sum > units => given[i] -= 1,
            _ => return Ok(given),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::accelerated::LifeStressForm;
    use crate::distributions::LOGNORMAL;

    #[test]
    fn with_no_censoring_the_optimum_is_to_test_everything_in_use() {
        let objective = Objective::new(&LOGNORMAL, &LOGNORMAL.validate(&[0.0, 1.0]).unwrap(), 0.5, false).unwrap();
        let law = LifeStressModel::new(LifeStressForm::named("Power").unwrap(), 1.0, &[3.0]).unwrap();
        let [service, stress] = [1.0, 2.0].map(|load| Stress::of([f64::NAN, load, f64::NAN]));
        let planner = Planner::new(objective, law, service, service).unwrap();
        let levels = planner.best(TestLevel { stress, units: 10.0, duration: INF }, PlanKind::Optimum).unwrap();
        assert_eq!([levels[0].stress.load, levels[0].units, levels[1].units], [1.0, 10.0, 0.0]);
    }

    #[test]
    fn whole_units_add_up_and_leave_no_level_empty() {
        assert_eq!(apportioned(&[4.0, 2.0, 1.0], 60).unwrap(), [34, 17, 9]);
        assert_eq!(apportioned(&[0.98, 0.01, 0.01, 0.0], 4).unwrap(), [2, 1, 1, 0]);
    }
}
