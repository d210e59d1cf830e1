//! Quadrature of a smooth function times a known factor with narrow peaks and any number of oscillations.
//!
//! Panels that span many periods use Levin's collocation method (Levin, 1982), whose cost does not depend on the
//! frequency. The others use the ordinary rule.

use std::array::from_fn;
use std::sync::Arc;

use num_complex::Complex64;

use super::bracket::{Span, bracket_with};
use super::panel::{self, NODES, Panel, Values};
use super::quadrature::{Accuracy, Quadrature};
use super::{INF, interrupt};

/// Radians across a panel beyond which it is left to Levin's method. Far fewer would make its system singular.
const MOST_RADIANS: f64 = 6.0;
/// Panels allowed, for each peak of the factor and once more.
const PANELS_PER_PEAK: usize = 400;

/// The factor at one point. Away from its peaks, `value` = `mean` + Re(`amplitude` e^(i `phase`)) with smooth parts.
#[derive(Clone, Copy)]
pub struct Factor {
    pub value: f64,
    /// Of the size of `value`, but without its zeros.
    pub envelope: f64,
    /// Infinite on a peak, where the parts would cancel.
    pub mean: f64,
    pub amplitude: Complex64,
    /// It must be monotone.
    pub phase: f64,
    /// The derivative of `phase`.
    pub frequency: f64,
}

/// An oscillating factor of an integrand.
///
/// The integrand is divided by it, even beside its zeros, so both must be computed from the very same bits.
#[derive(Clone)]
pub struct Oscillation {
    factor: Arc<dyn Fn(f64) -> Factor + Send + Sync>,
    peaks: Arc<[f64]>,
}

impl Oscillation {
    pub fn new(factor: impl Fn(f64) -> Factor + Send + Sync + 'static, peaks: impl Iterator<Item = f64>) -> Self {
        let mut peaks: Vec<f64> = peaks.filter(|x| x.is_finite()).collect();
        peaks.sort_unstable_by(f64::total_cmp);
        Self { factor: Arc::new(factor), peaks: peaks.into() }
    }

    /// The same in a new variable. `old` gives the old variable with its derivative, and `new` is its inverse.
    pub fn substituted(
        &self,
        old: impl Fn(f64) -> (f64, f64) + Send + Sync + 'static,
        new: impl Fn(f64) -> f64,
    ) -> Self {
        let factor = self.factor.clone();
        let substituted = move |x: f64| {
            let (old, derivative) = old(x);
            let at = factor(old);
            Factor { frequency: at.frequency * derivative, ..at }
        };
        Self::new(substituted, self.peaks.iter().map(|&peak| new(peak)))
    }

    fn is_peak(&self, x: f64) -> bool {
        self.peaks.binary_search_by(|peak| peak.total_cmp(&x)).is_ok()
    }

    fn panel(&self, f: &mut impl FnMut(&[f64], &mut [f64]), ln_scale: f64, start: f64, end: f64) -> Panel {
        let (nodes, mut ln_values) = (panel::nodes(start, end), [0.0; NODES]);
        f(&nodes, &mut ln_values);
        let values = ln_values.map(|value| (value - ln_scale).max(-INF).exp());
        let factors = nodes.map(&*self.factor);
        let separable = factors.iter().all(|at| at.mean < INF && at.value > 0.0 && at.frequency.is_finite());
        if !separable || (factors[NODES - 1].phase - factors[0].phase).abs() <= MOST_RADIANS {
            return Panel::new(start, end, values);
        }
        let smooth: Values = from_fn(|j| values[j] / factors[j].value);
        let mean = Panel::new(start, end, from_fn(|j| smooth[j] * factors[j].mean));
        let amplitude: Complexes = from_fn(|j| smooth[j] * factors[j].amplitude);

        // If p' + i p frequency = amplitude, then p e^(i phase) is an antiderivative of the oscillating part.
        let (half, derivative) = (0.5 * (end - start), panel::differentiation_matrix());
        let system = Lu::new(from_fn(|i| {
            from_fn(|j| Complex64::new(derivative[i][j], if i == j { half * factors[i].frequency } else { 0.0 }))
        }));
        let p = system.solve(amplitude.map(|a| half * a));
        let mut ends = [Complex64::ZERO; NODES];
        (ends[0], ends[NODES - 1]) = (-Complex64::cis(factors[0].phase), Complex64::cis(factors[NODES - 1].phase));

        // The values carry the weights of the product rule, so that sums over the nodes still give expectations.
        let (product, plain) = (system.solve_transposed(ends), panel::weights(-1.0, 1.0));
        let mut whole = Panel::new(start, end, from_fn(|j| mean.values[j] + (product[j] * amplitude[j]).re / plain[j]));
        let error = |z: Complexes| {
            Panel::new(start, end, z.map(|z| z.re)).error + Panel::new(start, end, z.map(|z| z.im)).error
        };
        whole.error = mean.error + error(amplitude) + error(from_fn(|j| p[j] * factors[j].frequency));
        let at_start = (p[0] * ends[0]).re;
        whole.levin = Some(Arc::new(Levin { factor: self.factor.clone(), mean, smooth, p, at_start }));
        whole
    }
}

