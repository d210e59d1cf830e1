//! A density that is a polynomial times an exponential in two hazards, x and y: a mixture of pairs of truncated gammas.
//!
//! It stands for the nested sums of Savchuk and Tsokos (2011), which overflow. Here every term is positive, and a logarithm.

use std::sync::{Arc, OnceLock};

use super::Sampler;
use crate::distributions::{Distribution, Link};
use crate::error::{Result, bail};
use crate::model::Uncertain;
use crate::model::marginal::{Atoms, Integrated, LnDensity, Marginal};
use crate::model::quadrature::{Grid, GridEstimand, GridMarginal, LogDensity2d, Outer, Slice, SliceEstimand, Table};
use crate::numeric::bracket::{InitialGuess, Span};
use crate::numeric::gamma::{LogGamma, ln_gamma};
use crate::numeric::logs::{largest, logaddexp, logdiffexp, logsumexp, power_term};
use crate::numeric::oscillatory::Oscillation;
use crate::numeric::{INF, interrupt, once, panel, vector};

/// Multiplying out costs the square of this.
const MOST_FACTORS: f64 = 5000.0;

/// One hazard's exponential factor, and its limits.
#[derive(Clone, Copy)]
pub struct Decay {
    pub rate: f64,
    pub range: (f64, f64),
}

impl Decay {
    /// ln of the integral of x^power times the factor, from whichever tail is nearer.
    pub fn ln_integral(self, power: f64) -> f64 {
        let (distribution, (low, high)) = (LogGamma::new(power + 1.0), self.range);
        let (first, last) = ((low * self.rate).ln(), (high * self.rate).ln());
        let (from, to) = (distribution.tails(first), distribution.tails(last));
        let nearer = if from.in_lower_half() { (to.ln_cdf, from.ln_cdf) } else { (from.ln_survival, to.ln_survival) };
        // Over a narrow range the difference would cancel, but the density is nearly constant.
        let ln_probability = match nearer.0 - nearer.1 {
            ..1e-3 => {
                distribution.ln_pdf(first)
                    + panel::integrate(|z| (distribution.ln_pdf(z) - distribution.ln_pdf(first)).exp(), first, last)
                        .ln()
            }
            _ => logdiffexp(nearer.0, nearer.1),
        };
        ln_probability + ln_gamma(power + 1.0) - (power + 1.0) * self.rate.ln()
    }

    fn span(self, power: f64) -> Span {
        Span::new(
            (self.range.0.ln(), self.range.1.ln()),
            InitialGuess { centre: ((power + 1.0) / self.rate).ln(), width: (power + 1.0).sqrt().recip() },
        )
    }
}

/// ln of the coefficients of a polynomial, from the power 0, after multiplying it by (a + b z).
pub fn times_linear(ln_coefficients: &mut Vec<f64>, a: f64, b: f64) {
    ln_coefficients.push(-INF);
    for i in (0..ln_coefficients.len()).rev() {
        let lower = i.checked_sub(1).map_or(-INF, |i| ln_coefficients[i] + b.ln());
        ln_coefficients[i] = logaddexp(ln_coefficients[i] + a.ln(), lower);
    }
}

/// ln of the coefficients of x^i y^(n - i) in the product of n factors, given as (of x, of y, how often).
pub fn multiplied(factors: &[(f64, f64, f64)]) -> Result<Vec<f64>> {
    if factors.iter().map(|factor| factor.2).sum::<f64>() > MOST_FACTORS {
        bail!(Limit, "this model takes at most {MOST_FACTORS} failures; with so many, use kaplan_meier");
    }
    let mut ln_coefficients = vec![0.0];
    for &(of_x, of_y, count) in factors {
        interrupt::check()?;
        (0..count as usize).for_each(|_| times_linear(&mut ln_coefficients, of_y, of_x));
    }
    Ok(ln_coefficients)
}

pub struct GammaMixture {
    /// (ln coefficient, power of x, power of y).
    terms: Vec<(f64, f64, f64)>,
    x: Decay,
    /// None where y is 1.
    y: Option<Decay>,
    /// ln of a further factor, as a function of ln x.
    ln_prior: Option<LnDensity>,
    /// Of `ln_prior`.
    pub oscillation: Option<Oscillation>,
    grid: OnceLock<Arc<Grid>>,
}

