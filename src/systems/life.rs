//! A system as a life like any other, so that it can be a part of another, or go into a decision.

use std::sync::Arc;

use super::propagation::Unknown;
use super::repair::{Index, RepairModel, Solver};
use super::{Assembly, Effect, PartModel, Scratch, System};
use crate::distributions::{Distribution, FamilyDistribution, Link, moments_by_quantiles};
use crate::error::Result;
use crate::inference::{Life, Variable, check_age};
use crate::model::Uncertain;
use crate::numeric::INF;
use crate::numeric::logs::Tails;
use crate::numeric::random::Stream;

/// A draw costs a pass over the BDD for each age, and a mean life hundreds of those.
const USUAL_DRAWS: usize = 1 << 13;
const AVERAGED_DRAWS: usize = 1 << 11;

/// A system that has been checked to have a life. What cannot be evaluated is NaN.
struct SystemLife(Arc<System>);

impl Distribution for SystemLife {
    fn support(&self) -> (f64, f64) {
        (0.0, INF)
    }

    fn ln_pdf(&self, t: f64) -> f64 {
        match self.tails(t).ln_survival {
            ln_survival if ln_survival < -1e9 => -INF,
            ln_survival => self.ln_hazard(t) + ln_survival,
        }
    }

    fn ln_hazard(&self, t: f64) -> f64 {
        if t < 0.0 { -INF } else { self.0.hazard(t).map_or(f64::NAN, f64::ln) }
    }

    fn tails(&self, t: f64) -> Tails {
        if t < 0.0 { Tails::LOWER_END } else { self.0.tails(Some(t)).unwrap_or(Tails::from_cdf(f64::NAN)) }
    }

    fn quantile(&self, p: Tails) -> f64 {
        match p.logit() {
            end if end.is_infinite() => end.exp(),
            _ => self.0.ln_quantile(p).map_or(f64::NAN, f64::exp),
        }
    }

    fn mean(&self) -> f64 {
        self.0.mean_life_of_draw().unwrap_or(f64::NAN)
    }

    fn sd(&self) -> f64 {
        if self.mean() == INF { INF } else { moments_by_quantiles(self, true) }
    }

    fn is_memoryless(&self) -> bool {
        let System { assembly, part_models } = &*self.0;
        let constant = |part: &super::Part| {
            matches!(part.effect, Effect::Whole | Effect::HazardFraction(_))
                && matches!(&part_models[part.kind], PartModel::Life(life) if life.is_memoryless())
        };
        assembly.parts.iter().all(constant) && assembly.is_series()
    }

    fn breaks(&self) -> Vec<f64> {
        self.0.breaks()
    }

    fn has_jumps(&self) -> bool {
        self.0.has_jumps()
    }

    fn sample(&self, stream: &mut Stream) -> f64 {
        let System { assembly, part_models } = &*self.0;
        let life = |part: &super::Part| {
            let units = if let Effect::Spares(spares) = part.effect { 1 + spares as usize } else { 1 };
            (0..units).map(|_| part.effect.sample(&part_models[part.kind], stream)).sum()
        };
        let lives: Vec<f64> = assembly.parts.iter().map(life).collect();
        let mut sorted = lives.clone();
        sorted.sort_by(f64::total_cmp);
        let ranks = Vec::from_iter(lives.iter().map(|life| sorted.partition_point(|other| other < life) as u32));
        let rank = assembly.compiled.structure.failure_time(&ranks, &mut Scratch::default());
        sorted.get(rank as usize).copied().unwrap_or(INF)
    }
}

/// A system whose parts may be uncertain.
pub struct UncertainSystem {
    system: Uncertain<Arc<System>>,
    end: f64,
}

