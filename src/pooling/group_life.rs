//! The posterior of one group's life: a mixture, over the population's nodes, of tabulated distributions of its location.

use std::ops::Range;
use std::sync::Arc;

use super::likelihood::{Accuracy, Conditional, GroupRows};
use super::population::{Population, SHAPE_SPREAD, SPREAD, Values};
use super::{Group, HeavyTailed};
use crate::distributions::{FamilyDistribution, Link, LocationScale, Standard};
use crate::error::{Result, bail};
use crate::inference::{Life, LogFamily, Quantity};
use crate::model::Uncertain;
use crate::model::marginal::{Atoms, LnWeight, Marginal};
use crate::numeric::bracket::InitialGuess;
use crate::numeric::logs::{Tails, logaddexp, softmax};
use crate::numeric::{INF, normal, roots};

/// The nodes and tables end before any smaller tail is accurate.
const LEAST_TAIL: f64 = 1e-4;

/// The cdf, and its first two derivatives per step.
#[derive(Clone, Copy)]
struct Knot {
    cdf: f64,
    density: f64,
    slope: f64,
}

/// Given one shape and population, the location is that of `life` plus `spread` times u, whose distribution is tabulated.
struct Component {
    weight: f64,
    life: LocationScale,
    spread: f64,
    start: f64,
    step: f64,
    knots: Range<usize>,
    /// Of u.
    mean: f64,
    variance: f64,
}

struct Mixture {
    components: Vec<Component>,
    knots: Vec<Knot>,
}

impl Mixture {
    /// Returns ln of the group's likelihood under this component.
    #[allow(clippy::manual_clamp, reason = "clamp would keep a NaN slope")]
    fn push(&mut self, group: &Conditional, weight: f64, accuracy: Accuracy) -> f64 {
        let (rule, first, mut peak, mut upwards) = (group.rule(accuracy), self.knots.len(), None, 0);
        let ended = group.walk::<true>(&rule, |u, value, slope| {
            let density = (value - *peak.get_or_insert(value)).exp().max(0.0);
            // A steeper slope would take the cubic below 0.
            self.knots.push(Knot { cdf: 0.0, density, slope: density * (slope * rule.step).max(-3.0).min(3.0) });
            upwards += usize::from(u >= rule.centre);
        });
        if !ended {
            self.knots.truncate(first);
            return -INF;
        }
        let knots = &mut self.knots[first..];
        knots[upwards..].reverse();
        knots.rotate_left(upwards);
        for i in 1..knots.len() {
            let (a, b) = (knots[i - 1], knots[i]);
            knots[i].cdf = a.cdf + 0.5 * (a.density + b.density) + (a.slope - b.slope) / 12.0;
        }
        let (total, start) = (knots[knots.len() - 1].cdf, rule.centre - (knots.len() - upwards) as f64 * rule.step);
        let (mut mean, mut square, scale) = (0.0, 0.0, total.recip());
        for (i, knot) in knots.iter_mut().enumerate() {
            *knot = Knot { cdf: knot.cdf * scale, density: knot.density * scale, slope: knot.slope * scale };
            let u = start + i as f64 * rule.step;
            (mean, square) = (mean + u * knot.density, square + u * u * knot.density);
        }
        let (life, spread, knots, variance) = (group.life, group.spread, first..self.knots.len(), square - mean * mean);
        self.components.push(Component { weight, life, spread, start, step: rule.step, knots, mean, variance });
        peak.unwrap_or(-INF) + total.ln() + rule.ln_weight()
    }

    /// The cdf and the density of u, by cubic Hermite interpolation of the density.
    fn at(&self, component: &Component, u: f64) -> (f64, f64) {
        let (knots, place) = (&self.knots[component.knots.clone()], (u - component.start) / component.step);
        if !(place > 0.0 && place < (knots.len() - 1) as f64) {
            return (f64::from(place > 0.0), 0.0);
        }
        let below = place as usize;
        let (a, b, x) = (knots[below], knots[below + 1], place - below as f64);
        let rise = b.density - a.density;
        let (second, third) = (3.0 * rise - 2.0 * a.slope - b.slope, a.slope + b.slope - 2.0 * rise);
        let cdf = a.cdf + x * (a.density + x * (0.5 * a.slope + x * (second / 3.0 + x * 0.25 * third)));
        (cdf, (a.density + x * (a.slope + x * (second + x * third))) / component.step)
    }
}

pub struct GroupLife {
    family: LogFamily,
    mixture: Arc<Mixture>,
    /// Whether the components are the population's nodes, and so the same for all groups.
    shared: bool,
    /// Whether only the spread's prior limits how long the life may be; and whether that leaves it no mean.
    heavy_tailed: Option<bool>,
}

