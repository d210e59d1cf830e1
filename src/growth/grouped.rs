//! The power law from counts: of failures in periods of a test, or among the one-shot trials of each configuration.

use std::sync::Arc;

use ndarray::{Array1, Array2, arr1, arr2};

use super::intensity::Window;
use super::{Baseline, Question};
use crate::distributions::Link;
use crate::error::{Result, bail, require};
use crate::inference::dual::{Dual, Number};
use crate::inference::{Bounds, Computed, Coverage, Estimates, Target, Test};
use crate::model::{Canonical, Derivatives, Model, ModelFit, Parameter, maximise, supremum};
use crate::numeric::INF;
use crate::numeric::gamma::ln_gamma;
use crate::numeric::random::{self, Stream};

/// The largest count that floating point holds exactly.
const MOST_COUNT: f64 = 9e15;

/// theta is ln shape, and then minus ln of the mean count in all periods or, for trials, of the chance of failure in one
/// configuration. That chance may be 1, which is then a limit that the engine knows of.
#[derive(Clone)]
struct Counts {
    windows: Vec<Window>,
    failures: Vec<f64>,
    /// The trials of each configuration, and which has its chance in theta. None stands for the likeliest to fail.
    trials: Option<(Vec<f64>, Option<usize>)>,
    last: f64,
    parameters: [Parameter; 2],
}

impl Counts {
    fn new(ends: &[f64], failures: &[f64], trials: Option<(Vec<f64>, Option<usize>)>) -> Self {
        let (last, starts) = (ends[ends.len() - 1], [0.0].into_iter().chain(ends.iter().copied()));
        let windows = starts.zip(ends).map(|(from, &to)| Baseline::PowerLaw.window(from, to, last)).collect();
        let level = Parameter::new("the scale", Link::Identity);
        let level =
            if trials.is_some() { Parameter { attainable: true, ..level.with_limits((0.0, INF)) } } else { level };
        Self {
            windows,
            failures: failures.to_vec(),
            trials,
            last,
            parameters: [Parameter::new("the shape", Link::Log), level],
        }
    }

    /// ln of a period's share of the mean count or, for trials, of one trial's.
    fn ln_share<N: Number>(&self, ln_shape: N, i: usize) -> N {
        let whole = Baseline::PowerLaw.ln_integral(ln_shape, self.windows[i]);
        self.trials.as_ref().map_or(whole, |(trials, _)| whole.plus(-trials[i].ln()))
    }

    fn ln_reference<N: Number>(&self, ln_shape: N) -> N {
        let likeliest = if ln_shape.value() < 0.0 { 0 } else { self.windows.len() - 1 };
        self.trials
            .as_ref()
            .map_or(N::constant(0.0), |(_, reference)| self.ln_share(ln_shape, reference.unwrap_or(likeliest)))
    }

    /// ln of the mean count up to the last end.
    fn level(&self, theta: &[f64]) -> f64 {
        -theta[1] - self.ln_reference(theta[0])
    }

    /// ln of each period's mean count, or of each configuration's chance of failure.
    fn ln_means<N: Number>(&self, theta: &[f64]) -> impl Iterator<Item = N> {
        let [ln_shape, level] = [0, 1].map(|i| N::linear(theta[i], i, 1.0));
        let reference = self.ln_reference(ln_shape);
        (0..self.windows.len()).map(move |i| self.ln_share(ln_shape, i) - reference - level)
    }

    /// Without the terms that are free of the parameters.
    fn evaluate<N: Number>(&self, theta: &[f64]) -> N {
        let term = |(i, ln_mean): (usize, N)| {
            let seen = if self.failures[i] > 0.0 { ln_mean.times(self.failures[i]) } else { N::constant(0.0) };
            match self.trials.as_ref().map(|(trials, _)| trials[i] - self.failures[i]) {
                None => seen - ln_mean.exp(),
                Some(_) if ln_mean.value() > 0.0 => N::constant(-INF),
                Some(0.0) => seen,
                Some(passed) => seen + ln_mean.ln_1m_exp().times(passed),
            }
        };
        self.ln_means(theta).enumerate().map(term).fold(N::constant(0.0), |sum, term| sum + term)
    }

