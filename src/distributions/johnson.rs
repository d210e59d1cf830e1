//! Johnson SB, for bounded lives: gamma + delta ln((t - location) / (location + range - t)) is standard normal.

use super::Domain::{Offset, Real, Scale, Shape};
use super::{Distribution, Family, FamilyDistribution, Fitting, Parameter};
use crate::numeric::beta::from_logit;
use crate::numeric::bracket::{InitialGuess, Span};
use crate::numeric::logs::Tails;
use crate::numeric::quadrature::{Accuracy, Quadrature};
use crate::numeric::random::Stream;
use crate::numeric::{INF, Within, normal, vector};

pub static JOHNSON_SB: Family = Family::new(
    "JohnsonSB",
    &[
        Parameter::new("gamma", Real),
        Parameter::new("delta", Shape),
        Parameter::new("location", Offset),
        Parameter::new("range", Scale),
    ],
    |&[gamma, delta, location, ln_range]| {
        let range = ln_range.exp();
        FamilyDistribution::other(Johnson {
            gamma,
            delta,
            location,
            range,
            ln_peak: delta.ln() + ln_range - normal::LN_SQRT_2PI,
        })
    },
    Some(Fitting {
        signed: true,
        ..Fitting::new(0, -1.0, |data| {
            [0.0, 1.0, data.least - 0.5 * data.sd, (data.most - data.least + data.sd).abs().ln()]
        })
    }),
);

struct Johnson {
    gamma: f64,
    delta: f64,
    location: f64,
    range: f64,
    ln_peak: f64,
}

impl Johnson {
    /// The logarithms of the distances to the two ends.
    fn gaps(&self, t: f64) -> (f64, f64) {
        ((t - self.location).max(0.0).ln(), (self.location + self.range - t).max(0.0).ln())
    }

    fn z(&self, (low, high): (f64, f64)) -> f64 {
        self.gamma + self.delta * (low - high)
    }

    fn ln_pdf_at(&self, gaps: (f64, f64)) -> f64 {
        if gaps.0.min(gaps.1) > -INF { self.ln_peak - gaps.0 - gaps.1 - 0.5 * self.z(gaps).powi(2) } else { -INF }
    }

    /// The share of the range that lies below the age with this normal score.
    fn share(&self, z: f64) -> f64 {
        from_logit((z - self.gamma) / self.delta).cdf()
    }

    fn expectation(&self, f: impl Fn(f64) -> f64) -> f64 {
        let span = Span::new((-INF, INF), InitialGuess { centre: 0.0, width: 1.0 });
        Quadrature::of(|z| normal::ln_pdf(z) + f(self.share(z)).ln(), &span, Accuracy::FULL).ln_integral.exp()
    }
}

impl Distribution for Johnson {
    fn support(&self) -> (f64, f64) {
        (self.location, self.location + self.range)
    }

    fn ln_pdf(&self, t: f64) -> f64 {
        self.ln_pdf_at(self.gaps(t))
    }

    fn sum_ln_pdf(&self, t: &[f64]) -> f64 {
        let block = |t: &[f64]| {
            let (mut low, mut high) = ([0.0; 64], [0.0; 64]);
            let (low, high) = (&mut low[..t.len()], &mut high[..t.len()]);
            low.copy_from_slice(t);
            high.iter_mut().zip(t).for_each(|(high, t)| *high = self.location + self.range - t);
            vector::ln_beyond(low, self.location, 0.0, -INF);
            vector::ln_beyond(high, 0.0, 0.0, -INF);
            low.iter().zip(high).map(|(low, high)| self.ln_pdf_at((*low, *high))).sum::<f64>()
        };
        t.chunks(64).map(block).sum()
    }

    fn ln_hazard(&self, t: f64) -> f64 {
        match self.gaps(t) {
            (_, high) if high == -INF => INF,
            (low, _) if low == -INF => -INF,
            gaps => self.ln_peak + normal::LN_SQRT_2PI - gaps.0 - gaps.1 + normal::ln_hazard(self.z(gaps)),
        }
    }

    fn tails(&self, t: f64) -> Tails {
        normal::tails(self.z(self.gaps(t.within(self.location, self.location + self.range))))
    }

    fn quantile(&self, p: Tails) -> f64 {
        self.location + self.range * self.share(normal::quantile(p))
    }

    fn sample(&self, stream: &mut Stream) -> f64 {
        self.location + self.range * self.share(stream.normal())
    }

    fn mean(&self) -> f64 {
        self.location + self.range * self.expectation(|share| share)
    }

    fn sd(&self) -> f64 {
        let mean = self.expectation(|share| share);
        self.range * self.expectation(|share| (share - mean).powi(2)).sqrt()
    }
}
