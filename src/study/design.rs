//! What a study is of.

use std::sync::Arc;

use super::Estimator;
use crate::data::Plan;
use crate::distributions::{Distribution, Family, FamilyDistribution, Link, NORMAL, Parameters, SharedDistribution};
use crate::error::{Result, bail, require};
use crate::growth::Process;
use crate::inference::{Life, Posterior, Quantity};
use crate::numeric::INF;
use crate::numeric::logs::Tails;
use crate::numeric::random::Stream;

/// The most units in one simulated sample.
pub(super) const MOST_UNITS: u64 = 10_000_000;

#[derive(Clone)]
pub enum Truth {
    Distribution(SharedDistribution),
    Parametric(&'static Family, Parameters),
    /// Parameters drawn afresh for each replication.
    Random(Arc<Posterior>),
    /// The same for a life of no family.
    Uncertain(Life),
}

impl Truth {
    pub fn family(&self) -> Option<&'static Family> {
        match self {
            Self::Distribution(_) | Self::Uncertain(_) => None,
            Self::Parametric(family, _) => Some(family),
            Self::Random(posterior) => Some(posterior.family()),
        }
    }

    pub fn is_random(&self) -> bool {
        matches!(self, Self::Random(_) | Self::Uncertain(_))
    }

    pub(super) fn draw(&self, stream: &mut Stream) -> (FamilyDistribution, Parameters) {
        let construct = |family: &Family, parameters: Parameters| ((family.construct)(&parameters), parameters);
        match self {
            Self::Distribution(distribution) => (FamilyDistribution::Other(distribution.clone()), [f64::NAN; 4]),
            Self::Uncertain(life) => (life.random(stream), [f64::NAN; 4]),
            Self::Parametric(family, parameters) => construct(family, *parameters),
            Self::Random(posterior) => construct(posterior.family(), posterior.draw(stream)),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Target {
    /// Parameters are those of the truth's family.
    Quantity(Quantity),
    /// The whole reliability curve; its error is the integral of the squared difference.
    Curve,
    /// For growth: the time between failures at the end of the test.
    CurrentMtbf,
    /// For growth: the scale that goes with the estimated shape and the failures seen.
    AdjustedScale,
}

/// One figure that an estimator is asked for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Estimand {
    Quantity(Quantity),
    /// Reliability at a node of the curve's integral. It needs no bounds, and only absolute accuracy.
    Node(f64),
    AdjustedScale,
}

impl Estimand {
    pub fn quantity(self) -> Quantity {
        match self {
            Self::Quantity(quantity) => quantity,
            Self::Node(t) => Quantity::Reliability(t),
            Self::AdjustedScale => Quantity::Parameter(1),
        }
    }
}

pub struct Study {
    pub truth: Truth,
    /// Whether the truth, a Weibull, stands for the power law process with its hazard.
    pub growth: bool,
    pub plan: Plan,
    pub estimators: Vec<Arc<dyn Estimator>>,
    pub targets: Vec<Target>,
    /// The estimator that relative efficiency is measured against.
    pub baseline: usize,
}

/// The targets, spelled out for one truth.
#[derive(Default)]
pub(super) struct Estimands {
    pub estimands: Vec<Estimand>,
    pub truths: Vec<f64>,
    /// For each target, the range of its estimands.
    pub spans: Vec<std::ops::Range<usize>>,
    /// The quadrature weight of each node.
    pub weights: Vec<f64>,
}

impl Study {
    pub fn checked(self) -> Result<Self> {
        require!(
            !self.estimators.is_empty() && !self.targets.is_empty(),
            "a study needs at least one estimator and one target"
        );
        require!(self.baseline < self.estimators.len(), "the baseline must be one of the estimators");
        if self.plan.units > MOST_UNITS {
            bail!(Limit, "a simulated sample has at most {MOST_UNITS} units");
        }
        if self.growth {
            Process::check(&self.plan)?;
        }
        let (distribution, parameters) = self.truth.draw(&mut Stream::new(0, 0));
        require!(distribution.proper(), "the truth must be a proper distribution");
        let wanted = self.estimands(&distribution, &parameters, 1.0)?;
        let fixed = !self.truth.is_random();
        require!(
            !fixed || wanted.truths.iter().all(|truth| truth.is_finite()),
            "a target is infinite under this truth, so errors in it mean nothing"
        );
        self.estimators.iter().try_for_each(|estimator| estimator.check(&self))?;
        Ok(self)
    }

    pub(super) fn process(parameters: &Parameters) -> Process {
        Process { shape: parameters[0], ln_scale: parameters[1] }
    }

    /// `end` is when a growth test stopped.
    pub(super) fn estimands(
        &self,
        distribution: &FamilyDistribution,
        parameters: &Parameters,
        end: f64,
    ) -> Result<Estimands> {
        let mut found = Estimands::default();
        for target in &self.targets {
            let first = found.estimands.len();
            match *target {
                Target::Quantity(quantity) => found.estimands.push(Estimand::Quantity(quantity)),
                Target::CurrentMtbf => found.estimands.push(Estimand::Quantity(Quantity::InverseHazard(end))),
                Target::AdjustedScale => found.estimands.push(Estimand::AdjustedScale),
                Target::Curve => {
                    found.weights.resize(first, 0.0);
                    for (age, weight) in curve_nodes(&**distribution) {
                        found.estimands.push(Estimand::Node(age));
                        found.weights.push(weight);
                    }
                }
            }
            found.spans.push(first..found.estimands.len());
        }
        // A distribution outside the families is read as if it were of one that takes any sign.
        let family = self.truth.family().filter(|family| family.fitting.is_some());
        for estimand in &found.estimands {
            let (quantity, stand_in) = (estimand.quantity(), family.unwrap_or(&NORMAL));
            let link = quantity.checked(stand_in)?.link(stand_in);
            found.truths.push(link.value(family.map_or_else(
                || quantity.evaluate_on(&**distribution, link),
                |family| quantity.evaluate(family, parameters),
            )));
        }
        Ok(found)
    }
}

/// Ages and weights for an integral over the whole life: the trapezoid rule, stretched by sinh, in log time where
/// lives are positive. The mean squared error is smooth in age even where each estimate is a staircase.
fn curve_nodes(distribution: &dyn Distribution) -> impl Iterator<Item = (f64, f64)> {
    let (low, high) = distribution.support();
    let link = if low >= 0.0 { Link::Log } else { Link::Identity };
    let at = |p: f64| distribution.quantile_on(link, Tails::from_cdf(p));
    let (centre, width) = (at(0.65), (at(0.84) - at(0.16)).max(f64::MIN_POSITIVE));
    // An end of the support puts a kink in the curve.
    let steps = if (low == 0.0 || low == -INF) && high == INF { 24 } else { 120 };
    (-steps..=steps).map(move |i| {
        let (s, step) = (3.4 * f64::from(i) / f64::from(steps), 3.4 / f64::from(steps));
        let y = (centre + 0.6 * width * s.sinh()).min(if link == Link::Log { 700.0 } else { INF });
        (link.value(y), 0.6 * width * s.cosh() * step * link.ln_slope(y).exp())
    })
}
