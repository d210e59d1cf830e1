//! Monte Carlo propagation of the parts' uncertainty to a system's answers: one quasi-random (Sobol) draw for each
//! type, evaluated on the BDD.

mod batch;
mod life;
mod lookup;
mod simulation;

use std::sync::{Arc, OnceLock};

use batch::{Batch, WIDTH};
use ndarray::Array2;

use super::repair::{Index, RepairModel, Solver};
use super::{Assembly, Measure, PartModel, System, importance};
use crate::counts::Size;
use crate::distributions::{Link, WEIBULL};
use crate::error::{Result, bail, require};
use crate::inference::{Coverage, Estimates, Evaluate, Life, Quantity, Sampled, Sampler, check_age, check_quantity};
use crate::model::{Diagnostics, Draws, Source, Uncertain, layout};
use crate::numeric::logs::Tails;
use crate::numeric::{INF, once, pool, sobol};

/// The draws that are made unless the BDD is large, and the most nodes times draws by default.
const USUAL_DRAWS: usize = 1 << 17;
const USUAL_WORK: usize = 1 << 30;
const MOST_DRAWS: usize = 1 << 26;

/// What is known of one type.
#[derive(Clone)]
pub enum Unknown {
    Certain(PartModel),
    /// ln of the cumulative hazard of one mission; or ln of a constant rate.
    Chance(Arc<Sampler>),
    Rate(Arc<Sampler>),
    Life(Life),
    /// The same as `Chance`, for one that is worked out from other sources.
    Derived(Uncertain<f64>),
    /// A formula with random deviates or uncertain inputs, and whether it depends on the time.
    Formula(Uncertain<PartModel>, bool),
}

impl Unknown {
    /// `source` is the id of a chance or a rate. The others know their own sources.
    pub fn part_model(&self, source: u64) -> Uncertain<PartModel> {
        let fixed = |c: f64| PartModel::Fixed(Tails::from_ln_cumulative_hazard(c));
        let timed = |life: &Life| life.distribution.map(|distribution| PartModel::Life(distribution.shared()));
        match self.clone() {
            Self::Certain(part_model) => Uncertain::certain(part_model),
            Self::Chance(sampler) => Uncertain::new(source, 1, move |uniforms| fixed(sampler.at(uniforms[0]))),
            Self::Rate(sampler) => timed(&sampler.life(source)),
            Self::Life(life) => timed(&life),
            Self::Derived(chance) => chance.map(fixed),
            Self::Formula(part_model, _) => part_model,
        }
    }

    /// The age beyond which nothing is known of it.
    pub fn end(&self) -> f64 {
        if let Self::Life(life) = self { life.end } else { INF }
    }

    pub fn is_timed(&self) -> bool {
        !matches!(
            self,
            Self::Chance(_) | Self::Derived(_) | Self::Certain(PartModel::Fixed(_)) | Self::Formula(_, false)
        )
    }
}

/// A test of several parts together, each trial lasting `t`.
#[derive(Clone)]
pub struct SubsystemTest {
    pub assembly: Arc<Assembly>,
    pub trials: f64,
    pub failures: f64,
    pub t: Option<f64>,
}

#[derive(Clone)]
pub struct MonteCarloSettings {
    pub draws: Option<usize>,
    pub seed: u64,
    pub tests: Vec<SubsystemTest>,
}

pub struct MonteCarlo {
    pub assembly: Arc<Assembly>,
    /// Each type's life or chance; then, if they are repaired, each one's repair time.
    unknowns: Vec<Unknown>,
    /// The Sobol coordinates of each.
    indices: Vec<Vec<usize>>,
    usual_draws: usize,
    end: f64,
    coordinates: Vec<sobol::Coordinate>,
    settings: MonteCarloSettings,
    weighted: OnceLock<Draws>,
}

