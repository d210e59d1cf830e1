//! Readings of units, and the choices that put them in standard units.

use std::ops::Range;

use super::mixed_model::Rotated;
use super::parameters::{Kind, Scales, arrhenius, transformed};
use crate::error::{Result, Warning, bail, positive, require};
use crate::numeric::beta::student_quantile;
use crate::numeric::logs::Tails;

/// Units that seem to start further than this from a known value, as a fraction of the way to the limit, get a warning.
pub(super) const FAR_START: f64 = 0.15;

#[derive(Clone, Copy, Debug)]
pub struct Reading {
    pub time: f64,
    pub value: f64,
    /// NaN where it is not known.
    pub celsius: f64,
    /// The true value is higher.
    pub censored: bool,
}

/// An error about one unit starts "unit 3:", with its position.
pub struct Readings {
    /// By unit, and then by time.
    pub(super) rows: Vec<Reading>,
    units: Vec<Range<usize>>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Intercept {
    /// The same for all, and not estimated.
    Known,
    Common,
    Random,
}

#[derive(Clone, Copy, Debug)]
pub struct Options {
    pub kind: Kind,
    pub limit: f64,
    /// Each `None` is decided from the readings.
    pub rising: Option<bool>,
    pub intercept: Option<Intercept>,
    pub initial: Option<f64>,
    pub log_value: bool,
    pub power: f64,
    pub unit_effect: bool,
    /// The temperature in use, and any activation energy that is assumed.
    pub celsius: Option<f64>,
    pub energy: Option<f64>,
}

/// What was decided.
pub struct Standardised {
    pub scales: Scales,
    pub intercept: Intercept,
    /// Whether the readings at time 0 all equal a known intercept, and so hold by definition and have no noise.
    pub skips_start: bool,
    /// The root mean square of the wear at time 0, which is 0 if nothing was read then.
    pub start_scatter: f64,
    pub warnings: Vec<Warning>,
}

pub fn mean(values: impl Iterator<Item = f64>) -> f64 {
    let (count, sum) = values.fold((0.0, 0.0), |(count, sum), value| (count + 1.0, sum + value));
    sum / count
}

impl Readings {
    /// `unit` numbers the units from 0, with no gaps.
    pub fn new(unit: &[u32], time: &[f64], value: &[f64], celsius: Option<&[f64]>, censored: &[u32]) -> Result<Self> {
        let count = unit.len();
        require!(count > 0, "there are no readings");
        let lengths = [time.len(), value.len(), celsius.map_or(count, <[f64]>::len)];
        require!(lengths == [count; 3], "every column must have one entry for each of the {count} readings");
        let mut rows = Vec::with_capacity(count);
        for (i, (&time, &value)) in time.iter().zip(value).enumerate() {
            require!(
                time >= 0.0 && time.is_finite(),
                "row {i}: the time is {time}, but must be 0 or a positive number"
            );
            require!(value.is_finite(), "row {i}: the value is {value}, but must be a finite number");
            let known = celsius.map(|celsius| celsius[i]).filter(|celsius| time > 0.0 || !celsius.is_nan());
            if let Some(celsius) = known {
                require!(
                    arrhenius(celsius).is_ok(),
                    "row {i}: the temperature is {celsius}, but must be in degrees Celsius; only at time 0 may it be \
                     blank"
                );
            }
            rows.push((unit[i], Reading { time, value, celsius: known.unwrap_or(f64::NAN), censored: false }));
        }
        for &i in censored {
            require!((i as usize) < count, "there is no row {i} to be censored");
            rows[i as usize].1.censored = true;
        }
        rows.sort_by(|a, b| a.0.cmp(&b.0).then(a.1.time.total_cmp(&b.1.time)));
        let (mut units, mut start) = (Vec::new(), 0);
        for own in rows.chunk_by(|a, b| a.0 == b.0) {
            units.push(start..start + own.len());
            start += own.len();
        }
        Ok(Self { rows: rows.into_iter().map(|row| row.1).collect(), units })
    }

    pub fn units(&self) -> impl ExactSizeIterator<Item = &[Reading]> {
        self.units.iter().map(|range| &self.rows[range.clone()])
    }

    pub(super) fn aged(&self) -> impl Iterator<Item = &Reading> {
        self.rows.iter().filter(|row| row.time > 0.0)
    }

