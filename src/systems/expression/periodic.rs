//! The unavailability of a part whose failures stay hidden until a periodic test.

/// A time this close to a test, as a fraction of itself, is the moment of that test: 52 times 8760 / 52 is not 8760.
pub const SAME_MOMENT: f64 = 1e-9;

/// The tests before the latest, and the time since the latest; none before the first. At the moment of a test the part
/// is as it was just before.
pub fn since_test(interval: f64, first: f64, t: f64) -> Option<(f64, f64)> {
    let periods = (t - first) / interval;
    let (earlier, since) = match periods.round() {
        nearest if (periods - nearest).abs() * interval <= SAME_MOMENT * t && t < 1e6 * interval => {
            (nearest - 1.0, interval)
        }
        _ => (periods.floor(), (t - first) % interval),
    };
    (earlier >= 0.0 || earlier.is_nan()).then_some((earlier, since))
}

/// Transition probabilities among the states: working, failed and not yet found, under repair.
type Matrix = [[f64; 3]; 3];

fn product(row: [f64; 3], matrix: &Matrix) -> [f64; 3] {
    std::array::from_fn(|j| (0..3).map(|i| row[i] * matrix[i][j]).sum())
}

fn failing(hazard: f64) -> f64 {
    -(-hazard).exp_m1()
}

pub struct PeriodicTest {
    pub rate: f64,
    pub rate_in_test: f64,
    pub repair_rate: f64,
    pub interval: f64,
    pub first: f64,
    /// The probability that starting a test fails the part.
    pub caused: f64,
    pub duration: f64,
    pub available_in_test: bool,
    /// The probability that one test finds a failure.
    pub detection: f64,
    /// The probability that a repair leaves the part failed.
    pub bad_restart: f64,
}

impl PeriodicTest {
    /// From the five or the eleven arguments of the format, of which the last is the time.
    pub fn of(x: &[f64]) -> Self {
        let x = if x.len() == 5 { &[x[0], x[0], x[1], x[2], x[3], 0.0, 0.0, 1.0, 1.0, 0.0] } else { &x[..10] };
        Self {
            rate: x[0],
            rate_in_test: x[1],
            repair_rate: x[2],
            interval: x[3],
            first: x[4],
            caused: x[5],
            duration: x[6],
            available_in_test: x[7] != 0.0,
            detection: x[8],
            bad_restart: x[9],
        }
    }

    fn in_service(&self, t: f64) -> Matrix {
        let (rate, repair_rate) = (self.rate, self.repair_rate);
        let gap = (rate - repair_rate).abs() * t;
        let spread = if gap > 0.0 { failing(gap) / gap } else { 1.0 };
        let restored = (1.0 - self.bad_restart) * repair_rate * t * (-rate.min(repair_rate) * t).exp() * spread;
        [
            [(-rate * t).exp(), failing(rate * t), 0.0],
            [0.0, 1.0, 0.0],
            [restored, (failing(repair_rate * t) - restored).max(0.0), (-repair_rate * t).exp()],
        ]
    }

    fn in_test(&self, t: f64) -> Matrix {
        let fails = self.caused + (1.0 - self.caused) * failing(self.rate_in_test * t);
        let (found, missed) = (self.detection, 1.0 - self.detection);
        [[1.0 - fails, fails * missed, fails * found], [0.0, missed, found], self.in_service(t)[2]]
    }

    pub fn unavailability(&self, t: f64) -> f64 {
        let Some((mut earlier, since)) = since_test(self.interval, self.first, t) else {
            return failing(self.rate * t);
        };
        if self.duration > self.interval || !earlier.is_finite() {
            return f64::NAN;
        }
        let (mut state, test) = (self.in_service(self.first)[0], self.in_test(self.duration));
        let rest = self.in_service(self.interval - self.duration);
        let mut period = test.map(|row| product(row, &rest));
        while earlier > 0.0 {
            if earlier % 2.0 == 1.0 {
                state = product(state, &period);
            }
            // Rows that are kept summing to 1 do not double their rounding error with each squaring.
            period = period.map(|row| product(row, &period)).map(|row| row.map(|p| p / row.iter().sum::<f64>()));
            earlier = (0.5 * earlier).floor();
        }
        if since > self.duration {
            let state = product(product(state, &test), &self.in_service(since - self.duration));
            return (state[1] + state[2]).min(1.0);
        }
        let so_far = self.in_test(since);
        let (now, withdrawn) = (product(state, &so_far), f64::from(!self.available_in_test) * state[0] * so_far[0][0]);
        (now[1] + now[2] + withdrawn).min(1.0)
    }

    /// The failure rate of a working part; NaN if it can also go down at fixed moments, which no rate describes.
    pub fn failure_rate(&self, t: f64) -> f64 {
        match since_test(self.interval, self.first, t) {
            _ if self.caused > 0.0 || (!self.available_in_test && self.duration > 0.0) => f64::NAN,
            Some((_, since)) if since <= self.duration => self.rate_in_test,
            _ => self.rate,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::assert_close;

    #[test]
    fn a_time_that_rounding_puts_just_past_a_test_is_at_it() {
        for tests in 1..400 {
            let interval = 8760.0 / f64::from(tests);
            assert_eq!(since_test(interval, 0.0, 8760.0), Some((f64::from(tests - 1), interval)));
        }
    }

    #[test]
    fn a_very_quick_repair_is_no_repair_time() {
        let part = PeriodicTest::of(&[1e-5, 1e9, 700.0, 100.0, 0.0]);
        assert_close(part.unavailability(100.0 + 700.0 * 1000.0 + 250.0), failing(1e-5 * 250.0), 1e-9);
    }
}
