//! The log likelihood of rows that each have their own location and scale, with its gradient and Hessian.
//!
//! Rows of one kind are kept in blocks that fit the cache, a column after another, so that every loop is vectorised.

use ndarray::{Array1, Array2};

use crate::data::{LifeData, Row};
use crate::distributions::{LocationScale, Standard, Timescale};
use crate::model::Derivatives;
use crate::model::location_scale::{self, Observed, Terms};
use crate::numeric::vector::LANES;
use crate::numeric::{INF, pool, vector};

const BLOCK_ROWS: usize = 256;
/// The rows that one thread takes at a time.
const PIECE: usize = 4096;

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Exact,
    Interval,
    Right,
    Left,
    /// A late entry, which is a survivor with a negative count.
    Entry,
}

impl Kind {
    /// None for a survivor of age 0, which says nothing.
    pub fn of(row: &Row) -> Option<Self> {
        match () {
            () if row.count == 0.0 => None,
            () if row.exact() => Some(Self::Exact),
            () if row.survived() => (row.lower > 0.0).then_some(Self::Right),
            () if row.lower > 0.0 => Some(Self::Interval),
            () => Some(Self::Left),
        }
    }

    pub fn observed<'a>(self, y: &'a [f64], upper: &'a [f64]) -> Observed<'a> {
        match self {
            Self::Exact => Observed::Exact(y),
            Self::Interval => Observed::Interval(y, upper),
            Self::Right | Self::Entry => Observed::RightCensored(y),
            Self::Left => Observed::LeftCensored(y),
        }
    }
}

/// A distribution for values that are on its own timescale already.
pub fn located(standard: Standard, location: f64, ln_sigma: f64) -> LocationScale {
    let (timescale, ln_inverse_scale) = (Timescale::Linear, -ln_sigma);
    LocationScale { standard, timescale, location, inverse_scale: ln_inverse_scale.exp(), ln_inverse_scale }
}

/// (ln age - location) / sigma at the ends of each row and at its entry; and its location.
pub struct Residuals {
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    pub entry: Vec<f64>,
    pub location: Vec<f64>,
}

impl Residuals {
    pub fn unknown(rows: usize) -> Self {
        Self { lower: vec![-INF; rows], upper: vec![INF; rows], entry: vec![-INF; rows], location: vec![0.0; rows] }
    }
}

struct Block {
    kind: Kind,
    /// Where each row is in the data.
    source: Vec<usize>,
    weights: Vec<f64>,
    /// ln of the upper ends of intervals.
    upper: Vec<f64>,
    /// The centred columns and then ln age, each filled up with zeros to `stride`.
    columns: Vec<f64>,
    stride: usize,
}

/// Of one column with several, which share its loads.
#[inline(always)]
fn dots<const N: usize>(a: &[f64], others: [&[f64]; N]) -> [f64; N] {
    let length = others[0].len() / LANES;
    let (a, mut blocks) = (&a.as_chunks::<LANES>().0[..length], [&[][..]; N]);
    for n in 0..N {
        blocks[n] = &others[n].as_chunks::<LANES>().0[..length];
    }
    let mut sums = [[0.0; LANES]; N];
    for (k, a) in a.iter().enumerate() {
        for n in 0..N {
            for i in 0..LANES {
                sums[n][i] += a[i] * blocks[n][k][i];
            }
        }
    }
    // If the compiler sees how the lanes are added up, it narrows the vectors of the loop to suit that.
    let (sums, mut totals) = (std::hint::black_box(sums), [0.0; N]);
    for n in 0..N {
        totals[n] = vector::sum_lanes(sums[n]);
    }
    totals
}

#[inline(always)]
fn dot(a: &[f64], b: &[f64]) -> f64 {
    dots(a, [b])[0]
}

impl Block {
    fn new(kind: Kind, rows: &[(usize, Row)], columns: &[&[f64]], centre: &[f64]) -> Self {
        let stride = rows.len().next_multiple_of(vector::BLOCK);
        let mut all = Vec::with_capacity(stride * (columns.len() + 1));
        let source = Vec::from_iter(rows.iter().map(|row| row.0));
        for (&column, &centre) in columns.iter().zip(centre) {
            all.extend(source.iter().map(move |&i| column[i] - centre));
            all.resize(all.len().next_multiple_of(stride), 0.0);
        }
        let logs = |age: &dyn Fn(&Row) -> f64| {
            let mut ages = Vec::from_iter(rows.iter().map(|(_, row)| age(row)));
            vector::ln(&mut ages);
            ages
        };
        all.extend(logs(&|row| match kind {
            Kind::Left => row.upper,
            Kind::Entry => row.entry,
            _ => row.lower,
        }));
        all.resize(all.len().next_multiple_of(stride), 0.0);
        Self {
            kind,
            source,
            weights: rows.iter().map(|(_, row)| if kind == Kind::Entry { -row.count } else { row.count }).collect(),
            upper: if kind == Kind::Interval { logs(&|row| row.upper) } else { Vec::new() },
            columns: all,
            stride,
        }
    }

