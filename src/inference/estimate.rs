//! The one shape of every answer: a value with its uncertainty, at one or many points.

use std::sync::{Arc, Mutex, PoisonError};

use crate::distributions::{Link, SharedDistribution};
use crate::error::{Error, Result, Warning, bail, fraction};
use crate::model::marginal::{Atoms, Known, Marginal, TwoMoments};
use crate::numeric::gamma::LogGamma;
use crate::numeric::logs::Tails;

/// What a bound's confidence level promises.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Coverage {
    Exact,
    Conservative,
    Approximate,
    Credible,
}

impl Coverage {
    pub fn name(self) -> &'static str {
        match self {
            Self::Exact => "exact",
            Self::Conservative => "conservative",
            Self::Approximate => "approximate",
            Self::Credible => "credible",
        }
    }
}

/// A one-sided bound, or one end of an interval.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct End {
    /// The tails on either side of it.
    pub p: Tails,
    /// A conservative bound leans outwards, and at a confidence of a half or less the tails do not say which way that is.
    pub upper: bool,
}

impl End {
    pub fn new(confidence: f64, upper: bool, two_sided: bool) -> Result<Self> {
        let confidence = fraction("confidence", confidence)?;
        let p = if two_sided { Tails::from_cdf(0.5 * (1.0 - confidence)) } else { Tails::from_survival(confidence) };
        Ok(Self { p: if upper { p.flipped() } else { p }, upper })
    }

    /// The same end of a quantity that runs the other way.
    pub fn flipped(self) -> Self {
        Self { p: self.p.flipped(), upper: !self.upper }
    }

    /// The same end, of a link's unconstrained value.
    pub fn on(self, link: Link) -> Self {
        if link.rising() { self } else { self.flipped() }
    }

    /// ln of the probability that the bound is wrong.
    pub fn ln_risk(self) -> f64 {
        if self.upper { self.p.ln_survival } else { self.p.ln_cdf }
    }
}

/// For work that many points share. The lock is not held while it is done.
pub fn remembered<T: Clone>(found: &Mutex<Vec<(End, T)>>, end: End, work: impl FnOnce() -> Result<T>) -> Result<T> {
    let open = || found.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some((_, known)) = open().iter().find(|known| known.0 == end) {
        return Ok(known.clone());
    }
    work().inspect(|new| open().push((end, new.clone())))
}

/// Nothing is computed until it is asked for.
pub trait Estimates: Send + Sync {
    fn size(&self) -> usize;
    fn value(&self, i: usize) -> Result<f64>;
    fn sd(&self, i: usize) -> Result<f64>;
    /// The bound with the tails `p` on either side of it.
    fn bound(&self, i: usize, p: Tails) -> Result<f64>;
    fn method(&self) -> String;
    fn coverage(&self) -> Coverage;
    /// What kind of figure `value` is.
    fn statistic(&self) -> &'static str;

    fn limit(&self, i: usize, end: End) -> Result<f64> {
        self.bound(i, end.p)
    }

    fn marginal(&self, _i: usize) -> Result<Box<dyn Marginal>> {
        bail!(
            NoEstimate,
            "only a Bayesian estimate has a probability distribution; use value and interval, or bt.posterior. Here \
             .value is the best estimate, and .interval(0.90) gives its confidence bounds"
        )
    }

    /// The Monte Carlo error of `value` or, if only they are simulated, of the bounds; 0 where nothing was simulated.
    fn simulation_error(&self, _i: usize) -> Result<f64> {
        Ok(0.0)
    }

    /// The number of independent draws behind the bounds; infinite where they are not simulated.
    fn effective_draws(&self, _i: usize) -> Result<f64> {
        Ok(f64::INFINITY)
    }

    /// The Monte Carlo error of a bound, from its neighbours two standard errors of rank away.
    fn bound_error(&self, i: usize, p: Tails) -> Result<f64> {
        let step = 2.0 * (p.cdf() * p.survival() / self.effective_draws(i)?).sqrt();
        let at = |shift: f64| self.bound(i, Tails::from_cdf((p.cdf() + shift).clamp(1e-9, 1.0 - 1e-9)));
        Ok(if step == 0.0 { 0.0 } else { 0.25 * (at(step)? - at(-step)?) })
    }

