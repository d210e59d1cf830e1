//! A hazard that rises from 0 by independent increments (Dykstra and Laud's extended gamma process, and the prior of
//! Padgett and Wei).
//!
//! The likelihood is a product of hazards. Sweeping from the last age to 0 keeps it as a polynomial in the hazard so far,
//! so the d-fold integrals of the source become sums of positive terms.

use std::sync::{Arc, OnceLock};

use super::paths::Knots;
use super::survival::{Age, Asked, Banded, Moments, Survival, affordable, lives, total};
use crate::data::LifeData;
use crate::distributions::{Link, merged_breaks};
use crate::error::{Result, bail, positive};
use crate::inference::{Estimates, Life, Sampling};
use crate::numeric::random::{self, Stream};
use crate::numeric::wide::{Real, Semiring, Wide};
use crate::numeric::{INF, interrupt, roots};

/// The most that the distinct ages times the square of the failures may come to.
const MOST_WORK: f64 = 1e9;

#[derive(Clone, Copy)]
pub enum HazardProcess {
    /// In unit time the hazard gains a gamma variable of this shape and scale.
    Gamma {
        shape: f64,
        scale: f64,
    },
    Jumps {
        size: f64,
        rate: f64,
    },
}

/// A span of ages with none of the data's inside. `later` is the time lived beyond its end; `units` live through it.
#[derive(Clone, Copy)]
struct Gap {
    start: f64,
    end: f64,
    later: f64,
    units: f64,
    /// The factors of the hazard at its end.
    factors: usize,
}

impl HazardProcess {
    /// The hazard's prior mean is `slope` t, and its variance `variance` t.
    pub fn smooth(slope: f64, variance: f64) -> Result<Self> {
        let scale = positive("variance_slope", variance)? / positive("mean_slope", slope)?;
        Ok(Self::Gamma { shape: slope / scale, scale })
    }

    pub fn jumps(size: f64, rate: f64) -> Result<Self> {
        Ok(Self::Jumps { size: positive("jump", size)?, rate: positive("rate", rate)? })
    }

    /// Over a gap: -ln of the chance that its increment lets the units live, and that increment's cumulants then, each
    /// over (j - 1)!, from the first.
    fn over(self, gap: Gap, count: usize) -> (f64, Vec<Wide>) {
        let width = gap.end - gap.start;
        let mean_decay = |x: f64| if x > 1e-300 { -(-x).exp_m1() / x } else { 1.0 };
        match self {
            Self::Gamma { shape, scale } => {
                let rate = scale.recip() + gap.later;
                let r = gap.units * width / rate;
                let (ln_growth, first) = (r.ln_1p(), if r > 1e-300 { r.ln_1p() / r } else { 1.0 });
                let excess = if r < 1e-4 { r * (0.5 - r * (1.0 / 6.0 - r / 12.0)) } else { (1.0 + r) * first - 1.0 };
                let cumulant = |j: usize| {
                    Wide::from_ln(
                        (shape * width * first * mean_decay((j - 1) as f64 * ln_growth)).ln() - j as f64 * rate.ln(),
                    )
                };
                (shape * width * ((scale * gap.later).ln_1p() + excess), (1..=count).map(cumulant).collect())
            }
            Self::Jumps { size, rate } => {
                let x = size * gap.units * width;
                let ln_kept = if x < 1e-4 { x * (x / 24.0 - 0.5) } else { mean_decay(x).ln() } - size * gap.later;
                let cumulant = |j: usize| {
                    Wide::from_ln((rate * width).ln() + ln_kept + j as f64 * size.ln() - libm::lgamma(j as f64))
                };
                (-rate * width * ln_kept.exp_m1(), (1..=count).map(cumulant).collect())
            }
        }
    }

    /// The size of a typical jump of the hazard, where so much time is lived later.
    fn jump(self, later: f64) -> f64 {
        match self {
            Self::Gamma { scale, .. } => (scale.recip() + later).recip(),
            Self::Jumps { size, .. } => size,
        }
    }
}

