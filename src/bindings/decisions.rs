//! Decisions.

use std::sync::Arc;

use pyo3::prelude::*;

use super::data::Plan;
use super::distributions::Distribution;
use super::estimates::Estimates;
use super::life::Life;
use super::results::{InformationValue, InspectionPlan, Policy, ReversedArc, RolledBack, Strategy};
use super::{Array, Floats, choice, owned, run, run_array};
use crate::counts;
use crate::decisions::{self, Costs, Inspection, Kind, Lot, Node, TreeNode};
use crate::error::Result;
use crate::inference::Sampling;

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Renewals>()?;
    module.add_class::<Replacement>()?;
    module.add_class::<InfluenceDiagram>()?;
    module.add_class::<Decisions>()
}

/// The policy, the planned cost, that of a failure, and the discount rate.
type Prices = (String, f64, f64, f64);

fn costs((policy, planned, failure, discount): Prices) -> Result<Costs> {
    let policies = [
        ("age", Costs::Replacement { planned, failure, discount }),
        ("block", Costs::Block { planned, failure }),
        ("overhaul", Costs::Overhaul { overhaul: planned, repair: failure }),
    ];
    choice("policy", &policy, &policies)
}

#[pyclass(frozen, module = "bathtub._core")]
struct Renewals(counts::Renewals);

#[pymethods]
impl Renewals {
    #[new]
    fn new(py: Python<'_>, life: &Life, draws: usize, seed: u64) -> PyResult<Self> {
        run(py, || counts::Renewals::new(&life.0, Sampling { draws, seed })).map(Self)
    }

    fn values<'py>(&self, py: Python<'py>, ages: Floats<'py>, density: bool) -> PyResult<Array<'py>> {
        let ages = owned(&ages);
        run_array(py, || self.0.values(&ages, density))
    }

    fn estimates(&self, py: Python<'_>, ages: Floats<'_>, density: bool) -> PyResult<Estimates> {
        let ages = owned(&ages);
        run(py, || self.0.estimates(&ages, density)).map(Estimates::new)
    }
}

#[pyclass(frozen, module = "bathtub._core")]
struct Replacement(Arc<decisions::Replacement>);

#[pymethods]
impl Replacement {
    #[new]
    fn new(py: Python<'_>, life: &Life, prices: Prices, draws: usize, seed: u64) -> PyResult<Self> {
        run(py, || decisions::Replacement::new(&life.0, costs(prices)?, Sampling { draws, seed }))
            .map(Arc::new)
            .map(Self)
    }

    #[getter]
    fn age(&self) -> f64 {
        self.0.age
    }

    fn simulation_error(&self, py: Python<'_>) -> PyResult<f64> {
        run(py, || self.0.error())
    }

    fn dead_on_arrival(&self) -> f64 {
        self.0.dead_on_arrival()
    }

    fn share_renewed(&self) -> f64 {
        self.0.share_renewed()
    }

    fn share_of_extremes(&self, py: Python<'_>) -> PyResult<f64> {
        run(py, || self.0.share_of_extremes())
    }

    fn costs<'py>(&self, py: Python<'py>, ages: Floats<'py>) -> PyResult<Array<'py>> {
        let ages = owned(&ages);
        run_array(py, || ages.iter().map(|age| self.0.cost(*age)).collect())
    }

    fn true_costs(&self, ages: Floats<'_>) -> Estimates {
        Estimates::new(Arc::new(self.0.true_costs(owned(&ages))))
    }

    fn best_age(&self) -> Estimates {
        Estimates::new(self.0.best_age())
    }

    fn information(&self, py: Python<'_>, plan: Option<&Plan>, draws: usize, seed: u64) -> PyResult<InformationValue> {
        let (value, simulation_error) = run(py, || {
            plan.map_or_else(
                || self.0.value_of_perfect_information(),
                |plan| self.0.value_of_sample_information(&plan.0, Sampling { draws, seed }),
            )
        })?;
        Ok(InformationValue { value, simulation_error })
    }
}

type Pairs = Vec<(usize, usize)>;
/// Name, kind, number of states, parents and table.
type GivenNode<'py> = (String, String, usize, Vec<usize>, Floats<'py>);

#[pyclass(frozen, module = "bathtub._core")]
struct InfluenceDiagram(decisions::InfluenceDiagram);

