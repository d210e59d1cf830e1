//! Likelihood-ratio bounds: where the signed root of the profile deviance reaches a normal quantile.
//!
//! Any point with a small deviance proves that the region reaches it, so a search can only err by stopping short. Each
//! end is therefore maximised again from other starts, and the search goes on from any that does better.

use super::constrained::{Constrained, Function, Penalised, Solve};
use super::differences::{delta_method, moved};
use super::modified_root::{ModifiedRoot, Node, plain_root};
use super::optimise::{FOR_POSITION, FOR_VALUE, LocalSearch, Point, local, thorough};
use super::{Mle, Model};
use crate::error::{Result, bail};
use crate::numeric::{INF, Within, brent, interrupt, roots};

/// How often the search may go on from a better start.
const MOST_ROUNDS: usize = 12;
/// The most starts along the axes, from which an end is maximised again.
const MOST_AXES: usize = 24;

/// A function of the parameters, on a scale with no bounds.
#[derive(Clone, Copy)]
pub enum Estimand<'a> {
    Parameter(usize),
    /// One that is monotone in the parameter `index`, for which it can be solved.
    Solvable {
        function: Function<'a>,
        index: usize,
        solve: Solve<'a>,
    },
    Any(Function<'a>),
}

impl Estimand<'_> {
    pub fn evaluate(&self, theta: &[f64]) -> f64 {
        match self {
            Self::Parameter(index) => theta[*index],
            Self::Solvable { function, .. } | Self::Any(function) => function(theta),
        }
    }

    /// By the delta method.
    pub fn standard_error(&self, mle: &Mle) -> f64 {
        match self {
            Self::Parameter(index) => mle.best.standard_error(*index),
            _ => delta_method(|theta| self.evaluate(theta), &mle.best.theta, &mle.best.covariance_factor),
        }
    }

    fn constraint<'m>(&'m self, model: &'m dyn Model, value: f64) -> Option<Constrained<'m>> {
        match *self {
            Self::Parameter(index) => Some(Constrained::fixed(model, index, value)),
            Self::Solvable { index, solve, .. } => Some(Constrained::solved(model, index, solve, value)),
            Self::Any(_) => None,
        }
    }
}

/// The maximum with an estimand held at a value, if it can be solved for and there is one.
pub fn constrained_maximum(model: &dyn Model, estimand: Estimand, value: f64) -> Option<Point> {
    let rest = estimand.constraint(model, value)?;
    let best = super::maximise(&rest).ok()?.ok()?.best;
    Some(Point { theta: rest.expand(&best.theta), ln_likelihood: best.ln_likelihood })
}

/// The local maximum beside `start`, with one parameter held at a value.
pub fn maximum_near(model: &dyn Model, start: &[f64], index: usize, value: f64) -> Point {
    let rest = Constrained::fixed(model, index, value);
    let Point { theta, ln_likelihood } = thorough(&rest, &rest.reduce(start)).point;
    Point { theta: rest.expand(&theta), ln_likelihood }
}

/// The furthest value of the estimand, on the side of z, whose deviance is z squared. Infinite where there is none.
pub fn bound(model: &dyn Model, mle: &Mle, estimand: Estimand, z: f64) -> Result<f64> {
    // Nearer the maximum than this the deviance is mostly rounding, and the bound is linear in z.
    const LEAST_Z: f64 = 1e-3;
    let centre = estimand.evaluate(&mle.best.theta);
    if z == 0.0 || centre * z == INF || mle.best.theta.is_empty() {
        return Ok(centre);
    }
    if z.abs() < LEAST_Z && centre.is_finite() {
        return Ok(centre + (bound(model, mle, estimand, LEAST_Z.copysign(z))? - centre) * z.abs() / LEAST_Z);
    }
    if let (Estimand::Any(function), 1) = (estimand, mle.best.theta.len()) {
        return over_interval(model, function, z, |z| bound(model, mle, Estimand::Parameter(0), z));
    }
    let Some(profile) = Profile::new(model, mle, estimand, z) else { return Ok(centre) };
    let found = profile.search();
    interrupt::check()?;
    let Some((found, on_contour)) = found else {
        bail!(
            Convergence,
            "the search for a likelihood-ratio bound did not converge; the data say too little of this quantity. Ask \
             for a lower confidence, or assume a parameter with fixed="
        )
    };
    // Solving for one parameter may make the data impossible unless the others move too. A penalty has no such walls.
    if let Estimand::Solvable { function, .. } = estimand
        && !on_contour
        && mle.best.theta.len() > 2
    {
        let other = bound(model, mle, Estimand::Any(function), z)?;
        return Ok(if (other - found) * z > 0.0 { other } else { found });
    }
    Ok(found)
}

