//! The total time on test (TTT): a plot and a test for wear-out (Barlow, 1998).

use crate::data::{LifeData, RiskTable};
use crate::distributions::{Distribution, Link};
use crate::error::{Result, bail, not_nan, probability, require};
use crate::inference::Test;
use crate::model::quadrature::trusted;
use crate::numeric::bracket::Span;
use crate::numeric::logs::Tails;
use crate::numeric::quadrature::{Accuracy, Quadrature};
use crate::numeric::{INF, normal, roots};

pub struct TotalTime {
    /// The time on test at each failure, over that at the last. Ties keep separate points.
    pub scaled: Vec<f64>,
    pub total: f64,
}

impl TotalTime {
    pub fn new(data: &LifeData) -> Result<Self> {
        data.require_ages(-INF, "the total time on test")?;
        let table = RiskTable::new(data, "the total time on test")?;
        if data.tally().exact > 2e7 {
            bail!(Limit, "the total time on test takes at most 20 million failures");
        }
        // Units at risk change only at entries and exits.
        let mut changes: Vec<(f64, f64)> =
            data.rows().flat_map(|row| [(row.entry.max(0.0), row.count), (row.lower, -row.count)]).collect();
        changes.sort_by(|a, b| b.0.total_cmp(&a.0));
        let (mut at_risk, mut clock, mut total, mut totals) = (0.0, 0.0, 0.0, Vec::new());
        for event in &table.events {
            while let Some((age, change)) = changes.pop_if(|change| change.0 <= event.time) {
                (total, clock, at_risk) = (total + at_risk * (age - clock), age, at_risk + change);
            }
            totals.extend(std::iter::repeat_n(total, event.failures as usize));
        }
        if totals.len() < 2 || total == 0.0 {
            bail!(NoEstimate, "the total time on test needs at least two failures, after age 0");
        }
        Ok(Self { scaled: totals.iter().map(|so_far| so_far / total).collect(), total })
    }

    fn inner(&self) -> &[f64] {
        &self.scaled[..self.scaled.len() - 1]
    }

    /// How often the plot crosses the diagonal.
    pub fn crossings(&self) -> usize {
        let gaps =
            self.inner().iter().enumerate().map(|(i, scaled)| scaled - (i + 1) as f64 / self.scaled.len() as f64);
        let above: Vec<bool> = gaps.filter(|gap| gap.abs() > 1e-14).map(|gap| gap > 0.0).collect();
        above.windows(2).filter(|pair| pair[0] != pair[1]).count()
    }

    /// Under a constant failure rate the inner points are ordered uniform numbers; wear-out makes their sum large.
    pub fn wear_out_test(&self) -> Test {
        let shortfall = self.inner().iter().map(|scaled| 1.0 - scaled).sum();
        Test {
            statistic: self.inner().iter().sum(),
            p_value: irwin_hall_cdf(self.inner().len(), shortfall),
            simulation_error: 0.0,
        }
    }
}

/// P(a sum of n uniform numbers <= y).
fn irwin_hall_cdf(n: usize, y: f64) -> f64 {
    if n > 10_000 {
        return saddlepoint(n as f64, y);
    }
    // The alternating series cancels; this recursion has only positive terms. Entry j is for y - j.
    let mut cdf = vec![1.0; y as usize + 1];
    cdf.push(0.0);
    for k in 1..=n {
        for j in (y - k as f64).max(0.0) as usize..(cdf.len() - 1).min(n - k + 1) {
            let (x, k) = ((y - j as f64).min(k as f64), k as f64);
            let next = (x * cdf[j] + (k - x) * cdf[j + 1]) / k;
            // Subnormal numbers are very slow, and too small to matter.
            cdf[j] = if next < 1e-305 { 0.0 } else { next };
        }
    }
    cdf[0]
}

/// Barndorff-Nielsen's approximation, whose relative error falls as n^-1.5.
fn saddlepoint(n: f64, y: f64) -> f64 {
    let mean = y / n - 0.5;
    let z = mean * (12.0 * n).sqrt();
    if z.abs() < 1.0 || mean.abs() > 0.3 {
        // Edgeworth's series in the middle, where the formula below cancels; far out, all is 0 or 1 anyway.
        return normal::tails(z).cdf() + normal::ln_pdf(z).exp() * (z * z * z - 3.0 * z) / (20.0 * n);
    }
    // With h half the tilt, the cumulant function is ln(sinh h / h).
    let slope = |h: f64| {
        if h.abs() < 0.1 {
            h / 3.0 * (1.0 - h * h / 15.0 * (1.0 - 2.0 * h * h / 21.0))
        } else {
            1.0 / h.tanh() - 1.0 / h
        }
    };
    let h = roots::rising(|h| slope(h) - 2.0 * mean, 6.0 * mean, mean.abs(), roots::ANYWHERE, 1e-15);
    let cumulant = if h.abs() < 0.1 {
        h * h / 6.0 * (1.0 - h * h / 30.0 * (1.0 - 4.0 * h * h / 63.0))
    } else {
        (h.sinh() / h).ln()
    };
    let w = (2.0 * n * (2.0 * h * mean - cumulant)).sqrt().copysign(h);
    let u = h * (n * (1.0 - slope(h) * (slope(h) + 2.0 / h))).sqrt();
    normal::tails(w + (u / w).ln() / w).cdf()
}

/// A distribution's own curve for the plot: the integral of its reliability up to the quantile, over its mean.
pub fn scaled_total_time(distribution: &dyn Distribution, fraction: f64) -> Result<f64> {
    require!(
        distribution.proper() && distribution.support().0 >= 0.0 && distribution.mean() < INF,
        "this needs a distribution of positive lives with a finite mean"
    );
    if probability("p", fraction)? == 1.0 {
        return Ok(1.0);
    }
    let start = distribution.support().0;
    let span = Span::of_product(
        (start.ln(), not_nan(distribution.ln_quantile(Tails::from_cdf(fraction)))?),
        distribution.initial_guess_on(Link::Log),
        None,
    );
    let quadrature = Quadrature::of(|y| y + distribution.tails(y.exp()).ln_survival, &span, Accuracy::FULL);
    Ok(start / distribution.mean()
        + (trusted(quadrature.ln_integral, quadrature.error)? - distribution.ln_mean()).exp())
}
