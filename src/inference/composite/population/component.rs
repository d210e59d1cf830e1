//! One failure mode or subpopulation: a family, and its place in theta.

use std::ops::Range;

use super::dual::Number;
use crate::distributions::{Family, FamilyDistribution, Fitting, Parameters, Standard};
use crate::error::{Result, bail, require};
use crate::inference::family_model::inverse_scale_sign;
use crate::inference::fit::{Fixed, known_and_free};
use crate::numeric::INF;
use crate::numeric::logs::Tails;

#[derive(Clone)]
pub struct Component {
    /// Empty where there is only one.
    pub name: String,
    pub family: &'static Family,
    pub fitting: &'static Fitting,
    pub fixed: Vec<(String, Option<f64>)>,
    pub free: Vec<usize>,
    /// Where its free parameters are in theta.
    pub place: Range<usize>,
    base: Parameters,
    /// For each free parameter, the slopes in it of the location and of ln inverse scale. None for other families.
    slopes: Option<Vec<[f64; 2]>>,
}

impl Component {
    pub fn new(name: String, family: &'static Family, fixed: &Fixed, first: usize) -> Result<Self> {
        let (known, free) = known_and_free(family, fixed)?;
        let Some(fitting) = &family.fitting else {
            bail!(Data, "{} serves as a prior, not as a life distribution; try Weibull or Lognormal", family.name)
        };
        require!(
            free.iter().all(|&index| !family.parameters[index].domain.begins_support()),
            "the location of a {} cannot be estimated in this model; fix it, or try Weibull or Lognormal",
            family.name
        );
        let base = known.map(|internal| internal.unwrap_or(1.0));
        let slope = |&index: &usize| match index == fitting.location_index {
            true => Some([fitting.location_slope, 0.0]),
            false => Some([0.0, inverse_scale_sign(family, &base, index)?]),
        };
        let slopes = (family.construct)(&base).location_scale().and_then(|_| free.iter().map(slope).collect());
        Ok(Self { name, family, fitting, fixed: fixed.to_vec(), place: first..first + free.len(), free, base, slopes })
    }

    pub fn has_derivatives(&self) -> bool {
        self.slopes.is_some()
    }

    pub fn parameters(&self, theta: &[f64]) -> Parameters {
        let mut parameters = self.base;
        for (&index, &x) in self.free.iter().zip(&theta[self.place.clone()]) {
            parameters[index] = self.family.parameters[index].from_unconstrained(x);
        }
        parameters
    }

    /// Its part of theta.
    pub fn theta(&self, parameters: &Parameters) -> Vec<f64> {
        let one = |&index: &usize| self.family.parameters[index].unconstrained(parameters[index]).max(-1e300);
        self.free.iter().map(one).collect()
    }

    pub fn distribution(&self, theta: &[f64]) -> FamilyDistribution {
        (self.family.construct)(&self.parameters(theta))
    }

    /// Half the distance between the 16% and 84% points, in log time unless lives may be negative.
    pub fn spread(&self, theta: &[f64]) -> f64 {
        let distribution = self.distribution(theta);
        let at = |p: Tails| if self.fitting.signed { distribution.quantile(p) } else { distribution.ln_quantile(p) };
        0.5 * (at(Tails::from_cdf(0.84)) - at(Tails::from_cdf(0.16)))
    }

    pub fn at<T: Number>(&self, theta: &[f64]) -> Evaluated<T> {
        let distribution = self.distribution(theta);
        let moving = |value: f64, role: usize| {
            let slopes = self.slopes.iter().flatten().zip(self.place.clone());
            slopes.fold(T::constant(value), |sum, (slope, index)| sum + T::linear(0.0, index, slope[role]))
        };
        let [location, ln_inverse_scale] = distribution
            .location_scale()
            .map_or([T::constant(0.0); 2], |own| [moving(own.location, 0), moving(own.ln_inverse_scale, 1)]);
        Evaluated { distribution, location, ln_inverse_scale, inverse_scale: ln_inverse_scale.exp() }
    }
}