impl GammaMixture {
    /// From the coefficients of x^i y^(n - i).
    pub fn new(ln_coefficients: &[f64], x: Decay, y: Option<Decay>, ln_prior: Option<LnDensity>) -> Result<Self> {
        let degree = ln_coefficients.len() as f64 - 1.0;
        let term = |(&ln_coefficient, i): (&f64, u32)| (ln_coefficient, f64::from(i), degree - f64::from(i));
        let terms: Vec<_> = ln_coefficients.iter().zip(0..).map(term).filter(|term| term.0 > -INF).collect();
        let mut mixture = Self { terms, x, y, ln_prior, oscillation: None, grid: OnceLock::new() };
        let integrals = mixture.ln_integrals(0.0, 0.0);
        let top = largest(&integrals);
        if !top.is_finite() {
            bail!(
                NoEstimate,
                "these failures are impossible under the model, which has no hazard when one of them happened"
            );
        }
        let mut kept = integrals
            .iter()
            .map(|integral| *integral > top - 80.0 || mixture.ln_prior.is_some())
            .collect::<Vec<_>>()
            .into_iter();
        mixture.terms.retain(|_| kept.next().unwrap_or(true));
        Ok(mixture)
    }

    /// Where `ln_prior` is that of this prior on the reliability exp(-x).
    pub fn with_oscillation_of(self, prior: Option<&dyn Distribution>) -> Self {
        Self { oscillation: prior.and_then(|prior| prior.oscillation_on(Link::Reliability)), ..self }
    }

    /// Of each term, times x^i y^j, and leaving out `ln_prior`.
    fn ln_integrals(&self, i: f64, j: f64) -> Vec<f64> {
        let integral = |&(ln_coefficient, of_x, of_y): &(f64, f64, f64)| {
            ln_coefficient + self.x.ln_integral(of_x + i) + self.y.map_or(0.0, |y| y.ln_integral(of_y + j))
        };
        self.terms.iter().map(integral).collect()
    }

    /// The means of x and y, where there is no `ln_prior`.
    pub fn means(&self) -> (f64, f64) {
        let mean =
            |i: f64, j: f64| (logsumexp(&self.ln_integrals(i, j)) - logsumexp(&self.ln_integrals(0.0, 0.0))).exp();
        (mean(1.0, 0.0), mean(0.0, 1.0))
    }

    fn heaviest(&self) -> (f64, f64, f64) {
        self.terms
            .iter()
            .zip(self.ln_integrals(0.0, 0.0))
            .max_by(|a, b| a.1.total_cmp(&b.1))
            .map_or((0.0, 0.0, 0.0), |best| *best.0)
    }

