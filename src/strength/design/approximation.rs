//! How the risk of one mode changes near a design where it is known, from one batch of calls of its function.

use crate::error::Result;
use crate::numeric::logs::{Tails, logsumexp};
use crate::numeric::matrix::dot;
use crate::numeric::{INF, normal, sobol};
use crate::strength::limit_state::{Function, Point, Risk, Space, StandardMargin, Tangent};

/// The index of a design at which the function is undefined, or has no scatter.
const EXTREME: f64 = 1e3;

/// The mean of a margin over its sd, at a few fixed points. It is smooth in the dimensions, and defined for any design.
#[derive(Clone)]
pub struct MomentIndex(Vec<Point>);

impl MomentIndex {
    pub fn new(size: usize) -> Self {
        let columns = sobol::columns(size, 16, 0);
        let point = |i: usize, sign: f64| {
            columns.iter().map(|column| sign * normal::quantile(Tails::from_cdf(0.02 + 0.96 * column[i]))).collect()
        };
        Self((0..16).flat_map(|i| [point(i, 1.0), point(i, -1.0)]).collect())
    }

    pub fn at(&self, space: &Space, function: &dyn Function) -> Result<f64> {
        let values = values_at(&self.0, space, function)?;
        let size = values.iter().fold(f64::MIN_POSITIVE, |most, value| most.max(value.abs()));
        let mean = values.iter().map(|value| value / size).sum::<f64>() / values.len() as f64;
        let variance = values.iter().map(|value| (value / size - mean).powi(2)).sum::<f64>() / values.len() as f64;
        let index = mean / variance.sqrt();
        Ok(if index.is_nan() { -EXTREME } else { index.clamp(-EXTREME, EXTREME) })
    }
}

fn values_at(points: &[Point], space: &Space, function: &dyn Function) -> Result<Vec<f64>> {
    function.values(&Vec::from_iter(points.iter().map(|point| space.inputs_at(point, INF))))
}

pub enum Approximation {
    /// The limit state is taken as a plane at each of some typical points of the rarer outcome. A change of design moves
    /// the planes, which gives the risk its right gradient with any number of design points.
    Planes { ln_rare: f64, sign: f64, planes: Vec<Tangent> },
    /// Where no such points are known, or the margin has no slope there.
    Moments { offset: f64, index: MomentIndex },
}

impl Approximation {
    /// A mode that never failed is given the index `safe`.
    pub fn new(space: &Space, function: &dyn Function, risk: &Risk, safe: f64) -> Result<Self> {
        let (margin, size) = (StandardMargin::new(space, function), space.varying.len());
        margin.reversed.set(risk.reversed);
        margin.limit_for(risk.tails.ln_cdf.min(risk.tails.ln_survival) - 10.0);
        // The uncertain parameters stay where they are, since a sampled posterior is not smooth in them.
        let around =
            |point: &Point| [point.clone()].into_iter().chain(Tangent::neighbours(point).into_iter().take(size));
        let values = margin.at(&Vec::from_iter(risk.typical.iter().flat_map(around)))?;
        let plane = |(point, values): (&Point, &[f64])| {
            let plane = Tangent::new(point.clone(), values[0], &values[1..])?;
            let own = dot(&plane.normal, point);
            Some(Tangent { index: plane.index.max(own - 4.0), ..plane })
        };
        let planes = Vec::from_iter(risk.typical.iter().zip(values.chunks(size + 1)).filter_map(plane));
        if 2 * planes.len() > risk.typical.len() {
            let (ln_rare, sign) = if risk.reversed { (risk.tails.ln_survival, -1.0) } else { (risk.tails.ln_cdf, 1.0) };
            return Ok(Self::Planes { ln_rare, sign, planes });
        }
        let known = match -normal::quantile(risk.tails) {
            INF => safe,
            index => index.max(-3.0),
        };
        let index = MomentIndex::new(space.size);
        Ok(Self::Moments { offset: known - index.at(space, function)?, index })
    }

    /// The size of the margin's change over one standard deviation.
    pub fn slope(&self) -> Option<f64> {
        if let Self::Planes { planes, .. } = self { Some(planes[0].slope) } else { None }
    }

    /// The reliability index of the design whose inputs these are.
    pub fn index(&self, space: &Space, function: &dyn Function) -> Result<f64> {
        let (ln_rare, sign, planes) = match self {
            Self::Moments { offset, index } => return Ok(offset + index.at(space, function)?),
            Self::Planes { ln_rare, sign, planes } => (ln_rare, sign, planes),
        };
        let values = values_at(&Vec::from_iter(planes.iter().map(|plane| plane.point.clone())), space, function)?;
        if values.iter().any(|value| value.is_nan()) {
            return Ok(-EXTREME);
        }
        let shift =
            |(plane, value): (&Tangent, &f64)| ((sign * value - plane.value) / plane.slope).clamp(-EXTREME, EXTREME);
        let shifts = Vec::from_iter(planes.iter().zip(&values).map(shift));
        let ratio = |(plane, shift): (&Tangent, &f64)| {
            normal::ln_survival(plane.index + shift) - normal::ln_survival(plane.index)
        };
        let ln_ratio = logsumexp(&Vec::from_iter(planes.iter().zip(&shifts).map(ratio))) - (planes.len() as f64).ln();
        // Where the rarer outcome has become the likelier, the mean shift keeps a slope for the search to follow.
        let by_mean = shifts.iter().sum::<f64>() / shifts.len() as f64 - normal::quantile(Tails::from_ln_cdf(*ln_rare));
        let by_ratio = -normal::quantile(Tails::from_ln_cdf((ln_rare + ln_ratio).min(-1e-3)));
        Ok(sign * if by_ratio < -3.0 || by_mean < -3.0 { by_ratio.min(by_mean) } else { by_ratio })
    }
}
