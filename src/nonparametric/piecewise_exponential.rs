//! The piecewise exponential model: a hazard that is constant between knots and rises on average (IFRA), with the
//! reliability believed to lie in a range at each.
//!
//! The average hazard up to each knot is a Markov chain that never falls. All its steps share one set of panels in the
//! logarithm of that average, so the kinks that the ranges make are at the panels' ends. Its marginals come from the
//! forward-backward algorithm.

use std::sync::{Arc, OnceLock};

use super::paths::{Knots, life_of_curves};
use super::survival::{Asked, Banded, Moments, Survival, lives, total};
use super::wear_out::{hazards_between, short_tests};
use crate::data::LifeData;
use crate::distributions::{Discrete, Distribution};
use crate::error::{Result, Warning, bail, not_nan, require};
use crate::inference::{Estimates, Life, Sampling};
use crate::numeric::logs::{largest, power_term};
use crate::numeric::panel::{self, NODES, Panel};
use crate::numeric::random::{self, Stream};
use crate::numeric::{INF, Within, pool, vector};

const MOST_KNOTS: usize = 20;
const MOST_PANELS: usize = 160;

/// One interval: its ends, the gamma kernel of its hazard, and the range of ln average hazard at its end.
struct Stage {
    start: f64,
    end: f64,
    shape: f64,
    rate: f64,
    range: (f64, f64),
}

impl Stage {
    fn hazard(&self, before: f64, average: f64) -> f64 {
        average + (average - before) * self.start / (self.end - self.start)
    }

    fn ln_kernel(&self, hazard: f64) -> f64 {
        power_term(self.shape - 1.0, hazard.ln()) - self.rate * hazard
    }
}

/// A point of a rule for pairs of successive averages: (the earlier average, its cell's width in logs, its ln weight).
type Row = Vec<(f64, f64, f64)>;

struct Mesh {
    panels: Vec<(f64, f64)>,
    /// (ln average, its weight, its panel).
    nodes: Vec<(f64, f64, usize)>,
    /// For each stage, at each node: ln density of the ln average from the stages so far, and ln weight of those to come.
    forward: Vec<Vec<f64>>,
    backward: Vec<Vec<f64>>,
}

fn logsumexp_of(mut terms: Vec<f64>) -> f64 {
    let top = largest(&terms);
    terms.iter_mut().for_each(|term| *term -= top);
    vector::exp(&mut terms);
    if top == -INF { top } else { top + terms.iter().sum::<f64>().ln() }
}

impl Mesh {
    /// A rule for the integral of exp(`values`) over the ln averages below a node, or above it.
    fn row(&self, values: &[f64], node: usize, above: bool) -> Row {
        let (y, _, own) = self.nodes[node];
        let whole = if above { (own + 1) * NODES..self.nodes.len() } else { 0..own * NODES };
        let mut row: Row = whole
            .filter(|&i| values[i] > -INF)
            .map(|i| (self.nodes[i].0.exp(), self.nodes[i].1, values[i] + self.nodes[i].1.ln()))
            .collect();
        let ((start, end), known) = (self.panels[own], &values[own * NODES..][..NODES]);
        let (from, to, top) = if above { (y, end, largest(known)) } else { (start, y, largest(known)) };
        if from < to && top > -INF {
            // The values may fall to 0 at an end, so it is they, and not their logarithms, that are interpolated.
            let plain: Vec<f64> = known.iter().map(|value| (value - top).exp()).collect();
            let value = |x: f64| {
                panel::lagrange(start, end, x)
                    .iter()
                    .zip(&plain)
                    .map(|(weight, value)| weight * value)
                    .sum::<f64>()
                    .max(0.0)
            };
            row.extend(
                panel::nodes(from, to)
                    .into_iter()
                    .zip(panel::weights(from, to))
                    .map(|(x, weight)| (x.exp(), weight, top + (weight * value(x)).ln())),
            );
        }
        row
    }

    /// The earlier averages that lead to a node, with their weights.
    fn arrivals(&self, stages: &[Stage], stage: usize, node: usize) -> Row {
        let (own, (y, _, panel)) = (&stages[stage], self.nodes[node]);
        if !(own.range.0..own.range.1).contains(&(0.5 * (self.panels[panel].0 + self.panels[panel].1))) {
            return Vec::new();
        }
        let mut row = if stage == 0 { vec![(0.0, 0.0, 0.0)] } else { self.row(&self.forward[stage - 1], node, false) };
        let average = y.exp();
        row.iter_mut().for_each(|point| point.2 += own.ln_kernel(own.hazard(point.0, average)) + y);
        row
    }

