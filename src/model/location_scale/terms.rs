//! A value with its first two derivatives, and the chain rule for them.

use std::ops::{Add, AddAssign, Mul, Sub};

/// A function of the location mu and of s = ln inverse_scale.
#[derive(Clone, Copy, Debug, Default)]
pub struct Terms {
    pub value: f64,
    pub gradient: [f64; 2],
    /// mu mu, mu s, s s.
    pub hessian: [f64; 3],
}

impl Terms {
    /// A function of z = e^s (y - mu) at s = 0, from its value and its two derivatives in z.
    #[inline(always)]
    pub(super) fn of_z(z: f64, [value, first, second]: [f64; 3]) -> Self {
        // Where z is infinite and the value is not, the derivatives vanish faster than z grows.
        let z = z.clamp(f64::MIN, f64::MAX);
        let cross = first + z * second;
        Self { value, gradient: [-first, z * first], hessian: [second, -cross, z * cross] }
    }

    /// A function of s alone.
    #[inline(always)]
    pub(super) fn of_s(value: f64, first: f64, second: f64) -> Self {
        Self { value, gradient: [0.0, first], hessian: [0.0, 0.0, second] }
    }

    /// f of this, given f and its two derivatives at this value.
    #[inline(always)]
    pub fn chain(self, [value, first, second]: [f64; 3]) -> Self {
        let ([mu, s], linear) = (self.gradient, self * first);
        let [mu_mu, mu_s, s_s] = linear.hessian;
        let hessian = [mu_mu + second * mu * mu, mu_s + second * mu * s, s_s + second * s * s];
        Self { value, gradient: linear.gradient, hessian }
    }

    /// From derivatives with respect to `factor` * mu.
    #[inline(always)]
    pub(super) fn stretched(self, factor: f64) -> Self {
        let Self { value, gradient: [mu, s], hessian: [mu_mu, mu_s, s_s] } = self;
        Self { value, gradient: [factor * mu, s], hessian: [factor * (factor * mu_mu), factor * mu_s, s_s] }
    }

    #[inline(always)]
    pub(super) fn map(self, f: impl Fn(f64) -> f64) -> Self {
        let [value, mu, s, mu_mu, mu_s, s_s] = self.into();
        [f(value), f(mu), f(s), f(mu_mu), f(mu_s), f(s_s)].into()
    }
}

impl From<[f64; 6]> for Terms {
    #[inline(always)]
    fn from([value, mu, s, mu_mu, mu_s, s_s]: [f64; 6]) -> Self {
        Self { value, gradient: [mu, s], hessian: [mu_mu, mu_s, s_s] }
    }
}

impl From<Terms> for [f64; 6] {
    #[inline(always)]
    fn from(Terms { value, gradient: [mu, s], hessian: [mu_mu, mu_s, s_s] }: Terms) -> Self {
        [value, mu, s, mu_mu, mu_s, s_s]
    }
}

impl Add for Terms {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        let (a, b): ([f64; 6], [f64; 6]) = (self.into(), other.into());
        [a[0] + b[0], a[1] + b[1], a[2] + b[2], a[3] + b[3], a[4] + b[4], a[5] + b[5]].into()
    }
}

impl AddAssign for Terms {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl Sub for Terms {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        let (a, b): ([f64; 6], [f64; 6]) = (self.into(), other.into());
        [a[0] - b[0], a[1] - b[1], a[2] - b[2], a[3] - b[3], a[4] - b[4], a[5] - b[5]].into()
    }
}

impl Mul<f64> for Terms {
    type Output = Self;

    #[inline(always)]
    fn mul(self, factor: f64) -> Self {
        self.map(|x| x * factor)
    }
}
