//! What a count of failures says, with a prior or without.

use std::sync::Arc;

use super::{Estimand, Evidence, HazardPrior, Prediction, Size, whole};
use crate::distributions::EXPONENTIAL;
use crate::distributions::{Discrete, GAMMA, SharedDistribution};
use crate::error::{Result, Warning, bail, positive, require};
use crate::inference::{Computed, Coverage, Credible, End, Estimates, Life, RateLimits, Sampler, Test};
use crate::numeric::beta::BetaDistribution;
use crate::numeric::gamma::LogGamma;
use crate::numeric::inverse_cdf::InverseCdf;
use crate::numeric::logs::{Tails, logsumexp};
use crate::numeric::{INF, normal};

pub struct Record {
    evidence: Evidence,
    prior: Option<HazardPrior>,
    /// The trials, or the exposure.
    amount: f64,
    /// Whether the exposure ended at the last failure.
    stopped: bool,
    /// Whether the bounds are the value plus or minus standard errors.
    wald: bool,
}

impl Record {
    /// `trials` pairs each number that there may have been with its probability.
    pub fn of_trials(failures: f64, trials: &[(f64, f64)], prior: Option<HazardPrior>, wald: bool) -> Result<Self> {
        whole("failures", failures)?;
        trials.iter().try_for_each(|case| whole("trials", case.0).map(drop))?;
        let possible: Vec<_> = trials.iter().filter(|case| case.0 >= failures && case.1 > 0.0).collect();
        require!(
            !possible.is_empty(),
            "failures ({failures}) cannot exceed trials; trials counts every unit tested, both passed and failed"
        );
        require!(prior.is_some() || trials.len() == 1, "an uncertain number of trials needs a prior");
        require!(
            prior.is_some() || possible[0].0 > 0.0,
            "with no trials there is nothing to estimate; give a prior, such as prior=\"uniform\", or trials= of 1 or \
             more"
        );
        let sizes = possible.iter().map(|case| (Size::trials(case.0), case.1)).collect();
        Self { evidence: Evidence { failures, sizes }, prior, amount: possible[0].0, stopped: false, wald }.checked()
    }

    pub fn of_exposure(
        failures: f64,
        exposure: f64,
        stopped: bool,
        prior: Option<HazardPrior>,
        wald: bool,
    ) -> Result<Self> {
        if whole("failures", failures)? > 0.0 || prior.is_none() || exposure != 0.0 {
            positive("exposure", exposure)?;
        }
        require!(
            failures > 0.0 || !stopped,
            "a test that stopped at a failure has at least one; with no failures, leave out stopped_at_failure="
        );
        let evidence = Evidence::new(failures, Size::exposure(exposure));
        Self { evidence, prior, amount: exposure, stopped, wald }.checked()
    }

    fn checked(self) -> Result<Self> {
        let Some(prior) = &self.prior else { return Ok(self) };
        require!(!self.wald, "bounds= applies only without a prior; leave out one of the two");
        self.evidence.posterior(prior, self.own_estimand())?;
        if self.evidence.sizes.len() > 1
            && (logsumexp(&self.ln_weights(prior)?) - self.evidence.ln_evidence(prior)?).abs() > 1e-7
        {
            bail!(
                Convergence,
                "the possible numbers of trials are too far apart to integrate together; treat each alone"
            );
        }
        Ok(self)
    }

    fn in_trials(&self) -> bool {
        matches!(self.evidence.sizes[0].0, Size::Trials { .. })
    }

    fn own_estimand(&self) -> Estimand {
        if self.in_trials() { Estimand::CHANCE } else { Estimand::RATE }
    }

    fn ln_weights(&self, prior: &HazardPrior) -> Result<Vec<f64>> {
        let one =
            |&(size, p): &(Size, f64)| Ok(Evidence::new(self.evidence.failures, size).ln_evidence(prior)? + p.ln());
        self.evidence.sizes.iter().map(one).collect()
    }

    /// Each number of trials that is still possible, and its probability now.
    pub fn trials(&self) -> Result<Vec<(f64, f64)>> {
        let ln_weights = match &self.prior {
            Some(prior) if self.evidence.sizes.len() > 1 => self.ln_weights(prior)?,
            _ => vec![0.0],
        };
        let count = |size: Size| if let Size::Trials { trials, .. } = size { trials } else { self.amount };
        Ok(self
            .evidence
            .sizes
            .iter()
            .zip(&ln_weights)
            .map(|(case, ln_weight)| (count(case.0), (ln_weight - logsumexp(&ln_weights)).exp()))
            .collect())
    }

