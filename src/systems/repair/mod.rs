//! The repair model, and the steady-state availability and failure frequency of a repairable system.

mod dependencies;
mod groups;
mod one_crew;
mod shut_off;
mod state_space;

use std::sync::Arc;

pub use dependencies::{Dependencies, LoadSharing, Trigger};
pub use groups::Group;
use shut_off::Chains;
pub use state_space::StateSpace;

use super::Assembly;
use super::bdd::Chance;
use crate::distributions::{Link, SharedDistribution};
use crate::error::{Error, Result, bail, require};
use crate::numeric::INF;
use crate::numeric::beta::from_logit;
use crate::numeric::logs::{Tails, ln_1m_exp, ln_1p_exp, logaddexp, logsumexp};
use crate::numeric::wide::{Real, Wide};

/// What stops while a part is down. A part that is stopped does not age.
#[derive(Clone, PartialEq)]
pub enum ShutOff {
    Nothing,
    /// Everything, while the system is down.
    All,
    /// For each part, all those that its failure stops.
    Rules(Vec<Vec<usize>>),
}

/// Something that these parts share: so many cold standby spares, or so many repair crews.
#[derive(Clone)]
pub struct Pool {
    pub size: usize,
    pub parts: Vec<usize>,
}

#[derive(Clone)]
pub struct RepairModel {
    pub assembly: Arc<Assembly>,
    pub shut_off: ShutOff,
    pub spares: Vec<Pool>,
    /// A part in none of these has a crew of its own.
    pub crews: Vec<Pool>,
    /// For each type, whether its life is exponential, and whether its repair time is.
    pub memoryless: Vec<(bool, bool)>,
    /// For each type, the distribution of its repair time, if that is known.
    pub repairs: Vec<Option<SharedDistribution>>,
    pub dependencies: Dependencies,
    /// Whether the time to a failure is taken to be exponential, as it nearly is when repair is quick.
    pub quick_repair: bool,
}

/// ln of the mean life, and of the mean repair time, of one type.
pub type Means = (f64, f64);

#[derive(Clone, Copy, PartialEq)]
pub enum Index {
    Availability,
    Unavailability,
    /// At a time, when all parts were new at 0.
    UpAt(f64),
    DownAt(f64),
    Frequency,
    UpTime,
    DownTime,
    CycleTime,
    /// Of surviving a mission of this length: from new; from a random moment at which it is up; from any random moment.
    Mission(f64),
    Interval(f64),
    Operational(f64),
    /// One minus `Mission`, and the mean time to the first failure from new.
    FailedMission(f64),
    FirstFailure,
}

pub struct SteadyState {
    pub down: Tails,
    /// For each part, ln of the rate of system failures that it causes, and the fraction of time that it is down.
    pub parts: Vec<(f64, f64)>,
    /// ln of the rate of a first failure from new, if repair is quick.
    ln_first_rate: f64,
}

impl SteadyState {
    /// The index's unconstrained value: a logarithm, or for a probability its log cumulative hazard.
    fn evaluate(&self, index: Index) -> f64 {
        let ln_frequency = logsumexp(&self.parts.iter().map(|part| part.0).collect::<Vec<_>>());
        let ln_up = self.down.ln_survival - ln_frequency;
        match index {
            Index::Mission(t) | Index::FailedMission(t) => t.ln() + self.ln_first_rate,
            Index::FirstFailure => -self.ln_first_rate,
            Index::Interval(t) => t.ln() - ln_up,
            Index::Operational(t) => logaddexp(t.ln() - ln_up, self.down.ln_cumulative_hazard()),
            _ => index.of_steady_state(self.down, ln_frequency),
        }
    }
}

impl Index {
    /// Whether it is about staying up, which the steady state alone does not settle.
    pub fn is_first_passage(self) -> bool {
        self.is_from_new() || matches!(self, Self::Interval(_) | Self::Operational(_))
    }

    fn is_from_new(self) -> bool {
        matches!(self, Self::Mission(_) | Self::FailedMission(_) | Self::FirstFailure)
    }

