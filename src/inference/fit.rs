//! Maximum-likelihood fits.

use std::sync::Arc;

use ndarray::{Array1, Array2, array};

use super::likelihood::{ExtremeFit, Known, Likelihood, extreme};
use super::maximum::{Maximum, maximise, obstacle};
use super::{Quantity, Test, threshold};
use crate::data::LifeData;
use crate::distributions::{Distribution, Domain, Family, Fitting, Link, Parameter, Parameters, WEIBULL};
use crate::error::{Result, Warning, bail, require};
use crate::numeric::gamma::LogGamma;
use crate::numeric::interrupt;
use crate::numeric::matrix::gram;
use crate::numeric::newton::{polish, propagate};

pub struct Fit {
    pub likelihood: Likelihood,
    pub parameters: Parameters,
    /// The parameters that were estimated, in the family's order.
    pub free: Vec<usize>,
    pub ln_likelihood: f64,
    pub(super) basis: Basis,
}

/// What the uncertainty of a fit rests on.
pub(super) enum Basis {
    /// D, where D D' is the inverse observed information in the `Space` of the free parameters.
    Curvature(Array2<f64>),
    /// The maximum has this parameter at 0, where curvature says nothing of the error.
    Edge(usize),
    /// The likelihood is greatest at a failure rate of 0 or infinity. There are only exact bounds.
    Unbounded,
    /// A line through plotting positions, with its r squared. It has no likelihood theory.
    Ranks(f64),
}

/// Parameters that the user holds at a value or, with None, sets free although they have a default.
pub type Fixed = [(String, Option<f64>)];

const ADVICE: &str = "Fix a parameter with fixed=, or add what you know with bt.posterior";

impl Fit {
    pub fn new(data: Arc<LifeData>, family: &'static Family, fixed: &Fixed) -> Result<Self> {
        let (likelihood, known, free) = Self::prepare(data, family, fixed)?;
        let found = match by_score(&likelihood, known.map(|internal| internal.unwrap_or(1.0)), &free) {
            Some(found) => found,
            None => by_search(&likelihood, &known, &free)?,
        };
        Ok(Self { likelihood, parameters: found.0, free, ln_likelihood: found.1, basis: found.2 })
    }

    pub(super) fn prepare(
        data: Arc<LifeData>,
        family: &'static Family,
        fixed: &Fixed,
    ) -> Result<(Likelihood, Known, Vec<usize>)> {
        let (known, free) = known_and_free(family, fixed)?;
        require!(!data.is_empty(), "a fit needs data");
        Ok((Likelihood::new(data, family, &known)?, known, free))
    }

    pub fn warnings(&self) -> Vec<Warning> {
        let outside = (self.ln_likelihood == f64::NEG_INFINITY).then(|| {
            Warning::Approximation(
                "the fitted law's limits exclude some of the observed lives, so do not trust its tails".into(),
            )
        });
        let threshold =
            threshold::index(&self.likelihood, &self.free).filter(|_| std::ptr::eq(self.family(), &WEIBULL));
        let irregular = threshold.filter(|&index| self.parameters[0] <= 2.0 && self.parameters[index] > 0.0).map(|_| {
            Warning::Approximation(
                "with a free location and a shape below 2 the usual likelihood theory fails, so the standard errors and \
                 bounds are rough; fix the location, or give it a prior in bt.posterior"
                    .into(),
            )
        });
        outside.into_iter().chain(irregular).collect()
    }

    /// AICc and BIC, with n the number of units.
    pub fn criteria(&self) -> (f64, f64) {
        let (k, n, deviance) =
            (self.free.len() as f64, self.likelihood.data.tally().units(), -2.0 * self.ln_likelihood);
        (deviance + 2.0 * k * n / (n - k - 1.0).max(0.0), deviance + k * n.ln())
    }

