//! Redundancy allocation: the exact Pareto front of cost and reliability over the units in each stage of a series.

use std::sync::Arc;

use super::PartModel;
use super::propagation::Unknown;
use crate::counts::Size;
use crate::distributions::{Link, merged_breaks, survival_integral, survival_integral_of_draw};
use crate::error::{Result, bail, fraction, positive, require};
use crate::inference::{Sampling, Variable, check_age};
use crate::model::Uncertain;
use crate::numeric::logs::Tails;
use crate::numeric::quadrature::Quadrature;
use crate::numeric::roots::first_count;
use crate::numeric::{INF, interrupt, panel};

/// The most units in one stage, and the most designs that a search looks at.
const MOST_UNITS: usize = 100_000;
const MOST_DESIGNS: usize = 200_000_000;
/// Costs, and reliabilities, that differ by less than this fraction are equal but for rounding.
const ROUNDING: f64 = 1e-12;

#[derive(Clone)]
pub struct Stage {
    pub cost: f64,
    pub needed: usize,
    /// Whether the spares are unpowered, in which case the life must be exponential.
    pub cold: bool,
    /// Equally likely models of a unit, which all the stage's units share; one, if it is known.
    pub unit: Vec<PartModel>,
}

#[derive(Clone)]
pub struct Design {
    pub units: Vec<usize>,
    pub cost: f64,
    /// Minus the logarithm of the reliability.
    pub hazard: f64,
}

pub struct Redundancy(Vec<Stage>);

impl Stage {
    fn ln_reliability(&self, units: usize, t: f64) -> f64 {
        let size = if self.cold { Size::exposure(self.needed as f64) } else { Size::trials(units as f64) };
        let tails = size.tails((units - self.needed) as f64);
        let each = self.unit.iter().map(|unit| tails(unit.tails(t).ln_cumulative_hazard()));
        if let [only] = &self.unit[..] {
            return tails(only.tails(t).ln_cumulative_hazard()).ln_cdf;
        }
        let (works, fails) = each.fold((0.0, 0.0), |sums, one| (sums.0 + one.cdf(), sums.1 + one.survival()));
        Tails::from_odds(works, fails).ln_cdf
    }

    /// The fewest units for which the condition holds.
    fn fewest(&self, enough: impl Fn(usize) -> Result<bool>) -> Result<usize> {
        if !enough(self.needed + MOST_UNITS)? {
            bail!(NoEstimate, "the target is out of reach even with {MOST_UNITS} spare units in a stage; lower it");
        }
        let enough = |spares: f64| enough(self.needed + (spares as usize).min(MOST_UNITS));
        Ok(self.needed + first_count(enough, 0.0, 1.0)? as usize)
    }
}

/// Stages whose units may be uncertain. Designs are ranked by their central value: with each fit's own distribution
/// or, where there is a posterior, by the product of the stages' mean reliabilities.
pub struct UncertainRedundancy {
    pub central: Redundancy,
    draws: Uncertain<Arc<Redundancy>>,
    end: f64,
}

impl UncertainRedundancy {
    /// The stages' own units are replaced by the unknowns.
    pub fn new(stages: Vec<Stage>, unknowns: &[(Unknown, u64)]) -> Result<Self> {
        const DRAWS: usize = 4096;
        let each = Vec::from_iter(unknowns.iter().map(|(unknown, source)| unknown.part_model(*source)));
        let (all, sampling) = (Uncertain::all(each.clone()), Sampling { draws: DRAWS, seed: 0 });
        let central = |(stage, unit): (&Stage, &Uncertain<PartModel>)| {
            let plug_in = unit.plug_in.clone().filter(|_| all.plug_in.is_some() || unit.is_certain());
            let unit = plug_in.map_or_else(|| (0..DRAWS).map(unit.sample(sampling)).collect(), |only| vec![only]);
            Stage { unit, ..stage.clone() }
        };
        Ok(Self {
            central: Redundancy::new(stages.iter().zip(&each).map(central).collect())?,
            draws: all.with_usual_draws(DRAWS).map(move |units| {
                let drawn = |(stage, unit): (&Stage, PartModel)| Stage { unit: vec![unit], ..stage.clone() };
                Arc::new(Redundancy(stages.iter().zip(units).map(drawn).collect()))
            }),
            end: unknowns.iter().map(|(unknown, _)| unknown.end()).fold(INF, f64::min),
        })
    }

