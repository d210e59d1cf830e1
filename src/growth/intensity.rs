//! Regression on the intensity of a Poisson process: a baseline in age, times exp(x'b) for each system.

use std::sync::{Arc, OnceLock};

use ndarray::{Array1, Array2, ArrayView1, aview1, s};

use super::History;
use super::cumulative::{FEWEST_FOR_ROBUST, LEAST_FREEDOM, MOST_LEVERAGE, satterthwaite, t_quantile};
use crate::distributions::Link;
use crate::error::{Result, bail, finite, require};
use crate::inference::dual::{Dual, Number};
use crate::inference::{Bounds, Computed, Coverage, Estimates, Target};
use crate::model::{Derivatives, Model, ModelFit, Parameter, maximise};
use crate::numeric::{INF, normal};
use crate::regression::rank::{Orthonormal, involved, listed, separating_direction};

/// Ages are fractions s of the last. Its one parameter, b, is ln shape or the slope.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Baseline {
    /// The intensity is shape s^(shape - 1).
    PowerLaw,
    /// The intensity is exp(b (s - 1)).
    LogLinear,
}

/// A range of ages, as its baseline needs it: ln of its end and of the ratio of its ends, or its middle and half its length.
#[derive(Clone, Copy)]
pub(super) struct Window(f64, f64);

/// What is asked of an intensity.
#[derive(Clone, Copy, Debug)]
pub enum Question {
    Intensity(f64),
    Mtbf(f64),
    Expected(f64, f64),
}

impl Question {
    pub(super) fn checked(self) -> Result<Self> {
        let (Self::Intensity(t) | Self::Mtbf(t) | Self::Expected(_, t)) = self;
        require!(finite("t", t)? >= 0.0, "an age cannot be negative, but t is {t}");
        if let Self::Expected(start, _) = self {
            require!((0.0..=t).contains(&start), "start must lie between 0 and t, which is {t}, but is {start}");
        }
        Ok(self)
    }
}

impl Baseline {
    pub(super) fn window(self, from: f64, to: f64, last: f64) -> Window {
        match self {
            Self::PowerLaw => Window(to.ln() - last.ln(), ((to - from) / from).ln_1p()),
            Self::LogLinear => Window(0.5 * (from / last + to / last) - 1.0, 0.5 * ((to - from) / last)),
        }
    }

    pub(super) fn ln_integral<N: Number>(self, b: N, Window(place, width): Window) -> N {
        match self {
            Self::PowerLaw => {
                let shape = b.exp();
                if width == INF { shape.times(place) } else { shape.times(place) + shape.times(-width).ln_1m_exp() }
            }
            Self::LogLinear => (b.times(place) + ln_sinhc(b.times(width))).plus((2.0 * width).ln()),
        }
    }

    /// The function of a failure's age whose sum is sufficient for b.
    fn statistic(self, age: f64, last: f64) -> f64 {
        if self == Self::PowerLaw { age.ln() - last.ln() } else { age / last - 1.0 }
    }

    /// The sum of the log intensities at some failures.
    fn ln_intensities<N: Number>(self, b: N, failures: f64, statistics: f64) -> N {
        match self {
            Self::PowerLaw if b.value() == 0.0 && statistics == -INF => N::constant(0.0),
            Self::PowerLaw => b.times(failures) + b.exp().plus(-1.0).times(statistics),
            Self::LogLinear => b.times(statistics),
        }
    }

    /// ln of the answer, where the baseline is multiplied by exp(`level`).
    pub(super) fn answer(self, question: Question, b: f64, level: f64, last: f64) -> f64 {
        let ln_intensity = |t: f64| level + self.ln_intensities(b, 1.0, self.statistic(t, last)) - last.ln();
        match question {
            Question::Intensity(t) => ln_intensity(t),
            Question::Mtbf(t) => -ln_intensity(t),
            Question::Expected(from, to) if from == to => -INF,
            Question::Expected(from, to) => level + self.ln_integral(b, self.window(from, to, last)),
        }
    }
}

/// ln(sinh x / x).
fn ln_sinhc<N: Number>(x: N) -> N {
    let (v, square) = (x.value(), x * x);
    if v.abs() < 0.05 {
        return square
            * (square * (square.times(-1.0 / 37800.0).plus(1.0 / 2835.0) * square).plus(-1.0 / 180.0)).plus(1.0 / 6.0);
    }
    let value = v.abs() + (-(-2.0 * v.abs()).exp_m1() / (2.0 * v.abs())).ln();
    x.chain(value, || [v.tanh().recip() - v.recip(), v.powi(-2) - v.sinh().powi(-2)])
}

