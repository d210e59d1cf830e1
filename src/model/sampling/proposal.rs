//! A mixture of multivariate Student distributions, to draw from and to fit to weighted draws.

use std::f64::consts::PI;

use ndarray::{Array1, Array2};

use crate::model::{Draws, Mode, Model};
use crate::numeric::INF;
use crate::numeric::gamma::ln_gamma;
use crate::numeric::logs::{logaddexp, softmax};
use crate::numeric::matrix::{cholesky, gram, invert_lower};
use crate::numeric::random::Stream;

/// The share of draws that come from a Cauchy distribution, which bounds the weights (Hesterberg, 1995).
const DEFENSIVE: f64 = 0.1;

#[derive(Clone)]
pub struct Student {
    pub centre: Array1<f64>,
    /// The Cholesky factor of the scale matrix.
    pub root: Array2<f64>,
    inverse_root: Array2<f64>,
    share: f64,
    /// For the usual and the defensive part: the degrees of freedom, and ln of share times the density's constant.
    parts: [(f64, f64); 2],
}

impl Student {
    fn new(centre: Array1<f64>, root: Array2<f64>, share: f64) -> Self {
        let (size, ln_determinant) = (centre.len() as f64, root.diag().mapv(f64::ln).sum());
        // In many dimensions a heavy tail wastes most of the draws.
        let parts = [(4.0 + 0.5 * size, 1.0 - DEFENSIVE), (1.0, DEFENSIVE)].map(|(freedom, part)| {
            let ln_constant =
                ln_gamma(0.5 * (freedom + size)) - ln_gamma(0.5 * freedom) - 0.5 * size * (freedom * PI).ln();
            (freedom, (share * part).ln() + ln_constant - ln_determinant)
        });
        Self { inverse_root: invert_lower(&root), centre, root, share, parts }
    }

    /// The squared Mahalanobis distance.
    fn distance(&self, x: &[f64]) -> f64 {
        let whitened = |i: usize| (0..=i).map(|j| self.inverse_root[[i, j]] * (x[j] - self.centre[j])).sum::<f64>();
        (0..x.len()).map(|i| whitened(i).powi(2)).sum()
    }

    fn ln_density(&self, distance: f64) -> f64 {
        let size = self.centre.len() as f64;
        let [usual, defensive] = self
            .parts
            .map(|(freedom, ln_constant)| ln_constant - 0.5 * (freedom + size) * (distance / freedom).ln_1p());
        logaddexp(usual, defensive)
    }

    /// The centre plus the root times u.
    pub fn unwhiten(&self, u: &[f64]) -> Vec<f64> {
        (0..u.len()).map(|i| self.centre[i] + (0..=i).map(|j| self.root[[i, j]] * u[j]).sum::<f64>()).collect()
    }

    pub fn whiten(&self, x: &[f64]) -> Vec<f64> {
        self.inverse_root.dot(&(&ndarray::aview1(x) - &self.centre)).to_vec()
    }
}

/// A component's share of the draws, and the weighted moments of their offsets from its centre.
type Sums = (f64, f64, Array1<f64>, Array2<f64>);

#[derive(Clone)]
pub struct Proposal(Vec<Student>);

impl Proposal {
    /// The Laplace approximation at each mode or, with none, a unit of each parameter around the first start.
    pub fn around(density: &dyn Model, modes: &[Mode]) -> Self {
        let laplace = |mode: &Mode| {
            let root = cholesky(&gram(&mode.covariance_factor))?;
            Some((mode.ln_likelihood + root.diag().mapv(f64::ln).sum(), (Array1::from(mode.theta.clone()), root)))
        };
        let (ln_integrals, found): (Vec<f64>, Vec<_>) = modes.iter().filter_map(laplace).unzip();
        let shares = softmax(&ln_integrals).0;
        // The approximation may understate a mode, so each that could matter gets some draws.
        let kept = found
            .into_iter()
            .zip(shares)
            .filter(|(_, share)| *share > 1e-9)
            .map(|((centre, root), share)| (centre, root, share + 0.05));
        Self::of(kept.collect()).unwrap_or_else(|| {
            let scales = Array1::from_iter(density.parameters().iter().map(|parameter| parameter.scale));
            Self(vec![Student::new(density.starts().swap_remove(0).into(), Array2::from_diag(&scales), 1.0)])
        })
    }

