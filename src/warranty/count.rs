//! The distribution of a number of returns: a sum of binomial counts, averaged over the uncertain life.

use crate::error::Result;
use crate::numeric::beta::BetaDistribution;
use crate::numeric::logs::Tails;
use crate::numeric::{normal, roots};

/// Beyond these variances the normal power approximation is within 2e-4 of a binomial's cdf, and convolution is slow.
const NEARLY_NORMAL: f64 = 200.0;
const MOST_CONVOLVED: f64 = 40_000.0;

/// A sum of binomial counts, as the one binomial that has its mean and variance.
#[derive(Clone, Copy, Default)]
pub struct Sum {
    pub mean: f64,
    /// The sum of units * chance^2.
    squares: f64,
}

impl Sum {
    pub fn add(&mut self, units: f64, chance: f64) {
        self.mean += units * chance;
        self.squares += units * chance * chance;
    }

    fn variance(self) -> f64 {
        (self.mean - self.squares).max(0.0)
    }

    fn cdf(self, count: f64) -> f64 {
        let (variance, gap) = (self.variance(), count + 0.5 - self.mean);
        if self.mean < 1e-14 || variance < 1e-12 * self.mean || gap.abs() > 8.0 * variance.sqrt() + 12.0 {
            return f64::from(gap > 0.0);
        }
        let chance = self.squares / self.mean;
        if variance > NEARLY_NORMAL {
            let (z, skew) = (gap / variance.sqrt(), (1.0 - 2.0 * chance) / variance.sqrt());
            return 0.5 * libm::erfc(-(z - skew * (z * z - 1.0) / 6.0) * std::f64::consts::FRAC_1_SQRT_2);
        }
        match self.mean / chance - count {
            left if left > 1e-9 => BetaDistribution::new(count + 1.0, left).tails(Tails::from_cdf(chance)).survival(),
            _ => 1.0,
        }
    }
}

pub struct Count {
    /// With their weights.
    sums: Vec<(Sum, f64)>,
    /// Under one known life: the least likely count, and the exact cdf from there on.
    exact: Option<(f64, Vec<f64>)>,
}

impl Count {
    pub fn mixed(sums: Vec<(Sum, f64)>) -> Self {
        Self { sums, exact: None }
    }

    /// From the units and the chance of each binomial.
    pub fn known(binomials: &[(f64, f64)]) -> Self {
        let mut sum = Sum::default();
        binomials.iter().for_each(|&(units, chance)| sum.add(units, chance));
        Self { sums: vec![(sum, 1.0)], exact: (sum.variance() <= MOST_CONVOLVED).then(|| convolved(binomials)) }
    }

    pub fn mean(&self) -> f64 {
        self.sums.iter().map(|(sum, weight)| weight * sum.mean).sum()
    }

    pub fn sd(&self) -> f64 {
        let mean = self.mean();
        self.sums.iter().map(|(sum, weight)| weight * (sum.variance() + (sum.mean - mean).powi(2))).sum::<f64>().sqrt()
    }

    pub fn cdf(&self, count: f64) -> f64 {
        match &self.exact {
            Some((least, _)) if count < *least => 0.0,
            Some((least, cdf)) => cdf.get((count - least) as usize).copied().unwrap_or(1.0),
            None if count < 0.0 => 0.0,
            None => self.sums.iter().map(|(sum, weight)| weight * sum.cdf(count)).sum(),
        }
    }

    /// The least count whose cdf reaches p.
    pub fn quantile(&self, p: Tails) -> Result<f64> {
        let (sd, level) = (self.sd(), p.cdf() * (1.0 - 1e-12));
        let guess = (self.mean() + sd * normal::quantile(p)).round().max(0.0);
        roots::first_count(|count| Ok(self.cdf(count) >= level), guess, (0.1 * sd).ceil().max(1.0))
    }
}

fn convolved(binomials: &[(f64, f64)]) -> (f64, Vec<f64>) {
    let (mut least, mut pmf) = (0.0, vec![1.0]);
    for &(units, chance) in binomials.iter().filter(|(units, chance)| units * chance > 0.0) {
        let (first, own) = binomial(units, chance);
        let mut next = vec![0.0; pmf.len() + own.len() - 1];
        for (shift, weight) in own.iter().enumerate() {
            next[shift..].iter_mut().zip(&pmf).for_each(|(sum, p)| *sum += weight * p);
        }
        let start = next.iter().position(|p| *p > 1e-18).unwrap_or(0);
        let end = next.iter().rposition(|p| *p > 1e-18).unwrap_or(0);
        (least, pmf) = (least + first + start as f64, next[start..=end].to_vec());
    }
    (1..pmf.len()).for_each(|i| pmf[i] += pmf[i - 1]);
    (least, pmf)
}

/// The least count that matters, and the probabilities from there on.
fn binomial(units: f64, chance: f64) -> (f64, Vec<f64>) {
    if chance >= 1.0 {
        return (units, vec![1.0]);
    }
    let (mode, odds) = (((units + 1.0) * chance).floor().min(units), chance / (1.0 - chance));
    let ratio = |count: f64| odds * (units - count) / (count + 1.0);
    let outwards = |next: &dyn Fn(f64, f64) -> (f64, f64)| {
        let terms = std::iter::successors(Some((mode, 1.0)), |&(count, p)| Some(next(count, p)));
        Vec::from_iter(terms.map(|term| term.1).take_while(|p| *p > 1e-18))
    };
    let mut pmf = outwards(&|count, p| (count - 1.0, if count > 0.0 { p / ratio(count - 1.0) } else { 0.0 }));
    let least = mode + 1.0 - pmf.len() as f64;
    pmf.reverse();
    pmf.extend(&outwards(&|count, p| (count + 1.0, p * ratio(count)))[1..]);
    let total: f64 = pmf.iter().sum();
    (least, pmf.into_iter().map(|p| p / total).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_matched_binomial_is_close_to_the_convolution() {
        for scale in [1.0, 30.0, 3000.0] {
            let binomials = [(40.0 * scale, 0.002), (25.0 * scale, 0.03), (9.0 * scale, 0.1)];
            let exact = Count::known(&binomials);
            let matched = Count::mixed(exact.sums.clone());
            for z in [-2.0, -1.0, 0.0, 1.0, 2.0] {
                let count = (exact.mean() + z * exact.sd()).round();
                assert!((exact.cdf(count) - matched.cdf(count)).abs() < 5e-4, "{scale}, {z}");
            }
        }
    }
}
