//! The functions that a formula can call, with the ranges of their arguments.

use super::periodic::{PeriodicTest, since_test};
use crate::numeric::beta::BetaDistribution;
use crate::numeric::gamma::LogGamma;
use crate::numeric::logs::Tails;
use crate::numeric::normal;

pub const MANY: usize = usize::MAX;

#[derive(Clone, Copy)]
pub enum Range {
    Any,
    NotNegative,
    Positive,
    Probability,
    AtLeastOne,
    Level,
}

impl Range {
    pub fn contains(self, x: f64) -> bool {
        match self {
            Self::Any => true,
            Self::NotNegative => x >= 0.0,
            Self::Positive => x > 0.0,
            Self::Probability => (0.0..=1.0).contains(&x),
            Self::AtLeastOne => x >= 1.0,
            Self::Level => x > 0.5 && x < 1.0,
        }
    }

    /// The nearest value in the range, for a random draw that falls outside it.
    pub fn nearest(self, x: f64) -> f64 {
        match self {
            Self::NotNegative => x.max(0.0),
            Self::Probability => x.clamp(0.0, 1.0),
            _ => x,
        }
    }

    pub fn rule(self) -> &'static str {
        match self {
            Self::Any => "must be a number",
            Self::NotNegative => "cannot be negative",
            Self::Positive => "must be positive",
            Self::Probability => "must lie between 0 and 1",
            Self::AtLeastOne => "must be at least 1",
            Self::Level => "must lie between 0.5 and 1, such as 0.95",
        }
    }
}

type Arguments = &'static [(&'static str, Range)];

pub struct Function {
    pub name: &'static str,
    pub fewest: usize,
    pub most: usize,
    /// For a random deviate, its mean.
    pub value: fn(&[f64]) -> f64,
    pub quantile: Option<fn(&[f64], f64) -> f64>,
    /// For a model of a part: the failure rate of one that works.
    pub failure_rate: Option<fn(&[f64]) -> f64>,
    pub arguments: Arguments,
    /// What else the arguments must satisfy, for it to have a value.
    pub condition: &'static str,
}

const fn plain(name: &'static str, fewest: usize, most: usize, value: fn(&[f64]) -> f64) -> Function {
    Function { name, fewest, most, value, quantile: None, failure_rate: None, arguments: &[], condition: "" }
}

const fn part(name: &'static str, arguments: Arguments, value: fn(&[f64]) -> f64, rate: fn(&[f64]) -> f64) -> Function {
    Function { arguments, failure_rate: Some(rate), ..plain(name, arguments.len(), arguments.len(), value) }
}

const fn deviate(
    name: &'static str,
    arguments: Arguments,
    mean: fn(&[f64]) -> f64,
    quantile: fn(&[f64], f64) -> f64,
) -> Function {
    Function { arguments, quantile: Some(quantile), ..plain(name, arguments.len(), arguments.len(), mean) }
}

fn truth(condition: bool) -> f64 {
    f64::from(condition)
}

fn failing(hazard: f64) -> f64 {
    -(-hazard).exp_m1()
}

fn score(p: f64) -> f64 {
    normal::quantile(Tails::from_cdf(p))
}

/// (lower edge, upper edge, weight) of each bin, if they are in order and have some weight.
fn bins(x: &[f64]) -> Option<(Vec<[f64; 3]>, f64)> {
    let lower = |i: usize| x[(2 * i).saturating_sub(1)];
    let bins = Vec::from_iter((0..x.len() / 2).map(|i| [lower(i), x[2 * i + 1], x[2 * i + 2]]));
    let total: f64 = bins.iter().map(|bin| bin[2]).sum();
    (total > 0.0 && bins.iter().all(|bin| bin[0] < bin[1] && bin[2] >= 0.0)).then_some((bins, total))
}

fn histogram_mean(x: &[f64]) -> f64 {
    bins(x).map_or(f64::NAN, |(bins, total)| bins.iter().map(|bin| 0.5 * (bin[0] + bin[1]) * bin[2] / total).sum())
}