    /// The problem to search, if the lives are known up to this age.
    pub fn up_to(&self, t: Option<f64>) -> Result<&Redundancy> {
        check_age(t.unwrap_or(0.0), self.end).map(|()| &self.central)
    }

    pub fn chance(&self, units: Vec<usize>, t: Option<f64>, link: Link) -> Result<Variable> {
        let t = self.up_to(t)?.mission(t)?;
        Ok(Variable { unconstrained: self.draws.map(move |draw| (-draw.ln_reliability(&units, t)).ln()), link })
    }

    pub fn mean_life(&self, units: Vec<usize>) -> Result<Variable> {
        self.up_to(Some(INF))?;
        self.draws.examples()[0].mean_life(&units)?;
        // A mean that is too near to diverging to be integrated is far out in the tail of the draws.
        let unconstrained = self.draws.map(move |draw| draw.mean_life(&units).map_or(INF, f64::ln));
        Ok(Variable { unconstrained, link: Link::Log })
    }
}

fn too_many<T>() -> Result<T> {
    bail!(Limit, "there are too many designs to compare; round the costs to fewer digits, or split the system")
}

impl Redundancy {
    pub fn new(stages: Vec<Stage>) -> Result<Self> {
        require!(!stages.is_empty(), "there must be at least one stage");
        for stage in &stages {
            positive("cost", stage.cost)?;
            require!((1..=MOST_UNITS).contains(&stage.needed), "needed must be from 1 to {MOST_UNITS}");
        }
        Ok(Self(stages))
    }

    fn mission(&self, t: Option<f64>) -> Result<f64> {
        require!(
            t.is_some() || !self.0.iter().any(|stage| stage.unit[0].is_timed()),
            "stages with a life need mission=, its length"
        );
        t.map_or(Ok(0.0), |t| positive("mission", t))
    }

