//! A simulated accelerated test, and its analysis, very many times over.
//!
//! Estimates come from the log lives as they were drawn, with no table of data between. Bounds come from
//! `AcceleratedModel`, so they are the ones that the real test would get.

use std::sync::Arc;

use super::cells::Cells;
use super::levels::Condition;
use super::life_stress::{LifeStressForm, LifeStressModel, Stress};
use super::model::AcceleratedModel;
use super::plan::TestLevel;
use crate::data::LifeData;
use crate::distributions::{EXPONENTIAL, Family, FamilyDistribution, LOGNORMAL, Link, LocationScale, Standard};
use crate::distributions::{Timescale, WEIBULL};
use crate::error::{Result, bail, finite, positive, require};
use crate::inference::{Bounds, End, Estimates, Exact, Quantity};
use crate::model::location_scale::{Observed, Terms, sum, sum_values};
use crate::model::{Derivatives, Estimand, Mode, Model, Parameter, Prior, maximise, profile};
use crate::numeric::logs::Tails;
use crate::numeric::random::Stream;
use crate::numeric::{INF, normal, vector};

/// With this many failures, r* is within 1 of r.
const MANY_FAILURES: usize = 20;

/// The true state of things in one replication.
#[derive(Clone)]
pub struct Population {
    /// At the `reference` stress.
    pub life: FamilyDistribution,
    pub reference: Stress,
    pub life_stress: LifeStressModel,
}

impl Population {
    /// ln of the life at a stress, over that at the reference.
    pub fn ln_ratio(&self, stress: Stress) -> f64 {
        self.life_stress.ln_life(stress) - self.life_stress.ln_life(self.reference)
    }

    fn in_logs(&self) -> Option<LocationScale> {
        self.life.location_scale().filter(|life| life.timescale == Timescale::Log { start: 0.0 })
    }

    pub fn value(&self, asked: Asked, service: Stress) -> Result<f64> {
        let (ratio, life) = (self.ln_ratio(service).exp(), &*self.life);
        let of = |quantity: Quantity| {
            let link = quantity.link_for(false);
            link.value(quantity.evaluate_on(life, link))
        };
        Ok(match (asked, self.in_logs()) {
            (Asked::Slope(j), _) => self.life_stress.slopes[j],
            (Asked::Shape, Some(life)) if life.standard == Standard::SmallestExtremeValue => life.inverse_scale,
            (Asked::Sigma, Some(life)) if life.standard == Standard::Normal => life.inverse_scale.recip(),
            (Asked::Shape | Asked::Sigma, _) => {
                bail!(Data, "this truth has no such parameter; target a life or a reliability, as in bt.BLife(0.10)")
            }
            (Asked::Life(Quantity::Reliability(t)), _) => of(Quantity::Reliability(t / ratio)),
            (Asked::Life(Quantity::Unreliability(t)), _) => of(Quantity::Unreliability(t / ratio)),
            (Asked::Life(Quantity::Hazard(t)), _) => of(Quantity::Hazard(t / ratio)) / ratio,
            (Asked::Life(age), _) => of(age) * ratio,
        })
    }
}

/// What a test is to estimate.
#[derive(Clone, Copy, PartialEq)]
pub enum Asked {
    /// At the stress of use.
    Life(Quantity),
    Slope(usize),
    Shape,
    Sigma,
}

/// Its memory is used again for the next replication.
pub struct SimulatedTest<'a> {
    levels: &'a [TestLevel],
    /// ln of the age at each failure, by level.
    failures: Vec<Vec<f64>>,
}

impl<'a> SimulatedTest<'a> {
    pub fn new(levels: &'a [TestLevel]) -> Self {
        Self { levels, failures: vec![Vec::new(); levels.len()] }
    }

    pub fn simulate(&mut self, population: &Population, stream: &mut Stream) -> Result<()> {
        for (level, y) in self.levels.iter().zip(&mut self.failures) {
            let (shift, end) = (population.ln_ratio(level.stress), level.duration.ln());
            y.resize(level.units as usize, 0.0);
            match population.in_logs() {
                Some(life) => {
                    let (location, spread) = (life.location + shift, life.inverse_scale.recip());
                    if life.standard == Standard::SmallestExtremeValue {
                        y.fill_with(|| stream.exponential());
                        keep_below(y, ((end - location) / spread).exp());
                        vector::ln(y);
                    } else {
                        y.fill_with(|| life.standard.sample(stream));
                        keep_below(y, (end - location) / spread);
                    }
                    y.iter_mut().for_each(|z| *z = location + *z * spread);
                }
                None => {
                    y.fill_with(|| population.life.sample(stream).max(0.0).ln() + shift);
                    keep_below(y, end);
                }
            }
            require!(
                y.iter().all(|y| y.abs() < 700.0),
                "the truth gave a life of 0, or one that floating point cannot hold; narrow its prior, or check it"
            );
        }
        Ok(())
    }

