//! Imperfect repair: a Weibull hazard at a virtual age, which each repair sets back (Kijima, 1989).

use std::sync::Arc;

use ndarray::{Array1, Array2, arr1, arr2, s};

use super::History;
use crate::distributions::Link;
use crate::error::{Result, bail, finite, positive, require};
use crate::inference::dual::{Dual, Number};
use crate::inference::{Bounds, Computed, Coverage, End, Estimates, Target};
use crate::model::profile::equivalent_root;
use crate::model::{Canonical, Derivatives, Estimand, Mle, Mode, Model, ModelFit, Parameter, local_maxima};
use crate::numeric::matrix::{cholesky, invert_lower};
use crate::numeric::{INF, interrupt, normal, roots};

/// Where q is in theta, after ln shape and ln scale.
const Q: usize = 2;
/// Log likelihoods that differ by less are the same.
const NOISE: f64 = 1e-6;
/// The most that r* may move a root. It has poles where the likelihood is flat in q.
const MOST_CORRECTION: f64 = 2.0;

type Function = Arc<dyn Fn(&[f64]) -> f64 + Send + Sync>;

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
    fn repaired<N: Number>(&self, age: N, gap: f64, q: N) -> N {
        if self.kind == Kijima::First { age + q.times(gap) } else { q * age.plus(gap) }
    }

    /// Gives `each` the virtual age before every gap, the gap, and whether it ended in a failure. Returns the age now.
    fn follow<N: Number>(&self, system: &Gaps, q: N, mut each: impl FnMut(N, f64, bool)) -> N {
        let mut age = N::constant(0.0);
        for &gap in &system.closed {
            each(age, gap, true);
            age = self.repaired(age, gap, q);
        }
        if system.open > 0.0 {
            each(age, system.open, false);
        }
        age.plus(system.open)
    }

    fn evaluate<N: Number>(&self, systems: &[Gaps], theta: &[f64]) -> N {
        let [ln_shape, ln_scale, q] = [0, 1, Q].map(|i| N::linear(theta[i], i, 1.0));
        let (shape, mut total) = (ln_shape.exp(), N::constant(0.0));
        for system in systems {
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

    /// The gaps that have, under the parameters `to`, the cumulative hazards that those seen have under `from`.
    fn moved_gaps(&self, from: &[f64], to: &[f64]) -> Vec<Gaps> {
        let (shape, new_shape) = (from[0].exp(), to[0].exp());
        let moved = |system: &Gaps| {
            let (mut gaps, mut new_age) = (Gaps { closed: Vec::new(), open: 0.0 }, 0.0_f64);
            self.follow(system, from[Q], |age, gap, failed| {
                let (ln_end, ln_ratio) = logarithms(age, gap);
                let ln_hazard = shape * (ln_end - from[1]) + (-shape * ln_ratio).ln_1m_exp();
                let ratio = (ln_hazard - new_shape * (new_age.ln() - to[1])).exp();
                let new_gap = if ratio < INF {
                    new_age * (ratio.ln_1p() / new_shape).exp_m1()
                } else {
                    (to[1] + ln_hazard / new_shape).exp() - new_age
                };
                if failed {
                    gaps.closed.push(new_gap);
                    new_age = self.repaired(new_age, new_gap, to[Q]);
                } else {
                    gaps.open = new_gap;
                }
            });
            gaps
        };
        self.systems.iter().map(moved).collect()
    }

    /// The canonical parameter of Fraser, Reid and Wu (1999), for the first `free` parameters: the change in the log
    /// likelihood as each of them moves the gaps.
    fn tangent(&self, best: [f64; 3], free: usize) -> Vec<Canonical<'_>> {
        let both_ways = |i: usize| {
            [1e-4, -1e-4].map(|step| {
                let mut theta = best;
                theta[i] += if i == Q { step * best[Q] } else { step };
                self.moved_gaps(&best, &theta)
            })
        };
        let samples = Vec::from_iter((0..free).map(both_ways));
        let phi = move |own: &[f64]| {
            let theta = [own[0], own[1], own.get(Q).copied().unwrap_or(best[Q])];
            // With q at an end of its range a constrained maximum is not regular.
            let is_regular = free <= Q || (0.0 < theta[Q] && theta[Q] < self.parameters[Q].limits.1);
            let change =
                |[up, down]: &[Vec<Gaps>; 2]| self.evaluate::<f64>(up, &theta) - self.evaluate::<f64>(down, &theta);
            Array1::from_iter(samples.iter().map(|pair| if is_regular { change(pair) } else { f64::NAN }))
        };
        vec![Canonical { block: 0..free, phi: Box::new(phi) }]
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
        self.evaluate(&self.systems, theta)
    }

    fn starts(&self) -> Vec<Vec<f64>> {
        self.starts.clone()
    }

    fn derivatives(&self, theta: &[f64]) -> Option<Derivatives> {
        let Dual::<3> { value, gradient, hessian } = self.evaluate(&self.systems, theta);
        Some(Derivatives { value, gradient: arr1(&gradient), hessian: arr2(&hessian) })
    }

    fn canonical(&self, best: &[f64]) -> Option<Vec<Canonical<'_>>> {
        Some(self.tangent([best[0], best[1], best[Q]], 3))
    }
}

