//! The probability of a basic event as a formula in the mission time, as the Open-PSA format writes them.

use crate::distributions::{EXPONENTIAL, SharedDistribution, WEIBULL};
use crate::error::{Result, bail, require};

type Function = fn(&[f64]) -> f64;
const MANY: usize = usize::MAX;

fn truth(condition: bool) -> f64 {
    f64::from(condition)
}

/// The chance of failing under a cumulative hazard; NaN unless no argument is negative.
fn failing(arguments: &[f64], hazard: f64) -> f64 {
    if arguments.iter().all(|&x| x >= 0.0) { -(-hazard).exp_m1() } else { f64::NAN }
}

/// (name, fewest arguments, most, function). A random deviate stands for its mean.
const FUNCTIONS: &[(&str, usize, usize, Function)] = &[
    ("pi", 0, 0, |_| std::f64::consts::PI),
    ("neg", 1, 1, |x| -x[0]),
    ("add", 1, MANY, |x| x.iter().sum()),
    ("sub", 1, MANY, |x| x[1..].iter().fold(x[0], |a, b| a - b)),
    ("mul", 1, MANY, |x| x.iter().product()),
    ("div", 1, MANY, |x| x[1..].iter().fold(x[0], |a, b| a / b)),
    ("abs", 1, 1, |x| x[0].abs()),
    ("exp", 1, 1, |x| x[0].exp()),
    ("log", 1, 1, |x| x[0].ln()),
    ("log10", 1, 1, |x| x[0].log10()),
    ("pow", 2, 2, |x| x[0].powf(x[1])),
    ("sqrt", 1, 1, |x| x[0].sqrt()),
    ("mod", 2, 2, |x| x[0].trunc() % x[1].trunc()),
    ("ceil", 1, 1, |x| x[0].ceil()),
    ("floor", 1, 1, |x| x[0].floor()),
    ("min", 1, MANY, |x| x.iter().copied().fold(x[0], f64::min)),
    ("max", 1, MANY, |x| x.iter().copied().fold(x[0], f64::max)),
    ("mean", 1, MANY, |x| x.iter().sum::<f64>() / x.len() as f64),
    ("not", 1, 1, |x| truth(x[0] == 0.0)),
    ("and", 1, MANY, |x| truth(!x.contains(&0.0))),
    ("or", 1, MANY, |x| truth(x.iter().any(|&x| x != 0.0))),
    ("eq", 2, 2, |x| truth(x[0] == x[1])),
    ("df", 2, 2, |x| truth(x[0] != x[1])),
    ("lt", 2, 2, |x| truth(x[0] < x[1])),
    ("gt", 2, 2, |x| truth(x[0] > x[1])),
    ("leq", 2, 2, |x| truth(x[0] <= x[1])),
    ("geq", 2, 2, |x| truth(x[0] >= x[1])),
    ("ite", 3, 3, |x| if x[0] != 0.0 { x[1] } else { x[2] }),
    // Rate, time.
    ("exponential", 2, 2, |x| failing(x, x[0] * x[1])),
    // Scale, shape, start, time.
    ("Weibull", 4, 4, |x| failing(x, ((x[3] - x[2]).max(0.0) / x[0]).powf(x[1]))),
    // Chance of failing on demand, failure rate, repair rate, time.
    ("GLM", 4, 4, |x| {
        let total_rate = x[1] + x[2];
        let steady_state = if total_rate == 0.0 { 0.0 } else { x[1] / total_rate };
        if x[0] > 1.0 {
            f64::NAN
        } else {
            x[0] * (-total_rate * x[3]).exp() + steady_state * failing(x, total_rate * x[3])
        }
    }),
    // Rate, interval, first test, time. At the moment of a test the part is as it was just before.
    ("periodic-test", 4, 4, |x| {
        let since = (x[3] - x[2]) % x[1];
        let age = if x[3] <= x[2] {
            x[3]
        } else if since == 0.0 {
            x[1]
        } else {
            since
        };
        failing(x, x[0] * age)
    }),
    ("uniform-deviate", 2, 2, |x| 0.5 * (x[0] + x[1])),
    ("normal-deviate", 2, 2, |x| x[0]),
    // The mean, an error factor and its level; or the mean and the standard deviation of the logarithm.
    ("lognormal-deviate", 2, 3, |x| if x.len() == 3 { x[0] } else { (x[0] + 0.5 * x[1] * x[1]).exp() }),
    ("gamma-deviate", 2, 2, |x| x[0] * x[1]),
    ("beta-deviate", 2, 2, |x| x[0] / (x[0] + x[1])),
];

