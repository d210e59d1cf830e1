//! The narrowest interval of a given probability.

use super::Marginal;
use crate::error::{Error, Result, bail};
use crate::numeric::logs::{Tails, ln_1p_exp};
use crate::numeric::{INF, roots};

impl dyn Marginal + '_ {
    /// Its ends have equal density, unless one of them is an end of the range. Where the density has several modes,
    /// it is the shortest that can be reached by sliding the equal-tailed interval, or one that ends at 0 or 1.
    pub fn shortest_interval(&self, confidence: f64) -> Result<(f64, f64)> {
        if self.is_count() {
            bail!(NoEstimate, "a predicted count has only equal-tailed intervals");
        }
        let link = self.link();
        let candidates = match self.atoms() {
            Some(atoms) => atoms.windows(confidence).collect(),
            None => self.candidates(confidence)?,
        };
        let width = |(a, b): &(f64, f64)| link.ln_distance(*a, *b);
        let (a, b) = candidates.into_iter().min_by(|a, b| width(a).total_cmp(&width(b))).unwrap_or((-INF, INF));
        let (a, b) = (self.value_at(a), self.value_at(b));
        Ok((a.min(b), a.max(b)))
    }

    fn candidates(&self, confidence: f64) -> Result<Vec<(f64, f64)>> {
        // `split` is the logit of the fraction of the leftover probability that lies below.
        let ends = |split: f64| -> Result<(f64, f64)> {
            let ln_tail = |logit: f64| (-confidence).ln_1p() - ln_1p_exp(-logit);
            let low = self.checked_quantile(Tails::from_ln_cdf(ln_tail(split)))?;
            Ok((low, self.checked_quantile(Tails::from_ln_survival(ln_tail(-split)))?))
        };
        let mut failure: Option<Error> = None;
        // The interval widens, as it slides up, where its lower end is the denser.
        let mut widening = |split: f64| {
            let gap =
                ends(split).and_then(|(low, high)| Ok(self.ln_value_density(low)? - self.ln_value_density(high)?));
            gap.map_err(|error| failure = Some(error)).unwrap_or(f64::NAN)
        };
        let split = roots::rising(&mut widening, 0.0, 0.7, (-40.0, 40.0), 1e-9);
        if let Some(error) = failure {
            return Err(error);
        }
        let mut found = vec![ends(if split.is_nan() { 0.0 } else { split })?];
        if self.link().range().0 == 0.0 {
            found.push((-INF, self.checked_quantile(Tails::from_cdf(confidence))?));
            found.push((self.checked_quantile(Tails::from_survival(confidence))?, INF));
        }
        Ok(found)
    }
}