    pub fn checked<'a>(&self, units: &'a [usize]) -> Result<&'a [usize]> {
        let enough =
            units.len() == self.0.len() && self.0.iter().zip(units).all(|(stage, &units)| units >= stage.needed);
        require!(enough, "each stage must have at least the units that it needs");
        Ok(units)
    }

    pub fn cost(&self, units: &[usize]) -> f64 {
        self.0.iter().zip(units).map(|(stage, &units)| stage.cost * units as f64).sum()
    }

    fn ln_reliability(&self, units: &[usize], t: f64) -> f64 {
        self.0.iter().zip(units).map(|(stage, &units)| stage.ln_reliability(units, t)).sum()
    }

    pub fn design(&self, units: Vec<usize>, t: Option<f64>) -> Result<Design> {
        Ok(Design { cost: self.cost(&units), hazard: -self.ln_reliability(&units, self.mission(t)?), units })
    }

    /// Every undominated design within the budget, cheapest first; or only the last.
    pub fn curve(&self, t: Option<f64>, budget: f64, only_best: bool) -> Result<Vec<Design>> {
        let least: Vec<usize> = self.0.iter().map(|stage| stage.needed).collect();
        if positive("budget", budget)? * (1.0 + ROUNDING) < self.cost(&least) {
            bail!(
                NoEstimate,
                "the units that are needed cost {} even with no spares, which is over the budget of {budget}",
                self.cost(&least)
            );
        }
        self.front(self.mission(t)?, &least, budget, INF, |size| if only_best { size - 1..size } else { 0..size })
    }

    pub fn cheapest(&self, t: Option<f64>, reliability: f64) -> Result<Design> {
        let t = self.mission(t)?;
        let allowed = -fraction("reliability", reliability)?.ln() * (1.0 + ROUNDING) + 0.25 * f64::EPSILON;
        let within = |allowed: f64| {
            let fewest = |stage: &Stage| stage.fewest(|units| Ok(-stage.ln_reliability(units, t) <= allowed));
            self.0.iter().map(fewest).collect::<Result<Vec<_>>>()
        };
        // No stage can take more than the whole allowance, and equal shares of it are one way to meet it.
        let (least, enough) = (within(allowed)?, within(allowed * (1.0 - ROUNDING) / self.0.len() as f64)?);
        Ok(self.front(t, &least, self.cost(&enough), allowed, |_| 0..1)?.swap_remove(0))
    }

    /// Dynamic programming (Kettelle's algorithm): merges the stages in turn, keeping the undominated (cost, hazard)
    /// pairs.
    fn front(
        &self,
        t: f64,
        least: &[usize],
        budget: f64,
        allowed: f64,
        wanted: impl Fn(usize) -> std::ops::Range<usize>,
    ) -> Result<Vec<Design>> {
        let (slack, tie) = (budget * (1.0 + ROUNDING) - self.cost(least), ROUNDING * budget);
        // (cost beyond the least, hazard, units, the entry of the front before).
        let (mut fronts, mut looked) = (vec![vec![(0.0, 0.0, 0, 0)]], 0);
        for (stage, &least) in self.0.iter().zip(least) {
            let (before, mut front) = (&fronts[fronts.len() - 1], Vec::<(f64, f64, usize, usize)>::new());
            for units in least..=least + ((slack / stage.cost) as usize).min(MOST_UNITS) {
                interrupt::check()?;
                let (cost, hazard) = (stage.cost * (units - least) as f64, -stage.ln_reliability(units, t));
                let joined = before.iter().enumerate().map(|(i, other)| (other.0 + cost, other.1 + hazard, units, i));
                front.extend(joined.filter(|entry| entry.0 <= slack && entry.1 <= allowed));
                looked += front.len();
                if looked > MOST_DESIGNS || fronts.len() * front.len() > MOST_DESIGNS / 10 {
                    return too_many();
                }
                front.sort_by(|a, b| a.0.total_cmp(&b.0));
                front.dedup_by(|next, kept| {
                    let (same_cost, better) = (next.0 - kept.0 <= tie, next.1 < kept.1 * (1.0 - 0.01 * ROUNDING));
                    *kept = if same_cost && better { *next } else { *kept };
                    same_cost || !better
                });
                if hazard == 0.0 {
                    break;
                }
            }
            fronts.push(front);
        }
        let last = &fronts[fronts.len() - 1];
        let design = |i: usize| {
            let (mut entry, mut units) = (i, vec![0; self.0.len()]);
            for (units, front) in units.iter_mut().zip(&fronts[1..]).rev() {
                (_, _, *units, entry) = front[entry];
            }
            Design { cost: self.cost(&units), hazard: last[i].1, units }
        };
        Ok(wanted(last.len()).map(design).collect())
    }

    fn integral(&self, stages: std::ops::Range<usize>, units: &[usize]) -> Result<Quadrature> {
        let median = |stage: &Stage| match &stage.unit[..] {
            [_, _, ..] => bail!(
                NoEstimate,
                "a design can be sought for a mean life only with known or fitted lives, since a posterior's mean life \
                 is often infinite; ask for a reliability over a mission"
            ),
            [PartModel::Life(distribution)] => Ok(distribution.quantile_on(Link::Log, Tails::MEDIAN)),
            _ => bail!(NoEstimate, "a mean life needs a life distribution for every stage"),
        };
        let medians = self.0[stages.clone()].iter().map(median).collect::<Result<Vec<_>>>()?;
        let ln_reliability = |t: f64| {
            self.0[stages.clone()].iter().zip(units).map(|(stage, &units)| stage.ln_reliability(units, t)).sum()
        };
        survival_integral(ln_reliability, medians.into_iter().fold(INF, f64::min))
    }

    pub fn mean_life(&self, units: &[usize]) -> Result<f64> {
        let lives = self.0.iter().filter_map(|stage| match &stage.unit[..] {
            [PartModel::Life(distribution)] => Some(distribution.breaks()),
            _ => None,
        });
        match &merged_breaks(lives)[..] {
            [] => Ok(self.integral(0..self.0.len(), units)?.ln_integral.exp()),
            breaks => {
                Ok(survival_integral_of_draw(|t| self.ln_reliability(units, t), breaks[breaks.len() / 2].ln(), breaks))
            }
        }
    }

    /// The cheapest units with this mean life. It does not separate by stage, so this is a branch and bound.
    pub fn cheapest_lasting(&self, mean_life: f64) -> Result<Vec<usize>> {
        let target = positive("mean_life", mean_life)? * (1.0 - 1e-10);
        let alone = |(i, stage): (usize, &Stage)| {
            stage.fewest(|units| Ok(self.integral(i..i + 1, &[units])?.ln_integral.exp() >= target))
        };
        let least = self.0.iter().enumerate().map(alone).collect::<Result<Vec<_>>>()?;
        let (mut units, mut life) = (least.clone(), self.mean_life(&least)?);
        while life < target {
            let grown = |i: usize| {
                let mut more = units.clone();
                more[i] += 1 + units[i] / 32;
                let longer = self.mean_life(&more)?;
                Ok(((longer - life) / (self.cost(&more) - self.cost(&units)), more, longer))
            };
            let options = (0..units.len()).map(grown).collect::<Result<Vec<_>>>()?;
            let Some(best) = options
                .into_iter()
                .max_by(|a, b| a.0.total_cmp(&b.0))
                .filter(|best| best.1.iter().all(|&units| units <= 2 * MOST_UNITS))
            else {
                return too_many();
            };
            (_, units, life) = best;
        }
        let quadrature = self.integral(0..units.len(), &units)?;
        if quadrature.ln_integral == INF {
            return Ok(units);
        }
        let halves =
            quadrature.panels.iter().flat_map(|panel| [(panel.start, panel.middle()), (panel.middle(), panel.end)]);
        let nodes =
            halves.flat_map(|(start, end)| panel::nodes(start, end).into_iter().zip(panel::weights(start, end)));
        let (times, weights): (Vec<f64>, Vec<f64>) = nodes.map(|(y, weight)| (y.exp(), weight * y.exp())).unzip();
        let mut search = Search {
            all: self,
            target,
            times,
            curves: Default::default(),
            best: (self.cost(&units), life, units),
            least: least.clone(),
            work: 0,
        };
        search.visit(&mut least.clone(), 0, &weights)?;
        Ok(search.best.2)
    }
}

