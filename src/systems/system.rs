//! Exact answers for a system that is not repaired, and whose parts' distributions are known.

use std::sync::Arc;

use super::bdd::{Bdd, Chance};
use super::{Assembly, Part, PartModel};
use crate::distributions::{Link, SharedDistribution, merged_breaks, survival_integral, survival_integral_of_draw};
use crate::error::{Result, bail, fraction, require};
use crate::numeric::logs::Tails;
use crate::numeric::wide::{Real, Wide};
use crate::numeric::{INF, roots};

/// Below this, in logs, f64 values may have underflowed on the way.
const LN_UNDERFLOW: f64 = -500.0;

pub struct System {
    pub assembly: Arc<Assembly>,
    pub part_models: Vec<PartModel>,
}

impl Assembly {
    /// The system's chance of failing, from each type's.
    pub fn tails(&self, bdd: &Bdd, kinds: &[Tails]) -> Tails {
        match bdd.evaluate::<f64>(self.chances(kinds), &mut Vec::new()).tails() {
            plain if plain.ln_cdf.min(plain.ln_survival) > LN_UNDERFLOW => plain,
            _ => bdd.evaluate::<Wide>(self.chances(kinds), &mut Vec::new()).tails(),
        }
    }
}

impl System {
    pub fn new(assembly: Arc<Assembly>, part_models: Vec<PartModel>) -> Result<Self> {
        require!(part_models.len() == assembly.kinds.len(), "each type needs a distribution or a probability");
        Ok(Self { assembly, part_models })
    }

    /// Each type's chance of having failed.
    pub fn kinds(&self, t: Option<f64>) -> Result<Vec<Tails>> {
        let t = self.assembly.mission(t, |kind| self.part_models[kind].is_timed())?;
        let checked = |(part_model, name): (&PartModel, &String)| match (part_model.tails(t), part_model) {
            (tails, _) if !tails.logit().is_nan() => Ok(tails),
            (_, PartModel::Formula(formula)) => {
                if let Some((_, fault)) = formula.fault(t) {
                    bail!(Data, "at t = {t} the formula of {name:?} is not a probability: {fault}");
                }
                bail!(Data, "at t = {t} the formula of {name:?} gives {}, which is not a probability", formula.value(t))
            }
            _ => bail!(Convergence, "the distribution of {name:?} could not be evaluated at t = {t}"),
        };
        self.part_models.iter().zip(&self.assembly.kinds).map(checked).collect()
    }

    /// Each part's chance of having failed.
    pub fn parts(&self, t: Option<f64>) -> Result<Vec<Tails>> {
        let kinds = self.kinds(t)?;
        Ok(self.assembly.parts.iter().map(|part| part.effect.tails(kinds[part.kind])).collect())
    }

    pub fn tails(&self, t: Option<f64>) -> Result<Tails> {
        let kinds = self.kinds(t)?;
        Ok(self.assembly.tails(self.assembly.compiled.bdd()?, &kinds))
    }

    /// Checks that the system has a life: once failed, it stays so.
    pub fn with_life(&self) -> Result<&Self> {
        self.assembly.compiled.structure.coherent("a system's life")?;
        if let Some(kind) = self.part_models.iter().position(|part_model| matches!(part_model, PartModel::Formula(_))) {
            bail!(
                NoEstimate,
                "{:?} has a formula that is not a life distribution, so the system has no life; use \
                 unreliability(t) or pfd_average(t)",
                self.assembly.kinds[kind]
            );
        }
        if !self.part_models.iter().any(PartModel::is_timed) {
            bail!(NoEstimate, "no part's chance depends on the time, so the system has no life; give life=");
        }
        Ok(self)
    }

    pub fn hazard(&self, t: f64) -> Result<f64> {
        if self.with_life()?.has_jumps() {
            bail!(NoEstimate, "a part's curve falls in steps, so the system has no hazard; ask for unreliability");
        }
        let hazard = self.hazard_if_plain(t)?;
        if !hazard.is_nan() {
            return Ok(hazard);
        }
        // An infinite density times no importance, at the very start of a life: take the limit.
        let (near, far) = if t == 0.0 { (1e-200, 1e-100) } else { (t * 4e-16, t * 1e-12) };
        match (self.hazard_if_plain(t + near)?, self.hazard_if_plain(t + far)?) {
            (first, _) if first.is_nan() => bail!(Convergence, "the hazard could not be evaluated at t = {t}"),
            (first, second) if first > 1.001 * second => Ok(INF),
            (first, second) => Ok(if first < 0.999 * second { 0.0 } else { first }),
        }
    }

