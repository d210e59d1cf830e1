//! A smooth posterior of a few parameters, by the trapezoidal rule on a sheared lattice.
//!
//! It needs a few hundred evaluations, and so suits a likelihood that is costly or is integrated very often. The lattice
//! is laid along the Cholesky factor at the mode, and each of its lines runs on until the density has died away.

use ndarray::{Array2, s};

use super::constrained::Constrained;
use super::optimise::{FOR_VALUE, local};
use super::{Diagnostics, Draws, Mode, Model, newton};
use crate::error::{Result, bail};
use crate::numeric::logs::{largest, logsumexp};
use crate::numeric::matrix::{cholesky, gram};
use crate::numeric::{INF, interrupt};

const MOST_NODES: usize = 400_000;
/// Successive lines are offset by this fraction of a step, so that no projection of the lattice has gaps.
const GOLDEN: f64 = 0.618_033_988_749_894_9;

#[derive(Clone, Copy)]
pub struct Resolution {
    /// In conditional standard deviations.
    pub step: f64,
    /// A line ends where its log weight is this far below the greatest.
    pub depth: f64,
}

/// Evenly spaced values of one parameter, with the log weight of all the nodes that have each.
struct Line {
    start: f64,
    step: f64,
    ln_weights: Vec<f64>,
}

pub struct Lattice {
    pub nodes: Draws,
    /// For each parameter.
    lines: Vec<Vec<Line>>,
    ln_integral: f64,
}

/// A centre, and the lower Cholesky factor of the covariance there.
type Frame = (Vec<f64>, Array2<f64>);
/// Called on the caller's thread as the work goes on.
pub type Progress<'a> = &'a dyn Fn() -> Result<()>;

impl Lattice {
    /// For a density whose spread is everywhere about that of `mode`.
    pub fn around(density: &dyn Model, mode: &Mode, resolution: Resolution) -> Result<Self> {
        let frame = cholesky(&gram(&mode.covariance_factor)).map(|factor| (mode.theta.clone(), factor));
        Self::new(density, frame, resolution, None)
    }

    /// For a hierarchical model, whose first parameter sets the spread of the others. They are centred and scaled afresh
    /// at each of its values.
    pub fn nested(density: &dyn Model, resolution: Resolution, progress: Progress) -> Result<Self> {
        let mut starts = Vec::from_iter(density.starts().into_iter().map(|x| (density.ln_likelihood(&x), x)));
        starts.sort_by(|a, b| b.0.total_cmp(&a.0));
        let frame = starts.iter().find_map(|(_, start)| frame_at_mode(density, start));
        Self::new(density, frame, resolution, Some(progress))
    }

    fn new(
        density: &dyn Model,
        frame: Option<Frame>,
        resolution: Resolution,
        nested: Option<Progress>,
    ) -> Result<Self> {
        interrupt::check()?;
        let Some(frame) = frame else {
            bail!(Convergence, "the posterior has no clear mode to integrate around; give narrower priors")
        };
        let size = frame.0.len();
        let lines = Vec::from_iter((0..size).map(|_| Vec::new()));
        let (points, ln_weights) = (Vec::new(), Vec::new());
        let mut walk = Walk { density, resolution, nested, highest: -INF, points, ln_weights, lines };
        walk.along(0, &frame, 0.0)?;
        if !walk.highest.is_finite() {
            bail!(Convergence, "the posterior could not be integrated; give narrower priors");
        }
        let kept = Vec::from_iter(
            (0..walk.ln_weights.len()).filter(|&i| walk.ln_weights[i] > walk.highest - resolution.depth),
        );
        let points = Array2::from_shape_fn((kept.len(), size), |(i, j)| walk.points[kept[i] * size + j]);
        let ln_weights = Vec::from_iter(kept.iter().map(|&i| walk.ln_weights[i]));
        let (nodes, ln_integral) = Draws::weighted(points, &ln_weights, Diagnostics::Enumeration);
        Ok(Self { nodes, lines: walk.lines, ln_integral })
    }

    /// Close values of one parameter with their probabilities, by cubic interpolation of the log density along each line.
    pub fn marginal(&self, index: usize) -> Vec<(f64, f64)> {
        let lines = &self.lines[index];
        let parts = (40_000 / lines.iter().map(|line| line.ln_weights.len()).sum::<usize>().max(1)).max(4);
        let mut atoms = Vec::new();
        for Line { start, step, ln_weights } in lines {
            let (total, top) = (logsumexp(ln_weights), largest(ln_weights));
            if total < self.ln_integral - 30.0 {
                continue;
            }
            let y = Vec::from_iter(ln_weights.iter().map(|y| (y - top).max(-60.0)));
            let at = |x: f64| {
                let (below, order) = (x as usize, y.len().min(4));
                let first = below.saturating_sub(1).min(y.len() - order);
                let basis = |i: usize| -> f64 {
                    let others = (first..first + order).filter(|&j| j != i);
                    others.map(|j| (x - j as f64) / (i as f64 - j as f64)).product()
                };
                let cubic: f64 = (first..first + order).map(|i| y[i] * basis(i)).sum();
                cubic.min(y[below].max(y[below + 1]) + 0.5).exp()
            };
            let places = (0..(y.len() - 1) * parts).map(|i| (i as f64 + 0.5) / parts as f64);
            let own = Vec::from_iter(places.map(|x| (start + x * step, at(x))));
            let share = (total - self.ln_integral).exp() / own.iter().map(|atom| atom.1).sum::<f64>();
            atoms.extend(own.into_iter().map(|(x, weight)| (x, weight * share)));
        }
        atoms
    }
}

