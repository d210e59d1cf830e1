//! Systems: structures, models of them, and redundancy.

mod models;
mod redundancy;
mod structures;

use pyo3::prelude::*;

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<structures::Structure>()?;
    module.add_class::<structures::MinimalSets>()?;
    module.add_class::<models::Source>()?;
    module.add_class::<models::Assembly>()?;
    module.add_class::<models::System>()?;
    module.add_class::<models::Upkeep>()?;
    module.add_class::<redundancy::Redundancy>()
}