/// The same for the modified signed root, r*. It is the plain bound where the model or the estimand is not regular.
pub fn modified_bound(model: &dyn Model, mle: &Mle, estimand: Estimand, z: f64) -> Result<f64> {
    if let (Estimand::Any(function), 1) = (estimand, mle.best.theta.len()) {
        return over_interval(model, function, z, |z| modified_bound(model, mle, Estimand::Parameter(0), z));
    }
    bound(model, mle, estimand, equivalent_root(model, mle, estimand, z))
}

/// The wider of the plain bound and that from r*.
pub fn widened_bound(model: &dyn Model, mle: &Mle, estimand: Estimand, z: f64) -> Result<f64> {
    if let (Estimand::Any(function), 1) = (estimand, mle.best.theta.len()) {
        return over_interval(model, function, z, |z| widened_bound(model, mle, Estimand::Parameter(0), z));
    }
    let root = equivalent_root(model, mle, estimand, z);
    bound(model, mle, estimand, if (root - z) * z > 0.0 { root } else { z })
}

/// The plain signed root at which r* is z.
pub fn equivalent_root(model: &dyn Model, mle: &Mle, estimand: Estimand, z: f64) -> f64 {
    let regular = || {
        let profile = Profile::new(model, mle, estimand, z).filter(|profile| profile.centre.is_finite())?;
        let modified = ModifiedRoot::new(model, mle, estimand)?;
        let node = |way: f64, place: ProfilePoint| {
            let r = way * place.root_deviance;
            Some(Node { r, modified: modified.at(&place.theta, r)?, place })
        };
        let between = |inner: &Node<ProfilePoint>, outer: &Node<ProfilePoint>| {
            let mut r = None;
            let gap = |target: f64| {
                let found = node(outer.r.signum(), profile.maximise(target, &inner.place.theta, Effort::Position));
                r = found.as_ref().map(|found| found.r + z - found.modified);
                found.map(|found| found.modified - z).filter(|gap| gap.abs() > 1e-6).unwrap_or(0.0)
            };
            let [first, second] = [inner, outer].map(|node| (node.place.target, node.modified - z));
            roots::bracketed(gap, first, second, 1e-6 * (second.0 - first.0).abs());
            r
        };
        Some(plain_root(z, |way| profile.outwards(way).map_while(move |place| node(way, place)), between))
    };
    if mle.best.theta.is_empty() { z } else { regular().unwrap_or(z) }
}

/// How far the estimand moves over one standard error in each direction, if it is finite there.
fn spread_within(model: &dyn Model, mle: &Mle, estimand: Estimand, centre: f64) -> Option<f64> {
    let Estimand::Any(function) = estimand else { return None };
    let spread = along_axes(model, mle, 1.0).map(|theta| (function(&theta) - centre).abs()).fold(0.0, f64::hypot);
    spread.is_finite().then_some(spread)
}

/// The points so many standard errors from the maximum, both ways along each column of the covariance factor.
fn along_axes<'a>(model: &'a dyn Model, mle: &'a Mle, by: f64) -> impl Iterator<Item = Vec<f64>> + 'a {
    let columns = mle.best.covariance_factor.columns().into_iter();
    columns.flat_map(move |column| [-by, by].map(|by| moved(&mle.best.theta, column, by))).map(|mut theta| {
        theta
            .iter_mut()
            .zip(model.parameters())
            .for_each(|(x, parameter)| *x = x.within(parameter.limits.0, parameter.limits.1));
        theta
    })
}

