//! A mixture of normal distributions on standard space, fitted to weighted points as a density to sample from.

use ndarray::Array2;

use super::function::Point;
use crate::error::Result;
use crate::numeric::logs::{logsumexp, softmax};
use crate::numeric::matrix::{distance, dot, symmetric_eigen};
use crate::numeric::pool;
use crate::numeric::random::Stream;

/// Its variance is the same in all directions but a few, so that many inputs need few points to fit it.
#[derive(Clone)]
pub struct Component {
    pub mean: Point,
    variance: f64,
    /// Orthogonal unit vectors, each with its own variance.
    axes: Vec<(Point, f64)>,
    ln_determinant: f64,
}

impl Component {
    fn new(mean: Point, variance: f64, axes: Vec<(Point, f64)>) -> Self {
        let ln_determinant =
            (mean.len() - axes.len()) as f64 * variance.ln() + axes.iter().map(|axis| axis.1.ln()).sum::<f64>();
        Self { mean, variance, axes, ln_determinant }
    }

    pub fn unit(mean: Point) -> Self {
        Self::new(mean, 1.0, Vec::new())
    }

    /// The weights sum to one, and are worth `effective` independent points.
    fn fitted(points: &[(&Point, f64)], effective: f64) -> Self {
        let n = points[0].0.len();
        let mean = Vec::from_iter((0..n).map(|i| points.iter().map(|(point, weight)| weight * point[i]).sum::<f64>()));
        if effective < 10.0 {
            return Self::unit(mean);
        }
        let (mut lower, mut centred) = (vec![0.0; n * n], vec![0.0; n]);
        for (point, weight) in points {
            (0..n).for_each(|i| centred[i] = point[i] - mean[i]);
            for (i, row) in lower.chunks_mut(n).enumerate() {
                let scale = weight * centred[i];
                row[..=i].iter_mut().zip(&centred).for_each(|(sum, x)| *sum += scale * x);
            }
        }
        let pairs = symmetric_eigen(Array2::from_shape_fn((n, n), |(i, j)| lower[i.max(j) * n + i.min(j)]));
        // Between the Marchenko-Pastur limits, a variance differs from 1 by chance alone.
        let noise = (n as f64 / effective).sqrt();
        let usual = 0.6 * (1.0 - noise).max(0.0).powi(2)..=1.1 * (1.0 + noise).powi(2);
        let (bulk, axes): (Vec<_>, Vec<_>) = pairs.into_iter().partition(|pair| usual.contains(&pair.1.max(0.0)));
        let variance = (bulk.iter().map(|pair| pair.1).sum::<f64>() / bulk.len().max(1) as f64).max(1.0);
        let widened = |(axis, own): (Point, f64)| (axis, if own < 1.0 { 1.5 * own.max(1e-12) } else { 1.2 * own });
        Self::new(mean, variance, axes.into_iter().map(widened).collect())
    }

    /// With no variance below 1, which keeps the variance of importance weights finite.
    pub fn defensive(&self) -> Self {
        Self::new(self.mean.clone(), self.variance, self.axes.iter().filter(|axis| axis.1 > 1.0).cloned().collect())
    }

    /// Without the factor that all normal densities share.
    fn ln_density(&self, u: &[f64]) -> f64 {
        let along = |axis: &Point| axis.iter().zip(u).zip(&self.mean).map(|((a, x), mean)| a * (x - mean)).sum::<f64>();
        let own: f64 =
            self.axes.iter().map(|(axis, own)| along(axis).powi(2) * (own.recip() - self.variance.recip())).sum();
        let squares: f64 = u.iter().zip(&self.mean).map(|(x, mean)| (x - mean) * (x - mean)).sum();
        -0.5 * (squares / self.variance + own + self.ln_determinant)
    }

    fn draw(&self, normals: &[f64]) -> Point {
        let sd = self.variance.sqrt();
        let mut u = Vec::from_iter(self.mean.iter().zip(normals).map(|(mean, x)| mean + sd * x));
        for (axis, own) in &self.axes {
            let change = dot(axis, normals) * (own.sqrt() - sd);
            u.iter_mut().zip(axis).for_each(|(x, a)| *x += change * a);
        }
        u
    }
}

#[derive(Clone, Default)]
pub struct Mixture {
    pub parts: Vec<(Component, f64)>,
    ln_weights: Vec<f64>,
}

impl Mixture {
    /// The weights need not sum to one.
    pub fn new(parts: impl IntoIterator<Item = (Component, f64)>) -> Self {
        let mut parts = Vec::from_iter(parts.into_iter().filter(|part| part.1 > 0.0));
        let total: f64 = parts.iter().map(|part| part.1).sum();
        parts.iter_mut().for_each(|part| part.1 /= total);
        Self { ln_weights: parts.iter().map(|part| part.1.ln()).collect(), parts }
    }

