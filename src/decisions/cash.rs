//! The worth of cash flows at the ends of periods 0, 1, 2 and so on, averaged over an uncertain rate of interest.

use crate::distributions::Distribution;
use crate::error::{Result, finite, require};
use crate::model::quadrature::trusted;
use crate::numeric::bracket::{InitialGuess, Span};
use crate::numeric::logs::logdiffexp;
use crate::numeric::normal;
use crate::numeric::quadrature::{Accuracy, Quadrature};

/// The present, future and annual worth of each option.
pub fn present_values(options: &[Vec<f64>], rate: &dyn Distribution) -> Result<Vec<[f64; 3]>> {
    let periods = options.first().map_or(0, Vec::len);
    require!(
        periods >= 2 && options.iter().all(|flows| flows.len() == periods),
        "every option needs a cash flow for now and for each of the same later periods; write 0 where there is none"
    );
    options.iter().flatten().try_for_each(|flow| finite("a cash flow", *flow).map(drop))?;
    require!(
        rate.proper() && rate.support().0 > -1.0,
        "the interest rate must stay above -1; cut its distribution with bt.priors.Truncated"
    );
    // Of a function, given in logs, of ln (1 + rate).
    let mean = |f: &dyn Fn(f64) -> f64| match rate.discrete() {
        Some(rates) => Ok(rates.atoms().iter().map(|(rate, p)| p * f(rate.ln_1p()).exp()).sum()),
        None => {
            let integrand = |z: f64| normal::ln_pdf(z) + f(rate.quantile(normal::tails(z)).ln_1p());
            let quadrature = Quadrature::of(
                integrand,
                &Span::new((-38.0, 38.0), InitialGuess { centre: 0.0, width: 1.0 }),
                Accuracy::of(1e-11),
            );
            require!(
                quadrature.mode.abs() < 30.0,
                "the rate's tail is so heavy that the future worth has no mean; give it an upper limit"
            );
            trusted(quadrature.ln_integral, quadrature.error).map(f64::exp)
        }
    };
    let last = periods as f64 - 1.0;
    let ln_annuity = |g: f64| if g == 0.0 { last.ln() } else { logdiffexp(0.0, -last * g) - logdiffexp(g, 0.0) };
    let factors = |t: f64| Ok([mean(&|g| -t * g)?, mean(&|g| (last - t) * g)?, mean(&|g| -t * g - ln_annuity(g))?]);
    let factors = (0..periods).map(|t| factors(t as f64)).collect::<Result<Vec<[f64; 3]>>>()?;
    Ok(options
        .iter()
        .map(|flows| [0, 1, 2].map(|i| flows.iter().zip(&factors).map(|(flow, factor)| flow * factor[i]).sum()))
        .collect())
}
