//! The likelihood of censored, truncated life data under a family.

mod columns;
mod condensed;
pub mod extreme;
mod location;
mod rows;
#[cfg(test)]
mod tests;

use std::sync::{Arc, OnceLock};

use super::fixed_shape::FixedShape;
use crate::data::LifeData;
use crate::distributions::{
    Distribution, Domain, Family, Fitting, LocationScale, Parameters, SampleSummary, Timescale,
};
use crate::error::{Result, bail, safe_to_square};
use crate::model::Design;
use crate::model::location_scale::Terms;
use crate::numeric::INF;
use crate::numeric::bracket::InitialGuess;
pub use extreme::ExtremeFit;
use location::LocationLikelihood;
pub use rows::Rows;
pub use rows::add_up;

/// ln likelihood of the data under one distribution.
pub fn ln_likelihood(data: &LifeData, distribution: &dyn Distribution) -> f64 {
    Rows::raw(data).ln_likelihood(distribution).max(-INF)
}

/// What is known of each parameter beforehand: its value as `Parameters` holds it, or nothing.
pub type Known = [Option<f64>; 4];

pub struct Likelihood {
    pub family: &'static Family,
    pub fitting: &'static Fitting,
    pub data: Arc<LifeData>,
    rows: OnceLock<Rows>,
    /// The timescale of the rows, if the distribution is location-scale and no free parameter changes it.
    timescale: Option<Timescale>,
    /// The age before which nothing fails, as far as it is known.
    start: f64,
    summary: OnceLock<SampleSummary>,
    design: OnceLock<Design>,
}

impl Likelihood {
    pub fn new(data: Arc<LifeData>, family: &'static Family, known: &Known) -> Result<Self> {
        let Some(fitting) = &family.fitting else {
            bail!(Data, "{} serves as a prior, not as a life distribution; try Weibull or Lognormal", family.name)
        };
        // Two distributions that differ in every free parameter show whether the timescale moves.
        let timescale = |free: f64| {
            (family.construct)(&known.map(|internal| internal.unwrap_or(free)))
                .location_scale()
                .map(|distribution| distribution.timescale)
        };
        let steady = timescale(1.0).filter(|_| timescale(1.0) == timescale(2.0));
        let start = if let Some(Timescale::Log { start }) = steady { start } else { 0.0 };
        // An exponential density is the rate at age 0, where those of other distributions in log time are 0 or infinite.
        let memoryless =
            |free: f64| (family.construct)(&known.map(|internal| internal.unwrap_or(free))).is_memoryless();
        let moved = (memoryless(1.0) && memoryless(2.0)).then(|| data.with_failures_after_zero()).flatten();
        if moved.is_none()
            && memoryless(1.0)
            && memoryless(2.0)
            && data.rows().all(|row| row.lower == 0.0 && (row.upper == 0.0 || row.survived()))
            && data.tally().failures() > 0.0
        {
            bail!(
                Data,
                "every age is 0, so there is no running time from which to estimate a failure rate or an MTTF; check \
                 the column of ages. For units that failed on demand, use bt.counts.PassFail(trials=..., failures=...)"
            );
        }
        let summary = if moved.is_some() { data.summary(start).into() } else { OnceLock::new() };
        let data = moved.map_or(data, Arc::new);
        if !fitting.signed {
            data.require_ages(start, format_args!("the {} distribution", family.name))?;
        } else if let Some(Timescale::Log { start }) = steady {
            data.require_failures_after(start, format_args!("the {} distribution", family.name))?;
        }
        if std::ptr::eq(family, &crate::distributions::LINEAR_HAZARD) {
            // Its slope is per unit of time squared.
            safe_to_square(
                data.rows().map(|row| if row.survived() { row.lower } else { row.upper }).fold(0.0, f64::max),
            )?;
        }
        Ok(Self {
            family,
            fitting,
            data,
            rows: OnceLock::new(),
            timescale: steady,
            start,
            summary,
            design: OnceLock::new(),
        })
    }

    fn rows(&self) -> &Rows {
        self.rows.get_or_init(|| {
            self.timescale.map_or_else(|| Rows::raw(&self.data), |timescale| Rows::centred(&self.data, timescale))
        })
    }

    pub fn at(&self, parameters: &Parameters) -> f64 {
        let distribution = (self.family.construct)(parameters);
        match distribution.location_scale().filter(|_| self.is_location_scale()) {
            Some(distribution) => LocationLikelihood::new(self.rows(), &distribution).at(distribution.location),
            None => self.rows().ln_likelihood(&*distribution).max(-INF),
        }
    }

    /// `at`, with its derivatives in the location and ln inverse scale. None unless `is_location_scale`, and where late
    /// entries would cancel.
    pub fn location_scale_terms(&self, parameters: &Parameters) -> Option<Terms> {
        self.terms(parameters, false)
    }

    /// The same to about twelve digits, for a search of dozens of steps: long data are condensed once, at the cost of
    /// some twenty passes over them.
    pub fn condensed_terms(&self, parameters: &Parameters) -> Option<Terms> {
        self.terms(parameters, true)
    }

