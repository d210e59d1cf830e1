//! The long run of a chain: where it ends up, and how long it takes to go down.

use super::Transition;
use crate::error::{Result, bail};
use crate::numeric::{INF, interrupt};

/// The most states that are solved by elimination, whose cost grows as their cube.
pub const MOST_ELIMINATED: usize = 2100;
/// Beyond this many states, iteration is tried first.
const FEW: usize = 300;
const MOST_UPDATES: usize = 2_000_000_000;

/// For each state, the states that lead to it, with their rates.
type Inflows = Vec<Vec<(usize, f64)>>;

/// The states that `links` lead to from `first`, nearest first.
fn reached(links: &[Vec<usize>], first: usize) -> (Vec<usize>, Vec<bool>) {
    let (mut found, mut seen, mut next) = (vec![first], vec![false; links.len()], 0);
    seen[first] = true;
    while let Some(&state) = found.get(next) {
        found.extend(links[state].iter().filter(|&&other| !std::mem::replace(&mut seen[other], true)));
        next += 1;
    }
    (found, seen)
}

/// The states that can be reached from state 0, and the closed classes among them.
fn classes(size: usize, moves: &[Transition]) -> Result<(Vec<usize>, Vec<Vec<usize>>)> {
    let (mut onward, mut backward) = (vec![Vec::new(); size], vec![Vec::new(); size]);
    for step in moves {
        onward[step.from as usize].push(step.to as usize);
        backward[step.to as usize].push(step.from as usize);
    }
    let (reachable, mut closed) = (reached(&onward, 0).0, Vec::new());
    // A state that leads to a class already found is in no other.
    let mut placed = vec![false; size];
    for &first in reachable.iter().rev() {
        let mut state = first;
        while !placed[first] {
            interrupt::check()?;
            let (mut ahead, (behind, returns)) = (reached(&onward, state).0, reached(&backward, state));
            match ahead.iter().rev().find(|&&other| !returns[other]) {
                Some(&further) => state = further,
                None => {
                    if !placed[state] {
                        ahead.sort_unstable();
                        closed.push(ahead);
                    }
                    behind.into_iter().for_each(|other| placed[other] = true);
                }
            }
        }
    }
    Ok((reachable, closed))
}

/// The inflows among `count` new states, each of which stands for the old ones that `place` sends to it.
fn renumbered(count: usize, moves: &[Transition], place: &[Option<usize>]) -> Inflows {
    let mut inflows = vec![Vec::new(); count];
    for step in moves {
        match (place[step.from as usize], place[step.to as usize]) {
            (Some(from), Some(to)) if from != to => inflows[to].push((from, step.rate)),
            _ => {}
        }
    }
    inflows
}

/// The stationary distribution of the chain that starts again on reaching any of the `ends`, none of which holds state
/// 0: the probability of being on the way, and the rate of reaching each end.
fn restarted(size: usize, moves: &[Transition], reachable: &[usize], ends: &[Vec<usize>]) -> Result<(f64, Vec<f64>)> {
    let (mut place, mut ended) = (vec![None; size], vec![false; size]);
    ends.iter().flatten().for_each(|&state| ended[state] = true);
    let mut count = 0;
    for &state in reachable.iter().filter(|&&state| !ended[state]) {
        (place[state], count) = (Some(count), count + 1);
    }
    ends.iter().zip(count..).for_each(|(end, id)| end.iter().for_each(|&state| place[state] = Some(id)));
    let (mut inflows, rate) = (renumbered(count + ends.len(), moves, &place), moves[0].rate);
    inflows[0].extend((0..ends.len()).map(|end| (count + end, rate)));
    let found = stationary(&inflows)?;
    Ok((found[..count].iter().sum(), found[count..].iter().map(|p| p * rate).collect()))
}

