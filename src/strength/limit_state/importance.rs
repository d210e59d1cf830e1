//! Adaptive importance sampling of the failure region. Only the last sample, from a fixed density, gives the estimate.

use super::explore::{Exploration, explore};
use super::form::{DesignPoint, Tangent};
use super::function::{Point, StandardMargin};
use super::mixture::{Component, Mixture};
use super::proposal::Proposal;
use crate::error::{Result, bail};
use crate::numeric::logs::{Tails, logsumexp, softmax};
use crate::numeric::matrix::{dot, norm};
use crate::numeric::random::{Stream, derived};
use crate::numeric::{INF, normal, pool, sobol};

/// Independent scramblings of the last sample, whose scatter gives the standard error.
const REPLICATES: usize = 20;
/// The share of the last sample that lies between the centre and failure, for the distribution of the margin.
const BRIDGE: f64 = 0.25;
/// With a greater relative standard error, that error itself cannot be trusted.
const MOST_ERROR: f64 = 0.25;

/// Turns the ln weights of failing points into those under another density, which the proposal is then fitted to.
pub type Retarget<'a> = &'a dyn Fn(&[Point], &[f64]) -> Result<Vec<f64>>;

#[derive(Default)]
pub struct Sample {
    pub points: Vec<Point>,
    pub values: Vec<f64>,
    /// They sum to the probability of any event.
    pub ln_weights: Vec<f64>,
}

impl Sample {
    fn draw(margin: &StandardMargin, proposal: &Mixture, count: usize, seed: u64) -> Result<Self> {
        let columns = sobol::columns(margin.space.size + 1, count, seed);
        let drawn = pool::try_each(count, 256, |i| {
            let normals =
                Vec::from_iter(columns[1..].iter().map(|column| normal::quantile(Tails::from_cdf(column[i]))));
            let point = proposal.draw(columns[0][i], &normals);
            let ln_weight = proposal.ln_importance_weight(&point) - (count as f64).ln();
            Ok((point, ln_weight))
        })?;
        let (points, ln_weights): (Vec<_>, _) = drawn.into_iter().unzip();
        Ok(Self { values: margin.at(&points)?, points, ln_weights })
    }

    /// The failing points, and their ln weights.
    pub fn failures(&self) -> (Vec<Point>, Vec<f64>) {
        let failing = (0..self.points.len()).filter(|&i| self.values[i] <= 0.0);
        failing.map(|i| (self.points[i].clone(), self.ln_weights[i])).unzip()
    }

    fn ln_probability(&self) -> f64 {
        let failing = self.ln_weights.iter().zip(&self.values).filter(|pair| *pair.1 <= 0.0);
        logsumexp(&Vec::from_iter(failing.map(|pair| *pair.0)))
    }
}

pub struct Integral {
    /// Of the rare event; -inf if it was never seen.
    pub ln_probability: f64,
    /// The standard error or, if the event was never seen, a rough upper bound on its probability.
    pub ln_error: f64,
    pub sample: Sample,
    pub design_point: Option<Tangent>,
    /// Whether the margin equals the design point's tangent throughout, and so is normal.
    pub linear: bool,
}

