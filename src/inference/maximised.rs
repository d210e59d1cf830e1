//! A likelihood with its peak in several coordinates, and bounds on any function of them.

use std::sync::Arc;

use ndarray::Array1;

use super::{Computed, Coverage};
use crate::distributions::Link;
use crate::error::{Result, Warning, bail};
use crate::numeric::logs::Tails;
use crate::numeric::newton::{Summit, propagate};
use crate::numeric::{INF, normal};

/// The coordinate, on its link, of a quantity.
type Read = (Link, Arc<dyn Fn(&[f64]) -> f64 + Send + Sync>);
type LnLikelihood = Box<dyn Fn(&[f64]) -> f64 + Send + Sync>;

pub struct Maximised {
    pub summit: Summit,
    pub ln_likelihood: LnLikelihood,
}

impl Maximised {
    pub fn estimates(self: &Arc<Self>, asked: Vec<Read>, wald: bool, warnings: Vec<Warning>) -> Computed {
        let (size, shared) = (asked.len(), Arc::new((self.clone(), asked)));
        let (of_value, of_sd, of_bound) = (shared.clone(), shared.clone(), shared);
        Computed {
            size,
            value: Box::new(move |i| Ok(of_value.1[i].0.tidy_value(of_value.0.centre(&of_value.1[i])))),
            sd: Box::new(move |i| Ok(of_sd.0.sd(&of_sd.1[i]))),
            bound: Box::new(move |i, end| of_bound.0.bound(&of_bound.1[i], end.p, wald)),
            method: if wald { "Wald" } else { "likelihood ratio" }.into(),
            coverage: Coverage::Approximate,
            statistic: "maximum likelihood",
            warnings,
            simulated: 0,
        }
    }

    fn centre(&self, asked: &Read) -> f64 {
        asked.1(&self.summit.x.to_vec())
    }

    /// Of the coordinate.
    fn error(&self, asked: &Read, centre: f64) -> f64 {
        propagate(|x| asked.1(&x.to_vec()) - centre, &self.summit.x, &self.summit.directions)
    }

    fn sd(&self, asked: &Read) -> f64 {
        match self.centre(asked) {
            centre if asked.0.value(centre) == INF => INF,
            centre if centre.is_infinite() => 0.0,
            centre => self.error(asked, centre) * asked.0.ln_slope(centre).exp(),
        }
    }

    fn bound(&self, asked: &Read, p: Tails, wald: bool) -> Result<f64> {
        let (z, centre) = (normal::quantile(asked.0.orient(p)), self.centre(asked));
        let (f, read) = (|x: &Array1<f64>| (self.ln_likelihood)(&x.to_vec()), |x: &Array1<f64>| asked.1(&x.to_vec()));
        let found = match () {
            // An age that is never reached at the peak may be reached nearby, and no slope leads there.
            () if centre == INF && asked.0 == Link::Log && z < 0.0 => {
                bail!(
                    NoEstimate,
                    "the estimate of this age is infinite, so it has no lower bound; ask for a reliability"
                )
            }
            () if centre.is_infinite() => centre,
            () if wald => centre + z * self.error(asked, centre),
            () => self.summit.limit(&f, &read, z),
        };
        if found.is_nan() {
            bail!(Convergence, "no bound could be found; the data say too little of this quantity");
        }
        Ok(asked.0.tidy_value(found))
    }
}
