//! Numerical tools that know nothing of reliability.

pub mod beta;
pub mod gamma;
pub mod interrupt;
pub mod ladder;
pub mod line;
pub mod logs;
pub mod matrix;
pub mod memory;
pub mod newton;
pub mod normal;
pub mod optimise;
pub mod panel;
pub mod pool;
pub mod random;
pub mod region;
pub mod roots;
pub mod search;
pub mod sobol;
pub mod survey;
pub mod vector;
pub mod wide;

pub const INF: f64 = f64::INFINITY;
