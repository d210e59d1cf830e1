//! The sum of independent lives from one distribution, as of a unit and its cold standby spares.
//!
//! Each partial sum is tabulated as ln H against the logarithm of its excess over its least value, by polynomials on
//! adaptive panels. The convolution integrals have only positive terms, so small probabilities keep their digits.

use super::{Distribution, SharedDistribution};
use crate::error::{Result, bail, require};
use crate::numeric::bracket::{InitialGuess, Span};
use crate::numeric::logs::{Tails, logaddexp, logdiffexp};
use crate::numeric::panel::{self, Panel};
use crate::numeric::quadrature::{Accuracy, Quadrature};
use crate::numeric::random::Stream;
use crate::numeric::{INF, pool, roots};

/// The range of ln H that is tabulated. Beyond it the table goes on as a straight line.
const RANGE: (f64, f64) = (-230.0, 5.5);
const MOST_PANELS: usize = 200;
const MOST_TERMS: usize = 1000;

struct Table {
    tolerance: f64,
    panels: Vec<Panel>,
    /// The slope of each panel's polynomial, at its nodes.
    slopes: Vec<[f64; panel::NODES]>,
}

impl Table {
    /// From ln H as a function of the log excess. `middle` is where that is about 0.
    fn new(f: impl Fn(f64) -> f64 + Sync, middle: f64, width: f64, tolerance: f64) -> Result<Self> {
        let at = |level: f64| roots::rising(|y| f(y) - level, middle, width, (-690.0, 690.0), 1e-3 * width);
        let mut ends = Vec::from_iter([RANGE.0, -30.0, -5.0, 1.0, RANGE.1].map(|level| at(level).clamp(-690.0, 690.0)));
        ends.dedup();
        let (mut open, mut panels) = (Vec::from_iter(ends.windows(2).map(|ends| (ends[0], ends[1]))), Vec::new());
        while !open.is_empty() {
            let new = pool::try_each(open.len(), 1, |i| {
                Ok(Panel::new(open[i].0, open[i].1, panel::nodes(open[i].0, open[i].1).map(&f)))
            })?;
            open.clear();
            for panel in new {
                let allowed = tolerance * (panel.end - panel.start) * (1.0 + panel.values[0].abs());
                if panel.error <= allowed && panel.end > panel.start {
                    panels.push(panel);
                } else {
                    open.extend([(panel.start, panel.middle()), (panel.middle(), panel.end)]);
                }
            }
            if panels.len() + open.len() > MOST_PANELS {
                bail!(NoEstimate, "this life is not smooth enough for a formula with spares; use simulate()");
            }
        }
        panels.sort_by(|a, b| a.start.total_cmp(&b.start));
        Ok(Self { slopes: panels.iter().map(Panel::slopes).collect(), panels, tolerance })
    }

    /// ln H, and its slope.
    fn at(&self, y: f64) -> (f64, f64) {
        let i = self.panels.partition_point(|panel| panel.end < y).min(self.panels.len() - 1);
        let (panel, within) = (&self.panels[i], y.clamp(self.panels[i].start, self.panels[i].end));
        let basis = panel::lagrange(panel.start, panel.end, within);
        let [value, slope] = [&panel.values, &self.slopes[i]].map(|at| basis.iter().zip(at).map(|(a, b)| a * b).sum());
        let slope = f64::max(slope, 1e-300);
        (value + slope * (y - within), slope)
    }

    fn tails(&self, y: f64) -> Tails {
        Tails::from_ln_cumulative_hazard(self.at(y).0)
    }

    /// Of the log excess.
    fn ln_pdf(&self, y: f64) -> f64 {
        let (ln_hazard, slope) = self.at(y);
        (ln_hazard + slope.ln() - ln_hazard.exp()).max(-INF)
    }

    fn inverse(&self, ln_hazard: f64) -> f64 {
        let panel = &self.panels[self.panels.partition_point(|panel| panel.values[0] < ln_hazard).max(1) - 1];
        roots::rising(|y| self.at(y).0 - ln_hazard, panel.middle(), panel.end - panel.start, roots::ANYWHERE, 1e-14)
    }

    fn centre(&self) -> InitialGuess {
        let centre = self.inverse(0.0);
        InitialGuess { centre, width: self.at(centre).1.recip() }
    }

