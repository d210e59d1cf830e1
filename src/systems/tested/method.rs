//! Which bound suits a structure and its tests, whether it can serve them, and its coverage.

use super::{Ending, Ranking, Region, Tested};
use crate::error::{Result, bail};
use crate::inference::Coverage;
use crate::systems::{Block, Effect};

/// 1 - exp(-3/2): from this confidence on, parts' own limits hold for a measure that is quasi-convex in ln rate.
pub const SUBSTITUTION_HOLDS: f64 = 0.776_869_839_851_570_2;

#[derive(Clone, Copy, PartialEq)]
pub enum Method {
    ZeroFailure,
    EquivalentTest,
    SeriesTransfer,
    Reduction,
    Substitution { simultaneous: bool, cut_sum: bool },
    Fiducial,
    Tangent,
    BasicStructure,
    Buehler(Ranking),
    Region(Region),
    Bootstrap,
    Normal,
}

impl Method {
    pub const SIMULTANEOUS: Self = Self::Substitution { simultaneous: true, cut_sum: false };

    pub const NAMED: &[(&str, Self)] = &[
        ("zero-failure", Self::ZeroFailure),
        ("equivalent-test", Self::EquivalentTest),
        ("series-transfer", Self::SeriesTransfer),
        ("reduction", Self::Reduction),
        ("simultaneous", Self::SIMULTANEOUS),
        ("substitution", Self::Substitution { simultaneous: false, cut_sum: false }),
        ("cut-sum", Self::Substitution { simultaneous: false, cut_sum: true }),
        ("simultaneous-cut-sum", Self::Substitution { simultaneous: true, cut_sum: true }),
        ("fiducial", Self::Fiducial),
        ("tangent", Self::Tangent),
        ("basic-structure", Self::BasicStructure),
        ("buehler", Self::Buehler(Ranking::TotalFailures)),
        ("buehler-plug-in", Self::Buehler(Ranking::PlugIn)),
        ("buehler-unbiased", Self::Buehler(Ranking::Unbiased)),
        ("hyperplane", Self::Region(Region::Hyperplane)),
        ("modified-hyperplane", Self::Region(Region::ModifiedHyperplane)),
        ("hypercube", Self::Region(Region::Hypercube)),
        ("truncated-hypercube", Self::Region(Region::TruncatedHypercube(None))),
        ("bootstrap", Self::Bootstrap),
        ("normal", Self::Normal),
    ];

    pub fn name(self) -> &'static str {
        let plain = if let Self::Region(Region::TruncatedHypercube(_)) = self {
            Self::Region(Region::TruncatedHypercube(None))
        } else {
            self
        };
        Self::NAMED.iter().find(|named| named.1 == plain).map_or("", |named| named.0)
    }
}

impl Tested {
    /// The blocks, if the system is a series of them and all are tested.
    pub(super) fn blocks(&self) -> Option<Vec<Block>> {
        let plain =
            |block: &Block| block.parts.len() == 1 || self.assembly.parts[block.parts[0]].effect == Effect::Whole;
        self.assembly.blocks().filter(|blocks| self.known.is_empty() && blocks.iter().all(plain))
    }

    fn is_series(&self) -> bool {
        self.known.is_empty() && self.assembly.is_series()
    }

    /// Whether every part is tested, and has neither spares nor a common cause.
    fn is_plain(&self) -> bool {
        self.known.is_empty() && self.assembly.parts.iter().all(|part| part.effect == Effect::Whole)
    }

    /// The number of units in each type's block, if it is a series of parallel blocks, one to a type.
    pub(super) fn parallel_blocks(&self) -> Option<Vec<f64>> {
        let mut blocks = self.blocks().filter(|blocks| self.is_plain() && blocks.len() == self.records.len())?;
        blocks.sort_by_key(|block| block.kind);
        blocks.iter().map(|block| (block.needed == 1).then_some(block.parts.len() as f64)).collect()
    }

