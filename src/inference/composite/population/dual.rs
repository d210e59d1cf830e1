//! Forward-mode automatic differentiation to second order, so that one formula gives a likelihood and its derivatives.

use std::array::from_fn;
use std::ops::{Add, Mul, Sub};

use crate::numeric::INF;
use crate::numeric::logs::ln_1m_exp;

pub trait Number: Copy + Send + Sync + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> {
    /// A value that moves with one element of theta, at this slope.
    fn linear(value: f64, index: usize, slope: f64) -> Self;
    fn constant(value: f64) -> Self;
    fn value(&self) -> f64;
    /// f of this, given the value of f and its first two derivatives.
    fn chain(self, value: f64, derivatives: impl FnOnce() -> [f64; 2]) -> Self;

    fn times(self, factor: f64) -> Self {
        self.chain(self.value() * factor, || [factor, 0.0])
    }

    fn plus(self, term: f64) -> Self {
        self.chain(self.value() + term, || [1.0, 0.0])
    }

    fn exp(self) -> Self {
        let value = self.value().exp();
        if value == 0.0 { Self::constant(0.0) } else { self.chain(value, || [value; 2]) }
    }

    fn ln(self) -> Self {
        let x = self.value();
        self.chain(x.ln(), || [1.0 / x, -1.0 / (x * x)])
    }

    /// 1 - e^x.
    fn one_minus_exp(self) -> Self {
        let x = self.value();
        self.chain(-x.exp_m1(), || [-x.exp(); 2])
    }

    /// ln(1 - e^x).
    fn ln_1m_exp(self) -> Self {
        let x = self.value();
        if x < -700.0 {
            return Self::constant(0.0);
        }
        self.chain(ln_1m_exp(x), || {
            let odds = (-x).exp_m1().recip();
            [-odds, -odds * (1.0 + odds)]
        })
    }

    fn logaddexp(self, other: Self) -> Self {
        let (low, high) = if self.value() < other.value() { (self, other) } else { (other, self) };
        let gap = low.value() - high.value();
        if gap < -50.0 || low.value() == -INF {
            return high;
        }
        let odds = gap.exp();
        high + (low - high).chain(odds.ln_1p(), || [odds / (1.0 + odds), odds / (1.0 + odds).powi(2)])
    }

    /// ln(e^self - e^less).
    fn logdiffexp(self, less: Self) -> Self {
        if less.value() == -INF { self } else { self + (less - self).ln_1m_exp() }
    }
}

impl Number for f64 {
    fn linear(value: f64, _: usize, _: f64) -> Self {
        value
    }

    fn constant(value: f64) -> Self {
        value
    }

    fn value(&self) -> f64 {
        *self
    }

    fn chain(self, value: f64, _: impl FnOnce() -> [f64; 2]) -> Self {
        value
    }
}

/// A value with its gradient and Hessian in at most N parameters.
#[derive(Clone, Copy)]
pub struct Dual<const N: usize> {
    pub value: f64,
    pub gradient: [f64; N],
    pub hessian: [[f64; N]; N],
}

impl<const N: usize> Dual<N> {
    #[inline(always)]
    fn of(value: f64, gradient: impl Fn(usize) -> f64, hessian: impl Fn(usize, usize) -> f64) -> Self {
        let mut found = Self { value, gradient: from_fn(gradient), hessian: [[0.0; N]; N] };
        for i in 0..N {
            for j in 0..N {
                found.hessian[i][j] = hessian(i, j);
            }
        }
        found
    }
}

impl<const N: usize> Number for Dual<N> {
    fn linear(value: f64, index: usize, slope: f64) -> Self {
        let mut found = Self::constant(value);
        found.gradient[index] = slope;
        found
    }

    fn constant(value: f64) -> Self {
        Self { value, gradient: [0.0; N], hessian: [[0.0; N]; N] }
    }

    fn value(&self) -> f64 {
        self.value
    }

    fn chain(self, value: f64, derivatives: impl FnOnce() -> [f64; 2]) -> Self {
        let ([first, second], g) = (derivatives(), self.gradient);
        Self::of(value, |i| first * g[i], |i, j| first * self.hessian[i][j] + second * g[i] * g[j])
    }

    fn plus(self, term: f64) -> Self {
        Self { value: self.value + term, ..self }
    }
}

impl<const N: usize> Add for Dual<N> {
    type Output = Self;

    fn add(self, b: Self) -> Self {
        Self::of(
            self.value + b.value,
            |i| self.gradient[i] + b.gradient[i],
            |i, j| self.hessian[i][j] + b.hessian[i][j],
        )
    }
}

impl<const N: usize> Sub for Dual<N> {
    type Output = Self;

    fn sub(self, b: Self) -> Self {
        Self::of(
            self.value - b.value,
            |i| self.gradient[i] - b.gradient[i],
            |i, j| self.hessian[i][j] - b.hessian[i][j],
        )
    }
}

impl<const N: usize> Mul for Dual<N> {
    type Output = Self;

    #[expect(clippy::suspicious_arithmetic_impl, reason = "the product rule")]
    fn mul(self, b: Self) -> Self {
        let (a, cross) = (self, |i: usize, j: usize| self.gradient[i] * b.gradient[j]);
        Self::of(
            a.value * b.value,
            |i| a.value * b.gradient[i] + b.value * a.gradient[i],
            |i, j| a.value * b.hessian[i][j] + b.value * a.hessian[i][j] + cross(i, j) + cross(j, i),
        )
    }
}
