//! Estimates of a monotone function of one parameter.

use std::sync::Arc;

use super::{Computed, Coverage, Estimates};

impl Computed {
    /// `f` gives the function and its slope, which has one sign throughout.
    pub fn transformed(base: Arc<dyn Estimates>, f: fn(f64) -> (f64, f64)) -> Arc<dyn Estimates> {
        let (of_value, of_sd, rising) = (base.clone(), base.clone(), f(1.0).1 > 0.0);
        Arc::new(Self {
            size: base.size(),
            method: base.method(),
            coverage: base.coverage(),
            statistic: base.statistic(),
            warnings: base.warnings(),
            simulated: 0,
            value: Box::new(move |i| Ok(f(of_value.value(i)?).0)),
            sd: Box::new(move |i| {
                Ok(Some(of_sd.sd(i)? * f(of_sd.value(i)?).1.abs()).filter(|sd| *sd > 0.0).unwrap_or(f64::INFINITY))
            }),
            bound: Box::new(move |i, end| Ok(f(base.limit(i, if rising { end } else { end.flipped() })?).0)),
        })
    }

    /// A number that was given.
    pub fn constant(value: f64) -> Arc<dyn Estimates> {
        Arc::new(Self {
            size: 1,
            method: "fixed".into(),
            coverage: Coverage::Exact,
            statistic: "fixed",
            warnings: Vec::new(),
            simulated: 0,
            value: Box::new(move |_| Ok(value)),
            sd: Box::new(|_| Ok(0.0)),
            bound: Box::new(move |_, _| Ok(value)),
        })
    }
}
