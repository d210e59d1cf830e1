//! A degradation model with its maximum or its posterior, and what can be asked of either.

use std::sync::{Arc, OnceLock};

use ndarray::Array2;

use super::first_passage::FirstPassage;
use super::model::{DegradationModel, History, life};
use super::parameters::*;
use super::posterior;
use super::readings::{FAR_START, Intercept, Options, Readings};
use crate::distributions::{Distribution, FamilyDistribution, Link};
use crate::error::{Result, Warning, bail, finite, fraction, not_nan, positive, require};
use crate::inference::{Bounds, Computed, Coverage, Credible, Estimates, Life, Quantity, Target};
use crate::model::{Draws, Mle, ModelFit, Prior, Sampling, Uncertain, maximise};
use crate::numeric::logs::Tails;
use crate::numeric::random::Stream;
use crate::numeric::{INF, Within, once, pool, roots};

/// With more units than this the likelihood ratio is as good as the matching prior, and far quicker.
const MOST_FOR_MATCHING: f64 = 500.0;
/// A prediction uses this many of the draws, as does a curve of more than so many points.
const FEWER_DRAWS: usize = 4096;
const MOST_POINTS: usize = 100;

pub enum Method {
    /// With bounds by the likelihood ratio, or else from the posterior under the matching prior.
    Fit {
        likelihood_ratio: bool,
    },
    Posterior(Vec<(String, Prior)>, Sampling),
}

pub struct Analysis {
    model: Arc<DegradationModel>,
    /// None for a posterior.
    fit: Option<Arc<ModelFit>>,
    likelihood_ratio: bool,
    draws: OnceLock<Arc<Draws>>,
    /// The maximum, or the posterior's medians.
    theta: Vec<f64>,
    pub intercept: Intercept,
    pub skips_start: bool,
    /// Whether every unit is known to start from one value.
    from_origin: bool,
    pub warnings: Vec<Warning>,
}

/// With any standard deviation that has converged to 0 set to exactly that.
fn maximum(model: &DegradationModel) -> Result<Mle> {
    let advice = "Plot the readings: they may show too little degradation, or too little at the lower temperatures";
    let mut mle = maximise(model)?.map_err(|failure| failure.error(model, "the likelihood of the readings", advice))?;
    for (i, index) in model.free.iter().enumerate() {
        if matches!(*index, SLOPE_SD | CORRELATION | INTERCEPT_SD)
            && mle.best.theta[i].abs() < 1e-6 * mle.best.standard_error(i)
        {
            mle.best.theta[i] = 0.0;
        }
    }
    Ok(mle)
}

impl Analysis {
    pub fn new(readings: &Readings, options: &Options, method: Method) -> Result<Self> {
        let chosen = readings.standardised(options)?;
        let (model, mut warnings) = (Arc::new(DegradationModel::new(readings, options, &chosen)?), chosen.warnings);
        let (fit, likelihood_ratio, draws, theta) = match method {
            Method::Fit { likelihood_ratio } => {
                model.check(readings, |_| false)?;
                let mle = maximum(&model)?;
                warnings.extend(at_boundary(&model, &model.values(&mle.best.theta)));
                let (theta, fit) = (mle.best.theta.clone(), Arc::new(ModelFit { model: model.clone(), mle }));
                (Some(fit), likelihood_ratio || model.start.units > MOST_FOR_MATCHING, OnceLock::new(), theta)
            }
            Method::Posterior(named, sampling) => {
                let indexed = |(name, prior): (String, Prior)| Ok((model.scales.index(&name, &model.free)?, prior));
                let priors = named.into_iter().map(indexed).collect::<Result<Vec<_>>>()?;
                model.check(readings, |index| priors.iter().any(|prior| prior.0 == index))?;
                let best =
                    model.check(readings, |_| false).and_then(|()| maximum(&model)).ok().map(|mle| mle.best.theta);
                let (draws, conflict) = posterior::draws(&model, &priors, best.as_deref(), sampling)?;
                warnings.extend(conflict);
                let theta = draws.centre();
                (None, false, OnceLock::from(Arc::new(draws)), theta)
            }
        };
        let (intercept, skips_start) = (chosen.intercept, chosen.skips_start);
        let from_origin = chosen.start_scatter == 0.0;
        let mut found =
            Self { model, fit, likelihood_ratio, draws, theta, intercept, skips_start, from_origin, warnings };
        let scatter = chosen.start_scatter / chosen.scales.limit;
        if options.kind.is_process()
            && scatter <= FAR_START
            && scatter > (0.5 * found.typical(None).guess().1).max(0.01)
        {
            found.warnings.push(Warning::Approximation(format!(
                "the units' values at time 0 vary by {:.0}% of the way to the limit, but a process starts every new \
                 unit from one value, so its early B-lives are too long. Use the \"path\" model, which allows for \
                 that. A remaining life is not affected",
                100.0 * scatter
            )));
        }
        if found.typical(None).mean_slope() <= 0.0 {
            found.warnings.push(Warning::Approximation(
                "on average the readings move away from the limit, so most units never reach it; check limit= and \
                 direction="
                    .into(),
            ));
        }
        Ok(found)
    }

