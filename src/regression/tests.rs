use std::sync::Arc;

use ndarray::array;

use super::cox::PartialLikelihood;
use super::rank::separating_direction;
use super::*;
use crate::data::LifeData;
use crate::distributions::{LOGLOGISTIC, LOGNORMAL, WEIBULL};
use crate::model::Model;
use crate::model::testing::{check_derivatives, mixed_rows};

fn check(model: &dyn Model) {
    check_derivatives(model, &Vec::from_iter(model.starts()[0].iter().map(|x| x + 0.05)));
}

fn names(count: usize) -> Vec<String> {
    (0..count).map(|j| j.to_string()).collect()
}

#[test]
fn derivatives_match_differences_for_every_kind_of_row() {
    let data = Arc::new(mixed_rows());
    let (ones, x) =
        (vec![1.0; data.len()], Vec::from_iter((0..data.len()).map(|i| 300.0 + (i * 37 % 11) as f64 * 9.0)));
    for family in [&WEIBULL, &LOGNORMAL, &LOGLOGISTIC] {
        let covariates = Covariates { columns: vec![&ones, &x, &ones, &x], names: names(4), split: 2, nodes: None };
        check(&Aft::new(data.clone(), family, covariates, &[]).unwrap());
        let profile = StressProfile::new(vec![0.0, 20.0, 20.0], vec![vec![1.0], vec![2.0], vec![3.0]]).unwrap();
        let (nodes, stress) = exposure_nodes(&data, &[profile], &vec![0; data.len()]).unwrap();
        let ones = vec![1.0; stress.len()];
        let covariates =
            Covariates { columns: vec![&ones, &stress, &ones], names: names(3), split: 2, nodes: Some(nodes) };
        check(&Aft::new(data.clone(), family, covariates, &[]).unwrap());
    }
}

#[test]
fn the_partial_likelihood_has_its_derivatives_with_ties_and_late_entry() {
    let ages = Vec::from_iter((0..20).map(|i| f64::from(3 + i % 7)));
    let (failed, entry) = ((0..20).map(|i| i % 3 > 0).collect(), (0..20).map(|i| f64::from(i % 7 * (i % 2))).collect());
    let data = LifeData::new(ages, Some(failed), Some(vec![2.0; 20]), Some(entry)).unwrap();
    let [x, z] = [5, 3].map(|period| Vec::from_iter((0..20).map(|i| f64::from(i % period))));
    check(&PartialLikelihood::new(&data, &[&x, &z], &names(2), &Vec::from_iter((0..20).map(|i| i / 12))).unwrap());
}

#[test]
fn the_ranked_pairs_imply_every_comparison_with_those_at_risk_and_no_other() {
    let ages = Vec::from_iter((0..24).map(|i| f64::from(4 + i * 5 % 9)));
    let entry = Vec::from_iter(ages.iter().zip(0..).map(|(age, i)| (age - f64::from(1 + i * 7 % 5)).max(0.0)));
    let failed = Vec::from_iter((0..24).map(|i| i % 4 > 0));
    let data = LifeData::new(ages.clone(), Some(failed.clone()), None, Some(entry.clone())).unwrap();
    let outlives = |a: usize, b: usize| failed[a] && entry[b] < ages[a] && ages[a] <= ages[b];
    let mut implied = ndarray::Array2::from_shape_fn((24, 24), |(a, b)| a == b);
    for (a, b) in risk_sets::risk_sets(&data, &[0; 24], "").unwrap()[0].ranked_pairs() {
        assert!(outlives(a, b));
        implied[[a, b]] = true;
    }
    for (between, a, b) in ndarray::indices((24, 24, 24)) {
        implied[[a, b]] |= implied[[a, between]] && implied[[between, b]];
    }
    assert!(implied.indexed_iter().all(|((a, b), &is_implied)| is_implied || !outlives(a, b)));
}

#[test]
fn rows_are_separable_only_if_they_lie_in_a_half_space() {
    let mut rows = vec![array![1.0, 0.0], array![-1.0, 0.0], array![0.6, 0.8], array![1.0, 0.0]];
    let direction = separating_direction(&rows).unwrap();
    assert!(direction[0].abs() < 1e-12 && direction[1] > 0.0);
    rows.push(array![0.8, -0.6]);
    assert!(separating_direction(&rows).is_none());
}