    fn new(stages: &[Stage], breaks: &[f64]) -> Result<Self> {
        let panels: Vec<_> = breaks.windows(2).map(|ends| (ends[0], ends[1])).collect();
        let nodes = panels.iter().enumerate().flat_map(|(i, &(a, b))| {
            panel::nodes(a, b).into_iter().zip(panel::weights(a, b)).map(move |(y, w)| (y, w, i))
        });
        let mut mesh = Self { nodes: nodes.collect(), panels, forward: Vec::new(), backward: Vec::new() };
        let size = mesh.nodes.len();
        for stage in 0..stages.len() {
            let values = pool::try_each(size, 64, |node| {
                Ok(logsumexp_of(mesh.arrivals(stages, stage, node).iter().map(|point| point.2).collect()))
            })?;
            mesh.forward.push(values);
        }
        mesh.backward.push(vec![0.0; size]);
        for own in stages[1..].iter().rev() {
            let allowed = |(&(y, _, panel), later): (&(f64, f64, usize), &f64)| {
                if (own.range.0..own.range.1).contains(&(0.5 * (mesh.panels[panel].0 + mesh.panels[panel].1))) {
                    later + y
                } else {
                    -INF
                }
            };
            let later: Vec<f64> = mesh.nodes.iter().zip(&mesh.backward[0]).map(allowed).collect();
            let leaving = |node: usize| {
                let before = mesh.nodes[node].0.exp();
                Ok(logsumexp_of(
                    mesh.row(&later, node, true)
                        .iter()
                        .map(|point| point.2 + own.ln_kernel(own.hazard(before, point.0)))
                        .collect(),
                ))
            };
            let values = pool::try_each(size, 64, leaving)?;
            mesh.backward.insert(0, values);
        }
        Ok(mesh)
    }

    /// For each panel, its greatest fraction of any stage's integral, and the greatest error in that fraction.
    fn contributions(&self) -> Option<Vec<(f64, f64)>> {
        let mut contributions = vec![(0.0, 0.0); self.panels.len()];
        for (forward, backward) in self.forward.iter().zip(&self.backward) {
            let density: Vec<f64> = forward.iter().zip(backward).map(|(a, b)| a + b).collect();
            let top = Some(largest(&density)).filter(|top| top.is_finite())?;
            let panel = |(&(a, b), values): (&(f64, f64), &[f64; NODES])| {
                Panel::new(a, b, values.map(|value| (value - top).exp()))
            };
            let panels: Vec<Panel> = self.panels.iter().zip(density.as_chunks().0).map(panel).collect();
            let integral: f64 = panels.iter().map(|panel| panel.integral).sum();
            contributions.iter_mut().zip(panels).for_each(|(contribution, panel): (&mut (f64, f64), _)| {
                *contribution =
                    (contribution.0.max(panel.integral / integral), contribution.1.max(panel.error / integral))
            });
        }
        Some(contributions)
    }
}

pub struct PiecewiseExponential {
    stages: Vec<Stage>,
    mesh: Mesh,
    warnings: Vec<Warning>,
    sampling: Sampling,
}

impl PiecewiseExponential {
    /// `kernels` holds a gamma (shape, rate) for the hazard up to each knot, and for that beyond the last.
    pub fn new(
        data: &LifeData,
        knots: &[f64],
        ranges: &[(f64, f64)],
        kernels: &[(f64, f64)],
        sampling: Sampling,
    ) -> Result<Self> {
        let (ages, size) = (lives(data, "a wear-out model")?, knots.len());
        require!(
            size > 0 && knots[0] > 0.0 && knots.is_sorted_by(|a, b| a < b) && knots[size - 1] < INF,
            "the knots must be positive, finite and rising"
        );
        require!(
            ranges.len() == size && kernels.len() == size + 1,
            "give a range for each of the {size} knots, and one more prior than that"
        );
        if size > MOST_KNOTS {
            bail!(Limit, "there can be at most {MOST_KNOTS} knots");
        }
        // The last hazard goes on for ever. Any later knot serves to measure it by.
        let stage = |j: usize| {
            let (start, end) = (j.checked_sub(1).map_or(0.0, |j| knots[j]), knots.get(j).copied().unwrap_or(INF));
            let failed: f64 =
                ages.iter().filter(|age| (age.age > start || j == 0) && age.age <= end).map(|age| age.failed).sum();
            let (shape, rate) =
                (kernels[j].0 + failed, kernels[j].1 + total(&ages, |age| age.within(start, end) - start));
            let ((low, high), end) =
                (hazards_between(ranges.get(j).copied().unwrap_or((0.0, 1.0)))?, end.min(2.0 * knots[size - 1]));
            require!(
                (0.0..INF).contains(&kernels[j].0) && (0.0..INF).contains(&kernels[j].1),
                "a prior's shape and rate must be finite, and not negative"
            );
            if (rate == 0.0 && high == INF) || (shape == 0.0 && low == 0.0 && j == 0) {
                bail!(
                    ImproperPosterior,
                    "nothing limits the hazard after the age {start}; give it a prior with a rate, or a range"
                );
            }
            Ok(Stage { start, end, shape, rate, range: ((low / end).ln(), (high / end).ln()) })
        };
        let stages = (0..=size).map(stage).collect::<Result<Vec<_>>>()?;
        if let Some(j) = (0..size).find(|&j| stages[..=j].iter().any(|earlier| earlier.range.0 >= stages[j].range.1)) {
            bail!(
                NoEstimate,
                "with a rising hazard, the ranges before {} leave the reliability there below its own range",
                knots[j]
            );
        }
        Ok(Self { mesh: refined(&stages)?, stages, warnings: short_tests(&ages, knots[size - 1]), sampling })
    }

