//! Posteriors with more unknowns than quadrature can afford: importance sampling and, where that fails, NUTS.

mod convergence;
mod importance;
mod nuts;
mod pareto;
mod proposal;

use self::proposal::Proposal;
use super::{Diagnostics, Draws, Mode, Model};
use crate::error::{Error, Result, bail};
use crate::numeric::{INF, random};

#[derive(Clone, Copy, Debug)]
pub struct Sampling {
    pub draws: usize,
    pub seed: u64,
}

const FEWEST_EFFECTIVE: f64 = 200.0;
/// The share of its draws that an importance sample must be worth. Below this NUTS does better.
const LEAST_EFFICIENCY: f64 = 0.02;
/// How often the proposal is widened, and the sample drawn again, before NUTS takes over.
const MOST_RETRIES: u64 = 3;
/// By Markov's inequality, an unbiased estimate of the integral is seldom this many times the truth.
const MOST_OVERESTIMATE: f64 = 100.0;

/// Draws from the density that is the model's "likelihood", and the ln of its integral.
pub fn sample(density: &dyn Model, modes: &[Mode], sampling: Sampling) -> Result<(Draws, f64)> {
    let efficient = |draws: &Draws| draws.effective >= LEAST_EFFICIENCY * sampling.draws as f64;
    let mut ln_highest = -INF;
    let mut draw = |proposal: Proposal, seed: u64| {
        let found = importance::sample(density, &proposal, Sampling { seed, ..sampling })?;
        ln_highest = ln_highest.max(found.1);
        Ok::<_, Error>((proposal, found))
    };
    let (mut proposal, mut found) = draw(importance::adapt(density, modes, sampling.seed)?, sampling.seed)?;
    // A mode may be a narrow spike, or the neck of a funnel, that says nothing of where the probability is.
    if !efficient(&found.0) && !modes.is_empty() {
        let other = draw(importance::adapt(density, &[], sampling.seed)?, sampling.seed)?;
        (proposal, found) = if other.1.0.effective > found.0.effective { other } else { (proposal, found) };
    }
    if found.1 == -INF {
        return Ok(found);
    }
    // A pilot sample is too small to show where the proposal's tail is too thin. The full one shows it.
    for seed in (1..=MOST_RETRIES).map(|retry| random::derived(sampling.seed, u64::MAX - retry)) {
        let hopeless = !efficient(&found.0) && density.parameters().len() > importance::MOST_FOR_MIXTURES;
        if light_tailed(&found.0) || hopeless {
            break;
        }
        (proposal, found) = draw(proposal.widened(&found.0), seed)?;
    }
    let (draws, good) = (&found.0, light_tailed(&found.0) && efficient(&found.0));
    if draws.effective < FEWEST_EFFECTIVE && (good || (sampling.draws as f64) < FEWEST_EFFECTIVE) {
        bail!(
            Convergence,
            "{} draws are worth only {:.0} independent ones, too few to trust; raise draws=, narrow a prior, or fix a \
             parameter so that quadrature applies",
            sampling.draws,
            draws.effective
        );
    }
    if !good {
        found = match nuts::sample(density, &proposal, draws, sampling) {
            // Weights that are wasteful but light-tailed are still right.
            Err(Error::Convergence(_)) if light_tailed(draws) && draws.effective >= FEWEST_EFFECTIVE => found,
            by_nuts => by_nuts?,
        };
    }
    if ln_highest > found.1 + MOST_OVERESTIMATE.ln() {
        bail!(
            Convergence,
            "the posterior could not be sampled: one sample found a part of it that the others missed. Narrow a vague \
             prior, or fix a parameter"
        );
    }
    Ok(found)
}

