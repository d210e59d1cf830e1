//! A life model's posterior density in the coordinates of its priors' keys, laid out for the engine.
//!
//! In those coordinates the prior is a product and its limits a rectangle, whatever the keys are.

use std::sync::Arc;

use super::Quantity;
use super::engine::{Outer, Reading, Readout, Slice, Surface};
use super::likelihood::{Known, Likelihood};
use super::path::{Gauge, Path};
use super::prior::{Axis, Belief, Prior, slot_of};
use crate::data::LifeData;
use crate::distributions::{Domain, Family, Link, Parameters};
use crate::error::{Result, bail, require};
use crate::numeric::INF;
use crate::numeric::logs::Tails;
use crate::numeric::survey::{Seed, Span};

/// The most combinations of discrete priors.
const MOST_CASES: usize = 1_000_000;

/// For each parameter, the coordinate of the key that stands for it.
pub type Coordinates = [f64; 4];

pub struct Chart {
    pub likelihood: Likelihood,
    /// One for each parameter, in the family's order.
    pub axes: Vec<Axis>,
    /// For each parameter, the index of the belief that stands for it.
    pub beliefs: Vec<Option<usize>>,
    /// Fixed parameters, and a guess at the others.
    pub guess: Parameters,
}

impl Chart {
    pub fn new(data: Arc<LifeData>, family: &'static Family, beliefs: &[Belief]) -> Result<Self> {
        let position = family.fitting.as_ref().map_or(0, |fitting| fitting.position);
        let mut given: Vec<Option<&Belief>> = vec![None; family.parameters.len()];
        for belief in beliefs {
            let slot = slot_of(family, position, belief.key)?;
            if let Some(other) = given[slot].replace(belief) {
                let (first, second) = (other.key.label(family), belief.key.label(family));
                bail!(Data, "the priors on {first} and {second} both set {}; keep one", family.parameters[slot].name);
            }
        }
        let mut known: Known = [Some(0.0); 4];
        for (slot, parameter) in family.parameters.iter().enumerate() {
            known[slot] = match given[slot] {
                Some(Belief { key: Quantity::Parameter(_), prior: Prior::Fixed(value) }) => {
                    Some(parameter.hold(*value)?)
                }
                None if parameter.domain == Domain::Threshold => Some(0.0),
                _ => None,
            };
        }
        let likelihood = Likelihood::new(data, family, &known)?;
        let guess = likelihood.first_guess(&known);
        let start = (family.member)(&guess).support().0;
        let axis = |(slot, belief): (usize, &Option<&Belief>)| {
            let Some(Belief { key, prior }) = belief else { return Axis::reference(family, slot) };
            let (label, link) = (key.label(family), key.link(family));
            let start =
                if family.parameters.iter().zip(known).any(|(p, held)| p.domain.begins_support() && held.is_none()) {
                    link.range().0.min(0.0)
                } else {
                    start
                };
            let range = match *key {
                Quantity::Parameter(slot) => family.parameters[slot].range(),
                Quantity::BLife(_) | Quantity::MeanLife => (start, INF),
                Quantity::HazardRatio(_) => (1.0, INF),
                Quantity::Reliability(t) | Quantity::Unreliability(t) | Quantity::Hazard(t) => {
                    require!(
                        t > start,
                        "a prior on {label} says nothing, since no unit fails by {start}; choose a later age"
                    );
                    link.range()
                }
                _ => link.range(),
            };
            let axis = Axis::new(*key, &label, link, range, prior)?;
            let may_vanish = matches!(key, Quantity::Parameter(_)) && family.parameters[slot].domain == Domain::Rate;
            let degenerate =
                axis.atoms.as_ref().is_some_and(|atoms| atoms.atoms().iter().any(|atom| atom.0.is_infinite()));
            require!(may_vanish || !degenerate, "{label} cannot be exactly {} or {}", link.range().0, link.range().1);
            Ok(axis)
        };
        let axes = given.iter().enumerate().map(axis).collect::<Result<_>>()?;
        let beliefs = given
            .iter()
            .map(|given| beliefs.iter().position(|belief| Some(belief.key) == given.map(|b| b.key)))
            .collect();
        Ok(Self { likelihood, axes, beliefs, guess })
    }

