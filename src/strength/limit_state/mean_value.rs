//! The mean and sd of a user's function of random inputs, from its Taylor expansion at their means: the delta method,
//! or first-order second-moment (FOSM) method, with second-order terms.

use ndarray::{Array1, Array2};

use super::function::Function;
use super::nataf::check_correlation;
use crate::error::{Result, require};
use crate::numeric::Within;

/// The step of a difference, in standard deviations.
const STEP: f64 = 0.02;

pub struct Moments {
    /// To second order.
    pub mean: f64,
    /// To first order.
    pub sd: f64,
    /// For normal inputs.
    pub second_order_sd: Option<f64>,
}

pub struct Expansion<'a> {
    function: &'a dyn Function,
    means: &'a [f64],
    /// In the inputs' own units; 0 for one that is certain.
    steps: Vec<f64>,
    /// Of the inputs, each measured in its step.
    covariance: Array2<f64>,
    pub nominal: f64,
}

impl<'a> Expansion<'a> {
    pub fn new(
        function: &'a dyn Function,
        means: &'a [f64],
        sds: &[f64],
        correlation: Option<&Array2<f64>>,
    ) -> Result<Self> {
        let n = means.len();
        require!(means.iter().chain(sds).all(|x| x.is_finite()), "every input must have a finite mean and sd");
        let correlation = correlation.cloned().unwrap_or_else(|| Array2::eye(n));
        check_correlation(&correlation, n)?;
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
        expansion.nominal = expansion.values(&[means.to_vec()])?[0];
        Ok(expansion)
    }

    fn values(&self, rows: &[Vec<f64>]) -> Result<Vec<f64>> {
        let values = if rows.is_empty() { Vec::new() } else { self.function.defined_values(rows)? };
        for (value, x) in values.iter().zip(rows) {
            require!(value.is_finite(), "the function gives {value} at or next to the inputs' means, {x:?}");
        }
        Ok(values)
    }

    /// The first and second derivatives, to fourth order, as the inputs of each set move together.
    fn derivatives(&self, sets: &[Vec<usize>]) -> Result<Vec<(f64, f64)>> {
        let at = |moved: &[usize], steps: f64| {
            let mut x = self.means.to_vec();
            moved.iter().for_each(|&i| x[i] += steps * self.steps[i]);
            x
        };
        let rows = Vec::from_iter(sets.iter().flat_map(|moved| [1.0, -1.0, 2.0, -2.0].map(|steps| at(moved, steps))));
        let differences = |values: &[f64; 4]| {
            let [up, down, far_up, far_down] = values.map(|value| value - self.nominal);
            ((8.0 * (up - down) - (far_up - far_down)) / 12.0, (16.0 * (up + down) - (far_up + far_down)) / 12.0)
        };
        Ok(self.values(&rows)?.as_chunks().0.iter().map(differences).collect())
    }

    fn each(&self) -> Result<Vec<(f64, f64)>> {
        let varying = (0..self.means.len()).filter(|&i| self.steps[i] != 0.0);
        let mut found = self.derivatives(&Vec::from_iter(varying.map(|i| vec![i])))?.into_iter();
        Ok(self.steps.iter().map(|step| if *step == 0.0 { None } else { found.next() }.unwrap_or_default()).collect())
    }

    fn spread(&self, each: &[(f64, f64)]) -> f64 {
        let gradient: Array1<f64> = each.iter().map(|both| both.0).collect();
        gradient.dot(&self.covariance.dot(&gradient)).max(0.0).sqrt()
    }

    /// To first order.
    pub fn sd(&self) -> Result<f64> {
        Ok(self.spread(&self.each()?))
    }

    /// The `second_order` sd takes four calls for every pair of inputs; the mean, only for those that are correlated.
    pub fn moments(&self, second_order: bool) -> Result<Moments> {
        let (each, n) = (self.each()?, self.means.len());
        let mut hessian = Array2::from_diag(&each.iter().map(|both| both.1).collect::<Array1<f64>>());
        for i in 0..n {
            let needed = |&j: &usize| {
                self.steps[i] != 0.0 && self.steps[j] != 0.0 && (second_order || self.covariance[[i, j]] != 0.0)
            };
            let pairs = Vec::from_iter((0..i).filter(needed).map(|j| vec![i, j]));
            for (j, (_, together)) in pairs.iter().map(|pair| pair[1]).zip(self.derivatives(&pairs)?) {
                hessian[[i, j]] = 0.5 * (together - each[i].1 - each[j].1);
                hessian[[j, i]] = hessian[[i, j]];
            }
        }
        let (sd, hessian_covariance) = (self.spread(&each), hessian.dot(&self.covariance));
        let variance = sd * sd + 0.5 * (&hessian_covariance * &hessian_covariance.t()).sum();
        Ok(Moments {
            mean: self.nominal + 0.5 * hessian_covariance.diag().sum(),
            sd,
            second_order_sd: second_order.then(|| variance.max(0.0).sqrt()),
        })
    }
}