    fn expected(&self, theta: &[f64]) -> Vec<f64> {
        let size = |i: usize| self.trials.as_ref().map_or(1.0, |(trials, _)| trials[i]);
        self.ln_means::<f64>(theta).enumerate().map(|(i, ln_mean)| size(i) * ln_mean.exp()).collect()
    }

    /// Pearson's statistic.
    fn chi_squared(&self, theta: &[f64]) -> f64 {
        let term = |(i, mean): (usize, f64)| {
            let variance = mean * self.trials.as_ref().map_or(1.0, |(trials, _)| 1.0 - mean / trials[i]);
            if variance > 0.0 { (self.failures[i] - mean).powi(2) / variance } else { 0.0 }
        };
        self.expected(theta).into_iter().enumerate().map(term).sum()
    }

    /// Whether the failures are all at one end, where the shape runs off to 0 or to infinity.
    fn is_degenerate(&self) -> bool {
        let total: f64 = self.failures.iter().sum();
        self.failures[0] == total || self.failures[self.failures.len() - 1] == total
    }

    /// Other counts from these means. Those of periods keep their total, which says nothing of the fit.
    fn resampled(&self, means: &[f64], stream: &mut Stream) -> Self {
        let (mut left, mut mean_left) = (self.failures.iter().sum::<f64>(), means.iter().sum::<f64>());
        let draw = |(i, mean): (usize, &f64)| match &self.trials {
            Some((trials, _)) => stream.binomial(trials[i], (mean / trials[i]).min(1.0)),
            None => {
                let count = if i + 1 == means.len() {
                    left
                } else {
                    stream.binomial(left, (mean / mean_left.max(*mean)).max(0.0))
                };
                (left, mean_left) = (left - count, mean_left - mean);
                count
            }
        };
        Self { failures: means.iter().enumerate().map(draw).collect(), ..self.clone() }
    }
}

impl Model for Counts {
    fn parameters(&self) -> &[Parameter] {
        &self.parameters
    }

    fn ln_likelihood(&self, theta: &[f64]) -> f64 {
        self.evaluate(theta)
    }

    fn starts(&self) -> Vec<Vec<f64>> {
        let total: f64 = self.failures.iter().sum();
        let level = ((self.last + 1.0) / total).ln();
        match self.trials {
            None => vec![vec![0.0, -total.ln()]],
            Some((_, Some(_))) => vec![vec![0.0, level]],
            Some((_, None)) => vec![vec![-0.2, level], vec![0.2, level]],
        }
    }

    fn derivatives(&self, theta: &[f64]) -> Option<Derivatives> {
        let Dual::<2> { value, gradient, hessian } = self.evaluate(theta);
        Some(Derivatives { value, gradient: arr1(&gradient), hessian: arr2(&hessian) })
    }

    /// The counts are an exponential family, in ln mean or in the log odds.
    fn canonical(&self, best: &[f64]) -> Option<Vec<Canonical<'_>>> {
        let certain = |(trials, _): &(Vec<f64>, Option<usize>)| {
            [0, trials.len() - 1].iter().any(|&i| trials[i] == self.failures[i])
        };
        if self.trials.as_ref().is_some_and(certain) {
            return None;
        }
        let (means, slopes) = (self.expected(best), Vec::from_iter(self.ln_means::<Dual<2>>(best)));
        let weights = Array2::from_shape_fn((2, means.len()), |(k, i)| means[i] * slopes[i].gradient[k]);
        let natural = |ln_mean: f64| if self.trials.is_some() { ln_mean - ln_mean.ln_1m_exp() } else { ln_mean };
        let phi = move |theta: &[f64]| weights.dot(&Array1::from_iter(self.ln_means(theta).map(natural)));
        Some(vec![Canonical { block: 0..2, phi: Box::new(phi) }])
    }
}

