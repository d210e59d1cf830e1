//! A structure's reliability polynomial, in exact integers.

use num_bigint::BigInt;
use num_traits::{One, ToPrimitive, Zero};

use super::{Bdd, Chance};
use crate::error::{Result, bail};
use crate::numeric::beta::from_logit;
use crate::numeric::wide::Wide;
use crate::numeric::{interrupt, roots};

/// The most that the nodes times the parts may come to.
const MOST_WORK: usize = 2_000_000_000;

/// In nodes of a BDD.
pub(super) fn size(coefficients: &[BigInt]) -> usize {
    coefficients.iter().map(|c| 1 + c.bits() as usize / 400).sum()
}

pub(super) fn product(a: &[BigInt], b: &[BigInt]) -> Vec<BigInt> {
    let mut result = vec![BigInt::ZERO; (a.len() + b.len()).saturating_sub(1)];
    for (i, x) in a.iter().enumerate().filter(|(_, x)| !x.is_zero()) {
        for (total, y) in result[i..].iter_mut().zip(b).filter(|(_, y)| !y.is_zero()) {
            if x.is_one() { *total += y } else { *total += x * y }
        }
    }
    result
}

/// a + b, or a - b.
pub(super) fn sum(mut a: Vec<BigInt>, b: &[BigInt], subtract: bool) -> Vec<BigInt> {
    a.resize(a.len().max(b.len()), BigInt::ZERO);
    a.iter_mut().zip(b).for_each(|(x, y)| if subtract { *x -= y } else { *x += y });
    a
}

/// a / b, for 0 <= a <= b.
pub fn ratio(a: &BigInt, b: &BigInt) -> f64 {
    let shift = b.bits().saturating_sub(a.bits()) + 64;
    libm::scalbn(((a << shift) / b).to_f64().unwrap_or(f64::NAN), -(shift.min(1 << 20) as i32))
}

/// The coefficients of p^0 to p^n, for n parts.
pub struct Polynomial(pub Vec<BigInt>);

impl Polynomial {
    pub fn new(bdd: &Bdd) -> Result<Self> {
        if bdd.size().max(bdd.parts).saturating_mul(bdd.parts) > MOST_WORK {
            bail!(Limit, "the structure is too large for exact coefficients; try spectrum(replications=100_000)");
        }
        let part = vec![BigInt::ZERO, BigInt::one()];
        let first = [vec![BigInt::one()], vec![]].into_iter().chain(vec![part; bdd.parts]).collect();
        let join = |[test, failed, works]: [&Vec<BigInt>; 3]| {
            sum(product(test, &sum(works.clone(), failed, true)), failed, false)
        };
        let mut coefficients = bdd.fold(first, |coefficients| size(coefficients), join)?;
        coefficients.resize(bdd.parts + 1, BigInt::ZERO);
        Ok(Self(coefficients))
    }

    /// For each k from 0, the fraction of the ways for k parts to fail in which the system does: the cumulative
    /// signature, or D-spectrum.
    pub fn spectrum(&self) -> Result<Vec<f64>> {
        // Multiplying by p + q at each power makes every term of degree n: the counts of states by working parts.
        let (mut working, mut all) = (Vec::new(), Vec::new());
        for (i, coefficient) in self.0.iter().enumerate() {
            interrupt::check()?;
            for (counts, new) in [(&mut working, coefficient.clone()), (&mut all, BigInt::from(u8::from(i == 0)))] {
                counts.push(new);
                for j in (1..=i).rev() {
                    let (lower, upper) = counts.split_at_mut(j);
                    upper[0] += &lower[j - 1];
                }
            }
        }
        Ok(working.iter().zip(&all).rev().map(|(working, all)| ratio(&(all - working), all)).collect())
    }
}

impl Bdd {
    /// The reliability of equal parts above which a coherent system is better than one of them, and below which worse.
    pub fn crossover(&self) -> Option<f64> {
        let mut values = Vec::new();
        let mut gain = |logit: f64| {
            let part = Chance::<Wide>::of(from_logit(-logit));
            -self.evaluate(vec![part; self.parts], &mut values).tails().logit() - logit
        };
        // A part that is a path or a cut on its own keeps the gain on one side of 0, or all but.
        let (low, high) = ((-200.0, gain(-200.0)), (200.0, gain(200.0)));
        (low.1 < -1.0 && high.1 > 1.0).then(|| from_logit(roots::bracketed(gain, low, high, 1e-15)).cdf())
    }
}
