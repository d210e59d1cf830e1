//! The likelihood of censored, truncated life data under a family.

mod condensed;
pub mod extreme;
mod rows;
mod section;

use std::sync::{Arc, OnceLock};

use super::path::Path;
use crate::data::LifeData;
use crate::distributions::{Domain, Family, Fitting, Law, Parameters, Sketch, Timescale};
use crate::error::{Result, bail, squarable};
use crate::numeric::INF;
use crate::numeric::survey::Seed;
pub use extreme::ExtremeFit;
pub use rows::Rows;
use section::Section;

/// ln likelihood of the data under one law.
pub fn ln_likelihood(data: &LifeData, law: &dyn Law) -> f64 {
    Rows::raw(data).ln_likelihood(law).max(-INF)
}

/// What is known of each parameter beforehand: its value as `Parameters` holds it, or nothing.
pub type Known = [Option<f64>; 4];

pub struct Likelihood {
    pub family: &'static Family,
    pub fitting: &'static Fitting,
    pub data: Arc<LifeData>,
    rows: OnceLock<Rows>,
    /// The timescale of the rows, if the law is shifted and no free parameter changes it.
    timescale: Option<Timescale>,
    /// The age before which nothing fails, as far as it is known.
    start: f64,
    sketch: OnceLock<Sketch>,
}

impl Likelihood {
    pub fn new(data: Arc<LifeData>, family: &'static Family, known: &Known) -> Result<Self> {
        let Some(fitting) = &family.fitting else {
            bail!(Data, "{} serves as a prior, not as a life law; try Weibull or Lognormal", family.name)
        };
        // Two members that differ in every free parameter show whether the timescale moves.
        let timescale =
            |free: f64| (family.member)(&known.map(|held| held.unwrap_or(free))).shifted().map(|law| law.timescale);
        let steady = timescale(1.0).filter(|_| timescale(1.0) == timescale(2.0));
        let start = if let Some(Timescale::Log { start }) = steady { start } else { 0.0 };
        if !fitting.signed {
            data.require_ages(start, format_args!("the {} law", family.name))?;
        } else if let Some(Timescale::Log { start }) = steady {
            data.require_failures_after(start, format_args!("the {} law", family.name))?;
        }
        if std::ptr::eq(family, &crate::distributions::LINEAR_HAZARD) {
            // Its slope is per unit of time squared.
            squarable(data.rows().map(|row| if row.survived() { row.lower } else { row.upper }).fold(0.0, f64::max))?;
        }
        Ok(Self { family, fitting, data, rows: OnceLock::new(), timescale: steady, start, sketch: OnceLock::new() })
    }

    fn rows(&self) -> &Rows {
        self.rows.get_or_init(|| {
            self.timescale.map_or_else(|| Rows::raw(&self.data), |timescale| Rows::centred(&self.data, timescale))
        })
    }

    pub fn at(&self, parameters: &Parameters) -> f64 {
        let member = (self.family.member)(parameters);
        match member.shifted().filter(|_| self.is_shifted()) {
            Some(law) => Section::new(self.rows(), &law).at(law.position),
            None => self.rows().ln_likelihood(&*member).max(-INF),
        }
    }

    /// The likelihood along a path, with the data reduced once for all of it.
    pub fn sweep(&self, path: &Path) -> Sweep<'_> {
        let section = path.law.filter(|_| self.is_shifted()).map(|law| (Section::new(self.rows(), &law), law.position));
        Sweep { likelihood: self, path: *path, section }
    }

    /// The maximum by the profile score, where the law is Weibull, Gumbel or exponential and the rows allow it.
    pub fn extreme_fit(&self, parameters: &Parameters, free_steepness: bool) -> Option<ExtremeFit> {
        let law = (self.family.member)(parameters).shifted().filter(|_| self.is_shifted())?;
        extreme::fit(&self.data, &law, free_steepness, extreme::FULL)
    }

    pub fn is_shifted(&self) -> bool {
        self.timescale.is_some()
    }

    pub fn sketch(&self) -> &Sketch {
        self.sketch.get_or_init(|| self.data.sketch(self.start))
    }

    /// Known parameters, and a rough guess at the others.
    pub fn first_guess(&self, known: &Known) -> Parameters {
        let guess = (self.fitting.start)(self.sketch());
        std::array::from_fn(|i| known[i].unwrap_or(guess[i]))
    }

    /// The range of a parameter's coordinate over which floating point can follow the likelihood.
    pub fn reach(&self, slot: usize) -> (f64, f64) {
        let parameter = &self.family.parameters[slot];
        let guess = parameter.coordinate((self.fitting.start)(self.sketch())[slot]);
        match parameter.domain {
            Domain::Shape => (-300.0, 25.0),
            Domain::Spread => {
                let size = if self.fitting.signed { self.sketch().mean.abs().max(self.sketch().sd) } else { 10.0 };
                ((1e-12 * size).ln(), guess + 300.0)
            }
            Domain::Rate => ((guess - 300.0).max(-700.0), (guess + 100.0).min(700.0)),
            Domain::Threshold => (0.0, self.sketch().least),
            Domain::Offset => (self.sketch().least - 1e6 * self.sketch().sd, self.sketch().least),
            _ => (-1e300, 1e300),
        }
    }

    /// The same, in a search over the `free` parameters. With a free threshold, a Weibull shape below 1 would put a
    /// pole at the first failure, so it is kept out.
    pub fn reach_among(&self, slot: usize, free: &[usize]) -> (f64, f64) {
        let (low, high) = self.reach(slot);
        let poles = free.iter().any(|&other| self.family.parameters[other].domain == Domain::Threshold);
        (if poles && self.family.parameters[slot].domain == Domain::Shape { 0.0 } else { low }, high)
    }

    /// A first step for a search along a parameter's coordinate.
    pub fn step(&self, slot: usize) -> f64 {
        let unit = if self.family.parameters[slot].domain.begins_support() { 0.1 * self.sketch().sd } else { 1.0 };
        unit * self.precision().max(0.02)
    }

    /// Roughly the standard error of a logarithmic parameter.
    pub fn precision(&self) -> f64 {
        (1.0 + self.data.tally().failures()).sqrt().recip()
    }
}

pub struct Sweep<'a> {
    likelihood: &'a Likelihood,
    path: Path,
    /// The reduced data, and the law's position where the path's coordinate is 0.
    section: Option<(Section<'a>, f64)>,
}

impl Sweep<'_> {
    pub fn at(&self, x: f64) -> f64 {
        match &self.section {
            _ if !x.is_finite() => -INF,
            Some((section, offset)) => section.at(offset + self.path.pace * x),
            None => self.likelihood.at(&self.path.parameters(x)),
        }
    }

    /// Replaces each coordinate by the ln likelihood there.
    pub fn fill(&self, values: &mut [f64]) {
        match &self.section {
            Some((section, offset)) => {
                values.iter_mut().for_each(|x| *x = offset + self.path.pace * *x);
                section.fill(values);
            }
            None => values.iter_mut().for_each(|x| *x = self.at(*x)),
        }
    }

    /// Roughly where the likelihood peaks or, without failures, falls away.
    pub fn seed(&self) -> Seed {
        let Some((section, offset)) = &self.section else {
            return Seed { centre: self.path.start, width: self.likelihood.precision() };
        };
        let seed = section.seed(self.likelihood.data.tally());
        Seed { centre: (seed.centre - offset) / self.path.pace, width: seed.width / self.path.pace.abs() }
    }
}
