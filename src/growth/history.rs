//! When each system failed, and how long it was watched.

use crate::data::LifeData;
use crate::error::{Result, bail, positive, require};
use crate::numeric::{INF, vector};

#[derive(Clone, Debug, Default)]
pub struct System {
    /// Cumulative operating times, in order.
    pub failures: Vec<f64>,
    pub end: f64,
    /// Whether watching stopped because of the last failure, rather than at a time.
    pub stopped: bool,
    /// The ages (from, to] at which it was not watched, in order. A late entry is a gap from 0.
    pub gaps: Vec<(f64, f64)>,
    /// One for each failure, or none.
    pub costs: Vec<f64>,
}

impl System {
    /// The ages (from, to] at which it was watched.
    pub fn windows(&self) -> impl Iterator<Item = (f64, f64)> + '_ {
        let starts = [0.0].into_iter().chain(self.gaps.iter().map(|gap| gap.1));
        starts.zip(self.gaps.iter().map(|gap| gap.0).chain([self.end])).filter(|(from, to)| from < to)
    }

    /// The same system on a clock that runs only while it is watched.
    pub fn without_gaps(&self) -> Self {
        let (mut failures, mut end) = (Vec::with_capacity(self.failures.len()), 0.0);
        for (from, to) in self.windows() {
            let within = self.failures[failures.len()..].iter().take_while(|&&time| time <= to);
            failures.extend(within.map(|time| end + (time - from)));
            end += to - from;
        }
        Self { failures, end, stopped: self.stopped, ..Self::default() }
    }

    /// The failures that were free to fall anywhere before the end.
    pub fn free_failures(&self) -> &[f64] {
        &self.failures[..self.failures.len() - usize::from(self.stopped)]
    }

    /// The sum of ln(end / t).
    pub fn log_sum(&self) -> f64 {
        let block = |times: &[f64]| {
            let mut ratios: [f64; 16] = std::array::from_fn(|i| times.get(i).map_or(1.0, |t| self.end / t));
            vector::ln(&mut ratios);
            ratios.iter().sum::<f64>()
        };
        self.failures.chunks(16).map(block).sum()
    }
}

#[derive(Clone, Debug, Default)]
pub struct History {
    pub systems: Vec<System>,
}

/// All that the likelihood needs, where the systems share one end.
#[derive(Clone, Copy, Debug)]
pub struct Totals {
    pub failures: f64,
    pub log_sum: f64,
    pub end: f64,
    pub systems: f64,
    pub stopped: bool,
}

impl History {
    /// `owners` gives the index in `ends` of each failure's system. A system without an end stopped at its last failure.
    pub fn new(times: &[f64], owners: &[usize], ends: &[Option<f64>]) -> Result<Self> {
        require!(times.len() == owners.len(), "there are {} times but {} systems named", times.len(), owners.len());
        require!(
            !ends.is_empty(),
            "there are no failures and no end, so nothing was observed; give the total operating time as end="
        );
        let mut systems: Vec<_> = ends
            .iter()
            .map(|end| System { end: end.unwrap_or(INF), stopped: end.is_none(), ..System::default() })
            .collect();
        for end in ends.iter().flatten() {
            positive("end", *end)?;
        }
        for (i, (&time, &owner)) in times.iter().zip(owners).enumerate() {
            let Some(system) = systems.get_mut(owner) else { bail!(Data, "row {i}: there is no system {owner}") };
            require!(time > 0.0 && time < INF, "row {i}: a failure time must be positive and finite, not {time}");
            require!(
                time <= system.end,
                "row {i}: the failure at {time} comes after the end, {}; end= is the system's total operating time \
                 when observation stopped",
                system.end
            );
            let before = system.failures.last().copied().unwrap_or(0.0);
            require!(
                time >= before,
                "row {i}: {time} comes before the same system's previous failure, {before}. Give cumulative times in \
                 order, not the times between failures; numpy.cumsum(gaps) turns the one into the other"
            );
            system.failures.push(time);
        }
        for system in systems.iter_mut().filter(|system| system.stopped) {
            let Some(&last) = system.failures.last() else {
                bail!(Data, "a system without failures needs an end; give its total operating time in end=")
            };
            system.end = last;
        }
        Ok(Self { systems })
    }