    /// The stage that contains an age, and its rule: for each pair of averages, their cells and their weight.
    fn pairs(&self, t: f64) -> Result<(&Stage, Vec<Pair>)> {
        let (stage, mesh) = (self.stages.partition_point(|stage| stage.end < t).min(self.stages.len() - 1), &self.mesh);
        let ln_weight = |node: usize| mesh.backward[stage][node] + mesh.nodes[node].1.ln();
        let ln_integral =
            logsumexp_of((0..mesh.nodes.len()).map(|node| mesh.forward[stage][node] + ln_weight(node)).collect());
        let some = |node: usize| {
            let (later, rest) = ((mesh.nodes[node].0.exp(), mesh.nodes[node].1), ln_weight(node) - ln_integral);
            let row = if mesh.forward[stage][node] + rest > -35.0 {
                mesh.arrivals(&self.stages, stage, node)
            } else {
                Vec::new()
            };
            Ok(row
                .into_iter()
                .filter(|point| point.2 + rest > -40.0)
                .map(|point| Pair { earlier: (point.0, point.1), later, weight: (point.2 + rest).exp() })
                .collect::<Vec<_>>())
        };
        Ok((&self.stages[stage], pool::try_each(mesh.nodes.len(), 64, some)?.concat()))
    }

    fn at(&self, t: f64) -> Result<Moments> {
        let (stage, pairs) = self.pairs(t)?;
        let (integral, hazards) = (
            pairs.iter().map(|pair| pair.weight).sum::<f64>(),
            pairs.iter().map(|pair| cumulative(stage, pair.earlier.0, pair.later.0, t)),
        );
        Ok(Moments::from_averages(|f| {
            hazards.clone().zip(&pairs).map(|(hazard, pair)| pair.weight * f(hazard)).sum::<f64>() / integral
        }))
    }

    /// By systematic sampling of each age's rule, with each draw spread over its cell. Ages are drawn apart, which a
    /// band allows.
    fn simulate(&self, ages: &[f64]) -> Result<Vec<Vec<f64>>> {
        let (mut draws, mut stream) =
            (vec![Vec::with_capacity(ages.len()); self.sampling.draws], Stream::new(self.sampling.seed, 0));
        for in_stage in ages
            .chunk_by(|a, b| !self.stages[..self.stages.len() - 1].iter().any(|stage| (*a..*b).contains(&stage.end)))
        {
            let (stage, pairs) = self.pairs(in_stage[0])?;
            let step = pairs.iter().map(|pair| pair.weight).sum::<f64>() / draws.len() as f64;
            let (mut next, mut left) =
                (0, not_nan(pairs.first().map_or(f64::NAN, |pair| pair.weight))? - step * stream.uniform());
            for draw in &mut draws {
                while left < 0.0 && next + 1 < pairs.len() {
                    next += 1;
                    left += pairs[next].weight;
                }
                let [earlier, later] = [pairs[next].earlier, pairs[next].later]
                    .map(|(average, width)| average * (width * (stream.uniform() - 0.5)).exp());
                let later = later.within(stage.range.0.exp(), stage.range.1.exp());
                draw.extend(in_stage.iter().map(|&t| cumulative(stage, earlier.min(later), later, t)));
                left -= step;
            }
        }
        Ok(draws)
    }
}

#[derive(Clone, Copy)]
struct Pair {
    earlier: (f64, f64),
    later: (f64, f64),
    weight: f64,
}

fn cumulative(stage: &Stage, before: f64, average: f64, t: f64) -> f64 {
    before * stage.start + stage.hazard(before, average) * (t - stage.start)
}