    pub fn has_several_temperatures(&self) -> bool {
        let mut known = self.aged().map(|row| row.celsius).filter(|celsius| !celsius.is_nan());
        known.next().is_some_and(|first| known.any(|other| other != first))
    }

    pub(super) fn standardised(&self, options: &Options) -> Result<Standardised> {
        let Options { kind, log_value, .. } = *options;
        let (limit, power) = (transformed("limit", options.limit, log_value)?, positive("time_power", options.power)?);
        for (i, unit) in self.units().enumerate() {
            for Reading { time, value, censored, .. } in unit {
                require!(
                    *value > 0.0 || !log_value,
                    "unit {i}: the reading at {time} is {value}, but with log_value=True it must be positive"
                );
                require!(
                    !censored || kind == Kind::Destructive,
                    "unit {i}: the reading at {time} is censored, which only the \"destructive\" model allows for"
                );
            }
        }
        let y = |row: &Reading| if log_value { row.value.ln() } else { row.value };
        let time = self.rows.iter().map(|row| row.time).fold(0.0, f64::max);
        if time == 0.0 {
            bail!(NoEstimate, "every reading is at time 0, so they show no degradation");
        }
        let at_start = Vec::from_iter(self.rows.iter().filter(|row| row.time == 0.0).map(y));
        let shared = at_start.first().copied().filter(|first| at_start.iter().all(|other| other == first));
        let given = options.initial.map(|initial| transformed("initial", initial, log_value)).transpose()?;
        let by_definition = shared.filter(|_| at_start.len() > 1 && kind == Kind::Path);
        let intercept = match options.intercept {
            Some(Intercept::Common | Intercept::Random) if kind.is_process() || given.is_some() => {
                bail!(Data, "a process, or a path with initial=, starts from a known value; leave out intercept=")
            }
            Some(Intercept::Random) if kind == Kind::Destructive => {
                bail!(Data, "a specimen has one reading, so its intercept cannot be its own; leave out intercept=")
            }
            Some(chosen) => chosen,
            None if kind.is_process() || given.or(by_definition).is_some() => Intercept::Known,
            None if kind == Kind::Destructive => Intercept::Common,
            None => Intercept::Random,
        };
        let origin = match (intercept, given, options.intercept) {
            (Intercept::Known, Some(given), Some(_)) if given != 0.0 => {
                bail!(Data, "intercept=\"zero\" and initial= disagree; give only initial=")
            }
            (Intercept::Known, Some(given), _) => given,
            (Intercept::Known, None, Some(_)) => 0.0,
            (Intercept::Known, None, None) if at_start.is_empty() => 0.0,
            (Intercept::Known, None, None) => shared.unwrap_or(mean(at_start.iter().copied())),
            _ => mean(self.rows.iter().map(y)),
        };
        let first = self.rows.iter().map(|row| row.time).fold(time, f64::min);
        let start = match intercept {
            Intercept::Known => origin,
            _ => mean(self.rows.iter().filter(|row| row.time == first).map(y)),
        };
        let rising = options.rising.unwrap_or(limit > start);
        let largest = self.rows.iter().map(|row| (y(row) - origin).abs()).fold(0.0, f64::max);
        if largest <= 1e-12 * origin.abs() {
            bail!(NoEstimate, "all the readings are equal, so they show no degradation");
        }
        let size = largest * mean(self.rows.iter().map(|row| ((y(row) - origin) / largest).powi(2))).sqrt();
        let size = if rising { size } else { -size };
        let limit = (limit - origin) / size;
        require!(
            [size.abs(), time.powf(power)].iter().all(|x| (1e-100..1e100).contains(x)) && limit.abs() < 1e50,
            "the times, the values or the limit are too large or too small for floating point; change their units"
        );
        let (reference, in_use) = self.temperatures(options)?;
        let scales = Scales { kind, log_value, origin, size, time, power, limit, reference, in_use };
        let mut warnings = Vec::new();
        if intercept == Intercept::Known {
            require!(
                limit > 0.0,
                "a new unit's value is taken to be {}, which is not short of the limit; check direction=, or give a \
                 new unit's value as initial=",
                scales.value(0.0)
            );
            warnings.extend(self.check_start(&scales, at_start.is_empty() && given.is_none() && kind.is_process())?);
        }
        warnings.extend((kind != Kind::Destructive).then(|| self.check_straight(&scales)).flatten());
        Ok(Standardised {
            scales,
            intercept,
            start_scatter: mean(at_start.iter().map(|y| ((y - origin) / size).powi(2))).max(0.0).sqrt(),
            skips_start: intercept == Intercept::Known && shared == Some(origin),
            warnings,
        })
    }