/// With one parameter the region is an interval, over which the estimand need not be monotone.
fn over_interval(model: &dyn Model, function: Function, z: f64, bound: impl Fn(f64) -> Result<f64>) -> Result<f64> {
    const STEPS: usize = 64;
    let limits = model.parameters()[0].limits;
    let end = |z: f64| bound(z).map(|x| x.within(limits.0, limits.1).within(-1e300, 1e300));
    let (low, high, signed) = (end(-z.abs())?, end(z.abs())?, |x: f64| z.signum() * function(&[x]));
    let points: Vec<_> =
        (0..=STEPS).map(|i| low + (high - low) * i as f64 / STEPS as f64).map(|x| (x, signed(x))).collect();
    let best = (0..=STEPS).fold(0, |best, i| if points[i].1 > points[best].1 { i } else { best });
    let around = [points[best.saturating_sub(1)], points[best], points[STEPS.min(best + 1)]];
    Ok(z.signum() * brent::maximise_between(signed, around).1)
}

struct Profile<'a> {
    model: &'a dyn Model,
    mle: &'a Mle,
    estimand: Estimand<'a>,
    centre: f64,
    /// About the estimand's standard error.
    unit: f64,
    z: f64,
    /// Of the penalty, and the steps for its differences, where the estimand cannot be solved for.
    width: f64,
    steps: Vec<f64>,
}

#[derive(Clone, Copy)]
enum Effort {
    /// Enough to tell whether another start leads higher.
    Rough,
    Usual,
    /// For a maximum whose place matters, and not only its height.
    Position,
    /// With the slow search that takes over where the usual one stalls.
    Thorough,
}

/// A local maximum of the likelihood with the estimand held at, or drawn towards, a target.
#[derive(Clone)]
struct ProfilePoint {
    theta: Vec<f64>,
    target: f64,
    value: f64,
    /// The log likelihood, less any penalty.
    objective: f64,
    root_deviance: f64,
    converged: bool,
}

impl<'a> Profile<'a> {
    /// None for an estimand that does not move.
    fn new(model: &'a dyn Model, mle: &'a Mle, estimand: Estimand<'a>, z: f64) -> Option<Self> {
        let (centre, error, mut steps) = (estimand.evaluate(&mle.best.theta), estimand.standard_error(mle), Vec::new());
        let unit = match estimand {
            Estimand::Any(_) if error == 0.0 || centre.is_infinite() => return None,
            _ if error > 0.0 && error < INF && centre.is_finite() => error,
            Estimand::Parameter(index) => 0.1 * model.parameters()[index].scale,
            _ => 0.3,
        };
        if let Estimand::Any(_) = estimand {
            let step = |(i, parameter): (usize, &super::Parameter)| {
                1e-4 * Some(mle.best.standard_error(i))
                    .filter(|sd| *sd > 0.0)
                    .map_or(parameter.scale, |sd| sd.min(parameter.scale))
            };
            steps.extend(model.parameters().iter().enumerate().map(step));
        }
        // A standard error can be far wider than the region, as for the logarithm of a number that may be 0.
        let width = 0.3 * unit.min(1e-3 * unit + spread_within(model, mle, estimand, centre).unwrap_or(unit));
        Some(Self { model, mle, estimand, centre, unit, z, width, steps })
    }

    /// Points whose root deviances are about half a unit apart, outwards from the maximum for as long as it falls.
    fn outwards(&self, way: f64) -> impl Iterator<Item = ProfilePoint> {
        let (mut last, mut step) =
            ((self.mle.best.theta.clone(), 0.0, self.centre), 0.45 * self.unit.min(self.width / 0.3));
        let next = move || {
            for _ in 0..8 {
                let point = self.maximise(last.2 + way * step, &last.0, Effort::Position);
                let gain = point.root_deviance - last.1;
                if gain < 0.9 && point.converged {
                    step *= (0.45 / gain).clamp(0.7, 3.0);
                    last = (point.theta.clone(), point.root_deviance, point.target);
                    if gain > 0.05 {
                        return Some(point);
                    }
                } else {
                    step *= 0.35;
                }
            }
            None
        };
        std::iter::from_fn(next).take(40)
    }

    fn root_deviance(&self, ln_likelihood: f64) -> f64 {
        (2.0 * (self.mle.best.ln_likelihood - ln_likelihood.max(-INF)).max(0.0)).sqrt()
    }