    /// Of several mixtures, each with its share.
    pub fn joined<'a>(each: impl IntoIterator<Item = (&'a Self, f64)>) -> Self {
        Self::new(
            each.into_iter()
                .flat_map(|(one, share)| one.parts.iter().map(move |part| (part.0.clone(), share * part.1))),
        )
    }

    /// Of equally weighted points from Markov chains, each of which is worth `worth` of an independent one.
    pub fn of_chains(points: &[Point], worth: f64, most: usize, stream: &mut Stream) -> Result<Self> {
        let count = ((worth * points.len() as f64 / (2 * points[0].len()) as f64) as usize).clamp(1, most);
        // Centres far apart, as k-means++ chooses them.
        let (mut centres, mut gaps) = (Vec::new(), vec![1e9; points.len()]);
        for _ in 0..count {
            let mut left = stream.uniform() * gaps.iter().sum::<f64>();
            let reached = |gap: &f64| {
                left -= gap;
                left <= 0.0
            };
            let centre = &points[gaps.iter().position(reached).unwrap_or(0)];
            gaps.iter_mut().zip(points).for_each(|(gap, point)| *gap = distance(point, centre).powi(2).min(*gap));
            centres.push((Component::unit(centre.clone()), 1.0));
        }
        let weights = vec![1.0 / points.len() as f64; points.len()];
        (0..3).try_fold(Self::new(centres), |mixture, _| mixture.refitted(points, &weights, worth))
    }

    /// One component that spans the centres of these.
    pub fn overall(&self) -> Self {
        let size = self.parts[0].0.mean.len();
        let mean =
            Vec::from_iter((0..size).map(|i| self.parts.iter().map(|part| part.1 * part.0.mean[i]).sum::<f64>()));
        let spread: f64 = self.parts.iter().map(|part| part.1 * distance(&part.0.mean, &mean).powi(2)).sum();
        Self::new([(Component::new(mean, 1.0 + spread / size as f64, Vec::new()), 1.0)])
    }

    /// One component for all the points. The weights sum to one.
    pub fn single(points: &[Point], weights: &[f64]) -> Self {
        let members = Vec::from_iter(points.iter().zip(weights.iter().copied()));
        Self::new([(Component::fitted(&members, dot(weights, weights).recip()), 1.0)])
    }

    /// One step of the EM algorithm. The weights sum to one.
    pub fn refitted(&self, points: &[Point], weights: &[f64], worth: f64) -> Result<Self> {
        let wide = Self::new(self.parts.iter().map(|part| (part.0.defensive(), part.1)));
        let shares = pool::try_each(points.len(), 512, |i| Ok(softmax(&wide.ln_terms(&points[i])).0))?;
        let parts = pool::try_each(self.parts.len(), 1, |k| {
            let members = (0..points.len()).filter(|&i| shares[i][k] > 1e-3);
            let mut own = Vec::from_iter(members.map(|i| (&points[i], weights[i] * shares[i][k])));
            let total: f64 = own.iter().map(|member| member.1).sum();
            own.iter_mut().for_each(|member| member.1 /= total);
            let effective = worth / own.iter().map(|member| member.1 * member.1).sum::<f64>();
            // The mean of few points in many dimensions is worse than the centre that drew them.
            let fitted = || match effective < 0.5 * points[0].len() as f64 && worth == 1.0 {
                true => self.parts[k].0.clone(),
                false => Component::fitted(&own, effective),
            };
            Ok((total > 2e-4).then(|| (fitted(), total)))
        })?;
        Ok(Self::new(parts.into_iter().flatten()))
    }

    /// Each component beside a defensive copy, and none with so small a share that it is lost.
    pub fn guarded(&self) -> Self {
        let least = 0.15 / self.parts.len() as f64;
        Self::new(self.parts.iter().flat_map(|(component, weight)| {
            let (wide, weight) = (component.defensive(), 0.85 * weight + least);
            let narrow = if wide.axes.len() < component.axes.len() { 0.55 } else { 0.0 };
            [(component.clone(), narrow * weight), (wide, (1.0 - narrow) * weight)]
        }))
    }

    fn ln_terms(&self, u: &[f64]) -> Vec<f64> {
        self.parts.iter().zip(&self.ln_weights).map(|(part, ln_weight)| ln_weight + part.0.ln_density(u)).collect()
    }

    /// ln of the standard normal density over this one.
    pub fn ln_importance_weight(&self, u: &[f64]) -> f64 {
        -0.5 * dot(u, u) - logsumexp(&self.ln_terms(u))
    }

    pub fn draw(&self, mut uniform: f64, normals: &[f64]) -> Point {
        let chosen = |part: &&(Component, f64)| {
            uniform -= part.1;
            uniform <= 0.0
        };
        self.parts.iter().find(chosen).unwrap_or(&self.parts[0]).0.draw(normals)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::assert_close;

    #[test]
    fn weights_of_a_fitted_proposal_integrate_the_standard_normal() {
        let mut stream = Stream::new(1, 0);
        let mut normals = || [(); 3].map(|()| stream.normal());
        let points = Vec::from_iter((0..2000).map(|_| normals()).map(|[a, b, c]| vec![0.5 + a + b, a + 0.8 * b, c]));
        let proposal = Mixture::of_chains(&points, 1.0, 2, &mut Stream::new(2, 0)).unwrap().guarded();
        assert!(proposal.parts[0].0.axes.len() >= 2);
        let (count, mut moments) = (100_000, [0.0; 2]);
        for i in 0..count {
            let u = proposal.draw((f64::from(i) + 0.5) / f64::from(count), &normals());
            let weight = proposal.ln_importance_weight(&u).exp() / f64::from(count);
            moments = [moments[0] + weight, moments[1] + weight * dot(&u, &u)];
        }
        assert_close(moments[0], 1.0, 0.02);
        assert_close(moments[1], 3.0, 0.03);
    }
}
