//! A few hundred draws of every type, vectorised.

use super::{MonteCarlo, Unknown};
use crate::distributions::{EXPONENTIAL, FamilyDistribution, LocationScale, Standard, Timescale};
use crate::error::{Result, bail};
use crate::inference::Quantity;
use crate::numeric::logs::Tails;
use crate::numeric::vector;
use crate::numeric::wide::{LANES, Lanes};
use crate::systems::bdd::Chance;
use crate::systems::repair::Means;
use crate::systems::{Assembly, Effect, PartModel, System};

pub const WIDTH: usize = 256;
pub type Values = [f64; WIDTH];

pub struct Batch<'a> {
    pub monte_carlo: &'a MonteCarlo,
    /// For each unknown: its unconstrained values, or its distributions.
    values: Vec<Values>,
    distributions: Vec<Vec<FamilyDistribution>>,
    formulas: Vec<Vec<PartModel>>,
    hazards: Vec<Values>,
    chances: Vec<Chance<Values>>,
    node_values: Vec<Chance<Lanes>>,
}

/// From ln H.
pub fn chances(ln_hazards: &Values) -> Chance<Values> {
    let mut hazards = *ln_hazards;
    vector::exp(&mut hazards);
    let mut works = hazards.map(|h| -h);
    vector::exp(&mut works);
    let failed = std::array::from_fn(|i| {
        let h = hazards[i];
        let series = h * (1.0 - h * (0.5 - h * (1.0 / 6.0 - h * (1.0 / 24.0))));
        if h < 1e-3 { series } else { 1.0 - works[i] }
    });
    Chance { failed, works }
}

pub fn ln_hazards(Chance { failed, works }: Chance<Values>) -> Values {
    let mut hazards = works;
    vector::ln(&mut hazards);
    for (hazard, q) in hazards.iter_mut().zip(failed) {
        *hazard = if q < 1e-3 { q * (1.0 + q * (0.5 + q * (1.0 / 3.0 + 0.25 * q))) } else { -*hazard };
    }
    vector::ln(&mut hazards);
    hazards
}

fn row<'a>(columns: &[Values], draw: usize, room: &'a mut Vec<f64>) -> &'a [f64] {
    room.clear();
    room.extend(columns.iter().map(|column| column[draw]));
    room
}

impl<'a> Batch<'a> {
    pub fn new(monte_carlo: &'a MonteCarlo) -> Self {
        let (values, distributions) =
            (vec![[0.0; WIDTH]; monte_carlo.unknowns.len()], monte_carlo.unknowns.iter().map(|_| Vec::new()).collect());
        let formulas = vec![Vec::new(); monte_carlo.unknowns.len()];
        Self {
            monte_carlo,
            values,
            distributions,
            formulas,
            hazards: Vec::new(),
            chances: Vec::new(),
            node_values: Vec::new(),
        }
    }

    pub fn draw(&mut self, first: usize) {
        for (i, unknown) in self.monte_carlo.unknowns.iter().enumerate() {
            let coordinates = self.monte_carlo.indices[i].iter().map(|&index| &self.monte_carlo.coordinates[index]);
            let columns = coordinates.map(|coordinate| {
                let mut column = [0.0; WIDTH];
                coordinate.fill(first, &mut column);
                column
            });
            let (columns, mut uniforms) = (Vec::from_iter(columns), Vec::new());
            match unknown {
                Unknown::Certain(_) => {}
                Unknown::Chance(sampler) | Unknown::Rate(sampler) => {
                    self.values[i] = columns[0];
                    sampler.draw(&mut self.values[i]);
                }
                Unknown::Derived(chance) => {
                    self.values[i] = std::array::from_fn(|draw| chance.draw(row(&columns, draw, &mut uniforms)));
                }
                Unknown::Formula(formula, _) => {
                    self.formulas[i] =
                        (0..WIDTH).map(|draw| formula.draw(row(&columns, draw, &mut uniforms))).collect();
                }
                Unknown::Life(life) => {
                    self.distributions[i].clear();
                    self.distributions[i]
                        .extend((0..WIDTH).map(|draw| life.distribution.draw(row(&columns, draw, &mut uniforms))));
                }
            }
        }
    }

    /// One draw on its own, for what cannot be vectorised.
    pub fn system(&self, draw: usize) -> Result<System> {
        let mut part_models = self.part_models(draw);
        part_models.truncate(self.monte_carlo.assembly.kinds.len());
        System::new(self.monte_carlo.assembly.clone(), part_models)
    }

    /// Of every unknown, the repair times included.
    pub fn part_models(&self, draw: usize) -> Vec<PartModel> {
        let part_model = |(i, unknown): (usize, &Unknown)| match unknown {
            Unknown::Certain(part_model) => part_model.clone(),
            Unknown::Chance(_) | Unknown::Derived(_) => {
                PartModel::Fixed(Tails::from_ln_cumulative_hazard(self.values[i][draw]))
            }
            Unknown::Rate(_) => {
                PartModel::Life((EXPONENTIAL.construct)(&[self.values[i][draw], 0.0, 0.0, 0.0]).shared())
            }
            Unknown::Formula(..) => self.formulas[i][draw].clone(),
            Unknown::Life(_) => PartModel::Life(self.distributions[i][draw].clone().shared()),
        };
        self.monte_carlo.unknowns.iter().enumerate().map(part_model).collect()
    }

