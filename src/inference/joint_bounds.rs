//! Bounds on a function of several fits, from their joint likelihood.
//!
//! Drawing each fit apart adds up the small biases of their priors: the upper bound on four parts in series then holds
//! less than half the time.

use std::sync::Arc;

use super::{Bounds, Computed, Coverage, Estimates, Target};
use crate::distributions::Link;
use crate::error::{Result, Warning};
use crate::model::{ModelFit, Parametric, Uncertain};
use crate::numeric::logs::Tails;

/// A bound's cost grows as the cube of this.
const MOST_PARAMETERS: usize = 48;

/// `drawn` holds the same variables, by their draws. It is kept as it is where there is one fit, or a posterior.
pub fn with_joint_bounds(drawn: Arc<dyn Estimates>, each: &[Uncertain<f64>], link: Link) -> Arc<dyn Estimates> {
    let Some(first) = each.first().filter(|first| !first.credible && first.sources.len() > 1) else { return drawn };
    let small =
        |one: &Parametric<f64>| one.fits.iter().map(|fit| fit.mle.best.theta.len()).sum::<usize>() <= MOST_PARAMETERS;
    let functions: Option<Vec<_>> = each.iter().map(|one| one.parametric.clone().filter(small)).collect();
    match functions {
        Some(functions) if functions[0].fits.len() == 1 => drawn,
        Some(functions) => {
            let joint = ModelFit::joint(&functions[0].fits);
            Computed::rebounded(drawn, "modified likelihood root, joint", Coverage::Approximate, move |i, end| {
                let at = functions[i].at.clone();
                joint.bound(&Target::new(link, move |theta| at(theta)), end.p, Bounds::ModifiedRoot)
            })
        }
        None if first.plug_in.is_some() && first.sources.len() > 2 => {
            Computed::warned(drawn, added_up(first.sources.len()))
        }
        None => drawn,
    }
}

/// The bound with the tails `p` on either side of it, on a function that may take any value.
pub fn joint_bound(function: &Parametric<f64>, p: Tails) -> Result<f64> {
    let at = function.at.clone();
    ModelFit::joint(&function.fits).bound(&Target::new(Link::Identity, move |theta| at(theta)), p, Bounds::ModifiedRoot)
}

fn added_up(fits: usize) -> Warning {
    Warning::Approximation(format!(
        "these bounds come from separate draws of {fits} fits, whose biases add up: with few failures in each, a bound \
         on one side may hold less than half the time. The joint likelihood avoids that, for up to {MOST_PARAMETERS} \
         parameters of fits with default bounds and no free location"
    ))
}
