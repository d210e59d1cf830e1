//! Kinds of number for one formula to run on: plain, several at once, or with an exponent that cannot underflow.

use std::f64::consts::LN_2;
use std::ops::{Add, Mul, Sub};

pub trait Semiring: Copy + Add<Output = Self> + Mul<Output = Self> {
    const ZERO: Self;
    const ONE: Self;
}

pub trait Real: Semiring + Sub<Output = Self> {
    fn of(x: f64) -> Self;
    fn from_ln(ln_x: f64) -> Self;
    fn ln_abs(self) -> f64;
    fn sign(self) -> f64;
    /// Whether it is the smaller in size.
    fn is_below(self, other: Self) -> bool;
}

impl Semiring for f64 {
    const ZERO: Self = 0.0;
    const ONE: Self = 1.0;
}

impl Real for f64 {
    fn of(x: f64) -> Self {
        x
    }

    fn from_ln(ln_x: f64) -> Self {
        ln_x.exp()
    }

    fn ln_abs(self) -> f64 {
        self.abs().ln()
    }

    fn sign(self) -> f64 {
        self.signum()
    }

    fn is_below(self, other: Self) -> bool {
        self.abs() < other.abs()
    }
}

/// digits * STEP^power, with digits between 1 / STEP and 1 in size, or 0 with a power of -inf.
#[derive(Clone, Copy, Debug)]
pub struct Wide {
    digits: f64,
    power: f64,
}

const STEP: f64 = f64::from_bits((1023 + 256) << 52);
const LN_STEP: f64 = 256.0 * LN_2;

impl Wide {
    fn new(mut digits: f64, mut power: f64) -> Self {
        if digits == 0.0 {
            return Self::ZERO;
        }
        while digits.abs() > 1.0 && digits.is_finite() {
            (digits, power) = (digits / STEP, power + 1.0);
        }
        while digits.abs() <= 1.0 / STEP {
            (digits, power) = (digits * STEP, power - 1.0);
        }
        Self { digits, power }
    }
}

impl Add for Wide {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        let (large, small) = if self.power >= other.power { (self, other) } else { (other, self) };
        match large.power - small.power {
            0.0 => Self::new(large.digits + small.digits, large.power),
            1.0 => Self::new(large.digits + small.digits / STEP, large.power),
            _ => large,
        }
    }
}

impl Sub for Wide {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self + Self { digits: -other.digits, ..other }
    }
}

impl Mul for Wide {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        Self::new(self.digits * other.digits, self.power + other.power)
    }
}

impl Semiring for Wide {
    const ZERO: Self = Self { digits: 0.0, power: f64::NEG_INFINITY };
    const ONE: Self = Self { digits: 1.0, power: 0.0 };
}

impl Real for Wide {
    fn of(x: f64) -> Self {
        Self::new(x, 0.0)
    }

    fn from_ln(ln_x: f64) -> Self {
        let power = (ln_x / LN_STEP).ceil();
        if ln_x == f64::NEG_INFINITY {
            Self::ZERO
        } else {
            Self::new((ln_x - power * LN_STEP).clamp(-200.0, 1.0).exp(), power)
        }
    }

    fn ln_abs(self) -> f64 {
        self.digits.abs().ln() + self.power * LN_STEP
    }

    fn sign(self) -> f64 {
        self.digits.signum()
    }

    fn is_below(self, other: Self) -> bool {
        (self.power, self.digits.abs()) < (other.power, other.digits.abs())
    }
}

pub const LANES: usize = 16;

/// Independent numbers, worked side by side.
#[derive(Clone, Copy, Debug)]
pub struct Lanes(pub [f64; LANES]);

impl Add for Lanes {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self(std::array::from_fn(|i| self.0[i] + other.0[i]))
    }
}

impl Mul for Lanes {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        Self(std::array::from_fn(|i| self.0[i] * other.0[i]))
    }
}

impl Semiring for Lanes {
    const ZERO: Self = Self([0.0; LANES]);
    const ONE: Self = Self([1.0; LANES]);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::assert_close;

    #[test]
    fn products_and_sums_carry_on_below_underflow() {
        let tiny = (0..10).fold(Wide::ONE, |product, _| product * Wide::of(1e-100));
        assert_close(tiny.ln_abs(), -1000.0 * 10f64.ln(), 1e-14);
        let difference = tiny - (tiny + tiny + tiny);
        assert_close(difference.ln_abs(), 2f64.ln() - 1000.0 * 10f64.ln(), 1e-14);
        assert!(difference.sign() < 0.0 && tiny.is_below(difference) && Wide::ZERO.is_below(tiny));
    }
}
