//! Pareto-smoothed importance sampling (Vehtari, Simpson, Gelman, Yao and Gabry, 2024).

use crate::numeric::INF;
use crate::numeric::logs::softmax;

/// Above this shape, no practical number of draws gives a reliable average.
pub const MOST_K: f64 = 0.7;

/// Replaces the largest weights by quantiles of a generalised Pareto distribution fitted to them, and returns its shape.
pub fn smooth(ln_weights: &mut [f64]) -> f64 {
    let count = ln_weights.len();
    let size = (count / 5).min((3.0 * (count as f64).sqrt()) as usize);
    if size < 5 {
        return INF;
    }
    let mut order: Vec<usize> = (0..count).collect();
    let rising = |a: &usize, b: &usize| ln_weights[*a].total_cmp(&ln_weights[*b]).then(a.cmp(b));
    let (_, threshold, tail) = order.select_nth_unstable_by(count - size - 1, rising);
    tail.sort_unstable_by(rising);
    let ln_largest = ln_weights[tail[size - 1]];
    let threshold = (ln_weights[*threshold] - ln_largest).exp();
    let excesses: Vec<f64> = tail.iter().map(|&i| (ln_weights[i] - ln_largest).exp() - threshold).collect();
    let (k, scale) = fit(&excesses);
    if !(k.is_finite() && scale > 0.0) {
        // Either the largest weights are all equal, or a few of them are all that there is.
        return if threshold > 0.99 { -INF } else { INF };
    }
    for (rank, &i) in tail.iter().enumerate() {
        let excess = scale * (-k * (-(rank as f64 + 0.5) / size as f64).ln_1p()).exp_m1() / k;
        ln_weights[i] = ln_largest + (threshold + excess).min(1.0).ln();
    }
    k
}

/// The shape and scale of rising excesses, by the method of Zhang and Stephens (2009).
fn fit(excesses: &[f64]) -> (f64, f64) {
    let (n, largest, quartile) =
        (excesses.len() as f64, excesses[excesses.len() - 1], excesses[(excesses.len() + 2) / 4 - 1]);
    let nodes = 30 + n.sqrt() as usize;
    let shape = |b: f64| excesses.iter().map(|x| (-b * x).ln_1p()).sum::<f64>() / n;
    let grid = Vec::from_iter(
        (0..nodes).map(|j| largest.recip() + (1.0 - (nodes as f64 / (j as f64 + 0.5)).sqrt()) / (3.0 * quartile)),
    );
    let profile = Vec::from_iter(grid.iter().map(|&b| (b, shape(b))).map(|(b, k)| n * ((-b / k).ln() - k - 1.0)));
    let b: f64 = softmax(&profile).0.iter().zip(&grid).map(|(weight, b)| weight * b).sum();
    // A weak prior, worth ten draws, steadies the shape of a small sample.
    ((n * shape(b) + 5.0) / (n + 10.0), -shape(b) / b)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::random::Stream;

    #[test]
    fn the_shape_of_pareto_weights_is_recovered() {
        for k in [-0.5, 0.2, 0.6, 1.1] {
            let mut stream = Stream::new(1, 0);
            let mut ln_weights = Vec::from_iter((0..200_000).map(|_| ((k * stream.exponential()).exp_m1() / k).ln()));
            let found = smooth(&mut ln_weights);
            // The standard error is (1 + k) over the root of the 1,341 weights in the tail.
            assert!((found - k).abs() < 0.1 * (1.0 + k), "{found} for {k}");
        }
    }

    #[test]
    fn equal_weights_pass_and_a_single_weight_fails() {
        assert!(smooth(&mut [0.0; 1000]) < 0.0);
        let mut one = [-INF; 1000];
        one[7] = 0.0;
        assert!(smooth(&mut one) > MOST_K);
    }
}
