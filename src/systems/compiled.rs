//! A structure with what has been worked out from it. Nothing is until it is asked for.

use std::sync::{Arc, OnceLock};

use super::Structure;
use super::diagram::{CutUnions, Diagram, MinimalSets};
use crate::error::Result;
use crate::numeric::once;

pub struct Compiled {
    pub structure: Structure,
    pub budget: usize,
    diagram: OnceLock<Diagram>,
    sets: [OnceLock<Arc<MinimalSets>>; 2],
    unions: OnceLock<CutUnions>,
}

impl Compiled {
    pub fn new(structure: Structure, budget: usize) -> Self {
        Self { structure, budget, diagram: OnceLock::new(), sets: Default::default(), unions: OnceLock::new() }
    }

    pub fn diagram(&self) -> Result<&Diagram> {
        once(&self.diagram, || Diagram::new(&self.structure, self.budget))
    }

    pub fn sets(&self, paths: bool) -> Result<&Arc<MinimalSets>> {
        once(&self.sets[usize::from(paths)], || Ok(Arc::new(MinimalSets::new(self.diagram()?, paths)?)))
    }

    pub fn unions(&self) -> Result<&CutUnions> {
        self.structure.coherent("Fussell-Vesely importance")?;
        once(&self.unions, || CutUnions::new(self.diagram()?, self.sets(false)?))
    }
}
