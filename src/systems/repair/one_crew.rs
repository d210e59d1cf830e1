//! Like units with exponential lives, and one crew whose repair times have any distribution: the M/G/1 queue with a
//! finite source, solved through its embedded Markov chain at the ends of repairs.

use crate::distributions::{Distribution, Link};
use crate::numeric::INF;
use crate::numeric::bracket::Span;
use crate::numeric::gamma::ln_gamma;
use crate::numeric::logs::{ln_failing, logaddexp, logsumexp, power_term};
use crate::numeric::quadrature::{Accuracy, Quadrature};

pub const MOST_UNITS: usize = 100;

/// ln of repair times, with ln of their probabilities: atoms, or the nodes of a quadrature.
pub struct RepairTimes(Vec<(f64, f64)>);

impl RepairTimes {
    /// None for a distribution that may be negative, or that quadrature cannot follow.
    pub fn new(repair: &dyn Distribution) -> Option<Self> {
        if let Some(atoms) = repair.discrete().filter(|_| repair.support().0 >= 0.0) {
            return Some(Self(atoms.atoms().iter().map(|(time, p)| (time.ln(), p.ln())).collect()));
        }
        let guess = repair.initial_guess_on(Link::Log).filter(|_| repair.support().0 >= 0.0 && !repair.has_jumps())?;
        // The density is weighted by the time too, so that the nodes cover the long repairs that cause outages.
        let span = Span::new(repair.bounds_on(Link::Log, (0.0, INF)), guess);
        let ln_weight = |y: f64| logaddexp(0.0, y - guess.centre);
        let quadrature = Quadrature::of(|y| repair.ln_pdf_on(Link::Log, y) + ln_weight(y), &span, Accuracy::FULL);
        let nodes = quadrature.nodes().map(|(y, weight)| (y, weight.ln() + quadrature.ln_integral - ln_weight(y)));
        (quadrature.error < 1e-8).then(|| Self(nodes.filter(|node| node.1 > -INF).collect()))
    }

    /// ln of the steady-state probability of each number of failed units, up to a common term.
    pub fn ln_states(&self, units: usize, ln_life: f64) -> Vec<f64> {
        let ln_mean =
            |f: &dyn Fn(f64) -> f64| logsumexp(&Vec::from_iter(self.0.iter().map(|(y, ln_p)| ln_p + f(y - ln_life))));
        // That so many of the running units fail during one repair.
        let ln_arrivals = |running: usize, failing: usize| {
            let (n, k) = (running as f64, failing as f64);
            let ln_ways = ln_gamma(n + 1.0) - ln_gamma(k + 1.0) - ln_gamma(n - k + 1.0);
            ln_ways + ln_mean(&|c| power_term(k, ln_failing(c)) - (n - k) * c.exp())
        };
        // By the number left failed when a repair ends. `upwards[i]` is the flow from fewer than i to i or more.
        let (mut embedded, mut upwards, mut all_down) = (Vec::new(), vec![-INF; units + 1], -INF);
        for left in 0..units {
            let (first, running) = (left.max(1), units - left.max(1));
            let arrivals = Vec::from_iter((0..=running).map(|failing| ln_arrivals(running, failing)));
            let ln_state = if left == 0 { 0.0 } else { upwards[left] - arrivals[0] };
            let mut at_least = -INF;
            for failing in (1..=running).rev() {
                at_least = logaddexp(at_least, arrivals[failing]);
                upwards[first + failing - 1] = logaddexp(upwards[first + failing - 1], ln_state + at_least);
            }
            all_down = logaddexp(all_down, ln_state + ln_mean(&|c| ln_time_all_down(running, c)));
            embedded.push(ln_state);
        }
        // As many failures leave a state as repairs enter it, which gives the time in each, in mean lives.
        let times = embedded.iter().enumerate().map(|(failed, ln_state)| ln_state - ((units - failed) as f64).ln());
        times.chain([all_down]).collect()
    }
}

/// ln of the mean time, within a repair of exp(c) mean lives, for which all the running units have failed too.
fn ln_time_all_down(running: usize, c: f64) -> f64 {
    let (ln_q, next) = (ln_failing(c), running as f64 + 1.0);
    if running == 0 {
        return c;
    }
    // The integral of q^running over the repair is the tail of the series for -ln(1 - q).
    if next * ln_q > -3.0 {
        return (c.exp() - (1..=running).map(|j| (j as f64 * ln_q).exp() / j as f64).sum::<f64>()).ln();
    }
    let terms = (0..).map(|j| (f64::from(j) * ln_q).exp().max(f64::from(j == 0)) / (next + f64::from(j)));
    next * ln_q + terms.take_while(|term| *term > 1e-18).sum::<f64>().ln()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::distributions::EXPONENTIAL;
    use crate::numeric::assert_close;

    #[test]
    fn exponential_repair_gives_the_birth_death_process() {
        for (units, ratio) in [(1, 0.5), (2, 0.01), (5, 0.3), (4, 20.0)] {
            let times = RepairTimes::new(&*EXPONENTIAL.distribution(&[1.0 / ratio]).unwrap()).unwrap();
            let states = times.ln_states(units, 0.0);
            for failed in 0..units {
                assert_close((states[failed + 1] - states[failed]).exp(), (units - failed) as f64 * ratio, 1e-8);
            }
        }
    }
}