    /// The likelihood-ratio test that groups, each with its own fit, share the distribution that this fit found for all
    /// of them.
    pub fn same_law_test(&self, groups: &[&Self]) -> Test {
        let gain = (groups.iter().map(|group| group.ln_likelihood).sum::<f64>() - self.ln_likelihood).max(0.0);
        let freedom = (self.free.len() * groups.len().saturating_sub(1)).max(1) as f64;
        Test {
            statistic: 2.0 * gain,
            p_value: LogGamma::new(0.5 * freedom).tails(gain.ln()).survival(),
            simulation_error: 0.0,
        }
    }

    pub fn family(&self) -> &'static Family {
        self.likelihood.family
    }

    pub fn r_squared(&self) -> Option<f64> {
        if let Basis::Ranks(r_squared) = self.basis { Some(r_squared) } else { None }
    }

    /// The covariance of the free parameters, in their own units.
    pub fn covariance(&self) -> Result<Array2<f64>> {
        let mut directions = self.directions()?.clone();
        for (mut row, &index) in directions.rows_mut().into_iter().zip(&self.free) {
            let parameter = &self.family().parameters[index];
            row *= if Space::is_logged(parameter) { parameter.value(self.parameters[index]) } else { 1.0 };
        }
        Ok(gram(&directions))
    }

    pub fn correlation(&self) -> Result<Array2<f64>> {
        let mut directions = self.directions()?.clone();
        directions.rows_mut().into_iter().for_each(|mut row| row /= row.fold(0.0, |length: f64, x| length.hypot(*x)));
        Ok(gram(&directions))
    }

    /// The standard error of a quantity's coordinate, by the delta method.
    pub(super) fn coordinate_sd(&self, quantity: Quantity) -> Result<f64> {
        let (directions, space) = (self.directions()?, self.space());
        let centre = quantity.evaluate(self.family(), &self.parameters);
        if let Some(row) = self.free.iter().position(|&index| quantity == Quantity::Parameter(index)) {
            let (parameter, sd) =
                (&self.family().parameters[self.free[row]], directions.row(row).fold(0.0, |sd: f64, x| sd.hypot(*x)));
            return Ok(if parameter.domain == Domain::Rate { sd / centre.exp() } else { sd });
        }
        let moved = |x: &Array1<f64>| match quantity.evaluate(self.family(), &space.parameters(x)) {
            same if same == centre => 0.0,
            other => other - centre,
        };
        let sd = propagate(moved, &space.coordinates(), directions);
        Ok(if sd.is_nan() { f64::INFINITY } else { sd })
    }

    pub(super) fn space(&self) -> Space<'_> {
        Space { family: self.family(), base: self.parameters, free: &self.free }
    }

    pub(super) fn directions(&self) -> Result<&Array2<f64>> {
        match &self.basis {
            Basis::Curvature(directions) => Ok(directions),
            Basis::Edge(index) => bail!(
                NoEstimate,
                "the maximum lies at {} = 0, where a standard error has no meaning; likelihood-ratio bounds still apply",
                self.family().parameters[*index].name
            ),
            Basis::Unbounded => {
                bail!(NoEstimate, "with no failure at a known age there are bounds, but no standard errors")
            }
            Basis::Ranks(_) => {
                bail!(NoEstimate, "rank regression gives no standard errors or bounds; fit by maximum likelihood")
            }
        }
    }
}

fn known_and_free(family: &Family, fixed: &Fixed) -> Result<(Known, Vec<usize>)> {
    let default =
        |index: usize| family.parameters.get(index).is_none_or(|parameter| parameter.domain == Domain::Threshold);
    let mut known: Known = std::array::from_fn(|index| default(index).then_some(0.0));
    for (name, value) in fixed {
        let Quantity::Parameter(index) = Quantity::named(family, name)? else {
            bail!(Data, "{name} can be fixed in bt.posterior but not in bt.fit; fix one of the family's own parameters")
        };
        known[index] = value.map(|value| family.parameters[index].validate(value)).transpose()?;
    }
    (family.check)(&known.map(|internal| internal.unwrap_or(1.0)))?;
    Ok((known, (0..known.len()).filter(|&index| known[index].is_none()).collect()))
}

