//! Multi-start maximisation of a function that may have several local maxima, over a simplex or the unit cube.

use std::cell::RefCell;

use ndarray::Array1;

use super::{INF, bfgs, interrupt, pool};

#[derive(Clone, Copy, PartialEq)]
pub enum Domain {
    /// Proportions that sum to one. The function is given them as they are; its gradient is in their logarithms.
    Simplex,
    Cube,
}

pub trait Objective: Sync {
    /// It must be of the order of a logarithm: a change of 1e-9 does not matter.
    fn value(&self, x: &[f64]) -> f64;

    /// On a simplex: the value, and its gradient in ln x, which is never negative.
    fn with_slopes(&self, _x: &[f64]) -> Option<(f64, Vec<f64>)> {
        None
    }
}

impl<F: Fn(&[f64]) -> f64 + Sync> Objective for F {
    fn value(&self, x: &[f64]) -> f64 {
        self(x)
    }
}

fn normalised(mut x: Vec<f64>) -> Vec<f64> {
    let total: f64 = x.iter().sum();
    x.iter_mut().for_each(|x| *x /= total);
    x
}

impl Domain {
    /// Every face is an ordinary point of these coordinates, so a maximum on one is found like any other.
    fn point(self, u: &Array1<f64>) -> Vec<f64> {
        match self {
            Self::Simplex => normalised(u.iter().map(|u| u * u).collect()),
            Self::Cube => u.iter().map(|u| u.sin().powi(2)).collect(),
        }
    }

    /// A little way in from x, since BFGS never leaves a face that it starts on.
    fn inside(self, x: &[f64]) -> Vec<f64> {
        let centre = if self == Self::Simplex { 1.0 / x.len() as f64 } else { 0.5 };
        x.iter().map(|x| 0.98 * x + 0.02 * centre).collect()
    }

    /// The best (value, point) found. Every start gets a few cheap steps, and the best `local_searches` go on to BFGS.
    pub fn maximise(self, objective: &dyn Objective, starts: Vec<Vec<f64>>, local_searches: usize) -> (f64, Vec<f64>) {
        let screen = |start: Vec<f64>| {
            let (own, inside) = (objective.value(&start).max(-INF), self.inside(&start));
            (multiplicative_updates(objective, &inside).unwrap_or((own, inside)), (own, start))
        };
        let (mut screened, starts): (Vec<_>, Vec<_>) = pool::map(starts.into_iter(), screen).into_iter().unzip();
        screened.sort_by(|a, b| b.0.total_cmp(&a.0));
        // Starts that have come to the same value are at the same maximum, or at its mirror image.
        screened.dedup_by(|next, kept| kept.0 - next.0 < 1e-9);
        screened.truncate(local_searches);
        let maxima = pool::map(screened.into_iter(), |(_, x)| self.local_maximum(objective, &x));
        starts.into_iter().chain(maxima).max_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or((-INF, Vec::new()))
    }

    fn local_maximum(self, objective: &dyn Objective, x: &[f64]) -> (f64, Vec<f64>) {
        let start = x.iter().map(|x| if self == Self::Simplex { x.sqrt() } else { x.sqrt().asin() }).collect();
        let found = if objective.with_slopes(x).is_none() {
            bfgs::maximise(&|u| objective.value(&self.point(u)), start)
        } else {
            let slopes = RefCell::new(Vec::new());
            let value = |u: &Array1<f64>| {
                let (value, found) = objective.with_slopes(&self.point(u)).unwrap_or_default();
                slopes.replace(found);
                value
            };
            let gradient = |u: &Array1<f64>| {
                let (slopes, length) = (slopes.borrow(), u.dot(u));
                let total: f64 = slopes.iter().sum();
                u.iter()
                    .zip(slopes.iter())
                    .map(|(&u, slope)| if u == 0.0 { 0.0 } else { 2.0 * (slope / u - total * u / length) })
                    .collect()
            };
            bfgs::maximise_with_gradient(&value, &gradient, start)
        };
        (found.value.max(-INF), self.point(&found.x))
    }
}

/// A few multiplicative (EM-like) updates of the proportions. They cost one evaluation each, in any dimension.
fn multiplicative_updates(objective: &dyn Objective, start: &[f64]) -> Option<(f64, Vec<f64>)> {
    let ((mut value, mut slopes), mut x, mut exponent) = (objective.with_slopes(start)?, start.to_vec(), 1.0);
    for _ in 0..10 {
        let total: f64 = slopes.iter().sum();
        if total <= 0.0 || interrupt::requested() {
            break;
        }
        let next = normalised(
            x.iter()
                .zip(&slopes)
                .map(|(x, slope)| x * (slope / (total * x)).clamp(1e-3, 1e3).powf(exponent))
                .map(|x| x.max(1e-9))
                .collect(),
        );
        match objective.with_slopes(&next)? {
            (improved, found) if improved > value => {
                (value, slopes, x, exponent) = (improved, found, next, (1.5 * exponent).min(8.0))
            }
            _ => exponent *= 0.3,
        }
    }
    Some((value.max(-INF), x))
}

/// Points of a simplex whose coordinates are multiples of one fraction: as fine a grid as has at most `most` points.
pub fn lattice(size: usize, most: usize) -> Vec<Vec<f64>> {
    let count = |parts: usize| (1..size).fold(1.0, |count, i| count * (parts + i) as f64 / i as f64);
    let parts = (1..=64).take_while(|&parts| count(parts) <= most as f64).last().unwrap_or(1);
    let mut points = vec![Vec::new()];
    for last in (0..size).map(|i| i + 1 == size) {
        let longer = |point: Vec<f64>| {
            let left = parts - point.iter().sum::<f64>() as usize;
            (if last { left } else { 0 }..=left).map(move |part| [&point[..], &[part as f64]].concat())
        };
        points = points.into_iter().flat_map(longer).collect();
    }
    points.into_iter().chain([vec![1.0; size]]).map(normalised).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::assert_close;

    /// The log likelihood of multinomial counts.
    struct Counts([f64; 3]);

    impl Objective for Counts {
        fn value(&self, x: &[f64]) -> f64 {
            self.0.iter().zip(x).map(|(n, x)| crate::numeric::logs::power_term(*n, x.ln())).sum()
        }

        fn with_slopes(&self, x: &[f64]) -> Option<(f64, Vec<f64>)> {
            Some((self.value(x), self.0.to_vec()))
        }
    }

    #[test]
    fn finds_multinomial_proportions_on_a_face_of_the_simplex() {
        let starts = lattice(3, 15);
        // The 15 ways to split four quarters among three, and the centre.
        assert_eq!(starts.len(), 16);
        let (value, x) = Domain::Simplex.maximise(&Counts([3.0, 0.0, 7.0]), starts, 2);
        assert_close(value, 3.0 * 0.3f64.ln() + 7.0 * 0.7f64.ln(), 1e-8);
        assert_close(x[0], 0.3, 1e-4);
    }

    #[test]
    fn the_best_start_need_not_lead_to_the_global_maximum() {
        let f = |x: &[f64]| {
            let bump = |a: f64, b: f64| -40.0 * ((x[0] - a).powi(2) + (x[1] - b).powi(2));
            bump(0.2, 0.2).max(1.0 + bump(0.8, 0.7))
        };
        let (value, x) = Domain::Cube.maximise(&f, vec![vec![0.2, 0.2], vec![0.6, 0.8]], 2);
        assert_close(value, 1.0, 1e-8);
        assert_close(x[0], 0.8, 1e-4);
    }
}
