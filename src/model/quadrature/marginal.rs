//! The distribution of one quantity over a grid.
//!
//! In the body it is read from the stored slices, with more added wherever the answer varies faster in u than the
//! density does. Far tails and most expectations move the mass elsewhere, so they are integrated afresh.

use std::cell::RefCell;
use std::sync::Arc;

use super::conditional::ConditionalCdf;
use super::grid::{integrate, tilt, trusted};
use super::{Grid, GridEstimand, Outer, Slice, SliceEstimand};
use crate::distributions::Link;
use crate::error::Result;
use crate::model::marginal::{Atoms, LnWeight, Marginal};
use crate::numeric::bracket::{InitialGuess, Span};
use crate::numeric::logs::{Tails, logdiffexp};
use crate::numeric::panel::{self, NODES, Panel};
use crate::numeric::quadrature::{Accuracy, Quadrature};
use crate::numeric::{INF, Within, interrupt, normal, roots};

const MOST_SPLITS: usize = 300;

pub struct GridMarginal {
    grid: Arc<Grid>,
    grid_estimand: GridEstimand,
    link: Link,
    centre: InitialGuess,
    outer_panels: RefCell<Vec<OuterPanel>>,
}

/// One panel of u with a slice at each node or, without `ends`, separate cases.
struct OuterPanel {
    ends: Option<(f64, f64)>,
    /// Each slice with its normalised integral.
    slices: Vec<(f64, ConditionalCdf)>,
}

#[derive(Clone, Copy, Default)]
struct Sums {
    below: f64,
    above: f64,
    density: f64,
    below_error: f64,
    density_error: f64,
}

impl OuterPanel {
    fn sums(&self, c: f64) -> Sums {
        let terms = |(weight, conditional): &(f64, ConditionalCdf)| {
            let (cdf, density) = if *weight > 0.0 { conditional.at(c) } else { (0.0, 0.0) };
            [weight * cdf, weight * (1.0 - cdf), weight * density]
        };
        let Some((start, end)) = self.ends else {
            let [below, above, density] =
                self.slices.iter().map(terms).fold([0.0; 3], |a, b| [0, 1, 2].map(|i| a[i] + b[i]));
            return Sums { below, above, density, ..Sums::default() };
        };
        let values: [[f64; 3]; NODES] = std::array::from_fn(|j| terms(&self.slices[j]));
        let [below, above, density] = [0, 1, 2].map(|i| Panel::new(start, end, values.map(|node| node[i])));
        let open = f64::from(below.divisible());
        Sums {
            below: below.integral,
            above: above.integral,
            density: density.integral,
            below_error: open * below.error.min(above.error),
            density_error: open * density.error,
        }
    }
}

fn total(parts: impl Iterator<Item = Sums>) -> Sums {
    parts.fold(Sums::default(), |a, b| Sums {
        below: a.below + b.below,
        above: a.above + b.above,
        density: a.density + b.density,
        below_error: a.below_error + b.below_error,
        density_error: a.density_error + b.density_error,
    })
}

impl GridMarginal {
    pub fn of(grid: &Arc<Grid>, link: Link, grid_estimand: GridEstimand) -> Result<Box<dyn Marginal>> {
        let mut marginal = Self {
            grid: grid.clone(),
            grid_estimand,
            link,
            centre: InitialGuess { centre: 0.0, width: 1.0 },
            outer_panels: RefCell::default(),
        };
        let stored = |quadratures: &[(f64, Arc<Quadrature>)]| {
            quadratures.iter().map(|(u, quadrature)| marginal.conditional(*u, quadrature.clone())).collect()
        };
        let outer_panels: Vec<OuterPanel> = match (&grid.outer, &marginal.grid_estimand) {
            (Some(outer), GridEstimand::Outer) => {
                vec![OuterPanel {
                    ends: None,
                    slices: vec![(1.0, ConditionalCdf::new(outer.clone(), SliceEstimand::SAME))],
                }]
            }
            (Some(outer), _) => (outer.panels.iter().zip(grid.quadratures.chunks(NODES)))
                .map(|(panel, quadratures)| OuterPanel {
                    ends: Some((panel.start, panel.end)),
                    slices: stored(quadratures),
                })
                .collect(),
            (None, _) => vec![OuterPanel { ends: None, slices: stored(&grid.quadratures) }],
        };
        let slices = || outer_panels.iter().flat_map(|outer_panel| &outer_panel.slices).filter(|slice| slice.0 > 0.0);
        let constant = |(weight, conditional): &(f64, ConditionalCdf)| match conditional.slice_estimand {
            SliceEstimand::Affine { offset, slope: 0.0 } => Some((offset, *weight)),
            _ => None,
        };
        if let Some(atoms) = slices().map(constant).collect::<Option<Vec<_>>>()
            && (grid.outer.is_none() || atoms.iter().all(|atom| atom.0 == atoms[0].0))
        {
            return Ok(Box::new(Atoms::new(link, atoms)?));
        }
        marginal.centre = rough_centre(slices()).unwrap_or(marginal.centre);
        marginal.outer_panels.replace(outer_panels);
        Ok(Box::new(marginal))
    }

