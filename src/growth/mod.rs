//! Repairable systems: the power law process (a nonhomogeneous Poisson process, NHPP; the Crow-AMSAA model), and what
//! can be said without it.
//!
//! The process has the intensity of a Weibull hazard, and its likelihood is that of Weibull life data in which each
//! failure is watched for an instant. So fits and posteriors are those of `inference`; this module adds the exact
//! bounds and the tests that belong to the process alone.

pub mod checks;
mod cumulative;
mod history;
mod model;
mod process;
mod shape;

pub use cumulative::{MeanCumulative, Track};
pub use history::{History, System, Totals};
pub use model::{GrowthModel, plug_in};
pub use process::Process;
pub use shape::ShapePosterior;