    fn hazard_if_plain(&self, t: f64) -> Result<f64> {
        let (bdd, kinds, mut node_values) = (self.assembly.compiled.bdd()?, self.kinds(Some(t))?, Vec::new());
        let works = bdd.evaluate::<Wide>(self.assembly.chances(&kinds), &mut node_values).works.ln_abs();
        // Logarithms this large no longer have the digits for a ratio.
        if works < -1e9 {
            bail!(NoEstimate, "the system cannot survive to t = {t}, so it has no hazard there");
        }
        let term = |(part, slope): (&Part, Wide)| {
            (slope.ln_abs() + part.effect.ln_slope(kinds[part.kind]) + self.part_models[part.kind].ln_pdf(t) - works)
                .exp()
        };
        Ok(self.assembly.parts.iter().zip(bdd.slopes(&node_values)?).map(term).sum())
    }

    pub fn b_life(&self, p: f64) -> Result<f64> {
        let p = Tails::from_cdf(fraction("the fraction failed", p)?);
        self.with_life()?.ln_quantile(p).map(f64::exp)
    }

    fn at(&self, bdd: &Bdd, t: f64) -> Tails {
        self.assembly.tails(bdd, &self.part_models.iter().map(|part_model| part_model.tails(t)).collect::<Vec<_>>())
    }

    pub(super) fn ln_quantile(&self, p: Tails) -> Result<f64> {
        let bdd = self.assembly.compiled.bdd()?;
        let medians = self.part_models.iter().filter_map(|part_model| match part_model {
            PartModel::Life(distribution) => {
                Some(distribution.quantile_on(Link::Log, Tails::MEDIAN)).filter(|y| y.is_finite())
            }
            _ => None,
        });
        let start = medians.reduce(f64::min).unwrap_or(0.0);
        match roots::rising(|y| self.at(bdd, y.exp()).logit() - p.logit(), start, 1.0, (-745.0, 709.0), 1e-14) {
            y if y.is_nan() => bail!(Convergence, "a part's distribution could not be evaluated"),
            y => Ok(y),
        }
    }

    /// A life that would end before 0 counts as 0.
    pub fn mean_life(&self) -> Result<f64> {
        self.integral(self.breaks().is_empty())
    }

    /// The same for one draw of many, which is not held to six digits.
    pub fn mean_life_of_draw(&self) -> Result<f64> {
        self.integral(false)
    }

    fn lives(&self) -> impl Iterator<Item = &SharedDistribution> {
        self.part_models.iter().filter_map(|model| if let PartModel::Life(life) = model { Some(life) } else { None })
    }

    pub(super) fn breaks(&self) -> Vec<f64> {
        merged_breaks(self.lives().map(|life| life.breaks()))
    }

    pub(super) fn has_jumps(&self) -> bool {
        self.lives().any(|life| life.has_jumps())
    }

    fn integral(&self, checked: bool) -> Result<f64> {
        let bdd = self.with_life()?.assembly.compiled.bdd()?;
        let (new, ever) = (self.at(bdd, 0.0).ln_survival, self.at(bdd, INF).ln_survival);
        if new == -INF || ever > -INF {
            return Ok(if new == -INF { 0.0 } else { INF });
        }
        let middle = self.ln_quantile(Tails::from_ln_survival(new - 1.0))?;
        let ln_reliability = |t: f64| self.at(bdd, t).ln_survival;
        let mean = match checked {
            true => survival_integral(ln_reliability, middle)?.ln_integral.exp(),
            false => survival_integral_of_draw(ln_reliability, middle, &self.breaks()),
        };
        // A predictive distribution is a finite sum, whose integral stays finite where its own mean is known not to.
        let diverges = mean.ln() > middle + 20.0 && self.lives().any(|life| life.mean() == INF);
        Ok(if diverges { INF } else { mean })
    }

    /// The probability of each number of working parts, from 0.
    pub fn working(&self, t: Option<f64>) -> Result<Vec<f64>> {
        Ok(Chance::working(self.parts(t)?.into_iter().map(Chance::of)))
    }
}
