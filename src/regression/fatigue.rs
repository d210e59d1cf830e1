//! The random fatigue limit model (Pascual and Meeker, 1999). Each specimen has its own limit g, with a log
//! location-scale distribution. Above it ln N = b0 + b1 ln(S - g) + sigma e, and below it the specimen never fails.

use std::sync::Arc;

use ndarray::{Array1, Array2};

use super::aft::standard_of;
use super::estimated::Regression;
use super::exposure::outer;
use super::rows::{Kind, located};
use crate::data::{LifeData, Tally};
use crate::distributions::{Distribution, EXPONENTIAL, Family, FamilyDistribution, Link, Standard};
use crate::error::{Error, Result, Warning, bail, fraction, positive, require};
use crate::inference::Target;
use crate::model::location_scale::{self, Terms};
use crate::model::{Canonical, Derivatives, Failure, LifeModel, Mode, Model, Parameter};
use crate::numeric::bracket::{InitialGuess, Span};
use crate::numeric::logs::{Tails, ln_1p_exp, logaddexp, logdiffexp};
use crate::numeric::quadrature::{Accuracy, Quadrature};
use crate::numeric::{INF, interrupt, matrix, pool, roots};

/// A sigma of life, and one of the limit, that are as good as 0.
const LEAST_SIGMAS: [f64; 2] = [5e-3, 5e-4];

/// The life at one stress. theta is ln life at the centre, b1, ln sigma, and the limit's location and ln sigma.
#[derive(Clone, Copy)]
struct AtStress {
    standards: [Standard; 2],
    theta: [f64; 5],
    /// Of ln(S - g).
    centre: f64,
    ln_stress: f64,
}

impl AtStress {
    /// Integrals are over u, the logit of g / S. This gives ln(S - g) less its centre, and ln g.
    fn at(&self, u: f64) -> (f64, f64) {
        let excess = ln_1p_exp(u);
        (self.ln_stress - excess - self.centre, self.ln_stress + u - excess)
    }

    /// Of the limit, at the stress.
    fn limit_tails(&self) -> Tails {
        self.standards[1].tails((self.ln_stress - self.theta[3]) / self.theta[4].exp())
    }

    /// Over the limits that lie below the stress, for ln ages.
    fn integral(&self, kind: Kind, y: f64, upper: f64) -> Quadrature {
        let ([life, limit], [b0, b1, ln_sigma, mu, ln_spread]) = (self.standards, self.theta);
        let (sigma, spread) = (ln_sigma.exp(), ln_spread.exp());
        let integrand = |u: f64| {
            let (x, ln_limit) = self.at(u);
            let z = |y: f64| (y - b0 - b1 * x) / sigma;
            let seen = match kind {
                Kind::Exact => life.ln_pdf(z(y)) - ln_sigma - y,
                Kind::Right | Kind::Entry => life.ln_survival(z(y)),
                Kind::Left => life.tails(z(y)).ln_cdf,
                Kind::Interval => match (life.tails(z(y)), life.tails(z(upper))) {
                    (lower, upper) if upper.in_lower_half() => logdiffexp(upper.ln_cdf, lower.ln_cdf),
                    (lower, upper) => logdiffexp(lower.ln_survival, upper.ln_survival),
                },
            };
            (seen + limit.ln_pdf((ln_limit - mu) / spread) - ln_spread + x + self.centre - self.ln_stress).max(-INF)
        };
        // The search starts where the narrower of the two factors lies.
        let logit = |ln_share: f64| ln_share - (-ln_share.exp_m1()).ln();
        let ln_share = (mu - self.ln_stress).min(-0.5 * spread);
        let by_limit = InitialGuess { centre: logit(ln_share), width: (spread / -ln_share.exp_m1()).min(1.0) };
        let ln_rest = (y - b0) / b1 + self.centre - self.ln_stress;
        let by_life = InitialGuess { centre: -logit(ln_rest), width: sigma / b1.abs() / -ln_rest.exp_m1() };
        let is_narrower = kind == Kind::Exact && ln_rest < 0.0 && by_life.width < by_limit.width;
        let guess = if is_narrower { by_life } else { by_limit };
        let guess = InitialGuess { centre: guess.centre.clamp(-190.0, 50.0), ..guess };
        Quadrature::of(integrand, &Span::new((-200.0, 60.0), guess), Accuracy::of(1e-9))
    }