/// From a system's covariates to a row that starts with 1, and whose other columns are orthonormal over the fleet.
struct Basis {
    centres: Array1<f64>,
    /// A row for each orthonormal column.
    weights: Array2<f64>,
}

impl Basis {
    fn new(columns: &[Vec<f64>], names: &[String], systems: usize) -> Result<Self> {
        let n = systems as f64;
        // From the first value, so that a constant column is exactly 0.
        let centre = |x: &Vec<f64>| x[0] + x.iter().map(|value| value / n - x[0] / n).sum::<f64>();
        let centres = Array1::from_iter(columns.iter().map(centre));
        let size = |j: usize| columns[j].iter().fold(f64::MIN_POSITIVE, |most, x| most.max((x - centres[j]).abs()));
        let sizes = Array1::from_shape_fn(columns.len(), size);
        let scaled = Array2::from_shape_fn((systems, columns.len()), |(i, j)| (columns[j][i] - centres[j]) / sizes[j]);
        let gram = scaled.t().dot(&scaled) / n;
        let basis = Orthonormal::new(&gram, 0..columns.len()).of_full_rank(&gram, names, &[])?.basis;
        Ok(Self { centres, weights: Array2::from_shape_fn(gram.dim(), |(k, j)| basis[k].1[j] / sizes[j]) })
    }

    fn row(&self, covariates: ArrayView1<f64>) -> Array1<f64> {
        [1.0].into_iter().chain(self.weights.dot(&(&covariates - &self.centres))).collect()
    }
}

struct Record {
    failures: f64,
    statistics: f64,
    windows: Vec<Window>,
}

/// theta is the baseline's b, and then a coefficient for each column of `rows`.
struct Intensity {
    baseline: Baseline,
    last: f64,
    records: Vec<Record>,
    rows: Array2<f64>,
    parameters: Vec<Parameter>,
}

impl Intensity {
    /// One system's sum of log intensities, and its expected number of failures.
    fn terms<N: Number>(&self, i: usize, theta: &[f64]) -> (N, N) {
        let (record, b) = (&self.records[i], N::linear(theta[0], 0, 1.0));
        let level = self.rows.row(i).dot(&aview1(&theta[1..]));
        let mean = |window: &Window| self.baseline.ln_integral(b, *window).plus(level).exp();
        let seen = self.baseline.ln_intensities(b, record.failures, record.statistics);
        (
            seen.plus(record.failures * level),
            record.windows.iter().fold(N::constant(0.0), |sum, window| sum + mean(window)),
        )
    }

    /// Of the unit of time.
    fn ln_jacobian(&self) -> f64 {
        -self.records.iter().map(|record| record.failures).sum::<f64>() * self.last.ln()
    }

    /// Refuses covariates that can take the intensity of systems with no failure to 0, and leave the others' as it is.
    fn check_separation(&self, basis: &Basis, columns: &[Vec<f64>], names: &[String]) -> Result<()> {
        let (failed, spared): (Vec<_>, Vec<_>) = (0..self.records.len()).partition(|&i| self.records[i].failures > 0.0);
        let rows = self.rows.select(ndarray::Axis(0), &failed);
        // A column that is 0 but for rounding must count as 0.
        let gram = rows.t().dot(&rows).mapv(|x| if x.abs() < 1e-20 { 0.0 } else { x });
        let free = Orthonormal::new(&gram, 0..gram.nrows()).null;
        let along = |&i: &usize| Array1::from_iter(free.iter().map(|(_, vector)| vector.dot(&self.rows.row(i))));
        let moved = spared.iter().map(along).map(|row| (row.dot(&row).sqrt(), row)).filter(|row| row.0 > 1e-7);
        let Some(found) = separating_direction(&Vec::from_iter(moved.map(|(length, row)| row / length))) else {
            return Ok(());
        };
        let direction =
            free.iter().zip(found).fold(Array1::zeros(gram.nrows()), |sum, ((_, vector), by)| sum + vector * by);
        let squares = |j: usize| columns[j].iter().map(|x| (x - basis.centres[j]).powi(2)).sum::<f64>();
        let spreads = Array2::from_diag(&Array1::from_shape_fn(columns.len(), squares));
        let guilty = Vec::from_iter(involved(&basis.weights.t().dot(&direction.slice(s![1..])), &spreads));
        bail!(
            NoEstimate,
            "the effect of {} has no estimate, since the systems at one extreme never failed. Merge that level with \
             another, or use bt.growth.compare",
            listed(&guilty, names)
        )
    }
}