    pub fn means(&self, draw: usize) -> Vec<Means> {
        let ln_mean = |i: usize| match &self.monte_carlo.unknowns[i] {
            Unknown::Certain(PartModel::Life(distribution)) => distribution.ln_mean(),
            // A draw with no mean is one that all but never fails, or is all but never repaired.
            Unknown::Life(_) => self.distributions[i][draw].ln_mean().clamp(-300.0, 300.0),
            _ => (-self.values[i][draw]).clamp(-300.0, 300.0),
        };
        let kinds = self.monte_carlo.assembly.kinds.len();
        (0..kinds).map(|kind| (ln_mean(kind), ln_mean(kinds + kind))).collect()
    }

    /// ln H of one type, for each draw at its own time.
    fn ln_hazards(&self, kind: usize, t: &Values, ln_t: &Values) -> Values {
        let values = &self.values[kind];
        match &self.monte_carlo.unknowns[kind] {
            Unknown::Chance(_) | Unknown::Derived(_) => *values,
            Unknown::Rate(_) => std::array::from_fn(|i| values[i] + ln_t[i]),
            Unknown::Certain(part_model) if !part_model.is_timed() || t.iter().all(|other| *other == t[0]) => {
                [part_model.tails(t[0]).ln_cumulative_hazard(); WIDTH]
            }
            Unknown::Certain(part_model) => t.map(|t| part_model.tails(t).ln_cumulative_hazard()),
            Unknown::Formula(..) => std::array::from_fn(|i| self.formulas[kind][i].tails(t[i]).ln_cumulative_hazard()),
            Unknown::Life(_) => std::array::from_fn(|i| match &self.distributions[kind][i] {
                FamilyDistribution::LocationScale(
                    distribution @ LocationScale {
                        standard: Standard::SmallestExtremeValue,
                        timescale: Timescale::Log { start: 0.0 },
                        ..
                    },
                ) => distribution.z(ln_t[i]),
                distribution => distribution.ln_cumulative_hazard(t[i]),
            }),
        }
    }

    /// The chance that an assembly of these types has failed, for each draw at its own time.
    pub fn chance(&mut self, assembly: &Assembly, t: &Values, ln_t: &Values) -> Result<Chance<Values>> {
        let bdd = assembly.compiled.bdd()?;
        let (mut hazards, mut all) = (std::mem::take(&mut self.hazards), std::mem::take(&mut self.chances));
        hazards.clear();
        hazards.extend((0..assembly.kinds.len()).map(|kind| self.ln_hazards(kind, t, ln_t)));
        all.clear();
        all.extend(hazards.iter().map(chances));
        let place = |part: &crate::systems::Part| {
            if part.effect == Effect::Whole {
                return part.kind;
            }
            all.push(chances(
                &hazards[part.kind]
                    .map(|c| part.effect.tails(Tails::from_ln_cumulative_hazard(c)).ln_cumulative_hazard()),
            ));
            all.len() - 1
        };
        let places: Vec<usize> = assembly.parts.iter().map(place).collect();
        let mut system = Chance { failed: [0.0; WIDTH], works: [0.0; WIDTH] };
        for group in 0..WIDTH / LANES {
            let lanes = |values: &Values| Lanes(values.as_chunks().0[group]);
            let parts = places
                .iter()
                .map(|&place| Chance { failed: lanes(&all[place].failed), works: lanes(&all[place].works) });
            let found = vector::widest(
                #[inline(always)]
                || bdd.evaluate(parts, &mut self.node_values),
            );
            (system.failed.as_chunks_mut().0[group], system.works.as_chunks_mut().0[group]) =
                (found.failed.0, found.works.0);
        }
        (self.hazards, self.chances) = (hazards, all);
        Ok(system)
    }

    /// The same as ln H.
    pub fn at_each(&mut self, assembly: &Assembly, t: &Values, ln_t: &Values) -> Result<Values> {
        self.chance(assembly, t, ln_t).map(ln_hazards)
    }

    pub fn at(&mut self, assembly: &Assembly, t: f64) -> Result<Values> {
        let found = self.at_each(assembly, &[t; WIDTH], &[t.ln(); WIDTH])?;
        if let Some(draw) = found.iter().position(|c| c.is_nan()) {
            self.system(draw)?.kinds(Some(t))?;
            bail!(Convergence, "a part's distribution could not be evaluated at t = {t}");
        }
        Ok(found)
    }

    /// The unconstrained value of a quantity of the system's life, for each draw.
    pub fn evaluate(&mut self, quantity: Quantity) -> Result<Vec<f64>> {
        match quantity {
            Quantity::Hazard(t) => self.ln_hazard_rates(t),
            Quantity::BLife(p) => self.ln_b_lives(p),
            Quantity::MeanLife => self.ln_mean_lives(),
            _ => bail!(Data, "a system has no such quantity"),
        }
    }
}
