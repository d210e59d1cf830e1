//! The two-parameter exponential: a life that begins after a time in which nothing can fail (Savchuk and Tsokos, 2011,
//! section 4.4).

use std::sync::Arc;

use super::survival::{Age, Asked, Survival, lives, total};
use crate::data::LifeData;
use crate::distributions::{Link, WEIBULL};
use crate::error::{Result, bail, finite, fraction, positive, require};
use crate::inference::{Credible, Estimates, Life};
use crate::model::Uncertain;
use crate::model::marginal::{Atoms, Marginal};
use crate::model::quadrature::{Grid, GridEstimand, GridMarginal, LogDensity2d, Outer, Slice, SliceEstimand, Table};
use crate::numeric::INF;
use crate::numeric::bracket::{InitialGuess, Span};
use crate::numeric::logs::{Tails, logaddexp, logdiffexp};

/// The density is mean^-`power` exp(-(`exposure` + `units` (`most` - guarantee)) / mean), for a guarantee up to `most`.
#[derive(Clone, Copy)]
pub struct GuaranteePrior {
    pub units: f64,
    pub most: f64,
    pub power: f64,
    pub exposure: f64,
}

/// Of (the guarantee time as a fraction of the most that it can be, ln of the mean life after it).
struct Density {
    prior: GuaranteePrior,
    /// The ages before `limit`, at which the density has kinks; and the units and the time lived beyond that.
    early: Vec<Age>,
    beyond: (f64, f64),
    limit: f64,
    shape: f64,
}

impl Density {
    fn exposure(&self, guarantee: f64) -> f64 {
        let GuaranteePrior { units, most, exposure, .. } = self.prior;
        exposure
            + units * (most - guarantee)
            + self.beyond.1
            + self.beyond.0 * (self.limit - guarantee)
            + total(&self.early, |age| (age - guarantee).max(0.0))
    }
}

impl LogDensity2d for Density {
    fn outer(&self) -> Outer {
        let width = self.exposure(self.limit) / (self.shape * (self.prior.units + self.beyond.0) * self.limit);
        Outer::Continuous(Span::new((0.0, 1.0), InitialGuess { centre: 1.0, width: width.min(0.5) }))
    }

    fn slice(&self, relative: f64) -> Slice<'_> {
        let (ln_exposure, ln_least) = (self.exposure(relative * self.limit).ln(), self.exposure(self.limit).ln());
        let initial_guess = InitialGuess { centre: ln_exposure - self.shape.ln(), width: self.shape.sqrt().recip() };
        let density = move |v: &f64| self.shape * (ln_least - self.shape.ln() + 1.0 - v) - (ln_exposure - v).exp();
        Slice {
            span: Span::new((-INF, INF), initial_guess),
            ln_density: Box::new(move |v, out| v.iter().zip(out).for_each(|(v, out)| *out = density(v))),
        }
    }

    fn has_edges(&self) -> bool {
        true
    }
}

pub struct Guarantee {
    grid: Arc<Grid>,
    limit: f64,
}

impl Guarantee {
    pub fn new(data: &LifeData, prior: GuaranteePrior) -> Result<Self> {
        let ages = lives(data, "the guarantee-time model")?;
        data.require_failures_after(0.0, "the guarantee-time model")?;
        require!(
            finite("units", prior.units)? >= 0.0 && finite("exposure", prior.exposure)? >= 0.0,
            "the prior's units and exposure cannot be negative"
        );
        let limit = ages
            .iter()
            .find(|age| age.failed > 0.0)
            .map_or(INF, |first| first.age)
            .min(positive("the longest guarantee", prior.most)?);
        let (early, late) = ages.split_at(ages.partition_point(|age| age.age < limit));
        let beyond = (total(late, |_| 1.0), total(late, |age| age - limit));
        let density = Density {
            prior,
            early: early.to_vec(),
            beyond,
            limit,
            shape: finite("power", prior.power)? + data.tally().exact - 1.0,
        };
        if density.shape <= 0.0 || density.exposure(limit) == 0.0 {
            bail!(
                ImproperPosterior,
                "these data do not make up for the prior; give it some exposure, and a power above 1"
            );
        }
        Ok(Self { grid: Arc::new(Grid::new(Arc::new(density))?), limit })
    }

    /// The guarantee time plus so many mean lives.
    fn age(&self, lives: f64) -> Result<Box<dyn Marginal>> {
        let (limit, ln_lives) = (self.limit, lives.ln());
        let slice_estimand = move |relative: f64| {
            let start = (relative * limit).ln();
            match lives {
                0.0 => SliceEstimand::Affine { offset: start, slope: 0.0 },
                _ => SliceEstimand::Monotone {
                    evaluate: Box::new(move |v| logaddexp(start, v + ln_lives)),
                    invert: Box::new(move |c| if c > start { logdiffexp(c, start) - ln_lives } else { -INF }),
                    rising: true,
                },
            }
        };
        GridMarginal::of(&self.grid, Link::Log, GridEstimand::Along(Box::new(slice_estimand)))
    }

    fn hazard(&self, t: f64, link: Link) -> Result<Box<dyn Marginal>> {
        let limit = self.limit;
        let slice_estimand = move |relative: f64| match t - relative * limit {
            ..=0.0 => SliceEstimand::Affine { offset: -INF, slope: 0.0 },
            exposed => SliceEstimand::Affine { offset: exposed.ln(), slope: -1.0 },
        };
        if t == 0.0 {
            return Ok(Box::new(Atoms::new(link, vec![(-INF, 1.0)])?));
        }
        GridMarginal::of(&self.grid, link, GridEstimand::Along(Box::new(slice_estimand)))
    }
}

impl Survival for Guarantee {
    fn life(self: Arc<Self>, source: u64) -> Result<Life> {
        let table = Table::new(&self.grid)?;
        let draw = move |uniforms: &[f64]| {
            let (relative, ln_mean) = table.draw(uniforms);
            (WEIBULL.construct)(&[1.0, ln_mean, relative * self.limit, 0.0])
        };
        Ok(Uncertain::new(source, 2, draw).into())
    }

    fn estimates(self: Arc<Self>, asked: Asked, at: Vec<f64>) -> Result<Arc<dyn Estimates>> {
        let link = if matches!(asked, Asked::Curve(_) | Asked::Hazard) { asked.curve(&at)? } else { Link::Log };
        at.iter().filter(|_| asked == Asked::BLife).try_for_each(|&p| fraction("the fraction failed", p).map(drop))?;
        let size = at.len();
        let source = Box::new(move |i: usize| match asked {
            Asked::BLife => self.age(-Tails::from_cdf(at[i]).ln_survival),
            Asked::MeanLife => self.age(1.0),
            Asked::GuaranteeTime => self.age(0.0),
            _ => self.hazard(at[i], link),
        });
        Ok(Arc::new(Credible {
            warnings: Vec::new(),
            size,
            probability: link.is_probability(),
            method: "quadrature".into(),
            source,
        }))
    }
}
