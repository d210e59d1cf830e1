//! A population in parts: a defective fraction, units dead on arrival, returns with no survivors, failure modes that are
//! masked, the bathtub curve, and three subpopulations. They share one likelihood.

mod component;
pub mod dual;
mod fit;
mod model;
mod posterior;
mod starts;

use std::sync::Arc;

pub use fit::PopulationFit;
use model::PopulationModel;
pub use posterior::{PopulationKey, PopulationPosterior};

use crate::distributions::{Family, Link};
use crate::error::Result;
use crate::inference::{Quantity, Target};
use crate::numeric::logs::Tails;

/// A component's name, its family, and its fixed parameters.
pub type GivenComponent = (String, &'static Family, Vec<(String, Option<f64>)>);

#[derive(Clone, Default)]
pub struct Structure {
    pub components: Vec<GivenComponent>,
    /// Whether a unit belongs to one component. Otherwise they compete.
    pub mixture: bool,
    /// The component that only a fraction of units can fail by.
    pub defective: Option<usize>,
    pub dead_on_arrival: bool,
    /// For each row, a bit for each component that may have caused its failure. Empty where nothing is known.
    pub causes: Vec<u32>,
    /// For each row, the age by which it had to fail to be seen. Empty where there is none.
    pub truncation: Vec<f64>,
}

/// A parameter that a user can ask for by name.
#[derive(Clone, Copy, PartialEq)]
enum Named {
    Fraction(usize),
    DeadFraction(usize),
    Weight(usize),
    /// A component, and a place among its free parameters.
    Own(usize, usize),
}

impl PopulationModel {
    fn named(&self) -> Vec<(String, Named)> {
        let (count, mut found) = (self.components.len(), Vec::new());
        found.extend(self.defective.map(|(_, index)| ("fraction".to_string(), Named::Fraction(index))));
        found.extend(self.dead_on_arrival.map(|index| ("dead fraction".to_string(), Named::DeadFraction(index))));
        let weighted = (0..count).filter(|_| self.weights.is_some());
        found.extend(weighted.map(|k| (format!("weight {}", k + 1), Named::Weight(k))));
        for (k, component) in self.components.iter().enumerate() {
            for (place, &index) in component.free.iter().enumerate() {
                let name = match component.family.parameters[index].name {
                    own if self.weights.is_some() => format!("{own} {}", k + 1),
                    own if count > 1 => format!("{}: {own}", component.name),
                    own => own.into(),
                };
                found.push((name, Named::Own(k, place)));
            }
        }
        found
    }

    /// A `Quantity::Parameter` is one of `named`.
    fn target(self: &Arc<Self>, quantity: Quantity, part: Option<usize>) -> Result<Target> {
        let Quantity::Parameter(index) = quantity else { return Target::of_life(self, quantity, part) };
        let (model, chance) = (self.clone(), |ln_p: f64| Tails::from_ln_cdf(ln_p).ln_cumulative_hazard());
        Ok(match self.named()[index].1 {
            Named::Fraction(index) => Target::new(Link::Unreliability, move |theta| chance(-theta[index])),
            Named::DeadFraction(index) => Target::new(Link::Unreliability, move |theta| theta[index].ln()),
            Named::Weight(k) => Target::new(Link::Unreliability, move |theta| {
                chance(model.ln_shares::<f64>(theta)[model.order(theta)[k]].unwrap_or(0.0))
            }),
            Named::Own(k, place) if self.weights.is_some() => {
                Target::new(self.parameters[place].transform, move |theta| {
                    theta[model.components[model.order(theta)[k]].place.start + place]
                })
            }
            Named::Own(k, place) => Target::parameter(&**self, self.components[k].place.start + place),
        })
    }
}
