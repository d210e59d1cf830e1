//! Standard normal space: independent normal variables, and the inputs that they stand for.

use std::sync::Arc;

use ndarray::Array2;

use super::function::Point;
use super::nataf::{check_correlation, copula_factor};
use super::scores::ByScore;
use crate::distributions::{FamilyDistribution, SharedDistribution};
use crate::error::{Result, finite, require};
use crate::inference::{Life, Predictive, check_age};
use crate::model::layout;
use crate::numeric::matrix::invert_lower;
use crate::numeric::{INF, normal};

/// An input as the user gives it.
#[derive(Clone)]
pub enum Given {
    Number(f64),
    Life(Life),
}

impl Given {
    /// The fitted distribution, or one from the middle of a posterior.
    pub fn central(&self) -> Option<SharedDistribution> {
        let Self::Life(Life { distribution, .. }) = self else { return None };
        Some(distribution.plug_in.clone().unwrap_or_else(|| distribution.examples()[0].clone()).shared())
    }

    pub fn mean_and_sd(&self) -> (f64, f64) {
        match (self, self.central()) {
            (Self::Number(value), _) => (*value, 0.0),
            (_, central) => central.map_or((f64::NAN, 0.0), |central| (central.mean(), central.sd())),
        }
    }
}

#[derive(Clone)]
pub enum Input {
    Fixed(f64),
    /// The value at a normal score.
    Random(Arc<dyn Fn(f64) -> f64 + Send + Sync>),
    Uncertain(Arc<Life>),
}

impl Input {
    pub fn new(name: &str, given: &Given) -> Result<Self> {
        let life = match given {
            Given::Number(value) => return finite(name, *value).map(Self::Fixed),
            Given::Life(life) => life,
        };
        check_age(INF, life.end)?;
        Ok(match &life.distribution.plug_in {
            Some(known) if life.distribution.is_certain() => Self::known(known.clone()),
            _ => Self::Uncertain(Arc::new(life.clone())),
        })
    }

    /// Each posterior that stands alone, and has a quadrature, becomes its predictive distribution. That reaches
    /// further into the posterior's tails than its draws do.
    pub fn predictive(inputs: &[Self]) -> Result<Vec<Self>> {
        let lives = Vec::from_iter(
            inputs.iter().filter_map(|input| if let Self::Uncertain(life) = input { Some(life) } else { None }),
        );
        let alone = |life: &Life| {
            let shares =
                |other: &Life| other.distribution.sources.iter().any(|one| life.distribution.sources.contains(one));
            lives.iter().filter(|other| shares(other)).count() == 1
        };
        let one = |input: &Self| match input {
            Self::Uncertain(life) if alone(life) && Predictive::is_exact_for(life) => {
                Ok(Self::known(FamilyDistribution::other(Predictive::new(life)?)))
            }
            other => Ok(other.clone()),
        };
        inputs.iter().map(one).collect()
    }

    pub fn known(distribution: FamilyDistribution) -> Self {
        let table = ByScore::new(distribution.shared());
        Self::Random(Arc::new(move |z| table.at(z)))
    }
}

/// A coordinate for each input that varies, and then one for each source of uncertainty in their distributions.
#[derive(Clone)]
pub struct Space {
    pub inputs: Vec<Input>,
    /// The inputs that vary.
    pub varying: Vec<usize>,
    /// Turns the first coordinates into those inputs' normal scores.
    pub factor: Option<Array2<f64>>,
    /// For each input that varies, the coordinates of its sources, counted from the first such.
    sources: Vec<Vec<usize>>,
    pub size: usize,
}

impl Space {
    pub fn new(inputs: Vec<Input>, factor: Option<Array2<f64>>) -> Result<Self> {
        let varying = Vec::from_iter((0..inputs.len()).filter(|&i| !matches!(inputs[i], Input::Fixed(_))));
        require!(!varying.is_empty(), "no input varies; give at least one a distribution, such as bt.Normal");
        let (distinct, sources) = layout(varying.iter().map(|&i| match &inputs[i] {
            Input::Uncertain(life) => &*life.distribution.sources,
            _ => &[],
        }));
        let size = varying.len() + distinct.iter().map(|source| source.dimensions).sum::<usize>();
        Ok(Self { inputs, varying, factor, sources, size })
    }

