//! Where the search begins: the failures are dealt out among the components in many ways, and each is fitted alone.

use std::sync::Arc;

use super::model::{Observation, PopulationModel};
use crate::data::LifeData;
use crate::inference::Fit;
use crate::model::maximise;
use crate::numeric::{INF, interrupt};

/// The share of a failure that goes to a component, given the share of all failures that came before it.
type Deal<'a> = &'a dyn Fn(&Observation, f64, usize) -> f64;

/// Long data are thinned to so many rows of failures and of survivors for the search from every start.
const THINNED_ROWS: usize = 400;

pub fn starts(model: &PopulationModel) -> Vec<Vec<f64>> {
    if model.rows.len() <= 4 * THINNED_ROWS {
        return dealt(model);
    }
    let mut thinned = model.thinned(THINNED_ROWS);
    thinned.starts = dealt(&thinned);
    let Some(Ok(Ok(mle))) = (!thinned.starts.is_empty()).then(|| maximise(&thinned)) else { return dealt(model) };
    // Thinning moves the log likelihood, so a lower mode may yet be the highest.
    let least = mle.best.ln_likelihood - 20.0 - 0.01 * model.failures();
    let others = mle.others.into_iter().filter(|mode| mode.ln_likelihood > least);
    [mle.best].into_iter().chain(others).map(|mode| mode.theta).chain(thinned.starts.into_iter().take(1)).collect()
}

fn dealt(model: &PopulationModel) -> Vec<Vec<f64>> {
    let (count, few) = (model.components.len(), (3.5 / model.failures()).min(0.3));
    let mut found = Vec::new();
    if model.weights.is_some() {
        let cuts = [few, 0.12, 0.22, 0.33, 0.45, 0.57, 0.68, 0.79, 0.89, 1.0 - few];
        let pairs = cuts.iter().flat_map(|a| cuts.iter().map(move |b| (*a, *b))).filter(|(a, b)| b - a > 0.8 * few);
        for (a, b) in pairs {
            let by_age =
                |_: &Observation, rank: f64, k: usize| f64::from(k == usize::from(rank > a) + usize::from(rank > b));
            found.extend(start(model, &by_age, 1.0));
        }
        // A narrow population within a wide one, beside a third.
        for (cut, centre) in [0.3, 0.7].into_iter().flat_map(|cut| [0.1, 0.25, 0.4, 0.6, 0.75, 0.9].map(|at| (cut, at)))
        {
            let nested = |_: &Observation, rank: f64, k: usize| {
                let narrow = if (rank - centre).abs() < few.max(0.07) { 0.7 } else { 0.0 };
                if k == 0 { narrow } else { (1.0 - narrow) * f64::from((k == 2) == (rank > cut)) }
            };
            found.extend(start(model, &nested, 1.0));
        }
        return found;
    }
    let shares: &[f64] = if model.defective.is_some() { &[0.0, 1.0, 0.2, 0.02] } else { &[1.0] };
    let evenly =
        |one: &Observation, _: f64, k: usize| f64::from(one.causes >> k & 1) / f64::from(one.causes.count_ones());
    found.extend(shares.iter().filter_map(|&share| start(model, &evenly, share)));
    if model.failed_rows().any(|one| one.causes.count_ones() > 1) {
        for (early, cut) in (0..count).flat_map(|k| [0.5, 0.25, 0.75, 0.1, 0.9, few, 1.0 - few].map(|cut| (k, cut))) {
            let by_age = |one: &Observation, rank: f64, k: usize| {
                let own = one.causes & 1 << early;
                let chosen = if rank < cut { own } else { one.causes - own };
                evenly(&Observation { causes: if chosen == 0 { one.causes } else { chosen }, ..*one }, rank, k)
            };
            found.extend(shares.iter().take(2).filter_map(|&share| start(model, &by_age, share)));
        }
    }
    if model.is_truncated() {
        // Some of the failures are yet to come, so life is longer than it seems.
        let own = &model.components[0];
        let place = own.free.iter().position(|&index| index == own.fitting.location_index);
        if let (Some(place), Some(mut later)) = (place, found.first().cloned()) {
            later[place] += 2.0 * own.spread(&later) * own.fitting.location_slope.signum();
            found.push(later);
        }
    }
    found.dedup();
    found
}

/// `exposed` is the share of the other units that are taken to have the defect.
fn start(model: &PopulationModel, deal: Deal, exposed: f64) -> Option<Vec<f64>> {
    let (failures, count) = (model.failures(), model.components.len());
    let units: f64 = model.rows.iter().map(|one| one.row.count).sum();
    let (mut theta, mut sizes) = (Vec::new(), Vec::new());
    for (k, component) in model.components.iter().enumerate().take_while(|_| !interrupt::requested()) {
        let (mut rows, mut before) = (Vec::new(), 0.0);
        let at_risk = if model.defective.is_some_and(|own| own.0 == k) { exposed } else { 1.0 };
        for one @ Observation { row, .. } in model.rows.iter() {
            let own = if row.survived() { 0.0 } else { deal(one, (before + 0.5 * row.count) / failures, k) };
            // A mixture's survivors belong to its last population.
            let others = if model.weights.is_some() { f64::from(row.survived() && k + 1 == count) } else { at_risk };
            let seen = if row.survived() { row.lower } else { one.typical_age() };
            rows.extend([[row.lower, row.upper, own * row.count], [seen, INF, (1.0 - own) * others * row.count]]);
            before += row.count;
        }
        rows.retain(|row| row[2] > 0.0);
        let column = |i: usize| Vec::from_iter(rows.iter().map(|row| row[i]));
        let data = Arc::new(LifeData::from_intervals(column(0), column(1), None, None).ok()?.recounted(column(2)));
        sizes.push(data.tally().units());
        let guess = || Fit::prepare(data.clone(), component.family, &component.fixed).map(|x| x.0.first_guess(&x.1));
        let fitted = Fit::new(data.clone(), component.family, &component.fixed).map(|fit| fit.parameters);
        theta.extend(component.theta(&fitted.or_else(|_| guess()).ok()?));
    }
    if sizes.len() < count {
        return None;
    }
    let dead = model.dead / (model.dead + model.alive).max(1.0);
    theta.extend(model.defective.map(|(k, _)| -(dead + (1.0 - dead) * (sizes[k] / units).min(0.98)).ln()));
    theta.extend(model.dead_on_arrival.map(|_| -(-dead).ln_1p()));
    theta.extend(sizes[..count - 1].iter().filter(|_| model.weights.is_some()).map(|n| (n / sizes[count - 1]).ln()));
    Some(theta)
}