/// The moments over j!, from j = 0.
fn moments(cumulants: &[Wide]) -> Vec<Wide> {
    let mut moments = vec![Wide::ONE];
    for j in 1..=cumulants.len() {
        let sum = cumulants
            .iter()
            .zip(moments.iter().rev())
            .fold(Wide::ZERO, |sum, (&cumulant, &moment)| sum + cumulant * moment);
        moments.push(sum * Wide::of(1.0 / j as f64));
    }
    moments
}

pub struct IncreasingHazard {
    ages: Vec<Age>,
    rise: HazardProcess,
    ln_evidence: f64,
    sampling: Sampling,
}

impl IncreasingHazard {
    pub fn new(data: &LifeData, rise: HazardProcess, sampling: Sampling) -> Result<Self> {
        let ages = lives(data, "a rising hazard")?;
        data.require_failures_after(0.0, "a hazard that rises from 0")?;
        if ages.len() as f64 * data.tally().exact.powi(2) > MOST_WORK {
            bail!(
                Limit,
                "the distinct ages times the square of the failures cannot exceed a billion; use neutral_to_right"
            );
        }
        let mut curve = Self { ages, rise, ln_evidence: 0.0, sampling };
        curve.ln_evidence = curve.ln_evidence_with(0.0, 0.0, 0)?;
        Ok(curve)
    }

    /// From the last age down. `extra` is (age, further units that reach it, further factors of the hazard there).
    fn gaps(&self, extra: impl Iterator<Item = (f64, f64, usize)>) -> Vec<Gap> {
        let mut marks: Vec<_> = self
            .ages
            .iter()
            .map(|age| (age.age, age.failed + age.withdrawn, age.failed as usize))
            .chain(extra)
            .collect();
        marks.sort_by(|a, b| b.0.total_cmp(&a.0));
        let (mut later, mut units) = (0.0, 0.0);
        let gap = |(i, &(end, more, factors)): (usize, &(f64, f64, usize))| {
            units += more;
            let gap = Gap { start: marks.get(i + 1).map_or(0.0, |mark| mark.0), end, later, units, factors };
            later += units * (end - gap.start);
            gap
        };
        marks.iter().enumerate().map(gap).collect()
    }

    /// `seen` gets, for each gap, the polynomial at its end (each coefficient times m!) and its increment's moments.
    fn sweep(&self, gaps: &[Gap], mut seen: impl FnMut(&[Wide], Vec<Wide>)) -> Result<f64> {
        let (mut polynomial, mut lost) = (vec![Wide::ONE], 0.0);
        for gap in gaps {
            interrupt::check()?;
            for _ in 0..gap.factors {
                polynomial = [Wide::ZERO]
                    .into_iter()
                    .chain(polynomial.iter().zip(1..).map(|(&c, m)| c * Wide::of(f64::from(m))))
                    .collect();
            }
            let (own, cumulants) = self.rise.over(*gap, polynomial.len());
            let moments = moments(&cumulants);
            let shifted =
                |m: usize| polynomial[m..].iter().zip(&moments).fold(Wide::ZERO, |sum, (&c, &moment)| sum + c * moment);
            let earlier = (0..polynomial.len()).map(shifted).collect();
            seen(&polynomial, moments);
            (polynomial, lost) = (earlier, lost + own);
        }
        Ok(polynomial[0].ln_abs() - lost)
    }

    fn ln_evidence_with(&self, t: f64, units: f64, factors: usize) -> Result<f64> {
        Ok(self.sweep(&self.gaps([(t, units, factors)].into_iter()), |_, _| {})? - self.ln_evidence)
    }

