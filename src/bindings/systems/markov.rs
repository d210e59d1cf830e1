//! Markov models that the user gives.

use std::sync::Arc;

use pyo3::prelude::*;

use super::repair::indices;
use crate::bindings::life::{Life, Variable};
use crate::bindings::{Array, Floats, owned, run, run_array};
use crate::distributions::FamilyDistribution;
use crate::error::{Result, bail, require};
use crate::inference;
use crate::model::Uncertain;
use crate::systems::markov::{Chain, MOST_STATES, PhaseType, Transition};

/// Whether each state is down, and the two ends of each transition.
type Graph = (Vec<bool>, Vec<(u32, u32)>);

/// The states that are down, the ends of each transition, and their rates.
#[pyclass(frozen, module = "bathtub._core")]
pub struct MarkovChain(Arc<Graph>, Uncertain<Vec<f64>>);

impl MarkovChain {
    fn chains<T>(&self, f: impl Fn(Chain) -> T + Send + Sync + 'static) -> Uncertain<T> {
        let layout = self.0.clone();
        self.1.map(move |rates| {
            let transitions = layout.1.iter().zip(rates).map(|(&(from, to), rate)| Transition { from, to, rate });
            f(Chain::new(layout.0.clone(), transitions.collect()))
        })
    }

    fn typical(&self) -> Arc<Chain> {
        self.chains(Arc::new).draw(&vec![0.5; self.1.dimensions()])
    }
}

fn check_times(times: &[f64]) -> Result<()> {
    require!(times.iter().all(|t| *t >= 0.0), "t must be a time from 0 on");
    Ok(())
}

#[pymethods]
impl MarkovChain {
    #[new]
    fn new(py: Python<'_>, down: Vec<bool>, ends: Vec<(u32, u32)>, rates: Vec<PyRef<'_, Variable>>) -> PyResult<Self> {
        let rates = Vec::from_iter(rates.iter().map(|rate| rate.0.values()));
        run(py, || {
            if down.len() > MOST_STATES {
                bail!(Limit, "a Markov model can have at most {MOST_STATES} states");
            }
            let draws =
                1 << ((1 << 22) / (down.len().min(128).pow(3) + 50 * ends.len()).max(1)).clamp(256, 8192).ilog2();
            Ok(Self(Arc::new((down, ends)), Uncertain::all(rates).with_usual_draws(draws)))
        })
    }

    /// For rates that are known.
    fn index<'py>(&self, py: Python<'py>, name: &str, t: Floats<'py>) -> PyResult<Array<'py>> {
        let (asked, like) = check_times(&owned(&t)).and_then(|()| indices(name, &t))?;
        run_array(py, || {
            let chain = self.typical();
            asked.into_iter().map(|index| Ok(like.link().value(chain.evaluate(index)?))).collect()
        })
    }

    fn variables(&self, py: Python<'_>, name: &str, t: Floats<'_>) -> PyResult<Vec<Variable>> {
        let (asked, like) = check_times(&owned(&t)).and_then(|()| indices(name, &t))?;
        run(py, || {
            let chain = self.typical();
            let variable = |index| {
                chain.evaluate(index)?;
                let unconstrained = self.chains(move |chain| chain.evaluate(index).unwrap_or(f64::NAN));
                Ok(Variable(inference::Variable { unconstrained, link: like.link() }))
            };
            asked.into_iter().map(variable).collect()
        })
    }

    /// The probability of each state at each time, one time after another, for rates that are known.
    fn states<'py>(&self, py: Python<'py>, t: Floats<'py>) -> PyResult<Array<'py>> {
        let times = owned(&t);
        run_array(py, || {
            let chain = check_times(&times).map(|()| self.typical())?;
            Ok(times.iter().map(|&t| chain.at(t, false)).collect::<Result<Vec<_>>>()?.concat())
        })
    }

    fn life(&self, py: Python<'_>) -> PyResult<Life> {
        run(py, || Ok(Life(self.chains(|chain| FamilyDistribution::other(PhaseType(chain))).into())))
    }
}
