//! Integrating and sampling a log density, and the marginal distributions that result.

pub mod marginal;
pub mod quadrature;
pub mod sampling;