    fn inside(&self, point: &ProfilePoint) -> bool {
        point.root_deviance <= self.z.abs()
    }

    /// How far `value` lies beyond `other`, on the side of z, in standard errors.
    fn beyond(&self, value: f64, other: f64) -> f64 {
        if value == other { 0.0 } else { (value - other) * self.z.signum() / self.unit }
    }

    fn maximise(&self, target: f64, start: &[f64], effort: Effort) -> ProfilePoint {
        let run = |model: &dyn Model, start: &[f64]| match effort {
            Effort::Rough => local(model, start, 1e-6),
            Effort::Usual => local(model, start, FOR_VALUE),
            Effort::Position => local(model, start, FOR_POSITION),
            Effort::Thorough => thorough(model, start),
        };
        if let Some(rest) = self.estimand.constraint(self.model, target) {
            let LocalSearch { point, converged, .. } = run(&rest, &rest.reduce(start));
            let (theta, objective) = (rest.expand(&point.theta), point.ln_likelihood);
            return ProfilePoint {
                theta,
                target,
                value: target,
                objective,
                root_deviance: self.root_deviance(objective),
                converged,
            };
        }
        let estimand = |theta: &[f64]| self.estimand.evaluate(theta);
        let penalised =
            Penalised { model: self.model, estimand: &estimand, target, width: self.width, steps: &self.steps };
        let LocalSearch { point: Point { theta, ln_likelihood: objective }, converged, .. } = run(&penalised, start);
        let ln_likelihood = self.model.ln_likelihood(&theta);
        // A spike is high enough to pay any penalty, so it would stay inside however far the target moved from it.
        let spike = ln_likelihood > self.mle.best.ln_likelihood && !self.model.admissible(&theta);
        let root_deviance = self.root_deviance(if spike || objective == -INF { objective } else { ln_likelihood });
        ProfilePoint { target, value: estimand(&theta), theta, objective, root_deviance, converged }
    }

    /// Follows one branch of the profile from `start` to the bound. Returns that, the point there, and the last inside.
    fn follow(&self, start: Vec<f64>, first_target: f64) -> (f64, ProfilePoint, Vec<f64>) {
        let far = 1e6 * self.unit.max(1.0);
        let mut limits = (first_target - far, first_target + far);
        if let Estimand::Parameter(index) = self.estimand {
            let own = self.model.parameters()[index].limits;
            limits = (limits.0.max(own.0), limits.1.min(own.1));
        }
        // Each search starts from the furthest point that is known to be inside.
        let (mut anchor, mut tried) = ((-INF * self.z, start), Vec::<ProfilePoint>::new());
        let exact = !matches!(self.estimand, Estimand::Any(_));
        let excess = |target: f64| {
            let point = self.maximise(target, &anchor.1, Effort::Usual);
            let side = self.beyond(target, self.centre).signum();
            if self.inside(&point) && side > 0.0 && self.beyond(target, anchor.0) > 0.0 {
                anchor = (target, point.theta.clone());
            }
            let excess = (side * point.root_deviance - self.z.abs()) * self.z.signum();
            let close = !exact && excess.abs() < 5e-5 * self.z.abs().min(1.0);
            tried.push(point);
            if interrupt::requested() { f64::NAN } else { excess * f64::from(!close) }
        };
        let tolerance = if exact { 1e-10 * self.unit.min(1.0) } else { 1e-3 * self.width * self.z.abs().min(1.0) };
        let root = roots::rising(excess, first_target, 0.2 * self.unit * self.z.abs(), limits, tolerance);
        let point = tried.iter().rfind(|point| point.target == root).unwrap_or(&tried[tried.len() - 1]).clone();
        // The slope of the penalty is that of the profile, so one step of Newton's method gives the last digits.
        let slope = (point.target - point.value) / self.width.powi(2) / point.root_deviance;
        let bound = match self.z.abs() - point.root_deviance {
            _ if tried.iter().any(|point| self.borders_on_infinity(point)) => INF * self.z,
            _ if exact || root.is_nan() => root,
            // An estimand that lags far behind its target has a limit of its own.
            _ if root.is_infinite() => {
                Some(point.value).filter(|value| (value - point.target).abs() > 0.5 * far).unwrap_or(root)
            }
            gap if gap.abs() < 1e-3 => point.value + gap / slope,
            _ => self.estimand.evaluate(&anchor.1),
        };
        (bound, point, anchor.1)
    }