pub struct GroupedFit {
    model: Arc<Counts>,
    fit: Arc<ModelFit>,
    bounds: Bounds,
}

fn check_counts(name: &str, counts: &[f64], least: f64) -> Result<()> {
    for (row, count) in counts.iter().enumerate() {
        require!(
            (least..MOST_COUNT).contains(count) && count.fract() == 0.0,
            "row {row}: {name} must be a whole number from {least}, not {count}"
        );
    }
    Ok(())
}

impl GroupedFit {
    /// The periods run on from 0, each to one of `ends`.
    pub fn of_periods(ends: &[f64], failures: &[f64], bounds: Bounds) -> Result<Self> {
        require!(
            ends.len() == failures.len() && !ends.is_empty(),
            "give a count for each end; there are {} ends and {} counts",
            ends.len(),
            failures.len()
        );
        check_counts("failures", failures, 0.0)?;
        for (row, (end, before)) in ends.iter().zip([0.0].iter().chain(ends)).enumerate() {
            require!(
                end > before && *end < INF,
                "row {row}: the end {end} must be finite and after {before}. Give the cumulative test time at the end of \
                 each period; numpy.cumsum(lengths) makes that from their lengths"
            );
        }
        Self::new(Counts::new(ends, failures, None), "period", bounds)
    }

    pub fn of_trials(trials: &[f64], failures: &[f64], bounds: Bounds) -> Result<Self> {
        require!(
            trials.len() == failures.len() && !trials.is_empty(),
            "give trials and failures for each configuration; there are {} and {}",
            trials.len(),
            failures.len()
        );
        check_counts("trials", trials, 1.0).and(check_counts("failures", failures, 0.0))?;
        if let Some(row) = (0..trials.len()).find(|&i| failures[i] > trials[i]) {
            bail!(Data, "row {row}: there are {} failures in only {} trials", failures[row], trials[row]);
        }
        if trials == failures {
            bail!(
                NoEstimate,
                "every trial failed, so there is no growth to estimate; for a bound, use bt.counts.PassFail"
            );
        }
        let ends = Vec::from_iter(trials.iter().scan(0.0, |sum, count| {
            *sum += count;
            Some(*sum)
        }));
        // The chance only rises or only falls, so it can reach 1 only at an end where every trial failed.
        let certain = Vec::from_iter([0, trials.len() - 1].into_iter().filter(|&i| trials[i] == failures[i]));
        let reference = if certain.len() == 2 { None } else { certain.first().copied().or(Some(0)) };
        Self::new(Counts::new(&ends, failures, Some((trials.to_vec(), reference))), "configuration", bounds)
    }

    fn new(model: Counts, part: &str, bounds: Bounds) -> Result<Self> {
        if model.is_degenerate() {
            bail!(
                NoEstimate,
                "the shape has no estimate with no failures, or with all of them in the first or the last {part}; for a \
                 bound with no growth assumed, use bt.counts.Rate or bt.counts.PassFail"
            );
        }
        let model = Arc::new(model);
        let mut mle =
            maximise(&*model)?.map_err(|failure| failure.error(&*model, "the likelihood", "Check the counts"))?;
        if mle.best.at_limit.is_some() {
            // With no error for a chance of 1, whatever depends on it alone would seem certain.
            let trials = model.failures[if mle.best.theta[0] < 0.0 { 0 } else { model.failures.len() - 1 }];
            mle.best.covariance_factor = arr2(&[[mle.best.standard_error(0), 0.0], [0.0, 0.5 / trials]]);
        }
        let fit = Arc::new(ModelFit { model: model.clone(), mle });
        Ok(Self { bounds: bounds.for_sample(model.failures.iter().sum(), 2, || fit.is_regular()), model, fit })
    }

    /// That of trials is for their outcomes in order, and so has no binomial coefficients.
    pub fn ln_likelihood(&self) -> f64 {
        let factorials = || self.model.failures.iter().map(|count| ln_gamma(count + 1.0)).sum();
        self.fit.mle.best.ln_likelihood - if self.model.trials.is_some() { 0.0 } else { factorials() }
    }

