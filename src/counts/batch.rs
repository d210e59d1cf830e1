//! Finite populations, known only through their total (Barlow, 1998, chapter 1).

use std::sync::Arc;

use super::whole;
use crate::data::LifeData;
use crate::distributions::{Distribution, Link, SharedDistribution};
use crate::error::{Result, bail, finite, positive, require};
use crate::inference::Credible;
use crate::model::marginal::{Atoms, Integrated, Marginal};
use crate::numeric::INF;
use crate::numeric::beta::BetaDistribution;
use crate::numeric::bracket::{InitialGuess, Span};
use crate::numeric::logs::{ln_1m_exp, power_term};

/// The average life of a one-off batch, some of which has been tested.
#[derive(Clone)]
pub struct Batch {
    size: f64,
    tested: f64,
    failures: f64,
    total_time: f64,
    prior: SharedDistribution,
}

impl Batch {
    pub fn new(data: &LifeData, size: f64, prior: SharedDistribution) -> Result<Self> {
        require!(data.is_simple(), "a batch needs exact failures and survivors, all watched from new");
        data.require_ages(-INF, "a batch")?;
        let (tested, failures) = (data.tally().units(), data.tally().failures());
        require!(whole("size", size)? >= tested, "the batch of {size} cannot hold the {tested} units tested");
        require!(failures < size, "every unit has failed, so the average life is known: it is their mean");
        require!(prior.discrete().is_none(), "the prior on the average life must be continuous");
        let batch = Self { size, tested, failures, total_time: positive("the total time", data.total_time())?, prior };
        batch.after(0.0)?;
        Ok(batch)
    }

    pub fn most_likely(&self) -> Result<f64> {
        if self.failures == 0.0 {
            bail!(NoEstimate, "with no failures the likelihood has no maximum; use mean_life");
        }
        Ok((1.0 - self.size.recip()) * self.total_time / self.failures)
    }

    /// The posterior, had `extra` more time been survived.
    fn after(&self, extra: f64) -> Result<Integrated> {
        let (floor, prior) = (((self.total_time + extra) / self.size).ln(), self.prior.clone());
        let (failures, others) = (self.failures, self.size - self.failures - 1.0);
        let bounds = prior.bounds_on(Link::Log, (floor.exp(), INF));
        require!(bounds.0 < bounds.1, "the prior rules out every average life that the time on test still allows");
        let count = failures + 0.5;
        let initial_guess =
            InitialGuess { centre: ((self.total_time + extra) / count).ln(), width: count.sqrt().recip() };
        let span = Span {
            check_divergence: !prior.proper(),
            ..Span::of_product(bounds, Some(initial_guess), prior.initial_guess_on(Link::Log))
        };
        let origin = (self.total_time / count).ln();
        let f =
            move |c: f64| prior.ln_pdf_of_log(c) - failures * (c - origin) + power_term(others, ln_1m_exp(floor - c));
        Integrated::oscillatory(Link::Log, Arc::new(f), span, self.prior.oscillation_on(Link::Log))
    }

    pub fn mean_life(&self) -> Credible {
        let batch = self.clone();
        let source = Box::new(move |_| Ok(Box::new(batch.after(0.0)?) as Box<dyn Marginal>));
        Credible { warnings: Vec::new(), size: 1, probability: false, method: "quadrature".into(), source }
    }

    /// The probability that an untested unit outlives t.
    pub fn reliability(&self, t: f64) -> Result<f64> {
        require!(finite("t", t)? >= 0.0, "t is {t}, but an age cannot be negative");
        require!(self.tested < self.size, "every unit of the batch has been on test, so none is untested");
        if (self.total_time + t) / self.size >= self.prior.support().1 {
            return Ok(0.0);
        }
        Ok((self.after(t)?.ln_integral() - self.after(0.0)?.ln_integral()).exp().min(1.0))
    }
}

/// The wear in `periods` out of `of`, where only the `total` over all is known.
pub fn partial_total(total: f64, periods: f64, of: f64) -> Result<Credible> {
    let ln_total = positive("total", total)?.ln();
    require!(whole("periods", periods)? <= whole("of", of)?, "periods ({periods}) cannot exceed of ({of})");
    let source = Box::new(move |_| -> Result<Box<dyn Marginal>> {
        if periods == 0.0 || periods == of {
            return Ok(Box::new(Atoms::new(Link::Log, vec![(if periods == 0.0 { -INF } else { ln_total }, 1.0)])?));
        }
        let fraction = BetaDistribution::new(periods, of - periods);
        let initial_guess =
            InitialGuess { centre: ln_total + fraction.mean().ln(), width: fraction.sd() / fraction.mean() };
        let f = Arc::new(move |c: f64| fraction.ln_pdf_of_log(c - ln_total));
        Ok(Box::new(Integrated::new(Link::Log, f, Span::new((-INF, ln_total), initial_guess))?))
    });
    Ok(Credible { warnings: Vec::new(), size: 1, probability: false, method: "scaled beta".into(), source })
}
