//! The XML and the formulas of Open-PSA files.

use std::collections::HashMap;
use std::sync::Arc;

use pyo3::prelude::*;

use super::models::PartModel;
use super::uncertain::Unknown;
use crate::bindings::life::Variable;
use crate::bindings::results::Function;
use crate::bindings::run;
use crate::distributions::Link;
use crate::error::Result;
use crate::inference;
use crate::model::{Sampling, Uncertain};
use crate::systems::expression::Step;
use crate::systems::{self, Expression, propagation, xml};

/// (tag, attributes, line, parent).
type Element = (String, HashMap<String, String>, usize, Option<usize>);

#[pyfunction]
pub fn xml_elements(py: Python<'_>, text: &str, with_text: &str) -> PyResult<Vec<Element>> {
    let row = |one: xml::Element| (one.tag, one.attributes.into_iter().collect(), one.line, one.parent);
    run(py, || Ok(xml::elements(text, with_text)?.into_iter().map(row).collect()))
}

/// With its deviates at their means, and as it is drawn.
#[pyclass(frozen, module = "bathtub._core")]
pub struct Formula(Expression, Uncertain<Expression>);

#[pymethods]
impl Formula {
    /// A step is (name, arguments, number). The number of an input is its place, and that of a deviate its id.
    #[new]
    fn new(steps: Vec<(String, Vec<usize>, f64)>, inputs: Vec<PyRef<'_, Variable>>, random: bool) -> PyResult<Self> {
        let step = |(name, arguments, number): (String, _, f64)| match name.as_str() {
            "number" => Step::Number(number),
            "time" => Step::Time,
            "input" => Step::Input(number as usize),
            _ => Step::Call(name, arguments, number as u64),
        };
        let expression = Expression::new(steps.into_iter().map(step).collect())?;
        let drawn = expression.uncertain(&Vec::from_iter(inputs.iter().map(|input| input.0.values())), random)?;
        Ok(Self(expression, drawn))
    }

    #[staticmethod]
    fn functions() -> Vec<Function> {
        Expression::functions()
            .map(|(name, fewest_arguments, most_arguments)| Function { name, fewest_arguments, most_arguments })
            .collect()
    }

    #[getter]
    fn timed(&self) -> bool {
        self.0.is_timed()
    }

    fn value(&self, t: f64) -> f64 {
        self.0.value(t)
    }

    fn fault(&self, t: f64) -> Option<(usize, String)> {
        self.0.fault(t)
    }

    /// The share of the draws that leave the range of a probability or of an argument.
    fn clamped_share(&self, py: Python<'_>, t: f64) -> PyResult<f64> {
        const DRAWS: usize = 256;
        run(py, || -> Result<f64> {
            let draw = self.1.sample(Sampling { draws: DRAWS, seed: 0 });
            Ok((0..DRAWS).filter(|&i| draw(i).is_clamped(t)).count() as f64 / DRAWS as f64)
        })
    }

    fn part_model(&self) -> PartModel {
        PartModel(systems::PartModel::of_formula(Arc::new(self.0.clone())))
    }

    fn unknown(&self) -> Unknown {
        let part_model = self.1.map(|expression| systems::PartModel::of_formula(Arc::new(expression)));
        Unknown(propagation::Unknown::Formula(part_model, self.0.is_timed()), 0)
    }

    /// Its value at a time: a probability, or else a number that is not negative.
    fn variable(&self, t: f64, probability: bool) -> Variable {
        let value =
            move |own: Expression| if probability { own.probability(t) } else { own.value(t).clamp(0.0, 1e300) };
        Variable(inference::Variable { unconstrained: self.1.map(value), link: Link::Identity })
    }
}