struct Search<'a> {
    all: &'a Redundancy,
    target: f64,
    times: Vec<f64>,
    /// The reliability of (stage, units) at each of the times.
    curves: rustc_hash::FxHashMap<(usize, usize), Vec<f64>>,
    /// (cost, mean life, units).
    best: (f64, f64, Vec<usize>),
    least: Vec<usize>,
    work: usize,
}

impl Search<'_> {
    fn times_stage(&mut self, weights: &mut [f64], i: usize, units: usize) {
        let (stage, times) = (&self.all.0[i], &self.times);
        let curve = self
            .curves
            .entry((i, units))
            .or_insert_with(|| times.iter().map(|&t| stage.ln_reliability(units, t).exp()).collect());
        weights.iter_mut().zip(curve).for_each(|(weight, reliability)| *weight *= *reliability);
        self.work += 1;
    }

    /// The stages before `next` are fixed, and are in the weights; the others have their least units.
    fn visit(&mut self, units: &mut [usize], next: usize, weights: &[f64]) -> Result<()> {
        interrupt::check()?;
        if self.work > MOST_DESIGNS / 4 || self.curves.len() > 100_000 {
            return too_many();
        }
        let (cost, mut most) = (self.all.cost(units), weights.to_vec());
        let slack = self.best.0 * (1.0 + ROUNDING) - cost;
        // No design from here can beat the one that spends all the slack on each open stage at once.
        for (i, least) in units.iter().enumerate().skip(next) {
            self.times_stage(&mut most, i, least + (slack / self.all.0[i].cost) as usize);
        }
        if most.iter().sum::<f64>() < self.target * (1.0 - 1e-6) {
            return Ok(());
        }
        if next == units.len() {
            let life = self.all.mean_life(units)?;
            if life >= self.target && (cost < self.best.0 * (1.0 - ROUNDING) || life > self.best.1) {
                self.best = (cost, life, units.to_vec());
            }
            return Ok(());
        }
        while self.all.cost(units) <= self.best.0 * (1.0 + ROUNDING) {
            most.copy_from_slice(weights);
            self.times_stage(&mut most, next, units[next]);
            self.visit(units, next + 1, &most)?;
            units[next] += 1;
        }
        units[next] = self.least[next];
        Ok(())
    }
}
