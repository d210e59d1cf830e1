//! Systems: structures, models of them, and redundancy.

mod formulas;
mod markov;
mod models;
mod redundancy;
mod repair;
mod structures;
mod tested;
mod uncertain;

use pyo3::prelude::*;

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<structures::Structure>()?;
    module.add_class::<structures::MinimalSets>()?;
    module.add_function(wrap_pyfunction!(formulas::xml_elements, module)?)?;
    module.add_class::<formulas::Formula>()?;
    module.add_class::<markov::MarkovChain>()?;
    module.add_class::<models::PartModel>()?;
    module.add_class::<models::Assembly>()?;
    module.add_class::<models::System>()?;
    module.add_class::<repair::RepairModel>()?;
    module.add_class::<uncertain::Unknown>()?;
    module.add_class::<uncertain::UncertainSystem>()?;
    module.add_class::<redundancy::Design>()?;
    module.add_class::<uncertain::MonteCarlo>()?;
    module.add_class::<tested::Tested>()?;
    module.add_class::<redundancy::Redundancy>()
}
