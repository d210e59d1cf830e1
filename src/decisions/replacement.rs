//! Optimal replacement age: the age of renewal with the least expected cost, and the value of information on the life
//! distribution.

use std::sync::{Arc, OnceLock};

use super::costs::{CostCurve, Costs, cheapest};
use super::curvature::{Calibrated, confidence_distribution};
use crate::data::sampler::Sampler;
use crate::data::{LifeData, Plan};
use crate::distributions::{FamilyDistribution, Link};
use crate::error::{Result, bail, require};
use crate::inference::likelihood::Rows;
use crate::inference::{Credible, Estimates, Life, Sampling, check_age};
use crate::model::Uncertain;
use crate::model::marginal::{Atoms, Marginal};
use crate::numeric::logs::largest;
use crate::numeric::random::{Stream, derived};
use crate::numeric::{INF, interrupt, pool};

const MOST_DRAWS: usize = 1 << 17;
/// The ages among which a choice is made after a simulated test.
const CHOICES: usize = 48;
/// The relative accuracy of the renewal function of one draw. A smaller saving may be no more than its error.
const LEAST_BLOCK_SAVING: f64 = 1e-4;

/// Equally likely life distributions; one, if the distribution is known.
pub struct Replacement {
    curves: Vec<CostCurve>,
    /// The best age under each.
    own_ages: Vec<f64>,
    /// For a fit of two parameters: ln of the best age under any draw, and its confidence distribution.
    fitted: Option<Uncertain<Option<f64>>>,
    calibrated: OnceLock<Vec<(f64, f64)>>,
    pub age: f64,
}

fn mean_and_error(values: &[f64]) -> (f64, f64) {
    let n = values.len() as f64;
    let mean = values.iter().sum::<f64>() / n;
    let variance = values.iter().map(|x| (x - mean).powi(2)).sum::<f64>() / (n - 1.0).max(1.0);
    (mean, if mean.is_finite() { (variance / n).sqrt() } else { 0.0 })
}

impl Replacement {
    fn certain(distribution: FamilyDistribution, costs: Costs) -> Result<Self> {
        let curve = CostCurve::new(distribution, costs.checked()?, 0.05)?;
        let age = curve.best();
        Ok(Self { curves: vec![curve], own_ages: vec![age], fitted: None, calibrated: OnceLock::new(), age })
    }

    pub fn new(life: &Life, costs: Costs, sampling: Sampling) -> Result<Self> {
        check_age(INF, life.end)?;
        if life.distribution.is_certain() {
            return Self::certain(life.distribution.draw(&[]), costs);
        }
        if sampling.draws > MOST_DRAWS {
            bail!(Limit, "a replacement takes at most {MOST_DRAWS} draws");
        }
        let (costs, distributions) = (costs.checked()?, life.distribution.sample(sampling));
        let curves = pool::try_each(sampling.draws, 64, |i| CostCurve::new(distributions(i), costs, 1.0))?;
        let own_ages = pool::try_each(curves.len(), 64, |i| Ok(curves[i].best()))?;
        // Other fits pass on a list of draws, which is not a smooth function of its one uniform number.
        let lives = &life.distribution;
        let fitted = (!lives.credible && lives.sources.len() == 1 && lives.dimensions() == 2)
            .then(|| lives.map(move |life| CostCurve::new(life, costs, 1.0).ok().map(|curve| curve.best().ln())));
        let mut found = Self { curves, own_ages, fitted, calibrated: OnceLock::new(), age: INF };
        let mut ages: Vec<f64> = found.curves.iter().take(64).flat_map(CostCurve::ages).collect();
        ages.sort_by(f64::total_cmp);
        let mut ages = [spread(&ages, 40), found.likely_ages(16), found.curves[0].distribution.breaks()].concat();
        ages.retain(|age| *age > 0.0);
        ages.sort_by(f64::total_cmp);
        let mean =
            |f: &(dyn Fn(&CostCurve) -> f64 + Sync)| found.each(f).map_or(f64::NAN, |values| mean_and_error(&values).0);
        found.age = cheapest(&ages, &|age| mean(&|curve| curve.cost(age)), &|age| mean(&|curve| curve.slope(age)));
        interrupt::check()?;
        if matches!(costs, Costs::Block { .. })
            && found.cost(found.age)? > found.cost(INF)? * (1.0 - LEAST_BLOCK_SAVING)
        {
            found.age = INF;
        }
        if !found.cost(found.age)?.is_finite() {
            bail!(NoEstimate, "the life is so uncertain that no age has a finite expected cost; give a narrower prior");
        }
        Ok(found)
    }

    fn each(&self, f: &(dyn Fn(&CostCurve) -> f64 + Sync)) -> Result<Vec<f64>> {
        pool::try_each(self.curves.len(), 256, |i| Ok(f(&self.curves[i])))
    }

    /// Some of the ages that are best under one distribution or another.
    fn likely_ages(&self, count: usize) -> Vec<f64> {
        let mut ages: Vec<f64> = self.own_ages.iter().copied().filter(|age| *age < INF).collect();
        ages.sort_by(f64::total_cmp);
        spread(&ages, count)
    }

    fn costs(&self, age: f64) -> Result<Vec<f64>> {
        require!(age > 0.0, "an age of renewal must be positive, or inf for never, not {age}");
        self.each(&|curve| curve.cost(age))
    }

    pub fn cost(&self, age: f64) -> Result<f64> {
        Ok(mean_and_error(&self.costs(age)?).0)
    }

    /// The Monte Carlo error of the cost at the best age, were the draws independent.
    pub fn error(&self) -> Result<f64> {
        Ok(mean_and_error(&self.costs(self.age)?).1)
    }

