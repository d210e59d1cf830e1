//! Survival from counts at inspections, under a Dirichlet prior on the proportions that fail in each interval.

use std::sync::{Arc, OnceLock};

use super::increments::{Increment, draw_path};
use super::paths::Knots;
use super::survival::{Asked, Banded, Moments, Survival, affordable};
use crate::distributions::{Distribution, Link};
use crate::error::{Result, bail, require};
use crate::inference::{Estimates, Life, Sampling};
use crate::numeric::beta::BetaDistribution;
use crate::numeric::bracket::{InitialGuess, Span};
use crate::numeric::logs::Tails;
use crate::numeric::panel::{self, Panel};
use crate::numeric::quadrature::{Accuracy, Quadrature};
use crate::numeric::{INF, interrupt, random};

const MOST_ORDERED: usize = 200;

pub struct LifeTable {
    edges: Vec<f64>,
    /// For each interval, the shapes (lost, through) of the chance of failing in it, having reached it.
    shapes: Vec<(f64, f64)>,
    sampling: Sampling,
}

impl LifeTable {
    /// Units are withdrawn at the end of an interval. The prior has one more count, for life beyond the last.
    pub fn new(edges: Vec<f64>, failed: &[f64], withdrawn: &[f64], prior: &[f64], sampling: Sampling) -> Result<Self> {
        let size = edges.len();
        require!(
            size > 0 && edges[0] > 0.0 && edges.is_sorted_by(|a, b| a < b) && edges[size - 1] < INF,
            "the edges must be positive, finite and rising"
        );
        require!(
            [failed.len(), withdrawn.len(), prior.len()] == [size, size, size + 1],
            "failures and withdrawn need a count for each of the {size} edges, and prior_counts one more"
        );
        require!(
            [failed, withdrawn, prior].concat().iter().all(|count| (0.0..INF).contains(count)),
            "counts must be finite, and not negative"
        );
        let (mut shapes, mut beyond) = (vec![(0.0, 0.0); size], prior[size]);
        for i in (0..size).rev() {
            shapes[i] = (failed[i] + prior[i], beyond + withdrawn[i]);
            beyond = shapes[i].0 + shapes[i].1;
            require!(
                shapes[i].0.min(shapes[i].1) > 0.0,
                "no unit and no prior count lies in, or beyond, the interval that ends at {}",
                edges[i]
            );
        }
        Ok(Self { edges, shapes, sampling })
    }

    /// The increments up to an edge.
    fn up_to(&self, t: f64) -> Result<Vec<Increment>> {
        let passed = self.edges.partition_point(|&edge| edge <= t * (1.0 + 1e-12));
        require!(
            t == 0.0 || (passed > 0 && self.edges[passed - 1] >= t * (1.0 - 1e-12)),
            "a life table knows the reliability only at its edges, and {t} is not one"
        );
        Ok(self.shapes[..passed]
            .iter()
            .map(|(lost, through)| Increment::Beta { ln_through: through.ln(), ln_lost: lost.ln() })
            .collect())
    }

    /// The probability that the average hazard rises from each interval to the next.
    pub fn probability_rising(&self) -> Result<f64> {
        if self.edges.len() > MOST_ORDERED {
            bail!(Limit, "the order of at most {MOST_ORDERED} intervals can be judged");
        }
        let density = |(i, &(lost, through)): (usize, &(f64, f64))| {
            let (distribution, ln_width) = (
                BetaDistribution::new(lost, through),
                (self.edges[i] - i.checked_sub(1).map_or(0.0, |i| self.edges[i])).ln(),
            );
            let initial_guess = InitialGuess {
                centre: Tails::from_odds(lost, through).ln_cumulative_hazard() - ln_width,
                width: lost.sqrt().recip(),
            };
            (
                move |y: f64| (&distribution as &dyn Distribution).ln_pdf_on(Link::Unreliability, y + ln_width),
                initial_guess,
            )
        };
        let densities: Vec<_> = self.shapes.iter().enumerate().map(density).collect();
        // The logarithms of all the hazards share one set of panels, on which each integral is carried to the next.
        let quadratures = densities
            .iter()
            .map(|(f, initial_guess)| Quadrature::of(f, &Span::new((-INF, INF), *initial_guess), Accuracy::FULL));
        let mut breaks: Vec<f64> = quadratures
            .flat_map(|quadrature| quadrature.panels.into_iter().flat_map(|panel| [panel.start, panel.end]))
            .collect();
        breaks.sort_by(f64::total_cmp);
        breaks.dedup();
        let (mut below, mut total) = (vec![[1.0; panel::NODES]; breaks.len().saturating_sub(1)], 1.0);
        for (f, _) in &densities {
            interrupt::check()?;
            total = 0.0;
            for (ends, below) in breaks.windows(2).zip(&mut below) {
                let nodes = panel::nodes(ends[0], ends[1]);
                let panel = Panel::new(ends[0], ends[1], std::array::from_fn(|i| f(nodes[i]).exp() * below[i]));
                *below = nodes.map(|y| total + if panel.integral > 0.0 { panel.at(y).0.max(0.0) } else { 0.0 });
                total += panel.integral;
            }
        }
        Ok(total.min(1.0))
    }
}

impl Survival for LifeTable {
    /// Within each interval the hazard is taken as constant.
    fn life(self: Arc<Self>, source: u64) -> Result<Life> {
        affordable(self.edges.len(), self.sampling)?;
        let each = self.up_to(self.edges[self.edges.len() - 1])?.into_iter().map(|increment| vec![increment]);
        let increments = Vec::from_iter([Vec::new()].into_iter().chain(each));
        let draws = random::draws(self.sampling.draws, self.sampling.seed, |stream| draw_path(&increments, stream))?;
        Knots::new([&[0.0], &self.edges[..]].concat(), true).life(draws, source)
    }

    fn estimates(self: Arc<Self>, asked: Asked, ages: Vec<f64>) -> Result<Arc<dyn Estimates>> {
        let (link, sampling, same) = (asked.curve(&ages)?, self.sampling, self.clone());
        ages.iter().try_for_each(|&t| self.up_to(t).map(drop))?;
        let exact = Box::new(move |t| {
            Ok(self.up_to(t)?.iter().map(Increment::moments).fold(Moments::default(), Moments::then).on(link))
        });
        let simulate = Box::new(move |ages: &[f64]| {
            affordable(same.edges.len(), sampling)?;
            let mut done = 0;
            let further = |&t: &f64| {
                same.up_to(t).map(|mut all| {
                    let first = std::mem::replace(&mut done, all.len());
                    all.split_off(first)
                })
            };
            let increments = ages.iter().map(further).collect::<Result<Vec<_>>>()?;
            random::draws(sampling.draws, sampling.seed, |stream| draw_path(&increments, stream))
        });
        Ok(Arc::new(Banded { ages, link, exact, simulate, method: "life table", sampling, draws: OnceLock::new() }))
    }
}