    pub fn names(&self) -> Vec<&'static str> {
        self.model.free.iter().map(|&index| self.model.scales.name(index)).collect()
    }

    pub fn is_rising(&self) -> bool {
        self.model.scales.size > 0.0
    }

    /// A new unit's value, where that is known.
    pub fn initial(&self) -> Option<f64> {
        let Scales { origin, log_value, .. } = self.model.scales;
        (self.intercept == Intercept::Known).then(|| if log_value { Link::Log.tidy_value(origin) } else { origin })
    }

    pub fn ln_likelihood(&self) -> f64 {
        self.model.ln_likelihood_of(&self.model.values::<f64>(&self.theta))
    }

    /// Without the uncertainty of the parameters.
    pub fn typical(&self, history: Option<&History>) -> FirstPassage {
        life(&self.model.scales, &self.model.values(&self.theta), history)
    }

    /// The time in use that wears a unit as much as one unit of time at this temperature.
    pub fn acceleration(&self, celsius: f64) -> f64 {
        let (scales, energy) = (&self.model.scales, self.model.values::<f64>(&self.theta)[ENERGY]);
        arrhenius(celsius).map_or(1.0, |own| (energy * (own - scales.reference - scales.in_use) / scales.power).exp())
    }

    pub fn history(&self, readings: &Readings) -> Result<(History, Option<Warning>)> {
        let history = History::new(readings, &self.model.scales, self.from_origin)?;
        Ok((history, probably_failed(&self.typical(Some(&history)))))
    }

    fn sampling(&self) -> Sampling {
        Sampling { draws: if self.model.start.units > MOST_FOR_MATCHING { 8000 } else { 20_000 }, seed: 0 }
    }

    /// Of the posterior or, for a fit, of that under the matching prior.
    pub fn draws(&self) -> Result<&Arc<Draws>> {
        let sampled = || posterior::draws(&self.model, &[], Some(&self.theta), self.sampling()).map(|found| found.0);
        once(&self.draws, || self.normal_draws().map_or_else(sampled, Ok).map(Arc::new))
    }

    /// Sampling a large fleet costs thousands of long likelihoods. Its posterior is normal if no spread is near 0,
    /// where the prior matters, and if the likelihood is found to be so at the first draws.
    fn normal_draws(&self) -> Option<Draws> {
        let (model, best, Sampling { draws, seed }) = (&self.model, &self.fit.as_ref()?.mle.best, self.sampling());
        let near_zero = |(i, index): (usize, &usize)| {
            matches!(*index, SLOPE_SD | INTERCEPT_SD) && best.theta[i].abs() < 10.0 * best.standard_error(i)
        };
        if model.start.units.min(model.cost() as f64) <= MOST_FOR_MATCHING
            || model.free.iter().enumerate().any(near_zero)
        {
            return None;
        }
        let mut stream = Stream::new(seed, 0);
        let scores = Array2::from_shape_simple_fn((draws, best.covariance_factor.ncols()), || stream.normal());
        let points = Array2::from_shape_fn((draws, best.theta.len()), |(i, j)| {
            best.theta[j] + best.covariance_factor.row(j).dot(&scores.row(i))
        });
        let gap = |i: usize| {
            let at_draw = model.ln_likelihood_of(&model.values::<f64>(&points.row(i).to_vec()));
            at_draw - best.ln_likelihood + 0.5 * scores.row(i).dot(&scores.row(i))
        };
        ((0..64).map(|i| gap(i).powi(2)).sum::<f64>() / 64.0 < 0.25 * 0.25).then(|| Draws::equally_weighted(points))
    }

    /// By systematic resampling.
    fn fewer_draws(&self) -> Result<Draws> {
        let draws = self.draws()?;
        let chosen = (0..FEWER_DRAWS).map(|i| draws.choose((i as f64 + 0.5) / FEWER_DRAWS as f64)).collect::<Vec<_>>();
        let points = Array2::from_shape_fn((FEWER_DRAWS, self.theta.len()), |(i, j)| chosen[i][j]);
        Ok(Draws::equally_weighted(points).with_diagnostics(draws.effective.min(FEWER_DRAWS as f64), draws.diagnostics))
    }

    fn credible(&self, targets: Vec<Target>) -> Result<Credible> {
        let draws = if targets.len() > MOST_POINTS { Arc::new(self.fewer_draws()?) } else { self.draws()?.clone() };
        Ok(Credible::of_draws(draws, targets, Vec::new()))
    }

    /// `regular` says whether a target has a profile likelihood that can be followed from the maximum.
    fn estimates(self: &Arc<Self>, targets: Vec<Target>, regular: Vec<bool>) -> Result<Arc<dyn Estimates>> {
        let Some(fit) = &self.fit else {
            return Ok(Arc::new(self.credible(targets)?));
        };
        let base = fit.estimates(targets.clone(), Bounds::LikelihoodRatio, Vec::new());
        let profiled = Vec::from_iter(regular.into_iter().map(|regular| regular && self.likelihood_ratio));
        let method = match (profiled.contains(&true), profiled.contains(&false)) {
            (true, false) => return Ok(base),
            (true, true) => "likelihood ratio, or matching prior at the end of the range",
            (false, _) => "matching prior",
        };
        let (this, drawn, [of_value, of_sd]) = (self.clone(), OnceLock::new(), [base.clone(), base.clone()]);
        Ok(Arc::new(Computed {
            size: base.size(),
            value: Box::new(move |i| of_value.value(i)),
            sd: Box::new(move |i| of_sd.sd(i)),
            statistic: base.statistic(),
            bound: Box::new(move |i, end| {
                let draw = || this.credible(targets.clone());
                if profiled[i] { base.limit(i, end) } else { once(&drawn, draw)?.limit(i, end) }
            }),
            method: method.into(),
            coverage: Coverage::Approximate,
            warnings: Vec::new(),
            simulated: self.sampling().draws / 2,
        }))
    }

    pub fn parameter(self: &Arc<Self>, name: &str) -> Result<Arc<dyn Estimates>> {
        let (model, index) = (self.model.clone(), self.model.scales.index(name, &self.model.free)?);
        let values = model.values::<f64>(&self.theta);
        let regular = index != CORRELATION && on_link(index, &values).is_finite();
        let link = model.scales.link(index);
        let target = Target::new(link, move |theta| model.scales.unconstrained(index, &model.values(theta)));
        self.estimates(vec![target], vec![regular])
    }

    pub fn quantities(self: &Arc<Self>, history: Option<History>, asked: &[Quantity]) -> Result<Arc<dyn Estimates>> {
        let target = |quantity: &Quantity| Target::of_life(&self.model, *quantity, history);
        let (targets, typical) = (asked.iter().map(target).collect::<Result<_>>()?, self.typical(history.as_ref()));
        let regular = asked.iter().map(|quantity| quantity.evaluate_on(&typical, quantity.link_for(false)).is_finite());
        self.estimates(targets, regular.collect())
    }

    pub fn life(&self, history: Option<History>, source: u64) -> Result<Life> {
        let (model, draws, typical) = (self.model.clone(), self.draws()?.clone(), self.typical(history.as_ref()));
        let draw = move |uniforms: &[f64]| {
            let values = model.values(draws.choose(uniforms[0]));
            FamilyDistribution::other(life(&model.scales, &values, history.as_ref()).passed_on())
        };
        let life =
            Life { warnings: Vec::from_iter(typical.horizon_warning()), ..Uncertain::new(source, 1, draw).into() };
        Ok(if self.fit.is_some() { life.around(FamilyDistribution::other(typical.passed_on())) } else { life })
    }

    /// A prediction limit for one unit's life, which allows for the uncertain parameters too.
    pub fn predicted(&self, history: Option<&History>, confidence: f64, upper: bool) -> Result<f64> {
        let (draws, p) = (self.fewer_draws()?, Tails::from_survival(fraction("confidence", confidence)?));
        let lives = Vec::from_iter(
            (0..FEWER_DRAWS).map(|i| life(&self.model.scales, &self.model.values(draws.point(i)), history)),
        );
        let gap = |ln_time: f64| {
            let tail = |life: &FirstPassage| life.tails(ln_time.exp());
            let sum = |some: &[FirstPassage]| {
                some.iter().map(tail).map(|own| if upper { own.survival() } else { own.cdf() }).sum()
            };
            let share = pool::map(lives.chunks(512), sum).into_iter().fold(0.0, |a, b: f64| a + b) / lives.len() as f64;
            (share.ln() - p.ln_cdf).within(-1e6, 1e6) * if upper { -1.0 } else { 1.0 }
        };
        let start = self.typical(history).quantile(if upper { p.flipped() } else { p }).ln();
        let start = if start.is_finite() { start } else { self.model.scales.time.ln() };
        not_nan(roots::rising(gap, start, 0.1, (start - 60.0, start + 60.0), 1e-8).exp())
    }
}

