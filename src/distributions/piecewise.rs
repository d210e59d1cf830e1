//! A cumulative hazard that is linear between knots: one draw of a curve that assumes no family.

use std::sync::Arc;

use super::Distribution;
use crate::numeric::INF;
use crate::numeric::logs::{Tails, logdiffexp};

/// A jump is a segment between two neighbouring floating-point numbers. After the last knot nothing more fails.
#[derive(Clone)]
pub struct Piecewise {
    /// Rising.
    pub ages: Arc<[f64]>,
    /// From 0, and never falling. They may end in infinities.
    pub hazards: Arc<[f64]>,
}

impl Piecewise {
    fn cumulative_hazard(&self, t: f64) -> f64 {
        match self.ages.partition_point(|age| *age <= t) {
            0 => 0.0,
            next if next == self.ages.len() || t == self.ages[next - 1] => self.hazards[next - 1],
            next => self.hazards[next - 1] + self.rate(next) * (t - self.ages[next - 1]),
        }
    }

    /// Of the segment that ends at a knot.
    fn rate(&self, end: usize) -> f64 {
        match self.hazards[end] {
            INF => INF,
            hazard => (hazard - self.hazards[end - 1]) / (self.ages[end] - self.ages[end - 1]),
        }
    }

    /// The first two moments of life beyond the first knot.
    fn moments(&self) -> (f64, f64) {
        if self.hazards[self.hazards.len() - 1] < INF {
            return (INF, INF);
        }
        let segments = (1..self.ages.len()).take_while(|&end| self.hazards[end] < INF);
        segments.fold((0.0, 0.0), |sums, end| {
            let (width, x) = (self.ages[end] - self.ages[end - 1], self.hazards[end] - self.hazards[end - 1]);
            let (first, second) = match x {
                ..1e-4 => (1.0 - x * (0.5 - x / 6.0), 0.5 - x * (1.0 / 3.0 - x / 8.0)),
                _ => (-(-x).exp_m1() / x, (-(-x).exp_m1() - x * (-x).exp()) / (x * x)),
            };
            let (area, start) = (width * (-self.hazards[end - 1]).exp(), self.ages[end - 1] - self.ages[0]);
            (sums.0 + area * first, sums.1 + 2.0 * area * (start * first + width * second))
        })
    }
}

impl Distribution for Piecewise {
    fn support(&self) -> (f64, f64) {
        (self.ages[0], INF)
    }

    fn ln_pdf(&self, t: f64) -> f64 {
        (self.ln_hazard(t) - self.cumulative_hazard(t)).max(-INF)
    }

    fn ln_hazard(&self, t: f64) -> f64 {
        match self.ages.partition_point(|age| *age <= t) {
            next if next > 1 && t == self.ages[self.ages.len() - 1] => self.rate(next - 1).ln(),
            next if next == 0 || next == self.ages.len() => -INF,
            next => self.rate(next).ln(),
        }
    }

    fn ln_hazard_between(&self, start: f64, end: f64) -> f64 {
        match (self.cumulative_hazard(start), self.cumulative_hazard(end)) {
            _ if start >= end => -INF,
            (_, INF) => INF,
            (before, after) => logdiffexp(after.ln(), before.ln().min(after.ln())),
        }
    }

    fn tails(&self, t: f64) -> Tails {
        Tails::from_ln_survival(-self.cumulative_hazard(t))
    }

    fn quantile(&self, p: Tails) -> f64 {
        // The slack lets a level that equals the height of a step reach it in spite of rounding.
        let wanted = -p.ln_survival;
        match self.hazards.partition_point(|hazard| *hazard < wanted * (1.0 - 1e-12)) {
            0 => self.ages[0],
            end if end == self.ages.len() => INF,
            end if self.hazards[end] == INF => self.ages[end - 1].next_up(),
            end => (self.ages[end - 1] + (wanted - self.hazards[end - 1]) / self.rate(end))
                .clamp(self.ages[end - 1].next_up(), self.ages[end]),
        }
    }

    fn mean(&self) -> f64 {
        self.ages[0] + self.moments().0
    }

    fn sd(&self) -> f64 {
        match self.moments() {
            (INF, _) => INF,
            (mean, square) => (square - mean * mean).max(0.0).sqrt(),
        }
    }

    fn breaks(&self) -> Vec<f64> {
        self.ages.to_vec()
    }

    fn has_jumps(&self) -> bool {
        (1..self.ages.len() - 1).any(|end| self.ages[end] == self.ages[end - 1].next_up())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::assert_close;

    #[test]
    fn a_constant_hazard_is_exponential() {
        let life = Piecewise { ages: [0.0, 1.0, 100.0, 101.0].into(), hazards: [0.0, 0.5, 50.0, INF].into() };
        assert_close(life.mean(), 2.0, 1e-14);
        assert_close(life.sd(), 2.0, 1e-14);
        assert_close(life.quantile(Tails::MEDIAN), 2.0 * 2f64.ln(), 1e-14);
        assert_close(life.ln_pdf(3.0), 0.5f64.ln() - 1.5, 1e-14);
        assert!(!life.has_jumps());
    }

    #[test]
    fn two_equal_steps_are_two_atoms() {
        let (ages, half) = ([0.0, 2f64.next_down(), 2.0, 6f64.next_down(), 6.0], 2f64.ln());
        let life = Piecewise { ages: ages.into(), hazards: [0.0, 0.0, half, half, INF].into() };
        assert_close(life.mean(), 4.0, 1e-14);
        assert_close(life.sd(), 2.0, 1e-14);
        assert_eq!([0.1, 0.5, 0.6].map(|p| life.quantile(Tails::from_cdf(p))), [2.0, 2.0, 6.0]);
        assert_eq!([1.0, 2.0, 6.0].map(|t| life.tails(t).cdf()), [0.0, 0.5, 1.0]);
        assert!(life.has_jumps());
    }
}