pub fn integrate(margin: &StandardMargin, budget: usize, seed: u64, retarget: Option<Retarget>) -> Result<Integral> {
    let (last_call, mut stream) = (margin.calls() + budget, Stream::new(seed, 0));
    let Exploration { descent, design_points, mixture } = explore(margin, budget, &mut stream)?;
    let design_point = design_points.iter().find(|found| found.converged).map(|found| found.tangent.clone());
    if mixture.parts.is_empty() {
        let (ln_error, sample) = (descent.ln_probability, Sample::default());
        return Ok(Integral { ln_probability: -INF, ln_error, sample, design_point, linear: false });
    }
    let first_order = |found: &DesignPoint| normal::ln_survival(norm(&found.tangent.point));
    let rough = if descent.reached { descent.ln_probability } else { design_points.first().map_or(-30.0, first_order) };
    let limit_for = |ln_probability: f64| {
        margin.limit_for(if retarget.is_some() { ln_probability.min(-35.0) } else { ln_probability })
    };
    limit_for(rough);

    let rounds = if retarget.is_some() { 6 } else { 5 };
    let count = (last_call.saturating_sub(margin.calls()) * 2 / 5 / rounds).max(20);
    let mut adapted = Proposal::new(mixture);
    for round in 0..rounds {
        let sample = Sample::draw(margin, &adapted.density(), count, derived(seed, round as u64 + 1))?;
        let (failures, ln_weights) = sample.failures();
        if failures.is_empty() {
            continue;
        }
        let target = retarget.map_or(Ok(ln_weights.clone()), |retarget| retarget(&failures, &ln_weights))?;
        let weights = softmax(&target).0;
        if dot(&weights, &weights) < 0.1 {
            limit_for(sample.ln_probability());
        }
        adapted.update(failures, &ln_weights, &weights)?;
    }

    let bridge = bridge(&adapted.detailed, &descent.levels, &mut stream)?;
    let proposal = Mixture::joined([(&adapted.density(), 1.0 - BRIDGE), (&bridge, BRIDGE)]);
    let count = (last_call.saturating_sub(margin.calls()) / REPLICATES).max(4);
    let (mut sample, mut estimates) = (Sample::default(), Vec::new());
    for replicate in 0..REPLICATES {
        let one = Sample::draw(margin, &proposal, count, derived(seed, 100 + replicate as u64))?;
        estimates.push(one.ln_probability());
        sample.points.extend(one.points);
        sample.values.extend(one.values);
        sample.ln_weights.extend(one.ln_weights.iter().map(|ln_weight| ln_weight - (REPLICATES as f64).ln()));
    }
    let (ln_probability, n) = (sample.ln_probability(), REPLICATES as f64);
    let squares: f64 = estimates.iter().map(|one| (one - ln_probability).exp_m1().powi(2)).sum();
    let error = (squares / (n * (n - 1.0))).sqrt();
    if ln_probability == -INF || error > MOST_ERROR || (descent.reached && rough > ln_probability + 6.0) {
        bail!(
            Convergence,
            "importance sampling did not settle on the failure region; raise max_calls=, or give the inputs that \
             matter least as numbers"
        );
    }
    let mut found = Integral {
        ln_probability: ln_probability.min(0.0),
        ln_error: ln_probability + error.ln(),
        sample,
        design_point,
        linear: false,
    };
    found.use_plane(margin);
    Ok(found)
}

impl Integral {
    /// Where the design point's plane divides all the points as the margin does, its probability has no sampling error.
    fn use_plane(&mut self, margin: &StandardMargin) {
        let Some(plane) = &self.design_point else { return };
        let unlimited = |point: &Point| {
            let (scores, size) = (margin.space.scores(point), margin.space.varying.len());
            scores.iter().chain(&point[size..]).all(|z| z.abs() < margin.limit.get())
        };
        let pairs = self.sample.points.iter().zip(&self.sample.values).filter(|pair| unlimited(pair.0));
        let pairs =
            Vec::from_iter(pairs.map(|(point, value)| (plane.index - dot(&plane.normal, point), value / plane.slope)));
        let failures = pairs.iter().filter(|pair| pair.1 <= 0.0).count();
        if failures > 200 && pairs.iter().all(|(flat, true_)| flat.abs() < 1e-4 || (*flat <= 0.0) == (*true_ <= 0.0)) {
            self.linear = pairs.iter().all(|(flat, true_)| (flat - true_).abs() < 1e-5);
            self.ln_probability = normal::ln_survival(plane.index);
            // One point on the wrong side could have gone unseen.
            self.ln_error = if self.linear { -INF } else { self.ln_probability - (failures as f64).ln() };
        }
    }
}

/// Covers the centre, each level of subset simulation, and the way from the centre to the heaviest components.
fn bridge(mixture: &Mixture, levels: &[Vec<Point>], stream: &mut Stream) -> Result<Mixture> {
    let centre = Mixture::new([(Component::unit(vec![0.0; mixture.parts[0].0.mean.len()]), 1.0)]);
    let mut by_level = Vec::new();
    for level in &levels[..levels.len().saturating_sub(1)] {
        by_level
            .extend(Mixture::of_chains(level, 0.3, 2, stream)?.parts.iter().map(|part| (part.0.defensive(), part.1)));
    }
    let mut heaviest = Vec::from_iter(&mixture.parts);
    heaviest.sort_by(|a, b| b.1.total_cmp(&a.1));
    let on_the_way = heaviest.into_iter().take(8).flat_map(|(component, weight)| {
        let steps = (norm(&component.mean) / 1.3).ceil().max(2.0);
        let at = move |i: usize| component.mean.iter().map(|x| x * i as f64 / steps).collect();
        (1..steps as usize).map(move |i| (Component::unit(at(i)), *weight))
    });
    Ok(Mixture::joined([(&centre, 0.25), (&Mixture::new(by_level), 0.35), (&Mixture::new(on_the_way), 0.4)]))
}
