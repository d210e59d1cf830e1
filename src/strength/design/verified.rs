//! A design whose own risk has been computed. The search uses an approximation, which is made again at each design that
//! it proposes, until the design that was checked cannot be bettered.

use std::sync::Arc;

use super::approximation::{Approximation, MomentIndex};
use super::search::Search;
use super::{Candidate, Goal, Input as DesignInput, Problem};
use crate::error::{Error, Result, Warning, bail};
use crate::numeric::logs::{Tails, logaddexp};
use crate::numeric::{INF, normal};
use crate::strength::limit_state::{Expansion, Function, Input, Method, Point, Risk, Settings, Space};

const MOST_ROUNDS: usize = 10;
const MOST_BISECTIONS: usize = 20;

/// Fails when any mode does. Each margin is divided by its own scale.
struct AnyMode<'a>(Vec<(&'a dyn Function, f64)>);

impl Function for AnyMode<'_> {
    fn values(&self, rows: &[Point]) -> Result<Vec<f64>> {
        let mut least = vec![INF; rows.len()];
        for (function, scale) in &self.0 {
            for (least, value) in least.iter_mut().zip(function.values(rows)?) {
                *least = if value.is_nan() || value / scale < *least { value / scale } else { *least };
            }
        }
        Ok(least)
    }

    fn undefined(&self, row: &[f64]) -> Error {
        let first = self.0.iter().find_map(|(function, _)| function.defined_values(&[row.to_vec()]).err());
        first.unwrap_or_else(|| self.0[0].0.undefined(row))
    }
}

/// One design, checked.
struct Check {
    design: Candidate,
    modes: Vec<Approximation>,
    /// ln of the item's cumulative hazard over the sum of its modes'. Modes that share inputs tend to fail together.
    ln_overlap: f64,
    /// The standard error of the reliability index.
    index_error: f64,
    warning: Option<Warning>,
}

struct Checker<'a> {
    problem: &'a Problem<'a>,
    search: &'a Search,
    /// A dimension only holds its place.
    given: Vec<Input>,
}

impl Checker<'_> {
    fn space(&self, fractions: &[f64]) -> Result<Space> {
        let (means, sds) = self.problem.means_and_sds(fractions);
        let input = |i: usize| match (&self.problem.design.inputs[i].1, means[i], sds[i]) {
            (DesignInput::Given(_), ..) => self.given[i].clone(),
            (DesignInput::Chosen(dimension), mean, sd) if dimension.sd + dimension.variation > 0.0 => {
                Input::Random(Arc::new(move |z| mean + sd * z))
            }
            (_, mean, _) => Input::Fixed(mean),
        };
        Space::new((0..self.given.len()).map(input).collect(), None)
    }

    /// The design, from the reliability index of each of its modes.
    fn candidate(&self, fractions: &[f64], indices: &[f64], ln_overlap: f64) -> Result<Candidate> {
        let (design, mut ln_hazard) = (self.problem.design, -INF);
        for (&index, (function, measured)) in indices.iter().zip(design.limit_states) {
            let own = if design.width > 0.0 && index.is_finite() {
                // The ranges are those of the normal margin that has this index.
                let (means, sds) = self.problem.means_and_sds(fractions);
                let expansion = Expansion::new(*function, &means, &sds, None)?;
                let sd = if expansion.nominal * index > 0.0 { expansion.nominal / index } else { expansion.sd()? };
                design.ln_hazard(index * sd, sd, *measured)?
            } else {
                normal::tails(-index).ln_cumulative_hazard()
            };
            ln_hazard = logaddexp(ln_hazard, own);
        }
        self.problem.candidate(fractions, ln_hazard + ln_overlap)
    }

    fn approximately(&self, fractions: &[f64], modes: &[Approximation], ln_overlap: f64) -> Result<Candidate> {
        let (space, states) = (self.space(fractions)?, self.problem.design.limit_states);
        let indices = modes.iter().zip(states).map(|(mode, state)| mode.index(&space, state.0));
        self.candidate(fractions, &indices.collect::<Result<Vec<_>>>()?, ln_overlap)
    }

    fn check(&self, fractions: &[f64], settings: Settings) -> Result<Check> {
        let (space, states) = (self.space(fractions)?, self.problem.design.limit_states);
        let together = states.len() > 1 && settings.method == Method::ImportanceSampling;
        let each = if together { fewer(settings) } else { settings };
        let mut risks = states.iter().map(|state| Risk::new(&space, state.0, each)).collect::<Result<Vec<_>>>()?;
        let safe = if let Goal::Reliability(_) = self.search.goal { self.search.target.max(0.0) + 2.0 } else { 9.0 };
        let modes = risks.iter().zip(states).map(|(risk, state)| Approximation::new(&space, state.0, risk, safe));
        let modes = modes.collect::<Result<Vec<_>>>()?;
        let mut indices = Vec::from_iter(risks.iter().map(|risk| -normal::quantile(risk.tails)));
        let mut ln_overlap = 0.0;
        if together {
            let scaled = states.iter().zip(&modes).map(|(state, mode)| (state.0, mode.slope().unwrap_or(1.0)));
            let sum = risks.iter().map(|risk| risk.tails.ln_cumulative_hazard()).fold(-INF, logaddexp);
            risks = vec![Risk::new(&space, &AnyMode(scaled.collect()), settings)?];
            match risks[0].tails.ln_cumulative_hazard() - sum {
                overlap if overlap.is_finite() => ln_overlap = overlap,
                _ if sum == -INF => indices[0] = -normal::quantile(risks[0].tails),
                _ => {}
            }
        }
        let design = self.candidate(fractions, &indices, ln_overlap)?;
        let relative = risks[0].relative_error();
        Ok(Check {
            index_error: relative / normal::ln_hazard(design.index().abs().min(40.0)).exp(),
            design: Candidate { error: relative * design.tails.cdf().min(design.tails.survival()), ..design },
            modes,
            ln_overlap,
            warning: risks[0].warning(),
        })
    }

    /// Whether it meets the goal by two standard errors.
    fn meets(&self, check: &Check) -> bool {
        let allowance = if let Goal::Reliability(_) = self.search.goal { 2.0 * check.index_error } else { 0.0 };
        self.search.violation(&check.design) + allowance <= 0.0
    }

    /// The last design that meets the goal, on the line from one that does to one that does not.
    fn bisected(&self, mut meets: Check, mut misses: Vec<f64>, settings: Settings) -> Result<Check> {
        for _ in 0..MOST_BISECTIONS {
            if -self.search.violation(&meets.design) < 0.005 + 5.0 * meets.index_error {
                break;
            }
            let middle = halfway(&meets.design.fractions, &misses);
            match self.check(&middle, settings)? {
                check if self.meets(&check) => meets = check,
                _ => misses = middle,
            }
        }
        Ok(meets)
    }
}

