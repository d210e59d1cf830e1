//! The life law of a unit from mixed lots: a family with one parameter drawn afresh for each unit.

use std::sync::Arc;

use super::Belief;
use super::chart::{Chart, Coordinates};
use super::engine::{tilt, trusted};
use crate::data::LifeData;
use crate::distributions::{Family, Law, Link, Member, quantile_by_root};
use crate::error::{Result, bail, require};
use crate::numeric::INF;
use crate::numeric::line::{Accuracy, Line};
use crate::numeric::logs::{Tails, ln_add, ln_sum};
use crate::numeric::random::Stream;
use crate::numeric::survey::Span;

pub struct MixedPopulation {
    chart: Chart,
    /// The varying parameter, and the coordinates of the others.
    slot: usize,
    fixed: Coordinates,
    typical: Member,
    support: (f64, f64),
}

impl MixedPopulation {
    pub fn new(family: &'static Family, beliefs: &[Belief]) -> Result<Self> {
        let chart = Chart::new(Arc::new(LifeData::none()), family, beliefs)?;
        for axis in &chart.axes {
            require!(axis.proper(), "{} needs a value, or a proper distribution over the lots", axis.key.label(family));
        }
        let free = chart.free();
        require!(free.len() <= 1, "only one parameter may vary between lots; give the others as numbers");
        let (slot, fixed) = (free.first().copied().unwrap_or(0), chart.at_quantiles(|_| Tails::MEDIAN));
        let Some(typical) = chart.parameters(&fixed).map(|parameters| (family.member)(&parameters)) else {
            bail!(Data, "no {} law has these parameters", family.name)
        };
        let mut mixed = Self { support: typical.support(), chart, slot, fixed, typical };
        let axis = &mixed.chart.axes[slot];
        let ends =
            [Tails::NONE_BELOW, Tails::NONE_ABOVE].map(|end| mixed.member(axis.quantile(end).clamp(-1e300, 1e300)));
        mixed.support =
            ends.iter().flatten().map(|end| end.support()).fold(mixed.support, |a, b| (a.0.min(b.0), a.1.max(b.1)));
        Ok(mixed)
    }

    fn member(&self, c: f64) -> Option<Member> {
        let mut at = self.fixed;
        at[self.slot] = c;
        self.chart.parameters(&at).map(|parameters| (self.chart.family().member)(&parameters))
    }

    /// ln of the mean over the lots of exp(f); NaN if that cannot be had to six digits.
    fn ln_mean_of(&self, wary: bool, f: impl Fn(&dyn Law) -> f64) -> f64 {
        let (axis, of) = (&self.chart.axes[self.slot], |c: f64| self.member(c).map_or(-INF, |member| f(&*member)));
        if let Some(atoms) = &axis.atoms {
            return ln_sum(&atoms.atoms().iter().map(|(c, p)| p.ln() + of(*c)).collect::<Vec<_>>());
        }
        let mut span = Span { wary, ..Span::of_product(axis.bounds, axis.seed, None) };
        if self.slot != self.chart.position() && axis.link == Link::Log {
            span.reach = (-600.0, 600.0);
        }
        let line = Line::of(|c| tilt(axis.ln_density(c), of(c)), &span, Accuracy::of(1e-11));
        trusted(line.ln_mass, line.error).unwrap_or(f64::NAN)
    }
}

impl Law for MixedPopulation {
    fn support(&self) -> (f64, f64) {
        self.support
    }

    fn ln_pdf(&self, t: f64) -> f64 {
        self.ln_mean_of(false, |law| law.ln_pdf(t))
    }

    fn tails(&self, t: f64) -> Tails {
        let side = |below: bool| {
            self.ln_mean_of(false, |law| if below { law.tails(t).ln_below } else { law.tails(t).ln_above })
        };
        // Integrate the smaller side, which the typical lot usually gives away.
        let guess = self.typical.tails(t).in_lower_half();
        match (side(guess), guess) {
            (ln_p, true) if ln_p < -0.1 => Tails::from_ln_below(ln_p),
            (ln_p, false) if ln_p < -0.1 => Tails::from_ln_above(ln_p),
            (_, true) => Tails::from_ln_above(side(false)),
            (_, false) => Tails::from_ln_below(side(true)),
        }
    }

    fn quantile(&self, p: Tails) -> f64 {
        quantile_by_root(self, &*self.typical, p)
    }

    fn mean(&self) -> f64 {
        if self.support.0 >= 0.0 {
            return self.ln_mean_of(true, |law| law.ln_mean()).exp();
        }
        // x = sinh(asinh x) splits x into two smooth positive parts.
        let (centre, width) = (self.typical.mean(), self.typical.sd());
        let part = |sign: f64| self.ln_mean_of(true, |law| sign * ((law.mean() - centre) / width).asinh()).exp();
        match part(1.0) {
            INF => INF,
            up => centre + 0.5 * width * (up - part(-1.0)),
        }
    }

    fn sd(&self) -> f64 {
        let mean = self.mean();
        if mean.is_infinite() {
            return INF;
        }
        (0.5 * self.ln_mean_of(true, |law| ln_add(2.0 * law.ln_sd(), 2.0 * law.ln_distance_of_mean(mean)))).exp()
    }

    fn sample(&self, stream: &mut Stream) -> f64 {
        self.member(self.chart.axes[self.slot].sample(stream)).map_or(f64::NAN, |lot| lot.sample(stream))
    }
}
