//! The large-sample precision of a B-life, from the expected information of a censored test (Meeker and Escobar, 1998).

use ndarray::{Array1, Array2};

use crate::distributions::{Family, LocationScale, Parameters, Timescale};
use crate::error::{Result, bail, finite, fraction, require};
use crate::inference::End;
use crate::model::location_scale::{Observed, Terms, each};
use crate::numeric::logs::Tails;
use crate::numeric::matrix::{cholesky, invert_lower};
use crate::numeric::{INF, normal, panel};

const PANELS: usize = 24;
/// ln of the share of a tail that the integrals leave out.
const LN_NEGLIGIBLE: f64 = -45.0;

/// What one unit of a group tells.
#[derive(Clone, Copy)]
pub struct Group {
    /// On the location and on ln of the inverse scale, for a scale of 1: location twice, both, and scale twice.
    information: [f64; 3],
    /// What each slope multiplies in its location. They are 0 where the B-life is wanted.
    covariates: [f64; 2],
    pub failing: f64,
}

/// A B-life to be estimated, under planning values.
#[derive(Clone, Copy)]
pub struct Objective {
    pub life: LocationScale,
    /// The standard quantile of the B-life.
    quantile: f64,
    known_shape: bool,
}

impl Objective {
    pub fn new(family: &Family, parameters: &Parameters, p: f64, known_shape: bool) -> Result<Self> {
        let served = ["Weibull", "Lognormal", "Exponential", "Loglogistic", "Frechet"].contains(&family.name);
        let in_logs = |life: &LocationScale| served && life.timescale == Timescale::Log { start: 0.0 };
        let Some(life) = (family.construct)(parameters).location_scale().filter(in_logs) else {
            bail!(
                Data,
                "the planning values must be a Weibull, Lognormal, Exponential, Loglogistic or Frechet distribution \
                 with no location; for any other, simulate the test with bt.Study"
            )
        };
        let quantile = life.standard.quantile(Tails::from_cdf(fraction("p", p)?));
        Ok(Self { life, quantile, known_shape: known_shape || family.name == "Exponential" })
    }

    /// Units that run until `ln_end`, or until the share `stop` of them has failed.
    pub fn group(&self, ln_end: f64, stop: f64, covariates: [f64; 2]) -> Group {
        let standard = self.life.standard;
        let last = if stop < 1.0 { Tails::from_cdf(stop) } else { Tails::from_ln_survival(LN_NEGLIGIBLE) };
        let end = self.life.z(ln_end).min(standard.quantile(last));
        let (tails, mut information) = (standard.tails(end), [0.0; 3]);
        if tails.ln_cdf > -600.0 {
            let start = standard.quantile(Tails::from_ln_cdf(tails.ln_cdf + LN_NEGLIGIBLE));
            let unit = LocationScale { location: 0.0, inverse_scale: 1.0, ln_inverse_scale: 0.0, ..self.life };
            let mut terms = [Terms::default(); panel::NODES];
            let mut add = |Terms { value, gradient: [a, b], .. }: Terms, weight: f64| {
                let weight = weight * value.exp();
                information.iter_mut().zip([a * a, a * b, b * b]).for_each(|(sum, x)| *sum += weight * x);
            };
            for i in 0..PANELS {
                let [from, to] = [i, i + 1].map(|i| start + (end - start) * i as f64 / PANELS as f64);
                each(&unit, Observed::Exact(&panel::nodes(from, to)), &mut terms);
                terms.into_iter().zip(panel::weights(from, to)).for_each(|(terms, weight)| add(terms, weight));
            }
            each(&unit, Observed::RightCensored(&[end]), &mut terms[..1]);
            add(terms[0], 1.0);
        }
        Group { information, covariates, failing: tails.cdf() }
    }

