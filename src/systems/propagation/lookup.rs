//! The quick way to draws at one time, when every type has at most one unknown: each part's chances are read straight
//! from a lookup table, at the digits of its uniform number.

use super::batch::{WIDTH, chances, ln_hazards};
use super::{MonteCarlo, Unknown};
use crate::error::Result;
use crate::inference::Sampler;
use crate::numeric::logs::Tails;
use crate::numeric::wide::{LANES, Lanes};
use crate::numeric::{pool, vector};
use crate::systems::bdd::Chance;
use crate::systems::{Assembly, Effect, Part};

/// A cell is a sixteenth of a doubling of the distance from 0, or from 1: the top of that distance as a float.
const SHIFT: u32 = 23 - 4;
/// The least distance, in units of 2^-32. Each side's 20 doublings fit its half of a lookup table.
const NEAREST: i32 = 1 << 11;
const FIRST: u32 = (NEAREST as f32).to_bits() >> SHIFT;
const SIDE: usize = 512;
const USED: usize = 20 * 16;

/// For each cell: the chance of failing and its rise across the cell, then the same of working.
type Cells = Box<[[f64; 4]; 2 * SIDE]>;

enum Column {
    Fixed(Box<Chance<Lanes>>),
    Random { cells: Cells, coordinate: usize },
}

/// None unless the sampler is smooth.
fn cells(sampler: &Sampler, shift: f64, effect: Effect) -> Option<Cells> {
    let Sampler::Smooth(_) = sampler else { return None };
    let mut ends = [[0.5; WIDTH]; 3];
    for i in 0..=USED {
        let distance = f64::from(f32::from_bits((FIRST + i as u32) << SHIFT)) * 2f64.powi(-32);
        (ends.as_flattened_mut()[i], ends.as_flattened_mut()[USED + 1 + i]) = (distance, 1.0 - distance);
    }
    sampler.draw(ends.as_flattened_mut());
    let own = |c: f64| {
        if effect == Effect::Whole {
            c + shift
        } else {
            effect.tails(Tails::from_ln_cumulative_hazard(c + shift)).ln_cumulative_hazard()
        }
    };
    let found = ends.map(|ends| chances(&ends.map(own)));
    let at = |i: usize| (found[i / WIDTH].failed[i % WIDTH], found[i / WIDTH].works[i % WIDTH]);
    let mut cells: Cells = vec![[0.0; 4]; 2 * SIDE].try_into().ok()?;
    for (side, i) in (0..2).flat_map(|side| (0..USED).map(move |i| (side, i))) {
        let (near, far) = (at(side * (USED + 1) + i), at(side * (USED + 1) + i + 1));
        cells[side * SIDE + i] = [near.0, far.0 - near.0, near.1, far.1 - near.1];
    }
    Some(cells)
}

#[inline(always)]
fn read(cells: &Cells, digits: [u32; LANES], into: &mut Chance<Lanes>) {
    let (mut places, mut across) = ([0; LANES], [0.0; LANES]);
    for i in 0..LANES {
        let upper = digits[i] as i32 >> 31;
        let bits = ((digits[i] as i32 ^ upper).clamp(NEAREST, i32::MAX - 127) as f32).to_bits();
        places[i] = ((bits >> SHIFT) - FIRST) | (upper as u32 & SIDE as u32);
        across[i] = f64::from((bits & ((1 << SHIFT) - 1)) as i32) * 2f64.powi(-(SHIFT as i32));
    }
    for i in 0..LANES {
        let cell = &cells[places[i] as usize % (2 * SIDE)];
        (into.failed.0[i], into.works.0[i]) = (cell[0] + across[i] * cell[1], cell[2] + across[i] * cell[3]);
    }
}

impl MonteCarlo {
    fn column(&self, part: Part, t: f64) -> Option<Column> {
        let (sampler, shift) = match &self.unknowns[part.kind] {
            Unknown::Certain(part_model) => {
                let Chance::<f64> { failed, works } = Chance::of(part.effect.tails(part_model.tails(t)));
                return (!failed.is_nan()).then_some(Column::Fixed(Box::new(Chance {
                    failed: Lanes([failed; LANES]),
                    works: Lanes([works; LANES]),
                })));
            }
            Unknown::Chance(sampler) => (sampler, 0.0),
            Unknown::Rate(sampler) => (sampler, t.ln()),
            Unknown::Life(_) | Unknown::Derived(_) | Unknown::Formula(..) => return None,
        };
        Some(Column::Random { cells: cells(sampler, shift, part.effect)?, coordinate: self.indices[part.kind][0] })
    }

    /// ln H of an assembly of these types at one time, for each of the first draws.
    pub(super) fn at(&self, assembly: &Assembly, t: f64, draws: usize) -> Result<Vec<f64>> {
        const TOGETHER: usize = 16 * WIDTH;
        // The first part that is like each one.
        let mut firsts = vec![Vec::new(); assembly.kinds.len()];
        let like = |(i, part): (usize, &Part)| {
            let known = firsts[part.kind].iter().copied().find(|&first: &usize| assembly.parts[first] == *part);
            firsts[part.kind].extend(known.is_none().then_some(i));
            known.unwrap_or(i)
        };
        let like: Vec<usize> = assembly.parts.iter().enumerate().map(like).collect();
        let own: Vec<usize> = firsts.concat();
        let Some(columns) =
            pool::map(own.iter(), |&i| self.column(assembly.parts[i], t)).into_iter().collect::<Option<Vec<_>>>()
        else {
            return self.each(draws, |batch| Ok(batch.at(assembly, t)?.to_vec()));
        };
        let bdd = assembly.compiled.bdd()?;
        let some = |chunk: usize| {
            let (mut node_values, mut found) = (bdd.initial_values(), Vec::with_capacity(TOGETHER));
            for first in (chunk * TOGETHER..draws.min((chunk + 1) * TOGETHER)).step_by(WIDTH) {
                let mut system = Chance { failed: [0.0; WIDTH], works: [0.0; WIDTH] };
                vector::widest(
                    #[inline(always)]
                    || {
                        for group in 0..WIDTH / LANES {
                            let parts = bdd.parts_of(&mut node_values);
                            for (&i, column) in own.iter().zip(&columns) {
                                match column {
                                    Column::Fixed(chance) => parts[i] = **chance,
                                    Column::Random { cells, coordinate } => read(
                                        cells,
                                        self.coordinates[*coordinate].digits(first + group * LANES),
                                        &mut parts[i],
                                    ),
                                }
                            }
                            (0..like.len()).filter(|&i| like[i] != i).for_each(|i| parts[i] = parts[like[i]]);
                            let found = bdd.complete(&mut node_values);
                            (system.failed.as_chunks_mut().0[group], system.works.as_chunks_mut().0[group]) =
                                (found.failed.0, found.works.0);
                        }
                    },
                );
                found.extend(&ln_hazards(system)[..WIDTH.min(draws - first)]);
            }
            Ok(found)
        };
        Ok(pool::try_each(draws.div_ceil(TOGETHER), 1, some)?.concat())
    }
}
