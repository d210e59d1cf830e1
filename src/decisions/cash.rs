//! The worth of cash flows at the ends of periods 0, 1, 2 and so on, averaged over an uncertain rate of interest.

use crate::distributions::Law;
use crate::error::{Result, finite, require};
use crate::inference::engine::trusted;
use crate::numeric::line::{Accuracy, Line};
use crate::numeric::logs::ln_gap;
use crate::numeric::normal;
use crate::numeric::survey::{Seed, Span};

/// The present, future and annual worth of each option.
pub fn worths(options: &[Vec<f64>], rate: &dyn Law) -> Result<Vec<[f64; 3]>> {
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
            let line =
                Line::of(integrand, &Span::new((-38.0, 38.0), Seed { centre: 0.0, width: 1.0 }), Accuracy::of(1e-11));
            require!(
                line.mode.abs() < 30.0,
                "the rate's tail is so heavy that the future worth has no mean; give it an upper limit"
            );
            trusted(line.ln_mass, line.error).map(f64::exp)
        }
    };
    let last = periods as f64 - 1.0;
    let ln_annuity = |g: f64| if g == 0.0 { last.ln() } else { ln_gap(0.0, -last * g) - ln_gap(g, 0.0) };
    let factors = |t: f64| Ok([mean(&|g| -t * g)?, mean(&|g| (last - t) * g)?, mean(&|g| -t * g - ln_annuity(g))?]);
    let factors = (0..periods).map(|t| factors(t as f64)).collect::<Result<Vec<[f64; 3]>>>()?;
    Ok(options
        .iter()
        .map(|flows| [0, 1, 2].map(|i| flows.iter().zip(&factors).map(|(flow, factor)| flow * factor[i]).sum()))
        .collect())
}
