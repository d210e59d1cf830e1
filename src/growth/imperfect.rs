//! Imperfect repair: a Weibull hazard at a virtual age, which each repair sets back (Kijima, 1989).

use std::sync::Arc;

use ndarray::{Array2, arr1, arr2, s};

use super::History;
use crate::distributions::Link;
use crate::error::{Result, bail, finite, positive, require};
use crate::inference::dual::{Dual, Number};
use crate::inference::{Bounds, Computed, Coverage, Estimates, Target};
use crate::model::{Derivatives, Mle, Mode, Model, ModelFit, Parameter, local_maxima};
use crate::numeric::matrix::{cholesky, invert_lower};
use crate::numeric::{INF, interrupt, normal, roots};

/// Where q is in theta, after ln shape and ln scale.
const Q: usize = 2;
/// Log likelihoods that differ by less are the same.
const NOISE: f64 = 1e-6;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kijima {
    /// A repair acts on the wear since the last one: v + q x.
    First,
    /// A repair acts on all the wear: q (v + x).
    Second,
}

/// The times between one system's failures, and the time since its last.
struct Gaps {
    closed: Vec<f64>,
    open: f64,
}

/// Times are in units of the mean time between failures.
struct VirtualAge {
    systems: Vec<Gaps>,
    kind: Kijima,
    unit: f64,
    failures: f64,
    parameters: [Parameter; 3],
    starts: Vec<Vec<f64>>,
}

/// ln(age + gap), and ln of that over the age. Their difference would lose its digits at a great age.
fn logarithms<N: Number>(age: N, gap: f64) -> (N, N) {
    let (v, end) = (age.value(), age.value() + gap);
    let slopes = || [-gap / end / v, gap / end / v * (end.recip() + v.recip())];
    (age.plus(gap).ln(), if v > 0.0 { age.chain((gap / v).ln_1p(), slopes) } else { N::constant(INF) })
}

/// The cumulative hazard over a gap, from `logarithms`, with the first less ln scale.
fn hazard_over<N: Number>(shape: N, ln_end: N, ln_ratio: N) -> N {
    let whole = (shape * ln_end).exp();
    if ln_ratio.value() == INF { whole } else { whole * (shape * ln_ratio).times(-1.0).one_minus_exp() }
}

impl VirtualAge {
    /// Gives `each` the virtual age before every gap, the gap, and whether it ended in a failure. Returns the age now.
    fn follow<N: Number>(&self, system: &Gaps, q: N, mut each: impl FnMut(N, f64, bool)) -> N {
        let mut age = N::constant(0.0);
        for &gap in &system.closed {
            each(age, gap, true);
            age = if self.kind == Kijima::First { age + q.times(gap) } else { q * age.plus(gap) };
        }
        if system.open > 0.0 {
            each(age, system.open, false);
        }
        age.plus(system.open)
    }

    fn evaluate<N: Number>(&self, theta: &[f64]) -> N {
        let [ln_shape, ln_scale, q] = [0, 1, Q].map(|i| N::linear(theta[i], i, 1.0));
        let (shape, mut total) = (ln_shape.exp(), N::constant(0.0));
        for system in &self.systems {
            let (mut logs, mut hazard) = (N::constant(0.0), N::constant(0.0));
            self.follow(system, q, |age, gap, failed| {
                let (ln_end, ln_ratio) = logarithms(age, gap);
                hazard = hazard + hazard_over(shape, ln_end - ln_scale, ln_ratio);
                logs = if failed { logs + (ln_end - ln_scale) } else { logs };
            });
            total = total + (shape.plus(-1.0) * logs - hazard);
        }
        total + (ln_shape - ln_scale).plus(-self.unit.ln()).times(self.failures)
    }

