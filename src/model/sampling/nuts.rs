//! The No-U-Turn sampler of the `nuts-rs` crate, a chain to a random stream, and bridge sampling for the integral.

use std::cell::Cell;
use std::collections::HashMap;
use std::fmt;

use ndarray::Array2;
use nuts_rs::{Chain, CpuLogpFunc, CpuMath, CpuMathError, DiagNutsSettings, HasDims, LogpError, Settings};

use super::proposal::{Proposal, Student};
use super::{Sampling, convergence, importance};
use crate::error::{Error, Result, bail};
use crate::model::{Diagnostics, Draws, Model};
use crate::numeric::logs::{ln_1p_exp, logsumexp};
use crate::numeric::random::{Stream, derived};
use crate::numeric::{INF, interrupt, pool, roots};

const CHAINS: usize = 4;
const WARM_UP: usize = 1000;
/// A draw costs tens of gradients, so fewer are made than importance sampling would.
const MOST_PER_CHAIN: usize = 5000;
const FEWEST_EFFECTIVE: f64 = 400.0;
const MOST_R_HAT: f64 = 1.01;
/// The share of transitions that may diverge.
const MOST_DIVERGENT: f64 = 0.001;
/// The most leapfrog steps that a draw may take on average. A chain that needs more would run for minutes.
const MOST_STEPS: u64 = 128;

/// The density in coordinates in which the proposal is a unit sphere.
struct Whitened<'a> {
    density: &'a dyn Model,
    frame: &'a Student,
    /// Set when a trajectory leaves the support. The sampler calls that a divergence, but it biases nothing.
    left_support: &'a Cell<bool>,
}

#[derive(Debug)]
struct ZeroDensity;

impl fmt::Display for ZeroDensity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the density is 0")
    }
}

impl std::error::Error for ZeroDensity {}

impl LogpError for ZeroDensity {
    fn is_recoverable(&self) -> bool {
        true
    }
}

impl HasDims for Whitened<'_> {
    fn dim_sizes(&self) -> HashMap<String, u64> {
        HashMap::from([("unconstrained_parameter".to_string(), self.dim() as u64)])
    }
}

impl CpuLogpFunc for Whitened<'_> {
    type LogpError = ZeroDensity;
    type FlowParameters = ();
    type ExpandedVector = Vec<f64>;

    fn dim(&self) -> usize {
        self.frame.centre.len()
    }

    fn logp(&mut self, u: &[f64], gradient: &mut [f64]) -> std::result::Result<f64, ZeroDensity> {
        let value = self.density.gradient(&self.frame.unwhiten(u), gradient);
        for j in 0..u.len() {
            gradient[j] = (j..u.len()).map(|i| self.frame.root[[i, j]] * gradient[i]).sum();
        }
        self.left_support.set(self.left_support.get() || value == -INF);
        if value.is_finite() { Ok(value) } else { Err(ZeroDensity) }
    }

    fn expand_vector<R: rand::Rng + ?Sized>(
        &mut self,
        _: &mut R,
        u: &[f64],
    ) -> std::result::Result<Vec<f64>, CpuMathError> {
        Ok(u.to_vec())
    }
}

/// One chain's draws, one after another, and how many of its transitions diverged.
fn chain(
    whitened: Whitened,
    start: &[f64],
    length: usize,
    acceptance: f64,
    mut stream: Stream,
) -> Result<(Vec<f64>, usize)> {
    let failed =
        |error| Error::Convergence(format!("NUTS could not run ({error}); narrow a prior, or fix a parameter"));
    let (frame, left_support) = (whitened.frame, whitened.left_support);
    let mut settings = DiagNutsSettings { num_tune: WARM_UP as u64, num_draws: length as u64, ..Default::default() };
    settings.adapt_options.step_size_settings.target_accept = acceptance;
    let mut sampler = settings.new_chain(0, CpuMath::new(whitened), stream.generator()).map_err(failed)?;
    sampler.set_position(&frame.whiten(start)).map_err(failed)?;
    let (mut draws, mut divergences) = (Vec::with_capacity(length * start.len()), 0);
    let mut steps = 0;
    for i in 0..WARM_UP + length {
        interrupt::check()?;
        left_support.set(false);
        let (u, progress) = sampler.draw().map_err(failed)?;
        steps += progress.num_steps;
        if steps > MOST_STEPS * (i + WARM_UP / 2) as u64 {
            bail!(
                Convergence,
                "the posterior could not be sampled: importance sampling failed, and NUTS needs over {MOST_STEPS} steps \
                 for each draw. Narrow a vague prior, or fix a parameter"
            );
        }
        if i >= WARM_UP {
            draws.extend(frame.unwhiten(&u));
            divergences += usize::from(progress.diverging && !left_support.get());
        }
    }
    Ok((draws, divergences))
}