fn fewer(settings: Settings) -> Settings {
    Settings { max_calls: (settings.max_calls / 4).max(settings.max_calls.min(20_000)), ..settings }
}

fn halfway(a: &[f64], b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| 0.5 * (a + b)).collect()
}

pub fn best(problem: &Problem, search: &Search, settings: Settings) -> Result<(Candidate, Vec<Warning>)> {
    let given = |(name, input): &(String, DesignInput)| match input {
        DesignInput::Given(given) => Input::new(name, given),
        DesignInput::Chosen(_) => Ok(Input::Fixed(0.0)),
    };
    let given = Input::predictive(&problem.design.inputs.iter().map(given).collect::<Result<Vec<_>>>()?)?;
    let checker = Checker { problem, search, given };
    let index = MomentIndex::new(checker.space(&[])?.size);
    let rough = |fractions: &[f64]| {
        let space = checker.space(fractions)?;
        let each = problem.design.limit_states.iter().map(|state| Ok(normal::tails(-index.at(&space, state.0)?)));
        let ln_hazards =
            each.map(|tails: Result<Tails>| Ok(tails?.ln_cumulative_hazard())).collect::<Result<Vec<_>>>()?;
        problem.candidate(fractions, ln_hazards.into_iter().fold(-INF, logaddexp))
    };
    let by_reliability = matches!(search.goal, Goal::Reliability(_));
    let (mut fractions, mut checks) = (search.global(&rough)?.fractions, Vec::new());
    for round in 0..MOST_ROUNDS {
        let check = checker.check(&fractions, if round == 0 { fewer(settings) } else { settings })?;
        // Later rounds ask less, so that sampling error cannot keep the search going.
        let leeway = 1e-6 * 4f64.powi(round as i32).min(4096.0);
        let spare =
            if by_reliability { 3.0 * check.index_error + if round > 2 { 0.3 * leeway } else { 0.0 } } else { 0.0 };
        let approximate = |fractions: &[f64]| checker.approximately(fractions, &check.modes, check.ln_overlap);
        let aim = Search { target: search.target + spare, ..search.clone() };
        let (next, here) = (aim.local(&approximate, &fractions)?, approximate(&fractions)?);
        let same_index = (next.index() - here.index()).abs() < leeway + 3.0 * check.index_error;
        let scale = here.cost.abs().clamp(0.01 * search.unit, search.unit);
        let same_cost = !by_reliability || here.cost - next.cost < (leeway + 2.0 * check.index_error) * scale;
        let never_fails = !by_reliability && check.design.tails.ln_cdf == -INF;
        if round > 0 && ((same_index && same_cost) || never_fails) {
            if checker.meets(&check) {
                return Ok((check.design, Vec::from_iter(check.warning)));
            }
            if aim.violation(&next) > 1e-7 && !checks.iter().any(|earlier| checker.meets(earlier)) {
                return Err(check.design.misses_the_goal());
            }
        }
        fractions = if round < 5 { next.fractions } else { halfway(&fractions, &next.fractions) };
        checks.push(check);
    }
    // The risk may change in steps, or vanish, as discrete or bounded inputs make it.
    let (mut meeting, missing): (Vec<_>, Vec<_>) = checks.into_iter().partition(|check| checker.meets(check));
    meeting.sort_by(|a, b| b.design.cost.total_cmp(&a.design.cost));
    if let Some(cheapest) = meeting.pop().filter(|_| by_reliability)
        && let Some(nearest) = missing.iter().rfind(|check| check.design.cost < cheapest.design.cost)
    {
        let check = checker.bisected(cheapest, nearest.design.fractions.clone(), settings)?;
        let text = "this design meets the goal, but the risk is not smooth in the dimensions, so a cheaper one may too";
        let doubt = (fractions.len() > 1).then(|| Warning::Approximation(text.into()));
        return Ok((check.design, check.warning.into_iter().chain(doubt).collect()));
    }
    bail!(Convergence, "the search for a design did not settle; narrow the dimensions' limits, or raise max_calls=")
}
