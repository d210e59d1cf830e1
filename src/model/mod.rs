//! Integrating and sampling a log density, and the marginal distributions that result.

pub mod location_scale;
pub mod marginal;
pub mod quadrature;
pub mod sampling;
