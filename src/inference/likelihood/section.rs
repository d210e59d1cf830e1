//! The likelihood of a shifted law as a function of its position, with the data reduced once for its shape.

use super::condensed::{Condensed, Level, Terms};
use super::rows::{Rows, add_up};
use crate::data::{Row, Tally};
use crate::distributions::{Law, Shifted, Standard, Timescale};
use crate::numeric::gamma::LogGamma;
use crate::numeric::logs::{Tails, exp_excess, ln_1m_exp, ln_failing};
use crate::numeric::survey::Seed;
use crate::numeric::{INF, normal, panel, vector};

pub struct Section<'a> {
    rows: &'a Rows,
    /// The law of centred y; its position is set for each call.
    law: Shifted,
    form: Form<'a>,
}

enum Form<'a> {
    /// Under an extreme-value law position only scales the hazard. These are logarithms of the hazard at position 0:
    /// summed over all time on test, and (with a count) across each interval.
    Hazards {
        ln_exposure: f64,
        windows: Vec<(f64, f64)>,
    },
    Condensed(&'a Condensed, &'a Level),
    Rows(Failures),
}

/// The exact failures, through their sufficient statistics where they have any.
#[derive(Clone, Copy)]
enum Failures {
    Each,
    Normal {
        count: f64,
        mean: f64,
        squares: f64,
    },
    /// `gap` is ln of the arithmetic over the geometric mean of exp(steepness * y).
    Gamma {
        law: LogGamma,
        count: f64,
        mean: f64,
        gap: f64,
    },
}

impl<'a> Section<'a> {
    pub fn new(rows: &'a Rows, law: &Shifted) -> Self {
        let (law, k) = (Shifted { timescale: Timescale::Linear, ..*law }, law.steepness);
        let spread = law.standard.core().1.min(1.0) / k;
        let form = if law.standard == Standard::Extreme && rows.open_windows <= 200 {
            hazards(rows, k)
        } else if let Some((all, level)) = rows.condensed().and_then(|all| Some((all, all.level(spread)?))) {
            Form::Condensed(all, level)
        } else {
            Form::Rows(Failures::of(rows, &law))
        };
        Self { rows, law, form }
    }

    pub fn at(&self, position: f64) -> f64 {
        let law = Shifted { position: position - self.rows.origin, ..self.law };
        let value = match &self.form {
            Form::Hazards { ln_exposure, windows } => {
                self.with_hazard(law.position, (ln_exposure + law.z(0.0)).exp(), windows)
            }
            Form::Condensed(all, level) => {
                self.condensed(&law, all, level).unwrap_or_else(|| self.by_rows(&law, Failures::Each))
            }
            Form::Rows(failures) => self.by_rows(&law, *failures),
        };
        (value + self.rows.ln_jacobian).max(-INF)
    }

    /// Replaces each position by the ln likelihood there.
    pub fn fill(&self, values: &mut [f64]) {
        let Form::Hazards { ln_exposure, windows } = &self.form else {
            return values.iter_mut().for_each(|x| *x = self.at(*x));
        };
        for values in values.chunks_mut(panel::NODES) {
            let mut hazards = [0.0; panel::NODES];
            for (x, hazard) in values.iter_mut().zip(&mut hazards) {
                *x -= self.rows.origin;
                *hazard = ln_exposure - self.law.steepness * *x;
            }
            vector::exp(&mut hazards);
            let pairs = values.iter_mut().zip(&hazards);
            // The same line twice, so that the usual case is compiled without the loop over intervals.
            if windows.is_empty() {
                pairs.for_each(|(x, hazard)| *x = self.with_hazard(*x, *hazard, &[]) + self.rows.ln_jacobian);
            } else {
                pairs.for_each(|(x, hazard)| *x = self.with_hazard(*x, *hazard, windows) + self.rows.ln_jacobian);
            }
        }
    }

    pub fn seed(&self, tally: Tally) -> Seed {
        let (rows, k, failures) = (self.rows, self.law.steepness, tally.failures().max(0.5));
        if let Form::Hazards { ln_exposure, .. } = self.form
            && ln_exposure > -INF
            && 4.0 * (tally.left + tally.interval) <= tally.exact.max(tally.right)
        {
            return Seed {
                centre: rows.origin + (ln_exposure - failures.ln()) / k,
                width: 1.0 / (k * failures.sqrt()),
            };
        }
        // The typical failure stands at half the fraction failed.
        let z = |p: f64| self.law.standard.quantile(Tails::from_below(p));
        let typical = if rows.exact > 0.0 { rows.exact_sum / rows.exact } else { 0.0 };
        let spread = (z(0.5) - z(0.16)) / k;
        Seed {
            centre: rows.origin + typical - z(0.5 * failures / tally.units().max(1.0)) / k,
            width: spread / failures.sqrt(),
        }
    }