/// Halves the panels that are rough, and merges those at the ends that contribute nothing, until none is.
fn refined(stages: &[Stage]) -> Result<Mesh> {
    let limits: Vec<f64> =
        stages.iter().flat_map(|stage| [stage.range.0, stage.range.1]).filter(|y| y.is_finite()).collect();
    let modes = stages.iter().filter(|stage| stage.rate > 0.0).map(|stage| ((stage.shape + 1.0) / stage.rate).ln());
    let (low, high) = modes.chain(limits.iter().copied()).fold((INF, -INF), |ends, y| (ends.0.min(y), ends.1.max(y)));
    let (count, lower_reach) = (((high - low + 4.0) / 0.8).ceil().min(40.0), 28.0 / stages[0].shape.clamp(0.04, 4.0));
    let mut breaks: Vec<f64> =
        (0..=count as u32).map(|i| low - 1.0 + (high - low + 4.0) * f64::from(i) / count).collect();
    breaks.extend(
        [low - 1.0 - lower_reach, low - 1.0 - 0.3 * lower_reach, low - 1.0 - 0.1 * lower_reach, high + 4.0]
            .into_iter()
            .chain(limits),
    );
    breaks.retain(|&y| y >= stages[0].range.0);
    // Merging can undo what halving did, so the work in all is limited too.
    let mut work = 0;
    while breaks.len() <= MOST_PANELS && work <= 4 * MOST_PANELS.pow(2) {
        work += breaks.len().max(20).pow(2);
        breaks.sort_by(f64::total_cmp);
        breaks.dedup();
        let mesh = Mesh::new(stages, &breaks)?;
        let Some(contributions) = mesh.contributions() else { break };
        let matters = |contribution: &(f64, f64)| contribution.0 > 1e-13;
        let kept = contributions.iter().position(matters).unwrap_or(0).saturating_sub(1)
            ..(contributions.iter().rposition(matters).unwrap_or(0) + 2).min(contributions.len());
        let rough: Vec<f64> =
            kept.clone().filter(|&i| contributions[i].1 > 1e-6).map(|i| 0.5 * (breaks[i] + breaks[i + 1])).collect();
        if rough.is_empty() {
            return Ok(mesh);
        }
        // Only a mesh that is nearly right can be trusted to say where there is nothing.
        breaks = [
            if contributions.iter().all(|contribution| contribution.1 < 1e-2) {
                &breaks[kept.start..=kept.end]
            } else {
                &breaks
            },
            &rough,
        ]
        .concat();
    }
    bail!(Convergence, "the posterior did not settle; use fewer knots, or knots that are further apart")
}

impl Survival for PiecewiseExponential {
    /// By backward sampling. An average that lies between the nodes goes on from the node below it.
    fn life(self: Arc<Self>, source: u64) -> Result<Life> {
        let (mesh, last) = (&self.mesh, self.stages.len() - 1);
        let choose = |row: Row, stream: &mut Stream| {
            let top = largest(&Vec::from_iter(row.iter().map(|point| point.2)));
            let weighted = row.iter().map(|point| (point.0, (point.2 - top).exp())).collect();
            if top > -INF { Discrete::weighted(weighted).sample(stream) } else { 0.0 }
        };
        let curves = random::draws(self.sampling.draws, self.sampling.seed, |stream| {
            let nodes = mesh.nodes.iter().zip(&mesh.forward[last]);
            let mut averages =
                vec![choose(nodes.map(|(node, ln)| (node.0.exp(), 0.0, ln + node.1.ln())).collect(), stream)];
            for stage in (1..=last).rev() {
                let later = averages[last - stage];
                let node = mesh.nodes.partition_point(|node| node.0.exp() <= later).max(1) - 1;
                // Two panels share the node at their common end, and only one of them may be in the stage's range.
                let mut rows = [node, node.max(1) - 1].into_iter().map(|node| mesh.arrivals(&self.stages, stage, node));
                let row = rows.find(|row| !row.is_empty()).unwrap_or_default();
                averages.push(choose(row, stream).min(later));
            }
            let (mut ages, mut hazards) = (vec![0.0], vec![0.0]);
            for (stage, average) in self.stages.iter().zip(averages.iter().rev()) {
                ages.push(stage.end);
                hazards.push(average * stage.end);
            }
            let rate = (hazards[last + 1] - hazards[last]) / (ages[last + 1] - ages[last]);
            ages.push(ages[last + 1] + 1e3 / rate.max(1e-290));
            hazards.push(hazards[last + 1] + 1e3);
            Knots::new(ages, false).curve(hazards)
        })?;
        life_of_curves(curves, INF, source)
    }

    fn estimates(self: Arc<Self>, asked: Asked, ages: Vec<f64>) -> Result<Arc<dyn Estimates>> {
        let (link, sampling, same) = (asked.curve(&ages)?, self.sampling, self.clone());
        let (exact, simulate) =
            (Box::new(move |t| Ok(self.at(t)?.on(link))), Box::new(move |ages: &[f64]| same.simulate(ages)));
        Ok(Arc::new(Banded { ages, link, exact, simulate, method: "quadrature", sampling, draws: OnceLock::new() }))
    }

    fn warnings(&self) -> Vec<Warning> {
        self.warnings.clone()
    }
}
