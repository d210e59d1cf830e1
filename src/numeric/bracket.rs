//! Bracketing before quadrature: the modes of exp(f), its effective support, and whether its integral is finite.

use super::logs::logaddexp;
use super::{INF, Within};

/// A guess at where a mode is, and how wide. It need not be good.
#[derive(Clone, Copy, Debug)]
pub struct InitialGuess {
    pub centre: f64,
    pub width: f64,
}

impl InitialGuess {
    pub fn usable(self) -> Option<Self> {
        (self.centre.is_finite() && self.width > 0.0 && self.width.is_finite()).then_some(self)
    }

    /// The mode of the product of two normal densities.
    pub fn times(self, other: Self) -> Self {
        let (narrow, wide) = if self.width < other.width { (self, other) } else { (other, self) };
        let ratio = (narrow.width / wide.width).powi(2);
        Self {
            centre: narrow.centre + (wide.centre - narrow.centre) * (ratio / (1.0 + ratio)),
            width: narrow.width / (1.0 + ratio).sqrt(),
        }
    }
}

/// The range of an integral, and what is known of the integrand.
#[derive(Clone, Copy, Debug)]
pub struct Span {
    /// The limits of integration, which may be infinite.
    pub bounds: (f64, f64),
    /// How far the integrand can be trusted. Beyond this a tail is judged by its slope.
    pub limits_of_search: (f64, f64),
    pub guess: InitialGuess,
    /// Other places where there may be a mode.
    pub mode_hints: [f64; 2],
    /// Whether to look all the way out to `limits_of_search`, since a tail may turn upwards again.
    pub check_divergence: bool,
}

impl Span {
    pub fn new(bounds: (f64, f64), guess: InitialGuess) -> Self {
        // Far enough for the tail of a gamma prior of shape 1e-4; near enough that rounding cannot fake a slope.
        let far = 1e6 * guess.width.max(1.0);
        let centre = guess.centre.within(bounds.0, bounds.1);
        Self {
            bounds,
            limits_of_search: (centre - far, centre + far),
            guess,
            mode_hints: [f64::NAN; 2],
            check_divergence: false,
        }
    }

    /// From the modes of two factors of the integrand, which may disagree.
    pub fn of_product(bounds: (f64, f64), first: Option<InitialGuess>, second: Option<InitialGuess>) -> Self {
        match (first.and_then(InitialGuess::usable), second.and_then(InitialGuess::usable)) {
            (Some(a), Some(b)) => {
                let mut span = Self::new(bounds, a.times(b));
                let far =
                    1e3 * ((a.centre - b.centre).abs() + a.width.max(b.width)).min(1e6 * span.guess.width.max(1.0));
                span.limits_of_search = (span.limits_of_search.0 - far, span.limits_of_search.1 + far);
                Self { mode_hints: [a.centre, b.centre], ..span }
            }
            (Some(only), None) | (None, Some(only)) => Self::new(bounds, only),
            (None, None) => Self::new(bounds, InitialGuess { centre: 0.0, width: 1.0 }),
        }
    }

    /// The part of the span within `bounds`.
    pub fn within(self, bounds: (f64, f64)) -> Self {
        let bounds = (self.bounds.0.max(bounds.0), self.bounds.1.min(bounds.1));
        let far = 0.5 * (self.limits_of_search.1 - self.limits_of_search.0);
        Self {
            bounds,
            limits_of_search: (
                self.limits_of_search.0.min(bounds.1 - far),
                self.limits_of_search.1.max(bounds.0 + far),
            ),
            ..self
        }
    }

    /// The guess's centre, or the nearest point to it within the span.
    pub fn centre(&self) -> f64 {
        self.guess.centre.max(self.limits().0).min(self.limits().1)
    }

    fn limits(&self) -> (f64, f64) {
        (self.bounds.0.max(self.limits_of_search.0), self.bounds.1.min(self.limits_of_search.1))
    }
}

pub struct Bracket {
    pub mode: f64,
    /// The maximum of f: -inf where the integral is zero, +inf where the integral diverges.
    pub maximum: f64,
    /// Roughly the distance over which f stays near its maximum.
    pub width: f64,
    /// Ends of panels that cover the effective support, within the limits of the search.
    pub breaks: Vec<f64>,
    /// ln of the integral beyond those limits, extrapolated from the tails' slopes, and ln of its error.
    pub ln_beyond: f64,
    pub ln_beyond_error: f64,
}

type Probe = (f64, f64);