fn at_boundary(model: &DegradationModel, values: &Values) -> Option<Warning> {
    let vanishes = |index: &usize| matches!(*index, SLOPE_SD | INTERCEPT_SD) && on_link(*index, values) == -INF;
    let text = match model.free.iter().rev().copied().find(vanishes) {
        Some(index) => format!(
            "the likelihood is highest where {} is 0: the readings cannot tell the variation between units from noise. \
             The estimates then leave it out, so use the bounds, which allow for it",
            model.scales.name(index)
        ),
        None if model.free.contains(&INTERCEPT_SD) && values[INTERCEPT_SD] == 0.0 => {
            "the likelihood is highest where the correlation of intercept and slope is 1 or -1, as often happens when \
             the units start nearly alike. The bounds allow for that; or give intercept=\"common\""
                .into()
        }
        None => return None,
    };
    Some(Warning::Approximation(text))
}

fn probably_failed(life: &FirstPassage) -> Option<Warning> {
    let failed = -life.ln_working().exp_m1();
    (failed > 0.5).then(|| {
        Warning::Approximation(format!(
            "it is {:.0}% probable that this unit's true path is already past the limit; its remaining life assumes \
             that it is not",
            100.0 * failed
        ))
    })
}

/// The life under parameters that are known, of a new unit or of one with its own `readings`.
pub fn known_life(
    options: &Options,
    named: &[(String, f64)],
    readings: Option<&Readings>,
) -> Result<(FirstPassage, Option<Warning>)> {
    let Options { kind, log_value, .. } = *options;
    let (limit, power) = (transformed("limit", options.limit, log_value)?, positive("time_power", options.power)?);
    let origin = options.initial.map_or(Ok(0.0), |initial| transformed("initial", initial, log_value))?;
    let mut scales =
        Scales { kind, log_value, origin, size: 1.0, time: 1.0, power, limit, reference: 0.0, in_use: 0.0 };
    let allowed: &[usize] = match kind {
        Kind::Path => &SHOWN[..6],
        Kind::Destructive => &[INTERCEPT, SLOPE, NOISE],
        _ => &[SLOPE, SLOPE_SD, NOISE],
    };
    let mut given = [None; 7];
    for (name, value) in named {
        let index = scales.index(name, allowed)?;
        let (low, high) = scales.range(index);
        require!((low..=high).contains(&finite(name, *value)?), "{name} must be from {low} to {high}, not {value}");
        require!(*value == 0.0 || (1e-50..1e50).contains(&value.abs()), "{name} is {value}; change the units");
        given[index] = Some(scales.link(index).unconstrained(*value));
    }
    for index in [SLOPE, NOISE] {
        let (name, positive) = (scales.name(index), scales.link(index) == Link::Log);
        require!(
            given[index].is_some_and(f64::is_finite),
            "the parameters need a {}{name}",
            if positive { "positive " } else { "" }
        );
    }
    if given[INTERCEPT].is_some() && options.initial.is_some() {
        bail!(Data, "give a new unit's value as initial= or as intercept_mean, but not both");
    }
    scales.size = if options.rising.unwrap_or(limit > given[INTERCEPT].unwrap_or(origin)) { 1.0 } else { -1.0 };
    scales.limit = (limit - origin) / scales.size;
    require!(scales.limit.abs() < 1e50, "the limit is {limit}; change the units");
    require!(
        scales.limit > 0.0 || given[INTERCEPT].is_some() || (kind.is_process() && readings.is_some()),
        "a new unit's value is not short of the limit; check direction=, or give that value as initial="
    );
    let mut values = [0.0; 7];
    for &index in SHOWN.iter().rev() {
        let absent = if matches!(index, SLOPE_SD | INTERCEPT_SD) { -INF } else { 0.0 };
        set(index, given[index].map_or(absent, |own| scales.standard(index, own, &values)), &mut values);
    }
    let history = readings.map(|readings| History::new(readings, &scales, options.initial.is_some())).transpose()?;
    let found = life(&scales, &values, history.as_ref());
    Ok((found, probably_failed(&found)))
}