    /// As life data, with the stress of each row.
    fn cells(&self, form: &'static LifeStressForm) -> Result<Cells> {
        let (mut ages, mut failed, mut counts, mut stresses) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        for (level, y) in self.levels.iter().zip(&self.failures) {
            let survivors = level.units - y.len() as f64;
            let rows = y.iter().map(|y| (y.exp(), true, 1.0));
            for (age, fails, count) in rows.chain((survivors > 0.0).then_some((level.duration, false, survivors))) {
                ages.push(age);
                failed.push(fails);
                counts.push(count);
                stresses.push(level.stress);
            }
        }
        Cells::new(&LifeData::new(ages, Some(failed), Some(counts), None)?, form, &stresses)
    }
}

/// `retain`, with no branch to mispredict.
fn keep_below(values: &mut Vec<f64>, limit: f64) {
    let mut kept = 0;
    for i in 0..values.len() {
        values[kept] = values[i];
        kept += usize::from(values[i] <= limit);
    }
    values.truncate(kept);
}

/// How each simulated test is fitted.
pub struct Analysis {
    pub form: &'static LifeStressForm,
    family: &'static Family,
    standard: Standard,
    known: Vec<(String, Prior)>,
    /// Where they are fixed.
    slopes: [Option<f64>; 2],
    ln_inverse_scale: Option<f64>,
    bounds: (Exact, Bounds),
}

impl Analysis {
    pub fn new(
        form: &'static LifeStressForm,
        family: &'static Family,
        fixed: &[(String, f64)],
        bounds: (Exact, Bounds),
    ) -> Result<Self> {
        let (standard, spread, mut ln_inverse_scale) = match family {
            _ if std::ptr::eq(family, &WEIBULL) => (Standard::SmallestExtremeValue, Some(("shape", 1.0)), None),
            _ if std::ptr::eq(family, &LOGNORMAL) => (Standard::Normal, Some(("sigma", -1.0)), None),
            _ if std::ptr::eq(family, &EXPONENTIAL) => (Standard::SmallestExtremeValue, None, Some(0.0)),
            _ => bail!(Data, "life under stress is Weibull, Lognormal or Exponential, not {}", family.name),
        };
        let mut slopes = [0, 1].map(|j| (j >= form.slopes.len()).then_some(0.0));
        for (name, value) in fixed {
            match (form.slopes.iter().position(|slope| slope.name() == name), spread) {
                (Some(j), _) => slopes[j] = Some(finite(name, *value)?),
                (_, Some((own, sign))) if own == name => ln_inverse_scale = Some(sign * positive(name, *value)?.ln()),
                _ => {
                    let names = form.slopes.iter().map(|slope| slope.name()).chain(spread.map(|spread| spread.0));
                    bail!(Data, "{name:?} cannot be fixed; choose from {}", Vec::from_iter(names).join(", "))
                }
            }
        }
        let known = fixed.iter().map(|(name, value)| (name.clone(), Prior::Fixed(*value))).collect();
        Ok(Self { form, family, standard, known, slopes, ln_inverse_scale, bounds })
    }

    /// Refuses a target that it cannot estimate, and levels that could never give an estimate.
    pub fn check(&self, levels: &[TestLevel], truth: &LifeStressForm, asked: &[Asked]) -> Result<()> {
        levels.iter().try_for_each(|level| self.form.check(level.stress, false).map(drop))?;
        let served = |asked: &Asked| match *asked {
            Asked::Life(_) => true,
            Asked::Slope(j) => self.form.slopes.get(j) == truth.slopes.get(j),
            Asked::Shape => std::ptr::eq(self.family, &WEIBULL),
            Asked::Sigma => std::ptr::eq(self.family, &LOGNORMAL),
        };
        require!(
            asked.iter().all(served),
            "a {}-{} fit cannot estimate a parameter of another model; target a reliability or a life",
            self.form.name,
            self.family.name
        );
        require!(
            self.identified(levels.iter().map(|level| level.stress)),
            "these levels cannot determine the {} life-stress model; add a level, or give the estimator a coefficient \
             under fixed=",
            self.form.name
        );
        Ok(())
    }

