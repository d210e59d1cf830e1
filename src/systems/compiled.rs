//! A structure with its BDD and minimal sets, each computed on first use.

use std::sync::{Arc, OnceLock};

use super::Structure;
use super::bdd::{Bdd, CutUnions, MinimalSets};
use crate::error::Result;
use crate::numeric::once;

pub struct Compiled {
    pub structure: Structure,
    pub budget: usize,
    bdd: OnceLock<Bdd>,
    sets: [OnceLock<Arc<MinimalSets>>; 2],
    unions: OnceLock<CutUnions>,
}

impl Compiled {
    pub fn new(structure: Structure, budget: usize) -> Self {
        Self { structure, budget, bdd: OnceLock::new(), sets: Default::default(), unions: OnceLock::new() }
    }

    pub fn bdd(&self) -> Result<&Bdd> {
        once(&self.bdd, || Bdd::new(&self.structure, self.budget))
    }

    pub fn sets(&self, paths: bool) -> Result<&Arc<MinimalSets>> {
        once(&self.sets[usize::from(paths)], || Ok(Arc::new(MinimalSets::new(self.bdd()?, paths)?)))
    }

    pub fn unions(&self) -> Result<&CutUnions> {
        self.structure.coherent("Fussell-Vesely importance")?;
        once(&self.unions, || CutUnions::new(self.bdd()?, self.sets(false)?))
    }
}
