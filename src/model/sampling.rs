//! Importance sampling, for posteriors with more unknowns than quadrature can afford.
//!
//! Each unknown is the normal score of its prior, which makes every prior a standard normal. A Student proposal is
//! fitted to the posterior in stages, with the likelihood raised to a growing power.

use ndarray::{Array1, Array2};

use crate::error::{Result, bail};
use crate::numeric::gamma::ln_gamma;
use crate::numeric::logs::softmax;
use crate::numeric::matrix::cholesky;
use crate::numeric::random::{Stream, derived, draws};
use crate::numeric::{INF, normal};

const FREEDOM: f64 = 4.0;
const PILOT_DRAWS: usize = 4096;
const FEWEST_EFFECTIVE: f64 = 200.0;

pub struct Draws {
    pub scores: Vec<Array1<f64>>,
    /// They sum to one.
    pub weights: Vec<f64>,
    pub ln_evidence: f64,
    pub effective: f64,
}

struct Proposal {
    centre: Array1<f64>,
    root: Array2<f64>,
}

struct Draw {
    scores: Array1<f64>,
    /// ln of the prior over the proposal.
    ln_ratio: f64,
    ln_likelihood: f64,
}

impl Proposal {
    fn draw(&self, stream: &mut Stream, ln_likelihood: &impl Fn(&[f64]) -> f64) -> Draw {
        let n = self.centre.len() as f64;
        let stretch = (0.5 * ((0.5 * FREEDOM).ln() - stream.ln_gamma(0.5 * FREEDOM))).exp();
        let unit = self.centre.map(|_| stretch * stream.normal());
        let scores = &self.centre + &self.root.dot(&unit);
        let ln_proposal = ln_gamma(0.5 * (FREEDOM + n))
            - ln_gamma(0.5 * FREEDOM)
            - 0.5 * n * (FREEDOM * std::f64::consts::PI).ln()
            - self.root.diag().mapv(f64::ln).sum()
            - 0.5 * (FREEDOM + n) * (unit.dot(&unit) / FREEDOM).ln_1p();
        let ln_likelihood = ln_likelihood(&scores.to_vec()).max(-INF);
        Draw { ln_ratio: scores.mapv(normal::ln_pdf).sum() - ln_proposal, ln_likelihood, scores }
    }

    fn fitted(sample: &[Draw], weights: &[f64]) -> Option<Self> {
        let n = sample.first()?.scores.len();
        let (mut centre, mut spread) = (Array1::zeros(n), Array2::zeros((n, n)));
        sample.iter().zip(weights).for_each(|(draw, weight)| centre.scaled_add(*weight, &draw.scores));
        for (draw, weight) in sample.iter().zip(weights) {
            let offset = &draw.scores - &centre;
            spread.indexed_iter_mut().for_each(|((i, j), sum): (_, &mut f64)| *sum += weight * offset[i] * offset[j]);
        }
        Some(Self { centre, root: cholesky(&spread)? })
    }
}

/// Weights for the likelihood raised to `power`, the ln of their mean, and their effective number.
fn weigh(sample: &[Draw], power: f64) -> (Vec<f64>, f64, f64) {
    let ln_weights: Vec<f64> = sample.iter().map(|draw| draw.ln_ratio + power * draw.ln_likelihood).collect();
    let (weights, ln_total) = softmax(&ln_weights);
    let effective = weights.iter().map(|weight| weight * weight).sum::<f64>().recip();
    (weights, ln_total - (sample.len() as f64).ln(), if effective.is_nan() { 0.0 } else { effective })
}

pub fn importance_sample(
    unknowns: usize,
    ln_likelihood: impl Fn(&[f64]) -> f64 + Sync,
    count: usize,
    seed: u64,
) -> Result<Draws> {
    let mut proposal = Proposal { centre: Array1::zeros(unknowns), root: Array2::eye(unknowns) };
    let (mut reached, mut settled) = (1e-30, 0);
    for stage in 1..=100u64 {
        let sample = draws(PILOT_DRAWS, derived(seed, stage), |stream| proposal.draw(stream, &ln_likelihood))?;
        // The highest power that keeps a third of the effective draws that the last one has.
        let wanted = weigh(&sample, reached).2 / 3.0;
        let mut powers =
            std::iter::successors(Some(1.0), |power| Some(power / 2.0)).take_while(|&power| power > reached);
        reached = powers.find(|&power| weigh(&sample, power).2 >= wanted).unwrap_or(reached);
        proposal = Proposal::fitted(&sample, &weigh(&sample, reached).0).unwrap_or(proposal);
        settled += usize::from(reached == 1.0);
        if settled == 3 {
            break;
        }
    }
    let sample = draws(count, seed, |stream| proposal.draw(stream, &ln_likelihood))?;
    let (weights, ln_evidence, effective) = weigh(&sample, 1.0);
    if effective < FEWEST_EFFECTIVE {
        bail!(
            Convergence,
            "{count} draws are worth only {effective:.0} independent ones, too few to trust; raise draws=, narrow a \
             prior, or fix a parameter so that quadrature applies"
        );
    }
    Ok(Draws { scores: sample.into_iter().map(|draw| draw.scores).collect(), weights, ln_evidence, effective })
}
