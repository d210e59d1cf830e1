//! Proportional hazards, with a gamma process around a guess as the prior on the baseline.

use std::sync::{Arc, OnceLock};

use ndarray::{Array1, Array2, aview1};

use super::increments::{Increment, Knot, SamplePath, checked_guess, draw_path};
use super::paths::{Knots, life_of_curves};
use super::survival::{Asked, Banded, Survival, affordable, lives};
use crate::data::LifeData;
use crate::distributions::{FamilyDistribution, Link, SharedDistribution};
use crate::error::{Result, bail, positive, require};
use crate::inference::Bounds;
use crate::inference::{Estimates, Life, PluggedIn, Sampling, Target};
use crate::model::{Mode, Model, ModelFit, Parameter, maximise};
use crate::numeric::logs::Tails;
use crate::numeric::random::Stream;
use crate::numeric::{INF, interrupt, normal, pool, sobol};

/// Draws of the baseline for each draw of the coefficients.
const PER_COEFFICIENTS: usize = 8;

/// The likelihood of the coefficients, with the baseline integrated out.
struct MarginalLikelihood {
    /// (age, whether it failed, count, its covariates), the oldest first.
    units: Vec<(f64, bool, f64, Array1<f64>)>,
    guess: SharedDistribution,
    weight: f64,
    parameters: Vec<Parameter>,
}

pub struct Proportional {
    model: Arc<MarginalLikelihood>,
    fit: Arc<ModelFit>,
    sampling: Sampling,
}

impl MarginalLikelihood {
    fn path(&self, coefficients: &[f64]) -> SamplePath {
        let (mut at_risk, mut knots) = (0.0, Vec::new());
        for tied in self.units.chunk_by(|a, b| a.0 == b.0) {
            let side = |failed: bool| {
                tied.iter()
                    .filter(move |unit| unit.1 == failed)
                    .map(|unit| (unit.3.dot(&aview1(coefficients)).exp(), unit.2))
            };
            at_risk += side(false).map(|(weight, count)| weight * count).sum::<f64>();
            let jump = side(true).next().map(|_| Increment::jump(self.weight + at_risk, side(true).collect()));
            at_risk += side(true).map(|(weight, count)| weight * count).sum::<f64>();
            knots.push(Knot { age: tied[0].0, at_risk, jump });
        }
        knots.reverse();
        SamplePath { guess: self.guess.clone(), scale: self.weight, weight: self.weight, simple: false, knots }
    }
}

impl Model for MarginalLikelihood {
    fn parameters(&self) -> &[Parameter] {
        &self.parameters
    }

    fn starts(&self) -> Vec<Vec<f64>> {
        vec![vec![0.0; self.parameters.len()]]
    }

    fn ln_likelihood(&self, coefficients: &[f64]) -> f64 {
        let mut before = 0.0;
        let term = |knot: &Knot| {
            let gap = self.guess.ln_hazard_between(std::mem::replace(&mut before, knot.age), knot.age).exp();
            let failing = knot
                .jump
                .as_ref()
                .map_or(0.0, |jump| self.weight.ln() + self.guess.ln_hazard(knot.age) + jump.ln_integral());
            failing - self.weight * gap * (knot.at_risk / self.weight).ln_1p()
        };
        if interrupt::requested() { f64::NAN } else { self.path(coefficients).knots.iter().map(term).sum() }
    }
}

impl Proportional {
    /// `covariates` has a row for each row of the data, and a column for each of the `names`.
    pub fn new(
        data: &LifeData,
        covariates: Array2<f64>,
        names: &[String],
        guess: SharedDistribution,
        weight: f64,
        sampling: Sampling,
    ) -> Result<Self> {
        checked_guess(&guess)?;
        lives(data, "proportional hazards")?;
        require!(
            covariates.nrows() == data.len() && covariates.ncols() > 0,
            "the covariates need a row for each of the {} rows of the data",
            data.len()
        );
        require!(names.len() == covariates.ncols(), "each covariate needs a name");
        if let Some(((row, j), value)) = covariates.indexed_iter().find(|(_, value)| !value.is_finite()) {
            bail!(
                Data,
                "row {row}: a covariate is {value}; give {:?} a finite number there, or remove the row",
                names[j]
            );
        }
        let mut units: Vec<_> = data
            .numbered_rows()
            .map(|(i, row)| (row.lower, row.exact(), row.count, covariates.row(i).to_owned()))
            .collect();
        units.sort_by(|a, b| b.0.total_cmp(&a.0));
        // In units of each covariate's size, so that its own unit does not matter.
        let parameter = |(j, column): (usize, ndarray::ArrayView1<f64>)| {
            let size = column.fold(0.0, |size: f64, x| size.hypot(*x)) / (column.len() as f64).sqrt();
            let scale = if size > 0.0 { size.recip() } else { 1.0 };
            let name = format!("the coefficient of covariate {:?}", names[j]);
            Parameter::new(name, Link::Identity).with_scale(scale).with_limits((-1e3 * scale, 1e3 * scale))
        };
        let parameters = covariates.columns().into_iter().enumerate().map(parameter).collect();
        let model = Arc::new(MarginalLikelihood { units, guess, weight: positive("weight", weight)?, parameters });
        require!(
            model.ln_likelihood(&model.starts()[0]).is_finite(),
            "the guess holds one of these ages impossible; give a guess= that covers them all, such as a \
             bt.Exponential"
        );
        let advice = "The data do not fix the coefficients: a covariate is all 0, repeats another, or sets the \
                      failures apart from the other units. Leave that covariate out";
        let mle = maximise(&*model)?.map_err(|failure| failure.error(&*model, "the likelihood", advice))?;
        Ok(Self { fit: Arc::new(ModelFit { model: model.clone(), mle }), model, sampling })
    }

