//! R-hat and the effective sample size of Markov chains (Vehtari, Gelman, Simpson, Carpenter and Bürkner, 2021).

use crate::numeric::logs::Tails;
use crate::numeric::normal;

/// The rank-normalised split R-hat, of the values or their spread if that is larger; and the least of the effective
/// sizes in the bulk and at the 5% and 95% points. `values` holds the chains, of one even length, one after another.
pub fn diagnose(values: &[f64], chains: usize) -> (f64, f64) {
    let (length, mut sorted) = (values.len() / chains / 2, values.to_vec());
    sorted.sort_unstable_by(f64::total_cmp);
    let point = |p: f64| sorted[(p * sorted.len() as f64) as usize];
    let (scores, folded) = (normal_scores(values), Vec::from_iter(values.iter().map(|x| (x - point(0.5)).abs())));
    let r_hat = |values: &[f64]| {
        let (within, total) = variances(values, length);
        (total / within).sqrt()
    };
    let tail = |p: f64| effective_size(&Vec::from_iter(values.iter().map(|&x| f64::from(x <= point(p)))), length);
    // A chain that never moved has no variance.
    let worst = [r_hat(&scores), r_hat(&normal_scores(&folded))].map(|r| if r.is_nan() { f64::INFINITY } else { r });
    (worst[0].max(worst[1]), effective_size(&scores, length).min(tail(0.05)).min(tail(0.95)))
}

/// Ties share the mean of their ranks.
fn normal_scores(values: &[f64]) -> Vec<f64> {
    let (mut order, mut scores, mut before) = (Vec::from_iter(0..values.len()), vec![0.0; values.len()], 0.0);
    order.sort_unstable_by(|&a, &b| values[a].total_cmp(&values[b]));
    for tied in order.chunk_by(|&a, &b| values[a] == values[b]) {
        let rank = before + 0.5 * (tied.len() + 1) as f64;
        let score = normal::quantile(Tails::from_cdf((rank - 0.375) / (values.len() as f64 + 0.25)));
        tied.iter().for_each(|&i| scores[i] = score);
        before += tied.len() as f64;
    }
    scores
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

fn variance(values: &[f64]) -> f64 {
    let centre = mean(values);
    values.iter().map(|x| (x - centre).powi(2)).sum::<f64>() / (values.len() - 1) as f64
}

/// The variance within chains of this length, and the estimate of the whole that adds the variance between them.
fn variances(values: &[f64], length: usize) -> (f64, f64) {
    let within = mean(&Vec::from_iter(values.chunks(length).map(variance)));
    (within, within * (length - 1) as f64 / length as f64 + variance(&Vec::from_iter(values.chunks(length).map(mean))))
}

/// By Geyer's initial monotone sequence, and at most the number of draws.
fn effective_size(values: &[f64], length: usize) -> f64 {
    let (within, total) = variances(values, length);
    let means = Vec::from_iter(values.chunks(length).map(mean));
    let autocorrelation = |lag: usize| {
        let one = |(chain, mean): (&[f64], &f64)| {
            chain.iter().zip(&chain[lag..]).map(|(a, b)| (a - mean) * (b - mean)).sum::<f64>()
        };
        1.0 - (within - values.chunks(length).zip(&means).map(one).sum::<f64>() / values.len() as f64) / total
    };
    let pairs =
        (0..length / 2).map(|i| autocorrelation(2 * i) + autocorrelation(2 * i + 1)).take_while(|pair| *pair > 0.0);
    let sum = pairs.fold((0.0, f64::INFINITY), |(sum, least), pair| (sum + pair.min(least), pair.min(least))).0;
    values.len() as f64 / (2.0 * sum - 1.0).max(1.0)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::random::Stream;

    fn autoregression(correlation: f64, count: usize) -> Vec<f64> {
        let (mut stream, mut x) = (Stream::new(2, 0), 0.0);
        let next = |_| {
            x = correlation * x + stream.normal();
            x
        };
        (0..count).map(next).collect()
    }

    #[test]
    fn an_autoregression_has_its_known_effective_size() {
        let values = autoregression(0.8, 80_000);
        let (r_hat, effective) = diagnose(&values, 4);
        assert!(r_hat < 1.003 && (effective / (80_000.0 * 0.2 / 1.8) - 1.0).abs() < 0.1, "{r_hat}, {effective}");
    }

    #[test]
    fn a_chain_that_differs_in_location_or_in_spread_is_noticed() {
        for change in [|x: f64| x + 0.5, |x: f64| 2.0 * x, |_| 0.0] {
            let mut values = autoregression(0.0, 4000);
            values[..1000].iter_mut().for_each(|x| *x = change(*x));
            assert!(diagnose(&values, 4).0 > 1.02);
        }
    }
}
