//! Life-stress models fitted by least squares on ln life, with no life distribution assumed.

use std::sync::Arc;

use super::cells::Cells;
use super::life_stress::{LifeStressForm, LifeStressModel, Slope, Stress};
use super::profile::{Profile, Step};
use crate::error::{Error, Result, bail, fraction, positive, require};
use crate::inference::{Computed, Coverage, Estimates};
use crate::nonparametric::ages;
use crate::numeric::beta::student_quantile;
use crate::numeric::{INF, brent, interrupt};

/// (stress, ln life, weight).
pub type Point = (Stress, f64, f64);

/// A weighted regression on the covariates of some slopes, made orthogonal in turn.
pub struct WeightedLeastSquares {
    pub life_stress: LifeStressModel,
    pub centre: [f64; 2],
    /// Slopes that raise ln life by one in the mean square, and are uncorrelated; none for a slope that is not varied.
    pub directions: [Option<[f64; 2]>; 2],
    pub weight: f64,
    pub residual_squares: f64,
    total_squares: f64,
}

impl WeightedLeastSquares {
    /// The slopes that are not `free` keep their values in `life_stress`.
    pub fn new(points: &[Point], mut life_stress: LifeStressModel, free: [bool; 2]) -> Self {
        let (form, weight) = (life_stress.form, points.iter().map(|point| point.2).sum::<f64>());
        let mean = |f: &dyn Fn(&Point) -> f64| points.iter().map(|point| point.2 * f(point)).sum::<f64>() / weight;
        let centre = [0, 1].map(|j| form.slopes.get(j).map_or(0.0, |slope| mean(&|point| slope.covariate(point.0))));
        let along = |direction: [f64; 2], point: &Point| rise(form, centre, direction, point.0);
        let mut directions = [None; 2];
        for j in (0..form.slopes.len()).filter(|&j| free[j]) {
            let mut direction = [0, 1].map(|i| f64::from(i == j));
            if let Some(first) = directions[0] {
                let shared = mean(&|point| along(first, point) * along(direction, point));
                direction = [0, 1].map(|i| direction[i] - shared * first[i]);
            }
            let spread = mean(&|point| along(direction, point).powi(2)).sqrt();
            let size = mean(&|point| form.slopes[j].covariate(point.0).powi(2)).sqrt();
            directions[j] = (spread > 1e-10 * size).then(|| direction.map(|x| x / spread));
        }
        life_stress.ln_constant += mean(&|point| point.1 - life_stress.ln_life(point.0));
        for direction in directions.into_iter().flatten() {
            let gain = mean(&|point| (point.1 - life_stress.ln_life(point.0)) * along(direction, point));
            life_stress = with_slopes_added(life_stress, centre, direction.map(|x| gain * x));
        }
        let middle = mean(&|point| point.1);
        let residual_squares = weight * mean(&|point| (point.1 - life_stress.ln_life(point.0)).powi(2));
        let total_squares = weight * mean(&|point| (point.1 - middle).powi(2));
        Self { life_stress, centre, directions, weight, residual_squares, total_squares }
    }

    /// Refuses a slope that is wanted, but that the points do not determine.
    pub fn require(&self, wanted: [bool; 2], advice: &str) -> Result<()> {
        let slopes = self.life_stress.form.slopes;
        match (0..slopes.len()).find(|&j| wanted[j] && self.directions[j].is_none()) {
            Some(j) => Err(unidentified(slopes, j, advice)),
            None => Ok(()),
        }
    }
}

pub fn unidentified(slopes: &[Slope], j: usize, advice: &str) -> Error {
    let apart = if slopes.len() > 1 { ", varied apart from the other stress" } else { "" };
    Error::NoEstimate(format!(
        "the data do not determine {}: that needs failures at two or more levels of {}{apart}{advice}",
        slopes[j].name(),
        slopes[j].stress()
    ))
}

fn rise(form: &LifeStressForm, centre: [f64; 2], slopes: [f64; 2], stress: Stress) -> f64 {
    form.slopes.iter().enumerate().map(|(j, slope)| slopes[j] * (slope.covariate(stress) - centre[j])).sum()
}

/// The life-stress model with these added to its slopes, and its life at the centre unchanged.
pub fn with_slopes_added(life_stress: LifeStressModel, centre: [f64; 2], by: [f64; 2]) -> LifeStressModel {
    let ln_constant = life_stress.ln_constant - by[0] * centre[0] - by[1] * centre[1];
    LifeStressModel { ln_constant, slopes: [0, 1].map(|j| life_stress.slopes[j] + by[j]), ..life_stress }
}

pub fn level(form: &'static LifeStressForm) -> LifeStressModel {
    LifeStressModel { form, ln_constant: 0.0, slopes: [0.0; 2] }
}

pub struct LeastSquares {
    cells: Cells,
    least_squares: WeightedLeastSquares,
    freedom: f64,
    pub adjusted_r_squared: f64,
    /// A bound on the relative standard deviation of the least certain percentile; NaN where there are none.
    pub percentile_error: f64,
}