    fn conditional(&self, u: f64, quadrature: Arc<Quadrature>) -> (f64, ConditionalCdf) {
        (
            (quadrature.ln_integral - self.grid.ln_integral).exp(),
            ConditionalCdf::new(quadrature, self.grid_estimand.along(u)),
        )
    }

    /// The smallest tail that the stored slices give to six digits.
    fn body_limit(&self) -> f64 {
        (1e4 * self.grid.tolerance).clamp(1e-6, 9e-4)
    }

    fn sums(&self, c: f64) -> Sums {
        total(self.outer_panels.borrow().iter().map(|outer_panel| outer_panel.sums(c)))
    }

    /// The sums at c once the outer panels are fine enough there, and whether any had to be split.
    fn refined(&self, c: f64, with_density: bool) -> Result<(Sums, bool)> {
        let mut outer_panels = self.outer_panels.borrow_mut();
        let mut parts: Vec<Sums> = outer_panels.iter().map(|outer_panel| outer_panel.sums(c)).collect();
        let (at_first, most) = (outer_panels.len(), outer_panels.len() + MOST_SPLITS);
        loop {
            let all = total(parts.iter().copied());
            let scale = (20.0 * all.below.min(all.above)).clamp(0.02, 1.0);
            let error = |part: &Sums| {
                let of_density =
                    if with_density && all.density > 0.0 { 0.1 * part.density_error / all.density } else { 0.0 };
                part.below_error / scale + of_density
            };
            let worst =
                (0..parts.len()).fold(0, |worst, i| if error(&parts[i]) > error(&parts[worst]) { i } else { worst });
            let unconverged =
                error(&all) > 3.0 * self.grid.tolerance && outer_panels.len() < most && !interrupt::requested();
            let Some((start, end)) = outer_panels[worst].ends.filter(|_| unconverged) else {
                trusted(0.0, error(&all))?;
                return Ok((all, outer_panels.len() > at_first));
            };
            let ln_largest_term = self.grid.outer.as_ref().map_or(-INF, |outer| outer.ln_scale);
            let accuracy = Accuracy { tolerance: self.grid.tolerance, ln_largest_term };
            let halves = [(start, 0.5 * (start + end)), (0.5 * (start + end), end)].map(|(start, end)| {
                let slices =
                    panel::nodes(start, end).map(|u| self.conditional(u, Arc::new(self.grid.quadrature(u, accuracy))));
                OuterPanel { ends: Some((start, end)), slices: slices.into() }
            });
            parts.splice(worst..=worst, halves.iter().map(|half| half.sums(c)));
            outer_panels.splice(worst..=worst, halves);
        }
    }

    /// ln of the probability of u in `within`, once each slice has been changed by `adjust`.
    fn reintegrated<'a>(
        &'a self,
        within: (f64, f64),
        check_divergence: bool,
        adjust: impl Fn(Slice<'a>, SliceEstimand) -> Slice<'a>,
    ) -> Result<f64> {
        let log_density = &self.grid.log_density;
        let mut outer = log_density.outer();
        if let Outer::Continuous(span) = &mut outer {
            *span =
                Span { bounds: (span.bounds.0.max(within.0), span.bounds.1.min(within.1)), check_divergence, ..*span };
        }
        let slice = |u: f64| {
            let slice = log_density.slice(u);
            adjust(Slice { span: Span { check_divergence, ..slice.span }, ..slice }, self.grid_estimand.along(u))
        };
        Ok(integrate(outer, self.grid.tolerance, self.grid.oscillation.as_ref(), slice)?.ln_integral
            - self.grid.ln_integral)
    }