    fn ln_likelihood(&self, kind: Kind, y: f64, upper: f64) -> f64 {
        let never = if matches!(kind, Kind::Right | Kind::Entry) { self.limit_tails().ln_survival } else { -INF };
        logaddexp(self.integral(kind, y, upper).ln_integral, never)
    }

    /// The score is the mean of that given the limit, and the Hessian is the mean Hessian plus the score's covariance.
    fn derivatives(&self, kind: Kind, y: f64, upper: f64) -> Derivatives {
        let (integral, [b0, b1, ln_sigma, mu, ln_spread]) = (self.integral(kind, y, upper), self.theta);
        let limit = located(self.standards[1], mu, ln_spread);
        let never = matches!(kind, Kind::Right | Kind::Entry)
            .then(|| location_scale::sum(&limit, Kind::Right.observed(&[self.ln_stress], &[]), None));
        let value = logaddexp(integral.ln_integral, never.map_or(-INF, |terms| terms.value));
        let (mut gradient, mut hessian) = ([0.0; 5], [[0.0; 5]; 5]);
        let mut add = |weight: f64, x: f64, life: &Terms, limit: &Terms| {
            let score =
                [life.gradient[0], x * life.gradient[0], -life.gradient[1], limit.gradient[0], -limit.gradient[1]];
            let ([a, b, c], [d, e, f]) = (life.hessian, limit.hessian);
            let own = [
                [a, a * x, -b, 0.0, 0.0],
                [a * x, a * x * x, -b * x, 0.0, 0.0],
                [-b, -b * x, c, 0.0, 0.0],
                [0.0, 0.0, 0.0, d, -e],
                [0.0, 0.0, 0.0, -e, f],
            ];
            for i in (0..5).filter(|_| weight > 1e-30) {
                gradient[i] += weight * score[i];
                (0..5).for_each(|j| hessian[i][j] += weight * (own[i][j] + score[i] * score[j]));
            }
        };
        let (weights, (x, ln_limits)): (Vec<f64>, (Vec<f64>, Vec<f64>)) =
            integral.nodes().map(|(u, weight)| (weight, self.at(u))).unzip();
        let [lower, upper] = [y, upper].map(|y| Vec::from_iter(x.iter().map(|x| y - b1 * x)));
        let [mut lives, mut limits] = [0, 1].map(|_| vec![Terms::default(); x.len()]);
        location_scale::each(&located(self.standards[0], b0, ln_sigma), kind.observed(&lower, &upper), &mut lives);
        location_scale::each(&limit, Kind::Exact.observed(&ln_limits, &[]), &mut limits);
        let share = (integral.ln_integral - value).exp() / weights.iter().sum::<f64>();
        (0..x.len()).for_each(|k| add(share * weights[k], x[k], &lives[k], &limits[k]));
        if let Some(never) = never {
            add((never.value - value).exp(), 0.0, &Terms::default(), &never);
        }
        let gradient = Array1::from(gradient.to_vec());
        let hessian = Array2::from_shape_fn((5, 5), |(i, j)| hessian[i][j]) - outer(gradient.view(), gradient.view());
        Derivatives { value, gradient, hessian }
    }
}

impl Distribution for AtStress {
    fn support(&self) -> (f64, f64) {
        (0.0, INF)
    }

    fn ln_pdf(&self, t: f64) -> f64 {
        if t > 0.0 && t < INF { self.ln_likelihood(Kind::Exact, t.ln(), 0.0) } else { -INF }
    }

    fn tails(&self, t: f64) -> Tails {
        if t <= 0.0 || t == INF {
            return if t <= 0.0 { Tails::LOWER_END } else { self.limit_tails() };
        }
        match self.ln_likelihood(Kind::Left, t.ln(), 0.0) {
            ln_cdf if ln_cdf < -0.1 => Tails::from_ln_cdf(ln_cdf),
            _ => Tails::from_ln_survival(self.ln_likelihood(Kind::Right, t.ln(), 0.0)),
        }
    }