    /// What the user should know before trusting the bounds.
    fn warnings(&self) -> Vec<Warning> {
        Vec::new()
    }

    /// Why `coverage` does not hold for this one bound, which is then approximate.
    fn coverage_warning(&self, _end: End) -> Option<Warning> {
        None
    }

    /// How many points to compute between looks at Ctrl-C.
    fn batch(&self) -> usize {
        8
    }
}

type Source = dyn Fn(usize) -> Result<Box<dyn Marginal>> + Send + Sync;

/// Bayesian estimates: everything follows from the distribution at each point.
pub struct Credible {
    pub size: usize,
    /// Whether the quantity is a probability.
    pub probability: bool,
    pub method: String,
    pub source: Box<Source>,
    pub warnings: Vec<Warning>,
}

impl Credible {
    pub fn of_distributions(distributions: Vec<SharedDistribution>, method: &str) -> Self {
        let probability =
            distributions.iter().all(|distribution| Link::spanning(distribution.support()).is_probability());
        Self {
            warnings: Vec::new(),
            size: distributions.len(),
            probability,
            method: method.into(),
            source: Box::new(move |i| Known::marginal(distributions[i].clone())),
        }
    }
}

impl Estimates for Credible {
    fn size(&self) -> usize {
        self.size
    }

    fn value(&self, i: usize) -> Result<f64> {
        self.marginal(i)?.value()
    }

    fn sd(&self, i: usize) -> Result<f64> {
        self.marginal(i)?.sd()
    }

    fn bound(&self, i: usize, p: Tails) -> Result<f64> {
        self.marginal(i)?.value_quantile(p)
    }

    fn method(&self) -> String {
        self.method.clone()
    }

    fn coverage(&self) -> Coverage {
        Coverage::Credible
    }

    fn statistic(&self) -> &'static str {
        if self.probability { "posterior mean" } else { "posterior median" }
    }

    fn marginal(&self, i: usize) -> Result<Box<dyn Marginal>> {
        (self.source)(i)
    }

    fn simulation_error(&self, i: usize) -> Result<f64> {
        self.marginal(i)?.simulation_error()
    }

    fn effective_draws(&self, i: usize) -> Result<f64> {
        Ok(self.marginal(i)?.effective_draws())
    }

    fn warnings(&self) -> Vec<Warning> {
        self.warnings.clone()
    }

    fn batch(&self) -> usize {
        1
    }
}

type AtPoint = Box<dyn Fn(usize) -> Result<f64> + Send + Sync>;

/// Estimates that are given by formulas.
pub struct Computed {
    pub size: usize,
    pub value: AtPoint,
    pub sd: AtPoint,
    pub bound: Box<dyn Fn(usize, End) -> Result<f64> + Send + Sync>,
    pub method: String,
    pub coverage: Coverage,
    pub statistic: &'static str,
    pub warnings: Vec<Warning>,
    /// The number of replications behind the bounds; 0 where nothing was simulated.
    pub simulated: usize,
}

impl Computed {
    /// The values of `base`, with bounds of another kind.
    pub fn rebounded(
        base: Arc<dyn Estimates>,
        method: &str,
        coverage: Coverage,
        bound: impl Fn(usize, End) -> Result<f64> + Send + Sync + 'static,
    ) -> Arc<dyn Estimates> {
        let (size, statistic, warnings, same) = (base.size(), base.statistic(), base.warnings(), base.clone());
        let (value, sd) = (Box::new(move |i| base.value(i)), Box::new(move |i| same.sd(i)));
        Arc::new(Self {
            size,
            value,
            sd,
            bound: Box::new(bound),
            method: method.into(),
            coverage,
            statistic,
            warnings,
            simulated: 0,
        })
    }

    /// `base`, with a warning on its bounds.
    pub fn warned(base: Arc<dyn Estimates>, warning: Warning) -> Arc<dyn Estimates> {
        Arc::new(PluggedIn { base, values: None, remark: "", warning: Some(warning) })
    }
}