fn light_tailed(draws: &Draws) -> bool {
    matches!(draws.diagnostics, Diagnostics::ImportanceSampling { pareto_k } if pareto_k <= pareto::MOST_K)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::distributions::Link;
    use crate::model::local_maxima;
    use crate::model::marginal::Marginal;
    use crate::model::testing::Formula;
    use crate::numeric::gamma::{LogGamma, ln_gamma};
    use crate::numeric::logs::{Tails, logaddexp};
    use crate::numeric::{normal, pool};

    /// The probability of `f` being at most `point` is p, within four standard errors.
    #[track_caller]
    fn check(draws: &Draws, f: impl Fn(&[f64]) -> f64 + Sync, point: f64, p: f64) {
        let found = draws.marginal(Link::Identity, f).unwrap().tails(point).unwrap().cdf();
        assert!((found - p).abs() < 4.0 * (p * (1.0 - p) / draws.effective).sqrt(), "{found} for {p}, by {draws}");
    }

    /// The differences between neighbours are log-gamma variables of shape 2, so the density is skewed and correlated.
    fn random_walk(size: usize) -> Formula {
        let steps = |x: &[f64]| (0..x.len()).map(|i| step(x, i)).map(|d| 2.0 * d - d.exp() - ln_gamma(2.0)).sum();
        Formula::new(steps, vec![vec![0.0; size]])
    }

    fn step(x: &[f64], i: usize) -> f64 {
        x[i] - if i > 0 { x[i - 1] } else { 0.0 }
    }

    fn by_nuts(density: &dyn Model, draws: usize) -> Result<(Draws, f64)> {
        let (proposal, sampling) = (Proposal::around(density, &local_maxima(density)), Sampling { draws, seed: 3 });
        nuts::sample(density, &proposal, &importance::sample(density, &proposal, sampling)?.0, sampling)
    }

    #[test]
    fn nuts_recovers_a_skewed_correlated_density_with_3_8_and_25_parameters() {
        for size in [3, 8, 25] {
            let (draws, ln_integral) = by_nuts(&random_walk(size), 4000).unwrap();
            assert!(matches!(draws.diagnostics, Diagnostics::Nuts { r_hat, .. } if r_hat < 1.01));
            assert!(ln_integral.abs() < 0.1, "{size}: {ln_integral}");
            for (i, p) in (0..size).zip([0.05, 0.5, 0.95].into_iter().cycle()) {
                check(&draws, |x| step(x, i), LogGamma::new(2.0).quantile(Tails::from_cdf(p)), p);
            }
        }
    }

    #[test]
    fn both_of_two_distant_modes_are_sampled_in_proportion() {
        let two = |x: &[f64]| {
            let at = |centre: f64, sd: f64| x.iter().map(|x| normal::ln_pdf((x - centre) / sd) - sd.ln()).sum::<f64>();
            logaddexp(0.3f64.ln() + at(-20.0, 0.1), 0.7f64.ln() + at(20.0, 2.0))
        };
        let density = Formula::new(two, vec![vec![-20.1; 3], vec![15.0; 3]]);
        let (draws, ln_integral) =
            sample(&density, &local_maxima(&density), Sampling { draws: 10_000, seed: 1 }).unwrap();
        check(&draws, |x| x[0], 0.0, 0.3);
        assert!(ln_integral.abs() < 0.03);
    }

    #[test]
    fn tempering_finds_a_narrow_density_with_no_mode_to_start_from() {
        let narrow = Formula::new(|x| x.iter().map(|x| normal::ln_pdf((x - 2.0) / 1e-3)).sum(), vec![vec![0.0; 8]]);
        let (draws, _) = sample(&narrow, &[], Sampling { draws: 10_000, seed: 1 }).unwrap();
        assert!(matches!(draws.diagnostics, Diagnostics::ImportanceSampling { .. }));
        check(&draws, |x| x[7], 2.001, normal::tails(1.0).cdf());
    }

    #[test]
    fn nuts_takes_over_where_the_weights_fail() {
        // Twelve curved pairs: no ellipse fits their product.
        let pair = |x: &[f64]| normal::ln_pdf(x[0]) + normal::ln_pdf(x[1] - 0.6 * x[0] * x[0]);
        let curved = Formula::new(move |x| x.chunks(2).map(pair).sum(), vec![vec![0.1; 24]]);
        let (draws, _) = sample(&curved, &local_maxima(&curved), Sampling { draws: 8000, seed: 1 }).unwrap();
        assert!(matches!(draws.diagnostics, Diagnostics::Nuts { .. }), "{draws}");
        check(&draws, |x| x[0], 1.0, normal::tails(1.0).cdf());
        check(&draws, |x| x[23] - 0.6 * x[22] * x[22], -1.0, normal::tails(-1.0).cdf());
    }

    #[test]
    fn a_funnel_that_nuts_cannot_explore_is_an_error() {
        let funnel = |x: &[f64]| {
            normal::ln_pdf(x[0] / 4.0) + x[1..].iter().map(|y| normal::ln_pdf(y * (-x[0]).exp()) - x[0]).sum::<f64>()
        };
        let density = Formula::new(funnel, vec![vec![0.0; 5]]);
        let proposal = Proposal::around(&density, &[]);
        let sampling = Sampling { draws: 800, seed: 1 };
        let found =
            nuts::sample(&density, &proposal, &importance::sample(&density, &proposal, sampling).unwrap().0, sampling);
        assert!(matches!(found, Err(Error::Convergence(text)) if text.contains("NUTS")));
    }

    #[test]
    fn the_draws_do_not_depend_on_the_number_of_threads() {
        let (density, sampling) = (random_walk(3), Sampling { draws: 2000, seed: 5 });
        let both = || {
            [sample(&density, &local_maxima(&density), sampling), by_nuts(&density, 4000)].map(|found| {
                let (draws, ln_integral) = found.unwrap();
                (Vec::from_iter((0..draws.len()).map(|i| (draws.point(i).to_vec(), draws.weight(i)))), ln_integral)
            })
        };
        // Work that is already on the pool runs on one thread.
        assert!(pool::map(0..2, |i| (i == 0).then(both)).remove(0) == Some(both()));
    }
}
