//! Fits of distributions made of other distributions: competing failure modes, and two subpopulations.

use std::sync::Arc;

use ndarray::{Array1, Array2, s};

use super::fit::Space;
use super::likelihood::Rows;
use super::{Estimates, Fit, Maximised, Quantity};
use crate::data::LifeData;
use crate::distributions::{Competing, Domain, Family, Link, Mixture, NORMAL, Parameters, SharedDistribution, WEIBULL};
use crate::error::{Result, Warning, bail, require};
use crate::numeric::logs::Tails;
use crate::numeric::newton::{Summit, polish};
use crate::numeric::{INF, interrupt, pool, region};

type Of<T> = Box<dyn Fn(&[f64]) -> T + Send + Sync>;

/// A maximum of a likelihood in several coordinates, with the distribution at each point.
pub struct Composite {
    peak: Arc<Maximised>,
    distribution: Of<SharedDistribution>,
    /// The name and link of each coordinate.
    pub coordinates: Vec<(String, Link)>,
    pub warnings: Vec<Warning>,
}

impl Composite {
    /// Each fit is of one mode, with the failures by other modes as survivors.
    pub fn competing(modes: Vec<Arc<Fit>>) -> Result<Self> {
        require!(!modes.is_empty(), "there are no failures, and so no modes to fit");
        let size = modes.iter().map(|mode| mode.free.len()).sum();
        let (mut x, mut directions, mut spans) = (Vec::new(), Array2::zeros((size, size)), Vec::new());
        for mode in &modes {
            let span = x.len()..x.len() + mode.free.len();
            directions.slice_mut(s![span.clone(), span.clone()]).assign(mode.directions()?);
            x.extend(mode.space().coordinates());
            spans.push(span);
        }
        let summit = Summit { x: x.into(), height: modes.iter().map(|mode| mode.ln_likelihood).sum(), directions };
        let parts: Arc<Vec<_>> = Arc::new(modes.into_iter().zip(spans).collect());
        let (same, at) = (parts.clone(), |mode: &Fit, x: &[f64]| mode.space().parameters(x));
        Ok(Self {
            peak: Arc::new(Maximised {
                summit,
                ln_likelihood: Box::new(move |x| {
                    parts.iter().map(|(mode, span)| mode.likelihood.at(&at(mode, &x[span.clone()]))).sum()
                }),
            }),
            distribution: Box::new(move |x| {
                Arc::new(Competing(
                    same.iter()
                        .map(|(mode, span)| (mode.family().construct)(&at(mode, &x[span.clone()])).shared())
                        .collect(),
                ))
            }),
            coordinates: Vec::new(),
            warnings: Vec::new(),
        })
    }

    /// Two members of one family, the shorter-lived first.
    ///
    /// The likelihood is unbounded, since one part can shrink onto a single failure. The estimate is the highest local
    /// maximum, from many starts, at which each part explains a few failures and is not a spike.
    pub fn mixture(data: Arc<LifeData>, family: &'static Family) -> Result<Self> {
        let single = Fit::new(data.clone(), family, &[])?;
        require!(
            single.likelihood.is_location_scale(),
            "mixtures of {} laws cannot be fitted; try Weibull or Lognormal",
            family.name
        );
        let (base, free, rows) = (single.parameters, single.free.clone(), Arc::new(Rows::raw(&data)));
        let (size, slots) = (free.len(), free.clone());
        let part = move |x: &[f64], index: usize| {
            let parameters = Space { family, base, free: &slots }.parameters(&x[1 + index * size..][..size]);
            (family.construct)(&parameters).shared()
        };
        let distribution = {
            let part = part.clone();
            move |x: &[f64]| Mixture::of(vec![(part(x, 0), share(x).ln_cdf), (part(x, 1), share(x).ln_survival)])
        };
        let ln_likelihood = {
            let distribution = distribution.clone();
            move |x: &[f64]| rows.ln_likelihood(&distribution(x)).max(-INF)
        };
        // In units of the single fit's spread, so that nothing depends on the unit of time.
        let spread = (family.construct)(&base)
            .location_scale()
            .map_or(1.0, |distribution| distribution.standard.core().1 / distribution.inverse_scale);
        let unit = |i: usize| {
            if i > 0 && free[(i - 1) % size] == single.likelihood.fitting.location_index { spread } else { 1.0 }
        };
        let units = Array1::from_shape_fn(1 + 2 * size, unit);
        let (failures, last) = (data.tally().failures(), single.likelihood.summary().most);
        let climb = |start: Vec<f64>| {
            let start = Array1::from(start);
            let mut x = (&start
                + &(region::ascend(&|u| ln_likelihood(&(&start + &(u * &units)).to_vec()), start.map(|_| 0.0)).0
                    * &units))
                .to_vec();
            if part(&x, 0).quantile(Tails::MEDIAN) > part(&x, 1).quantile(Tails::MEDIAN) {
                x[0] = share(&x).flipped().ln_cumulative_hazard();
                x[1..].rotate_left(size);
            }
            let failed = [0, 1].map(|i| [share(&x).cdf(), share(&x).survival()][i] * part(&x, i).tails(last).cdf());
            let width = |i: usize| {
                part(&x, i)
                    .initial_guess_on(Quantity::MeanLife.link(family))
                    .map_or(0.0, |initial_guess| initial_guess.width)
            };
            let explained = failures * failed[0].min(failed[1]) / (failed[0] + failed[1]);
            let sound = explained >= 2.5 && width(0).min(width(1)) > 0.02 * width(0).max(width(1));
            polish(|x| ln_likelihood(&x.to_vec()), sound.then_some(x)?.into())
        };
        let summits = pool::map(starts(&single).into_iter(), climb);
        interrupt::check()?;
        let Some(summit) = summits.into_iter().flatten().max_by(|a, b| a.height.total_cmp(&b.height)) else {
            bail!(
                NoEstimate,
                "the data do not separate into two {} populations with a few failures each; fit one with bt.fit",
                family.name
            )
        };
        let name = |number: usize| {
            free.iter().map(move |&index| {
                (format!("{} {number}", family.parameters[index].name), family.parameters[index].link())
            })
        };
        let coordinates =
            [("weight 1".to_string(), Link::Unreliability)].into_iter().chain(name(1)).chain(name(2)).collect();
        let gain = summit.height - single.ln_likelihood;
        let weak = (2.0 * gain < (size + 1) as f64 * data.tally().units().ln()).then(|| {
            Warning::Approximation(format!(
                "by BIC one population explains these data as well as two (the log likelihood gains only {gain:.1}), so the \
                 split may be chance"
            ))
        });
        let distribution = Box::new(move |x: &[f64]| Arc::new(distribution(x)) as SharedDistribution);
        Ok(Self {
            peak: Arc::new(Maximised { summit, ln_likelihood: Box::new(ln_likelihood) }),
            distribution,
            coordinates,
            warnings: weak.into_iter().collect(),
        })
    }

