//! Bounds from one test of the whole system that would have said as much: Lindstrom and Madden's, and reduction.

use super::{Ending, Mission, Record, Tested};
use crate::error::{Result, bail};
use crate::inference::End;
use crate::numeric::logs::{Tails, logsumexp};
use crate::numeric::{INF, roots};
use crate::systems::BlockTree;
use crate::systems::bdd::Chance;

impl Record {
    /// A test of the same size whose estimate is c. Its failures are never rounded.
    fn showing(self, c: f64) -> Self {
        match self.ending {
            Ending::Trials => Self { failures: self.amount * Tails::from_ln_cumulative_hazard(c).cdf(), ..self },
            _ => Self { failures: self.amount * c.exp(), ending: Ending::Time, ..self },
        }
    }
}

/// The limit on ln H of a series with so many parts of each type.
pub(super) fn in_series(records: &[Record], counts: &[f64], end: End) -> f64 {
    let total = logsumexp(
        &records.iter().zip(counts).map(|(record, count)| record.estimate() + count.ln()).collect::<Vec<_>>(),
    );
    let alone = |(record, count): (&Record, &f64)| record.showing(total - count.ln()).limit(end) + count.ln();
    if total == INF { INF } else { records.iter().zip(counts).map(alone).fold(-INF, f64::max) }
}

impl Mission<'_> {
    /// For each type in turn, as if it alone explained the estimate.
    pub(super) fn equivalent_test(&self, end: End) -> f64 {
        if self.assembly.is_series() {
            return in_series(&self.records, &self.counts(), end);
        }
        let estimate = self.estimate();
        let alone = |(kind, record): (usize, &Record)| {
            let gap = |c: f64| self.alone(kind, c) - estimate;
            let c = if estimate == -INF { -INF } else { roots::rising(gap, 0.5 * estimate, 1.0, (-1e4, 700.0), 1e-13) };
            self.alone(kind, record.showing(c).limit(end))
        };
        if estimate == INF { INF } else { self.records.iter().enumerate().map(alone).fold(-INF, f64::max) }
    }

    /// The pass/fail test that the whole tree collapses to.
    pub(super) fn reduced(&self, end: End) -> Result<Record> {
        let Some(tree) = self.tested.fragments() else { bail!(NoEstimate, "this structure does not reduce") };
        self.reduce(&tree, end)
    }

    fn reduce(&self, fragment: &Fragment, end: End) -> Result<Record> {
        let children = match fragment {
            Fragment::Alike(kind, BlockTree::Part(_)) => return Ok(self.records[*kind]),
            Fragment::Alike(kind, tree) => {
                let (record, of) = (self.records[*kind], |c: f64| {
                    chance(tree, Chance::of(Tails::from_ln_cumulative_hazard(c))).tails().ln_cumulative_hazard()
                });
                return matched(of(record.estimate()), of(record.limit(end)), record, end);
            }
            Fragment::Series(children) | Fragment::Parallel(children) => {
                children.iter().map(|child| self.reduce(child, end)).collect::<Result<Vec<_>>>()?
            }
        };
        let smallest = children.iter().copied().fold(children[0], |a, b| if b.amount < a.amount { b } else { a });
        let in_series = smallest.showing(logsumexp(&children.iter().map(|child| child.estimate()).collect::<Vec<_>>()));
        if matches!(fragment, Fragment::Series(_)) {
            return Ok(in_series);
        }
        let (size, all) =
            (children.len() as f64, |ln_failed: f64| Tails::from_ln_cdf(ln_failed).ln_cumulative_hazard());
        let estimate = all(children.iter().map(|child| (child.failures / child.amount).ln()).sum());
        matched(
            estimate,
            all(size * Tails::from_ln_cumulative_hazard(in_series.limit(end) - size.ln()).ln_cdf),
            smallest,
            end,
        )
    }
}

/// The test with this estimate and this limit. One that shows nothing is given the size of `like`.
fn matched(estimate: f64, limit: f64, like: Record, end: End) -> Result<Record> {
    let sized = |ln_trials: f64| Record { amount: ln_trials.exp(), ..like }.showing(estimate);
    if estimate == -INF || limit == INF {
        return Ok(if limit == INF { like.showing(INF) } else { sized(end.p.ln_cumulative_hazard() - limit) });
    }
    match roots::rising(|ln_trials| limit - sized(ln_trials).limit(end), -limit.min(0.0), 1.0, (-30.0, 700.0), 1e-12) {
        ln_trials if ln_trials.is_finite() => Ok(sized(ln_trials)),
        _ => bail!(
            NoEstimate,
            "no single test matches a block at this confidence; method=\"series-transfer\" serves any"
        ),
    }
}

/// Of a tree whose parts all have one chance.
fn chance(tree: &BlockTree, part: Chance<f64>) -> Chance<f64> {
    let BlockTree::Group(needed, children) = tree else { return part };
    let working = Chance::working(children.iter().map(|child| chance(child, part)));
    Chance { failed: working[..*needed].iter().sum(), works: working[*needed..].iter().sum() }
}

enum Fragment {
    /// The largest piece that has one type.
    Alike(usize, BlockTree),
    Series(Vec<Fragment>),
    Parallel(Vec<Fragment>),
}

impl Tested {
    pub(super) fn reducible(&self) -> bool {
        self.fragments().is_some()
    }

    /// The equivalent pass/fail test of the whole system, as (trials, failures).
    pub fn equivalent(&self, end: End) -> Result<(f64, f64)> {
        self.check(super::Method::Reduction)?;
        self.mission(None)?.reduced(end).map(|record| (record.amount, record.failures))
    }

    fn fragments(&self) -> Option<Fragment> {
        self.fragment(
            BlockTree::of(&self.assembly.compiled.structure, false)?,
            &mut vec![false; self.assembly.kinds.len()],
        )
    }

    fn only_kind(&self, tree: &BlockTree) -> Option<usize> {
        let kinds: Vec<usize> = tree.parts().into_iter().map(|part| self.assembly.parts[part].kind).collect();
        kinds.iter().all(|&kind| kind == kinds[0]).then_some(kinds[0])
    }

    fn fragment(&self, tree: BlockTree, seen: &mut [bool]) -> Option<Fragment> {
        if let Some(kind) = self.only_kind(&tree) {
            return (!std::mem::replace(&mut seen[kind], true)).then_some(Fragment::Alike(kind, tree));
        }
        let BlockTree::Group(needed, children) = tree else { return None };
        let series = needed == children.len();
        // Children of one type are together one fragment.
        let mut groups: Vec<(Option<usize>, Vec<BlockTree>)> = Vec::new();
        for child in children {
            let kind = self.only_kind(&child);
            match groups.iter_mut().find(|group| kind.is_some() && group.0 == kind) {
                Some(group) => group.1.push(child),
                None => groups.push((kind, vec![child])),
            }
        }
        let joined = |mut alike: Vec<BlockTree>| {
            if alike.len() == 1 {
                alike.remove(0)
            } else {
                BlockTree::Group(if series { alike.len() } else { 1 }, alike)
            }
        };
        let children = groups.into_iter().map(|group| self.fragment(joined(group.1), seen)).collect::<Option<_>>()?;
        if series { Some(Fragment::Series(children)) } else { (needed == 1).then_some(Fragment::Parallel(children)) }
    }
}
