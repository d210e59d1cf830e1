//! The search for every way to fail.
//!
//! Subset simulation follows the margin down, and so misses a mode whose margin is large at the centre but falls fast.
//! Points scattered far out find such modes by the sign of the margin alone, and FORM then finds their design points.

use super::form::{DesignPoint, FARTHEST, Search, on_axes};
use super::function::{Point, StandardMargin};
use super::mixture::{Component, Mixture};
use super::subset::{Chains, Descent, State, descend, normal_points};
use crate::error::Result;
use crate::numeric::logs::Tails;
use crate::numeric::matrix::{distance, dot, norm};
use crate::numeric::random::Stream;
use crate::numeric::{INF, normal};

const MOST_DESIGN_POINTS: usize = 64;
/// The search for design points ends when so many starts in a row find nothing new.
const MOST_REPEATS: usize = 8;
const MOST_CLUSTERS: usize = 8;

pub struct Exploration {
    pub descent: Descent,
    /// Nearest first.
    pub design_points: Vec<DesignPoint>,
    /// Covers all that was found. It has no parts if nothing was.
    pub mixture: Mixture,
}

pub fn explore(margin: &StandardMargin, budget: usize, stream: &mut Stream) -> Result<Exploration> {
    let descent = descend(margin, (budget / 64).clamp(100, 4000), margin.calls() + budget * 3 / 10, stream)?;
    // Chains that stall at a common level say nothing of how rare failure is.
    let ln_rare = if descent.reached { descent.ln_probability } else { descent.ln_probability.min(-30.0) };
    margin.limit_for(ln_rare);
    let remote = margin.limit.get();
    let hits = scatter(margin, normal::quantile(Tails::from_ln_survival(ln_rare)), (budget / 40).max(50), stream)?;

    margin.limit.set(INF);
    let nearest = descent.last.iter().min_by(|a, b| norm(&a.0).total_cmp(&norm(&b.0))).filter(|_| descent.reached);
    let mut starts = vec![nearest.unwrap_or(&descent.last[0]).0.clone()];
    starts.extend(hits.iter().map(|hit| hit.0.clone()));
    let search = Search { margin, remote, last_call: margin.calls() + budget / 6 };
    let mut design_points = design_points(&search, starts, descent.reached || !hits.is_empty())?;
    if let Some(nearest) = design_points.iter_mut().find(|found| found.converged) {
        let search = Search { last_call: margin.calls() + 6 * (margin.space.size + 12), ..search };
        nearest.tangent = search.refined(&nearest.tangent)?.unwrap_or(nearest.tangent.clone());
    }
    let centres = design_points.iter().map(|found| (Component::unit(found.tangent.point.clone()), 1.0));
    let centres = Mixture::new(centres);

    let mut found = vec![centres];
    if descent.reached {
        let points = Vec::from_iter(descent.last.iter().map(|state| state.0.clone()));
        found.push(Mixture::of_chains(&points, 0.1, MOST_CLUSTERS, stream)?);
    }
    // Chains carry the other hits inwards, which needs no slope to follow.
    let unexplained = Vec::from_iter(hits.into_iter().filter(|hit| !explained(&design_points, &hit.0)));
    if !unexplained.is_empty() {
        margin.limit.set(remote);
        let points = settled(margin, &unexplained, budget / if descent.reached { 25 } else { 12 }, stream)?;
        found.push(Mixture::of_chains(&points, 0.05, MOST_CLUSTERS, stream)?);
    }
    Ok(Exploration { descent, design_points, mixture: Mixture::joined(found.iter().map(|one| (one, 1.0))) })
}

/// Failing points, nearest first: on the axes, and from normal distributions of ever greater sd.
fn scatter(margin: &StandardMargin, index: f64, count: usize, stream: &mut Stream) -> Result<Vec<State>> {
    let (size, limit, widest) = (margin.space.size, margin.limit.get(), (0.5 * index).max(1.2));
    let mut hits = Vec::new();
    let mut add = |points: Vec<Point>| -> Result<usize> {
        let (values, before) = (margin.probe(&points, limit)?, hits.len());
        hits.extend(points.into_iter().zip(values).filter(|state| state.1 <= 0.0));
        Ok(hits.len() - before)
    };
    add(on_axes(size, limit).into_iter().take(count).collect())?;
    for (sd, count) in [(0.7 * widest, count / 3), (widest, count)].into_iter().filter(|pair| pair.0 > 1.0) {
        let mut points = normal_points(stream, count, size, sd);
        points.iter_mut().flatten().for_each(|x| *x = x.clamp(-limit, limit));
        if add(points)? * 10 > count {
            break;
        }
    }
    hits.sort_by(|a, b| norm(&a.0).total_cmp(&norm(&b.0)));
    Ok(hits)
}

fn explained(found: &[DesignPoint], point: &[f64]) -> bool {
    found.iter().any(|one| one.converged && dot(&one.tangent.normal, point) > one.tangent.index - 0.1)
}

fn design_points(search: &Search, mut starts: Vec<Point>, can_fail: bool) -> Result<Vec<DesignPoint>> {
    let (mut found, mut repeats) = (Vec::<DesignPoint>::new(), 0);
    while !starts.is_empty() && repeats < MOST_REPEATS && found.len() < MOST_DESIGN_POINTS {
        // After a start that led to a known point, the next is the one that lies least in any known direction.
        let alignment =
            |start: &Point| found.iter().map(|one| dot(&one.tangent.normal, start) / norm(start)).fold(-INF, f64::max);
        let furthest = (0..starts.len()).min_by(|&a, &b| alignment(&starts[a]).total_cmp(&alignment(&starts[b])));
        let start = starts.remove(if repeats % 2 == 1 { furthest.unwrap_or(0) } else { 0 });
        let last_call = search.last_call.min(search.margin.calls() + 60 * (search.margin.space.size + 3));
        let end = Search { last_call, ..*search }.from(start)?;
        let on_surface = |end: &DesignPoint| (end.tangent.value / end.tangent.slope).abs() < 0.3;
        let end = end.filter(|end| (end.converged || (can_fail && on_surface(end))) && end.tangent.index < FARTHEST);
        repeats += 1;
        let Some(end) = end else { continue };
        match found.iter_mut().find(|known| distance(&known.tangent.point, &end.tangent.point) < 0.7) {
            Some(known) if end.converged && !known.converged => *known = end,
            Some(_) => {}
            None => {
                repeats = if end.converged { 0 } else { repeats };
                found.push(end);
            }
        }
        starts.retain(|start| !explained(&found, start));
    }
    found.sort_by(|a, b| norm(&a.tangent.point).total_cmp(&norm(&b.tangent.point)));
    Ok(found)
}

/// The later points of chains that start from these, and stay in the failure region.
fn settled(margin: &StandardMargin, hits: &[State], budget: usize, stream: &mut Stream) -> Result<Vec<Point>> {
    let count = (budget / 120).max(2);
    let states = (0..count).map(|i| hits[i % hits.len()].clone()).collect();
    let (mut chains, mut points, steps) =
        (Chains { states, level: 0.0, step: 0.4 }, Vec::new(), (budget / count).max(3));
    for step in 0..steps {
        chains.advance(stream, |points| margin.probe(points, margin.limit.get()))?;
        if 3 * step >= 2 * (steps - 1) {
            points.extend(chains.states.iter().map(|state| state.0.clone()));
        }
    }
    Ok(points)
}