/// For fitting one family very often: a function that gives just the estimates, to seven digits, where the fast route applies.
pub fn quick_maximum(
    family: &'static Family,
    fixed: &Fixed,
) -> Result<impl Fn(&LifeData) -> Option<Parameters> + use<>> {
    let (known, free) = known_and_free(family, fixed)?;
    let parameters = known.map(|internal| internal.unwrap_or(1.0));
    let distribution =
        (family.construct)(&parameters).location_scale().map(|distribution| (distribution, distribution.support().0));
    Ok(move |data: &LifeData| {
        let ((distribution, start), fitting) = (distribution?, family.fitting.as_ref()?);
        let other = extreme_indices(family, fitting.location_index, &free)
            .filter(|_| data.range.is_some_and(|range| range.0 > start))?;
        Some(with_extreme(
            family,
            fitting,
            parameters,
            other,
            &extreme::fit(data, &distribution, other.is_some(), extreme::ROUGH)?,
        ))
    })
}

/// Where the location is free and at most the inverse scale too: the inverse scale's parameter, if that is free.
fn extreme_indices(family: &Family, location_index: usize, free: &[usize]) -> Option<Option<usize>> {
    let other = free.iter().copied().find(|&index| index != location_index);
    let inverse_scale = |index: usize| matches!(family.parameters[index].domain, Domain::Shape | Domain::Spread);
    (free.contains(&location_index) && free.len() <= 2 && other.is_none_or(inverse_scale)).then_some(other)
}

fn with_extreme(
    family: &Family,
    fitting: &Fitting,
    mut parameters: Parameters,
    other: Option<usize>,
    fit: &ExtremeFit,
) -> Parameters {
    parameters[fitting.location_index] = fit.location / fitting.location_slope;
    if let Some(index) = other {
        parameters[index] = if family.parameters[index].domain == Domain::Shape {
            fit.inverse_scale
        } else {
            fit.inverse_scale.recip()
        };
    }
    parameters
}

/// The free parameters, on scales on which the likelihood is nearly quadratic: their links, but for a rate that may
/// be 0, whose logarithm would make a plateau of the approach to 0.
pub(super) struct Space<'a> {
    pub family: &'static Family,
    pub base: Parameters,
    pub free: &'a [usize],
}

impl Space<'_> {
    fn is_logged(parameter: &Parameter) -> bool {
        parameter.link() == Link::Log && parameter.domain != Domain::Rate
    }

    pub fn coordinates(&self) -> Array1<f64> {
        let one = |parameter: &Parameter, internal: f64| {
            if Self::is_logged(parameter) { parameter.unconstrained(internal) } else { internal }
        };
        self.free.iter().map(|&index| one(&self.family.parameters[index], self.base[index])).collect()
    }

    pub fn parameters<'x>(&self, x: impl IntoIterator<Item = &'x f64>) -> Parameters {
        let mut parameters = self.base;
        for (&index, &x) in self.free.iter().zip(x) {
            let parameter = &self.family.parameters[index];
            parameters[index] = if Self::is_logged(parameter) { parameter.from_unconstrained(x) } else { x };
        }
        parameters
    }
}

type Found = (Parameters, f64, Basis);