fn histogram_quantile(x: &[f64], p: f64) -> f64 {
    let Some((bins, total)) = bins(x) else { return f64::NAN };
    let mut left = p * total;
    for [lower, upper, weight] in bins {
        if left < weight {
            return lower + (upper - lower) * left / weight;
        }
        left -= weight;
    }
    x[x.len() - 2]
}

/// From (members, members failed, factors): the ways to choose the others that fail with one given member, the number
/// failed, and the factors. None unless those are probabilities.
fn common_cause(x: &[f64]) -> Option<(f64, usize, &[f64])> {
    let (failed, factors) = (x[1] as usize, &x[2..]);
    let valid = (1..=factors.len() + 1).contains(&failed) && factors.iter().all(|x| (0.0..=1.0).contains(x));
    valid.then(|| ((1..failed).map(|i| (x[0] - i as f64) / i as f64).product(), failed, factors))
}

/// Each of these is the share of one member's failures that is due to one given combination of members.
fn alpha_factor(x: &[f64]) -> Option<f64> {
    let (ways, failed, alphas) = common_cause(x)?;
    let total: f64 = alphas.iter().zip(1..).map(|(alpha, k)| alpha * f64::from(k)).sum();
    Some(failed as f64 * alphas.get(failed - 1)? / (ways * total))
}

fn multiple_greek_letter(x: &[f64]) -> Option<f64> {
    let (ways, failed, letters) = common_cause(x)?;
    Some(letters[..failed - 1].iter().product::<f64>() * (1.0 - letters.get(failed - 1).unwrap_or(&0.0)) / ways)
}

fn phi_factor(x: &[f64]) -> Option<f64> {
    let (_, failed, phis) = common_cause(x)?;
    phis.get(failed - 1).copied()
}

use Range::*;

const RATE: (&str, Range) = ("failure rate", NotNegative);
const REPAIR: (&str, Range) = ("repair rate", NotNegative);
const INTERVAL: (&str, Range) = ("test interval", Positive);
const FIRST: (&str, Range) = ("time of the first test", NotNegative);
const TIME: (&str, Range) = ("time", NotNegative);
const FACTORS: &str = "its factors must lie between 0 and 1, and not all be 0";

