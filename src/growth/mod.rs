//! Repairable systems: the power law process (a nonhomogeneous Poisson process, NHPP; the Crow-AMSAA model), and what
//! can be said without it.
//!
//! The process has the intensity of a Weibull hazard, and its likelihood is that of Weibull life data in which each
//! failure is watched for an instant. So fits and posteriors are those of `inference`; this module adds the exact
//! bounds and the tests that belong to the process alone. Covariates, imperfect repair, and counts by period or by
//! trial are models of their own on the shared engine.

pub mod checks;
mod comparison;
mod cumulative;
mod grouped;
mod history;
mod imperfect;
mod intensity;
mod model;
mod process;
mod projection;
mod risk_set;
mod shape;

pub use comparison::Comparison;
pub use cumulative::{CumulativeBounds, MeanCumulative, Track};
pub use grouped::GroupedFit;
pub use history::{History, System, Totals};
pub use imperfect::{ImperfectRepair, Kijima};
pub use intensity::{Baseline, IntensityBounds, IntensityFit, Question};
pub use model::{GrowthModel, plug_in};
pub use process::Process;
pub use projection::{Fix, Pm2, Projection};
pub use risk_set::RiskSet;
pub use shape::ShapePosterior;
