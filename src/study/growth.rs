//! Estimators of a power law process.

use std::sync::Arc;

use super::bayes::{BayesRule, SAMPLING};
use super::{Answer, Estimand, Estimator, Study, Truth, Worker};
use crate::distributions::{Link, POWER_UNIFORM, SharedDistribution, WEIBULL};
use crate::error::{Result, bail, require};
use crate::growth::{GrowthModel, ShapePosterior, plug_in};
use crate::inference::{Bounds, Loss, Nodes, Posterior, Prior, Quantity, QuantityPrior};
use crate::model::quadrature::{Grid, GridEstimand, GridMarginal, SliceEstimand};
use crate::numeric::INF;
use crate::numeric::gamma::ln_gamma_shift;
use crate::numeric::logs::ln_exp_m1;

const SHAPE: Quantity = Quantity::Parameter(0);
const SCALE: Quantity = Quantity::Parameter(1);

fn check(study: &Study) -> Result<()> {
    require!(study.growth, "this estimator is for a growth process, but the truth is a life distribution");
    Ok(())
}

pub struct GrowthFit {
    pub scale: Option<f64>,
    pub bounds: Option<Bounds>,
}

impl Estimator for GrowthFit {
    fn check(&self, study: &Study) -> Result<()> {
        check(study)
    }

    fn worker(&self) -> Result<Worker<'_>> {
        Ok(Box::new(|replication, answers| {
            let history = replication.sample.history()?;
            let closed = history.totals().filter(|_| self.scale.is_none() && replication.lower.is_none());
            let (parameters, model) = match closed.and_then(|totals| Some((totals.shape()?, totals))) {
                Some((shape, totals)) => ([shape, totals.ln_scale_for(shape), 0.0, 0.0], None),
                None => match GrowthModel::fit(history, self.scale, self.bounds)? {
                    GrowthModel::Fit { fit, totals, bounds } => {
                        (fit.parameters, Some(GrowthModel::Fit { fit, totals, bounds }))
                    }
                    GrowthModel::Posterior(_) => return Ok(()),
                },
            };
            for (answer, estimand) in answers.iter_mut().zip(replication.estimands) {
                let quantity = estimand.quantity();
                answer.value = match estimand {
                    Estimand::AdjustedScale => history.scale_for(parameters[0]),
                    _ => quantity.link(&WEIBULL).value(quantity.evaluate(&WEIBULL, &parameters)),
                };
                if let Some(model) = &model {
                    *answer = Answer::new(answer.value, replication.lower_for(*estimand), || {
                        model.estimates(vec![quantity])
                    })?;
                }
            }
            Ok(())
        }))
    }

    /// The shape times the sum of ln(end / t) is Gamma(n - 1), and the expected failures by the end Gamma(n).
    fn exact(&self, study: &Study, estimand: Estimand, truth: f64) -> Result<Option<[f64; 3]>> {
        let plan = &study.plan;
        let plain = self.scale.is_none() && plan.duration.is_none() && plan.censoring.is_none();
        let Some(n) = plan.stop_failures.filter(|&n| plain && n > 1).map(|n| n as f64) else { return Ok(None) };
        Ok(match (estimand.quantity(), &study.truth) {
            (SHAPE, of) => {
                let (mean, sd) = match of {
                    Truth::Random(posterior) => {
                        posterior.marginal(SHAPE).and_then(|shape| Ok((shape.mean()?, shape.sd()?)))?
                    }
                    _ => (truth, 0.0),
                };
                let relative_variance = if n > 3.0 { n * n / ((n - 2.0).powi(2) * (n - 3.0)) } else { INF };
                let of_bias = if sd > 0.0 { (2.0 * sd / (n - 2.0)).powi(2) } else { 0.0 };
                Some([mean, mean * n / (n - 2.0), (mean * mean + sd * sd) * relative_variance + of_bias])
            }
            (SCALE, Truth::Parametric(_, [shape, ..])) if plan.units == 1 => {
                let ln_moment = |k: f64| {
                    ln_gamma_shift(n, k / shape) + k / shape * n.ln() - (n - 1.0) * (k * n.ln() / (n * shape)).ln_1p()
                };
                let mean = truth * ln_moment(1.0).exp();
                Some([truth, mean, mean * mean * ln_exp_m1(ln_moment(2.0) - 2.0 * ln_moment(1.0)).exp()])
            }
            _ => None,
        })
    }
}

