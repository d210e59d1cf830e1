use super::first_passage::{FirstPassage, Wear};
use super::model::DegradationModel;
use super::parameters::{SLOPE_SD, Scales};
use super::*;
use crate::distributions::Distribution;
use crate::model::Model;
use crate::model::testing::{check_derivatives, close};
use crate::numeric::logs::Tails;
use crate::numeric::random::Stream;

fn model(kind: Kind, intercept: Option<Intercept>, celsius: Option<f64>) -> DegradationModel {
    let (mut stream, mut value) = (Stream::new(1, 0), Vec::new());
    let unit = Vec::from_iter((0..30).map(|i| i / 5));
    let time = Vec::from_iter((0..30).map(|i| f64::from(i % 5) * if i < 10 { 1.5 } else { 1.0 }));
    for i in 0..30 {
        value.push(if i % 5 == 0 { 0.1 * stream.normal() } else { value[i - 1] + stream.gamma(4.0 + (i / 5) as f64) });
    }
    let ovens = Vec::from_iter(unit.iter().map(|unit| 60.0 + 10.0 * f64::from(unit / 2)));
    let censored: &[u32] = if kind == Kind::Destructive { &[4, 28, 29] } else { &[] };
    let readings = Readings::new(&unit, &time, &value, celsius.map(|_| &ovens[..]), censored).unwrap();
    let (rising, initial, energy) = (None, None, None);
    let options = Options {
        kind,
        limit: 60.0,
        rising,
        intercept,
        initial,
        log_value: false,
        power: 0.8,
        unit_effect: true,
        celsius,
        energy,
    };
    DegradationModel::new(&readings, &options, &readings.standardised(&options).unwrap()).unwrap()
}

#[test]
fn derivatives_match_differences() {
    let paths =
        [Intercept::Known, Intercept::Common, Intercept::Random].map(|own| model(Kind::Path, Some(own), Some(40.0)));
    let others = [model(Kind::Wiener, None, None), model(Kind::Destructive, None, Some(40.0))];
    for model in paths.iter().chain(&others) {
        check_derivatives(model, &Vec::from_iter(model.starts()[0].iter().map(|x| 1.05 * x + 0.01)));
    }
}

#[test]
fn a_gamma_process_is_smooth_from_no_unit_effect_to_a_large_one() {
    let model = model(Kind::Gamma, None, None);
    let at = |cv: f64| {
        let mut values = model.start.values;
        values[SLOPE_SD] = cv;
        model.theta(&values)
    };
    [0.0, 1e-3, 0.1, 0.6].into_iter().for_each(|cv| check_derivatives(&model, &at(cv)));
    let [below, above] = [-1e-13, 1e-13].map(|by| model.ln_likelihood(&at(0.1f64.sqrt() + by)));
    close([below], [above], 1e-11);
}

fn passage(wear: Wear, age: f64, power: f64) -> FirstPassage {
    let (kind, log_value, origin, size, reference, in_use) = (Kind::Path, false, 0.0, 1.0, 0.0, 0.0);
    let scales = Scales { kind, log_value, origin, size, time: 10.0, power, limit: 3.0, reference, in_use };
    FirstPassage { wear, distance: 3.0, age, scales, end: f64::INFINITY }
}

#[test]
fn quantiles_densities_and_means_agree_with_the_cdf() {
    let kinds = [
        Wear::Line { slope: 1.0, variances: [0.3, -0.05, 0.04], working: false },
        Wear::Line { slope: 1.0, variances: [4.0, 0.1, 0.01], working: true },
        Wear::Wiener { drift: 1.0, drift_sd: 0.2, diffusion: 0.01 },
        Wear::Wiener { drift: 1.0, drift_sd: 0.0, diffusion: 1.0 },
        Wear::Gamma { shape: 20.0, rate: 20.0, cv: 0.2 },
        Wear::Gamma { shape: 1.0, rate: 1.0, cv: 0.0 },
    ];
    for life in kinds.into_iter().flat_map(|wear| [passage(wear, 0.0, 1.0), passage(wear, 7.0, 0.7)]) {
        for p in [1e-4, 0.1, 0.5, 0.99] {
            let t = life.quantile(Tails::from_cdf(p));
            let slope = (life.tails(t * (1.0 + 1e-5)).cdf() - life.tails(t * (1.0 - 1e-5)).cdf()) / (2e-5 * t);
            close([life.tails(t).cdf() / p, life.ln_pdf(t).exp() / slope], [1.0; 2], 1e-5);
        }
        let step = life.horizon().min(life.quantile(Tails::from_survival(1e-12))) / 20_000.0;
        let area: f64 = (0..20_000).map(|i| step * life.tails(step * (f64::from(i) + 0.5)).survival()).sum();
        close([life.mean()], [area], 1e-5);
    }
}

#[test]
fn a_plain_wiener_process_has_the_inverse_gaussian_moments() {
    let life = passage(Wear::Wiener { drift: 2.0, drift_sd: 0.0, diffusion: 0.5 }, 0.0, 1.0);
    close([life.mean(), life.sd()], [15.0, 10.0 * (3.0f64 * 0.25 / 8.0).sqrt()], 1e-8);
}
