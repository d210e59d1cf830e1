//! The probability of a basic event as a formula in the mission time, as the Open-PSA format writes them.

mod functions;
mod periodic;

use std::sync::Arc;

use functions::{FUNCTIONS, Function, chosen};
pub use periodic::SAME_MOMENT;

use crate::distributions::{EXPONENTIAL, SharedDistribution, WEIBULL};
use crate::error::{Result, bail, require};
use crate::model::Uncertain;

const MOST_TESTS: f64 = 1e6;

#[derive(Clone)]
pub enum Step {
    Number(f64),
    Time,
    /// One of the uncertain values that are given with the formula.
    Input(usize),
    /// A function's name, and the earlier steps that are its arguments. A deviate has the id of its random number,
    /// which other formulas may share; with 0 it stands for its mean.
    Call(String, Vec<usize>, u64),
}

struct Program {
    steps: Vec<(Step, &'static Function)>,
    /// Whether each step depends on the time.
    timed: Vec<bool>,
}

/// The last step is the value.
#[derive(Clone)]
pub struct Expression {
    program: Arc<Program>,
    /// For each step: an input's value, or a deviate's uniform number. It is empty if nothing was drawn.
    drawn: Vec<f64>,
    /// The values of the steps that do not depend on the time.
    constants: Vec<f64>,
}

impl Expression {
    /// The fewest and the most arguments of each function.
    pub fn functions() -> impl Iterator<Item = (&'static str, usize, usize)> {
        FUNCTIONS.iter().map(|function| (function.name, function.fewest, function.most))
    }

    /// With each deviate at its mean. An input has no value until `uncertain` gives it one.
    pub fn new(steps: Vec<Step>) -> Result<Self> {
        require!(!steps.is_empty(), "a formula needs at least one step");
        let mut program = Program { steps: Vec::new(), timed: Vec::new() };
        for (i, step) in steps.into_iter().enumerate() {
            let (function, timed) = match &step {
                Step::Call(name, arguments, _) => {
                    match FUNCTIONS.iter().find(|function| function.name == name && function.takes(arguments.len())) {
                        Some(function) if arguments.iter().all(|&argument| argument < i) => {
                            (function, arguments.iter().any(|&argument| program.timed[argument]))
                        }
                        _ => bail!(
                            Data,
                            "{name:?} with these {} arguments is not a function that a formula can use",
                            arguments.len()
                        ),
                    }
                }
                other => (&FUNCTIONS[0], matches!(other, Step::Time)),
            };
            program.steps.push((step, function));
            program.timed.push(timed);
        }
        Ok(Self::with(Arc::new(program), Vec::new()))
    }

    fn with(program: Arc<Program>, drawn: Vec<f64>) -> Self {
        let mut made = Self { constants: vec![f64::NAN; program.steps.len()], program, drawn };
        made.constants = made.filled(0.0, false);
        made
    }

    /// The formula under each draw of its inputs and, if they are `random`, of its deviates.
    pub fn uncertain(&self, inputs: &[Uncertain<f64>], random: bool) -> Result<Uncertain<Self>> {
        let (mut places, mut each) = (Vec::new(), Vec::new());
        for (i, (step, function)) in self.program.steps.iter().enumerate() {
            each.push(match *step {
                Step::Input(input) if input < inputs.len() => inputs[input].clone(),
                Step::Input(_) => bail!(Data, "a formula uses an input that it does not have"),
                Step::Call(_, _, id) if random && id != 0 && function.quantile.is_some() => {
                    Uncertain::new(id, 1, |uniforms| uniforms[0])
                }
                _ => continue,
            });
            places.push(i);
        }
        let program = self.program.clone();
        Ok(Uncertain::all(each).map(move |values| {
            let mut drawn = vec![f64::NAN; if values.is_empty() { 0 } else { program.steps.len() }];
            places.iter().zip(values).for_each(|(&i, value)| drawn[i] = value);
            Self::with(program.clone(), drawn)
        }))
    }

    pub fn is_timed(&self) -> bool {
        self.program.timed[self.program.timed.len() - 1]
    }

