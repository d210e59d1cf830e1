//! An uncertain value, as a function of independent uniform numbers that come from named sources.
//!
//! Values that share a source are given the same numbers, so they stay dependent wherever they meet.

use std::sync::{Arc, Mutex, PoisonError};

use super::{ModelFit, Sampling};
use crate::numeric::random::Stream;
use crate::numeric::sobol;

/// A block of uniform numbers. The id stands for the data and the model that the uncertainty comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Source {
    pub id: u64,
    pub dimensions: usize,
}

type Draw<T> = Arc<dyn Fn(&[f64]) -> T + Send + Sync>;

/// The same value as a function of the parameters of its sources, where those are all fits.
#[derive(Clone)]
pub struct Parametric<T> {
    /// One for each source.
    pub fits: Arc<[Arc<ModelFit>]>,
    /// Takes their thetas, one after another.
    pub at: Draw<T>,
}

#[derive(Clone)]
pub struct Uncertain<T> {
    pub sources: Arc<[Source]>,
    draw: Draw<T>,
    /// The value at the point estimates. There is none once any source is a posterior.
    pub plug_in: Option<T>,
    pub parametric: Option<Parametric<T>>,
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
        Self { sources, draw: Arc::new(draw), plug_in: None, parametric: None, credible: true, usual_draws: usize::MAX }
    }

    pub fn certain(value: T) -> Self {
        let (plug_in, constant) = (Some(value.clone()), Self::new(0, 0, move |_| value.clone()));
        let parametric = Some(Parametric { fits: Arc::new([]), at: constant.draw.clone() });
        Self { sources: Arc::new([]), plug_in, parametric, ..constant }
    }

    /// The same draws, standing for the uncertainty of a point estimate.
    pub fn around(self, estimate: T) -> Self {
        Self { plug_in: Some(estimate), credible: false, ..self }
    }

    /// For a value with one source.
    pub fn with_likelihood(self, fit: Arc<ModelFit>, at: impl Fn(&[f64]) -> T + Send + Sync + 'static) -> Self {
        Self { parametric: Some(Parametric { fits: Arc::new([fit]), at: Arc::new(at) }), ..self }
    }

    pub fn with_usual_draws(self, most: usize) -> Self {
        Self { usual_draws: self.usual_draws.min(most), ..self }
    }

    /// Keeps costly draws for the next question, which will ask for the same ones.
    pub fn cached(self, most: usize) -> Self {
        let (draw, kept) = (self.draw.clone(), Mutex::new(rustc_hash::FxHashMap::<Vec<u64>, T>::default()));
        let draw = move |uniforms: &[f64]| {
            let (key, open) = (Vec::from_iter(uniforms.iter().map(|x| x.to_bits())), || {
                kept.lock().unwrap_or_else(PoisonError::into_inner)
            });
            if let Some(known) = open().get(&key) {
                return known.clone();
            }
            let new = draw(uniforms);
            let mut kept = open();
            if kept.len() < most {
                kept.insert(key, new.clone());
            }
            new
        };
        Self { draw: Arc::new(draw), ..self }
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
        let (Self { sources, draw, plug_in, parametric, credible, usual_draws }, f) = (self.clone(), Arc::new(f));
        let then = |first: Draw<T>| -> Draw<U> {
            let f = f.clone();
            Arc::new(move |numbers| f(first(numbers)))
        };
        let parametric = parametric.map(|Parametric { fits, at }| Parametric { fits, at: then(at) });
        Uncertain { sources, draw: then(draw), plug_in: plug_in.map(&*f), parametric, credible, usual_draws }
    }

    /// Several values together.
    pub fn all(each: Vec<Self>) -> Uncertain<Vec<T>> {
        let (sources, indices) = layout(each.iter().map(|one| &*one.sources));
        Uncertain {
            sources: sources.into(),
            plug_in: each.iter().map(|one| one.plug_in.clone()).collect(),
            parametric: Self::all_parametric(&each),
            credible: each.iter().all(|one| one.credible),
            usual_draws: each.iter().map(|one| one.usual_draws).min().unwrap_or(usize::MAX),
            draw: dealt(each.into_iter().map(|one| one.draw).collect(), indices),
        }
    }

    fn all_parametric(each: &[Self]) -> Option<Parametric<Vec<T>>> {
        let (mut fits, mut lists, mut functions) = (rustc_hash::FxHashMap::default(), Vec::new(), Vec::new());
        for one in each {
            let Parametric { fits: own, at } = one.parametric.as_ref()?;
            let block = |(source, fit): (&Source, &Arc<ModelFit>)| {
                let block = Source { id: source.id, dimensions: fit.mle.best.theta.len() };
                fits.entry(block).or_insert_with(|| fit.clone());
                block
            };
            lists.push(Vec::from_iter(one.sources.iter().zip(&**own).map(block)));
            functions.push(at.clone());
        }
        let (blocks, indices) = layout(lists.iter().map(Vec::as_slice));
        Some(Parametric {
            fits: blocks.iter().map(|block| fits[block].clone()).collect(),
            at: dealt(functions, indices),
        })
    }
}

/// Gives each function the numbers at its own indices.
fn dealt<T: 'static>(functions: Vec<Draw<T>>, indices: Vec<Vec<usize>>) -> Draw<Vec<T>> {
    Arc::new(move |numbers| {
        let own = |indices: &[usize]| Vec::from_iter(indices.iter().map(|&i| numbers[i]));
        functions.iter().zip(&indices).map(|(f, indices)| f(&own(indices))).collect()
    })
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