    /// The bound, and whether the deviance there is the one wanted. It is not where the profile jumps.
    fn search(mut self) -> Option<(f64, bool)> {
        let (z, mle, penalty) = (self.z, self.mle, matches!(self.estimand, Estimand::Any(_)));
        let lead = if penalty { z * self.width.powi(2) / self.unit } else { 0.0 };
        let wald = self.centre + z * self.unit;
        let mut next = if wald.is_finite() { (mle.best.theta.clone(), wald + lead) } else { self.finite_start() };
        let (mut furthest, mut stiffenings) = (-INF * z, 0);
        for round in 0..MOST_ROUNDS {
            let (bound, end, anchor) = self.follow(next.0, next.1);
            let progress = self.beyond(bound, furthest);
            furthest = if progress > 0.0 { bound } else { furthest };
            if bound.is_nan() || furthest * z == INF {
                return (!bound.is_nan()).then_some((bound, true));
            }
            // A separate part of the region, around another maximum.
            let apart =
                mle.others.iter().map(|mode| (mode, self.estimand.evaluate(&mode.theta))).find(|(mode, value)| {
                    self.root_deviance(mode.ln_likelihood) < z.abs() && self.beyond(*value, furthest) > 1e-6
                });
            if let Some((mode, value)) = apart {
                if value.is_infinite() {
                    return Some((value, true));
                }
                (furthest, next) = (value, (mode.theta.clone(), value));
                continue;
            }
            let far_from_wald = self.beyond(bound, wald).abs() > 0.5 * z.abs();
            let best = self.maximise_again(&end, &anchor, far_from_wald, progress > 1e-7);
            let on_contour = (end.root_deviance - z.abs()).abs() < 1e-3;
            let missed = !on_contour && self.beyond(end.value, bound).abs() > 1e-3;
            if best.objective > end.objective + self.noise() && progress > 1e-7 {
                next = (best.theta, end.target);
            } else if penalty && missed && best.converged && stiffenings < 2 {
                // Where the profile is convex a soft penalty jumps past the bound.
                (self.width, stiffenings, next) = (0.1 * self.width, stiffenings + 1, (anchor, bound));
            } else if !penalty && !on_contour && progress > 1e-4 && round + 1 < MOST_ROUNDS {
                // The point that seemed to be outside may only have had a poor start.
                next = (anchor, bound);
            } else if best.converged || best.objective == -INF || progress <= 0.0 {
                return Some((furthest, on_contour));
            } else {
                break;
            }
        }
        // So far out it is rounding that stops a search: the region is open as far as it can be followed.
        (self.beyond(furthest, self.centre) > 10.0 * z.abs().max(1.0)).then_some((INF * z, true))
    }

    fn noise(&self) -> f64 {
        1e-6 + 1e-13 * self.mle.best.ln_likelihood.abs()
    }

    /// For an estimate that is infinite: a point near the maximum at which it is not, and its value there.
    fn finite_start(&self) -> (Vec<f64>, f64) {
        let around = [1.0, 2.0, 4.0].into_iter().flat_map(|by| along_axes(self.model, self.mle, by * self.z.abs()));
        let mut points = around.map(|theta| (self.estimand.evaluate(&theta), theta));
        points
            .find(|point| point.0.is_finite())
            .map_or((self.mle.best.theta.clone(), 0.0), |(value, theta)| (theta, value))
    }

    /// Whether a point far out in the region lies beside a part of it in which the estimand is infinite, as a mean is
    /// where a tail is heavy. Rounding would stop the search short of that.
    fn borders_on_infinity(&self, point: &ProfilePoint) -> bool {
        let infinite = |theta: Vec<f64>| {
            self.estimand.evaluate(&theta) * self.z == INF
                && self.root_deviance(self.model.ln_likelihood(&theta)) <= self.z.abs()
        };
        let columns = self.mle.best.covariance_factor.columns().into_iter();
        let around = |theta: &[f64]| {
            columns.clone().flat_map(|column| [-0.1, -1e-3, 1e-3, 0.1].map(|by| moved(theta, column, by))).any(infinite)
        };
        let far = (point.value - self.centre) * self.z.signum() > 2.0 * self.z.abs() * self.unit.min(1.0);
        far && self.centre.is_finite() && self.inside(point) && around(&point.theta)
    }

