//! A separate fit for each of many groups, on all threads. Only the figures are kept, since a fit is quick to repeat.

use std::ops::Range;
use std::sync::Arc;

use super::fit::maximum_within;
use super::likelihood::extreme;
use super::{End, Fitter, Method, Quantity};
use crate::data::Grouped;
use crate::error::{Error, Result, Warning};
use crate::numeric::pool;

/// The groups that share one buffer.
const BATCH: usize = 64;

/// What became of one group.
#[derive(Default)]
pub struct GroupOutcome {
    /// NaN where there is none.
    pub figures: Vec<f64>,
    pub warnings: Vec<Warning>,
    /// With the position of the quantity that has no answer, or None if the group has no fit.
    pub errors: Vec<(Option<usize>, Error)>,
}

impl Fitter {
    /// For each quantity, its value and then any ends of an interval.
    pub fn fit_groups(
        &self,
        groups: &Grouped,
        range: Range<usize>,
        quantities: &[Quantity],
        ends: &[End],
    ) -> Result<Vec<GroupOutcome>> {
        quantities.iter().try_for_each(|quantity| quantity.checked(self.family).map(drop))?;
        let quick = maximum_within(self.family, &self.fixed, extreme::FULL)?;
        let is_quick = ends.is_empty() && matches!(self.method, Method::MaximumLikelihood(..));
        let size = if ends.is_empty() { BATCH } else { 1 };
        let batch = |i: usize| {
            let (first, mut buffer) = (range.start + i * size, Default::default());
            let one = |group: usize| {
                let filled = is_quick && groups.fill(group, &mut buffer);
                let Some(parameters) = filled.then(|| quick(&buffer)).flatten() else {
                    return self.fit_group(groups, group, quantities, ends);
                };
                let value = |quantity: &Quantity| match *quantity {
                    Quantity::Parameter(index) => self.family.parameters[index].value(parameters[index]),
                    _ => quantity.link(self.family).value(quantity.evaluate(self.family, &parameters)),
                };
                Ok(GroupOutcome { figures: quantities.iter().map(value).collect(), ..GroupOutcome::default() })
            };
            (first..range.end.min(first + size)).map(one).collect::<Result<Vec<_>>>()
        };
        Ok(pool::try_each(range.len().div_ceil(size), 1, batch)?.into_iter().flatten().collect())
    }

    fn fit_group(&self, groups: &Grouped, group: usize, quantities: &[Quantity], ends: &[End]) -> Result<GroupOutcome> {
        let width = 1 + ends.len();
        let mut found = GroupOutcome { figures: vec![f64::NAN; quantities.len() * width], ..GroupOutcome::default() };
        match groups.part(group).and_then(|data| self.fit(Arc::new(data))).map(Arc::new) {
            Err(error) => found.errors.push((None, error)),
            Ok(fit) => {
                found.warnings = fit.warnings();
                for (i, (quantity, figures)) in quantities.iter().zip(found.figures.chunks_mut(width)).enumerate() {
                    let mut fill = || -> Result<()> {
                        let estimates = self.estimates(&fit, vec![*quantity], None)?;
                        figures[0] = estimates.value(0)?;
                        if !ends.is_empty() {
                            found.warnings.extend(estimates.warnings());
                            found.warnings.extend(ends.iter().filter_map(|end| estimates.coverage_warning(*end)));
                        }
                        let limits = ends.iter().map(|end| estimates.limit(0, *end)).collect::<Result<Vec<_>>>()?;
                        figures[1..].copy_from_slice(&limits);
                        Ok(())
                    };
                    found.errors.extend(fill().err().map(|error| (Some(i), error)));
                }
            }
        }
        if found.errors.iter().any(|(_, error)| *error == Error::Interrupted) {
            Err(Error::Interrupted)
        } else {
            Ok(found)
        }
    }
}