    /// The share of the cost at the best age that comes from the costliest one in a hundred of the distributions.
    pub fn share_of_extremes(&self) -> Result<f64> {
        let mut costs = self.costs(self.age)?;
        costs.sort_by(|a, b| b.total_cmp(a));
        Ok(costs[..costs.len() / 100].iter().sum::<f64>() / costs.iter().sum::<f64>())
    }

    /// The share of the distributions under which some age of renewal pays.
    pub fn share_renewed(&self) -> f64 {
        self.own_ages.iter().filter(|age| **age < INF).count() as f64 / self.own_ages.len() as f64
    }

    /// The chance that the part has failed at the age of 0.
    pub fn dead_on_arrival(&self) -> f64 {
        self.curves.iter().map(|curve| curve.distribution.tails(0.0).cdf()).sum::<f64>() / self.curves.len() as f64
    }

    fn estimate(
        self: &Arc<Self>,
        size: usize,
        link: Link,
        values: impl Fn(&Self, usize) -> Result<Vec<f64>> + Send + Sync + 'static,
    ) -> Credible {
        let own = self.clone();
        let source = move |i: usize| {
            let atoms: Vec<_> = values(&own, i)?.into_iter().map(|x| (link.unconstrained(x), 1.0)).collect();
            let draws = if atoms.len() > 1 { atoms.len() as f64 } else { INF };
            Ok(Box::new(Atoms::new(link, atoms)?.sampled(draws, None)) as Box<dyn Marginal>)
        };
        Credible {
            size,
            probability: false,
            method: "posterior draws".into(),
            source: Box::new(source),
            warnings: Vec::new(),
        }
    }

    /// The age that would be best if the distribution were known.
    pub fn best_age(self: &Arc<Self>) -> Arc<dyn Estimates> {
        let drawn = self.estimate(1, Link::Log, |own, _| Ok(own.own_ages.clone()));
        let Some(fitted) = self.fitted.clone() else { return Arc::new(drawn) };
        let own = self.clone();
        let source = move |_| {
            let atoms = match own.calibrated.get() {
                Some(known) => known,
                None => {
                    let ln_ages = own.own_ages.iter().map(|age| age.ln()).collect();
                    let found = confidence_distribution(|uniforms| fitted.draw(uniforms), ln_ages)?;
                    own.calibrated.get_or_init(|| found)
                }
            };
            let draws = own.own_ages.len() as f64;
            Ok(Box::new(Atoms::new(Link::Log, atoms.clone())?.sampled(draws, None)) as Box<dyn Marginal>)
        };
        Arc::new(Calibrated(Credible { source: Box::new(source), ..drawn }))
    }

    pub fn true_costs(self: &Arc<Self>, ages: Vec<f64>) -> Credible {
        self.estimate(ages.len(), Link::Log, move |own, i| own.costs(ages[i]))
    }

    /// The expected value of perfect information (EVPI): the fall in cost from knowing the distribution, with its Monte
    /// Carlo error.
    pub fn value_of_perfect_information(&self) -> Result<(f64, f64)> {
        let regret = |i: usize| Ok((self.curves[i].cost(self.age) - self.curves[i].cost(self.own_ages[i])).max(0.0));
        Ok(mean_and_error(&pool::try_each(self.curves.len(), 256, regret)?))
    }

    /// The expected value of sample information (EVSI) from a life test: its outcomes are simulated, and each reweights
    /// the distributions before an age is chosen.
    pub fn value_of_sample_information(&self, plan: &Plan, Sampling { draws, seed }: Sampling) -> Result<(f64, f64)> {
        let (n, ages) = (self.curves.len(), [vec![self.age, INF], self.likely_ages(CHOICES), self.nearby()].concat());
        if draws as f64 * n as f64 * (plan.units as f64 + 20.0) > 2e10 {
            bail!(Limit, "so large a test is worth nearly as much as certainty; leave out the plan, or lower draws=");
        }
        let table = ages.iter().map(|age| self.costs(*age)).collect::<Result<Vec<_>>>()?;
        let gain = |test: usize| {
            let mut data = LifeData::none();
            Sampler::once(plan).simulate(
                &self.curves[test % n].distribution,
                &mut Stream::new(derived(seed, 1), test as u64),
                &mut data,
            )?;
            let rows = Rows::raw(&data);
            let mut weights: Vec<f64> =
                self.curves.iter().map(|curve| rows.ln_likelihood(&*curve.distribution).max(-INF)).collect();
            let top = largest(&weights);
            weights.iter_mut().for_each(|weight| *weight = (*weight - top).exp());
            let expected =
                |costs: &Vec<f64>| costs.iter().zip(&weights).map(|(cost, weight)| cost * weight).sum::<f64>();
            Ok((expected(&table[0]) - table.iter().map(expected).fold(INF, f64::min)) / weights.iter().sum::<f64>())
        };
        Ok(mean_and_error(&pool::try_each(draws, 8, gain)?))
    }

    /// A small test moves the best age only a little.
    fn nearby(&self) -> Vec<f64> {
        (0..10).flat_map(|i| [-1.0, 1.0].map(|side| self.age * (side * 0.003 * 1.6f64.powi(i)).exp())).collect()
    }
}

/// Evenly by rank, from the first of some sorted values to the last.
fn spread(sorted: &[f64], count: usize) -> Vec<f64> {
    let mut chosen: Vec<f64> =
        (0..count).filter_map(|i| sorted.get(i * sorted.len().saturating_sub(1) / (count - 1))).copied().collect();
    chosen.dedup();
    chosen
}