impl MonteCarlo {
    /// Each unknown comes with the id of its source, as for `Unknown::part_model`.
    pub fn new(assembly: Arc<Assembly>, unknowns: Vec<(Unknown, u64)>, settings: MonteCarloSettings) -> Result<Self> {
        require!(settings.draws.is_none_or(|draws| draws >= 100), "draws must be at least 100");
        if settings.draws.is_some_and(|draws| draws > MOST_DRAWS) {
            bail!(Limit, "a system can have at most {MOST_DRAWS} draws");
        }
        let parts = Vec::from_iter(unknowns.iter().map(|(unknown, source)| unknown.part_model(*source)));
        let (sources, indices) = layout(parts.iter().map(|part| &*part.sources));
        Ok(Self {
            assembly,
            indices,
            usual_draws: parts.iter().map(|part| part.usual_draws).fold(USUAL_DRAWS, usize::min),
            end: unknowns.iter().map(|(unknown, _)| unknown.end()).fold(INF, f64::min),
            unknowns: unknowns.into_iter().map(|(unknown, _)| unknown).collect(),
            coordinates: sobol::coordinates(
                sources.iter().map(|source: &Source| source.dimensions).sum(),
                settings.seed,
            ),
            settings,
            weighted: OnceLock::new(),
        })
    }

    pub fn end(&self) -> f64 {
        self.end
    }

    /// A power of two by default, since Sobol points are most even then.
    fn draws(&self) -> Result<usize> {
        let affordable = 1 << (USUAL_WORK / (self.assembly.compiled.bdd()?.size() + 1)).max(1024).ilog2();
        // The errors of many unknowns largely cancel, and if a few of them dominate, the points are very even in those.
        let usual = if self.coordinates.len() > 32 { USUAL_DRAWS / 2 } else { USUAL_DRAWS };
        Ok(self.settings.draws.unwrap_or(usual.min(affordable).min(self.usual_draws)))
    }

    /// What `evaluate` gives for each of the first `draws`, one after another.
    fn each<T: Send>(&self, draws: usize, evaluate: impl Fn(&mut Batch) -> Result<Vec<T>> + Sync) -> Result<Vec<T>> {
        const TOGETHER: usize = 8 * WIDTH;
        let some = |i: usize| {
            let (mut batch, mut found) = (Batch::new(self), Vec::new());
            for first in (i * TOGETHER..draws.min((i + 1) * TOGETHER)).step_by(WIDTH) {
                batch.draw(first);
                found.extend(evaluate(&mut batch)?.into_iter().take(draws - first));
            }
            Ok(found)
        };
        Ok(pool::try_each(draws.div_ceil(TOGETHER), 1, some)?.into_iter().flatten().collect())
    }

    /// The draws, weighted by the likelihood of any tests of subsystems. Their points are made again in each pass.
    fn weighted(&self) -> Result<&Draws> {
        let work = || {
            let points = Array2::zeros((self.draws()?, 0));
            if self.settings.tests.is_empty() {
                return Ok(Draws::equally_weighted(points));
            }
            let mut ln_weights = vec![0.0; self.draws()?];
            for SubsystemTest { assembly, trials, failures, t } in &self.settings.tests {
                let used = |kind: usize| assembly.parts.iter().any(|part| part.kind == kind);
                let t = assembly.mission(*t, |kind| used(kind) && self.unknowns[kind].is_timed())?;
                check_age(t, self.end)?;
                let ln_chance = Size::trials(*trials).ln_probability(*failures);
                let hazards = self.at(assembly, t, ln_weights.len())?;
                ln_weights.iter_mut().zip(hazards).for_each(|(ln_weight, c)| *ln_weight += ln_chance(c).max(-INF));
            }
            match Draws::weighted(points, &ln_weights, Diagnostics::MonteCarlo).0 {
                draws if draws.effective >= 50.0 => Ok(draws),
                draws => bail!(
                    Convergence,
                    "under the subsystems' tests the draws are worth only {:.0} independent ones. Those tests contradict \
                     the parts' own, or far outweigh them; raise draws=, or treat the subsystem as one part",
                    draws.effective
                ),
            }
        };
        once(&self.weighted, work)
    }

    fn sampled(
        &self,
        link: Link,
        size: usize,
        draws: usize,
        coverage: Coverage,
        evaluate: Evaluate,
    ) -> Result<Sampled> {
        Ok(Sampled::new(link, size, evaluate, self.weighted()?.first(draws), coverage))
    }