/// A mode is located once f falls by no more than this to the probes beside it.
const RESOLVED: f64 = 8.0;

/// Brackets the effective support of exp(f), ignoring whatever lies `log_range(maximum)` or more below the maximum.
pub fn bracket(f: &mut impl FnMut(&[f64], &mut [f64]), span: &Span, log_range: impl Fn(f64) -> f64) -> Bracket {
    bracket_with(f, span, &[], log_range)
}

/// The same, where f is known to have local maxima at or near `modes`.
pub fn bracket_with(
    f: &mut impl FnMut(&[f64], &mut [f64]),
    span: &Span,
    modes: &[f64],
    log_range: impl Fn(f64) -> f64,
) -> Bracket {
    const OFFSETS: [f64; 13] = [-11.0, -7.5, -5.5, -3.8, -2.5, -1.2, 0.0, 1.2, 2.5, 3.8, 5.5, 7.5, 11.0];
    let mut found = Bracket {
        mode: span.guess.centre,
        maximum: -INF,
        width: span.guess.width,
        breaks: vec![],
        ln_beyond: -INF,
        ln_beyond_error: -INF,
    };
    let limits = span.limits();
    if limits.0 >= limits.1 || (limits.0 + limits.1).is_nan() {
        return found;
    }
    let centre = span.centre();
    let step = span.guess.width.min((limits.1 - limits.0) / 6.0).max(64.0 * f64::EPSILON * centre.abs());
    let mut pending = Vec::with_capacity(32);
    pending.extend(OFFSETS.iter().map(|s| centre + s * step));
    pending.extend(span.mode_hints.iter().filter(|x| (*x - centre).abs() > 5.0 * step));
    pending.extend(modes);
    let (mut probes, mut values) = (Vec::<Probe>::with_capacity(48), Vec::with_capacity(32));
    let mut best = 0;
    for round in 0..120 {
        pending.iter_mut().for_each(|x| *x = x.within(limits.0, limits.1));
        values.resize(pending.len(), 0.0);
        f(&pending, &mut values);
        probes.extend(pending.drain(..).zip(values.iter().map(|y| y.max(-INF))));
        probes.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        probes.dedup_by_key(|probe| probe.0);
        best = (0..probes.len()).fold(0, |best, i| if probes[i].1 > probes[best].1 { i } else { best });
        found.maximum = probes[best].1;
        if found.maximum == INF {
            return found;
        }
        found.mode = if found.maximum > -INF { probes[best].0 } else { centre };
        found.width = gap_around(&probes, best);
        let cutoff = found.maximum - log_range(found.maximum);
        for (end, inner, limit) in ends(&probes, limits) {
            let distance = (end.0 - found.mode).abs().max(found.width).max(step).copysign(limit - inner.0);
            let matters = end.1 + (distance / found.width).abs().ln() >= cutoff || (end.1 > -INF && end.1 >= inner.1);
            if end.0 != limit && (matters || span.check_divergence) {
                let ratio = if matters { 1.5_f64.powi(1 << round.min(3)) } else { 8.0 };
                pending.extend((1..=if matters { 2 } else { 4 }).map(|n| end.0 + distance * (ratio.powi(n) - 1.0)));
            }
        }
        // If f still rises at a limit of the search, the integral diverges; there is nothing to refine_mode.
        let rising_at_limit = ends(&probes, span.limits_of_search)
            .iter()
            .any(|(end, _, limit)| end.0 == *limit && end.1 == found.maximum);
        if !rising_at_limit {
            let is_mode = |&i: &usize| {
                let around = probes[i.saturating_sub(1)].1.max(probes[(i + 1).min(probes.len() - 1)].1);
                probes[i].1 >= around.max(found.maximum - 1e3) && probes[i].1 > -INF
            };
            (0..probes.len()).filter(is_mode).for_each(|i| refine_mode(&probes, i, &mut pending));
        }
        if pending.is_empty() {
            break;
        }
    }
    if found.maximum == -INF || probes.len() < 2 {
        return found;
    }
    for (side, (end, inner, limit)) in ends(&probes, span.limits_of_search).into_iter().enumerate() {
        if end.0 == limit && end.1 > -INF && limit != [span.bounds.0, span.bounds.1][side] {
            let fall = inner.1 - end.1;
            // Level to within the error of the probes counts as divergent.
            // A slice that is vanishingly small under a proper prior may have its mode beyond the limit, and does not.
            if fall < 1e-3 + 1e-12 * end.1.abs() && end.1 > if span.check_divergence { -1e12 } else { -1e6 } {
                found.maximum = INF;
                return found;
            }
            let slope = fall.max(1e-3) / (end.0 - inner.0).abs();
            let third = probes[if side == 0 { 2.min(probes.len() - 1) } else { probes.len().saturating_sub(3) }];
            let change = ((third.1 - inner.1) / (inner.0 - third.0).abs() / slope - 1.0).abs().min(1.0);
            found.ln_beyond = logaddexp(found.ln_beyond, end.1 - slope.ln());
            found.ln_beyond_error = logaddexp(found.ln_beyond_error, end.1 + ((change + 1e-4) / slope).ln());
        }
    }
    found.breaks = breaks(&probes, best, found.maximum - log_range(found.maximum));
    found
}