/// The draws, and the ln of the density's integral. The chains start at four of the `rough` draws.
pub(super) fn sample(
    density: &dyn Model,
    proposal: &Proposal,
    rough: &Draws,
    sampling: Sampling,
) -> Result<(Draws, f64)> {
    let (size, length) = (density.parameters().len(), (sampling.draws / CHAINS).clamp(4, MOST_PER_CHAIN) & !1);
    let mut fault = String::new();
    // Shorter steps cure most divergences.
    for acceptance in [0.85, 0.99] {
        let chains = pool::try_each(CHAINS, 1, |i| {
            let whitened = Whitened { density, frame: proposal.heaviest(), left_support: &Cell::new(false) };
            let start = rough.choose((i as f64 + 0.5) / CHAINS as f64);
            chain(whitened, start, length, acceptance, Stream::new(derived(sampling.seed, 0), i as u64))
        })?;
        let points =
            Array2::from_shape_fn((CHAINS * length, size), |(i, j)| chains[i / length].0[i % length * size + j]);
        let each = pool::map(0..size, |j| convergence::diagnose(&points.column(j).to_vec(), CHAINS));
        let (r_hat, effective) = each.iter().fold((0.0, INF), |worst, one| (one.0.max(worst.0), one.1.min(worst.1)));
        let divergences: usize = chains.iter().map(|chain| chain.1).sum();
        let allowed = (MOST_DIVERGENT * points.nrows() as f64) as usize;
        if r_hat <= MOST_R_HAT
            && effective >= FEWEST_EFFECTIVE
            && divergences <= if acceptance < 0.9 { 0 } else { allowed }
        {
            let draws =
                Draws::equally_weighted(points).with_diagnostics(effective, Diagnostics::Nuts { r_hat, divergences });
            let ln_integral = bridge(density, proposal, &draws, sampling.seed)?;
            return Ok((draws, ln_integral));
        }
        fault = format!(
            "R-hat is {r_hat:.3} (at most {MOST_R_HAT}), {} draws are worth {effective:.0} (at least {FEWEST_EFFECTIVE}), \
             and {divergences} diverged (at most {allowed})",
            points.nrows()
        );
    }
    let more = if length < MOST_PER_CHAIN { "Raise draws=, narrow" } else { "Narrow" };
    bail!(
        Convergence,
        "the posterior could not be sampled: importance sampling failed, and NUTS did not converge: {fault}. {more} a \
         vague prior, or fix a parameter"
    )
}

/// The optimal bridge between the draws and as many from a proposal that is fitted to them (Meng and Wong, 1996).
fn bridge(density: &dyn Model, proposal: &Proposal, draws: &Draws, seed: u64) -> Result<f64> {
    // Draws that fitted the proposal would bias the estimate, so the first chain does that alone.
    let (first, rest) = (draws.first(draws.len() / CHAINS), draws.len() - draws.len() / CHAINS);
    let proposal = (0..3).fold(proposal.clone(), |proposal, _| proposal.refitted(&first));
    let (_, of_proposal) =
        importance::draw(density, &proposal, Sampling { draws: rest, seed: derived(seed, u64::MAX) })?;
    let of_density = pool::try_each(rest, 256, |i| {
        let x = draws.point(first.len() + i);
        Ok(density.ln_likelihood(x) - proposal.ln_density(x))
    })?;
    let side = |ln_ratios: &[f64], sign: f64, ln_integral: f64| {
        logsumexp(&Vec::from_iter(ln_ratios.iter().map(|ln_ratio| -ln_1p_exp(sign * (ln_ratio - ln_integral)))))
    };
    let gap = |ln_integral: f64| side(&of_density, 1.0, ln_integral) - side(&of_proposal, -1.0, ln_integral);
    Ok(roots::rising(gap, of_density[0], 1.0, roots::ANYWHERE, 1e-9))
}
