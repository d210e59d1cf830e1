//! Random streams. Each piece of work has its own, so results do not depend on who runs it.

use rand::{Rng, SeedableRng};
use rand_distr::{Binomial, Distribution, Exp1, Gamma, Poisson, StandardNormal};

use super::{interrupt, memory, pool};
use crate::error::{Result, bail};

/// The most draws that one call returns.
pub const MOST_DRAWS: usize = 500_000_000;

pub struct Stream(rand_chacha::ChaCha8Rng);

impl Stream {
    pub fn new(seed: u64, index: u64) -> Self {
        let mut generator = rand_chacha::ChaCha8Rng::seed_from_u64(seed);
        generator.set_stream(index);
        Self(generator)
    }

    /// For a library that draws its own numbers.
    pub fn generator(&mut self) -> &mut impl Rng {
        &mut self.0
    }

    /// Strictly between 0 and 1.
    #[inline]
    pub fn uniform(&mut self) -> f64 {
        unit(self.0.next_u64())
    }

    /// The same as calling `uniform` for each, but in bulk.
    pub fn fill_uniform(&mut self, values: &mut [f64]) {
        let mut bytes = [0; 256];
        for values in values.chunks_mut(32) {
            let bytes = &mut bytes[..8 * values.len()];
            self.0.fill_bytes(bytes);
            values
                .iter_mut()
                .zip(bytes.as_chunks().0)
                .for_each(|(value, bits)| *value = unit(u64::from_le_bytes(*bits)));
        }
    }

    #[inline]
    pub fn exponential(&mut self) -> f64 {
        Exp1.sample(&mut self.0)
    }

    pub fn normal(&mut self) -> f64 {
        StandardNormal.sample(&mut self.0)
    }

    pub fn binomial(&mut self, trials: f64, chance: f64) -> f64 {
        if trials == 1.0 {
            return f64::from(self.uniform() < chance);
        }
        Binomial::new(trials as u64, chance.min(1.0))
            .map_or(f64::NAN, |distribution| distribution.sample(&mut self.0) as f64)
    }

    pub fn poisson(&mut self, mean: f64) -> f64 {
        Poisson::new(mean).map_or(if mean > 1.0 { mean } else { 0.0 }, |distribution| distribution.sample(&mut self.0))
    }

    /// A unit-rate gamma variable. For small shapes it may underflow to 0.
    pub fn gamma(&mut self, shape: f64) -> f64 {
        if shape < 1.0 {
            let ln_shrinking = -self.exponential() / shape;
            return if ln_shrinking < -745.0 { 0.0 } else { ln_shrinking.exp() * self.gamma(shape + 1.0) };
        }
        Gamma::new(shape, 1.0).map_or(shape, |distribution| distribution.sample(&mut self.0))
    }

    /// The logarithm of a unit-rate gamma variable, which for small shapes would itself underflow.
    pub fn ln_gamma(&mut self, shape: f64) -> f64 {
        if shape < 1.0 {
            return self.ln_gamma(shape + 1.0) - self.exponential() / shape;
        }
        self.gamma(shape).ln()
    }
}

/// An odd multiple of 2^-53.
fn unit(bits: u64) -> f64 {
    f64::from_bits(bits >> 12 | 1f64.to_bits()) - (1.0 - 0.5 * f64::EPSILON)
}

/// A seed for one of several independent uses of `seed`.
pub fn derived(seed: u64, purpose: u64) -> u64 {
    Stream::new(seed, !purpose).0.next_u64()
}

/// `count` draws, the same on any number of threads. A longer run begins with the shorter one.
pub fn draws<T: Send>(count: usize, seed: u64, draw: impl Fn(&mut Stream) -> T + Sync) -> Result<Vec<T>> {
    const PER_STREAM: usize = 512;
    const PER_ROUND: usize = 2048;
    if count.saturating_mul(size_of::<T>().div_ceil(8)) > MOST_DRAWS {
        bail!(Limit, "{count} draws would not fit in 4 GB; draw them in batches with different seeds");
    }
    // In rounds, so that the draws are never all stored twice.
    let (streams, mut all) = (count.div_ceil(PER_STREAM), memory::with_room(count));
    for first in (0..streams).step_by(PER_ROUND) {
        let batches = pool::map(first..streams.min(first + PER_ROUND), |index| {
            let mut stream = Stream::new(seed, index as u64);
            let size = if interrupt::requested() { 0 } else { PER_STREAM.min(count - index * PER_STREAM) };
            (0..size).map(|_| draw(&mut stream)).collect::<Vec<T>>()
        });
        interrupt::check()?;
        batches.into_iter().for_each(|batch| all.extend(batch));
    }
    Ok(all)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn draws_are_the_same_bits_on_one_thread_or_many() {
        let parallel = draws(5000, 3, Stream::uniform).unwrap();
        let mut serial = vec![0.0; 5000];
        serial.chunks_mut(512).zip(0..).for_each(|(values, index)| Stream::new(3, index).fill_uniform(values));
        assert_eq!(parallel, serial);
        // Within the pool a call has only its own thread.
        for nested in pool::map(0..2, |_| draws(700, 3, Stream::uniform).unwrap()) {
            assert_eq!(nested, serial[..700]);
        }
        assert_eq!((unit(0), unit(u64::MAX)), (0.5 * f64::EPSILON, 1.0 - 0.5 * f64::EPSILON));
    }

    #[test]
    fn variates_have_their_means() {
        let check = |draw: fn(&mut Stream) -> f64, mean: f64, sd: f64| {
            let found = draws(10_000, 1, draw).unwrap().iter().sum::<f64>() / 1e4;
            assert!((found - mean).abs() < 4.0 * sd / 100.0, "{found} for {mean}");
        };
        check(|stream| stream.gamma(0.25), 0.25, 0.5);
        // The mean is digamma(0.001), though half of the variates themselves would underflow.
        check(|stream| stream.ln_gamma(1e-3), -1000.5756, 1000.0);
        check(|stream| stream.binomial(100.0, 0.2), 20.0, 4.0);
        check(|stream| stream.poisson(9.0), 9.0, 3.0);
    }
}
