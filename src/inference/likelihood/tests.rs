use super::*;
use crate::distributions::{BURR, GAMMA, GUMBEL, INVERSE_GAMMA, LOGLOGISTIC, LOGNORMAL, NORMAL, WEIBULL};

/// Rows of every kind, a third of them with late entry.
fn mixed(length: u32) -> Arc<LifeData> {
    let time = |i: u32| 0.5 + 4.0 * (f64::from(i) * 0.618_034).fract();
    let lower: Vec<f64> = (0..length).map(|i| if i % 4 == 2 { 0.0 } else { time(i) }).collect();
    let upper = (0..length).map(|i| time(i) + [0.0, INF, 0.0, 0.01 * f64::from(1 + i % 90)][i as usize % 4]).collect();
    let entry = (0..length).map(|i| if i % 3 == 0 { 0.4 * time(i) } else { 0.0 }).collect();
    let count = (0..length).map(|i| f64::from(1 + i % 5)).collect();
    Arc::new(LifeData::from_intervals(lower, upper, Some(count), Some(entry)).unwrap())
}

fn likelihood(data: &Arc<LifeData>, family: &'static Family) -> Likelihood {
    Likelihood::new(data.clone(), family, &[None, None, Some(0.0), Some(0.0)]).unwrap()
}

#[test]
fn every_route_gives_the_scalar_likelihood() {
    for data in [3, 30, 3000, 150_000].map(mixed) {
        for family in [&WEIBULL, &GUMBEL, &NORMAL, &LOGNORMAL, &LOGLOGISTIC, &GAMMA, &INVERSE_GAMMA, &BURR] {
            let (likelihood, parameters) = (likelihood(&data, family), [1.7, 0.8, 0.0, 0.0]);
            let want = ln_likelihood(&data, &*(family.construct)(&parameters));
            let direct: [f64; 6] = likelihood.location_scale_terms(&parameters).unwrap().into();
            let condensed: [f64; 6] = likelihood.condensed_terms(&parameters).unwrap().into();
            let pairs = [(direct[0], want), (likelihood.at(&parameters), want)];
            for (got, want) in pairs.into_iter().chain(condensed.into_iter().zip(direct)) {
                assert!((got / want - 1.0).abs() < 1e-11, "{} {}: {got} for {want}", family.name, data.len());
            }
        }
    }
}

#[test]
fn derivatives_match_differences_of_the_likelihood() {
    let likelihood = likelihood(&mixed(50), &WEIBULL);
    let parameters = |mu: f64, s: f64| [(0.5 + s).exp(), 1.0 + mu, 0.0, 0.0];
    let (at, h) = (|mu: f64, s: f64| likelihood.at(&parameters(mu, s)), 1e-4);
    let terms: [f64; 6] = likelihood.location_scale_terms(&parameters(0.0, 0.0)).unwrap().into();
    let differences = [
        at(0.0, 0.0),
        (at(h, 0.0) - at(-h, 0.0)) / (2.0 * h),
        (at(0.0, h) - at(0.0, -h)) / (2.0 * h),
        (at(h, 0.0) - 2.0 * at(0.0, 0.0) + at(-h, 0.0)) / (h * h),
        (at(h, h) - at(h, -h) - at(-h, h) + at(-h, -h)) / (4.0 * h * h),
        (at(0.0, h) - 2.0 * at(0.0, 0.0) + at(0.0, -h)) / (h * h),
    ];
    for (got, want) in terms.into_iter().zip(differences) {
        assert!((got - want).abs() < 1e-6 * terms[0].abs(), "{got} for {want}");
    }
}

#[test]
fn late_entries_that_would_cancel_give_no_terms() {
    let data = Arc::new(LifeData::new(vec![1e6 + 1e-6], None, None, Some(vec![1e6])).unwrap());
    let (likelihood, parameters) = (likelihood(&data, &NORMAL), [0.0, 1.0, 0.0, 0.0]);
    assert!(likelihood.location_scale_terms(&parameters).is_none());
    assert!((likelihood.at(&parameters) - (1e6f64.ln() - 1.0)).abs() < 1e-3);
}
