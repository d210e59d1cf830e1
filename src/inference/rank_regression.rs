//! Rank regression: the straight line through the points of a probability plot.

use std::sync::Arc;

use super::fit::Basis;
use super::fixed_shape::FixedShape;
use super::{Fit, Fixed, johnson};
use crate::data::LifeData;
use crate::data::ranks::{Positions, plotting_positions};
use crate::distributions::{Domain, Family, JOHNSON_SB};
use crate::error::{Result, bail, require, safe_to_square};
use crate::numeric::logs::Tails;
use crate::numeric::matrix::Regression;

/// The variable whose squared errors are minimised.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Regress {
    Probability,
    Time,
}

impl Fit {
    pub fn by_ranks(
        data: Arc<LifeData>,
        family: &'static Family,
        fixed: &Fixed,
        positions: Positions,
        regress: Option<Regress>,
    ) -> Result<Self> {
        let (likelihood, known, free) = Self::prepare(data.clone(), family, fixed)?;
        require!(
            Arc::ptr_eq(&data, &likelihood.data),
            "a failure at age 0 has no place on this probability paper; fit by maximum likelihood"
        );
        if std::ptr::eq(family, &JOHNSON_SB) {
            let [Some(gamma), Some(delta), None, None] = known else {
                bail!(Data, "rank regression finds a JohnsonSB's location and range, given gamma and delta in fixed=")
            };
            require!(regress != Some(Regress::Probability), "a JohnsonSB is regressed in time only");
            let (parameters, r_squared) = johnson::regression(&likelihood.data, gamma, delta, positions)?;
            let ln_likelihood = likelihood.at(&parameters);
            return Ok(Self { likelihood, parameters, free, ln_likelihood, basis: Basis::Ranks(r_squared) });
        }
        let (fitting, mut parameters) = (likelihood.fitting, known.map(|internal| internal.unwrap_or(1.0)));
        let standard = |free: f64| {
            (family.construct)(&known.map(|internal| internal.unwrap_or(free)))
                .location_scale()
                .map(|distribution| distribution.standard)
        };
        let Some(distribution) = (family.construct)(&parameters)
            .location_scale()
            .filter(|_| likelihood.is_location_scale() && standard(1.0) == standard(2.0))
        else {
            bail!(
                Data,
                "{} has no probability paper on which it is straight; fit it by maximum likelihood",
                family.name
            )
        };
        require!(
            free.contains(&fitting.location_index),
            "rank regression cannot fix {}",
            family.parameters[fitting.location_index].name
        );
        let points = plotting_positions(&likelihood.data, positions, true)?;
        let on_paper = points.iter().filter(|point| point.1 < 1.0 - 1e-12);
        let (y, z): (Vec<f64>, Vec<f64>) = on_paper
            .map(|&(t, p)| (distribution.timescale.y(t), distribution.standard.quantile(Tails::from_cdf(p))))
            .unzip();
        if y.first() == y.last() {
            bail!(
                NoEstimate,
                "rank regression needs failures at two different ages; try maximum likelihood or bt.posterior"
            );
        }
        safe_to_square(y[y.len() - 1] - y[0])?;
        let line = Regression::new(&y, &z);
        let mut inverse_scale = distribution.inverse_scale;
        if let Some(&index) = free.iter().find(|&&index| index != fitting.location_index) {
            inverse_scale = if regress == Some(Regress::Time) { line.slope / line.r_squared } else { line.slope };
            parameters[index] =
                if family.parameters[index].domain == Domain::Shape { inverse_scale } else { inverse_scale.recip() };
        }
        let location = y.iter().zip(&z).map(|(y, z)| y - z / inverse_scale).sum::<f64>() / y.len() as f64;
        let fixed_shape = FixedShape::new(family, fitting, parameters, None);
        let parameters = fixed_shape.parameters(
            (location - fixed_shape.distribution.map_or(0.0, |distribution| distribution.location))
                / fixed_shape.location_slope,
        );
        let ln_likelihood = likelihood.at(&parameters);
        Ok(Self { likelihood, parameters, free, ln_likelihood, basis: Basis::Ranks(line.r_squared) })
    }
}
