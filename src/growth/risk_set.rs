//! How many systems were watched at each age.

use super::History;

/// Just after this age a system comes under observation, or leaves it.
pub(super) struct Change {
    pub age: f64,
    pub system: usize,
    pub enters: bool,
}

/// From just after one age, up to the next.
#[derive(Clone, Copy, Default)]
struct Span {
    from: f64,
    systems: f64,
    /// Before `from`: the time for which any system was watched, and the integral over that of 1 / systems.
    watched: f64,
    reciprocal: f64,
}

impl Span {
    fn moved_to(self, age: f64) -> Self {
        let length = if self.systems > 0.0 { age - self.from } else { 0.0 };
        Self {
            from: age,
            watched: self.watched + length,
            reciprocal: self.reciprocal + length / self.systems.max(1.0),
            ..self
        }
    }
}

pub struct RiskSet {
    pub(super) changes: Vec<Change>,
    spans: Vec<Span>,
}

impl RiskSet {
    pub fn new(history: &History) -> Self {
        let mut changes = Vec::with_capacity(2 * history.systems.len());
        for (system, own) in history.systems.iter().enumerate() {
            for (from, to) in own.windows() {
                changes.extend([Change { age: from, system, enters: true }, Change { age: to, system, enters: false }]);
            }
        }
        changes.sort_by(|a, b| a.age.total_cmp(&b.age));
        let mut spans = vec![Span::default()];
        for change in &changes {
            let last = spans[spans.len() - 1];
            spans.extend((change.age > last.from).then(|| last.moved_to(change.age)));
            let last = spans.len() - 1;
            spans[last].systems += if change.enters { 1.0 } else { -1.0 };
        }
        Self { changes, spans }
    }

    pub fn end(&self) -> f64 {
        self.spans[self.spans.len() - 1].from
    }

    fn span(&self, age: f64) -> Span {
        self.spans[self.spans.partition_point(|span| span.from < age).saturating_sub(1)]
    }

    pub fn systems(&self, age: f64) -> f64 {
        self.span(age).systems
    }

    /// What a failure adds to the mean: at this age or, if that is more, on average before it.
    pub fn weight(&self, age: f64) -> f64 {
        let Span { systems, watched, reciprocal, .. } = self.span(age).moved_to(age.max(0.0));
        let now = if systems > 0.0 { systems.recip() } else { 0.0 };
        Some(now.max(reciprocal / watched)).filter(|weight| *weight > 0.0).unwrap_or(1.0)
    }

    /// The ranges of age, before the end, at which no system was watched.
    pub fn unwatched(&self) -> Vec<(f64, f64)> {
        self.spans.windows(2).filter(|pair| pair[0].systems == 0.0).map(|pair| (pair[0].from, pair[1].from)).collect()
    }
}
