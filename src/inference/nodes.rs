//! Estimates straight from a grid's nodes, for when there are very many to make and five digits will do.

use super::Loss;
use crate::distributions::Link;
use crate::model::quadrature::{Grid, GridEstimand, SliceEstimand};
use crate::numeric::logs::largest;
use crate::numeric::{panel, vector};

/// A grid as weighted points.
pub struct Nodes {
    /// For each slice, u and the end of its stretch of `v`.
    slices: Vec<(f64, usize)>,
    v: Vec<f64>,
    weights: Vec<f64>,
}

impl Nodes {
    pub fn of(grid: &Grid) -> Self {
        let room = grid.quadratures.iter().map(|quadrature| quadrature.1.panels.len() * panel::NODES).sum();
        let mut nodes = Self { slices: Vec::new(), v: Vec::with_capacity(room), weights: Vec::with_capacity(room) };
        let mut across = grid.outer.iter().flat_map(|outer| outer.nodes());
        for (u, quadrature) in &grid.quadratures {
            let share = across.next().map_or_else(|| (quadrature.ln_integral - grid.ln_integral).exp(), |node| node.1)
                / quadrature.integral;
            for p in quadrature.panels.iter().filter(|_| share > 0.0) {
                nodes.v.extend(panel::nodes(p.start, p.end));
                nodes.weights.extend(
                    panel::weights(p.start, p.end).iter().zip(p.values).map(|(weight, value)| share * weight * value),
                );
            }
            nodes.slices.push((*u, nodes.v.len()));
        }
        nodes
    }

    /// Each as (u, v, weight).
    pub fn points(&self) -> impl Iterator<Item = (f64, f64, f64)> {
        let u = |i: usize| self.slices[self.slices.partition_point(|slice| slice.1 <= i)].0;
        (0..self.v.len()).map(move |i| (u(i), self.v[i], self.weights[i]))
    }

    /// The best figure under a squared or an exponential loss. None for other losses and, if `checked`, where the
    /// faintest nodes count for so much that mass beyond them could matter. It cannot see that an integral diverges.
    pub fn estimate(&self, link: Link, grid_estimand: &GridEstimand, loss: Loss, checked: bool) -> Option<f64> {
        let (f1, f2) = match loss {
            Loss::Power { power: 2.0 } => (0.0, 0.0),
            Loss::Linex { asymmetry } => (0.0, asymmetry),
            Loss::HigginsTsokos { f1, f2 } => (f1, f2),
            _ => return None,
        };
        let x = self.values(link, grid_estimand);
        let mean_of = |values: &[f64]| {
            let (mut all, mut faint, mut size) = (0.0, 0.0, 0.0);
            for (value, weight) in values.iter().zip(&self.weights) {
                all += weight * value;
                size += weight * value.abs();
                faint += if *weight < 1e-7 { weight * value.abs() } else { 0.0 };
            }
            (all.is_finite() && (!checked || faint <= 2e-4 * size)).then_some(all)
        };
        let mean = mean_of(&x)?;
        let cumulant = |f: f64| {
            if f == 0.0 {
                return Some(0.0);
            }
            let mut tilts: Vec<f64> = x.iter().map(|x| f * (x - mean)).collect();
            let top = largest(&tilts);
            tilts.iter_mut().for_each(|tilt| *tilt -= top);
            vector::exp(&mut tilts);
            Some(top + (mean_of(&tilts)? / self.weights.iter().sum::<f64>()).ln())
        };
        Some(if f1 + f2 == 0.0 { mean } else { mean + (cumulant(f1)? - cumulant(-f2)?) / (f1 + f2) })
    }

    fn values(&self, link: Link, grid_estimand: &GridEstimand) -> Vec<f64> {
        let (mut x, mut start) = (self.v.clone(), 0);
        for &(u, end) in &self.slices {
            match grid_estimand.along(u) {
                SliceEstimand::Affine { offset, slope } => {
                    x[start..end].iter_mut().for_each(|v| *v = offset + slope * *v)
                }
                slice_estimand => x[start..end].iter_mut().for_each(|v| *v = slice_estimand.evaluate(*v)),
            }
            start = end;
        }
        match link {
            Link::Identity => {}
            Link::Log => vector::exp(&mut x),
            Link::Reliability => {
                vector::exp(&mut x);
                x.iter_mut().for_each(|h| *h = -*h);
                vector::exp(&mut x);
            }
            Link::Unreliability => x.iter_mut().for_each(|c| *c = link.value(*c)),
        }
        x
    }
}
