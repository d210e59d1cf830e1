//! The posterior of the shape alone, from the totals. A study needs it in microseconds.

use super::Totals;
use crate::distributions::{Link, SharedDistribution};
use crate::model::quadrature::{LogDensity2d, Outer, Slice};
use crate::numeric::bracket::{InitialGuess, Span};
use crate::numeric::oscillatory::Oscillation;
use crate::numeric::{panel, vector};

#[derive(Clone)]
pub struct ShapePosterior {
    pub totals: Totals,
    /// None where the scale is a nuisance parameter, integrated out under 1 / scale.
    pub ln_scale: Option<f64>,
    pub prior: SharedDistribution,
    pub prior_guess: Option<InitialGuess>,
}

impl LogDensity2d for ShapePosterior {
    fn outer(&self) -> Outer {
        Outer::Cases(1)
    }

    fn oscillation(&self) -> Option<Oscillation> {
        self.prior.oscillation_on(Link::Log)
    }

    fn has_edges(&self) -> bool {
        false
    }

    /// In v = ln shape.
    fn slice(&self, _: f64) -> Slice<'_> {
        let Totals { failures: n, log_sum, end, systems, .. } = self.totals;
        let reach = self.ln_scale.map(|ln_scale| end.ln() - ln_scale);
        // With the scale known, the count alone nearly fixes the shape.
        let ln_count = (n / systems).ln();
        let by_spacing = self.totals.shape().map(|shape| InitialGuess { centre: shape.ln(), width: n.sqrt().recip() });
        let by_count = reach.and_then(|reach| {
            InitialGuess { centre: (ln_count / reach).ln(), width: (n.sqrt() * ln_count.abs()).recip() }.usable()
        });
        let evidence = by_spacing.into_iter().chain(by_count).reduce(InitialGuess::times);
        let mut span = Span::of_product(self.prior.bounds_on(Link::Log, Link::Log.range()), evidence, self.prior_guess);
        (span.limits_of_search, span.check_divergence) = ((-600.0, 600.0), !self.prior.proper() && n < 2.0);
        let ln_density = move |v: &[f64], out: &mut [f64]| {
            for (v, out) in v.chunks(panel::NODES).zip(out.chunks_mut(panel::NODES)) {
                let mut shapes: panel::Values = std::array::from_fn(|i| v[i.min(v.len() - 1)]);
                vector::exp(&mut shapes);
                let mut expected = shapes.map(|shape| shape * reach.unwrap_or(0.0));
                vector::exp(&mut expected);
                for (i, out) in out.iter_mut().enumerate() {
                    *out = match reach {
                        Some(reach) => n * v[i] + shapes[i] * (n * reach - log_sum) - systems * expected[i],
                        None => (n - 1.0) * v[i] - shapes[i] * log_sum,
                    };
                }
            }
            self.prior.add_ln_pdf_on(Link::Log, v, out);
        };
        Slice { span, ln_density: Box::new(ln_density) }
    }
}