    /// The profile likelihood of q. The scale has a closed form, and the log likelihood is then concave in the shape.
    fn profile(&self, q: f64, guess: f64) -> Profiled {
        let (mut rows, mut logs, n) =
            (Vec::with_capacity(self.failures as usize + self.systems.len()), 0.0, self.failures);
        for system in &self.systems {
            self.follow(system, q, |age, gap, failed| {
                rows.push(logarithms(age, gap));
                logs += if failed { rows[rows.len() - 1].0 } else { 0.0 };
            });
        }
        let top = rows.iter().fold(-INF, |top, row| row.0.max(top));
        let shortfall = n * top - logs;
        if !top.is_finite() || shortfall < 1e-9 * n {
            return Profiled { theta: [guess, 0.0, q], ln_likelihood: if top.is_finite() { INF } else { -INF } };
        }
        let mut last = (guess.exp(), Dual::<1>::constant(0.0));
        let score = |ln_shape: f64| {
            let shape = Dual::<1>::linear(ln_shape.exp(), 0, 1.0);
            let each = rows.iter().map(|row| hazard_over(shape, Dual::constant(row.0 - top), Dual::constant(row.1)));
            let ln_sum = each.fold(Dual::constant(0.0), |sum, hazard| sum + hazard).ln();
            last = (shape.value, ln_sum);
            let slope = shape.value * (ln_sum.gradient[0] + shortfall / n);
            (slope - 1.0, slope + shape.value.powi(2) * ln_sum.hessian[0][0])
        };
        let ln_shape = roots::newton(score, guess, 1.0, 1e-7);
        let (shape, step) = (ln_shape.exp(), ln_shape.exp() - last.0);
        let ln_mean = last.1.value + step * last.1.gradient[0] - n.ln();
        let ln_likelihood = n * (ln_shape - ln_mean - 1.0 - self.unit.ln()) - shape * shortfall - logs;
        Profiled { theta: [ln_shape, top + ln_mean / shape, q], ln_likelihood: ln_likelihood.max(-INF) }
    }

    /// The values of q to scan. The likelihood changes fast near 0 and, after many repairs of the second kind, near 1.
    fn grid(&self) -> Vec<f64> {
        let most = self.parameters[Q].limits.1;
        let small = [1e-8, 1e-6, 1e-5, 1e-4, 1e-3, 3e-3, 0.01, 0.025];
        let mut grid = Vec::from_iter((0..=20).map(|i| f64::from(i) / 20.0).chain(small).map(|q| q * most.min(1.0)));
        grid.extend((1..16).map(|i| most.powf(f64::from(i) / 16.0)).filter(|_| most > 1.0).chain([most]));
        if self.kind == Kijima::Second {
            let repairs = self.systems.iter().map(|system| system.closed.len()).max().unwrap_or(0) as f64;
            let near = (0..).map(|i| 0.025 * 0.4f64.powi(i)).take_while(|distance| distance * repairs > 0.1);
            grid.extend(near.flat_map(|distance| [1.0 - distance, 1.0 + distance]).filter(|q| *q < most));
        }
        grid.sort_by(f64::total_cmp);
        grid.dedup();
        grid
    }

    /// The maximum with q at an end of its range.
    fn mode_at_limit(&self, point: &Profiled) -> Option<Mode> {
        let information = -self.derivatives(&point.theta)?.hessian.slice(s![..Q, ..Q]).to_owned();
        let mut covariance_factor = Array2::zeros((3, Q));
        covariance_factor.slice_mut(s![..Q, ..]).assign(&invert_lower(&cholesky(&information)?).t());
        Some(Mode {
            theta: point.theta.to_vec(),
            ln_likelihood: point.ln_likelihood,
            covariance_factor,
            at_limit: Some(Q),
        })
    }
}

impl Model for VirtualAge {
    fn parameters(&self) -> &[Parameter] {
        &self.parameters
    }

    fn ln_likelihood(&self, theta: &[f64]) -> f64 {
        self.evaluate(theta)
    }

    fn starts(&self) -> Vec<Vec<f64>> {
        self.starts.clone()
    }

    fn derivatives(&self, theta: &[f64]) -> Option<Derivatives> {
        let Dual::<3> { value, gradient, hessian } = self.evaluate(theta);
        Some(Derivatives { value, gradient: arr1(&gradient), hessian: arr2(&hessian) })
    }
}

#[derive(Clone, Copy)]
struct Profiled {
    theta: [f64; 3],
    ln_likelihood: f64,
}

pub struct ImperfectRepair {
    model: Arc<VirtualAge>,
    fit: Arc<ModelFit>,
    /// The grid and the maxima, in order of q.
    scan: Vec<Profiled>,
}

