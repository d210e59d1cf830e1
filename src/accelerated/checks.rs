//! Whether stress only speeds the clock. If it changes the mechanism, it usually changes the spread of ln life too.

use super::model::AcceleratedModel;
use crate::data::LifeData;
use crate::distributions::Link;
use crate::error::{Result, bail, if_any, require};
use crate::inference::{FamilyModel, Fit, Test, chi_squared};
use crate::model::{Model, Parameter, maximise, supremum};
use crate::numeric::INF;
use crate::numeric::matrix::Regression;

/// Some levels with one spread, whose logarithm is theta. Each level's own life is profiled out.
struct SeparateLives<'a> {
    model: &'a AcceleratedModel,
    chosen: &'a [usize],
    parameters: [Parameter; 1],
}

impl Model for SeparateLives<'_> {
    fn parameters(&self) -> &[Parameter] {
        &self.parameters
    }

    fn ln_likelihood(&self, theta: &[f64]) -> f64 {
        let (levels, life_stress) = (self.model.levels(), self.model.best().life_stress);
        let own = |&i: &usize| {
            let (likelihood, start) = (
                &levels.likelihoods[i],
                levels.parameters(life_stress.ln_life(levels.cells.cells[i].stress), theta[0]),
            );
            let level = FamilyModel::new(likelihood.clone(), start, &[likelihood.fitting.location_index]);
            supremum(&level, &level.starts()[0]).map_or(-INF, |found| found.ln_likelihood)
        };
        self.chosen.iter().map(own).sum()
    }

    fn starts(&self) -> Vec<Vec<f64>> {
        vec![vec![self.model.best().ln_spread]]
    }
}

/// The greatest ln likelihood of some levels, each with a life of its own and all with one spread.
fn separate_lives(model: &AcceleratedModel, chosen: &[usize], free_spread: bool) -> Result<f64> {
    let ln_spread = model.best().ln_spread;
    let parameters = [Parameter::new("the spread", Link::Log).with_limits((ln_spread - 20.0, ln_spread + 20.0))];
    let separate = SeparateLives { model, chosen, parameters };
    if !free_spread {
        return Ok(separate.ln_likelihood(&[ln_spread]));
    }
    let (subject, advice) =
        ("the likelihood with a life for each level", "The test needs levels that each have several failures");
    Ok(maximise(&separate)?.map_err(|failure| failure.error(&separate, subject, advice))?.best.ln_likelihood)
}

/// A spread for each level against one for all, leaving out the levels that cannot be fitted alone.
pub fn common_shape_test(model: &AcceleratedModel) -> Result<Test> {
    let levels = model.levels();
    require!(levels.spread().is_some(), "an exponential life has no shape to compare; fit a Weibull");
    let (mut chosen, mut apart) = (Vec::new(), 0.0);
    for (i, cell) in levels.cells.cells.iter().enumerate().filter(|(_, cell)| cell.data.tally().failures() >= 2.0) {
        if let Some(fit) = if_any(Fit::new(cell.data.clone(), levels.family, &[]))? {
            apart += fit.ln_likelihood;
            chosen.push(i);
        }
    }
    if chosen.len() < 2 {
        bail!(NoEstimate, "the test needs two levels that each have failures at two ages or more");
    }
    Ok(chi_squared(2.0 * (apart - separate_lives(model, &chosen, true)?), chosen.len() as f64 - 1.0))
}

/// A life for each level against the life-stress model.
pub fn lack_of_fit_test(model: &AcceleratedModel) -> Result<Test> {
    let all: Vec<usize> = (0..model.levels().likelihoods.len()).collect();
    // A level at which nothing failed, or everything unseen, tests the law only as far as that was unlikely.
    let (levels, best) = (model.levels(), model.best());
    let weight = |&i: &usize| match levels.cells.cells[i].data.tally() {
        tally if tally.right == tally.units() || tally.left == tally.units() => {
            let parameters = levels.parameters(best.life_stress.ln_life(levels.cells.cells[i].stress), best.ln_spread);
            (-2.0 * levels.likelihoods[i].at(&parameters)).min(1.0)
        }
        _ => 1.0,
    };
    let coefficients = 1.0 + f64::from(model.regression.free[0]) + f64::from(model.regression.free[1]);
    let freedom = all.iter().map(weight).sum::<f64>() - coefficients;
    if freedom < 0.5 {
        bail!(
            NoEstimate,
            "the life-stress model has as many coefficients as the test has informative levels, so it cannot fail to \
             fit them"
        );
    }
    Ok(chi_squared(
        2.0 * (separate_lives(model, &all, model.regression.free[2])? - model.ln_likelihood()),
        freedom.max(1.0),
    ))
}

/// Checks of complete samples that need no life distribution to be fitted.
pub struct Similarity {
    pub variation: Vec<f64>,
    pub log_variance: Vec<f64>,
    pub bartlett: Test,
    /// The largest log variance, as a share of their sum.
    pub cochran: f64,
    /// The sorted second sample against the sorted first, if they are of one size.
    pub line: Option<Regression>,
}

impl Similarity {
    pub fn new(samples: &[&LifeData]) -> Result<Self> {
        require!(samples.len() >= 2, "give the samples of two levels or more");
        let (mut variation, mut log_variance, mut freedoms) = (Vec::new(), Vec::new(), Vec::new());
        for sample in samples {
            sample.require_ages(0.0, "a check of similarity")?;
            let ([mean, _, variance, _], n) = (sample.moments()?, sample.tally().units());
            let sum =
                |f: &dyn Fn(f64) -> f64| sample.rows().map(|row| row.count * f((row.lower / mean).ln())).sum::<f64>();
            let middle = sum(&|y| y) / n;
            if n < 2.0 || variance == 0.0 {
                bail!(NoEstimate, "each sample needs failures at two ages or more");
            }
            let spread = sum(&|y| (y - middle).powi(2)) / (n - 1.0);
            require!((variance + spread).is_finite(), "the ages of a sample are too large or too far apart to compare");
            variation.push(variance.sqrt() / mean);
            log_variance.push(spread);
            freedoms.push(n - 1.0);
        }
        let (total, groups, each) =
            (freedoms.iter().sum::<f64>(), samples.len() as f64, || freedoms.iter().zip(&log_variance));
        let pooled = each().map(|(freedom, variance)| freedom * variance).sum::<f64>() / total;
        let correction = 1.0
            + (freedoms.iter().map(|freedom| freedom.recip()).sum::<f64>() - total.recip()) / (3.0 * (groups - 1.0));
        let statistic = each().map(|(freedom, variance)| freedom * (pooled / variance).ln()).sum::<f64>() / correction;
        let sorted = |sample: &LifeData| {
            let mut ages: Vec<f64> =
                sample.rows().flat_map(|row| std::iter::repeat_n(row.lower, row.count as usize)).collect();
            ages.sort_by(f64::total_cmp);
            ages
        };
        let line = (freedoms[0] == freedoms[1] && freedoms[0] < 1e7)
            .then(|| Regression::new(&sorted(samples[0]), &sorted(samples[1])));
        let cochran = crate::numeric::logs::largest(&log_variance) / log_variance.iter().sum::<f64>();
        Ok(Self { variation, log_variance, bartlett: chi_squared(statistic, groups - 1.0), cochran, line })
    }
}