/// The fast route, for the distributions and rows that have one.
pub(super) fn by_score(likelihood: &Likelihood, parameters: Parameters, free: &[usize]) -> Option<Found> {
    let (family, location_index, location_slope) =
        (likelihood.family, likelihood.fitting.location_index, likelihood.fitting.location_slope);
    let other = extreme_indices(family, location_index, free)?;
    let fit = likelihood.extreme_fit(&parameters, other.is_some())?;
    let directions = match other {
        None => array![[fit.location_sd]],
        Some(index) => {
            let sign = if family.parameters[index].domain == Domain::Shape { 1.0 } else { -1.0 };
            let shape = [sign * fit.ln_inverse_scale_sd, 0.0];
            let place = [fit.drift * fit.ln_inverse_scale_sd / location_slope, fit.location_sd];
            Array2::from(if index < location_index { vec![shape, place] } else { vec![place, shape] })
        }
    };
    Some((
        with_extreme(family, likelihood.fitting, parameters, other, &fit),
        fit.ln_likelihood,
        Basis::Curvature(directions),
    ))
}

fn by_search(likelihood: &Likelihood, known: &Known, free: &[usize]) -> Result<Found> {
    let family = likelihood.family;
    let refusal = format!("the {} likelihood has no maximum", family.name);
    if let Some(reason) = obstacle(likelihood, free) {
        let unfailed = "Add what you know with bt.posterior; or, for bounds on an Exponential or a Weibull of fixed \
                        shape, give the data a plan= and leave out bounds=";
        let advice = if likelihood.data.tally().failures() == 0.0 { unfailed } else { ADVICE };
        bail!(NoEstimate, "{refusal}: {reason}. {advice}");
    }
    let start = likelihood.first_guess(known);
    let threshold = threshold::index(likelihood, free);
    let mut best = match threshold {
        Some(index) => threshold::search(likelihood, known, free, index)?,
        None => maximise(likelihood, start, free, None),
    };
    let mut edge = threshold
        .filter(|&index| family.parameters[index].domain == Domain::Threshold && best.parameters[index] == 0.0);
    let mut inside: Vec<usize> = free.iter().copied().filter(|&index| Some(index) != edge).collect();
    // What the likelihood reaches with one parameter held at an end of its range.
    let with_internal = |index: usize, internal: f64| {
        let (mut parameters, rest) = (start, free.iter().copied().filter(|&other| other != index).collect::<Vec<_>>());
        parameters[index] = internal;
        (maximise(likelihood, parameters, &rest, None), rest)
    };
    let rivals = |other: &Maximum, best: &Maximum| other.height >= best.height - 1e-12 * (10.0 + best.height.abs());
    for &index in free {
        match family.parameters[index].domain {
            Domain::Rate => {
                let (at_zero, rest) = with_internal(index, 0.0);
                if rivals(&at_zero, &best) {
                    (best, inside, edge) = (at_zero, rest, Some(index));
                }
            }
            // With late entry a local maximum can stand below the limit of an ever wider distribution.
            Domain::Shape
                if threshold.is_none()
                    && likelihood.data.tally().late > 0.0
                    && rivals(&with_internal(index, 1e-9).0, &best) =>
            {
                best.runaway = Some((index, false));
            }
            _ => {}
        }
    }
    interrupt::check()?;
    require!(
        best.height > f64::NEG_INFINITY,
        "the data are impossible under {} with these fixed parameters",
        family.name
    );
    if let Some((index, upwards)) = best.runaway {
        let (name, way) = (family.parameters[index].name, if upwards { "grows" } else { "falls" });
        bail!(NoEstimate, "{refusal}: it keeps rising, or stays level, as {name} {way}. {ADVICE}");
    }
    let space = Space { family, base: best.parameters, free: &inside };
    let Some(summit) = polish(|x| likelihood.at(&space.parameters(x)), space.coordinates()) else {
        bail!(
            NoEstimate,
            "{refusal} that stands clear: it is level along a ridge, so the data do not separate the parameters. {ADVICE}"
        )
    };
    // The last step may take a rate that is all but 0 just below it.
    let polished = space.parameters(&summit.x);
    let valid = inside.iter().all(|&index| family.parameters[index].domain != Domain::Rate || polished[index] > 0.0);
    Ok((
        if valid { polished } else { best.parameters },
        summit.height,
        edge.map_or(Basis::Curvature(summit.directions), Basis::Edge),
    ))
}