type Complexes = [Complex64; NODES];

/// What a panel needs for partial integrals, where its values are no polynomial.
pub(super) struct Levin {
    factor: Arc<dyn Fn(f64) -> Factor + Send + Sync>,
    mean: Panel,
    /// The integrand over the factor.
    smooth: Values,
    p: Complexes,
    at_start: f64,
}

impl Levin {
    /// As `Panel::at`.
    pub(super) fn at(&self, x: f64) -> (f64, f64) {
        let (basis, factor) = (panel::lagrange(self.mean.start, self.mean.end, x), (self.factor)(x));
        let p: Complex64 = (0..NODES).map(|j| basis[j] * self.p[j]).sum();
        let smooth: f64 = (0..NODES).map(|j| basis[j] * self.smooth[j]).sum();
        (self.mean.at(x).0 + (p * Complex64::cis(factor.phase)).re + self.at_start, smooth * factor.value)
    }
}

impl std::fmt::Debug for Levin {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.debug_struct("Levin").field("mean", &self.mean).finish_non_exhaustive()
    }
}

/// LU decomposition with partial pivoting.
struct Lu {
    rows: [Complexes; NODES],
    order: [usize; NODES],
}

impl Lu {
    fn new(mut rows: [Complexes; NODES]) -> Self {
        let mut order = from_fn(|i| i);
        for k in 0..NODES {
            let pivot =
                (k..NODES).fold(k, |best, i| if rows[i][k].l1_norm() > rows[best][k].l1_norm() { i } else { best });
            rows.swap(k, pivot);
            order.swap(k, pivot);
            let (above, inverse) = (rows[k], rows[k][k].inv());
            for row in &mut rows[k + 1..] {
                let multiplier = row[k] * inverse;
                row[k] = multiplier;
                (k + 1..NODES).for_each(|j| row[j] -= multiplier * above[j]);
            }
        }
        Self { rows, order }
    }

    fn solve(&self, right: Complexes) -> Complexes {
        let mut x = self.order.map(|i| right[i]);
        for i in 0..NODES {
            x[i] = (0..i).fold(x[i], |rest, j| rest - self.rows[i][j] * x[j]);
        }
        for i in (0..NODES).rev() {
            x[i] = (i + 1..NODES).fold(x[i], |rest, j| rest - self.rows[i][j] * x[j]) / self.rows[i][i];
        }
        x
    }

    fn solve_transposed(&self, mut y: Complexes) -> Complexes {
        for i in 0..NODES {
            y[i] = (0..i).fold(y[i], |rest, j| rest - self.rows[j][i] * y[j]) / self.rows[i][i];
        }
        let mut x = [Complex64::ZERO; NODES];
        for i in (0..NODES).rev() {
            y[i] = (i + 1..NODES).fold(y[i], |rest, j| rest - self.rows[j][i] * y[j]);
            x[self.order[i]] = y[i];
        }
        x
    }
}

