//! Loops over slices that the compiler vectorises for the processor found at run time.
//!
//! Sums run in eight fixed lanes, so they give the same bits at every vector width.

pub mod lane;
pub mod normal;

use super::INF;

pub const LANES: usize = 8;
pub const BLOCK: usize = 2 * LANES;
const ONES: [f64; BLOCK] = [1.0; BLOCK];

/// A loop to be compiled once for each instruction set. Everything it calls must be inlined into it.
pub trait Kernel {
    type Output;
    /// Without hardware FMA `mul_add` is a slow call, hence `FUSED`.
    fn run<const FUSED: bool>(self) -> Self::Output;
}

pub fn dispatch<K: Kernel>(kernel: K) -> K::Output {
    struct Fused<K>(K);
    impl<K: Kernel> pulp::WithSimd for Fused<K> {
        type Output = K::Output;

        #[inline(always)]
        fn with_simd<S: pulp::Simd>(self, _: S) -> K::Output {
            self.0.run::<true>()
        }
    }
    match pulp::Arch::new() {
        pulp::Arch::Scalar => kernel.run::<false>(),
        arch => arch.dispatch(Fused(kernel)),
    }
}

/// Runs a closure that is compiled for the widest vectors of this processor. It must be `#[inline(always)]`.
pub fn widest<T>(work: impl FnOnce() -> T) -> T {
    pulp::Arch::new().dispatch(work)
}

/// Replaces each x by e^x. Results below 1e-307 become 0.
pub fn exp(values: &mut [f64]) {
    dispatch(Exp(values));
}

/// Replaces each x, which must not be negative, by ln x.
pub fn ln(values: &mut [f64]) {
    ln_beyond(values, 0.0, 0.0, -INF);
}

/// Replaces each x by ln(x - start) - origin, or by `floor` where x is not beyond `start`.
pub fn ln_beyond(values: &mut [f64], start: f64, origin: f64, floor: f64) {
    dispatch(Ln { values, start, origin, floor });
}

/// The sums of weight * y^n * exp(k y), for n below N.
pub fn exp_moments<const N: usize>(y: &[f64], weights: Option<&[f64]>, k: f64) -> [f64; N] {
    dispatch(Moments { y, weights, k })
}

/// The least and the greatest value, or None unless all are finite.
pub fn finite_range(values: &[f64]) -> Option<(f64, f64)> {
    dispatch(Range(values))
}

/// The sum of the values that are marked.
pub fn marked_sum(values: &[f64], marks: &[bool]) -> f64 {
    dispatch(Marked(values, marks))
}

/// The least of the values that are marked, none of which is NaN; infinite if there is none.
pub fn marked_least(values: &[f64], marks: &[bool]) -> f64 {
    let least = widest(
        #[inline(always)]
        || {
            let mut least = INF.to_bits() as i64;
            for i in 0..values.len().min(marks.len()) {
                least = least.min(ordered(std::hint::select_unpredictable(marks[i], values[i], INF).to_bits() as i64));
            }
            least
        },
    );
    f64::from_bits(ordered(least) as u64)
}

/// Integers that sort as the floats do, with NaN at the ends, since only their extremes may be reordered. It is its own
/// inverse.
#[inline(always)]
fn ordered(bits: i64) -> i64 {
    bits ^ (((bits >> 63) as u64) >> 1) as i64
}

/// The sum of weight * y.
pub fn weighted_sum(y: &[f64], weights: Option<&[f64]>) -> f64 {
    if let Some(weights) = weights {
        return y.iter().zip(weights).map(|(y, weight)| y * weight).sum();
    }
    let (blocks, rest) = y.as_chunks::<LANES>();
    let sums = blocks.iter().fold([0.0; LANES], |sums, block| std::array::from_fn(|i| sums[i] + block[i]));
    sums.iter().chain(rest).sum()
}

struct Exp<'a>(&'a mut [f64]);

impl Kernel for Exp<'_> {
    type Output = ();

    #[inline(always)]
    fn run<const FUSED: bool>(self) {
        // Blocks of a known length are vectorised whole; a plain loop would leave short slices to its scalar tail.
        let (blocks, rest) = self.0.as_chunks_mut::<BLOCK>();
        for block in blocks {
            *block = exp_block::<FUSED>(block);
        }
        if !rest.is_empty() {
            let block = exp_block::<FUSED>(&padded(rest, 0.0));
            rest.copy_from_slice(&block[..rest.len()]);
        }
    }
}

#[inline(always)]
fn exp_block<const FUSED: bool>(x: &[f64; BLOCK]) -> [f64; BLOCK] {
    let mut out = [0.0; BLOCK];
    for i in 0..BLOCK {
        out[i] = lane::exp::<FUSED>(x[i]);
    }
    out
}

struct Ln<'a> {
    values: &'a mut [f64],
    start: f64,
    origin: f64,
    floor: f64,
}

impl Kernel for Ln<'_> {
    type Output = ();

    #[inline(always)]
    fn run<const FUSED: bool>(self) {
        let (blocks, rest) = self.values.as_chunks_mut::<BLOCK>();
        let mut last = padded(rest, 1.0);
        for block in blocks.iter_mut().chain((!rest.is_empty()).then_some(&mut last)) {
            for value in block {
                let x = *value - self.start;
                let ln = if x < INF { lane::ln::<FUSED>(x) } else { x };
                *value = if x <= 0.0 { self.floor } else { ln - self.origin };
            }
        }
        rest.copy_from_slice(&last[..rest.len()]);
    }
}

struct Range<'a>(&'a [f64]);

