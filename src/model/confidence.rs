//! Draws from a confidence distribution, for a likelihood that levels off and so has no proper reference posterior.
//!
//! One parameter is drawn so that the signed root of its profile deviance is normal. Given that, the others are drawn
//! along a random direction, to where the root of their deviance is the length of a normal vector. To first order the
//! draws' bounds are the likelihood-ratio ones.

use ndarray::{Array1, Array2};

use super::constrained::Constrained;
use super::differences::moved;
use super::optimise::{FOR_VALUE, profile_at};
use super::{Draws, Estimand, Mle, Model, newton, profile};
use crate::error::{Result, bail};
use crate::numeric::logs::Tails;
use crate::numeric::{normal, pool, roots, sobol};

const STRATA: usize = 256;
const PER_STRATUM: usize = 32;
/// How far the parameter may go, in units of its scale. A likelihood that is still high there has levelled off.
const FURTHEST: f64 = 4.0;
/// A likelihood that falls by this root of the deviance leaves nothing that matters beyond.
const NEGLIGIBLE: f64 = 9.0;

/// Whether the profile likelihood stays high enough to matter, however far the parameter goes.
pub fn levels_off(model: &dyn Model, mle: &Mle, index: usize) -> bool {
    [-FURTHEST, FURTHEST].iter().any(|by| {
        let far = walk(model, mle, index, mle.best.theta[index] + by * model.parameters()[index].scale);
        mle.best.ln_likelihood - model.ln_likelihood(&far) < 0.5 * NEGLIGIBLE * NEGLIGIBLE
    })
}

/// The constrained maximum, reached in short steps since its path may be sharply curved.
fn walk(model: &dyn Model, mle: &Mle, index: usize, to: f64) -> Vec<f64> {
    let from = mle.best.theta[index];
    let steps = (2.0 * (to - from).abs() / model.parameters()[index].scale).ceil().max(1.0);
    (1..=steps as usize).fold(mle.best.theta.clone(), |theta, step| {
        profile_at(model, &theta, index, from + (to - from) * step as f64 / steps).point.theta
    })
}

/// The maximum near a start, and its covariance factor. For one parameter, any step of about the right size will do.
fn conditional_mode(rest: &dyn Model, start: Vec<f64>) -> Option<(Vec<f64>, Array2<f64>)> {
    if let [only] = start[..] {
        let top = rest.ln_likelihood(&start);
        let gap = |ln_step: f64| (top - rest.ln_likelihood(&[only - ln_step.exp()])).min(1e12) - 0.5;
        let ln_step = roots::rising(gap, rest.parameters()[0].scale.ln(), 1.0, (-700.0, 700.0), 0.05);
        return ln_step.is_finite().then(|| (start, Array2::from_elem((1, 1), ln_step.exp())));
    }
    let found = newton::maximise(rest, start, FOR_VALUE)?;
    Some((found.point.theta, found.covariance_factor?))
}

pub fn draws(model: &dyn Model, mle: &Mle, index: usize) -> Result<Draws> {
    let (size, centre, reach) =
        (mle.best.theta.len(), mle.best.theta[index], FURTHEST * model.parameters()[index].scale);
    let uniforms = sobol::columns(size - 1, STRATA * PER_STRATUM, 0);
    let ends = [-reach, reach].map(|by| walk(model, mle, index, centre + by));
    let stratum = |k: usize| {
        let z = normal::quantile(Tails::from_cdf((k as f64 + 0.5) / STRATA as f64));
        let end = &ends[usize::from(z > 0.0)];
        let value = match 2.0 * (mle.best.ln_likelihood - model.ln_likelihood(end)) < z * z {
            true => end[index],
            false => profile::bound(model, mle, Estimand::Parameter(index), z)?.clamp(centre - reach, centre + reach),
        };
        let (rest, theta) = (Constrained::fixed(model, index, value), walk(model, mle, index, value));
        let Some(mode) = conditional_mode(&rest, rest.reduce(&theta)) else {
            bail!(
                Convergence,
                "the likelihood is too flat for its uncertainty to be passed on; fix a parameter. The data say too \
                 little: assume a value, as in fixed={{\"shape\": 2}} for a Weibull beta"
            )
        };
        let draw = |i: usize| {
            let scores = Array1::from_iter(uniforms.iter().map(|column| normal::quantile(Tails::from_cdf(column[i]))));
            let (direction, length) = (mode.1.dot(&scores), scores.dot(&scores).sqrt());
            let at = |ln_stretch: f64| moved(&mode.0, direction.view(), ln_stretch.exp());
            let top = rest.ln_likelihood(&mode.0);
            let gap = |x: f64| (2.0 * (top - rest.ln_likelihood(&at(x))).min(1e12)).max(0.0).sqrt() - length;
            rest.expand(&at(roots::rising(gap, 0.0, 0.1, (-5.0, 5.0), 1e-3).clamp(-5.0, 5.0)))
        };
        Ok(Vec::from_iter((k * PER_STRATUM..(k + 1) * PER_STRATUM).flat_map(draw)))
    };
    let points = pool::try_each(STRATA, 4, stratum)?.concat();
    Ok(Draws::equally_weighted(Array2::from_shape_fn((STRATA * PER_STRATUM, size), |(i, j)| points[i * size + j])))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::distributions::Link;
    use crate::model::marginal::Marginal;
    use crate::model::maximise;
    use crate::model::testing::{Formula, close};

    #[test]
    fn the_draws_have_the_likelihood_ratio_bounds_along_a_curved_ridge_that_levels_off() {
        let ridge = |x: &[f64]| -2.0 * x[0].exp_m1().powi(2) - 0.5 * (x[1] - (-x[0]).exp()).powi(2);
        let model = Formula::new(ridge, vec![vec![0.1, 1.2]]);
        let mle = maximise(&model).unwrap().unwrap();
        assert!(levels_off(&model, &mle, 0));
        let found = draws(&model, &mle, 0).unwrap();
        let below = |f: fn(&[f64]) -> f64, x: f64| found.marginal(Link::Identity, f).unwrap().tails(x).unwrap().cdf();
        let shares = [below(|x| x[0].exp_m1(), -0.5), below(|x| x[1] - (-x[0]).exp(), -1.0)];
        close(shares, [normal::tails(-1.0).cdf(); 2], 4e-3);
    }
}