    fn of(parts: Vec<(Array1<f64>, Array2<f64>, f64)>) -> Option<Self> {
        let total: f64 = parts.iter().map(|part| part.2).sum();
        (total > 0.0).then(|| {
            Self(parts.into_iter().map(|(centre, root, share)| Student::new(centre, root, share / total)).collect())
        })
    }

    pub fn components(&self) -> usize {
        self.0.len()
    }

    pub fn heaviest(&self) -> &Student {
        self.0.iter().fold(&self.0[0], |best, part| if part.share > best.share { part } else { best })
    }

    pub fn draw(&self, stream: &mut Stream) -> Vec<f64> {
        let mut rest = stream.uniform();
        let chosen = self.0.iter().find(|part| {
            rest -= part.share;
            rest < 0.0
        });
        let part = chosen.unwrap_or(&self.0[0]);
        let half_freedom = 0.5 * part.parts[usize::from(stream.uniform() < DEFENSIVE)].0;
        let stretch = (0.5 * (half_freedom.ln() - stream.ln_gamma(half_freedom))).exp();
        part.unwhiten(&Vec::from_iter(part.centre.iter().map(|_| stretch * stream.normal())))
    }

    pub fn ln_density(&self, x: &[f64]) -> f64 {
        self.0.iter().map(|part| part.ln_density(part.distance(x))).fold(-INF, logaddexp)
    }

    /// One step of the EM algorithm towards the draws (Cappé and others, 2008).
    pub fn refitted(&self, draws: &Draws) -> Self {
        let size = self.0[0].centre.len();
        let mut sums = vec![(0.0, 0.0, Array1::<f64>::zeros(size), Array2::<f64>::zeros((size, size))); self.0.len()];
        for (x, weight) in (0..draws.len()).map(|i| (draws.point(i), draws.weight(i))).filter(|draw| draw.1 > 1e-12) {
            let distances = Vec::from_iter(self.0.iter().map(|part| part.distance(x)));
            let ln_densities =
                Vec::from_iter(self.0.iter().zip(&distances).map(|(part, distance)| part.ln_density(*distance)));
            for (k, membership) in softmax(&ln_densities).0.into_iter().enumerate() {
                let (part, (share, total, first, second)) = (&self.0[k], &mut sums[k]);
                let robust = weight * membership * (part.parts[0].0 + size as f64) / (part.parts[0].0 + distances[k]);
                let offset = &ndarray::aview1(x) - &part.centre;
                (*share, *total) = (*share + weight * membership, *total + robust);
                first.scaled_add(robust, &offset);
                for i in 0..size {
                    (0..=i).for_each(|j| second[[i, j]] += robust * offset[i] * offset[j]);
                }
            }
        }
        let fitted = |(part, (share, total, first, second)): (&Student, Sums)| {
            let shift = first / total;
            let scale = Array2::from_shape_fn((size, size), |(i, j)| second[[i, j]] / total - shift[i] * shift[j]);
            // Too few draws would make a component collapse.
            match cholesky(&scale).filter(|_| share * draws.effective > 4.0 * (size + 2) as f64) {
                Some(root) => (&part.centre + &shift, root, share + 0.02),
                None => (part.centre.clone(), part.root.clone(), share + 0.02),
            }
        };
        Self::of(self.0.iter().zip(sums).map(fitted).collect()).unwrap_or_else(|| self.clone())
    }

    /// With a wider copy of the heaviest component, and a component at each of the draws with the largest weights.
    pub fn widened(&self, draws: &Draws) -> Self {
        const ADDED: usize = 6;
        let mut order = Vec::from_iter(0..draws.len());
        order.sort_by(|&a, &b| draws.weight(b).total_cmp(&draws.weight(a)));
        let Student { centre, root, .. } = self.heaviest();
        let old = self.0.iter().map(|part| (part.centre.clone(), part.root.clone(), part.share));
        let new = order.into_iter().take(ADDED).map(|i| (Array1::from(draws.point(i).to_vec()), root.clone(), 0.04));
        Self::of(old.chain([(centre.clone(), 2.0 * root, 0.15)]).chain(new).collect()).unwrap_or_else(|| self.clone())
    }

    /// With more components, at these centres, for a density that no one ellipse fits.
    pub fn with_components_at<'a>(&self, centres: impl Iterator<Item = &'a [f64]>) -> Self {
        let old = self.0.iter().map(|part| (part.centre.clone(), part.root.clone(), part.share));
        let new = centres.map(|centre| (Array1::from(centre.to_vec()), 0.7 * &self.heaviest().root, 0.3));
        Self::of(old.chain(new).collect()).unwrap_or_else(|| self.clone())
    }
}