    /// Whether failures at these stresses determine every free slope.
    fn identified(&self, mut stresses: impl Iterator<Item = Stress>) -> bool {
        let Some(first) = stresses.next() else { return false };
        let [aa, ab, bb] = stresses
            .map(|stress| self.form.covariates(stress, first))
            .fold([0.0; 3], |sums, [a, b]| [sums[0] + a * a, sums[1] + a * b, sums[2] + b * b]);
        match self.slopes {
            [None, None] => aa * bb - ab * ab > 1e-12 * aa * bb,
            [first, second] => (first.is_some() || aa > 0.0) && (second.is_some() || bb > 0.0),
        }
    }

    /// The search starts from the `truth`, which saves time and decides nothing: the likelihood has one maximum.
    /// `pivot` is the fraction failed whose age `Fitted::clears` can judge.
    pub fn fit<'a>(
        &'a self,
        test: &'a SimulatedTest,
        service: Stress,
        truth: &Population,
        pivot: Tails,
    ) -> Result<Fitted<'a>> {
        let failing = test.levels.iter().zip(&test.failures).filter(|(_, y)| !y.is_empty());
        let mut found = Fitted { analysis: self, test, service, best: None, model: None };
        if self.identified(failing.map(|(level, _)| level.stress)) {
            let likelihood = Likelihood::new(self, test, service, truth, self.standard.quantile(pivot));
            found.best = maximise(&likelihood)?.ok().map(|mle| (likelihood, mle.best));
        }
        Ok(found)
    }
}

struct Rows<'a> {
    failures: &'a [f64],
    ln_end: f64,
    survivors: f64,
    /// The part of the location that is known, and what each free slope multiplies. All are 0 in use.
    offset: f64,
    covariates: [f64; 2],
}

/// theta holds ln of a B-life in use, the free slopes, and ln of the inverse scale if that is free.
struct Likelihood<'a> {
    analysis: &'a Analysis,
    levels: Vec<Rows<'a>>,
    /// The standard quantile of that B-life.
    quantile: f64,
    free_slopes: usize,
    parameters: Vec<Parameter>,
    start: Vec<f64>,
}

impl<'a> Likelihood<'a> {
    fn new(
        analysis: &'a Analysis,
        test: &'a SimulatedTest,
        service: Stress,
        truth: &Population,
        quantile: f64,
    ) -> Self {
        let (form, fixed) = (analysis.form, analysis.slopes);
        let rows = |(level, failures): (&TestLevel, &'a Vec<f64>)| {
            let x = form.covariates(level.stress, service);
            let known = fixed[0].unwrap_or(0.0) * x[0] + fixed[1].unwrap_or(0.0) * x[1];
            Rows {
                failures,
                ln_end: level.duration.ln(),
                survivors: level.units - failures.len() as f64,
                offset: known + form.offset(level.stress) - form.offset(service),
                covariates: if fixed[0].is_some() { [x[1], 0.0] } else { x },
            }
        };
        let levels = Vec::from_iter(test.levels.iter().zip(&test.failures).map(rows));
        let spread = analysis.ln_inverse_scale.map_or_else(
            || truth.in_logs().map_or(1.0, |life| life.inverse_scale.recip()),
            |ln_inverse_scale| (-ln_inverse_scale).exp(),
        );
        let mut parameters = vec![Parameter::new("the life", Link::Log).with_scale(4.0 * spread)];
        let mut start = vec![0.0];
        for j in (0..2).filter(|&j| fixed[j].is_none()) {
            let reach = levels.iter().map(|rows| rows.covariates[start.len() - 1].abs()).fold(0.0, f64::max);
            parameters.push(Parameter::new(form.slopes[j].name(), Link::Identity).with_scale(4.0 * spread / reach));
            let same = truth.life_stress.form.slopes.get(j) == Some(&form.slopes[j]);
            start.push(if same { truth.life_stress.slopes[j] } else { 0.0 });
        }
        let free_slopes = start.len() - 1;
        if analysis.ln_inverse_scale.is_none() {
            parameters.push(Parameter::new("the shape", Link::Log).with_limits((-25.0, 25.0)));
            start.push(-spread.ln());
        }
        let mut found = Self { analysis, levels, quantile, free_slopes, parameters, start };
        // The level with the most failures starts with its true location, whatever the analysis assumes.
        if let Some(i) = (0..found.levels.len()).max_by_key(|&i| found.levels[i].failures.len()) {
            let location = truth.in_logs().map_or_else(
                || found.levels[i].failures.iter().copied().fold(-INF, f64::max),
                |life| life.location + truth.ln_ratio(test.levels[i].stress),
            );
            found.start[0] = location - found.at(&found.start, &found.levels[i]).location;
        }
        found
    }