    /// It follows from the structure and the plan. The best of several bounds, picked after seeing the data, would not hold.
    pub fn default_method(&self) -> Method {
        let (trials, timed, stopped) =
            (self.all_end_at(Ending::Trials), self.all_end_at(Ending::Time), self.all_end_at(Ending::Failure));
        let blocks = self.is_series() || self.blocks().is_some();
        match () {
            () if !self.settings.tests.is_empty() => Method::Fiducial,
            () if self.records.iter().all(|record| record.failures == 0.0) => Method::ZeroFailure,
            () if blocks && (trials || timed) => Method::EquivalentTest,
            () if trials && self.is_plain() => Method::SeriesTransfer,
            () if stopped && blocks => Method::Fiducial,
            () if stopped => Method::Substitution { simultaneous: false, cut_sum: true },
            () => Method::SIMULTANEOUS,
        }
    }

    /// An error that names a method which would do, unless this one does.
    pub(super) fn check(&self, method: Method) -> Result<Method> {
        let (trials, stopped) = (self.all_end_at(Ending::Trials), self.all_end_at(Ending::Failure));
        let exposure = self.records.iter().all(|record| record.ending != Ending::Trials);
        let (size, blocks) = (self.records.len(), || self.parallel_blocks());
        let (serves, needs) = match method {
            Method::Fiducial => (true, ""),
            _ if !self.settings.tests.is_empty() => (false, "tests of parts alone, with none of subsystems"),
            Method::ZeroFailure => (self.records.iter().all(|record| record.failures == 0.0), "tests with no failures"),
            Method::EquivalentTest => {
                let mission = self.mission(Some(1.0))?;
                let fatal = self.known.is_empty() && (0..size).all(|kind| mission.alone(kind, f64::INFINITY) > 1e3);
                (
                    fatal && (trials || exposure),
                    "tests of one kind for all parts, and types that can each fail the system alone",
                )
            }
            Method::SeriesTransfer => (trials && self.is_plain(), "pass/fail tests of all parts, and no common cause"),
            Method::Reduction => (
                trials && self.is_plain() && self.reducible(),
                "pass/fail tests of all parts, in series and parallel, with each type in one place",
            ),
            Method::Substitution { .. } => (true, ""),
            Method::Tangent => (
                stopped && size <= 30 && self.blocks().is_some(),
                "a series of blocks of at most 30 types, each tested up to a failure",
            ),
            Method::BasicStructure => (
                exposure && size <= 12 && blocks().is_some_and(|sizes| !sizes.contains(&1.0)),
                "exposure records, and a series of at most 12 parallel blocks of two or more units, one to a type",
            ),
            Method::Buehler(_) => (trials && size <= 5, "pass/fail tests of at most 5 types"),
            Method::Region(_) => (
                (trials || exposure) && blocks().is_some(),
                "tests of one kind, and a series of parallel blocks, one to a type",
            ),
            Method::Bootstrap => (trials, "pass/fail tests"),
            Method::Normal => (
                trials && self.is_series() && self.assembly.parts.len() == size,
                "pass/fail tests of different parts in series",
            ),
        };
        if !serves {
            bail!(
                NoEstimate,
                "the method {:?} needs {needs}; method={:?} serves this model",
                method.name(),
                self.default_method().name()
            );
        }
        Ok(method)
    }

    /// The coverage of a lower bound on reliability, at this confidence.
    pub(super) fn coverage_of(&self, method: Method, confidence: f64) -> Coverage {
        let (trials, timed, stopped) =
            (self.all_end_at(Ending::Trials), self.all_end_at(Ending::Time), self.all_end_at(Ending::Failure));
        // With one type, the system is as sure as that type's own limit.
        let (single, convex) = (self.records.len() == 1, stopped && (self.is_series() || self.blocks().is_some()));
        let guaranteed = match method {
            Method::ZeroFailure | Method::SeriesTransfer | Method::Tangent | Method::Buehler(_) => true,
            Method::EquivalentTest => single || (self.is_series() && (trials || timed)),
            Method::Substitution { simultaneous, cut_sum } => {
                simultaneous || single || (confidence >= SUBSTITUTION_HOLDS && (convex || (stopped && cut_sum)))
            }
            Method::Fiducial => self.settings.tests.is_empty() && (single || convex),
            Method::BasicStructure | Method::Region(_) => timed,
            Method::Reduction => {
                single || (trials && self.is_series() && self.assembly.parts.len() == self.records.len())
            }
            Method::Bootstrap | Method::Normal => false,
        };
        if guaranteed { Coverage::Conservative } else { Coverage::Approximate }
    }
}
