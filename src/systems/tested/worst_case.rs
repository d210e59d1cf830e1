//! The least reliable system whose parts' hazards, each with a weight, sum to a budget.

use super::Mission;
use super::equivalent::in_series;
use crate::error::Result;
use crate::inference::End;
use crate::numeric::INF;
use crate::numeric::logs::Tails;
use crate::numeric::multistart::{Domain, Objective};
use crate::numeric::wide::{Real, Wide};

/// The cut sets that are looked at under each ranking, and the most starts made from them.
const LISTED: usize = 600;
const STARTS: usize = 160;

struct Budget<'a> {
    mission: &'a Mission<'a>,
    /// Each type's ln H if it takes the whole budget.
    whole: Vec<f64>,
}

impl Budget<'_> {
    fn hazards(&self, fractions: &[f64]) -> Vec<f64> {
        fractions.iter().zip(&self.whole).map(|(fraction, whole)| fraction.ln() + whole).collect()
    }
}

impl Objective for Budget<'_> {
    fn value(&self, fractions: &[f64]) -> f64 {
        self.mission.assembly.tails(self.mission.bdd, &self.mission.kinds(self.hazards(fractions))).logit()
    }

    fn with_slopes(&self, fractions: &[f64]) -> Option<(f64, Vec<f64>)> {
        // An interrupt is noticed by the caller.
        let (tails, slopes) =
            self.mission.slopes(&self.hazards(fractions)).unwrap_or((Tails::LOWER_END, vec![0.0; fractions.len()]));
        Some((tails.logit(), slopes))
    }
}

impl Mission<'_> {
    /// The system's chance of failing, and the slopes of its logit against the tested types' ln H.
    pub(super) fn slopes(&self, hazards: &[f64]) -> Result<(Tails, Vec<f64>)> {
        match self.slopes_in::<f64>(hazards)? {
            (tails, slopes) if tails.logit().abs() < 400.0 => Ok((tails, slopes)),
            _ => self.slopes_in::<Wide>(hazards),
        }
    }

    fn slopes_in<T: Real>(&self, hazards: &[f64]) -> Result<(Tails, Vec<f64>)> {
        let (kinds, mut node_values, mut slopes) =
            (self.kinds(hazards.iter().copied()), Vec::new(), vec![0.0; hazards.len()]);
        let tails = self.bdd.evaluate::<T>(self.assembly.chances(&kinds), &mut node_values).tails();
        for (part, slope) in
            self.assembly.parts.iter().zip(self.bdd.slopes(&node_values)?).filter(|(part, _)| part.kind < hazards.len())
        {
            let (own, c) = (kinds[part.kind], hazards[part.kind]);
            let ln_slope =
                slope.ln_abs() + part.effect.ln_slope(own) + own.ln_survival + c - tails.ln_cdf - tails.ln_survival;
            slopes[part.kind] += if ln_slope < INF { ln_slope.exp() } else { 0.0 };
        }
        Ok((tails, slopes))
    }

    pub(super) fn zero_failure(&self, end: End) -> Result<f64> {
        self.worst(end.p.ln_cumulative_hazard(), self.records.iter().map(|record| record.amount))
    }

    /// The parts' hazards sum to no more than those of all of them in series can.
    pub(super) fn series_transfer(&self, end: End) -> Result<f64> {
        let counts = self.counts();
        self.worst(in_series(&self.records, &counts, end), counts.into_iter())
    }

    fn worst(&self, ln_budget: f64, weights: impl Iterator<Item = f64>) -> Result<f64> {
        let budget = Budget { mission: self, whole: weights.map(|weight| ln_budget - weight.ln()).collect() };
        if ln_budget == INF || budget.whole.len() == 1 {
            return Ok(self.system(budget.whole));
        }
        // In a series of blocks -ln R is convex in each hazard, so one type takes the whole budget.
        if self.tested.known.is_empty() && (self.assembly.is_series() || self.tested.blocks().is_some()) {
            return Ok(budget.whole.iter().enumerate().map(|(kind, &c)| self.alone(kind, c)).fold(-INF, f64::max));
        }
        let (_, fractions) = Domain::Simplex.maximise(&budget, self.starts(&budget)?, 12);
        crate::numeric::interrupt::check()?;
        Ok(self.system(budget.hazards(&fractions)))
    }

    /// The problem has a local maximum near each cut set. These are the centre, the most promising cuts, and one for
    /// each type.
    fn starts(&self, budget: &Budget) -> Result<Vec<Vec<f64>>> {
        let (size, counts, sets) = (budget.whole.len(), self.counts(), self.assembly.compiled.sets(false)?);
        let mut cuts = Vec::new();
        // A part's fraction of the budget depends on the size of its cut, and on whether the others there are of its
        // type.
        for (parts_in_cut, alike) in [(1.0, false), (3.0, false), (12.0, false), (3.0, true)] {
            let fractions: Vec<f64> =
                counts.iter().map(|&count| (if alike { count } else { 1.0 } / parts_in_cut).min(1.0)).collect();
            let kinds = self.kinds(budget.hazards(&fractions));
            let scores: Vec<f64> =
                self.assembly.parts.iter().map(|part| part.effect.tails(kinds[part.kind]).ln_cdf).collect();
            let listed = sets.best(&scores, LISTED)?;
            let all = listed.len() < LISTED;
            cuts.extend(listed.into_iter().map(|cut| cut.0));
            if all {
                break;
            }
        }
        cuts.sort_unstable();
        cuts.dedup();
        let start = |cut: Vec<usize>| {
            let parts: Vec<_> = cut.iter().map(|&part| self.assembly.parts[part]).collect();
            let (mut fractions, tested) = (vec![0.0; size], parts.iter().filter(|part| part.kind < size));
            tested.clone().for_each(|part| fractions[part.kind] += 1.0 / tested.clone().count() as f64);
            let own = |kind: usize| {
                if kind < size {
                    Tails::from_ln_cumulative_hazard(fractions[kind].ln() + budget.whole[kind])
                } else {
                    self.known[kind - size]
                }
            };
            let ln_chance: f64 = parts.iter().map(|part| part.effect.tails(own(part.kind)).ln_cdf).sum();
            (tested.count() > 0).then_some((ln_chance, fractions))
        };
        let mut ranked: Vec<_> = cuts.into_iter().filter_map(start).collect();
        ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
        ranked.dedup_by(|a, b| a.1 == b.1);
        let affordable = (20_000_000 / (self.bdd.size() + 1)).clamp(16, STARTS);
        let (mut starts, mut met) = (vec![vec![1.0 / size as f64; size]], vec![false; size]);
        for (rank, (_, fractions)) in ranked.into_iter().enumerate() {
            let new = fractions.iter().zip(&met).any(|(fraction, met)| *fraction > 0.0 && !met);
            if rank < affordable / 2 || (new && starts.len() < 2 * affordable) {
                met.iter_mut().zip(&fractions).for_each(|(met, fraction)| *met |= *fraction > 0.0);
                starts.push(fractions);
            }
        }
        // A group with very many cuts can be worse, with the budget spread over it, than any one of them suggests.
        for kinds in self.assembly.series_groups().into_iter().take(affordable) {
            let tested = kinds.iter().filter(|&&kind| kind < size).count() as f64;
            starts.extend(
                (tested > 1.0).then(|| (0..size).map(|kind| f64::from(kinds.contains(&kind)) / tested).collect()),
            );
        }
        Ok(starts)
    }
}