    /// ln density of ln x, up to a factor, if each term has this further ln weight.
    fn along_x(&self, weight: impl Fn(f64) -> f64) -> impl Fn(f64) -> f64 + Send + Sync + 'static {
        let terms: Vec<(f64, f64)> = self.terms.iter().map(|term| (term.0 + weight(term.2), term.1)).collect();
        let (rate, ln_prior) = (self.x.rate, self.ln_prior.clone());
        move |v| {
            let mut values: Vec<f64> =
                terms.iter().map(|(ln_weight, power)| ln_weight + power_term(*power, v)).collect();
            let top = largest(&values);
            values.iter_mut().for_each(|value| *value -= top);
            vector::exp(&mut values);
            top + values.iter().sum::<f64>().ln() + v - rate * v.exp()
                + ln_prior.as_ref().map_or(0.0, |ln_prior| ln_prior(v))
        }
    }

    /// ln density of ln x alone, up to a factor.
    pub fn of_x(&self) -> impl Fn(f64) -> f64 + Send + Sync + 'static {
        self.along_x(|power| self.y.map_or(0.0, |y| y.ln_integral(power)))
    }

    /// (x, y).
    pub fn uncertain(&self, source: u64) -> Result<Uncertain<(f64, f64)>> {
        if self.y.is_none() {
            let sampler = Sampler::new(self.marginal(1.0, 0.0, Link::Log)?.as_ref())?;
            return Ok(Uncertain::new(source, 1, move |uniforms| (sampler.at(uniforms[0]).exp(), 1.0)));
        }
        let table = Table::new(self.grid()?)?;
        Ok(Uncertain::new(source, 2, move |uniforms| table.draw(uniforms)).map(|(ln_y, ln_x)| (ln_x.exp(), ln_y.exp())))
    }

    fn grid(&self) -> Result<&Arc<Grid>> {
        once(&self.grid, || Grid::new(Arc::new(Pair::new(self))).map(Arc::new))
    }

    /// The distribution of the cumulative hazard a x + b y, on a link whose unconstrained value is its logarithm.
    pub fn marginal(&self, a: f64, b: f64, link: Link) -> Result<Box<dyn Marginal>> {
        if a == 0.0 && (b == 0.0 || self.y.is_none()) {
            return Ok(Box::new(Atoms::new(link, vec![(b.ln(), 1.0)])?));
        }
        let (ln_a, ln_b) = (a.ln(), b.ln());
        if b == 0.0 || self.y.is_none() {
            let (density, own, read) =
                (self.of_x(), self.x.span(self.heaviest().1), |v: f64| logaddexp(v + ln_a, ln_b));
            let initial_guess = InitialGuess {
                centre: read(own.centre()),
                width: own.guess.width * (own.centre() + ln_a - read(own.centre())).exp(),
            };
            let invert = move |c: f64| (logdiffexp(c.max(ln_b), ln_b) - ln_a).max(-745.0);
            let oscillation = self
                .oscillation
                .as_ref()
                .map(|own| own.substituted(move |c| (invert(c), (c - ln_a - invert(c)).exp()), read));
            let f = move |c: f64| {
                let v = invert(c);
                density(v) + (c - v)
            };
            return Ok(Box::new(Integrated::oscillatory(
                link,
                Arc::new(f),
                Span::new((read(own.bounds.0), read(own.bounds.1)), initial_guess),
                oscillation,
            )?));
        }
        let grid = self.grid()?;
        let slice_estimand = move |u: f64| match a {
            0.0 => SliceEstimand::Affine { offset: u + ln_b, slope: 0.0 },
            _ => SliceEstimand::Monotone {
                evaluate: Box::new(move |v| logaddexp(v + ln_a, u + ln_b)),
                invert: Box::new(move |c| if c > u + ln_b { logdiffexp(c, u + ln_b) - ln_a } else { -INF }),
                rising: true,
            },
        };
        GridMarginal::of(grid, link, GridEstimand::Along(Box::new(slice_estimand)))
    }
}

/// The density of (ln y, ln x).
struct Pair {
    mixture: GammaMixture,
    y: Decay,
    spans: (Span, Span),
}

impl Pair {
    fn new(of: &GammaMixture) -> Self {
        let (y, (_, of_x, of_y)) = (of.y.unwrap_or(of.x), of.heaviest());
        let mixture = GammaMixture {
            terms: of.terms.clone(),
            ln_prior: of.ln_prior.clone(),
            oscillation: of.oscillation.clone(),
            grid: OnceLock::new(),
            ..*of
        };
        Self { mixture, y, spans: (y.span(of_y), of.x.span(of_x)) }
    }
}

impl LogDensity2d for Pair {
    fn outer(&self) -> Outer {
        Outer::Continuous(self.spans.0)
    }

    fn slice(&self, u: f64) -> Slice<'_> {
        let density = self.mixture.along_x(|power| (power + 1.0) * u - self.y.rate * u.exp());
        Slice {
            span: self.spans.1,
            ln_density: Box::new(move |v, out| v.iter().zip(out).for_each(|(v, out)| *out = density(*v))),
        }
    }

    fn oscillation(&self) -> Option<Oscillation> {
        self.mixture.oscillation.clone()
    }

    fn has_edges(&self) -> bool {
        true
    }
}