    fn at(&self, t: f64) -> Result<Moments> {
        let hazard = |units: f64| self.ln_evidence_with(t, units, 0).map(|ln_survive| -ln_survive);
        let one = hazard(1.0)?;
        // Where a unit is very unlikely to fail, the two moments differ only by rounding. Those of very many units do not.
        let many = 0.002 / one.max(t * self.rise.jump(total(&self.ages, |age| (age - t).max(0.0))));
        if !(8.0..INF).contains(&many) {
            return Ok(Moments { hazard: one, spread: 2.0 * one - hazard(2.0)? });
        }
        let [a, b, c, d] = [hazard(many)?, hazard(2.0 * many)?, hazard(3.0 * many)?, hazard(4.0 * many)?];
        // The quartic through 0 and these four, as a series in the number of units over `many`.
        let (second, third, fourth) = (b - 2.0 * a, c - 3.0 * b + 3.0 * a, d - 4.0 * c + 6.0 * b - 4.0 * a);
        let series = [
            a - second / 2.0 + third / 3.0 - fourth / 4.0,
            (second - third) / 2.0 + 11.0 * fourth / 24.0,
            third / 6.0 - fourth / 4.0,
            fourth / 24.0,
        ];
        let sum =
            |weight: fn(i32) -> f64| series.iter().zip(1..).map(|(term, k)| term * weight(k) / many.powi(k)).sum();
        Ok(Moments { hazard: sum(|_| 1.0), spread: sum(|k| 2.0 - 2f64.powi(k)) })
    }

    /// The unconstrained value of the hazard's mean, and its sd.
    fn hazard(&self, t: f64) -> Result<(f64, f64)> {
        let (first, second) = (self.ln_evidence_with(t, 0.0, 1)?, self.ln_evidence_with(t, 0.0, 2)?);
        Ok((first, if t == 0.0 { 0.0 } else { first.exp() * (second - 2.0 * first).exp_m1().max(0.0).sqrt() }))
    }

    /// Draws of the hazard, or of its integral. Each failure's factor is given to one gap, which makes the gaps'
    /// increments independent; each increment is then placed at the middle of its gap.
    fn simulate(&self, ages: &[f64], cumulative: bool) -> Result<Vec<Vec<f64>>> {
        let last = ages.last().copied().unwrap_or(0.0);
        // Cuts are closest just before each age, whose cumulative hazard depends most on where those increments lie.
        let even = (1..24).map(|i| last * f64::from(i) / 24.0);
        let near = ages.iter().take(4).flat_map(|t| (1..16).map(move |i| t * (1.0 - (f64::from(i) / 16.0).powi(2))));
        let gaps = self.gaps(ages.iter().copied().chain(even).chain(near).map(|age| (age, 0.0, 0)));
        affordable(gaps.len(), self.sampling)?;
        let mut cells = Vec::new();
        self.sweep(&gaps, |polynomial, moments| cells.push((polynomial.to_vec(), moments)))?;
        let cells: Vec<Cell> = gaps
            .iter()
            .zip(cells)
            .rev()
            .filter(|(gap, _)| gap.start < last)
            .map(|(gap, cell)| Cell::new(*gap, self.rise, &cell.0, &cell.1))
            .collect();
        random::draws(self.sampling.draws, self.sampling.seed, |stream| {
            let (mut hazard, mut integral, mut taken, mut cells) = (0.0, 0.0, 0, cells.iter().peekable());
            let up_to = |&age: &f64| {
                while let Some(cell) = cells.next_if(|cell| cell.gap.end <= age) {
                    let (count, rise) = cell.draw(taken, stream);
                    integral += (cell.gap.end - cell.gap.start) * (hazard + 0.5 * rise);
                    (hazard, taken) = (hazard + rise, (taken + count).saturating_sub(cell.gap.factors));
                }
                if cumulative { integral } else { hazard }
            };
            ages.iter().map(up_to).collect()
        })
    }
}

/// One gap, ready to be drawn.
struct Cell {
    gap: Gap,
    rise: HazardProcess,
    /// By the factors that earlier gaps have taken and are not yet due: the cumulative chances of taking 0, 1, ... more.
    cdfs: Vec<Vec<f64>>,
    /// The increment's mean, if the gap takes 0, 1, ... factors.
    means: Vec<f64>,
}

impl Cell {
    fn new(gap: Gap, rise: HazardProcess, polynomial: &[Wide], moments: &[Wide]) -> Self {
        let chances = |taken: usize| {
            let terms: Vec<Wide> = polynomial[taken..].iter().zip(moments).map(|(&c, &moment)| c * moment).collect();
            let (ln_total, mut so_far) = (terms.iter().fold(Wide::ZERO, |sum, &term| sum + term).ln_abs(), 0.0);
            let next = |term: &Wide| {
                let wanted = so_far < 1.0 - 1e-9;
                so_far += (term.ln_abs() - ln_total).exp();
                wanted.then_some(so_far)
            };
            terms.iter().map_while(next).collect()
        };
        let means = moments
            .windows(2)
            .zip(1..)
            .map(|(pair, j)| f64::from(j) * (pair[1].ln_abs() - pair[0].ln_abs()).exp())
            .collect();
        Self { gap, rise, cdfs: (0..polynomial.len()).map(chances).collect(), means }
    }