    pub fn warnings(&self) -> Vec<Warning> {
        let conflict = || {
            let (prior, &[(size, _)]) = (self.prior.as_ref().filter(|prior| prior.proper)?, &self.evidence.sizes[..])
            else {
                return None;
            };
            let marginal = Evidence::none().posterior(prior, self.own_estimand()).ok()?;
            let (at_most, fewer) = (size.tails(self.evidence.failures), size.tails(self.evidence.failures - 1.0));
            let low = marginal.ln_expectation(&|c| at_most(c).ln_cdf, true).ok()?;
            let chance = low.min(marginal.ln_expectation(&|c| fewer(c).ln_survival, true).ok()?).exp();
            // Under a vague prior a count can be extreme, yet as likely as any other.
            let typical = (self.amount * marginal.value_quantile(Tails::MEDIAN).ok()?).round();
            let ln_chance = |count: f64| Evidence::new(count, size).ln_evidence(prior).ok();
            (chance < 0.001 && ln_chance(self.evidence.failures)? < ln_chance(typical)? - 2.0).then(|| {
                Warning::PriorConflict(format!(
                    "the prior and the data contradict each other (it gives a count this extreme a chance of {:.0e}), \
                     so the posterior is a compromise that neither supports. Check that the prior is on the right \
                     quantity, and in the same unit as the data",
                    chance.max(1e-300)
                ))
            })
        };
        conflict().into_iter().collect()
    }

    /// The maximum-likelihood c, and its standard error.
    fn plug_in(&self) -> (f64, f64) {
        let failures = self.evidence.failures;
        if !self.in_trials() {
            return ((failures / self.amount).ln(), failures.sqrt().recip());
        }
        let q = Tails::from_odds(failures, self.amount - failures);
        (q.ln_cumulative_hazard(), (0.5 * (q.logit() - self.amount.ln()) - q.ln_cumulative_hazard()).exp())
    }

    /// The rate that is right on average, in a test that stopped at a failure.
    pub fn unbiased_rate(&self) -> Result<f64> {
        match self.evidence.failures {
            1.0 if self.stopped => bail!(NoEstimate, "a test stopped at its first failure has no unbiased rate"),
            failures => Ok((failures - f64::from(self.stopped)) / self.amount),
        }
    }

    fn limits(&self) -> RateLimits {
        let (failures, exposure) = (self.evidence.failures, self.amount);
        match (self.in_trials(), self.stopped) {
            (true, _) => RateLimits::Binomial { failures, units: exposure },
            (false, true) => RateLimits::Gamma { failures, exposure },
            (false, false) => RateLimits::Poisson { failures, exposure },
        }
    }

    fn limit(&self, end: End) -> f64 {
        if !self.wald {
            return self.limits().ln_rate(end);
        }
        let (link, (centre, sd)) = (self.own_estimand().link, self.plug_in());
        let spread = if centre.is_finite() { sd * link.ln_slope(centre).exp() } else { 0.0 };
        link.unconstrained(link.value(centre) + normal::quantile(end.p) * spread)
    }

    pub fn estimates(self: &Arc<Self>, estimands: Vec<Estimand>, probability: bool) -> Arc<dyn Estimates> {
        let (size, shared) = (estimands.len(), Arc::new((self.clone(), estimands)));
        if let Some(prior) = self.prior.clone() {
            let conjugate = prior.beta.is_some() && self.evidence.sizes.len() == 1;
            let source = Box::new(move |i: usize| shared.0.evidence.posterior(&prior, shared.1[i]));
            return Arc::new(Credible {
                warnings: Vec::new(),
                size,
                probability,
                method: if conjugate { "beta" } else { "quadrature" }.into(),
                source,
            });
        }
        let ((centre, sd), limits) = (self.plug_in(), self.limits());
        let (of_value, of_sd) = (shared.clone(), shared.clone());
        let failures = self.evidence.failures;
        let few = failures.min(if self.in_trials() { self.amount - failures } else { INF }) < 10.0;
        let warning = (self.wald && few).then(|| {
            Warning::Approximation(
                "with fewer than 10 failures, or successes, these bounds are too narrow; the default ones hold, so \
                 leave out bounds="
                    .into(),
            )
        });
        Arc::new(Computed {
            size,
            value: Box::new(move |i| Ok(of_value.1[i].link.value(of_value.1[i].unconstrained(centre)))),
            sd: Box::new(move |i| {
                let (link, at) = (of_sd.1[i].link, of_sd.1[i].unconstrained(centre));
                Ok(if at.is_finite() {
                    sd * link.ln_slope(at).exp()
                } else if link.value(at) == INF {
                    INF
                } else {
                    0.0
                })
            }),
            bound: Box::new(move |i, end| {
                let estimand = shared.1[i];
                Ok(estimand.link.value(estimand.unconstrained(shared.0.limit(if estimand.rising() {
                    end
                } else {
                    end.flipped()
                }))))
            }),
            method: if self.wald { "Wald, linear" } else { limits.method() }.into(),
            coverage: if self.wald { Coverage::Approximate } else { limits.coverage() },
            statistic: "maximum likelihood",
            warnings: warning.into_iter().collect(),
            simulated: 0,
        })
    }