    /// The expectation of a weight of order 1 from the stored nodes, if they resolve it and it is not so small that
    /// mass beyond them could matter.
    fn stored_expectation(&self, ln_weight: LnWeight) -> Option<f64> {
        let (mut sum, mut error) = (0.0, 0.0);
        let along = |(weight, ConditionalCdf { quadrature, slice_estimand, .. }): &(f64, ConditionalCdf)| {
            let panels = quadrature.panels.iter().map(|p| {
                let v = panel::nodes(p.start, p.end);
                let value = |j: usize| {
                    if p.values[j] > 0.0 { p.values[j] * ln_weight(slice_estimand.evaluate(v[j])).exp() } else { 0.0 }
                };
                Panel::new(p.start, p.end, std::array::from_fn(value))
            });
            panels.fold((0.0, 0.0), |sums, p| {
                (sums.0 + p.integral * weight / quadrature.integral, sums.1 + p.error * weight / quadrature.integral)
            })
        };
        for outer_panel in self.outer_panels.borrow().iter() {
            let parts: Vec<(f64, f64)> = outer_panel.slices.iter().map(along).collect();
            let Some((start, end)) = outer_panel.ends else {
                parts.iter().for_each(|part| (sum, error) = (sum + part.0, error + part.1));
                continue;
            };
            let across = Panel::new(start, end, std::array::from_fn(|j| parts[j].0));
            sum += across.integral;
            error += across.error + Panel::new(start, end, std::array::from_fn(|j| parts[j].1)).integral;
        }
        (sum > 2500.0 * self.grid.tolerance && error < 25.0 * self.grid.tolerance * sum).then(|| sum.ln())
    }

    /// ln of the probability on one side of c, to full relative accuracy.
    fn ln_far_tail(&self, c: f64, below: bool) -> Result<f64> {
        let side = |edge: f64, lower: bool| if lower { (-INF, edge) } else { (edge, INF) };
        let ln_tail = match self.grid_estimand {
            GridEstimand::Outer => self.reintegrated(side(c, below), false, |slice, _| slice),
            GridEstimand::Along(_) => {
                self.reintegrated((-INF, INF), false, |slice, slice_estimand| match slice_estimand.crossing(c) {
                    Some((v, rising)) => Slice { span: slice.span.within(side(v, rising == below)), ..slice },
                    None => weighted(slice, move |v| f64::from((slice_estimand.evaluate(v) <= c) == below).ln()),
                })
            }
        };
        Ok(ln_tail?.min(0.0))
    }

    /// ln density at c, where the quantity is affine in v and its density keeps the oscillation of the slices.
    fn ln_density_from_slices(&self, c: f64) -> Result<Option<f64>> {
        let is_inner =
            |u: f64| matches!(self.grid_estimand.along(u), SliceEstimand::Affine { offset: 0.0, slope: 1.0 });
        let suits = |u: f64| match self.grid.outer {
            Some(_) => is_inner(u),
            None => matches!(self.grid_estimand.along(u), SliceEstimand::Affine { slope, .. } if slope != 0.0),
        };
        if !self.grid.quadratures.iter().all(|(u, _)| suits(*u)) {
            return Ok(None);
        }
        // Each slice becomes a constant over a unit length, so that its integral is its density at c.
        let slice = |u: f64| {
            let (slice, mut value) = (self.grid.log_density.slice(u), [-INF]);
            if let SliceEstimand::Affine { offset, slope } = self.grid_estimand.along(u)
                && (slice.span.bounds.0..=slice.span.bounds.1).contains(&((c - offset) / slope))
            {
                (slice.ln_density)(&[(c - offset) / slope], &mut value);
                value[0] -= slope.abs().ln();
            }
            let span = Span::new((0.0, 1.0), InitialGuess { centre: 0.5, width: 1.0 });
            Slice { span, ln_density: Box::new(move |_, out| out.fill(value[0])) }
        };
        let found = integrate(self.grid.log_density.outer(), self.grid.tolerance, None, slice)?;
        Ok(Some(found.ln_integral - self.grid.ln_integral))
    }

    fn body_quantile(&self, p: Tails) -> Result<f64> {
        let (z, width) = (normal::quantile(p), self.centre.width);
        // On the normal scale the cdf is nearly straight.
        let residual = |c: f64| {
            let sums = self.sums(c);
            let at = normal::quantile(Tails::from_odds(sums.below, sums.above));
            (at - z, sums.density / (sums.below + sums.above) * (-normal::ln_pdf(at)).exp())
        };
        let mut c = self.centre.centre + z * width;
        for _ in 0..12 {
            c = match self.grid.oscillation {
                // On a narrow peak Newton's step is small however far off the root is.
                Some(_) => roots::rising(|c| residual(c).0, c, width, roots::ANYWHERE, 1e-15),
                None => roots::newton(residual, c, width, 0.1 * self.grid.tolerance.sqrt() * width.min(1.0)),
            };
            if !c.is_finite() || !self.refined(c, false)?.1 {
                break;
            }
        }
        Ok(c)
    }

