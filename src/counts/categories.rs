//! Proportions of categories, and what an imperfect inspection says of an item (Barlow, 1998, chapter 3).

use std::sync::Arc;

use super::whole;
use crate::distributions::{Discrete, Mixture, SharedDistribution};
use crate::error::{Result, bail, probability, require};
use crate::inference::Credible;
use crate::numeric::beta::BetaDistribution;
use crate::numeric::logs::logsumexp;

const MOST_UNREPORTED: f64 = 100_000.0;

/// A Dirichlet posterior in which some items have no category.
pub struct Categories {
    /// Each category's count plus its prior count.
    reported: Vec<f64>,
    /// Each category's prior count among the unreported. No data can update these.
    hidden: Vec<f64>,
    unreported: f64,
}

impl Categories {
    pub fn new(counts: &[f64], prior: &[f64], unreported: f64, hidden: &[f64]) -> Result<Self> {
        require!(counts.len() >= 2, "there must be at least two categories");
        counts.iter().try_for_each(|&count| whole("each count", count).map(drop))?;
        for weights in [prior, hidden] {
            let valid = weights.iter().all(|weight| (0.0..=9e15).contains(weight));
            require!(valid && weights.len() == counts.len(), "a prior needs a count from 0 to 9e15 for each category");
        }
        if whole("unreported", unreported)? > MOST_UNREPORTED {
            bail!(Limit, "at most {MOST_UNREPORTED} items can be unreported");
        }
        require!(unreported == 0.0 || hidden.iter().all(|weight| *weight > 0.0), "prior_unreported must be positive");
        let reported: Vec<f64> = counts.iter().zip(prior).map(|(count, prior)| count + prior).collect();
        if reported.iter().zip(hidden).any(|(seen, hidden)| seen + hidden == 0.0) {
            bail!(ImproperPosterior, "a category with no count needs a prior count above 0");
        }
        Ok(Self { reported, hidden: hidden.to_vec(), unreported })
    }

    /// The proportion of the chosen categories together: a beta distribution for each number of the unreported that
    /// belong to them.
    pub fn proportion(&self, chosen: &[bool]) -> Result<Credible> {
        let sum = |of: &[f64], inside: bool| {
            of.iter().zip(chosen).filter(|pair| *pair.1 == inside).map(|pair| pair.0).sum::<f64>()
        };
        let [(a, u), (b, v)] = [true, false].map(|inside| (sum(&self.reported, inside), sum(&self.hidden, inside)));
        let m = self.unreported;
        let distribution: SharedDistribution = if a + u == 0.0 || b + v == 0.0 {
            Arc::new(Discrete::new(&[f64::from(a + u > 0.0)], &[1.0])?)
        } else if m == 0.0 {
            Arc::new(BetaDistribution::new(a + u, b + v))
        } else {
            let mut ln_weights = vec![0.0];
            for k in (0..m as usize).map(|k| k as f64) {
                ln_weights.push(
                    ln_weights[k as usize] + ((m - k) / (k + 1.0)).ln() + (u + k).ln() - (v + (m - k - 1.0)).ln(),
                );
            }
            let total = logsumexp(&ln_weights);
            let part = |(k, ln_weight): (usize, &f64)| -> (SharedDistribution, f64) {
                (Arc::new(BetaDistribution::new(a + u + k as f64, b + v + (m - k as f64))), ln_weight - total)
            };
            Arc::new(Mixture::of(ln_weights.iter().enumerate().map(part).collect()))
        };
        Ok(Credible::of_distributions(vec![distribution], "Dirichlet"))
    }
}

/// The chances that an item is faulty if it is flagged, and if it is passed.
pub fn diagnosis(sensitivity: f64, specificity: f64, prevalence: f64) -> Result<(f64, f64)> {
    let (caught, cleared) = (probability("sensitivity", sensitivity)?, probability("specificity", specificity)?);
    let (faulty, sound) = (probability("prevalence", prevalence)?, 1.0 - prevalence);
    let flagged = faulty * caught / (faulty * caught + sound * (1.0 - cleared));
    let passed = faulty * (1.0 - caught) / (faulty * (1.0 - caught) + sound * cleared);
    if flagged.is_nan() || passed.is_nan() {
        bail!(
            NoEstimate,
            "with these figures the inspection always gives the same result, so the other has no meaning"
        );
    }
    Ok((flagged, passed))
}