    /// The sum of this and another.
    fn plus(&self, other: &Self) -> Result<Self> {
        let centres = [self.centre(), other.centre()];
        // One of the two is the smaller, and is below half of the sum's value or else both are above it.
        let side = |y: f64, survival: bool| {
            let (half, pick) = (y - 2f64.ln(), |tails: Tails| if survival { tails.ln_survival } else { tails.ln_cdf });
            let integral = |smaller: &Self, larger: &Self, guess: InitialGuess| {
                let span = Span::new((-INF, half), InitialGuess { centre: guess.centre.min(half), ..guess });
                let term = |x: f64| smaller.ln_pdf(x) + pick(larger.tails(logdiffexp(y, x)));
                Quadrature::of(term, &span, Accuracy::of(0.01 * self.tolerance)).ln_integral
            };
            let first = integral(self, other, centres[0]);
            let both =
                logaddexp(first, if std::ptr::eq(self, other) { first } else { integral(other, self, centres[1]) });
            let corner = pick(self.tails(half)) + pick(other.tails(half));
            if survival { logaddexp(both, corner) } else { logdiffexp(both, corner) }
        };
        let middle = logaddexp(centres[0].centre, centres[1].centre);
        let ln_hazard = |y: f64| {
            let [lower, upper] = [Tails::from_ln_cdf, Tails::from_ln_survival];
            match y < middle {
                true => lower(side(y, false).min(0.0)).ln_cumulative_hazard(),
                false => upper(side(y, true).min(0.0)).ln_cumulative_hazard(),
            }
        };
        Self::new(ln_hazard, middle, centres[0].width.min(centres[1].width), self.tolerance)
    }
}

pub struct Convolution {
    unit: SharedDistribution,
    terms: usize,
    start: f64,
    table: Table,
}

impl Convolution {
    pub fn new(unit: SharedDistribution, terms: usize) -> Result<Self> {
        Self::to_tolerance(unit, terms, 1e-9)
    }

    pub fn to_tolerance(unit: SharedDistribution, terms: usize, tolerance: f64) -> Result<Self> {
        let (start, end) = unit.support();
        require!(terms >= 2, "a sum needs two terms");
        // An atom at either end, as of a unit that may be dead on arrival or never fail, lies outside the table.
        let continuous_at = |p: Tails| (unit.tails(unit.quantile(p)).logit() - p.logit()).abs() < 0.1;
        let smooth = || unit.tails(start).cdf() == 0.0 && continuous_at(Tails::from_survival(1e-9));
        if start < 0.0 || end < INF || unit.discrete().is_some() || unit.has_jumps() || terms > MOST_TERMS || !smooth()
        {
            bail!(
                NoEstimate,
                "spares have a formula only for a smooth, positive life with no upper limit, and for at most \
                 {MOST_TERMS} units; use simulate()"
            );
        }
        let at = |p: f64| (unit.quantile(Tails::from_cdf(p)) - start).ln();
        // Beside a threshold, a small excess is lost to rounding; a straight line stands for it there.
        let least = (1e-5 * start).ln();
        let ln_hazard = |y: f64| match |y: f64| unit.ln_cumulative_hazard(start + y.exp()) {
            f if y < least => f(least) + (f(least + 1.0) - f(least)) * (y - least),
            f => f(y),
        };
        let one = Table::new(ln_hazard, at(0.63), at(0.8) - at(0.5), tolerance)?;
        // By doubling, from the highest binary digit of the number of terms.
        let mut table = None::<Table>;
        for digit in (0..terms.ilog2()).rev() {
            let doubled = table.as_ref().map_or_else(|| one.plus(&one), |half| half.plus(half))?;
            table = Some(if terms >> digit & 1 == 1 { doubled.plus(&one)? } else { doubled });
        }
        Ok(Self { start: start * terms as f64, table: table.unwrap_or(one), unit, terms })
    }
}

impl Distribution for Convolution {
    fn support(&self) -> (f64, f64) {
        (self.start, INF)
    }

    fn ln_pdf(&self, t: f64) -> f64 {
        match (t - self.start).ln() {
            y if y.is_finite() => self.table.ln_pdf(y) - y,
            _ => -INF,
        }
    }

    fn tails(&self, t: f64) -> Tails {
        if t <= self.start { Tails::LOWER_END } else { self.table.tails((t - self.start).ln()) }
    }

    fn quantile(&self, p: Tails) -> f64 {
        let level = p.ln_cumulative_hazard();
        self.start + if level.is_finite() { self.table.inverse(level) } else { level }.exp()
    }

    fn mean(&self) -> f64 {
        self.terms as f64 * self.unit.mean()
    }

    fn sd(&self) -> f64 {
        (self.terms as f64).sqrt() * self.unit.sd()
    }

    fn sample(&self, stream: &mut Stream) -> f64 {
        (0..self.terms).map(|_| self.unit.sample(stream)).sum()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::distributions::GAMMA;
    use crate::numeric::assert_close;

    #[test]
    fn a_sum_of_gamma_lives_is_gamma_far_into_both_tails() {
        for (shape, terms) in [(0.4, 2), (2.5, 3), (30.0, 7)] {
            let sum = Convolution::new(GAMMA.distribution(&[shape, 0.01]).unwrap(), terms).unwrap();
            let exact = GAMMA.distribution(&[shape * terms as f64, 0.01]).unwrap();
            for p in [Tails::from_cdf(1e-40), Tails::from_cdf(0.01), Tails::MEDIAN, Tails::from_survival(1e-20)] {
                let t = exact.quantile(p);
                assert_close(sum.tails(t).cdf(), p.cdf(), 1e-6);
                assert_close(sum.tails(t).survival(), p.survival(), 1e-6);
                assert_close(sum.ln_pdf(t).exp(), exact.ln_pdf(t).exp(), 1e-5);
                assert_close(sum.quantile(p), t, 1e-6);
            }
        }
    }
}
