//! Arithmetic on the log scale.

use std::f64::consts::LN_2;

use super::INF;

/// A probability and its complement, each as a logarithm, so that neither is ever one minus the other.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Tails {
    pub ln_cdf: f64,
    pub ln_survival: f64,
}

impl Tails {
    pub const LOWER_END: Self = Self { ln_cdf: -INF, ln_survival: 0.0 };
    pub const UPPER_END: Self = Self { ln_cdf: 0.0, ln_survival: -INF };
    pub const MEDIAN: Self = Self { ln_cdf: -LN_2, ln_survival: -LN_2 };

    pub fn from_cdf(p: f64) -> Self {
        Self { ln_cdf: p.ln(), ln_survival: (-p).ln_1p() }
    }

    pub fn from_survival(q: f64) -> Self {
        Self::from_cdf(q).flipped()
    }

    /// From odds of `below` to `above`.
    pub fn from_odds(below: f64, above: f64) -> Self {
        let total = below + above;
        if below <= above { Self::from_cdf(below / total) } else { Self::from_survival(above / total) }
    }

    pub fn from_ln_cdf(ln_cdf: f64) -> Self {
        Self { ln_cdf, ln_survival: ln_1m_exp(ln_cdf) }
    }

    pub fn from_ln_survival(ln_survival: f64) -> Self {
        Self::from_ln_cdf(ln_survival).flipped()
    }

    /// From ln H, where the upper tail is exp(-H).
    pub fn from_ln_cumulative_hazard(ln_h: f64) -> Self {
        Self { ln_cdf: ln_failing(ln_h), ln_survival: -ln_h.exp() }
    }

    pub fn cdf(self) -> f64 {
        self.ln_cdf.exp()
    }

    pub fn survival(self) -> f64 {
        self.ln_survival.exp()
    }

    /// ln H, which keeps both tails in one number.
    pub fn ln_cumulative_hazard(self) -> f64 {
        if self.ln_cdf < -37.0 { self.ln_cdf } else { (-self.ln_survival).ln() }
    }

    pub fn logit(self) -> f64 {
        self.ln_cdf - self.ln_survival
    }

    pub fn flipped(self) -> Self {
        Self { ln_cdf: self.ln_survival, ln_survival: self.ln_cdf }
    }

    pub fn in_lower_half(self) -> bool {
        self.ln_cdf <= self.ln_survival
    }
}

/// ln(1 - e^x) for x <= 0.
pub fn ln_1m_exp(x: f64) -> f64 {
    if x > -LN_2 { (-x.min(0.0).exp_m1()).ln() } else { (-x.exp()).ln_1p() }
}

/// ln(1 - exp(-H)) from ln H: the chance of failing under a cumulative hazard H.
pub fn ln_failing(ln_h: f64) -> f64 {
    if ln_h < -37.0 { ln_h } else { ln_1m_exp(-ln_h.exp()) }
}

/// ln(1 + e^x).
pub fn ln_1p_exp(x: f64) -> f64 {
    if x > 0.0 { x + (-x).exp().ln_1p() } else { x.exp().ln_1p() }
}

/// ln(e^x - 1) for x >= 0.
pub fn ln_exp_m1(x: f64) -> f64 {
    x + ln_1m_exp(-x)
}

/// ln(e^a + e^b).
pub fn logaddexp(a: f64, b: f64) -> f64 {
    let (low, high) = if a < b { (a, b) } else { (b, a) };
    if high.is_infinite() { high } else { high + (low - high).exp().ln_1p() }
}

/// ln |e^a - e^b|.
pub fn logdiffexp(a: f64, b: f64) -> f64 {
    let (low, high) = if a < b { (a, b) } else { (b, a) };
    if high.is_infinite() { high } else { high + ln_1m_exp(low - high) }
}

/// ln of the sum of the exponentials, shifted by the maximum so that none overflows.
pub fn logsumexp(terms: &[f64]) -> f64 {
    let maximum = largest(terms);
    if maximum.is_infinite() { maximum } else { maximum + terms.iter().map(|x| (x - maximum).exp()).sum::<f64>().ln() }
}

/// Each term over the sum of all, from their logarithms; and ln of that sum.
pub fn softmax(ln_terms: &[f64]) -> (Vec<f64>, f64) {
    let ln_total = logsumexp(ln_terms);
    (ln_terms.iter().map(|ln_term| (ln_term - ln_total).exp()).collect(), ln_total)
}

/// The largest value, ignoring NaN; -inf if there is none.
pub fn largest(values: &[f64]) -> f64 {
    values.iter().fold(-INF, |maximum, &x| if x > maximum { x } else { maximum })
}

/// e^x - 1 - x, without cancellation near 0.
pub fn exp_excess(x: f64) -> f64 {
    if x.abs() > 0.25 {
        return if x == INF { INF } else { x.exp_m1() - x };
    }
    0.5 * x * x * (3..=14).rev().fold(1.0, |sum, n| 1.0 + sum * x * (1.0 / f64::from(n)))
}

/// a * x, where a zero power of zero or infinity is still one.
pub fn power_term(a: f64, ln_x: f64) -> f64 {
    if a == 0.0 { 0.0 } else { a * ln_x }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::assert_close;

    #[test]
    fn both_tails_keep_their_digits() {
        assert_close(Tails::from_cdf(1e-300).ln_survival, -1e-300, 1e-15);
        assert_close(Tails::from_odds(3e200, 6.0).survival(), 2e-200, 1e-13);
        assert_close(Tails::from_ln_cdf(-1e-30).survival(), 1e-30, 1e-13);
        for ln_h in [-900.0, -37.5, -36.5, -1.0, 3.0, 700.0] {
            assert_close(Tails::from_ln_cumulative_hazard(ln_h).ln_cumulative_hazard(), ln_h, 1e-14);
        }
        assert_close(ln_1m_exp(-50.0), -(-50f64).exp(), 1e-15);
        assert_close(ln_exp_m1(1e-20), 1e-20f64.ln(), 1e-15);
        assert_eq!((ln_1p_exp(800.0), ln_1p_exp(-700.0)), (800.0, (-700f64).exp()));
        assert_close(exp_excess(0.2), 0.021_402_758_160_169_834, 1e-15);
        assert_close(exp_excess(-1e-100), 5e-201, 1e-15);
    }

    #[test]
    fn sums_neither_overflow_nor_stumble_on_infinities() {
        for shift in [-2000.0, 0.0, 2000.0] {
            let terms = [1f64, 2.0, 5.0].map(|x| x.ln() + shift);
            assert_close(logsumexp(&terms), 8f64.ln() + shift, 1e-15);
            assert_close(logaddexp(terms[1], terms[2]), 7f64.ln() + shift, 1e-15);
            assert_close(logdiffexp(terms[1], terms[2]), 3f64.ln() + shift, 1e-15);
            assert_close(softmax(&terms).0[2], 0.625, 1e-12);
        }
        assert_eq!([logsumexp(&[]), logaddexp(-INF, -INF), logdiffexp(-INF, -INF), logdiffexp(3.0, 3.0)], [-INF; 4]);
        assert_eq!([logsumexp(&[0.0, INF]), logaddexp(INF, INF)], [INF; 2]);
    }
}
