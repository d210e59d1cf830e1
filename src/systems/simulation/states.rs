//! A structure's unreliability from random states of its parts (Gnedenko, Pavlov and Ushakov, 1999).

use super::{Runs, Simulated, Tally};
use crate::counts::Size;
use crate::error::{Result, Warning, bail, positive, require};
use crate::numeric::beta::from_logit;
use crate::numeric::logs::{Tails, logaddexp};
use crate::numeric::random::{Stream, derived};
use crate::numeric::{interrupt, roots};
use crate::systems::structure::NEVER;
use crate::systems::{Scratch, Structure};

#[derive(Clone, Copy, PartialEq)]
pub enum Scheme {
    Crude,
    FixedFailureCount,
    FailureOrder,
    /// The factor on each part's odds of failing; by default one that suits the likeliest cut set found.
    Accelerated(Option<f64>),
}

/// `parts` holds each part's chance of failing, for each of several times.
pub fn unreliability(structure: &Structure, parts: &[Vec<Tails>], scheme: Scheme, runs: Runs) -> Result<Simulated> {
    let (mut warnings, mut tallies) = (Vec::new(), Vec::new());
    let name = match scheme {
        Scheme::Crude | Scheme::Accelerated(_) => {
            for parts in parts {
                let ln_factor = match scheme {
                    Scheme::Accelerated(Some(factor)) => positive("odds_factor", factor)?.ln(),
                    Scheme::Accelerated(None) => ln_odds_factor(structure, parts, runs.seed)?,
                    _ => 0.0,
                };
                tallies.push(importance_sampled(structure, parts, ln_factor, runs)?);
            }
            if scheme == Scheme::Crude { "crude sampling" } else { "accelerated sampling" }
        }
        _ => {
            require!(
                parts.iter().all(|parts| parts.iter().all(|part| *part == parts[0])),
                "this scheme needs all parts to be equally reliable; use scheme=\"accelerated\""
            );
            let by_order = scheme == Scheme::FailureOrder;
            let counts =
                if by_order { failure_counts(structure, runs)? } else { failures_at_each_count(structure, runs)? };
            let least =
                likeliest_cut(structure, &vec![Tails::MEDIAN; structure.parts], runs.seed)?.unwrap_or(usize::MAX);
            if counts.iter().position(|&count| count > 0.0).is_none_or(|seen| seen > least) && least <= structure.parts
            {
                warnings.push(format!("{least} parts can fail the system, but no replication met so small a cut set"));
            }
            tallies.extend(
                parts
                    .iter()
                    .map(|parts| weighted(&counts, parts.first().copied().unwrap_or(Tails::MEDIAN), by_order, runs)),
            );
            if by_order { "failure order" } else { "fixed failure count" }
        }
    };
    for tally in &tallies {
        match *tally {
            Tally::Proportion(0.0, _) => warnings.push("no replication failed, so only upper() means anything".into()),
            Tally::Mean(mean, error) if error > 0.2 * mean => {
                warnings.push("the estimate rests on a few replications".into())
            }
            _ => {}
        }
    }
    let advice = |text: &String| {
        Warning::Approximation(format!("{text}; the unreliability may be far higher. Raise replications="))
    };
    Ok(Simulated {
        warnings: warnings.first().map(advice).into_iter().collect(),
        ..Simulated::new(tallies, name, runs, true)
    })
}

/// For each k from 0, the fraction of the ways for k parts to fail in which the system does: the cumulative signature,
/// or D-spectrum.
pub fn spectrum(structure: &Structure, runs: Runs) -> Result<Simulated> {
    let mut failed = 0.0;
    let proportion = |count: &f64| {
        failed += count;
        Tally::Proportion(failed, runs.replications as f64)
    };
    let tallies = failure_counts(structure, runs)?[..=structure.parts].iter().map(proportion).collect();
    Ok(Simulated::new(tallies, "failure order", runs, true))
}

