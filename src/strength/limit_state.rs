//! The mean and sd of a user's function of random inputs, from its Taylor expansion at their means: the delta method,
//! or first-order second-moment (FOSM) method, with second-order terms.

use ndarray::{Array1, Array2};

use crate::error::{Result, require};
use crate::numeric::Within;
use crate::numeric::matrix::cholesky;

pub type Function<'a> = &'a dyn Fn(&[f64]) -> Result<f64>;

/// The step of a difference, in standard deviations.
const STEP: f64 = 0.02;

pub struct Expansion<'a> {
    function: Function<'a>,
    means: &'a [f64],
    /// In the inputs' own units; 0 for one that is certain.
    steps: Vec<f64>,
    /// Of the inputs, each measured in its step.
    covariance: Array2<f64>,
    pub nominal: f64,
}

impl<'a> Expansion<'a> {
    pub fn new(
        function: Function<'a>,
        means: &'a [f64],
        sds: &[f64],
        correlation: Option<&Array2<f64>>,
    ) -> Result<Self> {
        let n = means.len();
        require!(means.iter().chain(sds).all(|x| x.is_finite()), "every input must have a finite mean and sd");
        let correlation = correlation.cloned().unwrap_or_else(|| Array2::eye(n));
        let sound = correlation.dim() == (n, n)
            && correlation
                .indexed_iter()
                .all(|((i, j), r)| (r - if i == j { 1.0 } else { correlation[[j, i]] }).abs() < 1e-9)
            && cholesky(&(&correlation + &(Array2::<f64>::eye(n) * 1e-9))).is_some();
        require!(
            sound,
            "correlation must be a symmetric {n} by {n} matrix with ones on its diagonal, that some inputs could have"
        );
        // Long enough to rise above rounding, and short of zero for a mean that is not itself near zero.
        let step = |(mean, sd): (&f64, &f64)| match mean.abs() {
            _ if *sd == 0.0 => 0.0,
            size if size > 0.1 * sd => (STEP * sd).within(2e-4 * size, 0.01 * size).min(*sd),
            _ => STEP * sd,
        };
        let steps: Vec<f64> =
            means.iter().zip(sds).map(step).zip(means).map(|(step, mean)| (mean + step) - mean).collect();
        let size = |i: usize| if steps[i] == 0.0 { 0.0 } else { sds[i] / steps[i] };
        let covariance = Array2::from_shape_fn((n, n), |(i, j)| correlation[[i, j]] * size(i) * size(j));
        let mut expansion = Self { function, means, steps, covariance, nominal: 0.0 };
        expansion.nominal = expansion.rise(&[], 0.0)?;
        Ok(expansion)
    }

    fn rise(&self, moved: &[usize], steps: f64) -> Result<f64> {
        let mut x = self.means.to_vec();
        moved.iter().for_each(|&i| x[i] += steps * self.steps[i]);
        let value = (self.function)(&x)?;
        require!(value.is_finite(), "the function gives {value} at or next to the inputs' means, {x:?}");
        Ok(value - self.nominal)
    }

    /// The first and second derivatives, to fourth order, as these inputs move together.
    fn derivatives(&self, moved: &[usize]) -> Result<(f64, f64)> {
        if moved.iter().any(|&i| self.steps[i] == 0.0) {
            return Ok((0.0, 0.0));
        }
        let (up, down) = (self.rise(moved, 1.0)?, self.rise(moved, -1.0)?);
        let (far_up, far_down) = (self.rise(moved, 2.0)?, self.rise(moved, -2.0)?);
        Ok(((8.0 * (up - down) - (far_up - far_down)) / 12.0, (16.0 * (up + down) - (far_up + far_down)) / 12.0))
    }

    fn each(&self) -> Result<Vec<(f64, f64)>> {
        (0..self.means.len()).map(|i| self.derivatives(&[i])).collect()
    }

    fn spread(&self, each: &[(f64, f64)]) -> f64 {
        let gradient: Array1<f64> = each.iter().map(|both| both.0).collect();
        gradient.dot(&self.covariance.dot(&gradient)).max(0.0).sqrt()
    }

    /// To first order.
    pub fn sd(&self) -> Result<f64> {
        Ok(self.spread(&self.each()?))
    }

    /// The mean to second order, the sd to first order, and the sd to second order if the inputs are normal.
    pub fn moments(&self) -> Result<[f64; 3]> {
        let (each, n) = (self.each()?, self.means.len());
        let mut hessian = Array2::from_diag(&each.iter().map(|both| both.1).collect::<Array1<f64>>());
        for (i, j) in
            (0..n).flat_map(|i| (0..i).map(move |j| (i, j))).filter(|&(i, j)| self.steps[i] * self.steps[j] != 0.0)
        {
            hessian[[i, j]] = 0.5 * (self.derivatives(&[i, j])?.1 - each[i].1 - each[j].1);
            hessian[[j, i]] = hessian[[i, j]];
        }
        let (sd, hessian_covariance) = (self.spread(&each), hessian.dot(&self.covariance));
        Ok([
            self.nominal + 0.5 * hessian_covariance.diag().sum(),
            sd,
            (sd * sd + 0.5 * (&hessian_covariance * &hessian_covariance.t()).sum()).max(0.0).sqrt(),
        ])
    }
}
