//! Where the search for two populations begins.

use super::mixture::{TwoPopulations, spread};
use crate::distributions::Domain;
use crate::numeric::INF;
use crate::numeric::logs::Tails;

/// The failures split into early and late at many ranks, so that a cluster of any size is near one of the splits; and
/// a narrow population within a wide one.
pub(super) fn starts(model: &TwoPopulations) -> Vec<Vec<f64>> {
    let (data, pooled) = (&model.single.likelihood.data, &model.pooled);
    let age = |row: crate::data::Row| {
        let [lower, upper] = [row.lower, row.upper].map(|t| pooled.timescale.y(t));
        (if lower > -INF { 0.5 * lower + 0.5 * upper } else { upper - 0.5 * spread(pooled) }, row.count)
    };
    let mut ages: Vec<(f64, f64)> = data.rows().filter(|row| !row.survived()).map(age).collect();
    ages.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut failures = 0.0;
    ages.iter_mut().for_each(|age| (failures, age.1) = (failures + age.1, failures + age.1));
    let at_rank = |rank: f64| ages[ages.partition_point(|age| age.1 <= rank).min(ages.len() - 1)].0;
    // The median and the spread of the failures between two ranks.
    let between = |low: f64, high: f64| {
        let [first, median, last] = [0.16, 0.5, 0.84].map(|p| at_rank(low + p * (high - low)));
        (median, if last > first { 0.5 * (last - first) } else { 0.3 * spread(pooled) })
    };
    let start = |weight: f64, first: (f64, f64), second: (f64, f64)| {
        let shapes = [first.1, second.1].into_iter().filter_map(|wanted| shape_for(model, wanted));
        [Tails::from_cdf(weight).ln_cumulative_hazard(), first.0, second.0 - first.0]
            .into_iter()
            .chain(shapes)
            .collect()
    };
    let units = data.tally().units();
    let few = std::iter::successors(Some(3.0), |rank: &f64| Some((1.8 * rank).round().max(rank * rank / 40.0)))
        .take_while(|rank| *rank < 0.1 * failures);
    let many = [0.1, 0.25, 0.45, 0.65, 0.85, 0.95]
        .map(|p| (p * failures).round().min(failures - 3.0).max(3.0f64.min(0.5 * failures)));
    let mut ranks: Vec<f64> = few.chain(many).chain(widest_gaps(&ages, failures)).collect();
    ranks.sort_by(f64::total_cmp);
    ranks.dedup();
    let mut found: Vec<Vec<f64>> = Vec::new();
    for rank in ranks {
        let (early, mut late) = (between(0.0, rank), between(rank, failures));
        // The survivors belong to the later population, whose median may lie beyond all the failures.
        let failed = (failures - rank) / (units - rank);
        let y = |p: f64| pooled.y_quantile(Tails::from_cdf(p * failed));
        late.1 *= spread(pooled) / (0.5 * (y(0.84) - y(0.16)));
        late.0 += (pooled.y_quantile(Tails::MEDIAN) - y(0.5)) * late.1 / spread(pooled);
        found.push(start(rank / units, early, late));
        // Early failures may also be the tail of a wide population that runs on under the other.
        found.extend(
            model.shape.map(|_| start((1.5 * rank / units).min(0.9), (early.0 + early.1, 2.0 * early.1), late)),
        );
    }
    let whole = (pooled.y_quantile(Tails::MEDIAN), 1.25 * spread(pooled));
    for p in [0.1, 0.3, 0.5, 0.7, 0.9].into_iter().filter(|_| model.shape.is_some()) {
        found.push(start(0.2 * failures / units, between((p - 0.1) * failures, (p + 0.1) * failures), whole));
    }
    found
}

/// The ranks at the two gaps that are widest for where they lie: in a tail, gaps are naturally wider.
fn widest_gaps(ages: &[(f64, f64)], failures: f64) -> impl Iterator<Item = f64> + use<> {
    let weighted =
        |pair: &[(f64, f64)]| ((pair[1].0 - pair[0].0) * pair[0].1.min(failures - pair[0].1).sqrt(), pair[0].1);
    let mut gaps: Vec<_> =
        ages.windows(2).filter(|pair| pair[0].1 >= 3.0 && failures - pair[0].1 >= 3.0).map(weighted).collect();
    gaps.sort_by(|a, b| b.0.total_cmp(&a.0));
    gaps.into_iter().take(2).map(|gap| gap.1)
}

/// The unconstrained shape that gives about this spread, if the family has a shape.
fn shape_for(model: &TwoPopulations, wanted: f64) -> Option<f64> {
    let (family, index) = (model.single.family(), model.shape?);
    let (parameter, mut parameters) = (&family.parameters[index], model.single.parameters);
    // Exact where the spread is a power of the shape, and close after three rounds where it is not.
    for _ in 0..3 {
        let ratio = spread(&(family.construct)(&parameters).location_scale()?) / wanted;
        parameters[index] *= if parameter.domain == Domain::Shape { ratio } else { ratio.recip() };
    }
    Some(parameter.unconstrained(parameters[index]))
}