impl ImperfectRepair {
    pub fn new(history: &History, kind: Kijima, most: f64) -> Result<Self> {
        let mut model = Self::model(history, kind, most)?;
        let (mut scan, mut guess) = (Vec::new(), 0.0);
        for q in model.grid() {
            interrupt::check()?;
            let point = model.profile(q, guess);
            guess = if point.ln_likelihood.is_finite() { point.theta[0] } else { guess };
            scan.push(point);
        }
        let (last, height) = (scan.len() - 1, |i: usize| scan.get(i).map_or(-INF, |point| point.ln_likelihood));
        let highest = (0..=last).map(height).fold(-INF, f64::max);
        if highest == INF {
            bail!(
                NoEstimate,
                "every failure can be put at one virtual age, so the shape has no estimate; more failures are needed"
            );
        }
        if (0..=last).all(|i| height(i) >= highest - 1e-9) {
            bail!(
                NoEstimate,
                "the data say nothing of q: no system ran on after a repair, or the shape is 1. Use bt.growth.fit"
            );
        }
        let rises_inwards = || model.derivatives(&scan[last].theta).is_some_and(|found| found.gradient[Q] < 0.0);
        let is_peak =
            |&i: &usize| height(i) > height(i - 1) && height(i) >= height(i + 1) && (i < last || rises_inwards());
        let peaks = Vec::from_iter((1..=last).filter(is_peak).map(|i| scan[i].theta.to_vec()));
        model.starts = peaks;
        let mut modes = local_maxima(&model);
        interrupt::check()?;
        for (end, inner) in [(0, 1), (last, last - 1)] {
            modes.extend((height(end) >= height(inner) - NOISE).then(|| model.mode_at_limit(&scan[end])).flatten());
        }
        modes.sort_by(|a, b| b.ln_likelihood.total_cmp(&a.ln_likelihood));
        if modes.first().is_none_or(|best| best.ln_likelihood < highest - 10.0 * NOISE - 1e-11 * highest.abs()) {
            bail!(
                Convergence,
                "the search for the maximum of the likelihood did not converge; try the other kijima=, or bt.growth.fit"
            );
        }
        scan.extend(
            modes
                .iter()
                .map(|mode| Profiled { theta: [0, 1, Q].map(|i| mode.theta[i]), ln_likelihood: mode.ln_likelihood }),
        );
        scan.sort_by(|a, b| a.theta[Q].total_cmp(&b.theta[Q]));
        model.starts = modes.iter().map(|mode| mode.theta.clone()).collect();
        let (model, best) = (Arc::new(model), modes.remove(0));
        Ok(Self { fit: Arc::new(ModelFit { model: model.clone(), mle: Mle { best, others: modes } }), model, scan })
    }

    fn model(history: &History, kind: Kijima, most: f64) -> Result<VirtualAge> {
        require!(positive("q_max", most)? >= 1e-3 && most <= 1e3, "q_max must lie between 0.001 and 1000, not {most}");
        history.require_no_gaps("a virtual age")?;
        for (i, system) in history.systems.iter().enumerate() {
            if let Some(pair) = system.failures.windows(2).find(|pair| pair[0] == pair[1]) {
                bail!(
                    Data,
                    "system #{i} has two failures at {}, with no running between them; count them as one repair",
                    pair[0]
                );
            }
        }
        let failures = history.failures() as f64;
        if failures < 3.0 {
            bail!(
                NoEstimate,
                "imperfect repair has three parameters, and needs at least 3 failures; use bt.growth.fit"
            );
        }
        let unit = history.systems.iter().map(|system| system.end / failures).sum::<f64>();
        let gaps = |system: &super::System| {
            let before = [0.0].into_iter().chain(system.failures.iter().copied());
            let closed = system.failures.iter().zip(before).map(|(time, before)| (time - before) / unit).collect();
            Gaps { closed, open: (system.end - system.failures.last().unwrap_or(&0.0)) / unit }
        };
        let q = Parameter::new("q", Link::Identity).with_scale(0.5 * most).with_limits((0.0, most));
        let parameters = [Parameter::new("the shape", Link::Log), Parameter::new("the scale", Link::Log), q];
        Ok(VirtualAge {
            systems: history.systems.iter().map(gaps).collect(),
            kind,
            unit,
            failures,
            parameters,
            starts: Vec::new(),
        })
    }