    /// The highest constrained maximum at the target of `end`, from other starts too. A bound that is `far_from_wald`
    /// shows that the likelihood is far from quadratic, and gets more of them.
    fn maximise_again(&self, end: &ProfilePoint, anchor: &[f64], far_from_wald: bool, persist: bool) -> ProfilePoint {
        let nuisance = anchor.len() - usize::from(!matches!(self.estimand, Estimand::Any(_)));
        let axes = along_axes(self.model, self.mle, 2.0 * self.z.abs())
            .filter(|_| nuisance > 1 && far_from_wald)
            .take(MOST_AXES);
        let modes = self.mle.others.iter().filter(|mode| self.root_deviance(mode.ln_likelihood) < self.z.abs() + 2.0);
        let starts = self.model.starts().into_iter().chain(modes.map(|mode| mode.theta.clone())).chain(axes);
        let restarted = starts.filter(|_| nuisance > 0).map(|start| self.maximise(end.target, &start, Effort::Rough));
        // The branch that leads here from the maximum needs no check for admissibility.
        let own = (nuisance > 1).then(|| self.maximise(end.target, anchor, Effort::Rough));
        // A search that stalled still shows how high the profile is, unless it was on its way to a spike.
        let counts = |point: &ProfilePoint| {
            (point.converged || point.objective < self.mle.best.ln_likelihood) && self.model.admissible(&point.theta)
        };
        let others = restarted.filter(counts).chain(own);
        let higher = |best: ProfilePoint, other: ProfilePoint| match other.objective - best.objective {
            gain if gain > self.noise() => other,
            // Two searches that agree confirm each other.
            gain => ProfilePoint { converged: best.converged || (other.converged && gain > -self.noise()), ..best },
        };
        match others.fold(end.clone(), higher) {
            best if best.converged || !persist || best.objective > end.objective + self.noise() => best,
            best => higher(best, self.maximise(end.target, anchor, Effort::Thorough)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::maximise;
    use crate::model::testing::{Formula, NormalSample, close};

    fn ends(model: &dyn Model, estimand: Estimand, z: f64) -> [f64; 2] {
        let mle = maximise(model).unwrap().unwrap();
        [-z, z].map(|z| bound(model, &mle, estimand, z).unwrap())
    }

    #[test]
    fn a_normal_mean_has_its_closed_form_by_every_route() {
        for (analytic, z) in [(true, 1.645), (false, 1.645), (true, 5.0), (true, 1e-5)] {
            let model = NormalSample { analytic, ..NormalSample::default() };
            // The deviance is n ln(1 + (gap / sd)^2).
            let gap = model.sd * f64::exp_m1(z * z / model.count).sqrt();
            let function = |theta: &[f64]| theta[0];
            let solvable = Estimand::Solvable { function: &function, index: 0, solve: &|_, value| value };
            for estimand in [Estimand::Parameter(0), solvable, Estimand::Any(&function)] {
                close(ends(&model, estimand, z), [model.mean - gap, model.mean + gap], 1e-8);
            }
        }
    }

    #[test]
    fn a_penalty_and_a_substitution_agree_on_a_quantile() {
        let function = |theta: &[f64]| theta[0] - 3.0 * theta[1].exp();
        let solvable =
            Estimand::Solvable { function: &function, index: 0, solve: &|theta, q| q + 3.0 * theta[1].exp() };
        let model = NormalSample::default();
        close(ends(&model, Estimand::Any(&function), 2.5), ends(&model, solvable, 2.5), 1e-8);
    }

    #[test]
    fn a_sum_of_twelve_parameters_is_bounded() {
        let model = Formula::new(|x| -0.5 * x.iter().map(|x| x * x).sum::<f64>(), vec![vec![1.0; 12]]);
        close(ends(&model, Estimand::Any(&|x| x.iter().sum()), 2.0), [-48f64.sqrt(), 48f64.sqrt()], 1e-7);
    }

    #[test]
    fn a_region_that_is_open_gives_an_infinite_bound() {
        let model = Formula::new(|x| -x[0].min(1.0).powi(2) - x[1] * x[1], vec![vec![0.5; 2]]);
        for estimand in [Estimand::Parameter(0), Estimand::Any(&|x| x[0])] {
            close(ends(&model, estimand, 2.0), [-2f64.sqrt(), INF], 1e-7);
        }
    }

    #[test]
    fn an_estimand_that_is_infinite_in_part_of_the_region_has_an_infinite_bound() {
        let model = Formula::new(|x| -0.5 * (x[0] * x[0] + x[1] * x[1]), vec![vec![0.5; 2]]);
        let function = |x: &[f64]| x[1] - (1.5 - x[0]).max(0.0).ln();
        let solve = |x: &[f64], value: f64| value + (1.5 - x[0]).ln();
        for estimand in [Estimand::Solvable { function: &function, index: 1, solve: &solve }, Estimand::Any(&function)]
        {
            assert!(ends(&model, estimand, 1.4)[1].is_finite() && ends(&model, estimand, 1.6)[1] == INF);
        }
    }

    #[test]
    fn a_higher_branch_at_the_end_carries_the_bound_further() {
        // The second branch has no maximum of its own: it rises towards x = 0, where it is below the first.
        let branches =
            |x: &[f64]| (-0.5 * (x[0] * x[0] + x[1] * x[1])).max(-0.5 - 0.25 * x[0].abs() - (x[1] - 9.0).powi(2));
        let mut model = Formula::new(branches, vec![vec![0.5, 0.5]]);
        let mle = maximise(&model).unwrap().unwrap();
        model.starts.push(vec![1.0, 8.0]);
        for estimand in [Estimand::Parameter(0), Estimand::Any(&|x| x[0])] {
            close([bound(&model, &mle, estimand, 2.0).unwrap()], [6.0], 1e-6);
        }
    }

    #[test]
    fn a_start_that_solving_makes_impossible_does_not_stop_the_bound() {
        // The estimand is x + exp(y), so that it cannot be solved for y while x is above the target.
        let model =
            Formula::new(|x| -0.5 * (x[0] * x[0] + 100.0 * (x[1] + 1.0).powi(2) + x[2] * x[2]), vec![vec![0.1; 3]]);
        let (function, solve) = (|x: &[f64]| x[0] + x[1].exp(), |x: &[f64], value: f64| (value - x[0]).max(0.0).ln());
        let on_circle = |angle: f64| 2.0 * angle.cos() + (0.2 * angle.sin() - 1.0).exp();
        let ends_on_circle = (0..100_000).map(|i| on_circle(f64::from(i) * 6.3e-5));
        let (least, most) = ends_on_circle.fold((INF, -INF), |ends, x| (x.min(ends.0), x.max(ends.1)));
        close(
            ends(&model, Estimand::Solvable { function: &function, index: 1, solve: &solve }, 2.0),
            [least, most],
            1e-6,
        );
    }

    #[test]
    fn a_separate_part_of_the_region_is_taken_in() {
        let two = |x: &[f64]| (-0.5 * x[0] * x[0]).max(-1.5 - 0.5 * (x[0] - 10.0).powi(2)) - x[1] * x[1];
        let model = Formula::new(two, vec![vec![1.0, 1.0], vec![9.0, 1.0]]);
        close(ends(&model, Estimand::Parameter(0), 2.0), [-2.0, 11.0], 1e-7);
        close(ends(&model, Estimand::Parameter(0), 1.0), [-1.0, 1.0], 1e-7);
    }

    #[test]
    fn an_estimand_that_turns_within_the_region_is_bounded_by_its_turning_point() {
        let one = Formula::new(|x| -0.5 * (x[0] - 1.0).powi(2), vec![vec![0.0]]);
        let two = Formula::new(|x| -0.5 * (x[0] - 1.0).powi(2) - x[1] * x[1], vec![vec![0.0; 2]]);
        for model in [one, two] {
            close(ends(&model, Estimand::Any(&|x| x[0] * x[0]), 2.0), [0.0, 9.0], 1e-6);
        }
    }
}