    pub fn family(&self) -> &'static Family {
        self.likelihood.family
    }

    pub fn position(&self) -> usize {
        self.likelihood.fitting.position
    }

    /// The parameters that are not fixed.
    pub fn free(&self) -> Vec<usize> {
        (0..self.axes.len()).filter(|&slot| self.axes[slot].fixed().is_none()).collect()
    }

    pub fn continuous(&self) -> Vec<usize> {
        (0..self.axes.len()).filter(|&slot| self.axes[slot].atoms.is_none()).collect()
    }

    /// Every combination of the fixed and discrete keys, with the ln of its prior probability.
    pub fn cases(&self) -> Result<Vec<(Coordinates, f64)>> {
        let mut cases = vec![([f64::NAN; 4], 0.0)];
        for (slot, atoms) in
            self.axes.iter().enumerate().filter_map(|(slot, axis)| Some((slot, axis.atoms.as_ref()?.atoms())))
        {
            if cases.len() * atoms.len() > MOST_CASES {
                bail!(Limit, "the discrete priors have more than {MOST_CASES} combinations; use a continuous prior");
            }
            let with = |(mut at, ln_p): (Coordinates, f64), (c, p): &(f64, f64)| {
                at[slot] = *c;
                (at, ln_p + p.ln())
            };
            cases = cases.iter().flat_map(|case| atoms.iter().map(move |atom| with(*case, atom))).collect();
        }
        Ok(cases)
    }

    /// The point at which each key stands at a quantile of its prior.
    pub fn at_quantiles(&self, mut tails: impl FnMut(usize) -> Tails) -> Coordinates {
        std::array::from_fn(|slot| {
            self.axes.get(slot).map_or(0.0, |axis| axis.fixed().unwrap_or_else(|| axis.quantile(tails(slot))))
        })
    }

    /// The members that agree with `at` in all but the position.
    fn path(&self, at: &Coordinates) -> Path {
        let (mut parameters, mut tie) = (self.guess, None);
        for (slot, axis) in self.axes.iter().enumerate().filter(|(slot, _)| *slot != self.position()) {
            match axis.key {
                Quantity::HazardRatio(t) => tie = Some((t, at[slot])),
                key => {
                    let power = key.power_of(self.family(), &parameters).map_or(1.0, |(_, power)| power);
                    parameters[slot] = self.family().parameters[slot].held(at[slot] / power);
                }
            }
        }
        Path::new(self.family(), self.likelihood.fitting, parameters, tie)
    }

    /// None where no member of the family has these coordinates.
    pub fn parameters(&self, at: &Coordinates) -> Option<Parameters> {
        let (path, key) = (self.path(at), self.axes[self.position()].key);
        let x = path.gauge(key).invert(at[self.position()]);
        (x.is_finite() || matches!(key, Quantity::Parameter(_))).then(|| path.parameters(x))
    }

    pub fn ln_likelihood(&self, at: &Coordinates) -> f64 {
        self.parameters(at).map_or(-INF, |parameters| self.likelihood.at(&parameters))
    }

    /// The parameter whose key is this quantity.
    pub fn slot_keyed(&self, quantity: Quantity) -> Option<usize> {
        self.axes.iter().position(|axis| axis.key.shares_coordinate(quantity))
    }

    pub fn read(&self, quantity: Quantity, at: &Coordinates) -> f64 {
        match self.slot_keyed(quantity) {
            Some(slot) => at[slot],
            None => self.parameters(at).map_or(f64::NAN, |parameters| quantity.read(self.family(), &parameters)),
        }
    }

    fn wary(&self) -> bool {
        self.axes.iter().any(|axis| !axis.proper())
    }

    /// The span of a key other than the position's, given where the likelihood peaks, if anywhere.
    fn span(&self, slot: usize, peak: Option<&Parameters>) -> Span {
        let (axis, likelihood) = (&self.axes[slot], &self.likelihood);
        let mut span = if self.family().parameters[slot].link() == Link::Identity {
            let room = Seed { centre: 0.5 * likelihood.sketch().least, width: likelihood.sketch().sd };
            Span::of_product(axis.bounds, axis.seed.or(Some(room)), None)
        } else {
            let (parameters, width) = peak.map_or((&self.guess, 2.0), |peak| (peak, 0.9 * likelihood.precision()));
            let evidence = Seed { centre: axis.key.read(self.family(), parameters), width };
            Span::of_product(axis.bounds, Some(evidence).filter(|_| !likelihood.data.is_empty()), axis.seed)
        };
        let (low, high) = likelihood.reach(slot);
        match (self.family().parameters[slot].domain, axis.key.power_of(self.family(), &self.guess)) {
            (domain, _) if domain.begins_support() => span.bounds.1 = span.bounds.1.min(high),
            (Domain::Scale, _) => span.reach = (-690.0, 690.0),
            (_, Some((_, power))) => span.reach = ((power * low).min(power * high), (power * low).max(power * high)),
            (_, None) => span.reach = (-INF, 300.0),
        }
        Span { wary: self.wary(), ..span }
    }
}