impl Estimates for Computed {
    fn size(&self) -> usize {
        self.size
    }

    fn value(&self, i: usize) -> Result<f64> {
        (self.value)(i)
    }

    fn sd(&self, i: usize) -> Result<f64> {
        (self.sd)(i)
    }

    fn bound(&self, i: usize, p: Tails) -> Result<f64> {
        self.limit(i, End { p, upper: !p.in_lower_half() })
    }

    fn limit(&self, i: usize, end: End) -> Result<f64> {
        (self.bound)(i, end)
    }

    fn method(&self) -> String {
        self.method.clone()
    }

    fn coverage(&self) -> Coverage {
        self.coverage
    }

    fn statistic(&self) -> &'static str {
        self.statistic
    }

    fn warnings(&self) -> Vec<Warning> {
        self.warnings.clone()
    }

    fn effective_draws(&self, _i: usize) -> Result<f64> {
        Ok(if self.simulated > 0 { self.simulated as f64 } else { f64::INFINITY })
    }

    /// About the error of a 5% point; the value itself is not simulated.
    fn simulation_error(&self, i: usize) -> Result<f64> {
        Ok(if self.simulated > 0 { 2.0 * self.sd(i)? / (self.simulated as f64).sqrt() } else { 0.0 })
    }

    fn batch(&self) -> usize {
        (self.size / 64).clamp(1, 4096)
    }
}

/// The outcome of a significance test.
#[derive(Clone, Copy, Debug)]
pub struct Test {
    pub statistic: f64,
    pub p_value: f64,
    /// The Monte Carlo error of the p value; 0 where nothing was simulated.
    pub simulation_error: f64,
}

impl Test {
    /// From how many of the simulated statistics were at least as extreme.
    pub fn simulated(statistic: f64, beyond: usize, draws: usize) -> Self {
        let p_value = (1 + beyond) as f64 / (1 + draws) as f64;
        Self { statistic, p_value, simulation_error: (p_value * (1.0 - p_value) / draws.max(1) as f64).sqrt() }
    }
}

/// The outcome for a statistic that is chi-squared where there is nothing to find.
pub fn chi_squared(statistic: f64, freedom: f64) -> Test {
    let statistic = statistic.max(0.0);
    Test {
        statistic,
        p_value: LogGamma::new(0.5 * freedom).tails((0.5 * statistic).ln()).survival(),
        simulation_error: 0.0,
    }
}

/// Estimates whose values are plug-in figures, and whose bounds are those of `base`.
pub struct PluggedIn {
    pub base: Arc<dyn Estimates>,
    /// None where no one distribution can be plugged in; the values are then those of `base`.
    pub values: Option<Vec<f64>>,
    /// Follows the name of the method.
    pub remark: &'static str,
    pub warning: Option<Warning>,
}

impl Estimates for PluggedIn {
    fn size(&self) -> usize {
        self.base.size()
    }

    fn value(&self, i: usize) -> Result<f64> {
        self.values.as_ref().map_or_else(|| self.base.value(i), |values| Ok(values[i]))
    }

    fn sd(&self, i: usize) -> Result<f64> {
        self.base.sd(i)
    }

    fn bound(&self, i: usize, p: Tails) -> Result<f64> {
        self.base.bound(i, p)
    }

    fn method(&self) -> String {
        self.base.method() + self.remark
    }

    fn coverage(&self) -> Coverage {
        Coverage::Approximate
    }

    fn statistic(&self) -> &'static str {
        if self.values.is_some() { "plug-in" } else { self.base.statistic() }
    }

    fn simulation_error(&self, i: usize) -> Result<f64> {
        self.bound_error(i, Tails::from_cdf(0.05)).map(f64::abs)
    }

    fn effective_draws(&self, i: usize) -> Result<f64> {
        self.base.effective_draws(i)
    }

    fn warnings(&self) -> Vec<Warning> {
        self.base.warnings().into_iter().chain(self.warning.clone()).collect()
    }

    fn batch(&self) -> usize {
        self.base.batch()
    }
}

