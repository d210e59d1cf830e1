//! Averages over time, as for a safety function: of the unavailability (PFDavg), and of the failure frequency (PFH).

use super::bdd::Chance;
use super::expression::SAME_MOMENT;
use super::{Effect, Measure, Part, PartModel, System, importance};
use crate::error::{Result, bail, positive};
use crate::numeric::logs::Tails;
use crate::numeric::panel::{self, Panel};
use crate::numeric::{interrupt, pool};

/// The most halvings within one stretch between breaks.
const MOST_PANELS: usize = 20_000;

impl System {
    /// 0, the times at which a part's probability may jump or turn, and `end`.
    pub fn breaks_until(&self, end: f64) -> Result<Vec<f64>> {
        positive("t", end)?;
        let mut breaks = self.breaks();
        for part_model in &self.part_models {
            if let PartModel::Formula(formula) = part_model {
                breaks.extend(formula.breaks(end)?);
            }
        }
        breaks.retain(|&t| t > 0.0 && t < end * (1.0 - 10.0 * SAME_MOMENT));
        breaks.extend([0.0, end]);
        breaks.sort_by(f64::total_cmp);
        breaks.dedup_by(|later, earlier| *later - *earlier < 10.0 * SAME_MOMENT * *earlier);
        Ok(breaks)
    }

    /// (time, weight, value) at the nodes of a rule for the average of `f` from 0 to `end`.
    fn rule(&self, end: f64, tolerance: f64, f: impl Fn(f64) -> Result<f64> + Sync) -> Result<Vec<[f64; 3]>> {
        let breaks = self.breaks_until(end)?;
        let stretch = |i: usize| {
            // The ends are moved inwards, to the right side of any jump.
            let (start, stop) = (breaks[i], breaks[i + 1]);
            let inside = |t: f64| t.max(start * (1.0 + 2.0 * SAME_MOMENT)).max(1e-30 * stop).min(stop * (1.0 - 1e-13));
            let (mut open, mut nodes, mut total) = (vec![(start, stop)], Vec::new(), 0.0);
            for _ in 0..MOST_PANELS {
                let Some((from, to)) = open.pop() else { return Ok(nodes) };
                interrupt::check()?;
                let (times, weights) = (panel::nodes(from, to).map(inside), panel::weights(from, to));
                let mut values = times;
                values.iter_mut().try_for_each(|value| f(*value).map(|found| *value = found))?;
                let integral: f64 = values.iter().zip(&weights).map(|(value, weight)| value * weight).sum();
                let panel = Panel::new(from, to, values);
                if panel.error > tolerance * (total + integral).abs() && to - from > 1e-12 * to.max(1e-20 * stop) {
                    open.extend([(from, panel.middle()), (panel.middle(), to)]);
                } else {
                    total += integral;
                    nodes.extend((0..times.len()).map(|j| [times[j], weights[j] / end, values[j]]));
                }
            }
            bail!(Convergence, "a formula changes too often between {start} and {stop} for its average to be found")
        };
        Ok(pool::try_each(breaks.len() - 1, 64, stretch)?.concat())
    }

    /// The average from 0 to `end` of the failure `frequency`, or else of the probability of being failed.
    pub fn average(&self, end: f64, frequency: bool, tolerance: f64) -> Result<f64> {
        if frequency {
            self.assembly.compiled.structure.coherent("a failure frequency")?;
            if self.has_jumps() {
                bail!(NoEstimate, "a part's curve falls in steps, so it has no failure rate; fit a distribution");
            }
        }
        let at = |t: f64| if frequency { self.intensity(t) } else { self.tails(Some(t)).map(Tails::cdf) };
        let average: f64 = self.rule(end, tolerance, at)?.iter().map(|node| node[1] * node[2]).sum();
        Ok(if frequency { average } else { average.min(1.0) })
    }

    /// The system's unconditional failure intensity: each part's, times the probability that the part is critical.
    fn intensity(&self, t: f64) -> Result<f64> {
        let (bdd, kinds, mut node_values) = (self.assembly.compiled.bdd()?, self.kinds(Some(t))?, Vec::new());
        let own = |part_model: &PartModel| match part_model {
            PartModel::Formula(formula) => formula.intensity(t),
            other => other.ln_pdf(t).exp(),
        };
        let intensities = Vec::from_iter(self.part_models.iter().map(own));
        if let Some(kind) = intensities.iter().position(|intensity| intensity.is_nan() || *intensity < 0.0) {
            bail!(
                NoEstimate,
                "{:?} has no failure rate at t = {t:.6}, as its tests take it down or its own formula falls; ask for \
                 pfd_average(t)",
                self.assembly.kinds[kind]
            );
        }
        let _: Chance<f64> = bdd.evaluate(self.assembly.chances(&kinds), &mut node_values);
        let term = |(part, slope): (&Part, f64)| {
            let share = if part.effect == Effect::Whole { 1.0 } else { part.effect.ln_slope(kinds[part.kind]).exp() };
            slope * share * intensities[part.kind]
        };
        Ok(self.assembly.parts.iter().zip(bdd.slopes(&node_values)?).map(term).sum())
    }

    /// The importance measures, with each probability in their definitions averaged from 0 to `end`.
    pub fn average_importance(&self, end: f64, measures: &[Measure]) -> Result<Vec<Vec<f64>>> {
        let nodes = self.rule(end, 1e-8, |t| self.tails(Some(t)).map(Tails::cdf))?;
        let average: f64 = nodes.iter().map(|node| node[1] * node[2]).sum();
        if average == 0.0 && measures.iter().any(|&measure| measure != Measure::Birnbaum) {
            bail!(NoEstimate, "the system cannot have failed by this time, so only Birnbaum's measure is defined");
        }
        let mut totals = vec![vec![0.0; self.assembly.parts.len()]; measures.len()];
        for [t, weight, failed] in nodes {
            interrupt::check()?;
            let parts = self.parts(Some(t))?;
            let from_slope = |measure: &Measure| failed == 0.0 || *measure == Measure::AchievementWorth;
            let asked = Vec::from_iter(measures.iter().map(|x| if from_slope(x) { Measure::Birnbaum } else { *x }));
            let columns = importance(&self.assembly.compiled, &parts, &asked)?;
            for ((measure, totals), column) in measures.iter().zip(&mut totals).zip(columns) {
                for ((total, x), part) in totals.iter_mut().zip(column).zip(&parts) {
                    *total += weight
                        * match measure {
                            Measure::Birnbaum => x,
                            Measure::AchievementWorth => (failed + part.survival() * x) / average,
                            _ if failed == 0.0 => 0.0,
                            Measure::ReductionWorth => failed / x / average,
                            _ => failed * x / average,
                        };
                }
            }
        }
        for (_, totals) in measures.iter().zip(&mut totals).filter(|pair| *pair.0 == Measure::ReductionWorth) {
            totals.iter_mut().for_each(|total| *total = total.recip());
        }
        Ok(totals)
    }
}