    /// The correlation has a row for every input, whether or not it varies.
    pub fn of(given: &[(String, Given)], correlation: Option<&Array2<f64>>) -> Result<Self> {
        let inputs = given.iter().map(|(name, given)| Input::new(name, given)).collect::<Result<_>>()?;
        let space = Self::new(inputs, None)?;
        let Some(correlation) = correlation else { return Ok(space) };
        check_correlation(correlation, given.len())?;
        let central = Vec::from_iter(given.iter().filter_map(|(name, given)| Some((name.as_str(), given.central()?))));
        let among = |(i, j): (usize, usize)| correlation[[space.varying[i], space.varying[j]]];
        let factor = copula_factor(&central, &Array2::from_shape_fn((central.len(), central.len()), among))?;
        Ok(Self { factor, ..space })
    }

    pub fn is_uncertain(&self) -> bool {
        self.size > self.varying.len()
    }

    /// The same with fitted distributions taken as known; None if any input is a posterior.
    pub fn plug_in(&self) -> Option<Self> {
        let known = |input: &Input| match input {
            Input::Uncertain(life) => life.distribution.plug_in.clone().map(Input::known),
            other => Some(other.clone()),
        };
        Self::new(self.inputs.iter().map(known).collect::<Option<_>>()?, self.factor.clone()).ok()
    }

    /// A space with the same mean risk. A copula holds for each draw, and not for the predictive distributions.
    pub fn predictive(&self) -> Result<Self> {
        if self.factor.is_some() { Ok(self.clone()) } else { Self::new(Input::predictive(&self.inputs)?, None) }
    }

    /// Whether a point lies further out in some posterior than its draws go.
    pub fn is_beyond_draws(&self, u: &[f64]) -> bool {
        // Their tables end at a logit of 14.
        u[self.varying.len()..].iter().any(|score| score.abs() > 4.8)
    }

    /// Of the inputs that vary.
    pub fn scores(&self, u: &[f64]) -> Point {
        let score = |i: usize| match &self.factor {
            Some(factor) => (0..=i).map(|j| factor[[i, j]] * u[j]).sum(),
            None => u[i],
        };
        (0..self.varying.len()).map(score).collect()
    }

    /// No score is taken beyond the limit.
    pub fn inputs_at(&self, u: &[f64], limit: f64) -> Point {
        let mut varying = self.scores(u).into_iter().map(|z| z.clamp(-limit, limit)).zip(&self.sources);
        let uniform =
            |&i: &usize| normal::tails(u[self.varying.len() + i].clamp(-limit, limit)).cdf().clamp(1e-15, 1.0 - 1e-15);
        let value = |input: &Input| match input {
            Input::Fixed(value) => *value,
            Input::Random(at) => varying.next().map_or(f64::NAN, |(z, _)| at(z)),
            Input::Uncertain(life) => varying.next().map_or(f64::NAN, |(z, sources)| {
                life.distribution.draw(&Vec::from_iter(sources.iter().map(uniform))).quantile(normal::tails(z))
            }),
        };
        self.inputs.iter().map(value).map(|x| x.clamp(f64::MIN, f64::MAX)).collect()
    }

    /// Each input's share, from the normal to the limit state: its squared direction cosine or, with correlations, that
    /// of the gradient in the scores (Der Kiureghian, 2005). An uncertain distribution adds to its input's share.
    pub fn importance(&self, normal: &[f64]) -> Vec<f64> {
        let (n, inverse) = (self.varying.len(), self.factor.as_ref().map(invert_lower));
        let mut shares = vec![0.0; self.inputs.len()];
        for (i, &input) in self.varying.iter().enumerate() {
            let slope = inverse.as_ref().map_or(normal[i], |inverse| (i..n).map(|j| inverse[[j, i]] * normal[j]).sum());
            let users = |k: &usize| self.sources.iter().filter(|own| own.contains(k)).count() as f64;
            shares[input] =
                slope * slope + self.sources[i].iter().map(|k| normal[n + k].powi(2) / users(k)).sum::<f64>();
        }
        let total: f64 = shares.iter().sum();
        shares.into_iter().map(|share| share / total).collect()
    }
}