    #[inline(always)]
    fn with_hazard(&self, position: f64, total_hazard: f64, windows: &[(f64, f64)]) -> f64 {
        let (rows, k) = (self.rows, self.law.steepness);
        let known = rows.exact * self.law.ln_steepness + k * (rows.exact_sum - rows.exact * position) - total_hazard;
        if windows.is_empty() {
            return known;
        }
        let window = |(ln_hazard, count): &(f64, f64)| count * ln_failing(ln_hazard - k * position);
        known + add_up(windows.len(), |range| [windows[range].iter().map(window).sum()])[0]
    }

    fn by_rows(&self, law: &Shifted, failures: Failures) -> f64 {
        let failed = match failures {
            Failures::Each => self.rows.failed().sum(|y| law.ln_pdf(y)),
            Failures::Normal { count, mean, squares } => {
                count * (law.ln_steepness + normal::ln_pdf(law.z(mean))) - 0.5 * squares
            }
            Failures::Gamma { law: gamma, count, mean, gap } => {
                count * (law.ln_steepness + gamma.ln_pdf(law.z(mean) + gap) - gamma.shape * gap)
            }
        };
        failed + self.rows.survived().sum(|y| law.standard.ln_above(law.z(y))) + self.rows.ln_others(law)
    }

    /// None where exits and late entries cancel too far to be summed apart.
    fn condensed(&self, law: &Shifted, all: &Condensed, level: &Level) -> Option<f64> {
        let sum = |terms: &Terms, f: &dyn Fn(f64) -> f64| {
            terms
                .iter()
                .map(|(y, weight)| weight * f(law.z(*y)))
                .fold((0.0, 0.0), |(net, gross), x| (net + x, gross + x.abs()))
        };
        let (alive, gross) = sum(&level.ln_above, &|z| law.standard.ln_above(z));
        let failed = sum(&level.ln_pdf, &|z| law.standard.ln_pdf(z)).0 + self.rows.exact * law.ln_steepness;
        let open = sum(&level.ln_below, &|z| law.standard.tails(z).ln_below).0;
        let window = |row: &Row| row.count * ln_failing(law.ln_hazard_between(row.lower, row.upper));
        let closed = add_up(all.windows.len(), |range| [all.windows[range].iter().map(window).sum()])[0];
        let total = alive + failed + open + closed;
        // With weights of either sign, terms of -inf can add up to anything.
        let total = if total.is_finite() { total } else { -INF };
        (!all.has_entries || gross < 1e4 * (1.0 + total.abs())).then_some(total)
    }
}

fn hazards<'a>(rows: &Rows, k: f64) -> Form<'a> {
    let points = rows.points();
    let from_new = add_up(points.y.len(), |range| {
        let part = points.part(range);
        vector::exp_moments::<1>(part.y, part.count, k)
    });
    let late = |row: &Row| {
        if row.entry < row.lower {
            -row.count * (k * row.lower).exp() * (k * (row.entry - row.lower)).exp_m1()
        } else {
            0.0
        }
    };
    let others = add_up(rows.others.len(), |range| [rows.others[range].iter().map(late).sum()]);
    let windows = rows.others.iter().filter(|row| !row.exact() && !row.survived());
    Form::Hazards {
        ln_exposure: (from_new[0] + others[0]).ln(),
        windows: windows.map(|row| (k * row.upper + ln_1m_exp(k * (row.lower - row.upper)), row.count)).collect(),
    }
}

impl Failures {
    fn of(rows: &Rows, law: &Shifted) -> Self {
        let (failed, k) = (rows.failed(), law.steepness);
        if failed.y.len() < 3 {
            return Self::Each;
        }
        let count = failed.sum(|_| 1.0);
        let mean = failed.sum(|y| y) / count;
        match law.standard {
            Standard::Normal => Self::Normal { count, mean, squares: failed.sum(|y| (k * (y - mean)).powi(2)) },
            Standard::LogGamma(law) => match (failed.sum(|y| exp_excess(k * (y - mean))) / count).ln_1p() {
                INF => Self::Each,
                gap => Self::Gamma { law, count, mean, gap },
            },
            _ => Self::Each,
        }
    }
}