/// The model with q held at its estimate, which is regular even where that is an end of its range.
struct GivenQ<'a> {
    model: &'a VirtualAge,
    best: [f64; 3],
}

impl GivenQ<'_> {
    fn expand(&self, theta: &[f64]) -> [f64; 3] {
        [theta[0], theta[1], self.best[Q]]
    }

    fn mle(&self) -> Option<Mle> {
        let theta = self.best[..Q].to_vec();
        let Derivatives { value, hessian, .. } = self.derivatives(&theta)?;
        let covariance_factor = invert_lower(&cholesky(&-hessian)?).reversed_axes();
        Some(Mode { theta, ln_likelihood: value, covariance_factor, at_limit: None }.into())
    }
}

impl Model for GivenQ<'_> {
    fn parameters(&self) -> &[Parameter] {
        &self.model.parameters[..Q]
    }

    fn ln_likelihood(&self, theta: &[f64]) -> f64 {
        self.model.ln_likelihood(&self.expand(theta))
    }

    fn starts(&self) -> Vec<Vec<f64>> {
        vec![self.best[..Q].to_vec()]
    }

    fn derivatives(&self, theta: &[f64]) -> Option<Derivatives> {
        let Derivatives { value, gradient, hessian } = self.model.derivatives(&self.expand(theta))?;
        let (gradient, hessian) = (gradient.slice(s![..Q]).to_owned(), hessian.slice(s![..Q, ..Q]).to_owned());
        Some(Derivatives { value, gradient, hessian })
    }

    fn canonical(&self, _best: &[f64]) -> Option<Vec<Canonical<'_>>> {
        Some(self.model.tangent(self.best, Q))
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
    /// Whether likelihood-ratio bounds are widened wherever the modified root asks for that.
    widened: bool,
}

impl ImperfectRepair {
    pub fn new(history: &History, kind: Kijima, most: f64, widened: bool) -> Result<Self> {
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
        let fit = Arc::new(ModelFit { model: model.clone(), mle: Mle { best, others: modes } });
        Ok(Self { fit, widened: widened && Canonical::is_needed(model.failures, 3), model, scan })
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
        let base = self.fit.estimates(vec![target], Bounds::LikelihoodRatio, Vec::new());
        let (own, plain) = (self.clone(), base.clone());
        self.with_bounds(base, move |i, end| {
            let root = own.root(Estimand::Parameter(index.min(Q)), normal::quantile(end.p));
            if index < Q { plain.bound(i, normal::tails(root)) } else { Ok(own.q_bound(root)) }
        })
    }