/// One or two continuous keys of a chart, as a surface.
pub struct Sheet {
    pub chart: Arc<Chart>,
    /// The other keys. There is only one case if there is an `outer`.
    cases: Vec<(Coordinates, f64)>,
    pub inner: usize,
    inner_span: Option<Span>,
    pub outer: Option<(usize, Span)>,
}

impl Sheet {
    /// `peak` is where the likelihood is highest, if it has a maximum.
    pub fn new(
        chart: Arc<Chart>,
        continuous: &[usize],
        cases: Vec<(Coordinates, f64)>,
        peak: Option<&Parameters>,
    ) -> Self {
        let inner = if continuous.contains(&chart.position()) { chart.position() } else { continuous[0] };
        let outer = continuous.iter().find(|&&slot| slot != inner).map(|&slot| (slot, chart.span(slot, peak)));
        let inner_span = (inner != chart.position()).then(|| chart.span(inner, peak));
        Self { chart, cases, inner, inner_span, outer }
    }

    pub fn coordinates(&self, u: f64, v: f64) -> Coordinates {
        let mut at = self.cases[if self.outer.is_some() { 0 } else { u as usize }].0;
        self.outer.inspect(|(slot, _)| at[*slot] = u);
        at[self.inner] = v;
        at
    }

    pub fn readout(self: &Arc<Self>, quantity: Quantity) -> Readout {
        let (sheet, keyed) = (self.clone(), self.chart.slot_keyed(quantity));
        if keyed.is_some() && keyed == self.outer.map(|(slot, _)| slot) {
            return Readout::Outer;
        }
        Readout::Along(Box::new(move |u| {
            let (chart, at) = (&sheet.chart, sheet.coordinates(u, f64::NAN));
            match keyed {
                Some(slot) if slot == sheet.inner => Reading::SAME,
                Some(slot) => Reading::Affine { offset: at[slot], slope: 0.0 },
                None if sheet.inner == chart.position() => {
                    let path = chart.path(&at);
                    through(path.gauge(chart.axes[sheet.inner].key), path.gauge(quantity))
                }
                None => sheet.reading(u, {
                    let chart = chart.clone();
                    move |at| chart.read(quantity, at)
                }),
            }
        }))
    }