    /// The value of each step, with those that are `timed`, or else those that are not, worked out afresh.
    fn filled(&self, t: f64, timed: bool) -> Vec<f64> {
        let (mut values, mut x) = (self.constants.clone(), Vec::new());
        for (i, (step, function)) in self.program.steps.iter().enumerate() {
            if self.program.timed[i] != timed {
                continue;
            }
            let drawn = self.drawn.get(i).copied().unwrap_or(f64::NAN);
            values[i] = match step {
                Step::Number(number) => *number,
                Step::Time => t,
                Step::Input(_) => drawn,
                Step::Call(_, arguments, _) => {
                    self.gather(function, arguments, &values, &mut x);
                    let in_range = x.iter().zip(function.arguments).all(|(x, (_, range))| range.contains(*x));
                    match function.quantile {
                        // Only a choice may pass over an argument that has no value.
                        _ if !in_range || (!function.is_choice() && x.iter().any(|x| x.is_nan())) => f64::NAN,
                        Some(quantile) if !drawn.is_nan() => quantile(&x, drawn),
                        _ => (function.value)(&x),
                    }
                }
            };
        }
        values
    }

    fn gather(&self, function: &Function, arguments: &[usize], values: &[f64], x: &mut Vec<f64>) {
        x.clear();
        x.extend(arguments.iter().map(|&i| values[i]));
        if !self.drawn.is_empty() {
            let ranged = x.iter_mut().zip(function.arguments).filter(|(x, _)| !x.is_nan());
            ranged.for_each(|(x, (_, range))| *x = range.nearest(*x));
        }
    }

    /// NaN where an argument is out of range.
    pub fn value(&self, t: f64) -> f64 {
        let last = self.constants.len() - 1;
        if self.is_timed() { self.filled(t, true)[last] } else { self.constants[last] }
    }

    /// The same, but a random draw that lies beyond 0 or 1 counts as that.
    pub fn probability(&self, t: f64) -> f64 {
        if self.drawn.is_empty() { self.value(t) } else { self.value(t).clamp(0.0, 1.0) }
    }

    /// Whether a draw had to be moved into the range of a probability or of an argument.
    pub fn is_clamped(&self, t: f64) -> bool {
        let values = self.filled(t, true);
        let outside = |(step, function): &(Step, &Function)| {
            matches!(step, Step::Call(_, arguments, _)
                if arguments.iter().zip(function.arguments).any(|(&i, (_, range))| !range.contains(values[i])))
        };
        !(0.0..=1.0).contains(&self.value(t)) || self.program.steps.iter().any(outside)
    }

    /// If there is no value at this time: the step at fault, and why.
    pub fn fault(&self, t: f64) -> Option<(usize, String)> {
        let values = self.filled(t, true);
        let mut i = Some(values.len() - 1).filter(|&last| values[last].is_nan())?;
        loop {
            let (Step::Call(name, arguments, _), function) = &self.program.steps[i] else { return None };
            let x = Vec::from_iter(arguments.iter().map(|&i| values[i]));
            let missing = if function.is_choice() { Some(chosen(&x)) } else { x.iter().position(|x| x.is_nan()) };
            if let Some(missing) = missing {
                i = arguments[missing];
                continue;
            }
            let text = match x.iter().zip(function.arguments).find(|(x, (_, range))| !range.contains(**x)) {
                Some((x, (meaning, range))) => format!("the {meaning} of <{name}> is {x}, but {}", range.rule()),
                None if function.condition.is_empty() => format!("<{name}> has no value at {:?}", &x[..x.len().min(9)]),
                None => format!("<{name}> has no value: {}", function.condition),
            };
            return Some((i, text));
        }
    }

    /// The unconditional failure intensity: how fast the probability would rise if nothing were tested or repaired.
    pub fn intensity(&self, t: f64) -> f64 {
        let (values, mut x) = (self.filled(t, true), Vec::new());
        let mut rates = vec![0.0; values.len()];
        for (i, (step, function)) in self.program.steps.iter().enumerate().filter(|(i, _)| self.program.timed[*i]) {
            let Step::Call(_, arguments, _) = step else {
                rates[i] = 1.0;
                continue;
            };
            self.gather(function, arguments, &values, &mut x);
            let own = Vec::from_iter(arguments.iter().map(|&i| rates[i]));
            let others = |j: usize| x.iter().enumerate().filter(|(k, _)| *k != j).map(|(_, x)| x).product::<f64>();
            rates[i] = match (function.name, function.failure_rate) {
                (_, Some(rate)) => rate(&x) * (1.0 - values[i]) * own[own.len() - 1],
                ("neg" | "add" | "sub" | "mean", _) => (function.value)(&own),
                ("mul", _) => (0..x.len()).filter(|&j| own[j] != 0.0).map(|j| own[j] * others(j)).sum(),
                ("exp", _) => values[i] * own[0],
                ("mod", _) => own[0],
                ("ite" | "switch", _) => own[chosen(&x)],
                ("min" | "max", _) => x.iter().position(|x| *x == values[i]).map_or(f64::NAN, |j| own[j]),
                ("not" | "and" | "or" | "eq" | "df" | "lt" | "gt" | "leq" | "geq" | "ceil" | "floor", _) => 0.0,
                _ => {
                    let scale = x.iter().zip(&own).map(|(x, rate)| (x / rate).abs()).fold(t, f64::min);
                    let step = 1e-5 * if scale > 0.0 { scale } else { t };
                    let moved = |by: f64| Vec::from_iter(x.iter().zip(&own).map(|(x, rate)| x + by * rate));
                    ((function.value)(&moved(step)) - (function.value)(&moved(-step))) / (2.0 * step)
                }
            };
        }
        rates[values.len() - 1]
    }