    /// With the windows (from, to] in which each system was watched, in any order.
    pub fn within(times: &[f64], owners: &[usize], mut windows: Vec<Vec<(f64, f64)>>) -> Result<Self> {
        let mut all_gaps = Vec::with_capacity(windows.len());
        for (i, own) in windows.iter_mut().enumerate() {
            require!(!own.is_empty(), "system #{i} has no window; give it one, or leave it out");
            own.sort_by(|a, b| a.0.total_cmp(&b.0));
            let (mut gaps, mut reached) = (Vec::new(), 0.0);
            for &(from, to) in own.iter() {
                require!(
                    0.0 <= from && from < to && to < INF,
                    "system #{i} has the window ({from}, {to}); give a start from 0, and then a later, finite end"
                );
                require!(
                    from >= reached,
                    "system #{i} has windows that overlap, from {from} to {}; join them",
                    reached.min(to)
                );
                gaps.extend((from > reached).then_some((reached, from)));
                reached = to;
            }
            all_gaps.push(gaps);
        }
        for (row, (&time, own)) in times.iter().zip(owners.iter().map(|&i| (i, windows.get(i)))).enumerate() {
            let (i, Some(own)) = own else { continue };
            let (from, to) = own[own.partition_point(|window| window.1 < time).min(own.len() - 1)];
            require!(
                time.is_nan() || (from < time && time <= to),
                "row {row}: system #{i} was not watched at the age of this failure, {time}, but after {from} and up to \
                 {to}; widen its window, or remove the row"
            );
        }
        let ends = Vec::from_iter(windows.iter().map(|own| own.last().map(|window| window.1)));
        let mut history = Self::new(times, owners, &ends)?;
        history.systems.iter_mut().zip(all_gaps).for_each(|(system, gaps)| system.gaps = gaps);
        Ok(history)
    }

    /// `owners` are those that the history was made with.
    pub fn with_costs(mut self, costs: &[f64], owners: &[usize]) -> Result<Self> {
        require!(costs.len() == owners.len(), "there are {} times but {} costs", owners.len(), costs.len());
        for (row, (&cost, &owner)) in costs.iter().zip(owners).enumerate() {
            require!((0.0..INF).contains(&cost), "row {row}: a cost must be finite and not negative, not {cost}");
            self.systems[owner].costs.push(cost);
        }
        Ok(self)
    }

    pub fn has_gaps(&self) -> bool {
        self.systems.iter().any(|system| !system.gaps.is_empty())
    }

    /// For a method that needs each system's whole past.
    pub fn require_no_gaps(&self, method: &str) -> Result<()> {
        if self.has_gaps() {
            bail!(
                NoEstimate,
                "{method} needs every system watched from new with no gap; leave out those that were not"
            );
        }
        Ok(())
    }

    pub fn failures(&self) -> usize {
        self.systems.iter().map(|system| system.failures.len()).sum()
    }

    /// The latest age that any system reached.
    pub fn end(&self) -> f64 {
        self.systems.iter().map(|system| system.end).fold(0.0, f64::max)
    }

    pub fn totals(&self) -> Option<Totals> {
        let (end, stopped) = (self.end(), self.systems.iter().filter(|system| system.stopped).count());
        (stopped <= 1 && !self.has_gaps() && self.systems.iter().all(|system| system.end == end)).then(|| Totals {
            failures: self.failures() as f64,
            log_sum: self.systems.iter().map(System::log_sum).sum(),
            end,
            systems: self.systems.len() as f64,
            stopped: stopped == 1,
        })
    }

    /// Life data with the same likelihood.
    pub fn as_lives(&self) -> Result<LifeData> {
        let mut time: Vec<f64> = self.systems.iter().flat_map(|system| system.failures.iter().copied()).collect();
        let (mut entry, failures) = (time.clone(), time.len());
        for (from, to) in self.systems.iter().flat_map(System::windows) {
            entry.push(from);
            time.push(to);
        }
        let failed = (0..time.len()).map(|row| row < failures).collect();
        LifeData::new(time, Some(failed), None, Some(entry))
    }
}

impl Totals {
    /// The true shape times `log_sum` is a gamma variable of this shape.
    pub fn freedom(&self) -> f64 {
        self.failures - f64::from(self.stopped)
    }

    /// The shape's maximum-likelihood estimate.
    pub fn shape(&self) -> Option<f64> {
        (self.log_sum > 0.0).then(|| self.failures / self.log_sum)
    }

    /// ln of the scale at which this shape expects just the failures that were seen.
    pub fn ln_scale_for(&self, shape: f64) -> f64 {
        self.end.ln() - (self.failures / self.systems).ln() / shape
    }
}
