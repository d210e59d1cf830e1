//! Importance measures: Birnbaum, criticality, Fussell-Vesely, risk achievement worth and risk reduction worth.

use super::Compiled;
use super::bdd::Chance;
use crate::error::{Result, bail};
use crate::numeric::logs::Tails;
use crate::numeric::wide::{Real, Wide};

#[derive(Clone, Copy, PartialEq)]
pub enum Measure {
    Birnbaum,
    Criticality,
    FussellVesely,
    AchievementWorth,
    ReductionWorth,
}

/// a / b.
fn over<T: Real>(a: T, b: T) -> f64 {
    a.sign() * (a.ln_abs() - b.ln_abs()).exp() + 0.0
}

/// For each measure, its value for each part.
pub fn importance(compiled: &Compiled, parts: &[Tails], measures: &[Measure]) -> Result<Vec<Vec<f64>>> {
    let plain = compiled.bdd()?.evaluate(parts.iter().map(|&part| Chance::<f64>::of(part)), &mut Vec::new());
    if plain.failed > 1e-100 {
        measured::<f64>(compiled, parts, measures)
    } else {
        measured::<Wide>(compiled, parts, measures)
    }
}

fn measured<T: Real>(compiled: &Compiled, parts: &[Tails], measures: &[Measure]) -> Result<Vec<Vec<f64>>> {
    let (bdd, mut values) = (compiled.bdd()?, Vec::new());
    let mut parts: Vec<Chance<T>> = parts.iter().map(|&part| Chance::of(part)).collect();
    let failed = bdd.evaluate(parts.iter().copied(), &mut values).failed;
    if failed.ln_abs() == f64::NEG_INFINITY && measures.iter().any(|&measure| measure != Measure::Birnbaum) {
        bail!(NoEstimate, "the system cannot have failed by this time, so only Birnbaum's measure is defined");
    }
    let slopes = bdd.slopes(&values)?;
    // The system's unreliability with one part's state known. It is worked out afresh where the change cancels it.
    let mut known = |i: usize, down: bool, parts: &mut Vec<Chance<T>>| {
        let moved = if down { failed + parts[i].works * slopes[i] } else { failed - parts[i].failed * slopes[i] };
        if !moved.is_below(failed * T::of(1e-4)) {
            return moved;
        }
        let state = Chance::of(if down { Tails::UPPER_END } else { Tails::LOWER_END });
        let before = std::mem::replace(&mut parts[i], state);
        let moved = bdd.evaluate(parts.iter().copied(), &mut values).failed;
        parts[i] = before;
        moved
    };
    let each = 0..bdd.parts;
    let column = |measure: &Measure| {
        Ok(match measure {
            Measure::Birnbaum => slopes.iter().map(|&slope| over(slope, T::ONE)).collect(),
            Measure::Criticality => each.clone().map(|i| over(slopes[i] * parts[i].failed, failed)).collect(),
            Measure::AchievementWorth => each.clone().map(|i| over(known(i, true, &mut parts), failed)).collect(),
            Measure::ReductionWorth => each.clone().map(|i| over(failed, known(i, false, &mut parts))).collect(),
            Measure::FussellVesely => {
                let (unions, mut values) = (compiled.unions()?, Vec::new());
                unions.bdd.evaluate(parts.iter().copied(), &mut values);
                unions.ids.iter().map(|&id| over(values[id].failed, failed).min(1.0)).collect()
            }
        })
    };
    measures.iter().map(column).collect()
}
