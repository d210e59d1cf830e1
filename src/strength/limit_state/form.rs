//! The first-order reliability method (FORM): the point of the limit state that is nearest the origin of standard space.

use super::function::{Point, StandardMargin};
use crate::error::Result;
use crate::numeric::matrix::{distance, dot, norm};

const DIFFERENCE: f64 = 1e-4;
/// A search that starts among failures stays this far inside them. Outside, another mode's margin may hide its own.
const INSIDE: f64 = 1e-3;
const LONGEST_STEP: f64 = 2.5;
const MOST_ITERATIONS: usize = 150;
/// Further out, a probability is less than the least double.
pub const FARTHEST: f64 = 39.0;

/// The margin, made linear at a point: `slope * (index - normal . u)`.
#[derive(Clone)]
pub struct Tangent {
    pub point: Point,
    pub value: f64,
    /// The unit vector along which the margin falls.
    pub normal: Point,
    pub slope: f64,
    pub index: f64,
}

impl Tangent {
    /// The points whose margins give the gradient, by forward differences.
    pub fn neighbours(point: &[f64]) -> Vec<Point> {
        let moved = |i: usize| (0..point.len()).map(|j| point[j] + if i == j { DIFFERENCE } else { 0.0 }).collect();
        (0..point.len()).map(moved).collect()
    }

    /// None where the margin is flat or undefined.
    pub fn new(point: Point, value: f64, at_neighbours: &[f64]) -> Option<Self> {
        let falls = Vec::from_iter(at_neighbours.iter().map(|moved| (value - moved) / DIFFERENCE));
        let largest = falls.iter().fold(0.0, |most: f64, fall| most.max(fall.abs()));
        let slope = largest * norm(&Vec::from_iter(falls.iter().map(|fall| fall / largest)));
        let normal = Vec::from_iter(falls.iter().map(|fall| fall / slope));
        let index = dot(&normal, &point) + value / slope;
        index.is_finite().then_some(Self { point, value, normal, slope, index })
    }

    /// The move, parallel to the plane, that brings the point nearest the origin.
    fn along_surface(&self) -> Point {
        let own = dot(&self.normal, &self.point);
        self.normal.iter().zip(&self.point).map(|(normal, x)| own * normal - x).collect()
    }

    /// The point of the plane that is nearest the origin.
    pub fn foot(&self) -> Point {
        self.normal.iter().map(|x| x * self.index).collect()
    }
}

/// Where a search ended.
#[derive(Clone)]
pub struct DesignPoint {
    pub tangent: Tangent,
    pub converged: bool,
}

pub struct Search<'a> {
    pub margin: &'a StandardMargin<'a>,
    /// Beyond this distance, the function may be undefined without an error.
    pub remote: f64,
    /// The search gives up when the margin has been called so many times in all.
    pub last_call: usize,
}