impl Model for Intensity {
    fn parameters(&self) -> &[Parameter] {
        &self.parameters
    }

    fn ln_likelihood(&self, theta: &[f64]) -> f64 {
        let each = (0..self.records.len()).map(|i| self.terms::<f64>(i, theta));
        each.map(|(seen, mean)| seen - mean).sum::<f64>() + self.ln_jacobian()
    }

    fn starts(&self) -> Vec<Vec<f64>> {
        let mut start = vec![0.0; self.parameters.len()];
        let exposure: f64 = (0..self.records.len()).map(|i| self.terms::<f64>(i, &start).1).sum();
        start[1] = (self.records.iter().map(|record| record.failures).sum::<f64>() / exposure).ln();
        vec![start]
    }

    fn derivatives(&self, theta: &[f64]) -> Option<Derivatives> {
        let mut sum = Derivatives { value: self.ln_jacobian(), ..Derivatives::zeros(theta.len()) };
        for (i, row) in self.rows.rows().into_iter().enumerate() {
            let (seen, mean) = self.terms::<Dual<1>>(i, theta);
            sum.value += seen.value - mean.value;
            sum.gradient[0] += seen.gradient[0] - mean.gradient[0];
            sum.hessian[[0, 0]] += seen.hessian[0][0] - mean.hessian[0][0];
            for (j, x) in row.iter().enumerate() {
                sum.gradient[j + 1] += (self.records[i].failures - mean.value) * x;
                sum.hessian[[j + 1, 0]] -= mean.gradient[0] * x;
                (0..=j).for_each(|k| sum.hessian[[j + 1, k + 1]] -= mean.value * x * row[k]);
            }
        }
        for (j, k) in (0..theta.len()).flat_map(|j| (0..j).map(move |k| (j, k))) {
            sum.hessian[[k, j]] = sum.hessian[[j, k]];
        }
        Some(sum)
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum IntensityBounds {
    /// By the likelihood ratio, widened wherever the systems differ more than a Poisson process allows.
    Adjusted,
    /// For a Poisson process.
    Poisson(Bounds),
    /// Normal theory, with the plain sandwich of the systems' scores.
    Sandwich,
}

/// One system's score and information in (b, level), and its leverage.
struct Influence {
    score: [f64; 2],
    information: [f64; 3],
    leverage: f64,
}

type Function = Arc<dyn Fn(&[f64]) -> f64 + Send + Sync>;

pub struct IntensityFit {
    model: Arc<Intensity>,
    fit: Arc<ModelFit>,
    basis: Basis,
    bounds: IntensityBounds,
    influences: OnceLock<Vec<Influence>>,
}

impl IntensityFit {
    pub fn new(
        history: &History,
        columns: &[Vec<f64>],
        names: &[String],
        baseline: Baseline,
        bounds: IntensityBounds,
    ) -> Result<Self> {
        let (systems, last) = (history.systems.len(), history.end());
        let sound = |column: &Vec<f64>| column.len() == systems && column.iter().all(|x| x.abs() < 1e150);
        require!(
            columns.len() == names.len() && columns.iter().all(sound),
            "each system needs a number of a moderate size for each term"
        );
        if !history.systems.iter().flat_map(|system| &system.failures).any(|&age| age < last) {
            bail!(NoEstimate, "an intensity has no estimate without a failure before the end");
        }
        let basis = Basis::new(columns, names, systems)?;
        let mut rows = Array2::zeros((systems, columns.len() + 1));
        for (i, mut row) in rows.rows_mut().into_iter().enumerate() {
            row.assign(&basis.row(Array1::from_iter(columns.iter().map(|column| column[i])).view()));
        }
        let record = |system: &super::System| Record {
            failures: system.failures.len() as f64,
            statistics: system.failures.iter().map(|&age| baseline.statistic(age, last)).sum(),
            windows: system.windows().map(|(from, to)| baseline.window(from, to, last)).collect(),
        };
        // Where all the windows are late and short, a large slope changes little within them.
        let first = history
            .systems
            .iter()
            .flat_map(|system| system.windows().next())
            .fold(INF, |first, window| window.0.min(first));
        let own = match baseline {
            Baseline::PowerLaw => Parameter::new("the shape", Link::Log),
            Baseline::LogLinear => {
                Parameter::new("the slope", Link::Identity).with_scale(2.0 * (last / (last - first)))
            }
        };
        let others = ["the intensity".to_string()].into_iter().chain(names.iter().cloned());
        let parameters = [own].into_iter().chain(others.map(|name| Parameter::new(name, Link::Identity))).collect();
        let model = Arc::new(Intensity {
            baseline,
            last,
            records: history.systems.iter().map(record).collect(),
            rows,
            parameters,
        });
        model.check_separation(&basis, columns, names)?;
        let advice = if baseline == Baseline::PowerLaw {
            "Try fewer terms, or baseline=\"log-linear\""
        } else {
            "Try fewer terms"
        };
        let mle = maximise(&*model)?.map_err(|failure| failure.error(&*model, "the likelihood", advice))?;
        let fit = Arc::new(ModelFit { model: model.clone(), mle });
        Ok(Self { model, fit, basis, bounds, influences: OnceLock::new() })
    }

    pub fn ln_likelihood(&self) -> f64 {
        self.fit.mle.best.ln_likelihood
    }

    /// For each system, within its windows.
    pub fn expected(&self) -> Vec<f64> {
        (0..self.model.records.len()).map(|i| self.model.terms::<f64>(i, &self.fit.mle.best.theta).1).collect()
    }

    /// The shape and the scale, or the intercept and the slope, where every term is 0.
    pub fn baseline(self: &Arc<Self>, second: bool) -> Arc<dyn Estimates> {
        let (row, last) = (self.basis.row(Array1::zeros(self.basis.centres.len()).view()), self.model.last);
        let level = move |theta: &[f64]| row.dot(&aview1(&theta[1..]));
        let (link, function): (Link, Function) = match (self.model.baseline, second) {
            (Baseline::PowerLaw, false) => (Link::Log, Arc::new(|theta| theta[0])),
            (Baseline::PowerLaw, true) => (Link::Log, Arc::new(move |theta| last.ln() - level(theta) / theta[0].exp())),
            (Baseline::LogLinear, false) => {
                (Link::Identity, Arc::new(move |theta| level(theta) - theta[0] - last.ln()))
            }
            (Baseline::LogLinear, true) => (Link::Identity, Arc::new(move |theta| theta[0] / last)),
        };
        self.estimates(link, vec![function])
    }

    pub fn coefficient(self: &Arc<Self>, index: usize, link: Link) -> Result<Arc<dyn Estimates>> {
        require!(index < self.basis.centres.len(), "there is no coefficient {index}");
        let weights = self.basis.weights.column(index).to_owned();
        Ok(self.estimates(link, vec![Arc::new(move |theta| weights.dot(&aview1(&theta[2..])))]))
    }

    pub fn answers(self: &Arc<Self>, covariates: &[f64], questions: &[Question]) -> Result<Arc<dyn Estimates>> {
        require!(covariates.len() == self.basis.centres.len(), "each term needs a value");
        let (row, baseline, last) = (self.basis.row(aview1(covariates)), self.model.baseline, self.model.last);
        let function = |question: &Question| -> Result<Function> {
            let (question, row) = (question.checked()?, row.clone());
            Ok(Arc::new(move |theta| baseline.answer(question, theta[0], row.dot(&aview1(&theta[1..])), last)))
        };
        Ok(self.estimates(Link::Log, questions.iter().map(function).collect::<Result<_>>()?))
    }

    /// Whether there are enough systems to show how much they differ.
    fn is_robust(&self) -> bool {
        self.model.records.len() >= FEWEST_FOR_ROBUST.max(self.model.rows.ncols() + 2)
    }

    fn influences(&self) -> &[Influence] {
        let best = &self.fit.mle.best;
        let influence = |i: usize| {
            let (seen, mean) = self.model.terms::<Dual<1>>(i, &best.theta);
            let slopes = Array1::from_iter(
                [mean.gradient[0] / mean.value].into_iter().chain(self.model.rows.row(i).iter().copied()),
            );
            let whitened = best.covariance_factor.t().dot(&slopes);
            Influence {
                score: [seen.gradient[0] - mean.gradient[0], self.model.records[i].failures - mean.value],
                information: [mean.hessian[0][0] - seen.hessian[0][0], mean.gradient[0], mean.value],
                leverage: (mean.value * whitened.dot(&whitened)).min(MOST_LEVERAGE),
            }
        };
        self.influences.get_or_init(|| (0..self.model.records.len()).map(influence).collect())
    }

    /// A function's standard error over that for a Poisson process, and its degrees of freedom.
    fn inflation(&self, function: &Function) -> (f64, f64) {
        let (best, plain) = (&self.fit.mle.best, self.bounds == IntensityBounds::Sandwich);
        let at = |axis: ArrayView1<f64>, by: f64| function(&(&axis * by + aview1(&best.theta)).to_vec());
        let slopes = Array1::from_iter(
            best.covariance_factor.columns().into_iter().map(|axis| at(axis, 1e-4) - at(axis, -1e-4)),
        );
        let length = slopes.fold(0.0, |length: f64, x| length.hypot(*x));
        if !(length > 0.0 && length < INF && (plain || self.is_robust())) {
            return (1.0, INF);
        }
        // Scaled so that the Poisson variance is 1.
        let direction = best.covariance_factor.dot(&(slopes / length));
        let (mut variance, mut shares, mut squared_shares) = (0.0, 0.0, 0.0);
        for (own, level) in self.influences().iter().zip(self.model.rows.dot(&direction.slice(s![1..]))) {
            let (b, [bb, cross, levels]) = (direction[0], own.information);
            // As if the system had been left out of the fit (Mancl and DeRouen, 2001).
            variance +=
                ((own.score[0] * b + own.score[1] * level) / if plain { 1.0 } else { 1.0 - own.leverage }).powi(2);
            let share = (bb * b * b + 2.0 * cross * b * level + levels * level * level).abs();
            (shares, squared_shares) = (shares + share, squared_shares + share * share);
        }
        let (systems, columns) = self.model.rows.dim();
        let freedom = (shares * shares / squared_shares * (1.0 - columns as f64 / systems as f64)).max(LEAST_FREEDOM);
        if plain {
            (variance.sqrt(), INF)
        } else {
            (variance.max(1.0).sqrt(), satterthwaite(variance, &[(variance - 1.0, freedom)]))
        }
    }

    fn estimates(self: &Arc<Self>, link: Link, functions: Vec<Function>) -> Arc<dyn Estimates> {
        let targets =
            functions.iter().cloned().map(|function| Target::new(link, move |theta| function(theta))).collect();
        let (bounds, method) = match self.bounds {
            IntensityBounds::Poisson(bounds) => return self.fit.estimates(targets, bounds, Vec::new()),
            IntensityBounds::Sandwich => (Bounds::Wald, "Wald, with sandwich variance"),
            IntensityBounds::Adjusted if self.is_robust() => (Bounds::LikelihoodRatio, "robust likelihood ratio"),
            IntensityBounds::Adjusted => (Bounds::LikelihoodRatio, "Poisson likelihood ratio"),
        };
        let base = self.fit.estimates(targets, bounds, Vec::new());
        let shared = Arc::new((self.clone(), functions, base.clone()));
        let of_sd = shared.clone();
        Arc::new(Computed {
            size: base.size(),
            statistic: base.statistic(),
            value: Box::new(move |i| base.value(i)),
            sd: Box::new(move |i| Ok(of_sd.0.inflation(&of_sd.1[i]).0 * of_sd.2.sd(i)?)),
            bound: Box::new(move |i, end| {
                let (ratio, freedom) = shared.0.inflation(&shared.1[i]);
                shared.2.bound(i, normal::tails(ratio * t_quantile(freedom, end.p)))
            }),
            method: method.into(),
            coverage: Coverage::Approximate,
            warnings: Vec::new(),
            simulated: 0,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::testing::{check_derivatives, close};

    #[test]
    fn derivatives_agree_with_differences() {
        let windows = vec![vec![(0.0, 9.0)], vec![(1.0, 4.0), (5.0, 12.0)], vec![(0.0, 7.0)]];
        let history = History::within(&[2.0, 8.0, 3.0, 6.0, 11.0, 4.0], &[0, 0, 1, 1, 1, 2], windows).unwrap();
        for baseline in [Baseline::PowerLaw, Baseline::LogLinear] {
            let fit =
                IntensityFit::new(&history, &[vec![1.0, 3.0, 2.0]], &["x".into()], baseline, IntensityBounds::Adjusted);
            let model = fit.unwrap().model;
            [0.0, 0.1, -1.5].iter().for_each(|&b| check_derivatives(&*model, &[b, 0.4, -0.3]));
        }
    }

    #[test]
    fn the_series_meets_the_formula() {
        for x in [-0.049, 0.03, 0.051, 3.0] {
            close([1e3 * ln_sinhc(x)], [1e3 * (f64::sinh(x) / x).ln()], 1e-11);
        }
    }
}
