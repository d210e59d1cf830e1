//! Sorting a long column of whole numbers.

use super::{memory, pool};

const BUCKET_BITS: u32 = 12;

/// The keys in order. All must lie within `range`.
///
/// One radix pass deals them into buckets by their leading bits. Those fit the cache, and are sorted on every thread.
pub fn sorted(keys: impl ExactSizeIterator<Item = u64> + Clone, range: (u64, u64)) -> Vec<u64> {
    let mut all = memory::with_room(keys.len());
    if keys.len() < pool::CHUNK {
        all.extend(keys);
        all.sort_unstable();
        return all;
    }
    let shift = (u64::BITS - (range.1 - range.0).leading_zeros()).saturating_sub(BUCKET_BITS);
    let bucket = |key: u64| ((key - range.0) >> shift) as usize;
    let mut sizes = vec![0; 1 << BUCKET_BITS];
    keys.clone().for_each(|key| sizes[bucket(key)] += 1);
    let mut next: Vec<usize> = sizes.iter().scan(0, |end, size| Some(std::mem::replace(end, *end + size))).collect();
    all.resize(keys.len(), 0);
    for key in keys {
        let index = &mut next[bucket(key)];
        all[*index] = key;
        *index += 1;
    }
    let mut rest = &mut all[..];
    let mut buckets: Vec<_> = sizes.iter().filter_map(|&size| rest.split_off_mut(..size)).collect();
    pool::map(buckets.chunks_mut(16), |some| some.iter_mut().for_each(|bucket| bucket.sort_unstable()));
    all
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::random::Stream;

    #[test]
    fn agrees_with_the_standard_sort_on_any_range() {
        let mut stream = Stream::new(1, 0);
        for (least, span) in [(0, u64::MAX), (7, 0), (1 << 60, 4095), (1 << 60, 4096), (3, 1 << 40)] {
            let inside = (0..3 * pool::CHUNK).map(|_| least + (stream.uniform().powi(4) * span as f64) as u64);
            let mut keys: Vec<u64> = inside.chain([least + span, least]).collect();
            let found = sorted(keys.iter().copied(), (least, least + span));
            keys.sort_unstable();
            assert_eq!(found, keys);
        }
    }
}