impl GroupLife {
    /// Under weighted nodes of the population, or under one at which the shape may vary too.
    pub fn new(
        population: &Population,
        rows: &GroupRows,
        nodes: &[(Values, f64)],
        accuracy: Accuracy,
        heavy_tailed: Option<bool>,
    ) -> Result<Self> {
        let mut mixture =
            Mixture { components: Vec::with_capacity(nodes.len()), knots: Vec::with_capacity(24 * nodes.len()) };
        let (mut sums, mut ln_weights) = ((f64::NAN, [0.0; 3]), Vec::new());
        for (values, weight) in nodes {
            if values[SHAPE_SPREAD] == 0.0 {
                let life = population.life(values);
                if sums.0 != life.inverse_scale {
                    sums = (life.inverse_scale, rows.sums(life.inverse_scale));
                }
                mixture.push(&Conditional { rows, life, spread: values[SPREAD], sums: sums.1 }, *weight, accuracy);
                continue;
            }
            population.shape_rule(rows, values, accuracy).walk(|w, _| {
                let group = population.conditional(rows, &Population::at_score(values, w));
                let ln_weight = mixture.push(&group, 0.0, accuracy) - 0.5 * w * w;
                ln_weights.extend((ln_weights.len() < mixture.components.len()).then_some(ln_weight));
                ln_weight
            });
            mixture.components.iter_mut().zip(softmax(&ln_weights).0).for_each(|(one, weight)| one.weight = weight);
        }
        if !(0.9999..1.0001).contains(&mixture.components.iter().map(|one| one.weight).sum::<f64>()) {
            bail!(Convergence, "this group's life could not be integrated; give a narrower prior on the spread");
        }
        let heavy_tailed = heavy_tailed.filter(|_| rows.failures == 0.0);
        Ok(Self { family: population.family, mixture: Arc::new(mixture), shared: ln_weights.is_empty(), heavy_tailed })
    }
}

impl Group for GroupLife {
    fn is_integrated(&self, quantity: Quantity) -> bool {
        match quantity {
            Quantity::Parameter(_) | Quantity::BLife(_) | Quantity::MeanLife => true,
            Quantity::Reliability(t) | Quantity::Unreliability(t) => t > 0.0,
            Quantity::Hazard(t) => t > 0.0 && self.family.standard == Standard::SmallestExtremeValue,
            _ => false,
        }
    }

    fn marginal(&self, quantity: Quantity) -> Result<Box<dyn Marginal>> {
        let (family, components) = (self.family, &self.mixture.components);
        let link = quantity.link(family.family);
        let of_location = |index: usize| index == family.location_index;
        if matches!(quantity, Quantity::Parameter(index) if !of_location(index))
            || components.iter().all(|one| one.spread == 0.0)
        {
            let at = |life: &LocationScale| family.parameters(life.location, life.ln_inverse_scale);
            let atoms = components.iter().map(|one| (quantity.evaluate(family.family, &at(&one.life)), one.weight));
            return Ok(Box::new(Atoms::new(link, atoms.collect())?));
        }
        let (at, scale) = match quantity {
            Quantity::BLife(p) => (family.standard.quantile(Tails::from_cdf(p)), Scale::Times(1.0)),
            Quantity::Reliability(t) | Quantity::Unreliability(t) => (t.ln(), Scale::Chance(family.standard)),
            Quantity::Hazard(t) => (t.ln(), Scale::Times(-1.0)),
            Quantity::Parameter(_) => (0.0, Scale::Times(family.location_slope)),
            _ => (0.0, Scale::Times(1.0)),
        };
        let line = |Component { life, spread, .. }: &Component| match quantity {
            Quantity::Reliability(_) | Quantity::Unreliability(_) => (-life.z(at), life.inverse_scale * spread),
            Quantity::Hazard(_) => (at - life.z(at) - life.ln_inverse_scale, life.inverse_scale * spread),
            Quantity::MeanLife => (life.y_of_mean(), *spread),
            _ => (life.location + at / life.inverse_scale, *spread),
        };
        let lines = components.iter().map(line).collect();
        let base = Box::new(Linear { mixture: self.mixture.clone(), lines, scale, link });
        Ok(match self.heavy_tailed.filter(|_| link == Link::Log && scale == Scale::Times(1.0)) {
            Some(infinite) => Box::new(HeavyTailed { base, infinite }),
            None => base,
        })
    }

    fn life(self: Arc<Self>, [population, own]: [u64; 2]) -> Life {
        let running = |sum: &mut f64, one: &Component| {
            *sum += one.weight;
            Some(*sum)
        };
        let cumulative = Vec::from_iter(self.mixture.components.iter().scan(0.0, running));
        // A shape of the group's own is no part of what the groups share.
        let sources = [if self.shared { population } else { !own }, own];
        let uniforms = Uncertain::all(sources.map(|id| Uncertain::new(id, 1, |uniforms| uniforms[0])).into());
        let draw = move |uniforms: Vec<f64>| {
            let (mixture, chosen) = (&self.mixture, cumulative.partition_point(|sum| *sum < uniforms[0]));
            let one = &mixture.components[chosen.min(cumulative.len() - 1)];
            let below = mixture.knots[one.knots.clone()].partition_point(|knot| knot.cdf < uniforms[1]);
            let gap = |u: f64| {
                let (cdf, density) = mixture.at(one, u);
                (cdf - uniforms[1], density)
            };
            let u = roots::newton(gap, one.start + (below as f64 - 0.5) * one.step, one.step, 1e-3 * one.step);
            let u = u.max(one.start).min(one.start + one.knots.len() as f64 * one.step);
            FamilyDistribution::LocationScale(LocationScale {
                location: one.life.location + one.spread * u,
                ..one.life
            })
        };
        uniforms.map(draw).into()
    }
}

