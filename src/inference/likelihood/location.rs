//! The likelihood of a location-scale distribution as a function of its location, with the data reduced once for its
//! shape.

use super::condensed::{Condensed, Level, Terms};
use super::rows::{Rows, add_up};
use crate::data::{Row, Tally};
use crate::distributions::{Distribution, LocationScale, Standard, Timescale};
use crate::numeric::bracket::InitialGuess;
use crate::numeric::gamma::LogGamma;
use crate::numeric::logs::{Tails, exp_excess, ln_1m_exp, ln_failing};
use crate::numeric::{INF, normal, panel, vector};

pub struct LocationLikelihood<'a> {
    rows: &'a Rows,
    /// The distribution of centred y; its location is set for each call.
    distribution: LocationScale,
    form: Reduction<'a>,
}

enum Reduction<'a> {
    /// Under an extreme-value distribution, location only scales the hazard. These are logarithms of the hazard at
    /// location 0: summed over all time on test, and (with a count) across each interval.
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
    /// `gap` is ln of the arithmetic over the geometric mean of exp(inverse_scale * y).
    Gamma {
        distribution: LogGamma,
        count: f64,
        mean: f64,
        gap: f64,
    },
}

impl<'a> LocationLikelihood<'a> {
    pub fn new(rows: &'a Rows, distribution: &LocationScale) -> Self {
        let (distribution, k) =
            (LocationScale { timescale: Timescale::Linear, ..*distribution }, distribution.inverse_scale);
        let spread = distribution.standard.core().1.min(1.0) / k;
        let form = if distribution.standard == Standard::SmallestExtremeValue && rows.open_windows <= 200 {
            hazards(rows, k)
        } else if let Some((all, level)) = rows.condensed().and_then(|all| Some((all, all.level(spread)?))) {
            Reduction::Condensed(all, level)
        } else {
            Reduction::Rows(Failures::of(rows, &distribution))
        };
        Self { rows, distribution, form }
    }

    pub fn at(&self, location: f64) -> f64 {
        let distribution = LocationScale { location: location - self.rows.origin, ..self.distribution };
        let value = match &self.form {
            Reduction::Hazards { ln_exposure, windows } => {
                self.with_hazard(distribution.location, (ln_exposure + distribution.z(0.0)).exp(), windows)
            }
            Reduction::Condensed(all, level) => {
                self.condensed(&distribution, all, level).unwrap_or_else(|| self.by_rows(&distribution, Failures::Each))
            }
            Reduction::Rows(failures) => self.by_rows(&distribution, *failures),
        };
        (value + self.rows.ln_jacobian).max(-INF)
    }