impl UncertainSystem {
    pub fn new(assembly: Arc<Assembly>, unknowns: &[(Unknown, u64)]) -> Result<Self> {
        assembly.compiled.bdd()?;
        let parts = Uncertain::all(unknowns.iter().map(|(unknown, source)| unknown.part_model(*source)).collect());
        System::new(assembly.clone(), parts.examples()[0].clone())?;
        let system = parts.map(move |part_models| Arc::new(System { assembly: assembly.clone(), part_models }));
        let end = unknowns.iter().map(|(unknown, _)| unknown.end()).fold(INF, f64::min);
        Ok(Self { system: system.with_usual_draws(USUAL_DRAWS), end })
    }

    pub fn life(&self) -> Result<Life> {
        self.system.examples()[0].with_life()?;
        Ok(Life { end: self.end, ..self.system.map(|system| FamilyDistribution::other(SystemLife(system))).into() })
    }

    /// The reliability or the unreliability, which need not depend on the time.
    pub fn chance(&self, t: Option<f64>, link: Link) -> Result<Variable> {
        self.system.examples()[0].tails(t)?;
        check_age(t.unwrap_or(0.0), self.end)?;
        let unconstrained =
            self.system.map(move |system| system.tails(t).map_or(f64::NAN, Tails::ln_cumulative_hazard));
        Ok(Variable { unconstrained, link })
    }

    /// As `System::average`.
    pub fn average(&self, end: f64, frequency: bool) -> Result<Variable> {
        let tolerance = if self.system.is_certain() { 1e-8 } else { 1e-5 };
        let link = if frequency { Link::Log } else { Link::Unreliability };
        check_age(end, self.end)?;
        if self.system.is_certain() {
            let value = self.system.examples()[0].average(end, frequency, tolerance)?;
            return Ok(Variable { unconstrained: Uncertain::certain(link.unconstrained(value)), link });
        }
        self.system.examples()[0].average(end, frequency, tolerance)?;
        let average = move |system: Arc<System>| system.average(end, frequency, tolerance).unwrap_or(f64::NAN);
        let unconstrained = self.system.map(move |system| link.unconstrained(average(system)));
        Ok(Variable { unconstrained: unconstrained.with_usual_draws(AVERAGED_DRAWS), link })
    }

    /// As `System::breaks_until`, for a typical draw.
    pub fn breaks_until(&self, end: f64) -> Result<Vec<f64>> {
        self.system.examples()[0].breaks_until(end)
    }
}

/// A long-run figure of a repaired system. The unknowns are each type's life, and then each one's repair time.
pub fn uncertain_index(model: Arc<RepairModel>, unknowns: &[(Unknown, u64)], index: Index) -> Result<Variable> {
    check_age(INF, unknowns.iter().map(|(unknown, _)| unknown.end()).fold(INF, f64::min))?;
    let parts = Uncertain::all(unknowns.iter().map(|(unknown, source)| unknown.part_model(*source)).collect());
    let solver = model.solver(&[index])?;
    let draws = if let Solver::Markov(space) = &solver { space.affordable_draws() } else { usize::MAX };
    let evaluate = move |parts: Vec<PartModel>| {
        let ln_mean = |part: &PartModel| match part {
            PartModel::Life(life) => life.ln_mean().clamp(-300.0, 300.0),
            _ => f64::NAN,
        };
        let (lives, repairs) = parts.split_at(parts.len() / 2);
        let means = Vec::from_iter(lives.iter().map(ln_mean).zip(repairs.iter().map(ln_mean)));
        model.evaluate(&solver, &means, index).unwrap_or(f64::NAN)
    };
    Ok(Variable { unconstrained: parts.map(evaluate).with_usual_draws(draws), link: index.link() })
}

/// The sum over the terms of the product of each one's factors, which may be dependent.
pub fn sum_of_products(terms: &[Vec<Variable>], link: Link) -> Variable {
    let product = |factors: &Vec<Variable>| {
        Uncertain::all(factors.iter().map(Variable::values).collect()).map(|values| values.iter().product::<f64>())
    };
    let terms = Uncertain::all(terms.iter().map(product).collect());
    Variable { unconstrained: terms.map(move |terms| link.unconstrained(terms.iter().sum())), link }
}
