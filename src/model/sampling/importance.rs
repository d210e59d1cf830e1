//! Adaptive importance sampling, with Pareto-smoothed weights.

use ndarray::Array2;

use super::proposal::Proposal;
use super::{Sampling, pareto};
use crate::error::Result;
use crate::model::draws::effective_size;
use crate::model::{Diagnostics, Draws, Mode, Model};
use crate::numeric::logs::softmax;
use crate::numeric::{INF, random, roots};

const MOST_STAGES: u64 = 80;
/// A proposal whose draws are worth this share of their number is left as it is.
const GOOD_EFFICIENCY: f64 = 0.6;
/// In more dimensions than this, a pilot sample cannot fit several components.
pub(super) const MOST_FOR_MIXTURES: usize = 8;

/// Points from the proposal, and the ln of the density over the proposal at each.
pub(super) fn draw(density: &dyn Model, proposal: &Proposal, sampling: Sampling) -> Result<(Array2<f64>, Vec<f64>)> {
    let drawn = random::draws(sampling.draws, sampling.seed, |stream| {
        let x = proposal.draw(stream);
        ((density.ln_likelihood(&x) - proposal.ln_density(&x)).max(-INF), x)
    })?;
    let points = Array2::from_shape_fn((drawn.len(), density.parameters().len()), |(i, j)| drawn[i].1[j]);
    // A pole, met by rounding, holds no probability.
    Ok((points, drawn.into_iter().map(|(ln_weight, _)| if ln_weight < INF { ln_weight } else { -INF }).collect()))
}

/// The best proposal found by refitting to pilot samples. While their weights are too uneven for that, they are tempered.
pub(super) fn adapt(density: &dyn Model, modes: &[Mode], seed: u64) -> Result<Proposal> {
    let size = density.parameters().len();
    let count = (10 * size * size).clamp(4096, 50_000);
    let mut proposal = Proposal::around(density, modes);
    let (mut best, mut since_gain) = ((0.0, proposal.clone()), 0);
    for stage in 1..=MOST_STAGES {
        let (points, ln_weights) =
            draw(density, &proposal, Sampling { draws: count, seed: random::derived(seed, stage) })?;
        let tempered = |power: f64| Vec::from_iter(ln_weights.iter().map(|ln_weight| power * ln_weight));
        let effective = |power: f64| effective_size(&softmax(&tempered(power)).0);
        let (efficiency, possible) =
            (effective(1.0) / count as f64, ln_weights.iter().filter(|ln| **ln > -INF).count());
        // Heavy tempering means that the proposal is still on its way.
        let wanted = (0.1 * count as f64).min(0.5 * possible as f64);
        let power = roots::rising(|ln_power| wanted - effective(ln_power.exp()), 0.0, 1.0, (-700.0, 0.0), 0.02)
            .clamp(-700.0, 0.0)
            .exp();
        since_gain = if efficiency > 1.1 * best.0 || power < 0.3 { 0 } else { since_gain + 1 };
        if efficiency > best.0 {
            best = (efficiency, proposal.clone());
        }
        let may_split = size <= MOST_FOR_MIXTURES && proposal.components() <= modes.len().max(1) && best.0 < 0.4;
        if efficiency >= GOOD_EFFICIENCY || (since_gain >= 3 && !may_split) || (possible == 0 && stage > 4) {
            break;
        }
        if possible == 0 {
            continue;
        }
        let pilot = Draws::weighted(points, &tempered(power), Diagnostics::MonteCarlo).0;
        if since_gain >= 2 && may_split {
            (proposal, since_gain) =
                (proposal.with_components_at([0.1, 0.3, 0.5, 0.7, 0.9].into_iter().map(|u| pilot.choose(u))), 0);
            proposal = (0..6).fold(proposal, |proposal, _| proposal.refitted(&pilot));
        }
        proposal = proposal.refitted(&pilot).refitted(&pilot);
    }
    Ok(best.1)
}

/// The draws, and the ln of the density's integral.
pub(super) fn sample(density: &dyn Model, proposal: &Proposal, sampling: Sampling) -> Result<(Draws, f64)> {
    let (points, mut ln_weights) = draw(density, proposal, sampling)?;
    let pareto_k = pareto::smooth(&mut ln_weights);
    let (draws, ln_total) = Draws::weighted(points, &ln_weights, Diagnostics::ImportanceSampling { pareto_k });
    Ok((draws, ln_total - (sampling.draws as f64).ln()))
}