impl Quadrature {
    /// As `new`, where exp(f) may have an oscillating factor.
    pub fn oscillatory(
        mut f: impl FnMut(&[f64], &mut [f64]),
        span: &Span,
        accuracy: Accuracy,
        oscillation: Option<&Oscillation>,
    ) -> Self {
        let Some(oscillation) = oscillation else { return Self::new(f, span, accuracy) };
        let mut envelope = |x: &[f64], out: &mut [f64]| {
            f(x, out);
            for (x, out) in x.iter().zip(out) {
                let at = (oscillation.factor)(*x);
                *out += at.envelope.ln() - at.value.ln();
            }
        };
        // A peak is far narrower than the probes around it suggest, so smaller values still matter.
        let found = bracket_with(&mut envelope, span, &oscillation.peaks, |_| 15.0 - accuracy.tolerance.ln());
        let mut quadrature = Self::bracketed(&found);
        let ([first, .., last], false) = (&found.breaks[..], quadrature.error > 0.0) else { return quadrature };
        let peaks = oscillation.peaks.iter().filter(|peak| (first..last).contains(peak));
        let mut breaks: Vec<f64> = found.breaks.iter().chain(peaks).copied().collect();
        breaks.sort_unstable_by(f64::total_cmp);
        breaks.dedup();

        let mut evaluate = |start: f64, end: f64| oscillation.panel(&mut f, found.maximum, start, end);
        let mut panels: Vec<Panel> = breaks.windows(2).map(|ends| evaluate(ends[0], ends[1])).collect();
        // Rounding in the nodes puts a floor under each panel's error.
        let improvable = |panel: &Panel| {
            let noise = f64::EPSILON * (1.0 + panel.start.abs()) / (panel.end - panel.start);
            panel.divisible() && panel.error > noise * panel.integral
        };
        while panels.len() < PANELS_PER_PEAK * (oscillation.peaks.len() + 1) {
            let integral: f64 = panels.iter().map(|panel| panel.integral).sum();
            let slack = accuracy.slack(found.maximum + integral.ln()).exp();
            let allowed =
                integral * (accuracy.tolerance * slack).min(1e-4).max(2.0 * f64::EPSILON * found.maximum.abs());
            let error: f64 = panels.iter().filter(|panel| improvable(panel)).map(|panel| panel.error).sum();
            if error <= allowed.max(0.0) || !error.is_finite() {
                break;
            }
            // There are too many panels to split only the worst one each time.
            let threshold = error / panels.len() as f64;
            for panel in std::mem::take(&mut panels) {
                if !improvable(&panel) || panel.error < 0.5 * threshold {
                    panels.push(panel);
                    continue;
                }
                if interrupt::requested() {
                    return Self { error: 1.0, ..quadrature };
                }
                let fraction = match (oscillation.is_peak(panel.start), oscillation.is_peak(panel.end)) {
                    (true, false) => 0.25,
                    (false, true) => 0.75,
                    _ => 0.5,
                };
                let split = panel.start + fraction * (panel.end - panel.start);
                panels.extend([evaluate(panel.start, split), evaluate(split, panel.end)]);
            }
        }
        let integral: f64 = panels.iter().map(|panel| panel.integral).sum();
        if !(integral > 0.0 && integral < INF) {
            return Self { error: 1.0, ..quadrature };
        }
        quadrature.error = panels.iter().map(|panel| panel.error).sum::<f64>() / integral;
        (quadrature.integral, quadrature.panels) = (integral, panels);
        quadrature.with_tails(&found)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::assert_close;
    use crate::numeric::bracket::InitialGuess;

    #[test]
    fn a_damped_cosine_costs_few_panels_at_any_frequency() {
        for frequency in [0.5_f64, 40.0, 3e3, -1e8] {
            let value = move |x: f64| 1.0 + 0.9 * (frequency * x).cos();
            let factor = move |x: f64| Factor {
                value: value(x),
                envelope: 1.0,
                mean: 1.0,
                amplitude: 0.9.into(),
                phase: frequency * x,
                frequency,
            };
            let (oscillation, span) = (
                Oscillation::new(factor, [].into_iter()),
                Span::new((0.0, INF), InitialGuess { centre: 1.0, width: 1.0 }),
            );
            let found = Quadrature::of_oscillatory(|x| value(x).ln() - x, &span, Accuracy::FULL, Some(&oscillation));
            let rate = Complex64::new(1.0, -frequency);
            let beyond = |x: f64| (-x).exp() + 0.9 * ((-rate * x).exp() / rate).re;
            assert!(found.panels.len() < 60, "{} panels", found.panels.len());
            assert_close(found.ln_integral.exp(), beyond(0.0), 1e-11);
            assert_close(found.at(0.7).0, 1.0 - beyond(0.7) / beyond(0.0), 1e-11);
            assert_close(found.at(0.7).1, (-0.7f64).exp() * value(0.7) / beyond(0.0), 1e-9);
            let mean = (1.0 + 0.9 * rate.powi(-2).re) / beyond(0.0);
            assert_close(found.nodes().map(|(x, weight)| x * weight).sum(), mean, 1e-10);
        }
    }
}