#[pymethods]
impl InfluenceDiagram {
    #[new]
    fn new(py: Python<'_>, nodes: Vec<GivenNode<'_>>, limit: f64) -> PyResult<Self> {
        let kinds = [
            ("chance", (Kind::Chance, 1.0)),
            ("decision", (Kind::Decision, 1.0)),
            ("gain", (Kind::Gain, 1.0)),
            ("cost", (Kind::Gain, -1.0)),
        ];
        let node = |(name, kind, states, parents, table): GivenNode<'_>| {
            let (kind, sign) = choice("kind", &kind, &kinds)?;
            Ok(Node { name, kind, states, parents, table: table.as_array().iter().map(|x| sign * x).collect() })
        };
        let nodes = nodes.into_iter().map(node).collect::<PyResult<_>>()?;
        run(py, || decisions::InfluenceDiagram::new(nodes, limit)).map(Self)
    }

    fn depths(&self) -> PyResult<Vec<usize>> {
        Ok(self.0.depths()?)
    }

    fn query<'py>(&self, py: Python<'py>, asked: Vec<usize>, evidence: Pairs) -> PyResult<Array<'py>> {
        run_array(py, || self.0.query(&asked, &evidence))
    }

    fn marginals<'py>(&self, py: Python<'py>, asked: Vec<usize>, evidence: Pairs) -> PyResult<Array<'py>> {
        run_array(py, || self.0.marginals(&asked, &evidence))
    }

    fn probability(&self, py: Python<'_>, evidence: Pairs) -> PyResult<f64> {
        run(py, || self.0.ln_probability(&evidence)).map(f64::exp)
    }

    fn value_of_information(&self, py: Python<'_>, evidence: Pairs, shown: Pairs) -> PyResult<f64> {
        run(py, || self.0.value_of_information(&evidence, &shown))
    }

    fn solve(&self, py: Python<'_>, evidence: Pairs) -> PyResult<Strategy> {
        let found = run(py, || self.0.solve(&evidence, &[]))?;
        let policies = found.policies.into_iter().map(|(node, table)| Policy {
            node,
            scope: table.scope,
            choices: table.values.iter().map(|choice| *choice as usize).collect(),
        });
        Ok(Strategy { gain: found.gain, policies: policies.collect() })
    }

    fn independent(&self, py: Python<'_>, first: Vec<usize>, second: Vec<usize>, given: Vec<usize>) -> PyResult<bool> {
        run(py, || Ok(self.0.independent(&first, &second, &given)))
    }

    fn reversed(&self, py: Python<'_>, tail: usize, head: usize, rank: Vec<usize>) -> PyResult<ReversedArc> {
        run(py, || self.0.reversed(tail, head, &rank)).map(|(parents, head_table, tail_table)| ReversedArc {
            parents,
            head_table,
            tail_table,
        })
    }
}

#[derive(FromPyObject)]
enum Fraction {
    Beta((f64, f64)),
    Known(f64),
}

#[derive(FromPyObject)]
enum GivenTreeNode {
    Leaf(f64),
    Inner((Vec<usize>, Option<Vec<f64>>)),
}

/// The functions that keep no state.
#[pyclass(frozen, module = "bathtub._core")]
struct Decisions;

#[pymethods]
impl Decisions {
    #[staticmethod]
    fn present_values(py: Python<'_>, options: Vec<Vec<f64>>, rate: &Distribution) -> PyResult<Vec<[f64; 3]>> {
        run(py, || decisions::present_values(&options, &*rate.0))
    }

    #[staticmethod]
    fn inspection(
        py: Python<'_>,
        replace: &str,
        size: f64,
        prices: (f64, f64),
        defective: Fraction,
        sample: Option<f64>,
    ) -> PyResult<InspectionPlan> {
        let lot = choice("replace", replace, &[("none", Lot::None), ("all", Lot::All), ("caught", Lot::Caught)])?;
        let inspection = Inspection::new(lot, size, prices.0, prices.1)?;
        let ((cost_of_none, cost_of_all), plan) = run(py, || match defective {
            Fraction::Known(p) => Ok((inspection.known(p)?, inspection.after_sample(p, sample.unwrap_or(0.0))?)),
            Fraction::Beta((a, b)) => inspection.uncertain(a, b, sample),
        })?;
        let (sample_size, cost, continuing) = (plan.sample, plan.cost, plan.continuing);
        let (continue_from, continue_to) = continuing.unzip();
        Ok(InspectionPlan { cost_of_none, cost_of_all, sample_size, cost, continue_from, continue_to })
    }

    #[staticmethod]
    fn normalised(row: Vec<f64>, whose: &str) -> PyResult<Vec<f64>> {
        Ok(decisions::normalised(&row, whose)?)
    }

    #[staticmethod]
    fn roll_back(nodes: Vec<GivenTreeNode>, leaves: &str) -> PyResult<Vec<RolledBack>> {
        let node = |given: GivenTreeNode| match given {
            GivenTreeNode::Leaf(value) => TreeNode::Leaf(value),
            GivenTreeNode::Inner((children, None)) => TreeNode::Choice(children),
            GivenTreeNode::Inner((children, Some(chances))) => TreeNode::Chance(children, chances),
        };
        let sign = choice("leaves", leaves, &[("gains", 1.0), ("costs", -1.0)])?;
        let found = decisions::roll_back(&Vec::from_iter(nodes.into_iter().map(node)), sign)?;
        Ok(found.into_iter().map(|(value, choice)| RolledBack { value, choice }).collect())
    }
}