    fn in_use(&self, theta: &[f64]) -> LocationScale {
        let ln_inverse_scale = self.analysis.ln_inverse_scale.unwrap_or(theta[theta.len() - 1]);
        let (standard, inverse_scale) = (self.analysis.standard, ln_inverse_scale.exp());
        let (timescale, location) = (Timescale::Log { start: 0.0 }, theta[0] - self.quantile / inverse_scale);
        LocationScale { standard, timescale, location, inverse_scale, ln_inverse_scale }
    }

    fn at(&self, theta: &[f64], rows: &Rows) -> LocationScale {
        let life = self.in_use(theta);
        let effect: f64 = theta[1..=self.free_slopes].iter().zip(rows.covariates).map(|(slope, x)| slope * x).sum();
        LocationScale { location: life.location + rows.offset + effect, ..life }
    }
}

impl Model for Likelihood<'_> {
    fn parameters(&self) -> &[Parameter] {
        &self.parameters
    }

    fn ln_likelihood(&self, theta: &[f64]) -> f64 {
        let one = |rows: &Rows| {
            let life = self.at(theta, rows);
            sum_values(&life, Observed::Exact(rows.failures), None)
                + sum_values(&life, Observed::RightCensored(&[rows.ln_end]), Some(&[rows.survivors]))
        };
        self.levels.iter().map(one).sum::<f64>().max(-INF)
    }

    fn starts(&self) -> Vec<Vec<f64>> {
        vec![self.start.clone()]
    }

    fn derivatives(&self, theta: &[f64]) -> Option<Derivatives> {
        let (size, shape) = (theta.len(), self.free_slopes + 1);
        let (mut value, mut gradient, mut hessian) = (0.0, [0.0; 4], [[0.0; 4]; 4]);
        for rows in &self.levels {
            let life = self.at(theta, rows);
            let Terms { value: own, gradient: [g, h], hessian: [a, b, c] } =
                sum(&life, Observed::Exact(rows.failures), None)
                    + sum(&life, Observed::RightCensored(&[rows.ln_end]), Some(&[rows.survivors]));
            // The derivatives of the location, and of ln of the inverse scale.
            let (mut x, mut s) = ([1.0, rows.covariates[0], rows.covariates[1], 0.0], [0.0; 4]);
            (x[shape], s[shape]) = (self.quantile / life.inverse_scale, 1.0);
            value += own;
            for i in 0..4 {
                gradient[i] += g * x[i] + h * s[i];
                for j in 0..4 {
                    hessian[i][j] += a * x[i] * x[j] + b * (x[i] * s[j] + s[i] * x[j]) + c * s[i] * s[j];
                }
            }
            hessian[shape][shape] -= g * x[shape];
        }
        let hessian = ndarray::Array2::from_shape_fn((size, size), |(i, j)| hessian[i][j]);
        Some(Derivatives { value, gradient: gradient[..size].to_vec().into(), hessian })
    }
}

/// One simulated test, analysed.
pub struct Fitted<'a> {
    analysis: &'a Analysis,
    test: &'a SimulatedTest<'a>,
    service: Stress,
    best: Option<(Likelihood<'a>, Mode)>,
    /// Made when a bound is first wanted.
    model: Option<AcceleratedModel>,
}