    /// Any function of the coordinates, along the slice at u.
    pub fn reading(self: &Arc<Self>, u: f64, f: impl Fn(&Coordinates) -> f64 + 'static) -> Reading {
        let sheet = self.clone();
        Reading::Any(Box::new(move |v| f(&sheet.coordinates(u, v))))
    }
}

/// A quantity as a function of the key, where both are gauged along one path.
fn through(key: Gauge, quantity: Gauge) -> Reading {
    if let Some(offset) = quantity.constant() {
        return Reading::Affine { offset, slope: 0.0 };
    }
    if let (Gauge::Affine(key), Gauge::Affine(quantity)) = (&key, &quantity) {
        let slope = quantity.slope / key.slope;
        return Reading::Affine { offset: quantity.offset - slope * key.offset, slope };
    }
    let (rising, forth) = (key.rising() == quantity.rising(), std::rc::Rc::new((key, quantity)));
    let back = forth.clone();
    Reading::Monotone {
        read: Box::new(move |v| forth.1.read(forth.0.invert(v))),
        invert: Box::new(move |c| back.0.read(back.1.invert(c))),
        rising,
    }
}

impl Surface for Sheet {
    fn outer(&self) -> Outer {
        self.outer.map_or(Outer::Cases(self.cases.len()), |(_, span)| Outer::Continuous(span))
    }

    fn has_edges(&self) -> bool {
        let (low, high) = self.chart.axes[self.inner].bounds;
        low.is_finite() || high.is_finite() || !self.chart.likelihood.is_shifted()
    }

    fn slice(&self, u: f64) -> Slice<'_> {
        let (chart, axis) = (&*self.chart, &self.chart.axes[self.inner]);
        let ln_outer = match self.outer {
            Some((slot, _)) => chart.axes[slot].ln_density(u),
            None => self.cases[u as usize].1,
        };
        let add_prior = move |v: &[f64], out: &mut [f64]| axis.add_ln_density(v, ln_outer, out);
        if let Some(span) = self.inner_span {
            let ln_density = move |v: &[f64], out: &mut [f64]| {
                v.iter().zip(&mut *out).for_each(|(v, out)| *out = chart.ln_likelihood(&self.coordinates(u, *v)));
                add_prior(v, out);
            };
            return Slice { span, ln_density: Box::new(ln_density) };
        }
        let path = chart.path(&self.coordinates(u, f64::NAN));
        let (gauge, sweep) = (path.gauge(axis.key), chart.likelihood.sweep(&path));
        let evidence = (!chart.likelihood.data.is_empty()).then(|| {
            let Seed { centre, width } = sweep.seed();
            match gauge {
                Gauge::Affine(line) => Seed { centre: gauge.read(centre), width: width * line.slope.abs() },
                _ => Seed {
                    centre: gauge.read(centre),
                    width: 0.5 * (gauge.read(centre + width) - gauge.read(centre - width)).abs(),
                },
            }
        });
        let mut span = Span { wary: !axis.proper(), ..Span::of_product(axis.bounds, evidence, axis.seed) };
        if path.law.is_none() {
            // Such a law holds its parameters as plain numbers, which overflow.
            span.reach = (span.reach.0.max(-690.0), span.reach.1.min(690.0));
            // The other parameters may put some values of the key out of reach of any position.
            let ends = [-600.0, 600.0].map(|x| gauge.read(x));
            let inside = |end: f64, way: f64| if end.abs() < 400.0 { end + way * 1e-11 } else { -way * INF };
            if !matches!(gauge, Gauge::Affine(_)) {
                span.bounds = (
                    span.bounds.0.max(inside(ends[0].min(ends[1]), 1.0)),
                    span.bounds.1.min(inside(ends[0].max(ends[1]), -1.0)),
                );
            }
        }
        let ln_density = move |v: &[f64], out: &mut [f64]| {
            gauge.invert_each(v, out);
            sweep.fill(out);
            add_prior(v, out);
        };
        Slice { span, ln_density: Box::new(ln_density) }
    }
}