    /// The failures in further trials or exposure. Without a prior its limits are those of the conditional test that past
    /// and future share one rate; each equals a Bayesian limit under a prior that leans its way (Thatcher, 1964).
    pub fn forecast(self: &Arc<Self>, amounts: Vec<f64>) -> Result<Arc<dyn Estimates>> {
        let (in_trials, failures) = (self.in_trials(), self.evidence.failures);
        if self.prior.is_some() {
            return Ok(Arc::new(Prediction::new(
                self.estimates(vec![self.own_estimand()], in_trials),
                amounts,
                in_trials,
            )?));
        }
        let leaning = |extra: f64| {
            let (a, b) = (failures + extra, self.amount - failures + 1.0 - extra);
            let distribution: SharedDistribution = match in_trials {
                _ if a == 0.0 => Arc::new(Discrete::new(&[0.0], &[1.0])?),
                true if b == 0.0 => Arc::new(Discrete::new(&[1.0], &[1.0])?),
                true => Arc::new(BetaDistribution::new(a, b)),
                false => GAMMA.distribution(&[a, self.amount])?,
            };
            Prediction::new(Arc::new(Credible::of_distributions(vec![distribution], "")), amounts.clone(), in_trials)
        };
        let (sides, rate) = ([leaning(0.0)?, leaning(f64::from(!self.stopped))?], failures / self.amount);
        Ok(Arc::new(Computed {
            size: amounts.len(),
            value: Box::new(move |i| Ok(amounts[i] * rate)),
            sd: Box::new(|_| {
                bail!(
                    NoEstimate,
                    "without a prior a prediction has limits but no distribution; ask for .upper(0.90), or give the \
                     record a prior, such as prior=\"jeffreys\""
                )
            }),
            bound: Box::new(move |i, end| sides[usize::from(end.upper)].bound(i, end.p)),
            method: "conditional prediction limits".into(),
            coverage: Coverage::Conservative,
            statistic: "expected count",
            warnings: Vec::new(),
            simulated: 0,
        }))
    }

    /// Draws of ln rate, for an exposure.
    ///
    /// With no prior they are its confidence distribution: beyond 80% on either side, the chi-squared bounds themselves.
    /// A timed test's upper bounds suppose one more failure than its lower ones, and the draws pass smoothly between.
    pub fn rate_sampler(self: &Arc<Self>) -> Result<Sampler> {
        if self.prior.is_some() {
            return Sampler::new(self.estimates(vec![Estimand::RATE], false).marginal(0)?.as_ref());
        }
        if self.evidence.failures == 0.0 {
            bail!(
                NoEstimate,
                "with no failures there is no estimate of the rate; give the record a prior, such as \
                 prior=\"jeffreys\", or ask for a confidence bound with .rate().upper(0.90)"
            );
        }
        let quantile = |&p: &f64| {
            let across = ((p - 0.2) / 0.6).clamp(0.0, 1.0);
            let further = if self.stopped { 0.0 } else { across * across * (3.0 - 2.0 * across) };
            LogGamma::new(self.evidence.failures + further).quantile(Tails::from_cdf(p)) - self.amount.ln()
        };
        InverseCdf::new(|probabilities| Ok(probabilities.iter().map(quantile).collect())).map(Sampler::Smooth)
    }

    /// An exponential life, from an exposure.
    pub fn life(self: &Arc<Self>, source: u64) -> Result<Life> {
        let mut life = Arc::new(self.rate_sampler()?).life(source);
        if self.prior.is_none() {
            let fit = Arc::new(super::poisson::fit(self.evidence.failures, self.amount));
            let at = |theta: &[f64]| (EXPONENTIAL.construct)(&[theta[0], 0.0, 0.0, 0.0]);
            life.distribution = life.distribution.around(at(&fit.mle.best.theta)).with_likelihood(fit, at);
        }
        Ok(life)
    }

    /// The exact test that two rates are equal, against this one's being lower or, with `higher`, higher.
    pub fn rate_test(&self, other: &Self, higher: bool) -> Test {
        let (own, total) = (self.evidence.failures, self.evidence.failures + other.evidence.failures);
        let (size, c) = (Size::trials(total), Tails::from_odds(self.amount, other.amount).ln_cumulative_hazard());
        // A failure that ended a test was bound to happen.
        let p_value = match (higher, self.stopped, other.stopped) {
            (false, true, _) => Size::trials(total - 1.0).tails(own - 1.0)(c).cdf(),
            (false, false, _) => size.tails(own)(c).cdf(),
            (true, _, true) => Size::trials(total - 1.0).tails(own - 1.0)(c).survival(),
            (true, _, false) => size.tails(own - 1.0)(c).survival(),
        };
        Test { statistic: own, p_value, simulation_error: 0.0 }
    }
}
