//! Whether to inspect none of a lot, all of it, or a sample and then all or none of the rest.

use crate::error::{Result, bail, positive, probability, require};
use crate::numeric::gamma::ln_gamma;
use crate::numeric::{INF, interrupt};

const MOST_TERMS: f64 = 5e8;

/// Which defectives are replaced, by inspecting spares until a good one appears.
#[derive(Clone, Copy, PartialEq)]
pub enum Lot {
    None,
    All,
    Caught,
}

pub struct Inspection {
    lot: Lot,
    size: f64,
    inspection: f64,
    defect: f64,
}

pub struct TwoStage {
    pub sample: f64,
    pub cost: f64,
    /// The least and the most defectives in the sample after which the rest is inspected.
    pub continuing: Option<(f64, f64)>,
}

impl Inspection {
    pub fn new(lot: Lot, size: f64, inspection: f64, defect: f64) -> Result<Self> {
        Ok(Self {
            lot,
            size,
            inspection: positive("inspection_cost", inspection)?,
            defect: positive("defect_cost", defect)?,
        })
    }

    /// For one item, of inspecting none and of inspecting all, from the mean fraction defective and its mean odds.
    fn each(&self, fraction: f64, odds: f64) -> (f64, f64) {
        let spares = if self.lot == Lot::None { 0.0 } else { self.inspection * odds };
        (self.defect * fraction + if self.lot == Lot::All { spares } else { 0.0 }, self.inspection + spares)
    }

    fn each_under(&self, a: f64, b: f64) -> (f64, f64) {
        self.each(a / (a + b), a / (b - 1.0))
    }

    pub fn known(&self, fraction: f64) -> Result<(f64, f64)> {
        require!(
            probability("defective", fraction)? < 1.0 || self.lot == Lot::None,
            "with every item defective, no good one appears"
        );
        let (none, all) = self.each(fraction, fraction / (1.0 - fraction));
        Ok((self.size * none, self.size * all))
    }

    /// For a known fraction defective, of which a sample tells nothing.
    pub fn after_sample(&self, fraction: f64, sample: f64) -> Result<TwoStage> {
        let (none, all) = self.known(fraction)?;
        let most = if self.lot == Lot::None || sample == 0.0 { sample } else { INF };
        let cost = none.min(all) + (all - none.min(all)) * sample / self.size;
        Ok(TwoStage { sample, cost, continuing: (all < none).then_some((0.0, most)) })
    }

    /// Under a beta prior: the costs of inspecting none and all, and the plan with a given sample or else the best.
    pub fn uncertain(&self, a: f64, b: f64, sample: Option<f64>) -> Result<((f64, f64), TwoStage)> {
        if self.lot != Lot::None && b <= 1.0 {
            bail!(
                NoEstimate,
                "under a beta prior with b at most 1, finding a good replacement has an infinite expected cost"
            );
        }
        let ((none, all), mut budget) = (self.each_under(a, b), MOST_TERMS);
        if let Some(n) = sample {
            let rest = if n == 0.0 { none.min(all) } else { self.rest(a, b, n, &mut budget)? };
            let plan =
                TwoStage { sample: n, cost: n * all + (self.size - n) * rest, continuing: self.continuing(a, b, n) };
            return Ok(((self.size * none, self.size * all), plan));
        }
        // No sample can leave the rest cheaper than one as large as the lot does.
        let floor = self.rest(a, b, self.size, &mut budget)?;
        let mut best = (0.0, self.size * none.min(all));
        for n in (1..self.size as u64).map(|n| n as f64) {
            if n * all + (self.size - n) * floor >= best.1 * (1.0 - 1e-12) {
                break;
            }
            interrupt::check()?;
            let cost = n * all + (self.size - n) * self.rest(a, b, n, &mut budget)?;
            best = if cost < best.1 * (1.0 - 1e-12) { (n, cost) } else { best };
        }
        Ok((
            (self.size * none, self.size * all),
            TwoStage { sample: best.0, cost: best.1, continuing: self.continuing(a, b, best.0) },
        ))
    }

    /// What inspecting an item saves, after y defectives. With replacement those are on top of n good ones.
    fn saving(&self, a: f64, b: f64, n: f64, y: f64) -> f64 {
        let good = if self.lot == Lot::None { b + n - y } else { b + n };
        let fraction = (a + y) / (a + y + good);
        self.defect * fraction
            - self.inspection * if self.lot == Lot::Caught { 1.0 + (a + y) / (good - 1.0) } else { 1.0 }
    }

    /// The counts of defectives at which inspecting saves: above a line or, where spares grow dear, between two roots.
    fn continuing(&self, a: f64, b: f64, n: f64) -> Option<(f64, f64)> {
        let (ratio, good) = (self.defect / self.inspection, b + n);
        let (low, high) = match self.lot {
            _ if ratio <= 1.0 => return None,
            Lot::None => ((a + good) / ratio, a + n),
            Lot::All => (good / (ratio - 1.0), INF),
            Lot::Caught => {
                let half = 0.5 * (ratio * (good - 1.0) - (2.0 * good - 1.0));
                let far = half + (half * half - good * (good - 1.0)).sqrt();
                (good * (good - 1.0) / far, far)
            }
        };
        let saves = |y: &f64| *y == INF || self.saving(a, b, n, *y) > 1e-13 * self.inspection;
        let most = if n == 0.0 {
            0.0
        } else if self.lot == Lot::None {
            n
        } else {
            INF
        };
        let first =
            [0.0, 1.0, 2.0].map(|i| (low - a).floor().max(0.0) + i).into_iter().filter(|y| *y <= most).find(saves)?;
        let last = [0.0, 1.0, 2.0].map(|i| (high - a).ceil().min(most) - i).into_iter().find(saves)?;
        (first <= last && high > 0.0).then_some((first, last))
    }

    /// The expected cost of one of the rest, after a sample of n. Only the counts that change the choice are summed.
    fn rest(&self, a: f64, b: f64, n: f64, budget: &mut f64) -> Result<f64> {
        let (none, all) = self.each_under(a, b);
        let Some((first, last)) = self.continuing(a, b, n) else { return Ok(none) };
        let (plain, sign, from, to) =
            if self.lot == Lot::Caught { (none, 1.0, first, last) } else { (all, -1.0, 0.0, first - 1.0) };
        let ln_beta = |a: f64, b: f64| ln_gamma(a) + ln_gamma(b) - ln_gamma(a + b);
        let ways = if from > 0.0 { -from.ln() - ln_beta(n, from) } else { 0.0 };
        let (mut ln_chance, mut gain) = (ways + ln_beta(a + from, b + n) - ln_beta(a, b), 0.0);
        for y in (from as u64..(to + 1.0) as u64).map(|y| y as f64) {
            *budget -= 1.0;
            if *budget < if self.lot == Lot::Caught { 0.0 } else { to - y } {
                bail!(
                    Limit,
                    "the lot is too large, or a defect too dear against an inspection, to weigh every sample size"
                );
            }
            let chance = ln_chance.exp();
            gain += chance * sign * self.saving(a, b, n, y);
            let ratio = if self.lot == Lot::None { (n - y) / (b + n - y - 1.0) } else { (n + y) / (a + b + n + y) };
            let step = (ratio * (a + y) / (y + 1.0)).ln();
            // Past its mode the chance only falls, which bounds all that is left.
            if self.lot == Lot::Caught && step < 0.0 && chance * (to - y) * self.defect < 1e-15 * plain {
                break;
            }
            ln_chance += step;
            if (*budget as u64).is_multiple_of(1 << 16) {
                interrupt::check()?;
            }
        }
        Ok(plain - gain)
    }
}