    fn quantile(&self, p: Tails) -> f64 {
        if p.logit() >= self.limit_tails().logit() || p.ln_cdf == -INF {
            return if p.ln_cdf == -INF { 0.0 } else { INF };
        }
        let [b0, b1, ln_sigma, mu, ln_spread] = self.theta;
        let ln_share = (mu - self.ln_stress).min(-ln_spread.exp());
        let typical = b0 + b1 * (self.ln_stress + (-ln_share.exp_m1()).ln() - self.centre);
        let gap = |y: f64| (self.tails(y.exp()).logit() - p.logit()).clamp(-1e6, 1e6);
        roots::rising(gap, typical, ln_sigma.exp().max(0.2), (-700.0, 700.0), 1e-13).exp()
    }

    fn mean(&self) -> f64 {
        INF
    }

    fn sd(&self) -> f64 {
        INF
    }
}

struct Specimens {
    kind: Kind,
    ln_stress: f64,
    /// ln ages.
    ends: (f64, f64),
    count: f64,
}

pub struct FatigueLimit {
    standards: [Standard; 2],
    rows: Vec<Specimens>,
    tally: Tally,
    centre: f64,
    parameters: Vec<Parameter>,
    starts: Vec<Vec<f64>>,
}

impl FatigueLimit {
    pub fn new(data: &LifeData, stresses: &[f64], families: [&Family; 2]) -> Result<Self> {
        let sloped = families.iter().all(|family| !std::ptr::eq(*family, &EXPONENTIAL));
        require!(sloped, "an S-N curve and its limit are Weibull, Lognormal or Loglogistic");
        data.require_ages(0.0, "an S-N curve")?;
        let mut rows = Vec::new();
        for (i, row) in data.numbered_rows() {
            require!(stresses[i] > 0.0, "row {i}: the stress is {}, but must be positive", stresses[i]);
            let (Some(kind), ln_stress) = (Kind::of(&row), stresses[i].ln()) else { continue };
            let ends = (if kind == Kind::Left { row.upper } else { row.lower }.ln(), row.upper.ln());
            rows.push(Specimens { kind, ln_stress, ends, count: row.count });
            let entered = Specimens { kind: Kind::Entry, ln_stress, ends: (row.entry.ln(), INF), count: -row.count };
            rows.extend((row.entry > 0.0).then_some(entered));
        }
        let failed = rows.iter().filter(|row| !matches!(row.kind, Kind::Right | Kind::Entry));
        let (stresses, y): (Vec<f64>, Vec<f64>) = failed.map(|row| (row.ln_stress.exp(), row.ends.0)).unzip();
        let least = stresses.iter().copied().fold(INF, f64::min);
        if stresses.iter().all(|stress| *stress == least) {
            bail!(
                NoEstimate,
                "an S-N curve needs failures at several stresses, and these data have them at one or none"
            );
        }
        let excess = |share: f64| Vec::from_iter(stresses.iter().map(|stress| (stress - share * least).ln()));
        let centre = excess(0.8).iter().sum::<f64>() / y.len() as f64;
        let start = |share: f64| {
            let (x, line) = (excess(share), matrix::Regression::new(&excess(share), &y));
            let squares = x.iter().zip(&y).map(|(x, y)| (y - line.intercept - line.slope * x).powi(2)).sum::<f64>();
            let ln_sigma = (0.7 * (squares / y.len() as f64).sqrt()).max(0.05).ln();
            vec![line.intercept + line.slope * centre, line.slope, ln_sigma, (share * least).ln(), 0.04f64.ln()]
        };
        let sigma = |name: &'static str, least: f64| Parameter {
            attainable: true,
            ..Parameter::new(name, Link::Log).with_limits((least.ln(), 3.0))
        };
        let parameters = vec![
            Parameter::new("the intercept", Link::Identity),
            Parameter::new("the slope", Link::Identity),
            sigma("sigma", LEAST_SIGMAS[0]),
            Parameter::new("the fatigue limit", Link::Log).with_scale(0.1).with_limits((least.ln() - 4.0, INF)),
            sigma("limit_sigma", LEAST_SIGMAS[1]),
        ];
        let standards = [standard_of(families[0])?, standard_of(families[1])?];
        Ok(Self { standards, rows, tally: data.tally(), centre, parameters, starts: vec![start(0.75), start(0.95)] })
    }

    fn at(&self, theta: &[f64], ln_stress: f64) -> AtStress {
        AtStress { standards: self.standards, theta: std::array::from_fn(|i| theta[i]), centre: self.centre, ln_stress }
    }

    fn over_rows<T: Send>(&self, f: impl Fn(&Specimens) -> T + Sync) -> Vec<T> {
        let some = |rows: &[Specimens]| Vec::from_iter(rows.iter().take_while(|_| !interrupt::requested()).map(&f));
        pool::map(self.rows.chunks(32), some).into_iter().flatten().collect()
    }

    fn each(&self, theta: &[f64]) -> Vec<f64> {
        let mut each =
            self.over_rows(|row| self.at(theta, row.ln_stress).ln_likelihood(row.kind, row.ends.0, row.ends.1));
        // An interrupt leaves some out.
        each.resize(self.rows.len(), f64::NAN);
        each
    }

    pub fn warnings(&self, best: &Mode) -> Option<Warning> {
        let name = &self.parameters[best.at_limit?].name;
        Some(Warning::Approximation(format!(
            "the likelihood is highest where {name} is 0, as often happens with few specimens: the data cannot tell \
             scatter in life from scatter in the fatigue limit. Use the bounds, and not the estimates alone"
        )))
    }

    /// The share of specimens whose limit is below the stress.
    pub fn fraction_failing(self: &Arc<Self>, stress: f64) -> Result<Target> {
        let (model, ln_stress) = (self.clone(), positive("stress", stress)?.ln());
        Ok(Target::new(Link::Unreliability, move |theta| {
            model.at(theta, ln_stress).limit_tails().ln_cumulative_hazard()
        }))
    }

    /// The stress at which a fraction fails by an age, which may be infinite.
    pub fn strength(self: &Arc<Self>, age: f64, p: f64) -> Result<Target> {
        require!(age > 0.0, "the number of cycles must be positive, not {age}");
        let (model, p) = (self.clone(), Tails::from_cdf(fraction("the fraction failed", p)?));
        Ok(Target::new(Link::Log, move |theta| {
            let limit = theta[3] + theta[4].exp() * model.standards[1].quantile(p);
            let gap = |ln_stress: f64| (model.at(theta, ln_stress).tails(age).logit() - p.logit()).clamp(-1e6, 1e6);
            let typical = logaddexp(limit, (age.ln() - theta[0]) / theta[1] + model.centre);
            if age == INF { limit } else { roots::rising(gap, typical, 0.03, (limit, limit + 50.0), 1e-14).max(limit) }
        }))
    }
}