impl Search<'_> {
    /// From near the centre or, where the slope there leads nowhere, from the nearest failure on an axis.
    pub fn design_point(&self) -> Result<Option<Tangent>> {
        let size = self.margin.space.size;
        let converged = |start: Point| match self.from(start)?.filter(|found| found.converged) {
            Some(DesignPoint { tangent, .. }) if tangent.value < 0.0 => Ok(self.refined(&tangent)?.or(Some(tangent))),
            found => Result::Ok(found.map(|found| found.tangent)),
        };
        // At the very centre a margin may be flat, and one that is symmetrical leads to a saddle point.
        let mut found = converged((0..size).map(|i| 0.1 / (1.0 + i as f64).sqrt()).collect())?;
        for radius in [2.0, 4.0, 7.0, 11.0, 16.0] {
            if found.is_some() || self.margin.calls() + 2 * size > self.last_call {
                break;
            }
            let points = on_axes(size, radius);
            let values = self.margin.probe(&points, self.remote)?;
            if let Some((start, _)) = points.into_iter().zip(values).find(|pair| pair.1 <= 0.0) {
                found = converged(start)?;
            }
        }
        Ok(found)
    }

    /// None where the margin is flat at the start.
    pub fn from(&self, start: Point) -> Result<Option<DesignPoint>> {
        let Some(first) = self.tangent_at(start)? else { return Ok(None) };
        let depth = if first.value <= 0.0 { INSIDE } else { 0.0 };
        let found = self.smooth(first, depth)?;
        if found.converged {
            return Ok(Some(found));
        }
        Ok(Some(self.corner(found.tangent.clone())?.map_or(found, |tangent| DesignPoint { tangent, converged: true })))
    }

    /// The same design point on the surface itself, if the margin is still that of its own mode there.
    pub fn refined(&self, found: &Tangent) -> Result<Option<Tangent>> {
        let DesignPoint { tangent, converged } = self.smooth(found.clone(), 0.0)?;
        Ok((converged && distance(&tangent.foot(), &found.foot()) < 0.05).then_some(tangent))
    }

    fn can_go_on(&self) -> bool {
        self.margin.calls() + self.margin.space.size + 12 <= self.last_call
    }

    fn value(&self, point: &Point) -> Result<f64> {
        Ok(self.margin.probe(std::slice::from_ref(point), self.remote)?[0])
    }

    fn tangent_at(&self, point: Point) -> Result<Option<Tangent>> {
        if !self.can_go_on() {
            return Ok(None);
        }
        let value = self.value(&point)?;
        self.tangent(point, value)
    }

    fn tangent(&self, point: Point, value: f64) -> Result<Option<Tangent>> {
        let around = self.margin.probe(&Tangent::neighbours(&point), self.remote)?;
        Ok(Tangent::new(point, value, &around))
    }

    /// The Hasofer-Lind-Rackwitz-Fiessler iteration, with the line search of Zhang and Der Kiureghian (1995).
    fn smooth(&self, mut at: Tangent, depth: f64) -> Result<DesignPoint> {
        let mut damping: f64 = 1.0;
        for _ in 0..MOST_ITERATIONS {
            let (radius, across, along) = (norm(&at.point), at.value / at.slope + depth, at.along_surface());
            let settled = norm(&along) < 1e-3 * radius.max(1.0);
            if settled && across.abs() < 1e-5 + 0.5 * depth {
                return Ok(DesignPoint { tangent: at, converged: true });
            }
            if radius > FARTHEST || !self.can_go_on() {
                break;
            }
            let length = across.hypot(norm(&along));
            let penalty = 2.0 * (radius + length.min(LONGEST_STEP)) + 1.0;
            let merit =
                |point: &Point, value: f64| 0.5 * dot(point, point) + penalty * (value / at.slope + depth).abs();
            // Only the move along the surface is damped, since it alone overshoots where the surface is curved.
            let (mut step, mut next, sideways) =
                ((LONGEST_STEP / length).min(1.0), None, if settled { 0.0 } else { damping });
            for _ in 0..10 {
                let moved = |i: usize| at.point[i] + step * (across * at.normal[i] + sideways * along[i]);
                let point = Vec::from_iter((0..along.len()).map(moved));
                let value = self.value(&point)?;
                if merit(&point, value) < merit(&at.point, at.value) {
                    let same_mode = |next: &Tangent| depth == 0.0 || value <= 0.0 || next.slope > 0.1 * at.slope;
                    next = self.tangent(point, value)?.filter(same_mode);
                }
                if next.is_some() || !self.can_go_on() {
                    break;
                }
                step *= 0.5;
            }
            let Some(next) = next else { break };
            damping = if dot(&next.along_surface(), &along) < 0.0 { 0.6 * damping } else { (1.3 * damping).min(1.0) };
            at = next;
        }
        Ok(DesignPoint { tangent: at, converged: false })
    }

    /// By cutting planes, for a design point where several surfaces meet.
    fn corner(&self, start: Tangent) -> Result<Option<Tangent>> {
        let mut planes = vec![start];
        for _ in 0..40 {
            let point = nearest_within(&planes);
            let radius = norm(&point);
            if !(1e-9..FARTHEST).contains(&radius) || distance(&point, &planes[0].point) > 2.0 * LONGEST_STEP {
                break;
            }
            let Some(next) = self.tangent_at(point.clone())? else { break };
            if (next.value / next.slope).abs() < 1e-4 && planes.len() > 1 {
                let normal = point.iter().map(|x| x / radius).collect();
                return Ok(Some(Tangent {
                    slope: next.slope * dot(&next.normal, &point) / radius,
                    normal,
                    index: radius,
                    ..next
                }));
            }
            planes.push(next);
        }
        Ok(None)
    }
}

/// A point on each side of the origin on every axis.
pub fn on_axes(size: usize, radius: f64) -> Vec<Point> {
    let point = |k: usize| (0..size).map(|i| if i == k / 2 { [radius, -radius][k % 2] } else { 0.0 }).collect();
    (0..2 * size).map(point).collect()
}

/// The point nearest the origin that is on the failing side of every plane, by Hildreth's method.
fn nearest_within(planes: &[Tangent]) -> Point {
    let (mut point, mut multipliers) = (vec![0.0; planes[0].point.len()], vec![0.0; planes.len()]);
    for _ in 0..2000 {
        let mut moved = 0.0;
        for (plane, multiplier) in planes.iter().zip(&mut multipliers) {
            let change = (plane.index - dot(&plane.normal, &point)).max(-*multiplier);
            point.iter_mut().zip(&plane.normal).for_each(|(x, normal)| *x += change * normal);
            *multiplier += change;
            moved += change.abs();
        }
        if moved < 1e-9 {
            break;
        }
    }
    point
}