pub static FUNCTIONS: &[Function] = &[
    plain("pi", 0, 0, |_| std::f64::consts::PI),
    plain("neg", 1, 1, |x| -x[0]),
    plain("add", 1, MANY, |x| x.iter().sum()),
    plain("sub", 1, MANY, |x| x[1..].iter().fold(x[0], |a, b| a - b)),
    plain("mul", 1, MANY, |x| x.iter().product()),
    plain("div", 1, MANY, |x| x[1..].iter().fold(x[0], |a, b| a / b)),
    plain("abs", 1, 1, |x| x[0].abs()),
    plain("exp", 1, 1, |x| x[0].exp()),
    plain("log", 1, 1, |x| x[0].ln()),
    plain("log10", 1, 1, |x| x[0].log10()),
    plain("pow", 2, 2, |x| x[0].powf(x[1])),
    plain("sqrt", 1, 1, |x| x[0].sqrt()),
    plain("sin", 1, 1, |x| x[0].sin()),
    plain("cos", 1, 1, |x| x[0].cos()),
    plain("tan", 1, 1, |x| x[0].tan()),
    plain("asin", 1, 1, |x| x[0].asin()),
    plain("acos", 1, 1, |x| x[0].acos()),
    plain("atan", 1, 1, |x| x[0].atan()),
    plain("sinh", 1, 1, |x| x[0].sinh()),
    plain("cosh", 1, 1, |x| x[0].cosh()),
    plain("tanh", 1, 1, |x| x[0].tanh()),
    plain("mod", 2, 2, |x| x[0].trunc() % x[1].trunc()),
    plain("ceil", 1, 1, |x| x[0].ceil()),
    plain("floor", 1, 1, |x| x[0].floor()),
    plain("min", 1, MANY, |x| x.iter().copied().fold(x[0], f64::min)),
    plain("max", 1, MANY, |x| x.iter().copied().fold(x[0], f64::max)),
    plain("mean", 1, MANY, |x| x.iter().sum::<f64>() / x.len() as f64),
    plain("not", 1, 1, |x| truth(x[0] == 0.0)),
    plain("and", 1, MANY, |x| truth(!x.contains(&0.0))),
    plain("or", 1, MANY, |x| truth(x.iter().any(|&x| x != 0.0))),
    plain("eq", 2, 2, |x| truth(x[0] == x[1])),
    plain("df", 2, 2, |x| truth(x[0] != x[1])),
    plain("lt", 2, 2, |x| truth(x[0] < x[1])),
    plain("gt", 2, 2, |x| truth(x[0] > x[1])),
    plain("leq", 2, 2, |x| truth(x[0] <= x[1])),
    plain("geq", 2, 2, |x| truth(x[0] >= x[1])),
    plain("ite", 3, 3, |x| x[chosen(x)]),
    // A condition and a value for each case, then the default.
    plain("switch", 1, MANY, |x| x[chosen(x)]),
    part("exponential", &[RATE, TIME], |x| failing(x[0] * x[1]), |x| x[0]),
    part(
        "Weibull",
        &[("scale", Positive), ("shape", Positive), ("time shift", NotNegative), TIME],
        |x| failing(((x[3] - x[2]).max(0.0) / x[0]).powf(x[1])),
        |x| if x[3] > x[2] { x[1] / x[0] * ((x[3] - x[2]) / x[0]).powf(x[1] - 1.0) } else { 0.0 },
    ),
    part(
        "GLM",
        &[("probability of failing on demand", Probability), RATE, REPAIR, TIME],
        |x| {
            let total_rate = x[1] + x[2];
            let steady_state = if total_rate == 0.0 { 0.0 } else { x[1] / total_rate };
            x[0] * (-total_rate * x[3]).exp() + steady_state * failing(total_rate * x[3])
        },
        |x| x[1],
    ),
    part(
        "periodic-test",
        &[RATE, INTERVAL, FIRST, TIME],
        |x| failing(x[0] * since_test(x[1], x[2], x[3]).map_or(x[3], |(_, since)| since)),
        |x| x[0],
    ),
    part(
        "periodic-test",
        &[RATE, REPAIR, INTERVAL, FIRST, TIME],
        |x| PeriodicTest::of(x).unavailability(x[4]),
        |x| x[0],
    ),
    Function {
        condition: "a test cannot last longer than the interval",
        ..part(
            "periodic-test",
            &[
                RATE,
                ("failure rate under test", NotNegative),
                REPAIR,
                INTERVAL,
                FIRST,
                ("probability that a test causes a failure", Probability),
                ("duration of a test", NotNegative),
                ("availability under test", Any),
                ("probability of detection", Probability),
                ("probability of a bad restart", Probability),
                TIME,
            ],
            |x| if x[6] > x[3] { f64::NAN } else { PeriodicTest::of(x).unavailability(x[10]) },
            |x| PeriodicTest::of(x).failure_rate(x[10]),
        )
    },
    Function {
        condition: "its lower limit cannot exceed its upper limit",
        ..deviate(
            "uniform-deviate",
            &[("lower limit", Any), ("upper limit", Any)],
            |x| if x[0] > x[1] { f64::NAN } else { 0.5 * (x[0] + x[1]) },
            |x, p| x[0] + p * (x[1] - x[0]),
        )
    },
    deviate("normal-deviate", &[("mean", Any), ("sd", NotNegative)], |x| x[0], |x, p| x[0] + x[1] * score(p)),
    deviate(
        "lognormal-deviate",
        &[("mean of the logarithm", Any), ("sd of the logarithm", NotNegative)],
        |x| (x[0] + 0.5 * x[1] * x[1]).exp(),
        |x, p| (x[0] + x[1] * score(p)).exp(),
    ),
    deviate(
        "lognormal-deviate",
        &[("mean", NotNegative), ("error factor", AtLeastOne), ("level", Level)],
        |x| x[0],
        |x, p| {
            let sigma = x[1].ln() / score(x[2]);
            x[0] * (sigma * (score(p) - 0.5 * sigma)).exp()
        },
    ),
    deviate(
        "gamma-deviate",
        &[("shape", Positive), ("scale", Positive)],
        |x| x[0] * x[1],
        |x, p| x[1] * LogGamma::new(x[0]).quantile(Tails::from_cdf(p)).exp(),
    ),
    deviate(
        "beta-deviate",
        &[("first shape", Positive), ("second shape", Positive)],
        |x| x[0] / (x[0] + x[1]),
        |x, p| BetaDistribution::new(x[0], x[1]).quantile(Tails::from_cdf(p)).cdf(),
    ),
    // The lowest edge, then the upper edge and the weight of each bin.
    Function {
        quantile: Some(histogram_quantile),
        condition: "its edges must rise, and its weights cannot be negative or all 0",
        ..plain("histogram", 3, MANY, histogram_mean)
    },
    Function { condition: FACTORS, ..plain("alpha-factor", 3, MANY, |x| alpha_factor(x).unwrap_or(f64::NAN)) },
    Function { condition: FACTORS, ..plain("MGL", 3, MANY, |x| multiple_greek_letter(x).unwrap_or(f64::NAN)) },
    Function { condition: FACTORS, ..plain("phi-factor", 3, MANY, |x| phi_factor(x).unwrap_or(f64::NAN)) },
];