    /// Of ln of the B-life, with so many units in each group. Infinite where they cannot determine it.
    pub fn standard_error(&self, groups: &[Group], units: &[f64]) -> f64 {
        let used = || groups.iter().zip(units).filter(|(_, units)| **units > 0.0);
        // A slope does not matter if every unit is at the stress of use.
        let slopes = Vec::from_iter((0..2).filter(|&j| used().any(|(group, _)| group.covariates[j] != 0.0)));
        let (shape, size) = (1 + slopes.len(), 1 + slopes.len() + usize::from(!self.known_shape));
        let mut information = Array2::<f64>::zeros((size, size));
        for (group, units) in used() {
            let x = |i: usize| if i == 0 || i == shape { 1.0 } else { group.covariates[slopes[i - 1]] };
            for ((i, j), sum) in information.indexed_iter_mut() {
                *sum += units * x(i) * x(j) * group.information[usize::from(i == shape) + usize::from(j == shape)];
            }
        }
        let clear = |root: &Array2<f64>| (0..size).all(|i| root[[i, i]].powi(2) > 1e-13 * information[[i, i]]);
        let Some(root) = cholesky(&information).filter(clear) else { return INF };
        let gradient = Array1::from_shape_fn(size, |i| if i == shape { -self.quantile } else { f64::from(i == 0) });
        let whitened = invert_lower(&root).dot(&gradient);
        whitened.dot(&whitened).sqrt() / self.life.inverse_scale
    }

    pub fn precision(&self, groups: &[Group], units: &[f64], confidence: f64) -> Result<Precision> {
        let z = normal::quantile(End::new(confidence, true, true)?.p);
        let standard_error = self.standard_error(groups, units);
        if !standard_error.is_finite() {
            bail!(
                NoEstimate,
                "this test cannot estimate the life: next to no unit fails in it, or each stress is not tested at two \
                 levels. Check that its duration is in the unit of the life, and lengthen it or add a level"
            );
        }
        let expected_failures = groups.iter().zip(units).map(|(group, units)| group.failing * units).collect();
        Ok(Precision { standard_error, expected_failures, units: units.iter().sum(), z })
    }
}

pub struct Precision {
    pub standard_error: f64,
    pub expected_failures: Vec<f64>,
    pub units: f64,
    z: f64,
}

impl Precision {
    /// The upper limit over the estimate, with so many units shared out alike.
    pub fn factor(&self, units: f64) -> f64 {
        (self.z * self.standard_error * (self.units / units).sqrt()).exp()
    }

    pub fn units_for(&self, factor: f64) -> Result<f64> {
        require!(
            finite("factor", factor)? > 1.0,
            "factor is the upper limit over the estimate, so it must exceed 1, not {factor}; for limits within about \
             20% write 1.2"
        );
        let units = self.units * (self.z * self.standard_error / factor.ln()).powi(2);
        if units > 9e15 {
            bail!(Limit, "no test is large enough for a factor of {factor}; ask for less, or lengthen the test");
        }
        Ok((units * (1.0 - 1e-12)).ceil().max(1.0))
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::PI;

    use super::*;
    use crate::distributions::{EXPONENTIAL, LOGNORMAL, WEIBULL};

    #[test]
    fn complete_samples_and_a_censored_exponential_have_their_closed_forms() {
        let error = |family: &Family, values: &[f64], p: f64, ln_end: f64| {
            let objective = Objective::new(family, &family.validate(values).unwrap(), p, false).unwrap();
            objective.standard_error(&[objective.group(ln_end, 1.0, [0.0; 2])], &[1.0])
        };
        let (z, euler) = (normal::quantile(Tails::from_cdf(0.1)), 0.577_215_664_901_532_9);
        assert!((error(&LOGNORMAL, &[3.0, 2.0], 0.1, INF) - 2.0 * (1.0 + 0.5 * z * z).sqrt()).abs() < 1e-12);
        let of_scale = (1.0 + 6.0 * (1.0f64 - euler).powi(2) / (PI * PI)).sqrt();
        assert!((error(&WEIBULL, &[2.0, 9.0, 0.0], -f64::exp_m1(-1.0), INF) - 0.5 * of_scale).abs() < 1e-12);
        assert!((error(&EXPONENTIAL, &[1.0], 0.1, -3.0).powi(-2) + f64::exp_m1(-f64::exp(-3.0))).abs() < 1e-13);
    }
}