    /// The unconstrained value of an index of the steady state.
    pub fn of_steady_state(self, down: Tails, ln_frequency: f64) -> f64 {
        match self {
            Self::Frequency => ln_frequency,
            Self::UpTime => down.ln_survival - ln_frequency,
            Self::DownTime => down.ln_cdf - ln_frequency,
            Self::CycleTime => -ln_frequency,
            _ => down.ln_cumulative_hazard(),
        }
    }

    pub fn link(self) -> Link {
        match self {
            Self::Unavailability | Self::DownAt(_) | Self::FailedMission(_) => Link::Unreliability,
            Self::Frequency | Self::UpTime | Self::DownTime | Self::CycleTime | Self::FirstFailure => Link::Log,
            _ => Link::Reliability,
        }
    }
}

/// How the steady state is worked out.
pub enum Solver {
    Independent,
    SuspendedAnimation,
    Chains(Chains),
    Groups(Vec<Group>),
    Markov(StateSpace),
}

impl ShutOff {
    /// From pairs (i, j), for "i stops j". Whatever j stops is stopped too.
    pub fn rules(parts: usize, pairs: &[(usize, usize)]) -> Result<Self> {
        require!(pairs.iter().all(|pair| pair.0.max(pair.1) < parts), "a shut-off rule names no part");
        let mut direct = vec![Vec::new(); parts];
        pairs.iter().for_each(|&(i, j)| direct[i].push(j));
        let closure = |first: usize| {
            let (mut found, mut seen, mut next) = (vec![first], rustc_hash::FxHashSet::from_iter([first]), 0);
            while let Some(&i) = found.get(next) {
                found.extend(direct[i].iter().filter(|&&j| seen.insert(j)));
                next += 1;
            }
            found.split_off(1)
        };
        Ok(Self::Rules((0..parts).map(closure).collect()))
    }
}

impl RepairModel {
    /// Whether no part ever waits for a crew, or has a spare.
    pub fn is_plain(&self) -> bool {
        self.spares.iter().all(|pool| pool.size == 0) && self.crews.iter().all(|pool| pool.size >= pool.parts.len())
    }

    /// One that can give these indices.
    pub fn solver(&self, indices: &[Index]) -> Result<Solver> {
        self.assembly.compiled.structure.coherent("availability")?;
        for index in indices {
            use Index::*;
            if let Mission(t) | FailedMission(t) | Interval(t) | Operational(t) | UpAt(t) | DownAt(t) = *index {
                self.assembly.mission(Some(t), |_| true)?;
            }
        }
        let from_new = indices.iter().any(|index| index.is_from_new());
        let markov = || self.state_space(true, from_new).map(Solver::Markov);
        // In series, the first failure of any part is one of the system, and comes at a constant rate.
        let exponential = self.assembly.is_series()
            && self.spares.iter().all(|pool| pool.size == 0)
            && self.memoryless.iter().all(|kind| kind.0);
        let passage = indices.iter().any(|index| index.is_first_passage());
        if self.is_dynamic() || (passage && !self.quick_repair && !exponential) {
            return markov();
        }
        match self.formula(indices) {
            Err(Error::NoEstimate(_)) if exponential && from_new => markov(),
            Err(Error::NoEstimate(_)) if self.memoryless.iter().all(|kind| kind.0 && kind.1) => markov(),
            found => found,
        }
    }

    fn formula(&self, indices: &[Index]) -> Result<Solver> {
        let separate =
            self.is_plain() && self.shut_off == ShutOff::Nothing && self.memoryless.iter().all(|kind| kind.0 && kind.1);
        if !separate && indices.iter().any(|index| matches!(index, Index::UpAt(_) | Index::DownAt(_))) {
            bail!(
                NoEstimate,
                "availability at a time has a formula only for exponential lives and repair times; use \
                 simulate(\"availability\", t), or leave out t for the long run"
            );
        }
        if indices.iter().any(|index| index.is_from_new())
            && !(self.assembly.is_series() && self.shut_off != ShutOff::Nothing)
        {
            return self.groups().map(Solver::Groups);
        }
        const SIMULATE: &str = "use simulate(\"availability\", t), which takes any structure and distributions";
        match (&self.shut_off, self.is_plain()) {
            (ShutOff::Nothing, true) => Ok(Solver::Independent),
            (ShutOff::Nothing, false) => self.groups().map(Solver::Groups),
            (_, false) => bail!(
                NoEstimate,
                "shut-off with spares or shared crews is exact only for exponential times; {SIMULATE}"
            ),
            _ if !self.assembly.is_series() => {
                bail!(NoEstimate, "shut-off is exact only for parts in series, or exponential times; {SIMULATE}")
            }
            (ShutOff::All, _) => Ok(Solver::SuspendedAnimation),
            _ if self.memoryless.iter().any(|kind| !(kind.0 && kind.1)) => {
                bail!(
                    NoEstimate,
                    "shut-off rules have formulas only for exponential lives and repair times; {SIMULATE}"
                )
            }
            (ShutOff::Rules(stops), _) => Chains::new(stops).map(Solver::Chains),
        }
    }