impl LeastSquares {
    /// Through every failure, or through the age at which each level had lost the fraction `p`.
    pub fn new(cells: Cells, p: Option<f64>) -> Result<Self> {
        let (mut points, mut fewest) = (Vec::new(), INF);
        for cell in &cells.cells {
            let (lives, units) = (ages(&cell.data, "a least-squares fit")?, cell.data.tally().units());
            let Some(p) = p else {
                require!(
                    lives.iter().all(|age| age.withdrawn == 0.0),
                    "leaving out survivors would bias a fit through the failures; use accelerated.fit, or give fraction="
                );
                points.extend(lives.iter().map(|age| (cell.stress, age.age.ln(), age.failed)));
                continue;
            };
            let rank = (units * fraction("fraction", p)? * (1.0 - 1e-12)).ceil();
            let reached = lives.iter().find(|age| age.withdrawn > 0.0 || units - age.reached + age.failed >= rank);
            let Some(age) = reached.filter(|age| units - age.reached + age.failed >= rank) else {
                bail!(
                    NoEstimate,
                    "at one level a unit was withdrawn before {rank} of {units} had failed; use accelerated.fit"
                )
            };
            points.push((cell.stress, age.age.ln(), units));
            fewest = fewest.min(units);
        }
        let least_squares = WeightedLeastSquares::new(&points, level(cells.form), [true; 2]);
        least_squares.require([true; 2], "")?;
        let count = if p.is_some() { points.len() as f64 } else { least_squares.weight };
        let freedom = count - 1.0 - cells.form.slopes.len() as f64;
        let unexplained = least_squares.residual_squares / least_squares.total_squares * (count - 1.0) / freedom;
        let percentile_error = p.map_or(f64::NAN, |p| (p / (fewest * (1.0 - p))).sqrt() / -(-p).ln_1p());
        let adjusted_r_squared = if freedom > 0.0 { 1.0 - unexplained } else { f64::NAN };
        Ok(Self { cells, least_squares, freedom, adjusted_r_squared, percentile_error })
    }

    pub fn life_stress(&self) -> LifeStressModel {
        self.least_squares.life_stress
    }

    pub fn life(&self, stress: Stress) -> Result<Arc<dyn Estimates>> {
        let (WeightedLeastSquares { life_stress, centre, directions, weight, residual_squares, .. }, freedom) =
            (&self.least_squares, self.freedom);
        let ln_life = life_stress.ln_life(life_stress.form.check(stress, false)?);
        let leverage: f64 =
            directions.iter().flatten().map(|slopes| rise(life_stress.form, *centre, *slopes, stress).powi(2)).sum();
        let variance = residual_squares / freedom * (1.0 + leverage) / weight;
        let error = move || match freedom {
            1.0.. => Ok(variance.sqrt()),
            _ => {
                bail!(
                    NoEstimate,
                    "the life-stress model passes through every point, so its error is unknown; test at one more level"
                )
            }
        };
        Ok(Arc::new(Computed {
            size: 1,
            value: Box::new(move |_| Ok(ln_life.exp())),
            sd: Box::new(move |_| Ok(ln_life.exp() * error()?)),
            bound: Box::new(move |_, end| Ok((ln_life + error()? * student_quantile(freedom, end.p)).exp())),
            method: "Student".into(),
            coverage: Coverage::Approximate,
            statistic: "least squares",
            warnings: life_stress.form.slopes.iter().filter_map(|slope| self.cells.far_from(stress, *slope)).collect(),
            simulated: 0,
        }))
    }
}

/// A profile, and the age at which a set fraction of the units under it had failed.
pub type StepRun = (Profile, f64);

/// The life-stress model under which the damage at those ages is nearest to 1, in logarithms.
pub fn step_stress(form: &'static LifeStressForm, runs: &[StepRun]) -> Result<LifeStressModel> {
    let (size, mut points) = (form.slopes.len(), Vec::new());
    if runs.len() <= size + 1 {
        bail!(
            NoEstimate,
            "the {} life-stress model needs more than {} runs, and there are {}",
            form.name,
            size + 1,
            runs.len()
        );
    }
    for (profile, age) in runs {
        profile.check(form)?;
        require!(
            profile.repeat || *age <= profile.period() * (1.0 + 1e-12),
            "the age {age} is past the end of its profile"
        );
        let loaded = |step: &&Step| form.check(step.middle(), false).is_ok();
        let lived = profile.begun(positive("an age", *age)?).filter(loaded);
        points.extend(lived.map(|step| (step.middle(), 0.0, 1.0)));
    }
    let least_squares = WeightedLeastSquares::new(&points, level(form), [true; 2]);
    least_squares.require([true; 2], "")?;
    let axes: Vec<[f64; 2]> = least_squares.directions.into_iter().flatten().collect();
    let fitted = |u: [f64; 2]| {
        let mut life_stress = axes.iter().zip(u).fold(level(form), |life_stress, (axis, u)| {
            with_slopes_added(life_stress, least_squares.centre, axis.map(|x| u * x))
        });
        let ln_damages: Vec<f64> = runs.iter().map(|(profile, age)| profile.ln_damage(&life_stress, *age)).collect();
        let mean = ln_damages.iter().sum::<f64>() / runs.len() as f64;
        life_stress.ln_constant += mean;
        (life_stress, -ln_damages.iter().map(|ln_damage| (ln_damage - mean).powi(2)).sum::<f64>())
    };
    let maximise = |f: &dyn Fn(f64) -> f64| brent::maximise(f, 0.0, 0.1, (-200.0, 200.0));
    let second = |first: f64| maximise(&|u| if interrupt::requested() { 0.0 } else { fitted([first, u]).1 });
    let first = maximise(&|u| if size > 1 { second(u).value } else { fitted([u, 0.0]).1 });
    let last = if size > 1 { second(first.x) } else { first };
    interrupt::check()?;
    match [first, last].iter().position(|optimum| !optimum.interior) {
        Some(j) => Err(unidentified(form.slopes, j, ", in runs that differ from each other")),
        None => Ok(fitted([first.x, last.x]).0),
    }
}
