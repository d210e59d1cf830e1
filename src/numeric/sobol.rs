//! Scrambled Sobol points: each is uniform on the unit cube, but together they fill it more evenly than random ones.

use super::random::{Stream, derived};
use super::wide::LANES;

/// Beyond this many coordinates the polynomials are used again, with other initial direction numbers.
const POLYNOMIALS: usize = 512;

/// One coordinate of all the points.
pub struct Coordinate {
    directions: [u32; 32],
    shift: u32,
    /// What the first few points differ from the first by. Every later run of as many repeats it.
    pattern: [u32; LANES],
}

fn bits(stream: &mut Stream) -> u32 {
    (stream.uniform() * 2f64.powi(32)) as u32
}

/// The first irreducible polynomials over GF(2), x itself aside.
fn irreducible(count: usize) -> Vec<u32> {
    let divides = |factor: u32, mut rest: u32| {
        while rest != 0 && rest.ilog2() >= factor.ilog2() {
            rest ^= factor << (rest.ilog2() - factor.ilog2());
        }
        rest == 0
    };
    let mut found: Vec<u32> = Vec::new();
    for candidate in (3..).step_by(2) {
        if found.len() == count {
            break;
        }
        if !found
            .iter()
            .take_while(|factor| 2 * factor.ilog2() <= u32::ilog2(candidate))
            .any(|&factor| divides(factor, candidate))
        {
            found.push(candidate);
        }
    }
    found
}

#[inline(always)]
fn xor_directions(mut point: usize, directions: &[u32; 32]) -> u32 {
    let mut sum = 0;
    while point != 0 {
        (sum, point) = (sum ^ directions[point.trailing_zeros() as usize & 31], point & (point - 1));
    }
    sum
}

pub fn coordinates(count: usize, seed: u64) -> Vec<Coordinate> {
    let polynomials = irreducible(count.min(POLYNOMIALS));
    let coordinate = |index: usize| {
        let mut directions: [u32; 32] = std::array::from_fn(|i| 1 << (31 - i));
        if index > 0 {
            let polynomial = polynomials[if index < POLYNOMIALS { index - 1 } else { POLYNOMIALS - 1 - index % 256 }];
            let (degree, mut start) = (polynomial.ilog2() as usize, Stream::new(0, index as u64));
            for i in 0..32 {
                directions[i] = match i.checked_sub(degree) {
                    None => (bits(&mut start) | 1) << (31 - i),
                    Some(back) => (1..=degree)
                        .filter(|j| polynomial >> (degree - j) & 1 == 1)
                        .fold(directions[back] >> degree, |sum, j| sum ^ directions[i - j]),
                };
            }
        }
        // Linear matrix scrambling, and then a digital shift.
        let mut stream = Stream::new(derived(seed, 0), index as u64);
        let columns: [u32; 32] = std::array::from_fn(|bit| 1 << bit | (bits(&mut stream) & ((1 << bit) - 1)));
        let scrambled =
            |direction: u32| (0..32).filter(|bit| direction >> bit & 1 == 1).fold(0, |sum, bit| sum ^ columns[bit]);
        let directions = directions.map(scrambled);
        Coordinate {
            directions,
            shift: bits(&mut stream),
            pattern: std::array::from_fn(|point| xor_directions(point, &directions)),
        }
    };
    (0..count).map(coordinate).collect()
}

impl Coordinate {
    /// In units of 2^-32, for the points from `first`, which must be a multiple of their number.
    #[inline(always)]
    pub fn digits(&self, first: usize) -> [u32; LANES] {
        let base = self.shift ^ xor_directions(first, &self.directions);
        std::array::from_fn(|i| base ^ self.pattern[i])
    }

    /// The same strictly between 0 and 1, for any number of points.
    pub fn fill(&self, first: usize, values: &mut [f64]) {
        for (values, first) in values.chunks_mut(LANES).zip((first..).step_by(LANES)) {
            values
                .iter_mut()
                .zip(self.digits(first))
                .for_each(|(value, digits)| *value = (f64::from(digits) + 0.5) * 2f64.powi(-32));
        }
    }
}

/// The first `count` points in so many dimensions, a column for each.
pub fn columns(dimensions: usize, count: usize, seed: u64) -> Vec<Vec<f64>> {
    let fill = |coordinate: &Coordinate| {
        let mut column = vec![0.0; count];
        coordinate.fill(0, &mut column);
        column
    };
    coordinates(dimensions, seed).iter().map(fill).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::assert_close;

    #[test]
    fn every_coordinate_is_stratified_and_the_first_two_form_a_net() {
        let one_each = |mut cells: Vec<usize>| {
            cells.sort_unstable();
            cells.into_iter().eq(0..256)
        };
        let (points, cell) =
            (columns(POLYNOMIALS + 5, 256, 7), |x: f64, bits: u32| (x * f64::from(1 << bits)) as usize);
        assert!(points.iter().all(|column| one_each(column.iter().map(|&x| cell(x, 8)).collect())));
        for bits in 0..=8 {
            let boxes = (0..256).map(|i| cell(points[0][i], bits) << (8 - bits) | cell(points[1][i], 8 - bits));
            assert!(one_each(boxes.collect()), "{bits} bits");
        }
        assert_eq!(irreducible(7), [0b11, 0b111, 0b1011, 0b1101, 0b10011, 0b11001, 0b11111]);
    }

    #[test]
    fn a_smooth_integral_is_far_closer_than_by_random_points() {
        // Random points would have a standard error of 0.011.
        for seed in 0..4 {
            let points = columns(5, 4096, seed);
            let sum: f64 = (0..4096).map(|i| points.iter().map(|column| 0.5 + column[i]).product::<f64>()).sum();
            assert_close(sum / 4096.0, 1.0, 1e-3);
        }
    }
}