/// The argument that `ite` or `switch` gives, or the first condition that has no value.
pub fn chosen(x: &[f64]) -> usize {
    (0..x.len() - 1).step_by(2).find(|&i| x[i] != 0.0).map_or(x.len() - 1, |i| i + usize::from(!x[i].is_nan()))
}

impl Function {
    pub fn is_choice(&self) -> bool {
        matches!(self.name, "ite" | "switch")
    }

    pub fn takes(&self, count: usize) -> bool {
        (self.fewest..=self.most).contains(&count) && (count % 2 == 1 || !matches!(self.name, "switch" | "histogram"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::assert_close;

    #[test]
    fn each_deviate_has_the_mean_of_its_quantiles() {
        let cases: [(&str, &[f64]); 7] = [
            ("uniform-deviate", &[2.0, 5.0]),
            ("normal-deviate", &[3.0, 0.5]),
            ("lognormal-deviate", &[-1.0, 0.4]),
            ("lognormal-deviate", &[0.01, 2.0, 0.95]),
            ("gamma-deviate", &[2.5, 0.3]),
            ("beta-deviate", &[2.0, 7.0]),
            ("histogram", &[1.0, 2.0, 3.0, 5.0, 0.0, 6.0, 1.0]),
        ];
        for (name, x) in cases {
            let function = FUNCTIONS.iter().find(|function| function.name == name && function.takes(x.len())).unwrap();
            let total: f64 = (0..20_000).map(|i| function.quantile.unwrap()(x, (f64::from(i) + 0.5) / 2e4)).sum();
            assert_close(total / 2e4, (function.value)(x), 1e-4);
        }
    }

    #[test]
    fn the_shares_of_one_member_sum_to_one() {
        for (model, factors) in
            [(alpha_factor as fn(&[f64]) -> _, [0.9, 0.06, 0.03]), (multiple_greek_letter, [0.1; 3])]
        {
            let share = |k: f64| model(&[&[4.0, k], &factors[..]].concat()).unwrap_or(0.0);
            assert_close(share(1.0) + 3.0 * share(2.0) + 3.0 * share(3.0) + share(4.0), 1.0, 1e-14);
        }
    }
}
