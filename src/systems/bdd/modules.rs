//! Finds a formula's independent modules, from the visit times of one depth-first search (Dutuit and Rauzy's
//! algorithm).

use super::formula::{Formula, index};

pub struct Visits {
    /// When each term was first entered, and when that visit ended.
    pub first: Vec<(u32, u32)>,
    /// The first and the last visit to each term or to anything below it.
    pub spans: Vec<(u32, u32)>,
    /// Whether all that lies below a term is reached only through it. That holds for a part, but not for an unused term.
    pub modules: Vec<bool>,
}

impl Visits {
    pub fn of(formula: &Formula) -> Self {
        let size = formula.terms.len();
        let (mut first, mut last, mut time) = (vec![(0, 0); size], vec![0; size], 0);
        let mut waiting = vec![(index(formula.top), false)];
        while let Some((i, leaving)) = waiting.pop() {
            time += 1;
            last[i] = time;
            if leaving {
                first[i].1 = time;
            } else if first[i].0 == 0 {
                first[i].0 = time;
                waiting.push((i, true));
                waiting.extend(formula.terms[i].inputs.iter().rev().map(|&input| (index(input), false)));
            }
        }
        let (mut spans, mut modules) = (vec![(0, 0); size], vec![false; size]);
        let join = |a: (u32, u32), b: (u32, u32)| (a.0.min(b.0), a.1.max(b.1));
        for (i, term) in formula.terms.iter().enumerate().filter(|(i, _)| first[*i].0 > 0) {
            // A constant ties nothing together.
            let inputs = term.inputs.iter().map(|&input| index(input)).filter(|&input| input > 0);
            let below = inputs.map(|input| spans[input]).fold((u32::MAX, 0), join);
            modules[i] = first[i].0 < below.0 && below.1 < first[i].1;
            spans[i] = join(below, (first[i].0, last[i]));
        }
        Self { first, spans, modules }
    }
}