    fn best(&self) -> &Mode {
        &self.fit.mle.best
    }

    pub fn ln_likelihood(&self) -> f64 {
        self.best().ln_likelihood
    }

    pub fn coefficient(&self, index: usize) -> Arc<dyn Estimates> {
        self.fit.estimates(vec![Target::parameter(&*self.model, index)], Bounds::LikelihoodRatio, Vec::new())
    }

    pub fn at(self: &Arc<Self>, covariates: Vec<f64>) -> Result<Arc<dyn Survival>> {
        require!(
            covariates.len() == self.best().theta.len() && covariates.iter().all(|x| x.is_finite()),
            "give a finite value for each covariate"
        );
        Ok(Arc::new(Unit { fit: self.clone(), covariates: covariates.into() }))
    }
}

/// A unit with given covariates.
struct Unit {
    fit: Arc<Proportional>,
    covariates: Array1<f64>,
}

impl Unit {
    /// The cumulative hazards at ages in order, with the baseline at its posterior mean.
    fn plug_in(&self, ages: &[f64]) -> Vec<f64> {
        let (theta, mut total) = (&self.fit.best().theta, 0.0);
        let mean = |steps: Vec<Increment>| {
            total += steps.into_iter().map(|step| step.mean()).sum::<f64>();
            total * self.covariates.dot(&aview1(theta)).exp()
        };
        self.fit.model.path(theta).increments(ages).into_iter().map(mean).collect()
    }

    /// The coefficients are drawn from their normal approximation, and the baseline given them.
    fn simulate(&self, ages: &[f64]) -> Result<Vec<Vec<f64>>> {
        let (Proportional { model, sampling, .. }, best) = (self.fit.as_ref(), self.fit.best());
        affordable(model.units.len(), *sampling)?;
        let groups = sampling.draws.div_ceil(PER_COEFFICIENTS);
        let mut uniforms = vec![vec![0.0; groups]; best.theta.len()];
        sobol::coordinates(best.theta.len(), sampling.seed)
            .iter()
            .zip(&mut uniforms)
            .for_each(|(coordinate, column)| coordinate.fill(0, column));
        let group = |i: usize| {
            let scores: Array1<f64> =
                uniforms.iter().map(|column| normal::quantile(Tails::from_cdf(column[i]))).collect();
            let coefficients = &aview1(&best.theta) + &best.covariance_factor.dot(&scores);
            let (increments, factor) =
                (model.path(&coefficients.to_vec()).increments(ages), self.covariates.dot(&coefficients).exp());
            let mut stream = Stream::new(sampling.seed, i as u64);
            Ok((0..PER_COEFFICIENTS)
                .map(|_| draw_path(&increments, &mut stream).iter().map(|hazard| hazard * factor).collect())
                .collect::<Vec<_>>())
        };
        Ok(pool::try_each(groups, 16, group)?.concat())
    }
}

impl Survival for Unit {
    /// The draws are kept in the order in which they were made, so that units of one model stay dependent.
    fn life(self: Arc<Self>, source: u64) -> Result<Life> {
        let path = self.fit.model.path(&self.fit.best().theta);
        let ages = path.ages();
        let knots = Knots::new(ages.clone(), false);
        let curves = knots.with_jumps(self.simulate(&ages)?, &*path.guess);
        Ok(life_of_curves(curves, INF, source)?.around(FamilyDistribution::other(knots.curve(self.plug_in(&ages)))))
    }

    /// The values are at the baseline's posterior mean.
    fn estimates(self: Arc<Self>, asked: Asked, ages: Vec<f64>) -> Result<Arc<dyn Estimates>> {
        let (link, fit): (Link, _) = (asked.curve(&ages)?, self.fit.clone());
        let mut sorted = ages.clone();
        sorted.sort_by(f64::total_cmp);
        let means = Vec::from_iter(self.plug_in(&sorted).into_iter().map(|hazard| link.value(hazard.ln())));
        let values = ages.iter().map(|&t| means[sorted.partition_point(|&age| age < t)]).collect();
        let (exact, simulate) = (Box::new(|_| Ok(None)), Box::new(move |ages: &[f64]| self.simulate(ages)));
        let base = Banded {
            ages,
            link,
            exact,
            simulate,
            method: "gamma process",
            sampling: fit.sampling,
            draws: OnceLock::new(),
        };
        Ok(Arc::new(PluggedIn { base: Arc::new(base), values: Some(values), remark: "", warning: None }))
    }
}
