//! The likelihood of a location-scale distribution as a function of its location, with the data reduced once for its
//! shape.

use super::columns::{Column, Columns, FEW, LnLikelihood};
use super::rows::{LONG, Rows, add_up};
use crate::data::{Row, Tally};
use crate::distributions::{LocationScale, Standard, Timescale};
use crate::model::location_scale::{Observed, is_vectorised, sum_values_across};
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
        windows: Column,
    },
    Condensed(&'a Columns),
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
        let form = if distribution.standard == Standard::SmallestExtremeValue && rows.open_windows <= 200 {
            condensed_hazards(rows, &distribution).unwrap_or_else(|| hazards(rows, k))
        } else if let Some(condensed) = rows.condensed(&distribution) {
            Reduction::Condensed(condensed)
        } else {
            Reduction::Rows(Failures::of(rows, &distribution))
        };
        Self { rows, distribution, form }
    }

    pub fn at(&self, location: f64) -> f64 {
        let distribution = LocationScale { location: location - self.rows.origin, ..self.distribution };
        let value = match &self.form {
            Reduction::Hazards { ln_exposure, windows } => {
                self.with_hazard(distribution.location, (ln_exposure + distribution.z(0.0)).exp())
                    + self.ln_windows(distribution.location, windows)
            }
            Reduction::Condensed(condensed) => match self.rows.sum_condensed::<f64>(condensed, &distribution) {
                Some(total) if total.is_finite() => total,
                // With weights of either sign, terms of -inf can add up to anything.
                Some(_) => -INF,
                None => self.by_rows(&distribution, Failures::Each),
            },
            Reduction::Rows(failures) => self.by_rows(&distribution, *failures),
        };
        (value + self.rows.ln_jacobian).max(-INF)
    }

    /// Replaces each location by the ln likelihood there.
    pub fn fill(&self, values: &mut [f64]) {
        let (ln_exposure, windows) = match &self.form {
            Reduction::Hazards { ln_exposure, windows } => (ln_exposure, windows),
            Reduction::Rows(failures) if self.is_short_and_simple() && values.len() >= vector::BLOCK / 2 => {
                return values.chunks_mut(vector::BLOCK).for_each(|values| self.fill_by_rows(values, *failures));
            }
            _ => return values.iter_mut().for_each(|x| *x = self.at(*x)),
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
            if windows.y.is_empty() {
                pairs.for_each(|(x, hazard)| *x = self.with_hazard(*x, *hazard) + self.rows.ln_jacobian);
            } else {
                pairs.for_each(|(x, hazard)| {
                    *x = self.with_hazard(*x, *hazard) + self.ln_windows(*x, windows) + self.rows.ln_jacobian
                });
            }
        }
    }

    fn is_short_and_simple(&self) -> bool {
        self.rows.others.is_empty() && self.rows.points().y.len() <= 200 && is_vectorised(self.distribution.standard)
    }

    /// With a location in each lane of a vector, since so few rows would leave lanes empty.
    fn fill_by_rows(&self, values: &mut [f64], failures: Failures) {
        let locations = vector::padded(values, values[0]).map(|x| x - self.rows.origin);
        let (failed, survived) = (self.rows.failed(), self.rows.survived());
        let across = |observed, count| sum_values_across(&self.distribution, observed, count, &locations);
        let sums = across(Observed::RightCensored(survived.y), survived.count);
        let each = matches!(failures, Failures::Each).then(|| across(Observed::Exact(failed.y), failed.count));
        for (i, value) in values.iter_mut().enumerate() {
            let reduced = || self.ln_failed(&LocationScale { location: locations[i], ..self.distribution }, failures);
            *value = (each.map_or_else(reduced, |each| each[i]) + sums[i] + self.rows.ln_jacobian).max(-INF);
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
    fn with_hazard(&self, location: f64, total_hazard: f64) -> f64 {
        let (rows, k) = (self.rows, self.distribution.inverse_scale);
        rows.exact * self.distribution.ln_inverse_scale + k * (rows.exact_sum - rows.exact * location) - total_hazard
    }

    /// Failing under the hazard across an interval is being left-censored at its logarithm.
    fn ln_windows(&self, location: f64, windows: &Column) -> f64 {
        let location = self.distribution.inverse_scale * location;
        if windows.y.len() < 2 * FEW {
            return windows.points().iter().map(|(ln_hazard, count)| count * ln_failing(ln_hazard - location)).sum();
        }
        let standard = LocationScale { location, inverse_scale: 1.0, ln_inverse_scale: 0.0, ..self.distribution };
        f64::of(&standard, Observed::LeftCensored(&windows.y), Some(&windows.weight))
    }

    fn ln_failed(&self, distribution: &LocationScale, failures: Failures) -> f64 {
        match failures {
            Failures::Each => self.rows.sum_failed(distribution),
            Failures::Normal { count, mean, squares } => {
                count * (distribution.ln_inverse_scale + normal::ln_pdf(distribution.z(mean))) - 0.5 * squares
            }
            Failures::Gamma { distribution: gamma, count, mean, gap } => {
                count * (distribution.ln_inverse_scale + gamma.ln_pdf(distribution.z(mean) + gap) - gamma.shape * gap)
            }
        }
    }

    fn by_rows(&self, distribution: &LocationScale, failures: Failures) -> f64 {
        let from_new = self.ln_failed(distribution, failures) + self.rows.sum_survived::<f64>(distribution);
        let vectorised = (self.rows.others.len() >= FEW).then(|| self.rows.add_others(from_new, distribution));
        vectorised.flatten().unwrap_or_else(|| from_new + self.rows.ln_others(distribution))
    }
}

/// The same as `hazards` for very many rows, none of them an interval. None where late entries would cancel.
fn condensed_hazards<'a>(rows: &Rows, distribution: &LocationScale) -> Option<Reduction<'a>> {
    let applies = rows.points().y.len() + rows.others.len() > 8 * LONG && !rows.has_windows;
    let columns = applies.then(|| rows.condensed(distribution))??;
    let [failed, survived, entered] = [&columns.exact, &columns.right_censored, &columns.entry]
        .map(|column| vector::exp_moments::<1>(&column.y, Some(&column.weight), distribution.inverse_scale)[0]);
    let exposure = failed + survived - entered;
    (entered < 100.0 * exposure).then(|| Reduction::Hazards { ln_exposure: exposure.ln(), windows: Column::default() })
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