    /// Whether some configuration is estimated to be sure to fail.
    pub fn is_at_limit(&self) -> bool {
        self.fit.mle.best.at_limit.is_some()
    }

    pub fn expected(&self) -> Vec<f64> {
        self.model.expected(&self.fit.mle.best.theta)
    }

    /// The shape, or the scale.
    pub fn parameter(&self, scale: bool) -> Arc<dyn Estimates> {
        let model = self.model.clone();
        let ln_scale = Target::new(Link::Log, move |theta| model.last.ln() - model.level(theta) / theta[0].exp());
        let target = if scale { ln_scale } else { Target::parameter(&*self.model, 0) };
        self.fit.estimates(vec![target], self.bounds, Vec::new())
    }

    pub fn answers(&self, questions: &[Question]) -> Result<Arc<dyn Estimates>> {
        let target = |question: &Question| {
            let (question, model) = (question.checked()?, self.model.clone());
            Ok(Target::new(Link::Log, move |theta| {
                Baseline::PowerLaw.answer(question, theta[0], model.level(theta), model.last)
            }))
        };
        Ok(self.fit.estimates(questions.iter().map(target).collect::<Result<_>>()?, self.bounds, Vec::new()))
    }

    /// Of some configurations.
    pub fn reliability(&self, configurations: &[usize]) -> Result<Arc<dyn Estimates>> {
        let Some((trials, reference)) = &self.model.trials else { bail!(Data, "these are not one-shot trials") };
        // Minus ln of the chance of failure, which stays finite where that is 1.
        let target = |&i: &usize| {
            require!(i < trials.len(), "there is no configuration {i}");
            let model = self.model.clone();
            let other = Target::new(Link::Identity, move |theta| -model.level(theta) - model.ln_share(theta[0], i));
            Ok(if Some(i) == *reference { Target::parameter(&*self.model, 1) } else { other })
        };
        let base =
            self.fit.estimates(configurations.iter().map(target).collect::<Result<_>>()?, self.bounds, Vec::new());
        let (values, sds, reliability) = (base.clone(), base.clone(), |x: f64| 0.0 - (-x.max(0.0)).exp_m1());
        Ok(Arc::new(Computed {
            size: base.size(),
            method: base.method(),
            statistic: base.statistic(),
            value: Box::new(move |i| values.value(i).map(reliability)),
            sd: Box::new(move |i| Ok(sds.sd(i)? * (-sds.value(i)?).exp())),
            bound: Box::new(move |i, end| base.bound(i, end.p).map(reliability)),
            coverage: Coverage::Approximate,
            warnings: Vec::new(),
            simulated: 0,
        }))
    }

    /// Pearson's test. Counts are often too small for the chi-squared distribution, so the fit is simulated.
    pub fn goodness_of_fit(&self, draws: usize, seed: u64) -> Result<Test> {
        let (best, means) = (&self.fit.mle.best.theta, self.expected());
        let statistic = self.model.chi_squared(best);
        let simulated = random::draws(draws, seed, |stream| {
            let other = self.model.resampled(&means, stream);
            let fitted = (!other.is_degenerate()).then(|| supremum(&other, &other.starts()[0])).flatten();
            fitted.map(|point| other.chi_squared(&point.theta) >= statistic - 1e-6 * (1.0 + statistic))
        })?;
        // Like the data, a sample counts only if it has an estimate.
        let kept = Vec::from_iter(simulated.into_iter().flatten());
        Ok(Test::simulated(statistic, kept.iter().filter(|&&beyond| beyond).count(), kept.len()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::testing::check_derivatives;

    #[test]
    fn derivatives_agree_with_differences() {
        let (ends, failures) = ([4.0, 10.0, 25.0], [3.0, 0.0, 2.0]);
        for trials in [None, Some((vec![4.0, 6.0, 15.0], Some(0))), Some((vec![4.0, 6.0, 15.0], None))] {
            check_derivatives(&Counts::new(&ends, &failures, trials), &[-0.3, 1.2]);
        }
    }
}