    pub fn estimates(
        self: &Arc<Self>,
        quantities: Vec<Quantity>,
        link: Link,
        coverage: Coverage,
    ) -> Result<Arc<dyn Estimates>> {
        for quantity in &quantities {
            check_quantity(*quantity, self.end)?;
            if !matches!(quantity.checked(&WEIBULL)?, Quantity::Reliability(_) | Quantity::Unreliability(_)) {
                let mut batch = Batch::new(self);
                batch.draw(0);
                batch.system(0)?.with_life()?;
            }
        }
        let (monte_carlo, size, draws) = (self.clone(), quantities.len(), self.draws()?);
        let evaluate = Box::new(move |i: usize| match quantities[i] {
            Quantity::Reliability(t) | Quantity::Unreliability(t) => monte_carlo.at(&monte_carlo.assembly, t, draws),
            other => monte_carlo.each(draws, |batch| batch.evaluate(other)),
        });
        Ok(Arc::new(self.sampled(link, size, draws, coverage, evaluate)?))
    }

    pub fn mission(&self, t: Option<f64>) -> Result<f64> {
        let t = self.assembly.mission(t, |kind| self.unknowns[kind].is_timed())?;
        check_age(t, self.end).map(|()| t)
    }

    /// Each part's mean chance of having failed, for ranking cut sets.
    pub fn parts(&self, t: Option<f64>) -> Result<Vec<Tails>> {
        let (t, draws) = (self.mission(t)?, self.draws()?.min(1 << 12));
        let (each, weights) = (
            self.each(draws, |batch| (0..WIDTH).map(|i| batch.system(i)?.parts(Some(t))).collect())?,
            self.weighted()?.first(draws),
        );
        let mean =
            |part: usize, side: fn(Tails) -> f64| (0..draws).map(|i| side(each[i][part]) * weights.weight(i)).sum();
        Ok((0..self.assembly.parts.len())
            .map(|part| Tails::from_odds(mean(part, Tails::cdf), mean(part, Tails::survival)))
            .collect())
    }

    /// For each measure, an estimate for each part. A pass costs more than one for reliability, so there are fewer draws.
    pub fn importance(
        &self,
        t: Option<f64>,
        measures: &[Measure],
        coverage: Coverage,
    ) -> Result<Vec<Vec<Arc<dyn Estimates>>>> {
        let (parts, t) = (self.assembly.parts.len(), self.mission(t)?);
        let affordable =
            ((1 << 22) / (parts * measures.len()).max(1)).min((1 << 27) / (self.assembly.compiled.bdd()?.size() + 1));
        let draws = self
            .draws()?
            .min(if self.settings.draws.is_some() { 8 * affordable } else { affordable.min(1 << 15) }.max(WIDTH));
        if measures.contains(&Measure::FussellVesely) {
            self.assembly.compiled.unions()?;
        }
        let one = |system: System| Ok(importance(&self.assembly.compiled, &system.parts(Some(t))?, measures)?.concat());
        let table = Arc::new(self.each(draws, |batch| (0..WIDTH).map(|i| one(batch.system(i)?)).collect())?);
        let cell = |column: usize| {
            let table = table.clone();
            let evaluate = Box::new(move |_| Ok(table.iter().map(|row| row[column]).collect()));
            Ok(Arc::new(self.sampled(Link::Identity, 1, draws, coverage, evaluate)?) as Arc<dyn Estimates>)
        };
        (0..measures.len()).map(|measure| (0..parts).map(|part| cell(measure * parts + part)).collect()).collect()
    }

    pub fn steady_state(
        self: &Arc<Self>,
        repair_model: Arc<RepairModel>,
        indices: Vec<Index>,
        link: Link,
        coverage: Coverage,
    ) -> Result<Arc<dyn Estimates>> {
        check_age(INF, self.end)?;
        let (monte_carlo, size, solver) = (self.clone(), indices.len(), repair_model.solver(&indices)?);
        let draws = match (&solver, self.settings.draws) {
            (Solver::Markov(space), None) => self.draws()?.min(space.affordable_draws()),
            _ => self.draws()?,
        };
        let evaluate = Box::new(move |i: usize| {
            monte_carlo.each(draws, |batch| {
                (0..WIDTH).map(|draw| repair_model.evaluate(&solver, &batch.means(draw), indices[i])).collect()
            })
        });
        Ok(Arc::new(self.sampled(link, size, draws, coverage, evaluate)?))
    }
}