/// From a variable that is linear in the location to a quantity's unconstrained value.
#[derive(Clone, Copy, PartialEq)]
enum Scale {
    Times(f64),
    /// The variable is minus the standard one, and the value the log cumulative hazard.
    Chance(Standard),
}

impl Scale {
    fn value(self, v: f64) -> f64 {
        match self {
            Self::Times(sign) => sign * v,
            Self::Chance(standard) => standard.ln_cumulative_hazard(-v),
        }
    }

    fn variable(self, c: f64) -> f64 {
        match self {
            Self::Times(sign) => sign * c,
            Self::Chance(standard) => -standard.quantile(Tails::from_ln_cumulative_hazard(c)),
        }
    }

    fn orient(self, p: Tails) -> Tails {
        if self == Self::Times(1.0) { p } else { p.flipped() }
    }
}

struct Linear {
    mixture: Arc<Mixture>,
    /// The variable under each component is the first number plus the second times u.
    lines: Vec<(f64, f64)>,
    scale: Scale,
    link: Link,
}

impl Linear {
    fn each(&self) -> impl Iterator<Item = (&Component, &(f64, f64))> {
        self.mixture.components.iter().zip(&self.lines)
    }

    /// The variable's cdf and density.
    fn at(&self, v: f64) -> (f64, f64) {
        self.each().fold((0.0, 0.0), |sum, (one, (a, b))| {
            let (cdf, density) = self.mixture.at(one, (v - a) / b);
            (sum.0 + one.weight * cdf, sum.1 + one.weight * density / b)
        })
    }

    /// The variable's mean and standard deviation, where it is finite.
    fn guess(&self) -> InitialGuess {
        let finite = || self.each().filter(|(_, line)| line.0.abs() < 1e6);
        let total: f64 = finite().map(|(one, _)| one.weight).sum();
        let centre = finite().map(|(one, (a, b))| one.weight * (a + b * one.mean)).sum::<f64>() / total;
        let squares =
            finite().map(|(one, (a, b))| one.weight * ((a + b * one.mean - centre).powi(2) + b * b * one.variance));
        let guess = InitialGuess { centre, width: (squares.sum::<f64>() / total).sqrt() };
        guess.usable().unwrap_or(InitialGuess { centre: 0.0, width: 1.0 })
    }
}

impl Marginal for Linear {
    fn link(&self) -> Link {
        self.link
    }

    fn centre(&self) -> InitialGuess {
        let InitialGuess { centre, width } = self.guess();
        let [low, high] = [centre - width, centre + width].map(|v| self.scale.value(v));
        InitialGuess { centre: self.scale.value(centre), width: 0.5 * (high - low).abs() }
    }

    fn tails(&self, c: f64) -> Result<Tails> {
        Ok(self.scale.orient(Tails::from_cdf(self.at(self.scale.variable(c)).0.clamp(0.0, 1.0))))
    }

    fn quantile(&self, p: Tails) -> Result<f64> {
        if p.cdf().min(p.survival()) < 0.999 * LEAST_TAIL {
            bail!(Limit, "a pooled life has one-sided bounds up to a confidence of {}", 1.0 - LEAST_TAIL);
        }
        let (p, InitialGuess { centre, width }) = (self.scale.orient(p), self.guess());
        let level = p.cdf();
        let gap = |v: f64| {
            let (cdf, density) = self.at(v);
            (cdf - level, density)
        };
        Ok(self.scale.value(roots::newton(gap, centre + width * normal::quantile(p), width, 1e-4 * width)))
    }

    fn ln_density(&self, c: f64) -> Result<f64> {
        let v = self.scale.variable(c);
        let ln_slope = if let Scale::Chance(standard) = self.scale { standard.ln_hazard(-v) - c } else { 0.0 };
        Ok((self.at(v).1.max(0.0).ln() - ln_slope).max(-INF))
    }

    fn ln_expectation(&self, ln_weight: LnWeight, _bounded: bool) -> Result<f64> {
        let of_component = |(one, (a, b)): (&Component, &(f64, f64))| {
            let knots = &self.mixture.knots[one.knots.clone()];
            let at = |i: usize| ln_weight(self.scale.value(a + b * (one.start + i as f64 * one.step)));
            let terms = Vec::from_iter((0..knots.len()).map(at));
            let top = crate::numeric::logs::largest(&terms);
            let sum: f64 = terms.iter().zip(knots).map(|(term, knot)| knot.density * (term - top).exp()).sum();
            let total: f64 = knots.iter().map(|knot| knot.density).sum();
            if top.is_finite() { top + (one.weight * sum / total).ln() } else { top }
        };
        Ok(self.each().map(of_component).fold(-INF, logaddexp))
    }
}
