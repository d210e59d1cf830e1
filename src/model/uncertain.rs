//! An uncertain value, as a function of independent uniform numbers that come from named sources.
//!
//! Values that share a source are given the same numbers, so they stay dependent wherever they meet.

use std::sync::Arc;

use super::Sampling;
use crate::numeric::random::Stream;
use crate::numeric::sobol;

/// A block of uniform numbers. The id stands for the data and the model that the uncertainty comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Source {
    pub id: u64,
    pub dimensions: usize,
}

type Draw<T> = Arc<dyn Fn(&[f64]) -> T + Send + Sync>;

#[derive(Clone)]
pub struct Uncertain<T> {
    pub sources: Arc<[Source]>,
    draw: Draw<T>,
    /// The value at the point estimates. There is none once any source is a posterior.
    pub plug_in: Option<T>,
    /// Whether every source is a posterior, so that the draws are a probability distribution for the truth.
    pub credible: bool,
    /// More draws than this are not worth their cost, unless the user asks for them.
    pub usual_draws: usize,
}

/// The distinct sources, in order of appearance; and where each list's uniform numbers lie among theirs.
pub fn layout<'a>(lists: impl IntoIterator<Item = &'a [Source]>) -> (Vec<Source>, Vec<Vec<usize>>) {
    let (mut distinct, mut starts, mut size) = (Vec::new(), rustc_hash::FxHashMap::default(), 0);
    let mut range = |source: &Source| {
        let start = *starts.entry(*source).or_insert_with(|| {
            distinct.push(*source);
            size += source.dimensions;
            size - source.dimensions
        });
        start..start + source.dimensions
    };
    let indices = lists.into_iter().map(|list| list.iter().flat_map(&mut range).collect()).collect();
    (distinct, indices)
}

impl<T: Clone + Send + Sync + 'static> Uncertain<T> {
    /// A posterior. For a fit, follow this with `around`.
    pub fn new(id: u64, dimensions: usize, draw: impl Fn(&[f64]) -> T + Send + Sync + 'static) -> Self {
        let sources = Arc::new([Source { id, dimensions }]);
        Self { sources, draw: Arc::new(draw), plug_in: None, credible: true, usual_draws: usize::MAX }
    }

    pub fn certain(value: T) -> Self {
        let plug_in = Some(value.clone());
        Self { sources: Arc::new([]), plug_in, ..Self::new(0, 0, move |_| value.clone()) }
    }

    /// The same draws, standing for the uncertainty of a point estimate.
    pub fn around(self, estimate: T) -> Self {
        Self { plug_in: Some(estimate), credible: false, ..self }
    }

    pub fn with_usual_draws(self, most: usize) -> Self {
        Self { usual_draws: self.usual_draws.min(most), ..self }
    }

    pub fn is_certain(&self) -> bool {
        self.sources.is_empty()
    }

    pub fn dimensions(&self) -> usize {
        self.sources.iter().map(|source| source.dimensions).sum()
    }

    pub fn draw(&self, uniforms: &[f64]) -> T {
        (self.draw)(uniforms)
    }

    pub fn random(&self, stream: &mut Stream) -> T {
        self.draw(&Vec::from_iter((0..self.dimensions()).map(|_| stream.uniform())))
    }

    /// Any draw of a quasi-random (Sobol) sample.
    pub fn sample(&self, Sampling { draws, seed }: Sampling) -> impl Fn(usize) -> T + Send + Sync + use<T> {
        let (draw, columns) = (self.draw.clone(), sobol::columns(self.dimensions(), draws, seed));
        move |i| draw(&Vec::from_iter(columns.iter().map(|column| column[i])))
    }

    /// A few draws far apart, to find out what holds for all of them.
    pub fn examples(&self) -> [T; 3] {
        [0.5, 0.17, 0.79].map(|uniform| self.draw(&vec![uniform; self.dimensions()]))
    }

    pub fn map<U>(&self, f: impl Fn(T) -> U + Send + Sync + 'static) -> Uncertain<U> {
        let Self { sources, draw, plug_in, credible, usual_draws } = self.clone();
        let plug_in = plug_in.map(&f);
        Uncertain { sources, draw: Arc::new(move |uniforms| f(draw(uniforms))), plug_in, credible, usual_draws }
    }

    /// Several values together.
    pub fn all(each: Vec<Self>) -> Uncertain<Vec<T>> {
        let (sources, indices) = layout(each.iter().map(|one| &*one.sources));
        Uncertain {
            sources: sources.into(),
            plug_in: each.iter().map(|one| one.plug_in.clone()).collect(),
            credible: each.iter().all(|one| one.credible),
            usual_draws: each.iter().map(|one| one.usual_draws).min().unwrap_or(usize::MAX),
            draw: Arc::new(move |uniforms| {
                let own = |indices: &[usize]| Vec::from_iter(indices.iter().map(|&i| uniforms[i]));
                each.iter().zip(&indices).map(|(one, indices)| one.draw(&own(indices))).collect()
            }),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_of_one_source_get_the_same_numbers_however_they_are_nested() {
        let [a, b] = [1, 2].map(|id| Uncertain::new(id, 2, |uniforms| uniforms[0] + 10.0 * uniforms[1]));
        let difference = Uncertain::all(vec![b.clone(), a.clone()]).map(|pair| pair[0] - pair[1]);
        let together = Uncertain::all(vec![a, difference, Uncertain::certain(7.0), b]);
        assert_eq!(together.dimensions(), 4);
        assert_eq!(together.draw(&[1.0, 2.0, 3.0, 5.0]), [21.0, 32.0, 7.0, 53.0]);
    }

    #[test]
    fn there_is_a_plug_in_value_only_while_no_source_is_a_posterior() {
        let posterior = Uncertain::new(1, 1, |uniforms| uniforms[0]);
        let (fit, known) = (posterior.clone().around(0.5), Uncertain::certain(2.0));
        let facts = |each: [&Uncertain<f64>; 2]| {
            let sum = Uncertain::all(each.map(Clone::clone).into()).map(|pair| pair[0] + pair[1]);
            (sum.plug_in, sum.credible)
        };
        assert_eq!(facts([&fit, &known]), (Some(2.5), false));
        assert_eq!(facts([&posterior, &known]), (None, true));
        assert_eq!(facts([&posterior, &fit]), (None, false));
    }
}