    /// (the factors that it takes, its increment).
    fn draw(&self, taken: usize, stream: &mut Stream) -> (usize, f64) {
        let (chances, u, width) =
            (&self.cdfs[taken.min(self.cdfs.len() - 1)], stream.uniform(), self.gap.end - self.gap.start);
        let count = chances.iter().position(|&chance| u < chance).unwrap_or(chances.len().saturating_sub(1));
        let rise = match self.rise {
            _ if width == 0.0 => 0.0,
            HazardProcess::Gamma { shape, .. } => {
                stream.gamma(shape * width + count as f64) * self.means[count] / (shape * width + count as f64)
            }
            HazardProcess::Jumps { size, .. } => {
                // The factors fall on some of the jumps; the others are Poisson.
                let mean = self.means[0] / size;
                size * (stream.poisson(mean) + marked_jumps(count, mean, stream))
            }
        };
        (count, rise)
    }
}

/// The number of jumps that so many factors fall on: k with a chance in proportion to mean^k times the partitions into k.
fn marked_jumps(factors: usize, mean: f64, stream: &mut Stream) -> f64 {
    if factors < 2 {
        return factors as f64;
    }
    let mut weights = vec![1.0];
    for _ in 0..factors {
        let next: Vec<f64> = (0..=weights.len())
            .map(|k| k as f64 * weights.get(k).unwrap_or(&0.0) + k.checked_sub(1).map_or(0.0, |k| mean * weights[k]))
            .collect();
        let total: f64 = next.iter().sum();
        weights = next.into_iter().map(|weight| weight / total).collect();
    }
    let u = stream.uniform();
    (1..weights.len()).find(|&k| weights[..=k].iter().sum::<f64>() > u).unwrap_or(1) as f64
}

impl Survival for IncreasingHazard {
    fn life(self: Arc<Self>, source: u64) -> Result<Life> {
        // The knots rise in ratio from far below the typical life to where the mean curve has nothing left.
        let reaching = |hazard: f64| {
            let gap = |y: f64| self.at(y.exp()).map_or(f64::NAN, |moments| (moments.hazard / hazard).ln());
            roots::rising(gap, self.ages.last().map_or(0.0, |last| last.age.ln()), 1.0, (-600.0, 600.0), 0.01)
        };
        let (first, middle, last) = (reaching(1e-7), reaching(3.0), reaching(25.0));
        interrupt::check()?;
        let spaced = |from: f64, to: f64, count: u32| {
            (1..=count).map(move |i| (from + (to - from) * f64::from(i) / f64::from(count)).exp())
        };
        let near =
            spaced(first, middle - 3.0, 32).chain(spaced(middle - 3.0, middle, 80)).chain(spaced(middle, last, 24));
        let ages = merged_breaks([vec![0.0], near.filter(|age| age.is_finite()).collect()].into_iter());
        Knots::new(ages.clone(), false).life(self.simulate(&ages, true)?, source)
    }

    fn estimates(self: Arc<Self>, asked: Asked, ages: Vec<f64>) -> Result<Arc<dyn Estimates>> {
        let cumulative = asked != Asked::Hazard;
        let (link, sampling, same) =
            (if cumulative { asked } else { Asked::Curve(Link::Log) }.curve(&ages)?, self.sampling, self.clone());
        let exact = Box::new(move |t| if cumulative { Ok(self.at(t)?.on(link)) } else { self.hazard(t).map(Some) });
        let simulate = Box::new(move |ages: &[f64]| same.simulate(ages, cumulative));
        Ok(Arc::new(Banded { ages, link, exact, simulate, method: "rising hazard", sampling, draws: OnceLock::new() }))
    }
}
