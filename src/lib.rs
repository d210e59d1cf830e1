//! The numerical core of bathtub. Each module uses only those listed before it.

pub mod error;

pub mod numeric;

pub mod distributions;

pub mod tables;

pub mod data;

pub mod model;

pub mod inference;

pub mod nonparametric;

pub mod priors;

pub mod counts;

pub mod planning;

pub mod pooling;

pub mod warranty;

pub mod growth;

pub mod regression;

pub mod accelerated;

pub mod degradation;

pub mod strength;

pub mod systems;

pub mod decisions;

pub mod study;

#[cfg(feature = "python")]
mod bindings;