/// The probability of each state in the long run, from state 0.
pub fn limiting(size: usize, moves: &[Transition]) -> Result<Vec<f64>> {
    let ((reachable, closed), mut limiting) = (classes(size, moves)?, vec![0.0; size]);
    let weights = if closed.len() == 1 { vec![1.0] } else { restarted(size, moves, &reachable, &closed)?.1 };
    for (class, weight) in closed.iter().zip(&weights) {
        let mut place = vec![None; size];
        class.iter().zip(0..).for_each(|(&state, id)| place[state] = Some(id));
        let (within, share) =
            (stationary(&renumbered(class.len(), moves, &place))?, weight / weights.iter().sum::<f64>());
        class.iter().zip(within).for_each(|(&state, p)| limiting[state] = share * p);
    }
    Ok(limiting)
}

/// The mean time from state 0 to a state that is down. No move may leave those.
pub fn mean_first_passage(down: &[bool], moves: &[Transition]) -> Result<f64> {
    let (reachable, closed) = classes(down.len(), moves)?;
    if down[0] || closed.iter().any(|class| !down[class[0]]) {
        return Ok(if down[0] { 0.0 } else { INF });
    }
    let (on_the_way, rates) = restarted(down.len(), moves, &reachable, &[closed.concat()])?;
    Ok(on_the_way / rates[0])
}

/// Of an irreducible chain.
fn stationary(inflows: &Inflows) -> Result<Vec<f64>> {
    let size = inflows.len();
    let updates = if size > MOST_ELIMINATED { MOST_UPDATES } else { size.pow(3) / 50 };
    match if size > FEW { gauss_seidel(inflows, updates)? } else { None } {
        Some(found) => Ok(found),
        None if size <= MOST_ELIMINATED => gth_elimination(inflows),
        None => bail!(Convergence, "this Markov chain of {size} states did not settle; use simulate()"),
    }
}

fn gauss_seidel(inflows: &Inflows, updates: usize) -> Result<Option<Vec<f64>>> {
    let (size, mut outflow) = (inflows.len(), vec![0.0; inflows.len()]);
    inflows.iter().flatten().for_each(|&(from, rate)| outflow[from] += rate);
    let mut found = Vec::from_iter((0..size).map(|state| f64::from(state == 0)));
    for _ in 0..updates / (2 * inflows.iter().map(Vec::len).sum::<usize>()) {
        interrupt::check()?;
        let before = found.clone();
        for state in (1..size).chain((0..size).rev()) {
            found[state] = inflows[state].iter().map(|&(from, rate)| found[from] * rate).sum::<f64>() / outflow[state];
        }
        let total: f64 = found.iter().sum();
        found.iter_mut().for_each(|p| *p /= total);
        let tolerance = 1e-13 + 2e-15 * (size as f64).sqrt();
        if found.iter().zip(before).all(|(&new, old)| new < 1e-280 || (old / new - 1.0).abs() < tolerance) {
            return Ok(Some(found));
        }
    }
    Ok(None)
}

/// The stationary distribution, by Grassmann-Taksar-Heyman (GTH) elimination. Nothing is subtracted, so rates of any
/// sizes keep their digits.
pub fn gth_elimination(inflows: &[Vec<(usize, f64)>]) -> Result<Vec<f64>> {
    let mut rates = vec![vec![0.0; inflows.len()]; inflows.len()];
    inflows
        .iter()
        .enumerate()
        .for_each(|(to, inflows)| inflows.iter().for_each(|&(from, rate)| rates[from][to] += rate));
    for last in (1..rates.len()).rev() {
        interrupt::check()?;
        let (others, own) = rates.split_at_mut(last);
        let leaving: f64 = own[0][..last].iter().sum();
        for row in others.iter_mut().filter(|row| row[last] > 0.0) {
            row[last] /= leaving;
            let through = row[last];
            row.iter_mut().zip(&own[0][..last]).for_each(|(rate, onward)| *rate += through * onward);
        }
    }
    let mut stationary = vec![1.0];
    for state in 1..rates.len() {
        stationary.push(stationary.iter().zip(&rates).map(|(p, row)| p * row[state]).sum());
    }
    let total: f64 = stationary.iter().sum();
    if !total.is_finite() {
        bail!(NoEstimate, "the repairs are so much longer than the lives that the system is never up");
    }
    Ok(stationary.into_iter().map(|p| p / total).collect())
}