    pub fn ln_likelihood(&self) -> f64 {
        self.fit.mle.best.ln_likelihood
    }

    /// The profile log likelihood at each q.
    pub fn profile(&self, values: &[f64]) -> Vec<f64> {
        values.iter().map(|&q| self.model.profile(q, self.fit.mle.best.theta[0]).ln_likelihood).collect()
    }

    /// Of each system, at the end of its record.
    pub fn virtual_ages(&self) -> Vec<f64> {
        let age = |system| self.model.unit * self.model.follow(system, self.fit.mle.best.theta[Q], |_, _, _| ());
        self.model.systems.iter().map(age).collect()
    }

    /// The shape, the scale or q.
    pub fn parameter(self: &Arc<Self>, index: usize) -> Arc<dyn Estimates> {
        let ln_unit = self.model.unit.ln();
        let target = match index {
            1 => Target::new(Link::Log, move |theta| theta[1] + ln_unit),
            _ => Target::parameter(&*self.model, index.min(Q)),
        };
        let (base, own) = (self.fit.estimates(vec![target], Bounds::LikelihoodRatio, Vec::new()), self.clone());
        let outermost = move |_, end: crate::inference::End| Ok(own.q_bound(normal::quantile(end.p)));
        if index < Q {
            base
        } else {
            Computed::rebounded(base, Bounds::LikelihoodRatio.name(), Coverage::Approximate, outermost)
        }
    }

    /// The outermost q on the side of z whose deviance is z squared, or else the end of its range.
    fn q_bound(&self, z: f64) -> f64 {
        let excess =
            |ln_likelihood: f64| (2.0 * (self.ln_likelihood() - ln_likelihood)).clamp(0.0, 1e12).sqrt() - z.abs();
        let mut inwards = self.scan.clone();
        if z > 0.0 {
            inwards.reverse();
        }
        let inside = inwards.iter().position(|point| excess(point.ln_likelihood) <= 0.0).unwrap_or(0);
        let [outer, inner] =
            [inside.saturating_sub(1), inside].map(|i| (inwards[i].theta[Q], excess(inwards[i].ln_likelihood)));
        if inside == 0 || inner.1 == 0.0 {
            return inner.0;
        }
        let at = |q: f64| excess(self.model.profile(q, inwards[inside].theta[0]).ln_likelihood);
        roots::bracketed(at, outer, inner, 1e-10 * outer.0.max(inner.0))
    }

    /// Of each (system, mission), from the end of that system's record.
    pub fn reliability(&self, asked: impl Iterator<Item = (usize, f64)>) -> Result<Arc<dyn Estimates>> {
        let target = |(system, mission): (usize, f64)| {
            require!(finite("mission", mission)? >= 0.0, "a mission cannot be negative, but is {mission}");
            require!(system < self.model.systems.len(), "there is no system {system}");
            let model = self.model.clone();
            Ok(Target::new(Link::Reliability, move |theta| {
                let age = model.follow(&model.systems[system], theta[Q].max(0.0), |_, _, _| ());
                let ((ln_end, ln_ratio), shape) = (logarithms(age, mission / model.unit), theta[0].exp());
                if mission == 0.0 { -INF } else { shape * (ln_end - theta[1]) + (-shape * ln_ratio).ln_1m_exp() }
            }))
        };
        Ok(self.fit.estimates(asked.map(target).collect::<Result<_>>()?, Bounds::LikelihoodRatio, Vec::new()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::testing::{check_derivatives, close};

    #[test]
    fn derivatives_agree_with_differences_and_vanish_along_the_profile() {
        let history =
            History::new(&[5.0, 8.0, 12.0, 13.0, 7.0, 9.0], &[0, 0, 0, 0, 1, 1], &[None, Some(14.0)]).unwrap();
        for kind in [Kijima::First, Kijima::Second] {
            let model = ImperfectRepair::model(&history, kind, 2.0).unwrap();
            for q in [0.05, 0.6, 1.4] {
                check_derivatives(&model, &[0.6, 0.3, q]);
                let point = model.profile(q, 0.0);
                let found = model.derivatives(&point.theta).unwrap();
                close([found.value, found.gradient[0], found.gradient[1]], [point.ln_likelihood, 0.0, 0.0], 1e-8);
            }
        }
    }
}