    pub fn ln_likelihood(&self) -> f64 {
        self.peak.summit.height
    }

    pub fn values(&self) -> Vec<f64> {
        self.coordinates.iter().zip(&self.peak.summit.x).map(|((_, link), x)| link.value(*x)).collect()
    }

    /// A `Quantity::Parameter` is one of `coordinates`.
    pub fn estimates(self: &Arc<Self>, quantities: Vec<Quantity>) -> Result<Arc<dyn Estimates>> {
        let like = if (self.distribution)(&self.peak.summit.x.to_vec()).support().0 < 0.0 { &NORMAL } else { &WEIBULL };
        let link = |quantity: Quantity| match quantity {
            Quantity::Parameter(i) => Ok((quantity, self.coordinates[i].1)),
            _ => quantity.checked(like).map(|quantity| (quantity, quantity.link(like))),
        };
        let read = |quantity: Quantity| {
            let ((quantity, link), own) = (link(quantity)?, self.clone());
            let read = move |x: &[f64]| match quantity {
                Quantity::Parameter(i) => x[i],
                _ => quantity.evaluate_on((own.distribution)(x).as_ref(), link),
            };
            Ok((link, Arc::new(read) as _))
        };
        Ok(Arc::new(self.peak.estimates(quantities.into_iter().map(read).collect::<Result<_>>()?, false, Vec::new())))
    }
}

/// The shares of a mixture's two parts.
fn share(x: &[f64]) -> Tails {
    Tails::from_ln_cumulative_hazard(x[0])
}

/// Points (coordinate of the first share, first part, second part) around a single fit: the failures split early against
/// late, and narrow against wide.
fn starts(single: &Fit) -> Vec<Vec<f64>> {
    let (family, fitting, tally) = (single.family(), single.likelihood.fitting, single.likelihood.data.tally());
    let Some(distribution) = (family.construct)(&single.parameters).location_scale() else { return Vec::new() };
    let y = |p: f64| distribution.y_quantile(Tails::from_cdf(p));
    // A member this much narrower, with its median at `median`.
    let part = |median: f64, narrowing: f64| {
        let mut parameters: Parameters = single.parameters;
        for &index in single.free.iter().filter(|&&index| index != fitting.location_index) {
            let grows = family.parameters[index].domain == Domain::Shape;
            parameters[index] *= if grows { narrowing } else { narrowing.recip() };
        }
        let moved = (family.construct)(&parameters)
            .location_scale()
            .map_or(0.0, |distribution| median - distribution.y_quantile(Tails::MEDIAN));
        parameters[fitting.location_index] += moved / fitting.location_slope;
        Space { family, base: parameters, free: &single.free }.coordinates().to_vec()
    };
    let start = |share: f64, first: Vec<f64>, second: Vec<f64>| {
        [vec![Tails::from_cdf(share).ln_cumulative_hazard()], first, second].concat()
    };
    let shares = [0.1, 0.25, 0.45, 0.65, 0.85].map(|share| share * tally.failures() / tally.units());
    let split = |share: f64| {
        [1.5, 3.5].map(|narrowing| {
            start(
                share,
                part(y(0.5 * share), narrowing),
                part(y(0.5 + 0.5 * share).min(y(2.0 * shares[4].min(0.49))), narrowing),
            )
        })
    };
    let nested =
        [shares[1], shares[3], shares[4]].map(|at| start(0.5 * shares[2], part(y(at), 4.0), part(y(0.5), 0.8)));
    shares.into_iter().flat_map(split).chain(nested).collect()
}