pub struct GrowthBayes {
    pub priors: Vec<QuantityPrior>,
    /// Whether the scale is fixed at its maximum-likelihood estimate.
    pub plugged: bool,
    pub loss: Option<Loss>,
}

impl GrowthBayes {
    /// The prior on the shape, and ln of the scale if that is known, where the shape's posterior needs only the totals.
    fn simple(&self) -> Result<Option<(SharedDistribution, Option<f64>)>> {
        let (mut shape, mut ln_scale) = (POWER_UNIFORM.distribution(&[0.0, INF, 1.0])?, None);
        for keyed in &self.priors {
            match (keyed.key, &keyed.prior) {
                (SHAPE, Prior::Distribution(distribution))
                    if distribution.discrete().is_none() && distribution.support().1 > 0.0 =>
                {
                    shape = distribution.clone()
                }
                (SCALE, Prior::Fixed(scale)) => ln_scale = Some(WEIBULL.parameters[1].validate(*scale)?),
                _ => return Ok(None),
            }
        }
        Ok(Some((shape, ln_scale)))
    }
}

impl Estimator for GrowthBayes {
    fn check(&self, study: &Study) -> Result<()> {
        check(study)
    }

    fn worker(&self) -> Result<Worker<'_>> {
        let (mut rule, simple) = (BayesRule::new(self.loss), self.simple()?);
        let prior_guess = simple.as_ref().and_then(|(prior, _)| prior.initial_guess_on(Link::Log));
        Ok(Box::new(move |replication, answers| {
            let history = replication.sample.history()?;
            let of_shape = replication
                .estimands
                .iter()
                .all(|&estimand| estimand == Estimand::AdjustedScale || estimand == Estimand::Quantity(SHAPE));
            if let Some((totals, (prior, ln_scale))) =
                history.totals().filter(|totals| of_shape && totals.failures > 0.0).zip(simple.clone())
            {
                let ln_scale = match totals.shape() {
                    Some(shape) if self.plugged => Some(totals.ln_scale_for(shape)),
                    None if self.plugged => bail!(NoEstimate, "the scale has no estimate to plug in"),
                    _ => ln_scale,
                };
                let grid = Arc::new(Grid::to_tolerance(
                    Arc::new(ShapePosterior { totals, ln_scale, prior, prior_guess }),
                    Grid::ROUGH,
                )?);
                if !grid.ln_integral.is_finite() {
                    bail!(ImproperPosterior, "the posterior of the shape has no finite mass");
                }
                let (nodes, grid_estimand) =
                    (Nodes::of(&grid), || GridEstimand::Along(Box::new(|_| SliceEstimand::SAME)));
                for (index, answer) in answers.iter_mut().enumerate() {
                    *answer = rule.answer(replication, index, Link::Log, Some((&nodes, grid_estimand())), || {
                        GridMarginal::of(&grid, Link::Log, grid_estimand())
                    })?;
                }
            } else {
                let priors: Vec<_> =
                    self.priors.iter().cloned().chain(self.plugged.then(|| plug_in(history)).transpose()?).collect();
                rule.answer_all(
                    replication,
                    &Posterior::rough(Arc::new(history.as_lives()?), &WEIBULL, &priors, false, SAMPLING)?,
                    answers,
                )?;
            }
            for (answer, _) in answers
                .iter_mut()
                .zip(replication.estimands)
                .filter(|(_, estimand)| **estimand == Estimand::AdjustedScale)
            {
                answer.value = history.scale_for(answer.value);
            }
            Ok(())
        }))
    }
}