/// A component at one theta. Only a location-scale distribution carries derivatives.
pub struct Evaluated<T> {
    pub distribution: FamilyDistribution,
    location: T,
    ln_inverse_scale: T,
    inverse_scale: T,
}

/// The first two derivatives of the log density.
fn score(standard: Standard, z: f64) -> [f64; 2] {
    match standard {
        Standard::SmallestExtremeValue => [-z.exp_m1(), -z.exp()],
        Standard::Normal => [-z, -1.0],
        Standard::Logistic { tail } => {
            let p = 1.0 / (1.0 + (-z).exp());
            [1.0 - (tail + 1.0) * p, -(tail + 1.0) * p * (1.0 - p)]
        }
        Standard::LogGamma(gamma) => [gamma.shape - z.exp(), -z.exp()],
        Standard::MinusLogGamma(gamma) => [(-z).exp() - gamma.shape, -(-z).exp()],
    }
}

impl<T: Number> Evaluated<T> {
    /// The standard distribution, z, and ln dy/dt. None at the ends of the support.
    fn standardised(&self, t: f64) -> Option<(Standard, T, f64)> {
        let own = self.distribution.location_scale()?;
        let y = own.timescale.y(t);
        y.is_finite()
            .then(|| (own.standard, self.inverse_scale * (T::constant(y) - self.location), own.timescale.ln_rate(y)))
    }

    pub fn ln_pdf(&self, t: f64) -> T {
        let Some((standard, z, ln_rate)) = self.standardised(t) else {
            return T::constant(self.distribution.ln_pdf(t));
        };
        z.chain(standard.ln_pdf(z.value()) + ln_rate, || score(standard, z.value())) + self.ln_inverse_scale
    }

    pub fn ln_survival(&self, t: f64) -> T {
        let Some((standard, z, _)) = self.standardised(t) else {
            return T::constant(self.distribution.tails(t).ln_survival);
        };
        let (x, value) = (z.value(), standard.ln_survival(z.value()));
        z.chain(value, || {
            if standard == Standard::SmallestExtremeValue {
                return [value; 2];
            }
            let hazard = standard.ln_hazard(x).exp();
            if hazard == 0.0 { [0.0; 2] } else { [-hazard, -hazard * (score(standard, x)[0] + hazard)] }
        })
    }

    pub fn ln_cdf(&self, t: f64) -> T {
        let Some((standard, z, _)) = self.standardised(t) else {
            return T::constant(self.distribution.tails(t).ln_cdf);
        };
        let (x, value) = (z.value(), standard.tails(z.value()).ln_cdf);
        z.chain(value, || {
            let reversed = (standard.ln_pdf(x) - value).exp();
            if reversed == 0.0 { [0.0; 2] } else { [reversed, reversed * (score(standard, x)[0] - reversed)] }
        })
    }

    pub fn ln_between(&self, lower: f64, upper: f64) -> T {
        match self.ln_cdf(lower) {
            below if below.value() < -0.7 => self.ln_cdf(upper).logdiffexp(below),
            _ => self.ln_survival(lower).logdiffexp(self.ln_survival(upper)),
        }
    }

    /// ln(1 - fraction * cdf). It is smooth at a fraction of 1, where the maximum may lie.
    pub fn ln_survival_of_fraction(&self, t: f64, ln_fraction: T) -> T {
        let ln_cdf = self.ln_cdf(t);
        if ln_cdf.value() + ln_fraction.value() < -0.7 {
            return (ln_cdf + ln_fraction).ln_1m_exp();
        }
        let (ln_survival, immune) = (self.ln_survival(t), ln_fraction.one_minus_exp());
        let shift = ln_survival.value().max(immune.value().abs().ln());
        if shift < -150.0 {
            return if shift == -INF { T::constant(-INF) } else { ln_survival };
        }
        (ln_survival.plus(-shift).exp() + immune * ln_cdf.plus(-shift).exp()).ln().plus(shift)
    }
}