impl Model for FatigueLimit {
    fn parameters(&self) -> &[Parameter] {
        &self.parameters
    }

    fn ln_likelihood(&self, theta: &[f64]) -> f64 {
        self.each(theta).iter().zip(&self.rows).map(|(own, row)| own * row.count).sum::<f64>().max(-INF)
    }

    fn starts(&self) -> Vec<Vec<f64>> {
        self.starts.clone()
    }

    fn derivatives(&self, theta: &[f64]) -> Option<Derivatives> {
        let each = self.over_rows(|row| self.at(theta, row.ln_stress).derivatives(row.kind, row.ends.0, row.ends.1));
        let mut sum = Derivatives::zeros(5);
        each.iter().zip(&self.rows).for_each(|(own, row)| sum.add_scaled(row.count, own));
        Some(sum)
    }

    fn canonical(&self, best: &[f64]) -> Option<Vec<Canonical<'_>>> {
        let counts = Array1::from_iter(self.rows.iter().map(|row| row.count));
        self.is_regular().then(|| vec![Canonical::of_observed(self, best, counts, |theta| self.each(theta).into())])
    }
}

impl LifeModel for FatigueLimit {
    type Condition = Vec<f64>;

    fn distribution(&self, theta: &[f64], at: &Vec<f64>) -> FamilyDistribution {
        FamilyDistribution::other(self.at(theta, at[0].ln()))
    }

    fn signed(&self) -> bool {
        false
    }
}

impl Regression for FatigueLimit {
    fn coefficients(&self, theta: &[f64]) -> Vec<f64> {
        [&[theta[0] - theta[1] * self.centre], &theta[1..]].concat()
    }

    fn tally(&self) -> Tally {
        self.tally
    }

    /// A late entry is a row of its own here, so the rows would not be independent.
    fn is_regular(&self) -> bool {
        self.tally.late == 0.0
    }

    fn explain(&self, failure: Failure) -> Error {
        let advice = "These data may show no fatigue limit, which takes runouts and failures at three stresses or more. For \
                      a straight S-N line, use regression.fit with the formula \"log(stress)\"";
        failure.error(self, "the likelihood of the S-N curve", advice)
    }
}