/// Each outermost probe, the one inside it, and the limit on that side.
fn ends(probes: &[Probe], limits: (f64, f64)) -> [(Probe, Probe, f64); 2] {
    let last = probes.len() - 1;
    [(probes[0], probes[last.min(1)], limits.0), (probes[last], probes[last.saturating_sub(1)], limits.1)]
}

fn gap_around(probes: &[Probe], i: usize) -> f64 {
    0.5 * (probes[(i + 1).min(probes.len() - 1)].0 - probes[i.saturating_sub(1)].0)
}

/// Asks for more probes in each gap beside the mode at probe i that could hide a higher or a narrower one.
fn refine_mode(probes: &[Probe], i: usize, pending: &mut Vec<f64>) {
    let (x, y) = probes[i];
    let side = |j: Option<usize>| j.and_then(|j| probes.get(j)).map(|p| (p.0 - x, y - p.1));
    let (left, right) = (side(i.checked_sub(1)), side(Some(i + 1)));
    let resolved = RESOLVED + 1e-12 * y.abs();
    for (this, other) in [(left, right), (right, left)] {
        let Some((gap, fall)) = this else { continue };
        let (other_gap, other_fall) = other.unwrap_or((0.0, 0.0));
        // Beside a discontinuity the fall never shrinks, so stop once the gap is small against the gentle side.
        let steep = fall > resolved && (other_fall > resolved || gap.abs() > 2.0 * other_gap.abs());
        let hidden = other_fall <= resolved && other_fall * gap.abs() > 4.0 * resolved * other_gap.abs();
        if (steep || hidden) && gap.abs() > 16.0 * f64::EPSILON * x.abs() + 1e-290 {
            pending.extend([0.25, 0.5, 0.75].map(|fraction| x + fraction * gap));
            if fall > 1e3 && other_fall > resolved.min(0.5 * fall) {
                pending.extend([3e-2, 1e-3].map(|fraction| x + fraction * gap));
            }
        }
    }
}

/// Chooses among the probes: each mode, then ever wider panels outwards to the end of the effective support.
fn breaks(probes: &[Probe], best: usize, cutoff: f64) -> Vec<f64> {
    let core = gap_around(probes, best);
    let matters = |i: usize| {
        let spread = || gap_around(probes, i) / core;
        probes[i].1 > cutoff || (spread() > 4.0 && probes[i].1 + spread().ln() > cutoff)
    };
    let first = (0..best).find(|&i| matters(i)).unwrap_or(best).saturating_sub(1);
    let last = ((best..probes.len()).rfind(|&i| matters(i)).unwrap_or(best) + 1).min(probes.len() - 1);
    let mut breaks = Vec::with_capacity(12);
    breaks.push(probes[best].0);
    for (direction, end) in [(-1, first), (1, last)] {
        let (mut i, mut latest) = (best, probes[best]);
        while i != end {
            let before = probes[i];
            i = i.wrapping_add_signed(direction);
            let here = probes[i];
            let chosen = i == end || {
                let next = probes[i.wrapping_add_signed(direction)];
                let from_mode = |p: Probe| (p.0 - probes[best].0).abs();
                let is_mode = here.1 > before.1 && here.1 >= next.1 && here.1 > cutoff;
                let allowed = 10.0 + 4.0 * (probes[best].1 - latest.1);
                is_mode || latest.1 - next.1 > allowed || from_mode(next) > 6.0 * from_mode(latest).max(2.0 * core)
            };
            if chosen {
                breaks.push(here.0);
                latest = here;
            }
        }
    }
    breaks.sort_unstable_by(f64::total_cmp);
    breaks
}