    #[inline(always)]
    fn column(&self, j: usize) -> &[f64] {
        &self.columns[j * self.stride..(j + 1) * self.stride]
    }

    /// The columns from `first` on, times their coefficients.
    #[inline(always)]
    fn combination(&self, first: usize, coefficients: &[f64]) -> Vec<f64> {
        let mut sum = vec![0.0; self.stride];
        for (j, coefficient) in coefficients.iter().enumerate() {
            for (sum, x) in sum.iter_mut().zip(self.column(first + j)) {
                *sum += coefficient * x;
            }
        }
        sum
    }

    /// z at both ends, 1 / sigma, and the sum of ln dz/dt over exact failures.
    #[inline(always)]
    fn standardised(&self, b: &[f64], split: usize) -> (Vec<f64>, Vec<f64>, Vec<f64>, f64) {
        let (mut z, mut inverse) = (self.combination(0, &b[..split]), self.combination(split, &b[split..]));
        let y = self.column(b.len());
        let exact = self.weights.iter().zip(y).zip(&inverse).filter(|_| self.kind == Kind::Exact);
        let jacobian = -exact.map(|((weight, y), ln_sigma)| weight * (y + ln_sigma)).sum::<f64>();
        inverse.iter_mut().for_each(|x| *x = -*x);
        vector::exp(&mut inverse);
        let upper = self.upper.iter().zip(&z).zip(&inverse).map(|((y, mu), inverse)| (y - mu) * inverse).collect();
        for ((z, y), inverse) in z.iter_mut().zip(y).zip(&inverse) {
            *z = (y - *z) * inverse;
        }
        z.truncate(self.source.len());
        (z, upper, inverse, jacobian)
    }

    /// Adds the weighted products of column j with some others to its row of a matrix.
    #[inline(always)]
    fn add_products(&self, j: usize, others: std::ops::Range<usize>, weights: &[f64], sums: &mut Array2<f64>) {
        let mut weighted = [0.0; BLOCK_ROWS];
        for ((product, x), weight) in weighted.iter_mut().zip(self.column(j)).zip(weights) {
            *product = x * weight;
        }
        let mut k = others.start;
        while k + 4 <= others.end {
            let four = [self.column(k), self.column(k + 1), self.column(k + 2), self.column(k + 3)];
            for product in dots(&weighted, four) {
                sums[[j, k]] += product;
                k += 1;
            }
        }
        for k in k..others.end {
            sums[[j, k]] += dot(&weighted, self.column(k));
        }
    }

    #[inline(always)]
    fn add_derivatives(&self, standard: &LocationScale, b: &[f64], split: usize, sum: &mut Derivatives) {
        let (z, upper, inverse, jacobian) = self.standardised(b, split);
        let mut terms = vec![Terms::default(); z.len()];
        location_scale::each(standard, self.kind.observed(&z, &upper), &mut terms);
        // With respect to the location and ln sigma.
        let [mut mu, mut s, mut mu_mu, mut mu_s, mut s_s] = [[0.0; BLOCK_ROWS]; 5];
        let mut value = jacobian;
        for (i, ((terms, weight), inverse)) in terms.iter().zip(&self.weights).zip(&inverse).enumerate() {
            value += weight * terms.value;
            (mu[i], s[i]) = (weight * inverse * terms.gradient[0], -weight * terms.gradient[1]);
            mu_mu[i] = weight * inverse * inverse * terms.hessian[0];
            (mu_s[i], s_s[i]) = (-weight * inverse * terms.hessian[1], weight * terms.hessian[2]);
        }
        sum.value += value;
        for j in 0..split {
            sum.gradient[j] += dot(&mu, self.column(j));
            self.add_products(j, 0..j + 1, &mu_mu, &mut sum.hessian);
        }
        for j in split..b.len() {
            sum.gradient[j] += dot(&s, self.column(j));
            self.add_products(j, 0..split, &mu_s, &mut sum.hessian);
            self.add_products(j, split..j + 1, &s_s, &mut sum.hessian);
        }
    }
}

/// From its lower triangle.
pub fn symmetric(lower: &Array2<f64>) -> Array2<f64> {
    Array2::from_shape_fn(lower.dim(), |(i, j)| lower[[i.max(j), i.min(j)]])
}