#[derive(Clone)]
pub enum Step {
    Number(f64),
    Time,
    /// A function's name, and the earlier steps that are its arguments.
    Call(String, Vec<usize>),
}

/// The last step is the value.
pub struct Expression {
    steps: Vec<(Step, Function)>,
}

impl Expression {
    /// The fewest and the most arguments of each function.
    pub fn functions() -> impl Iterator<Item = (&'static str, usize, usize)> {
        FUNCTIONS.iter().map(|function| (function.0, function.1, function.2))
    }

    pub fn new(steps: Vec<Step>) -> Result<Self> {
        require!(!steps.is_empty(), "a formula needs at least one step");
        let checked = |(i, step): (usize, Step)| {
            let Step::Call(name, arguments) = &step else { return Ok((step, FUNCTIONS[0].3)) };
            let fits = |function: &&(&str, usize, usize, Function)| {
                function.0 == name && (function.1..=function.2).contains(&arguments.len())
            };
            match FUNCTIONS.iter().find(fits) {
                Some(function) if arguments.iter().all(|&argument| argument < i) => Ok((step, function.3)),
                _ => bail!(
                    Data,
                    "{name:?} with these {} arguments is not a function that a formula can use",
                    arguments.len()
                ),
            }
        };
        Ok(Self { steps: steps.into_iter().enumerate().map(checked).collect::<Result<_>>()? })
    }

    fn values(&self, t: f64) -> Vec<f64> {
        let mut values: Vec<f64> = Vec::with_capacity(self.steps.len());
        for (step, function) in &self.steps {
            values.push(match step {
                Step::Number(x) => *x,
                Step::Time => t,
                Step::Call(name, arguments) => {
                    let arguments: Vec<f64> = arguments.iter().map(|&i| values[i]).collect();
                    // Only a choice may pass over an argument that has no value.
                    let needed = if name == "ite" { &arguments[..1] } else { &arguments[..] };
                    if needed.iter().any(|x| x.is_nan()) { f64::NAN } else { function(&arguments) }
                }
            });
        }
        values
    }

    /// NaN where an argument is out of range.
    pub fn value(&self, t: f64) -> f64 {
        self.values(t)[self.steps.len() - 1]
    }

    /// The life distribution of which this is the unreliability, where that is plain from its form.
    pub fn distribution(&self) -> Option<SharedDistribution> {
        // The power of the time in each step, if it is a multiple of one.
        let mut powers: Vec<Option<usize>> = Vec::new();
        for (step, _) in &self.steps {
            powers.push(match step {
                Step::Number(_) => Some(0),
                Step::Time => Some(1),
                Step::Call(name, arguments) => {
                    let total = arguments.iter().try_fold(0usize, |total, &i| total.checked_add(powers[i]?));
                    total.filter(|&total| total == 0 || name == "mul")
                }
            });
        }
        let (Step::Call(name, arguments), _) = self.steps.last()? else { return None };
        let (values, (&time, fixed)) = (self.values(1.0), arguments.split_last()?);
        if powers[time] != Some(1) || fixed.iter().any(|&i| powers[i] != Some(0)) || values[time] <= 0.0 {
            return None;
        }
        let (x, time_factor): (Vec<f64>, f64) = (fixed.iter().map(|&i| values[i]).collect(), values[time]);
        match name.as_str() {
            "exponential" => EXPONENTIAL.distribution(&[x[0] * time_factor]).ok(),
            "Weibull" if x[2] >= 0.0 => WEIBULL.distribution(&[x[1], x[0] / time_factor, x[2] / time_factor]).ok(),
            _ => None,
        }
    }
}