impl Fitted<'_> {
    /// NaN where there is no estimate.
    pub fn value(&self, asked: Asked) -> f64 {
        let Some((likelihood, Mode { theta, .. })) = &self.best else { return f64::NAN };
        let (life, fixed) = (likelihood.in_use(theta), self.analysis.slopes);
        match asked {
            Asked::Life(quantity) => {
                let link = quantity.link_for(false);
                link.value(quantity.evaluate_on(&life, link))
            }
            Asked::Slope(j) => fixed[j].unwrap_or_else(|| theta[1 + usize::from(j == 1 && fixed[0].is_none())]),
            Asked::Shape => life.inverse_scale,
            Asked::Sigma => life.inverse_scale.recip(),
        }
    }

    /// Whether only the life is estimated. That may have chi-squared bounds, even with no failures.
    fn is_known_law(&self) -> bool {
        self.analysis.slopes.iter().all(Option::is_some) && self.analysis.ln_inverse_scale.is_some()
    }

    pub fn estimates(&mut self, asked: Asked) -> Result<Arc<dyn Estimates>> {
        let Analysis { form, family, ref known, bounds, .. } = *self.analysis;
        if self.best.is_none() && !self.is_known_law() {
            bail!(NoEstimate, "the simulated test has no estimate");
        }
        let model = match self.model.take() {
            Some(model) => model,
            None => AcceleratedModel::new(self.test.cells(form)?, family, known, None, bounds)?,
        };
        let model = self.model.insert(model);
        match asked {
            Asked::Life(quantity) => model.quantities(vec![(Condition::Steady(self.service), quantity)]),
            Asked::Slope(j) => model.parameter(form.slopes[j].name()),
            Asked::Shape => model.parameter("shape"),
            Asked::Sigma => model.parameter("sigma"),
        }
    }

    /// Whether the bound at `end` on the pivot's B-life is beyond `age`, where one search of the profile settles that.
    pub fn clears(&self, age: f64, end: End) -> Option<bool> {
        let (likelihood, best) = self.best.as_ref().filter(|_| !self.is_known_law())?;
        let doubt = match self.analysis.bounds.1 {
            Bounds::LikelihoodRatio => 0.0,
            Bounds::ModifiedRoot if self.test.failures.iter().map(Vec::len).sum::<usize>() >= MANY_FAILURES => 1.0,
            _ => return None,
        };
        let there = profile::constrained_maximum(likelihood, Estimand::Parameter(0), age.ln())?;
        let root =
            (2.0 * (best.ln_likelihood - there.ln_likelihood).max(0.0)).sqrt().copysign(age.ln() - best.theta[0]);
        let gap = normal::quantile(end.p) - root;
        (gap.abs() > doubt).then_some((gap > 0.0) != end.upper)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::testing::check_derivatives;

    #[test]
    fn estimates_and_verdicts_are_those_of_the_full_model() {
        let form = LifeStressForm::named("PowerArrhenius").unwrap();
        let stress = |temperature: f64, load: f64| Stress::of([temperature, load, f64::NAN]);
        let (service, life_stress) = (stress(330.0, 1.0), LifeStressModel::new(form, 1.0, &[0.5, 2.0]).unwrap());
        let life = (WEIBULL.construct)(&WEIBULL.validate(&[1.7, 9000.0, 0.0]).unwrap());
        let truth = Population { life, reference: service, life_stress };
        let levels = [(360.0, 1.5), (390.0, 1.5), (360.0, 3.0)].map(|(kelvin, load)| TestLevel {
            stress: stress(kelvin, load),
            units: 15.0,
            duration: 600.0,
        });
        let fixed = |name: &str, value: f64| vec![(name.to_string(), value)];
        let analyses = [
            (&WEIBULL, vec![]),
            (&LOGNORMAL, fixed("activation_energy", 0.6)),
            (&WEIBULL, fixed("shape", 2.0)),
            (&EXPONENTIAL, fixed("exponent", 2.5)),
        ];
        let (mut test, mut settled) = (SimulatedTest::new(&levels), 0);
        for (seed, (family, fixed)) in analyses.iter().cycle().take(24).enumerate() {
            let kind = if seed < 12 { Bounds::LikelihoodRatio } else { Bounds::ModifiedRoot };
            let analysis = Analysis::new(form, family, fixed, (Exact::Never, kind)).unwrap();
            test.simulate(&truth, &mut Stream::new(seed as u64, 0)).unwrap();
            let mut fitted = analysis.fit(&test, service, &truth, Tails::from_cdf(0.1)).unwrap();
            let (likelihood, _) = fitted.best.as_ref().unwrap();
            check_derivatives(likelihood, &likelihood.start);
            let b10 = Asked::Life(Quantity::BLife(0.1));
            for asked in [b10, Asked::Life(Quantity::Unreliability(900.0)), Asked::Slope(0), Asked::Slope(1)] {
                let full = fitted.estimates(asked).unwrap().value(0).unwrap();
                assert!((fitted.value(asked) / full - 1.0).abs() < 1e-6);
            }
            for end in [false, true].map(|upper| End::new(0.9, upper, false).unwrap()) {
                let bound = fitted.estimates(b10).unwrap().limit(0, end).unwrap();
                for ratio in [0.3, 0.99, 1.01, 3.0] {
                    let Some(verdict) = fitted.clears(ratio * bound, end) else { continue };
                    assert_eq!(verdict, (ratio < 1.0) != end.upper);
                    settled += 1;
                }
            }
        }
        assert!(settled > 100);
    }
}