    /// Replaces each location by the ln likelihood there.
    pub fn fill(&self, values: &mut [f64]) {
        let Reduction::Hazards { ln_exposure, windows } = &self.form else {
            return values.iter_mut().for_each(|x| *x = self.at(*x));
        };
        for values in values.chunks_mut(panel::NODES) {
            let mut hazards = [0.0; panel::NODES];
            for (x, hazard) in values.iter_mut().zip(&mut hazards) {
                *x -= self.rows.origin;
                *hazard = ln_exposure - self.distribution.inverse_scale * *x;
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

    pub fn initial_guess(&self, tally: Tally) -> InitialGuess {
        let (rows, k, failures) = (self.rows, self.distribution.inverse_scale, tally.failures().max(0.5));
        if let Reduction::Hazards { ln_exposure, .. } = self.form
            && ln_exposure > -INF
            && 4.0 * (tally.left + tally.interval) <= tally.exact.max(tally.right)
        {
            return InitialGuess {
                centre: rows.origin + (ln_exposure - failures.ln()) / k,
                width: 1.0 / (k * failures.sqrt()),
            };
        }
        // The typical failure stands at half the fraction failed.
        let z = |p: f64| self.distribution.standard.quantile(Tails::from_cdf(p));
        let typical = if rows.exact > 0.0 { rows.exact_sum / rows.exact } else { 0.0 };
        let spread = (z(0.5) - z(0.16)) / k;
        InitialGuess {
            centre: rows.origin + typical - z(0.5 * failures / tally.units().max(1.0)) / k,
            width: spread / failures.sqrt(),
        }
    }

    #[inline(always)]
    fn with_hazard(&self, location: f64, total_hazard: f64, windows: &[(f64, f64)]) -> f64 {
        let (rows, k) = (self.rows, self.distribution.inverse_scale);
        let known = rows.exact * self.distribution.ln_inverse_scale + k * (rows.exact_sum - rows.exact * location)
            - total_hazard;
        if windows.is_empty() {
            return known;
        }
        let window = |(ln_hazard, count): &(f64, f64)| count * ln_failing(ln_hazard - k * location);
        known + add_up(windows.len(), |range| [windows[range].iter().map(window).sum()])[0]
    }

    fn by_rows(&self, distribution: &LocationScale, failures: Failures) -> f64 {
        let failed = match failures {
            Failures::Each => self.rows.failed().sum(|y| distribution.ln_pdf(y)),
            Failures::Normal { count, mean, squares } => {
                count * (distribution.ln_inverse_scale + normal::ln_pdf(distribution.z(mean))) - 0.5 * squares
            }
            Failures::Gamma { distribution: gamma, count, mean, gap } => {
                count * (distribution.ln_inverse_scale + gamma.ln_pdf(distribution.z(mean) + gap) - gamma.shape * gap)
            }
        };
        failed
            + self.rows.survived().sum(|y| distribution.standard.ln_survival(distribution.z(y)))
            + self.rows.ln_others(distribution)
    }

    /// None where exits and late entries cancel too far to be summed apart.
    fn condensed(&self, distribution: &LocationScale, all: &Condensed, level: &Level) -> Option<f64> {
        let sum = |terms: &Terms, f: &dyn Fn(f64) -> f64| {
            terms
                .iter()
                .map(|(y, weight)| weight * f(distribution.z(*y)))
                .fold((0.0, 0.0), |(net, gross), x| (net + x, gross + x.abs()))
        };
        let (alive, gross) = sum(&level.ln_survival, &|z| distribution.standard.ln_survival(z));
        let failed = sum(&level.ln_pdf, &|z| distribution.standard.ln_pdf(z)).0
            + self.rows.exact * distribution.ln_inverse_scale;
        let open = sum(&level.ln_cdf, &|z| distribution.standard.tails(z).ln_cdf).0;
        let window = |row: &Row| row.count * ln_failing(distribution.ln_hazard_between(row.lower, row.upper));
        let closed = add_up(all.windows.len(), |range| [all.windows[range].iter().map(window).sum()])[0];
        let total = alive + failed + open + closed;
        // With weights of either sign, terms of -inf can add up to anything.
        let total = if total.is_finite() { total } else { -INF };
        (!all.has_entries || gross < 1e4 * (1.0 + total.abs())).then_some(total)
    }
}

fn hazards<'a>(rows: &Rows, k: f64) -> Reduction<'a> {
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
    Reduction::Hazards {
        ln_exposure: (from_new[0] + others[0]).ln(),
        windows: windows.map(|row| (k * row.upper + ln_1m_exp(k * (row.lower - row.upper)), row.count)).collect(),
    }
}

impl Failures {
    fn of(rows: &Rows, distribution: &LocationScale) -> Self {
        let (failed, k) = (rows.failed(), distribution.inverse_scale);
        if failed.y.len() < 3 {
            return Self::Each;
        }
        let count = failed.sum(|_| 1.0);
        let mean = failed.sum(|y| y) / count;
        match distribution.standard {
            Standard::Normal => Self::Normal { count, mean, squares: failed.sum(|y| (k * (y - mean)).powi(2)) },
            Standard::LogGamma(distribution) => match (failed.sum(|y| exp_excess(k * (y - mean))) / count).ln_1p() {
                INF => Self::Each,
                gap => Self::Gamma { distribution, count, mean, gap },
            },
            _ => Self::Each,
        }
    }
}