fn shuffle(values: &mut [u32], stream: &mut Stream) {
    for i in 1..values.len() {
        values.swap(i, (stream.uniform() * (i + 1) as f64) as usize);
    }
}

/// How often the system fails at the k-th of parts failing in random order; last, how often never.
fn failure_counts(structure: &Structure, runs: Runs) -> Result<Vec<f64>> {
    let size = structure.coherent("failing parts in random order")?.parts;
    runs.total(|stream, replications| {
        let (mut ranks, mut counts, mut scratch) =
            (Vec::from_iter(1..=size as u32), vec![0.0; size + 2], Scratch::default());
        for _ in 0..replications {
            shuffle(&mut ranks, stream);
            counts[(structure.failure_time(&ranks, &mut scratch) as usize).min(size + 1)] += 1.0;
        }
        Ok(counts)
    })
}

/// How often the system has failed when k random parts have, with fresh states for each k.
fn failures_at_each_count(structure: &Structure, runs: Runs) -> Result<Vec<f64>> {
    runs.total(|stream, replications| {
        let (mut state, mut scratch) = (vec![NEVER; structure.parts], Scratch::default());
        let at_count = |count: usize| {
            interrupt::check()?;
            state.iter_mut().enumerate().for_each(|(i, part)| *part = if i < count { 0 } else { NEVER });
            let fails = |_: &usize| {
                shuffle(&mut state, stream);
                structure.failure_time(&state, &mut scratch) == 0
            };
            Ok((0..replications).filter(fails).count() as f64)
        };
        (0..=structure.parts).map(at_count).collect()
    })
}

/// The unreliability from either kind of count, when each part fails with the same chance.
fn weighted(counts: &[f64], part: Tails, by_order: bool, runs: Runs) -> Tally {
    let (size, all) = (Size::trials((counts.len() - 1 - usize::from(by_order)) as f64), runs.replications as f64);
    let ln_weight = |k: usize| {
        if by_order {
            size.tails(k as f64 - 1.0)(part.ln_cumulative_hazard()).ln_survival
        } else {
            size.ln_probability(k as f64)(part.ln_cumulative_hazard())
        }
    };
    let seen: Vec<_> = counts
        .iter()
        .enumerate()
        .filter(|(_, count)| **count > 0.0)
        .map(|(k, count)| (ln_weight(k), count / all))
        .collect();
    // Squares of the weights themselves could underflow.
    let top = seen.iter().fold(-745.0, |top: f64, term| top.max(term.0));
    let sum = |term: &dyn Fn(f64, f64) -> f64| {
        seen.iter().map(|(ln_weight, proportion)| term((ln_weight - top).exp(), *proportion)).sum::<f64>()
    };
    let mean = sum(&|weight, proportion| weight * proportion);
    let variance = if by_order {
        sum(&|weight, proportion| weight * weight * proportion) - mean * mean
    } else {
        sum(&|weight, proportion| weight * weight * proportion * (1.0 - proportion))
    };
    Tally::Mean(mean * top.exp(), (variance.max(0.0) / (all - 1.0)).sqrt() * top.exp())
}

