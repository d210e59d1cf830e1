//! Structures, and what follows from them alone.

use std::sync::Arc;

use num_bigint::{BigInt, BigUint};
use pyo3::prelude::*;

use crate::bindings::estimates::Estimates;
use crate::bindings::results::{Expansion, MinimalSet};
use crate::bindings::{Array, run, run_array};
use crate::error::{Result, bail, require};
use crate::systems::bdd::{self, Polynomial};
use crate::systems::simulation::{self, Runs};
use crate::systems::{self, Compiled, Gate, Link, Network};

/// (kind, inputs, numbers). A network's numbers are the two ends of each link, then its terminals.
type Row = (String, Vec<usize>, Vec<usize>);

fn gate((kind, inputs, numbers): Row) -> Result<Gate> {
    Ok(match (kind.as_str(), &inputs[..], &numbers[..]) {
        ("at_least", _, &[k]) => Gate::AtLeast(k, inputs),
        ("priority_and", [_, _, ..], []) => Gate::Priority(inputs),
        ("not", &[input], []) => Gate::Not(input),
        ("xor", &[a, b], []) => Gate::Xor(a, b),
        ("house", [], &[occurs]) => Gate::Constant(occurs > 0),
        ("network" | "directed", ..) if numbers.len() > 2 * inputs.len() => {
            let (ends, terminals) = numbers.split_at(2 * inputs.len());
            let links = ends.chunks(2).zip(inputs).map(|(ends, input)| Link { from: ends[0], to: ends[1], input });
            Gate::Network(Network::new(links.collect(), terminals.to_vec(), kind == "directed")?)
        }
        _ => bail!(Data, "a gate of the kind {kind:?} cannot have these inputs"),
    })
}

#[pyclass(frozen, module = "bathtub._core")]
pub struct Structure(pub Arc<Compiled>);

#[pymethods]
impl Structure {
    #[new]
    fn new(parts: usize, gates: Vec<Row>, budget: usize) -> PyResult<Self> {
        let gates = gates.into_iter().map(gate).collect::<Result<_>>()?;
        Ok(Self(Arc::new(Compiled::new(systems::Structure::new(parts, gates)?, budget))))
    }

    fn with_common_causes(&self, py: Python<'_>, groups: Vec<Vec<usize>>) -> PyResult<Self> {
        let Compiled { structure, budget, .. } = self.0.as_ref();
        run(py, || {
            require!(groups.iter().flatten().all(|&part| part < structure.parts), "a common cause names no part");
            Ok(Self(Arc::new(Compiled::new(structure.with_common_causes(&groups), *budget))))
        })
    }

    fn coherent(&self) -> bool {
        self.0.structure.is_coherent()
    }

    fn ordered(&self) -> bool {
        self.0.structure.is_ordered()
    }

    fn relevant(&self, py: Python<'_>) -> PyResult<Vec<bool>> {
        run(py, || Ok(self.0.bdd()?.relevant()))
    }

    fn sets(&self, py: Python<'_>, paths: bool) -> PyResult<MinimalSets> {
        run(py, || Ok(MinimalSets(self.0.sets(paths)?.clone())))
    }

    fn expansion(&self, py: Python<'_>, paths: bool) -> PyResult<Expansion> {
        run(py, || self.0.structure.expansion(paths)).map(|(sets, order)| Expansion { sets, order })
    }

    fn polynomial(&self, py: Python<'_>) -> PyResult<Vec<BigInt>> {
        run(py, || Ok(Polynomial::new(self.0.bdd()?)?.0))
    }

    fn crossover(&self, py: Python<'_>) -> PyResult<Option<f64>> {
        run(py, || self.0.structure.coherent("a crossover").and_then(|_| Ok(self.0.bdd()?.crossover())))
    }

    fn spectrum<'py>(&self, py: Python<'py>) -> PyResult<Array<'py>> {
        run_array(py, || Polynomial::new(self.0.bdd()?)?.spectrum())
    }

    fn simulated_spectrum(&self, py: Python<'_>, replications: usize, seed: u64) -> PyResult<Estimates> {
        let found = run(py, || simulation::spectrum(&self.0.structure, Runs { replications, seed }))?;
        Ok(Estimates::new(found.shared(false)))
    }
}

#[pyclass(frozen, module = "bathtub._core")]
pub struct MinimalSets(Arc<bdd::MinimalSets>);

#[pymethods]
impl MinimalSets {
    fn count(&self, py: Python<'_>) -> PyResult<BigUint> {
        run(py, || self.0.count())
    }

    fn count_by_order(&self, py: Python<'_>) -> PyResult<Vec<BigInt>> {
        run(py, || self.0.count_by_order())
    }

    fn total(&self, py: Python<'_>, ln_chances: Vec<f64>) -> PyResult<f64> {
        run(py, || Ok(self.0.total(&ln_chances.iter().map(|x| x.exp()).collect::<Vec<_>>())))
    }

    fn independent_union(&self, py: Python<'_>, ln_chances: Vec<f64>) -> PyResult<f64> {
        run(py, || self.0.independent_union(&ln_chances))
    }

    fn best(&self, py: Python<'_>, ln_chances: Vec<f64>, count: usize) -> PyResult<Vec<MinimalSet>> {
        run(py, || {
            Ok(self
                .0
                .best(&ln_chances, count)?
                .into_iter()
                .map(|(parts, ln_chance)| MinimalSet { parts, probability: ln_chance.exp() })
                .collect())
        })
    }
}