    fn with_bounds(
        &self,
        base: Arc<dyn Estimates>,
        bound: impl Fn(usize, End) -> Result<f64> + Send + Sync + 'static,
    ) -> Arc<dyn Estimates> {
        let method = if self.widened { "widened likelihood ratio" } else { Bounds::LikelihoodRatio.name() };
        Computed::rebounded(base, method, Coverage::Approximate, bound)
    }

    /// The signed root at which to take a bound: the furthest of z, and of those at which r* is z with q free and with q
    /// held. r* knows only one peak of the likelihood, so it may widen a bound but never narrow it.
    fn root(&self, estimand: Estimand, z: f64) -> f64 {
        if !self.widened || z == 0.0 {
            return z;
        }
        let given = GivenQ { model: &self.model, best: [0, 1, Q].map(|i| self.fit.mle.best.theta[i]) };
        let function = |theta: &[f64]| estimand.evaluate(&given.expand(theta));
        let reduced = match estimand {
            Estimand::Parameter(index) => (index < Q).then_some(Estimand::Parameter(index)),
            _ => Some(Estimand::Any(&function)),
        };
        let held = reduced.zip(given.mle()).map_or(z, |(reduced, mle)| equivalent_root(&given, &mle, reduced, z));
        let free = equivalent_root(&*self.model, &self.fit.mle, estimand, z);
        let further = |root: f64| ((root - z) * z.signum()).max(0.0);
        z + z.signum() * further(held).max(further(free)).min(MOST_CORRECTION)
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
    pub fn reliability(self: &Arc<Self>, asked: impl Iterator<Item = (usize, f64)>) -> Result<Arc<dyn Estimates>> {
        let function = |(system, mission): (usize, f64)| -> Result<Function> {
            require!(finite("mission", mission)? >= 0.0, "a mission cannot be negative, but is {mission}");
            require!(system < self.model.systems.len(), "there is no system {system}");
            let model = self.model.clone();
            Ok(Arc::new(move |theta| {
                let age = model.follow(&model.systems[system], theta[Q].max(0.0), |_, _, _| ());
                let ((ln_end, ln_ratio), shape) = (logarithms(age, mission / model.unit), theta[0].exp());
                if mission == 0.0 { -INF } else { shape * (ln_end - theta[1]) + (-shape * ln_ratio).ln_1m_exp() }
            }))
        };
        let functions: Vec<Function> = asked.map(function).collect::<Result<_>>()?;
        let target = |function: Function| Target::new(Link::Reliability, move |theta| function(theta));
        let base =
            self.fit.estimates(functions.iter().cloned().map(target).collect(), Bounds::LikelihoodRatio, Vec::new());
        let (own, plain) = (self.clone(), base.clone());
        Ok(self.with_bounds(base, move |i, end| {
            let root = own.root(Estimand::Any(&*functions[i]), normal::quantile(Link::Reliability.orient(end.p)));
            plain.bound(i, Link::Reliability.orient(normal::tails(root)))
        }))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::testing::{check_derivatives, close};

    #[test]
    fn gaps_move_with_the_scale_and_stay_where_nothing_changes() {
        let history = History::new(&[5.0, 8.0, 12.0], &[0; 3], &[Some(14.0)]).unwrap();
        let model = ImperfectRepair::model(&history, Kijima::Second, 1.0).unwrap();
        let all = |gaps: &Gaps, by: f64| [gaps.closed[0], gaps.closed[1], gaps.closed[2], gaps.open].map(|x| x * by);
        for (q, by) in [(0.0, 1.0_f64), (0.4, 1.0), (0.4, 3.0)] {
            let moved = model.moved_gaps(&[0.6, 0.3, q], &[0.6, 0.3 + by.ln(), q]);
            close(all(&moved[0], 1.0), all(&model.systems[0], by), 1e-12);
        }
    }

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