impl Kernel for Range<'_> {
    type Output = Option<(f64, f64)>;

    #[inline(always)]
    fn run<const FUSED: bool>(self) -> Self::Output {
        let (mut low, mut high) = (i64::MAX, i64::MIN);
        for x in self.0 {
            low = low.min(ordered(x.to_bits() as i64));
            high = high.max(ordered(x.to_bits() as i64));
        }
        let (low, high) = (f64::from_bits(ordered(low) as u64), f64::from_bits(ordered(high) as u64));
        (low.is_finite() && high.is_finite()).then_some((low, high))
    }
}

struct Marked<'a>(&'a [f64], &'a [bool]);

impl Kernel for Marked<'_> {
    type Output = f64;

    #[inline(always)]
    fn run<const FUSED: bool>(self) -> f64 {
        let ((blocks, rest), (marks, marks_left)) = (self.0.as_chunks::<LANES>(), self.1.as_chunks::<LANES>());
        let kept = |x: f64, mark: bool| f64::from_bits(x.to_bits() & u64::from(mark).wrapping_neg());
        let mut sums = [0.0; LANES];
        for (block, marks) in blocks.iter().zip(marks) {
            for i in 0..LANES {
                sums[i] += kept(block[i], marks[i]);
            }
        }
        sums.iter().sum::<f64>() + rest.iter().zip(marks_left).map(|(x, mark)| kept(*x, *mark)).sum::<f64>()
    }
}

struct Moments<'a, const N: usize> {
    y: &'a [f64],
    weights: Option<&'a [f64]>,
    k: f64,
}

impl<const N: usize> Kernel for Moments<'_, N> {
    type Output = [f64; N];

    #[inline(always)]
    fn run<const FUSED: bool>(self) -> [f64; N] {
        let mut sums = [[0.0; LANES]; N];
        let (blocks, rest) = self.y.as_chunks::<BLOCK>();
        let (weights, weights_left) = self.weights.map_or((&[][..], &ONES[..rest.len()]), <[f64]>::as_chunks);
        for (i, y) in blocks.iter().enumerate() {
            add_moments::<FUSED, N>(&mut sums, y, weights.get(i).unwrap_or(&ONES), self.k);
        }
        if let Some(&first) = rest.first() {
            add_moments::<FUSED, N>(&mut sums, &padded(rest, first), &padded(weights_left, 0.0), self.k);
        }
        sums.map(sum_lanes)
    }
}

#[inline(always)]
fn add_moments<const FUSED: bool, const N: usize>(
    sums: &mut [[f64; LANES]; N],
    y: &[f64; BLOCK],
    weights: &[f64; BLOCK],
    k: f64,
) {
    let mut terms = [0.0; BLOCK];
    for i in 0..BLOCK {
        terms[i] = weights[i] * lane::exp::<FUSED>(k * y[i]);
    }
    for sum in sums {
        for i in 0..LANES {
            sum[i] += terms[i] + terms[i + LANES];
        }
        for i in 0..BLOCK {
            terms[i] *= y[i];
        }
    }
}

#[inline(always)]
pub fn sum_lanes([a, b, c, d, e, f, g, h]: [f64; LANES]) -> f64 {
    ((a + e) + (c + g)) + ((b + f) + (d + h))
}

#[inline(always)]
pub fn padded(values: &[f64], filler: f64) -> [f64; BLOCK] {
    let mut block = [filler; BLOCK];
    block[..values.len()].copy_from_slice(values);
    block
}

#[cfg(test)]
mod tests {
    use super::*;

    fn assert_close(kernel: fn(&mut [f64]), exact: fn(f64) -> f64, points: &[f64]) {
        let mut values = points.to_vec();
        kernel(&mut values);
        for (&x, got) in points.iter().zip(values) {
            let want = exact(x);
            let same = got == want || (got.is_nan() && want.is_nan());
            assert!(same || (got - want).abs() <= 2.0 * f64::EPSILON * want.abs(), "at {x}: {got} for {want}");
        }
    }

    #[test]
    fn exp_matches_the_standard_library_with_and_without_fma() {
        let mut points: Vec<f64> = (-70_600..70_979).map(|i| f64::from(i) * 0.01).collect();
        points.extend([-INF, -1e300, -800.0, 0.0, 709.8, 710.0, 1e300, INF, f64::NAN]);
        assert_close(exp, f64::exp, &points);
        assert_close(|values| Exp(values).run::<false>(), f64::exp, &points);
    }

    #[test]
    fn ln_matches_the_standard_library_with_and_without_fma() {
        let wide = (-70_000..70_000).map(|i| (f64::from(i) * 0.0101).exp());
        let points: Vec<f64> = wide.chain((-999..999).map(|i| 1.0 + f64::from(i) * 1e-7)).collect();
        assert_close(ln, f64::ln, &points);
        assert_close(|values| Ln { values, start: 0.0, origin: 0.0, floor: -INF }.run::<false>(), f64::ln, &points);
        assert_close(ln, f64::ln, &[0.0, 5e-324, 1e-310, 2.0, INF, f64::NAN, f64::MAX]);
    }

    #[test]
    fn moments_ignore_the_padding() {
        for length in 0..40 {
            let y: Vec<f64> = (0..length).map(|i| -0.1 * f64::from(i)).collect();
            let weights: Vec<f64> = (0..length).map(|i| f64::from(i + 1)).collect();
            for (n, got) in exp_moments::<4>(&y, Some(&weights), 1.5).into_iter().enumerate() {
                let want: f64 = y.iter().zip(&weights).map(|(y, w)| w * y.powi(n as i32) * (1.5 * y).exp()).sum();
                assert!((got - want).abs() <= 1e-14 * want.abs());
            }
        }
    }
}