    pub fn steady_state(&self, solver: &Solver, kinds: &[Means]) -> Result<SteadyState> {
        if let Some(kind) =
            kinds.iter().position(|(life, repair)| !life.is_finite() || *repair == INF || repair.is_nan())
        {
            bail!(
                NoEstimate,
                "{:?} needs a positive, finite mean life and a finite mean repair time",
                self.assembly.kinds[kind]
            );
        }
        let means: Vec<Means> = self.assembly.parts.iter().map(|part| kinds[part.kind]).collect();
        // In series, each failure of a part while the system is up is one of the system.
        let series = |down: Tails, parts_down: Vec<f64>| SteadyState {
            down,
            parts: means
                .iter()
                .zip(parts_down)
                .map(|(mean, unavailability)| (down.ln_survival - mean.0, unavailability))
                .collect(),
            ln_first_rate: logsumexp(&means.iter().map(|mean| -mean.0).collect::<Vec<_>>()),
        };
        match solver {
            Solver::Independent => {
                let (bdd, mut node_values) = (self.assembly.compiled.bdd()?, Vec::new());
                let each = means.iter().map(|(life, repair)| from_logit(repair - life));
                let down = bdd.evaluate(each.clone().map(Chance::<Wide>::of), &mut node_values).tails();
                let part = |((slope, mean), own): ((Wide, &Means), Tails)| {
                    (slope.ln_abs() - logaddexp(mean.0, mean.1), own.cdf())
                };
                let parts = bdd.slopes(&node_values)?.into_iter().zip(&means).zip(each).map(part).collect();
                Ok(SteadyState { down, parts, ln_first_rate: f64::NAN })
            }
            Solver::SuspendedAnimation => {
                let odds: Vec<f64> = means.iter().map(|(life, repair)| repair - life).collect();
                let down = from_logit(logsumexp(&odds));
                Ok(series(down, odds.iter().map(|odds| (odds + down.ln_survival).exp()).collect()))
            }
            Solver::Chains(chains) => chains.solve(&means).map(|(down, parts)| series(down, parts)),
            Solver::Groups(groups) => Ok(groups::steady_state(groups, kinds, means.len())),
            Solver::Markov(space) => space.steady_state(&space.chains(kinds)),
        }
    }

    /// The index's unconstrained value.
    pub fn evaluate(&self, solver: &Solver, kinds: &[Means], index: Index) -> Result<f64> {
        if let Solver::Markov(space) = solver {
            return space.evaluate(&space.chains(kinds), kinds, index);
        }
        match index {
            Index::UpAt(t) | Index::DownAt(t) => Ok(self.down_at(kinds, t)?.ln_cumulative_hazard()),
            _ => Ok(self.steady_state(solver, kinds)?.evaluate(index)),
        }
    }

    fn down_at(&self, kinds: &[Means], t: f64) -> Result<Tails> {
        let down = |&(life, repair): &Means| {
            let (limiting, decay) = (from_logit(repair - life), (t.ln() - life + ln_1p_exp(life - repair)).exp());
            match limiting.ln_cdf + ln_1m_exp(-decay) {
                ln_cdf if ln_cdf < -1.0 => Tails::from_ln_cdf(ln_cdf),
                ln_cdf if ln_cdf.is_nan() => Tails::LOWER_END,
                _ => Tails::from_ln_survival(logaddexp(limiting.ln_survival, limiting.ln_cdf - decay)),
            }
        };
        Ok(self.assembly.tails(self.assembly.compiled.bdd()?, &kinds.iter().map(down).collect::<Vec<_>>()))
    }
}
