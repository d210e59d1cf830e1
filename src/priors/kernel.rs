//! A smooth prior on a reliability, from the estimates for earlier products.

use std::f64::consts::PI;

use crate::distributions::{Distribution, quantile_by_root};
use crate::error::{Result, bail, positive, probability, require};
use crate::numeric::INF;
use crate::numeric::logs::Tails;
use crate::numeric::panel::{self, Panel};

/// The density is in proportion to the sum of (sin y / y)^2, where y is the distance to an estimate over twice the bandwidth.
pub struct Kernel {
    estimates: Vec<f64>,
    bandwidth: f64,
    /// Half a wave each, from 0 to 1.
    panels: Vec<Panel>,
    mass: f64,
}

impl Kernel {
    pub fn new(estimates: Vec<f64>, bandwidth: f64) -> Result<Self> {
        require!(!estimates.is_empty(), "there must be at least one estimate");
        estimates.iter().try_for_each(|&estimate| probability("each estimate", estimate).map(drop))?;
        let count = (PI * positive("bandwidth", bandwidth)?).recip().ceil().max(1.0);
        if bandwidth < 1e-3 || count * estimates.len() as f64 > 1e7 {
            bail!(Limit, "a kernel this narrow has too many waves to integrate; use a bandwidth of 0.001 or more");
        }
        let mut kernel = Self { estimates, bandwidth, panels: Vec::new(), mass: 1.0 };
        let ends = (0..count as u32).map(|i| (f64::from(i) / count, f64::from(i + 1) / count));
        kernel.panels = ends.map(|(a, b)| Panel::new(a, b, panel::nodes(a, b).map(|x| kernel.height(x)))).collect();
        kernel.mass = kernel.panels.iter().map(|panel| panel.integral).sum();
        Ok(kernel)
    }

    fn height(&self, x: f64) -> f64 {
        let wave = |y: f64| if y == 0.0 { 1.0 } else { (y.sin() / y).powi(2) };
        self.estimates.iter().map(|estimate| wave(0.5 * (x - estimate) / self.bandwidth)).sum()
    }

    fn average(&self, f: impl Fn(f64) -> f64) -> f64 {
        self.panels.iter().map(|own| panel::integrate(|x| f(x) * self.height(x), own.start, own.end)).sum::<f64>()
            / self.mass
    }
}

impl Distribution for Kernel {
    fn support(&self) -> (f64, f64) {
        (0.0, 1.0)
    }

    fn ln_pdf(&self, x: f64) -> f64 {
        if (0.0..=1.0).contains(&x) { (self.height(x) / self.mass).ln() } else { -INF }
    }

    fn tails(&self, x: f64) -> Tails {
        let x = x.clamp(0.0, 1.0);
        let own = self.panels.partition_point(|panel| panel.end < x).min(self.panels.len() - 1);
        let side = |whole: &[Panel], from: f64, to: f64| {
            whole.iter().map(|panel| panel.integral).sum::<f64>() + panel::integrate(|x| self.height(x), from, to)
        };
        Tails::from_masses(
            side(&self.panels[..own], self.panels[own].start, x),
            side(&self.panels[own + 1..], x, self.panels[own].end),
        )
    }

    fn quantile(&self, p: Tails) -> f64 {
        quantile_by_root(self, &crate::numeric::beta::BetaDistribution::new(1.0, 1.0), p).min(1.0)
    }

    fn mean(&self) -> f64 {
        self.average(|x| x)
    }

    fn sd(&self) -> f64 {
        let mean = self.mean();
        self.average(|x| (x - mean).powi(2)).sqrt()
    }
}