    fn far_quantile(&self, p: Tails) -> Result<f64> {
        let below = p.in_lower_half();
        let (sign, ln_p) = if below { (1.0, p.ln_cdf) } else { (-1.0, p.ln_survival) };
        let near = Tails::from_ln_cdf(ln_p.max((0.01 * self.body_limit()).ln()));
        let start = self.body_quantile(if below { near } else { near.flipped() })?;
        if !start.is_finite() {
            return Ok(start);
        }
        let (mut failure, width) = (None, self.centre.width);
        let mut ln_tail =
            |c: f64| self.ln_far_tail(c, below).map_err(|error| failure = Some(error)).unwrap_or(f64::NAN);
        // The end of the support is where the tail vanishes outright, if it does so before it underflows.
        let residual = |c: f64| sign * (ln_tail(c).max(-1e5) - ln_p.max(-1e4));
        let step = 0.1 * (start - self.centre.centre).abs().max(width);
        let c = roots::rising(
            residual,
            start,
            step,
            roots::ANYWHERE,
            if ln_p == -INF { 1e-13 } else { 1e-9 } * width.min(1.0),
        );
        let unbounded = ln_p == -INF && c.is_finite() && ln_tail(c + sign * 1e-6 * width) < -1e3;
        failure.map_or(Ok(if unbounded { -sign * INF } else { c }), Err)
    }
}

fn weighted<'a>(slice: Slice<'a>, ln_weight: impl Fn(f64) -> f64 + 'a) -> Slice<'a> {
    let Slice { span, ln_density } = slice;
    let tilted = move |v: &[f64], out: &mut [f64]| {
        ln_density(v, out);
        v.iter().zip(out).for_each(|(v, out)| *out = if *out > -INF { tilt(*out, ln_weight(*v)) } else { -INF });
    };
    Slice { span, ln_density: Box::new(tilted) }
}

/// Moments of the unconstrained value over the modes of the heavier slices.
fn rough_centre<'a>(slices: impl Iterator<Item = &'a (f64, ConditionalCdf)> + Clone) -> Option<InitialGuess> {
    let heaviest = slices.clone().map(|slice| slice.0).fold(0.0, f64::max);
    let points: Vec<(f64, f64)> = (slices.filter(|slice| slice.0 > 0.03 * heaviest))
        .flat_map(|(weight, conditional)| {
            let (quadrature, (low, high)) = (&conditional.quadrature, conditional.quadrature.extent());
            [-0.8, 0.8].map(|side| {
                (
                    conditional.slice_estimand.evaluate((quadrature.mode + side * quadrature.width).within(low, high)),
                    *weight,
                )
            })
        })
        .filter(|point| point.0.is_finite())
        .collect();
    let total: f64 = points.iter().map(|point| point.1).sum();
    let centre = points.iter().map(|(c, weight)| c * (weight / total)).sum::<f64>();
    let variance = points.iter().map(|(c, weight)| (c - centre).powi(2) * (weight / total)).sum::<f64>();
    InitialGuess { centre, width: variance.sqrt().max(1e-13 * centre.abs()) }.usable()
}

impl Marginal for GridMarginal {
    fn link(&self) -> Link {
        self.link
    }

    fn centre(&self) -> InitialGuess {
        self.centre
    }

    fn oscillates(&self) -> bool {
        self.grid.oscillation.is_some()
    }

    fn tails(&self, c: f64) -> Result<Tails> {
        let (sums, _) = self.refined(c, false)?;
        Ok(match (sums.below < self.body_limit(), sums.above < self.body_limit()) {
            (true, _) => Tails::from_ln_cdf(self.ln_far_tail(c, true)?),
            (_, true) => Tails::from_ln_survival(self.ln_far_tail(c, false)?),
            _ => Tails::from_odds(sums.below, sums.above),
        })
    }

    fn quantile(&self, p: Tails) -> Result<f64> {
        if p.cdf().min(p.survival()) < self.body_limit() { self.far_quantile(p) } else { self.body_quantile(p) }
    }

    fn ln_density(&self, c: f64) -> Result<f64> {
        let sums = self.sums(c);
        if sums.below.min(sums.above) >= 0.01 * self.body_limit() {
            return Ok(self.refined(c, true)?.0.density.ln());
        }
        // A difference of tails would average over the oscillation.
        if self.grid.oscillation.is_some()
            && let Some(exact) = self.ln_density_from_slices(c)?
        {
            return Ok(exact);
        }
        let (below, step) = (sums.below < sums.above, 1e-4 * self.centre.width.min(1.0));
        let (before, after) = (self.ln_far_tail(c - step, below)?, self.ln_far_tail(c + step, below)?);
        Ok(logdiffexp(before, after) - (2.0 * step).ln())
    }

    fn ln_expectation(&self, ln_weight: LnWeight, bounded: bool) -> Result<f64> {
        if let Some(found) =
            (bounded && self.grid.oscillation.is_none()).then(|| self.stored_expectation(ln_weight)).flatten()
        {
            return Ok(found);
        }
        self.reintegrated((-INF, INF), !bounded, |slice, slice_estimand| {
            weighted(slice, move |v| ln_weight(slice_estimand.evaluate(v)))
        })
    }
}