    /// The times up to `end` at which the value may jump or turn: tests, and comparisons with the time.
    pub fn breaks(&self, end: f64) -> Result<Vec<f64>> {
        let (early, late, mut breaks) = (self.filled(0.0, true), self.filled(end, true), Vec::new());
        for (i, (step, _)) in self.program.steps.iter().enumerate() {
            let (Step::Call(name, arguments, _), true) = (step, self.program.timed[i]) else { continue };
            let (x, clock) = (|j: usize| late[arguments[j]], arguments[arguments.len() - 1]);
            // Arguments are taken to be linear in the time. If they are not, the quadrature has to find the breaks.
            let when = |reading: f64| end * (reading - early[clock]) / (late[clock] - early[clock]);
            let (interval, first, duration) = match (name.as_str(), arguments.len()) {
                ("periodic-test", 4) => (x(1), x(2), 0.0),
                ("periodic-test", 5) => (x(2), x(3), 0.0),
                ("periodic-test", _) => (x(3), x(4), x(6)),
                ("Weibull", _) => {
                    breaks.push(when(x(2)));
                    continue;
                }
                ("lt" | "gt" | "leq" | "geq" | "min" | "max", 2) => {
                    let gap = |values: &[f64]| values[arguments[0]] - values[arguments[1]];
                    breaks.push(end * gap(&early) / (gap(&early) - gap(&late)));
                    continue;
                }
                _ => continue,
            };
            let tests = ((late[clock] - first) / interval).floor();
            if tests > MOST_TESTS {
                bail!(Limit, "an average can cover at most a million tests of one part; use a shorter time");
            }
            let starts = (0..=tests as usize).map(|k| first + k as f64 * interval);
            breaks.extend(starts.flat_map(|start| [when(start), when(start + duration)]));
        }
        breaks.retain(|t| *t > 0.0 && *t < end);
        Ok(breaks)
    }

    /// The life distribution of which this is the unreliability, where that is plain from its form.
    pub fn distribution(&self) -> Option<SharedDistribution> {
        let (Step::Call(name, arguments, _), _) = self.program.steps.last()? else { return None };
        if !matches!(name.as_str(), "exponential" | "Weibull") {
            return None;
        }
        // The power of the time in each step, if it is a multiple of one.
        let mut powers: Vec<Option<usize>> = Vec::new();
        for (step, _) in &self.program.steps {
            powers.push(match step {
                Step::Number(_) | Step::Input(_) => Some(0),
                Step::Time => Some(1),
                Step::Call(name, arguments, _) => {
                    let total = arguments.iter().try_fold(0usize, |total, &i| total.checked_add(powers[i]?));
                    total.filter(|&total| total == 0 || name == "mul")
                }
            });
        }
        let (values, (&time, fixed)) = (self.filled(1.0, true), arguments.split_last()?);
        if powers[time] != Some(1) || fixed.iter().any(|&i| powers[i] != Some(0)) || values[time] <= 0.0 {
            return None;
        }
        let (x, time_factor): (Vec<f64>, f64) = (fixed.iter().map(|&i| values[i]).collect(), values[time]);
        match name.as_str() {
            "exponential" => EXPONENTIAL.distribution(&[x[0] * time_factor]).ok(),
            _ if x[2] >= 0.0 => WEIBULL.distribution(&[x[1], x[0] / time_factor, x[2] / time_factor]).ok(),
            _ => None,
        }
    }
}