/// Importance sampling: samples with every part's odds multiplied by a factor, and weights each failure back.
fn importance_sampled(structure: &Structure, parts: &[Tails], ln_factor: f64, runs: Runs) -> Result<Tally> {
    let chances: Vec<f64> = parts.iter().map(|part| from_logit(part.logit() + ln_factor).cdf()).collect();
    let counts = runs.total(|stream, replications| {
        let (mut uniforms, mut state, mut scratch) = (vec![0.0; parts.len()], vec![0; parts.len()], Scratch::default());
        // The weight depends only on the number of parts that are down.
        let mut counts = vec![0.0; parts.len() + 1];
        let sound = structure.failure_time(&vec![NEVER; parts.len()], &mut scratch) != 0;
        for _ in 0..replications {
            stream.fill_uniform(&mut uniforms);
            state
                .iter_mut()
                .zip(&uniforms)
                .zip(&chances)
                .for_each(|((part, u), chance)| *part = if u < chance { 0 } else { NEVER });
            let down = state.iter().filter(|&&part| part == 0).count();
            counts[down] +=
                f64::from(if down == 0 { !sound } else { structure.failure_time(&state, &mut scratch) == 0 });
        }
        Ok(counts)
    })?;
    let all = runs.replications as f64;
    let Some(fewest) = counts.iter().position(|&count| count > 0.0).filter(|_| ln_factor != 0.0) else {
        if ln_factor != 0.0 {
            bail!(Convergence, "no replication failed the system; raise replications= or odds_factor=");
        }
        return Ok(Tally::Proportion(counts.iter().sum(), all));
    };
    let ln_scale = parts.iter().map(|part| logaddexp(part.ln_survival, part.ln_cdf + ln_factor)).sum::<f64>()
        - fewest as f64 * ln_factor;
    let sum = |power: f64| {
        (0..)
            .zip(&counts[fewest..])
            .filter(|term| *term.1 > 0.0)
            .map(|(j, count)| count * (-power * f64::from(j) * ln_factor).exp())
            .sum()
    };
    Ok(match Tally::of_sums(sum(1.0), sum(2.0), all) {
        Tally::Mean(mean, error) => Tally::Mean((mean.ln() + ln_scale).exp(), (error.ln() + ln_scale).exp()),
        proportion => proportion,
    })
}

/// The factor that makes as many parts fail, on average, as the likeliest cut set has. It is never below 1.
fn ln_odds_factor(structure: &Structure, parts: &[Tails], seed: u64) -> Result<f64> {
    let size = if structure.is_coherent() { likeliest_cut(structure, parts, seed)?.unwrap_or(0) } else { 1 };
    // If every part that can fail must, stop a little short of certainty.
    let wanted = (size as f64).min(parts.iter().filter(|part| part.ln_cdf.is_finite()).count() as f64 - 0.5);
    let excess =
        |ln_factor: f64| parts.iter().map(|part| from_logit(part.logit() + ln_factor).cdf()).sum::<f64>() - wanted;
    Ok(if size == 0 { 0.0 } else { roots::rising(excess, 0.0, 1.0, (0.0, 700.0), 1e-3).clamp(0.0, 700.0) })
}

/// The size of the most probable of some minimal cut sets, found by failing parts in random orders.
fn likeliest_cut(structure: &Structure, parts: &[Tails], seed: u64) -> Result<Option<usize>> {
    if !structure.is_coherent() {
        return Ok(None);
    }
    let (mut stream, mut scratch, mut best) = (Stream::new(derived(seed, 1), 0), Scratch::default(), None);
    for attempt in 0..200 {
        // Every other order favours the weaker parts.
        let mut times: Vec<(f64, usize)> = (0..parts.len())
            .map(|i| (stream.exponential().ln() - f64::from(attempt % 2) * parts[i].ln_cdf.max(-1e6), i))
            .collect();
        times.retain(|time| parts[time.1].ln_cdf.is_finite());
        times.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (mut ranks, mut cut, mut ln_chance) = (vec![NEVER; parts.len()], 0, 0.0);
        times.iter().zip(1..).for_each(|(time, rank)| ranks[time.1] = rank);
        // The part that completes a cut belongs to it, and those after it do not.
        while best.is_none_or(|(ln_best, _)| ln_chance > ln_best) {
            interrupt::check()?;
            match structure.failure_time(&ranks, &mut scratch) {
                NEVER => return Ok(None),
                0 => best = Some((ln_chance, cut)),
                last => {
                    ranks.iter_mut().filter(|rank| **rank > last).for_each(|rank| *rank = NEVER);
                    let part = times[last as usize - 1].1;
                    (ranks[part], cut, ln_chance) = (0, cut + 1, ln_chance + parts[part].ln_cdf);
                }
            }
        }
    }
    Ok(best.map(|best| best.1))
}