    /// Whether the units do start from the known value. If that is only `assumed`, and they plainly do not, it is an
    /// error.
    fn check_start(&self, scales: &Scales, assumed: bool) -> Result<Option<Warning>> {
        let start = |unit: &[Reading]| {
            let [(s0, y0), (s1, y1)] =
                [unit[0], unit[unit.len() - 1]].map(|row| (scales.standard_time(row.time), scales.wear(row.value)));
            (s1 > 2.0 * s0 || s1 == 0.0).then(|| if s0 == 0.0 { y0 } else { y0 - s0 * (y1 - y0) / (s1 - s0) })
        };
        let starts = Vec::from_iter(self.units().filter_map(start));
        let (centre, squares) = (mean(starts.iter().copied()), mean(starts.iter().map(|y| y * y)));
        require!(
            !(assumed && (scales.log_value || centre.abs() > 0.5 * scales.limit)),
            "there is no reading at time 0, and the units do not seem to start from 0; give a new unit's value as \
             initial="
        );
        Ok((squares.sqrt() > FAR_START * scales.limit).then(|| {
            Warning::Approximation(format!(
                "every unit's life is reckoned from the value {:.4}, but the units seem to start {:.0}% of the way to \
                 the limit from there, on one side or the other. Check initial=, or use the \"path\" model with \
                 intercept=\"random\"",
                scales.value(0.0),
                100.0 * squares.sqrt() / scales.limit
            ))
        }))
    }

    /// Student's test of the change of slope from the first half of a unit's readings to the second. Each unit counts
    /// once, so the test holds however a unit's own errors are correlated.
    fn check_straight(&self, scales: &Scales) -> Option<Warning> {
        let slope = |rows: &[Reading]| {
            let line = Rotated::of(rows, scales);
            line.sums[1] / line.design[2]
        };
        let change = |unit: &[Reading]| {
            let middle = unit.len() / 2;
            (slope(&unit[middle..]) - slope(&unit[..=middle])) / slope(&[unit[0], unit[unit.len() - 1]])
        };
        let changes = Vec::from_iter(self.units().filter(|unit| unit.len() > 2).map(change).filter(|x| x.is_finite()));
        let (centre, freedom) = (mean(changes.iter().copied()), changes.len() as f64 - 1.0);
        let error = (mean(changes.iter().map(|x| (x - centre).powi(2))) / freedom).sqrt();
        let bends = freedom >= 2.0
            && centre.abs() > 0.15
            && centre.abs() > error * student_quantile(freedom, Tails::from_survival(0.0005));
        bends.then(|| {
            let (way, life, power) =
                if centre > 0.0 { ("speeds up", "long", "larger") } else { ("slows down", "short", "smaller") };
            Warning::Approximation(format!(
                "the paths bend: wear {way} by {:.0}% of its average rate from the first half of a unit's readings to \
                 the second, so a life found by carrying straight lines forward is too {life}. Straighten them with a \
                 {power} time_power= than {}, or by changing log_value=, or leave out the readings of a run-in",
                100.0 * centre.abs(),
                scales.power
            ))
        })
    }

    fn temperatures(&self, options: &Options) -> Result<(f64, f64)> {
        let several = self.has_several_temperatures();
        require!(
            !options.kind.is_process() || !(several || options.celsius.is_some()),
            "a Wiener or gamma process has no term for temperature; fit one temperature at a time with no use=, or use \
             the \"path\" model"
        );
        let Some(in_use) = options.celsius else {
            require!(
                !several && options.energy.is_none(),
                "the life depends on temperature; give that in use, in degrees Celsius, as in use=40"
            );
            return Ok((0.0, 0.0));
        };
        require!(
            self.aged().all(|row| !row.celsius.is_nan()),
            "use= needs the temperatures of the test; name their column with celsius="
        );
        let reference = mean(self.aged().map(|row| arrhenius(row.celsius).unwrap_or(f64::NAN)));
        Ok((reference, arrhenius(in_use)? - reference))
    }
}