/// Estimates with exact moments, and the bounds of others that are made from draws.
pub struct WithBounds {
    pub moments: Arc<dyn Estimates>,
    pub draws: Arc<dyn Estimates>,
}

impl Estimates for WithBounds {
    fn size(&self) -> usize {
        self.moments.size()
    }

    fn value(&self, i: usize) -> Result<f64> {
        self.moments.value(i)
    }

    fn sd(&self, i: usize) -> Result<f64> {
        self.moments.sd(i)
    }

    fn bound(&self, i: usize, p: Tails) -> Result<f64> {
        self.draws.bound(i, p)
    }

    fn marginal(&self, i: usize) -> Result<Box<dyn Marginal>> {
        let (drawn, sd) = (self.draws.marginal(i)?, self.sd(i)?);
        let atoms = drawn.atoms().map(|atoms| atoms.atoms().to_vec()).unwrap_or_default();
        let atoms = Atoms::new(drawn.link(), atoms)?.sampled(drawn.effective_draws(), None);
        Ok(Box::new(atoms.with_moments(drawn.link().unconstrained(self.value(i)?), sd)))
    }

    fn effective_draws(&self, i: usize) -> Result<f64> {
        self.draws.effective_draws(i)
    }

    fn method(&self) -> String {
        format!("{}, bounds from {}", self.moments.method(), self.draws.method())
    }

    fn coverage(&self) -> Coverage {
        self.draws.coverage()
    }

    fn statistic(&self) -> &'static str {
        self.moments.statistic()
    }
}

/// Exact estimates as far as they reach, and others from draws beyond that.
pub struct Fallback {
    pub exact: Arc<dyn Estimates>,
    pub draws: Arc<dyn Estimates>,
}

impl Fallback {
    fn either<T>(&self, ask: impl Fn(&dyn Estimates) -> Result<T>) -> Result<T> {
        match ask(&*self.exact) {
            Err(Error::NoEstimate(_)) => ask(&*self.draws),
            found => found,
        }
    }
}

impl Estimates for Fallback {
    fn size(&self) -> usize {
        self.exact.size()
    }

    fn value(&self, i: usize) -> Result<f64> {
        self.either(|estimates| estimates.value(i))
    }

    fn sd(&self, i: usize) -> Result<f64> {
        self.either(|estimates| estimates.sd(i))
    }

    fn bound(&self, i: usize, p: Tails) -> Result<f64> {
        self.either(|estimates| estimates.bound(i, p))
    }

    fn marginal(&self, i: usize) -> Result<Box<dyn Marginal>> {
        self.either(|estimates| estimates.value(i).and_then(|_| estimates.marginal(i)))
    }

    fn simulation_error(&self, i: usize) -> Result<f64> {
        self.either(|estimates| estimates.value(i).and_then(|_| estimates.simulation_error(i)))
    }

    fn bound_error(&self, i: usize, p: Tails) -> Result<f64> {
        self.either(|estimates| estimates.bound(i, p).and_then(|_| estimates.bound_error(i, p)))
    }

    fn method(&self) -> String {
        format!("{}, or {} where it ends", self.exact.method(), self.draws.method())
    }

    fn coverage(&self) -> Coverage {
        self.exact.coverage()
    }

    fn statistic(&self) -> &'static str {
        self.exact.statistic()
    }
}

impl TwoMoments {
    pub fn shared(self) -> Arc<dyn Estimates> {
        Arc::new(self)
    }
}

impl Estimates for TwoMoments {
    fn size(&self) -> usize {
        1
    }

    fn value(&self, _: usize) -> Result<f64> {
        Ok(self.link.value(self.mean))
    }

    fn sd(&self, _: usize) -> Result<f64> {
        Ok(self.sd)
    }

    fn bound(&self, _: usize, _: Tails) -> Result<f64> {
        self.refuse()
    }

    fn marginal(&self, _: usize) -> Result<Box<dyn Marginal>> {
        Ok(Box::new(*self))
    }

    fn method(&self) -> String {
        self.method.into()
    }

    fn coverage(&self) -> Coverage {
        Coverage::Approximate
    }

    fn statistic(&self) -> &'static str {
        "posterior mean"
    }
}