    fn terms(&self, parameters: &Parameters, condense: bool) -> Option<Terms> {
        let distribution = (self.family.construct)(parameters).location_scale().filter(|_| self.is_location_scale())?;
        let rows = self.rows();
        let centred = LocationScale { location: distribution.location - rows.origin, ..distribution };
        // Even a few passes of the incomplete gamma function cost more than condensing does.
        let condense = condense || !crate::model::location_scale::is_vectorised(centred.standard);
        let condensed = condense.then(|| rows.sum_condensed::<Terms>(rows.condensed(&centred)?, &centred)).flatten();
        let terms = condensed.filter(|terms| terms.value.is_finite()).or_else(|| rows.sum(&centred))?;
        Some(Terms { value: (terms.value + rows.ln_jacobian).max(-INF), ..terms })
    }

    /// The likelihood with the shape fixed, for which the data are reduced once.
    pub fn with_fixed_shape(&self, fixed_shape: &FixedShape) -> FixedShapeLikelihood<'_> {
        let location_likelihood = fixed_shape
            .distribution
            .filter(|_| self.is_location_scale())
            .map(|distribution| (LocationLikelihood::new(self.rows(), &distribution), distribution.location));
        FixedShapeLikelihood { likelihood: self, fixed_shape: *fixed_shape, location_likelihood }
    }

    /// The maximum by the profile score, where the distribution is Weibull, Gumbel or exponential and the rows allow
    /// it.
    pub fn extreme_fit(&self, parameters: &Parameters, free_inverse_scale: bool) -> Option<ExtremeFit> {
        let distribution = (self.family.construct)(parameters).location_scale().filter(|_| self.is_location_scale())?;
        extreme::fit(&self.data, &distribution, free_inverse_scale, extreme::FULL)
    }

    pub fn is_location_scale(&self) -> bool {
        self.timescale.is_some()
    }

    pub fn design(&self) -> &Design {
        self.design.get_or_init(|| Design::of(&self.data))
    }

    pub fn summary(&self) -> &SampleSummary {
        self.summary.get_or_init(|| self.data.summary(self.start))
    }

    /// Known parameters, and a rough guess at the others.
    pub fn first_guess(&self, known: &Known) -> Parameters {
        let guess = (self.fitting.start)(self.summary());
        std::array::from_fn(|i| known[i].unwrap_or(guess[i]))
    }

    /// The range of a parameter's unconstrained value over which floating point can follow the likelihood.
    pub fn limits(&self, index: usize) -> (f64, f64) {
        let parameter = &self.family.parameters[index];
        let guess = parameter.unconstrained((self.fitting.start)(self.summary())[index]);
        match parameter.domain {
            Domain::Shape => (-300.0, 25.0),
            Domain::Spread => {
                let size = if self.fitting.signed { self.summary().mean.abs().max(self.summary().sd) } else { 10.0 };
                ((1e-12 * size).ln(), guess + 300.0)
            }
            Domain::Rate => ((guess - 300.0).max(-700.0), (guess + 100.0).min(700.0)),
            Domain::Threshold => (0.0, self.summary().least),
            Domain::Offset => (self.summary().least - 1e6 * self.summary().sd, self.summary().least),
            // The generalised gamma's q. Beyond this the distribution is all but a power of t, cut off at one age.
            Domain::Real if index == 2 => (-30.0, 30.0),
            _ => (-1e300, 1e300),
        }
    }

    /// Roughly the standard error of a logarithmic parameter.
    pub fn precision(&self) -> f64 {
        (1.0 + self.data.tally().failures()).sqrt().recip()
    }
}

pub struct FixedShapeLikelihood<'a> {
    likelihood: &'a Likelihood,
    fixed_shape: FixedShape,
    /// The reduced data, and the distribution's location where x is 0.
    location_likelihood: Option<(LocationLikelihood<'a>, f64)>,
}

impl FixedShapeLikelihood<'_> {
    pub fn at(&self, x: f64) -> f64 {
        match &self.location_likelihood {
            _ if !x.is_finite() => -INF,
            Some((location_likelihood, offset)) => location_likelihood.at(offset + self.fixed_shape.location_slope * x),
            None => self.likelihood.at(&self.fixed_shape.parameters(x)),
        }
    }

    /// Replaces each unconstrained value by the ln likelihood there.
    pub fn fill(&self, values: &mut [f64]) {
        match &self.location_likelihood {
            Some((location_likelihood, offset)) => {
                values.iter_mut().for_each(|x| *x = offset + self.fixed_shape.location_slope * *x);
                location_likelihood.fill(values);
            }
            None => values.iter_mut().for_each(|x| *x = self.at(*x)),
        }
    }

    /// Roughly where the likelihood is greatest or, without failures, falls away.
    pub fn initial_guess(&self) -> InitialGuess {
        let Some((location_likelihood, offset)) = &self.location_likelihood else {
            return InitialGuess { centre: self.fixed_shape.start, width: self.likelihood.precision() };
        };
        let initial_guess = location_likelihood.initial_guess(self.likelihood.data.tally());
        InitialGuess {
            centre: (initial_guess.centre - offset) / self.fixed_shape.location_slope,
            width: initial_guess.width / self.fixed_shape.location_slope.abs(),
        }
    }
}