fn frame_at_mode(density: &dyn Model, start: &[f64]) -> Option<Frame> {
    if start.is_empty() {
        return Some((Vec::new(), Array2::zeros((0, 0))));
    }
    let by_newton = newton::maximise(density, start.to_vec(), 0.02);
    let (point, factor) = by_newton
        .and_then(|found| Some((found.point, found.covariance_factor?)))
        .or_else(|| newton::refine_by_differences(density, local(density, start, FOR_VALUE).point.theta))?;
    Some((point.theta, cholesky(&gram(&factor))?))
}

struct Walk<'a> {
    density: &'a dyn Model,
    resolution: Resolution,
    nested: Option<Progress<'a>>,
    highest: f64,
    points: Vec<f64>,
    ln_weights: Vec<f64>,
    lines: Vec<Vec<Line>>,
}

impl Walk<'_> {
    /// Covers the parameters from `level` on. Returns ln of the sum of their nodes' weights, and of the greatest.
    fn along(&mut self, level: usize, frame: &Frame, ln_volume: f64) -> Result<(f64, f64)> {
        if level == frame.0.len() {
            let ln_weight = (self.density.ln_likelihood(&frame.0) + ln_volume).max(-INF);
            self.points.extend(&frame.0);
            self.ln_weights.push(ln_weight);
            self.highest = self.highest.max(ln_weight);
            if self.ln_weights.len() > MOST_NODES {
                bail!(Convergence, "the data leave the posterior too wide to integrate; give priors, or fix the shape");
            }
            return interrupt::check().map(|()| (ln_weight, ln_weight));
        }
        let (sd, nested) = (frame.1[[level, level]], self.nested.filter(|_| level == 0));
        // Unless it is narrow, the marginal of a spread is skewed and ends sharply.
        let step = match nested {
            Some(_) if sd > 0.1 => (self.resolution.step.min(1.0) * sd).min(0.3),
            _ => self.resolution.step * sd,
        };
        let offset = (self.lines[level].len() as f64 * GOLDEN).fract();
        let (mut sides, mut top) = ([Vec::new(), Vec::new()], -INF);
        for (side, direction) in [1.0, -1.0].into_iter().enumerate() {
            let (mut here, mut previous) = (frame.clone(), -INF);
            let mut by = (offset - side as f64) * step;
            loop {
                here.0.iter_mut().zip(frame.1.column(level)).for_each(|(x, slope)| *x += by / sd * slope);
                if let Some(progress) = nested {
                    progress()?;
                    self.recentre(&mut here);
                }
                let (total, greatest) = self.along(level + 1, &here, ln_volume + step.ln())?;
                sides[side].push((total, greatest));
                top = top.max(greatest);
                if sides[side].len() == 1 {
                    // The first point on the way down is judged against the first on the way up.
                    previous = if side == 1 { sides[0][0].1 } else { -INF };
                }
                if greatest <= previous && greatest <= self.highest - self.resolution.depth {
                    break;
                }
                (previous, by) = (greatest, direction * step);
            }
        }
        let ln_weights = Vec::from_iter(sides[1].iter().rev().chain(&sides[0]).map(|point| point.0));
        let (start, total) = (frame.0[level] + (offset - sides[1].len() as f64) * step, logsumexp(&ln_weights));
        self.lines[level].push(Line { start, step, ln_weights });
        Ok((total, top))
    }

    /// Moves the other parameters to their mode, given the first. Where there is none the last frame serves.
    fn recentre(&self, frame: &mut Frame) {
        if let Some((centre, factor)) = frame_at_mode(&Constrained::fixed(self.density, 0, frame.0[0]), &frame.0[1..]) {
            frame.0[1..].copy_from_slice(&centre);
            frame.1.slice_mut(s![1.., 1..]).assign(&factor);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::testing::Formula;
    use crate::numeric::gamma::LogGamma;
    use crate::numeric::logs::Tails;
    use crate::numeric::normal;

    #[test]
    fn a_funnel_has_its_integral_and_its_marginals() {
        let funnel = |x: &[f64]| {
            normal::ln_pdf(x[0]) + normal::ln_pdf(x[1] * (-x[0]).exp()) - x[0] + LogGamma::new(3.0).ln_pdf(x[2])
        };
        let resolution = Resolution { step: 0.8, depth: 12.0 };
        let lattice = Lattice::nested(&Formula::new(funnel, vec![vec![0.1; 3]]), resolution, &|| Ok(())).unwrap();
        assert!(lattice.ln_integral.abs() < 1e-3);
        let below = |index: usize, x: f64| -> f64 {
            lattice.marginal(index).iter().filter(|atom| atom.0 < x).map(|atom| atom.1).sum()
        };
        assert!((below(0, 1.0) - normal::tails(1.0).cdf()).abs() < 1e-3);
        assert!((below(2, LogGamma::new(3.0).quantile(Tails::from_cdf(0.05))) - 0.05).abs() < 1e-3);
    }
}