/// The coefficients are those of the location and, from `split` on, those of ln sigma.
pub struct Rows {
    pieces: Vec<Vec<Block>>,
    standard: LocationScale,
    split: usize,
    width: usize,
}

impl Rows {
    pub fn new(data: &LifeData, standard: Standard, columns: &[&[f64]], centre: &[f64], split: usize) -> Self {
        let piece = |first: usize| {
            let mut kinds: [Vec<(usize, Row)>; 5] = Default::default();
            for (i, row) in (first..data.len().min(first + PIECE)).map(|i| (i, data.row(i))) {
                let Some(kind) = Kind::of(&row) else { continue };
                kinds[kind as usize].push((i, row));
                kinds[Kind::Entry as usize].extend((row.entry > 0.0).then_some((i, row)));
            }
            let each = [Kind::Exact, Kind::Interval, Kind::Right, Kind::Left, Kind::Entry].into_iter().zip(&kinds);
            each.flat_map(|(kind, rows)| {
                rows.chunks(BLOCK_ROWS).map(move |rows| Block::new(kind, rows, columns, centre))
            })
            .collect()
        };
        let pieces = pool::map((0..data.len()).step_by(PIECE), piece);
        Self { pieces, standard: located(standard, 0.0, 0.0), split, width: columns.len() }
    }

    pub fn value(&self, b: &[f64]) -> f64 {
        let block = |block: &Block| {
            let (z, upper, _, jacobian) = vector::widest(
                #[inline(always)]
                || block.standardised(b, self.split),
            );
            jacobian + location_scale::sum_values(&self.standard, block.kind.observed(&z, &upper), Some(&block.weights))
        };
        pool::map(self.pieces.iter(), |blocks| blocks.iter().map(block).sum::<f64>()).iter().sum()
    }

    pub fn derivatives(&self, b: &[f64]) -> Derivatives {
        let piece = |blocks: &Vec<Block>| {
            let mut sum = Derivatives::zeros(b.len());
            for block in blocks {
                vector::widest(
                    #[inline(always)]
                    || block.add_derivatives(&self.standard, b, self.split, &mut sum),
                );
            }
            sum
        };
        let mut sum = Derivatives::zeros(b.len());
        pool::map(self.pieces.iter(), piece).iter().for_each(|part| sum.add_scaled(1.0, part));
        Derivatives { hessian: symmetric(&sum.hessian), ..sum }
    }

    /// The mean products of the columns and ln age: over all rows, and over failures that have two ends.
    pub fn grams(&self) -> [Array2<f64>; 2] {
        let zeros = || [0, 1].map(|_| Array2::<f64>::zeros((self.width + 1, self.width + 1)));
        let piece = |blocks: &Vec<Block>| {
            let mut sums = zeros();
            for block in blocks.iter().filter(|block| block.kind != Kind::Entry) {
                let sum = &mut sums[usize::from(matches!(block.kind, Kind::Exact | Kind::Interval))];
                vector::widest(
                    #[inline(always)]
                    || {
                        for j in 0..=self.width {
                            block.add_products(j, 0..j + 1, &[1.0; BLOCK_ROWS], sum);
                        }
                    },
                );
            }
            sums
        };
        let [open, closed] =
            pool::map(self.pieces.iter(), piece).into_iter().fold(zeros(), |[a, b], [c, d]| [a + c, b + d]);
        let all = open + &closed;
        [symmetric(&all) / all[[0, 0]], symmetric(&closed) / all[[0, 0]]]
    }

    /// Each row's place in the data, its kind and its centred columns.
    pub fn each(&self) -> impl Iterator<Item = (usize, Kind, Array1<f64>)> {
        self.pieces.iter().flatten().filter(|block| block.kind != Kind::Entry).flat_map(move |block| {
            let columns = move |i: usize| Array1::from_shape_fn(self.width, |j| block.column(j)[i]);
            block.source.iter().enumerate().map(move |(i, source)| (*source, block.kind, columns(i)))
        })
    }

    pub fn residuals(&self, b: &[f64], rows: usize) -> Residuals {
        let mut found = Residuals::unknown(rows);
        for block in self.pieces.iter().flatten() {
            let ((z, upper, ..), location) =
                (block.standardised(b, self.split), block.combination(0, &b[..self.split]));
            for (i, &row) in block.source.iter().enumerate() {
                found.location[row] = location[i];
                match block.kind {
                    Kind::Exact => (found.lower[row], found.upper[row]) = (z[i], z[i]),
                    Kind::Interval => (found.lower[row], found.upper[row]) = (z[i], upper[i]),
                    Kind::Right => found.lower[row] = z[i],
                    Kind::Left => found.upper[row] = z[i],
                    Kind::Entry => found.entry[row] = z[i],
                }
            }
        }
        found
    }
}
