//! One panel of quadrature: a polynomial through 16 Gauss-Lobatto nodes.
//!
//! The rule includes both ends, so a step can never hide between two panels.

use std::array::from_fn;
use std::f64::consts::PI;
use std::sync::{Arc, LazyLock, OnceLock};

use super::oscillatory::Levin;

pub const NODES: usize = 16;
pub type Values = [f64; NODES];

struct Rule {
    nodes: Values,
    weights: Values,
    /// The last two Legendre coefficients, as weights on the values.
    last_terms: [Values; 2],
    /// For each node, the weights of the integral from -1 to it.
    integrals: [Values; NODES],
    barycentric: Values,
}

static RULE: LazyLock<Rule> = LazyLock::new(|| {
    const DEGREE: usize = NODES - 1;
    let n = DEGREE as f64;
    let nodes: Values = from_fn(|j| {
        let start = -(PI * j as f64 / n).cos();
        (0..50).fold(start, |x, _| {
            x - (x * legendre(DEGREE, x) - legendre(DEGREE - 1, x)) / ((n + 1.0) * legendre(DEGREE, x))
        })
    });
    let weights: Values = nodes.map(|x| 2.0 / (n * (n + 1.0) * legendre(DEGREE, x).powi(2)));
    let term =
        |k: usize, j: usize| weights[j] * legendre(k, nodes[j]) * if k == DEGREE { 0.5 * n } else { k as f64 + 0.5 };
    let integral = |j: usize, x: f64| {
        let higher = (1..NODES).map(|k| term(k, j) * (legendre(k + 1, x) - legendre(k - 1, x)) / (2 * k + 1) as f64);
        term(0, j) * (x + 1.0) + higher.sum::<f64>()
    };
    let integrals = nodes.map(|x| from_fn(|j| integral(j, x)));
    Rule {
        nodes,
        weights,
        last_terms: [from_fn(|j| term(DEGREE - 1, j)), from_fn(|j| term(DEGREE, j))],
        integrals,
        barycentric: nodes.map(|x| 1.0 / legendre(DEGREE, x)),
    }
});

fn legendre(degree: usize, x: f64) -> f64 {
    let next = |(before, now): (f64, f64), k: usize| {
        let k = k as f64;
        (now, ((2.0 * k + 1.0) * x * now - k * before) / (k + 1.0))
    };
    (0..degree).fold((0.0, 1.0), next).1
}

fn dot(a: &Values, b: &Values) -> f64 {
    let mut sums = [0.0; 4];
    for i in 0..NODES {
        sums[i % 4] += a[i] * b[i];
    }
    (sums[0] + sums[2]) + (sums[1] + sums[3])
}

pub fn nodes(start: f64, end: f64) -> Values {
    let half = 0.5 * (end - start);
    let mut x = RULE.nodes.map(|x| start + half * (1.0 + x));
    x[NODES - 1] = end;
    x
}

pub fn weights(start: f64, end: f64) -> Values {
    RULE.weights.map(|w| 0.5 * (end - start) * w)
}

/// For each node of a panel from -1 to 1, the weights on the values that give the derivative there.
pub(super) fn differentiation_matrix() -> &'static [Values; NODES] {
    static MATRIX: LazyLock<[Values; NODES]> = LazyLock::new(|| {
        let Rule { nodes, barycentric, .. } = &*RULE;
        from_fn(|i| {
            let mut row: Values =
                from_fn(|j| if i == j { 0.0 } else { barycentric[j] / barycentric[i] / (nodes[i] - nodes[j]) });
            row[i] = -row.iter().sum::<f64>();
            row
        })
    });
    &MATRIX
}

/// The Lagrange polynomials of the panel at x.
pub fn lagrange(start: f64, end: f64, x: f64) -> Values {
    let rule = &*RULE;
    let s = 2.0 * (x - start) / (end - start) - 1.0;
    let terms: Values = from_fn(|j| rule.barycentric[j] / (s - rule.nodes[j]));
    let total: f64 = terms.iter().sum();
    if total.is_finite() {
        terms.map(|term| term * total.recip())
    } else {
        terms.map(|term| f64::from(term.is_infinite()))
    }
}

/// Adds `weight` times `lagrange`, in plain loops that a caller compiled for wide vectors can vectorise.
#[inline(always)]
pub fn add_lagrange(sums: &mut Values, (start, end): (f64, f64), x: f64, weight: f64) {
    let (rule, s) = (&*RULE, 2.0 * (x - start) / (end - start) - 1.0);
    let (mut terms, mut halves) = ([0.0; NODES], [0.0; NODES / 2]);
    for (j, term) in terms.iter_mut().enumerate() {
        *term = rule.barycentric[j] / (s - rule.nodes[j]);
    }
    for (j, half) in halves.iter_mut().enumerate() {
        *half = terms[j] + terms[j + NODES / 2];
    }
    let total = super::vector::sum_lanes(halves);
    let (terms, factor) = if total.is_finite() { (terms, weight / total) } else { (lagrange(start, end, x), weight) };
    for j in 0..NODES {
        sums[j] += factor * terms[j];
    }
}

#[derive(Clone, Debug)]
pub struct Panel {
    pub start: f64,
    pub end: f64,
    pub values: Values,
    pub integral: f64,
    /// A conservative estimate of the error in any partial integral. For smooth functions `integral` is far better.
    pub error: f64,
    /// The integral up to each node. Interpolating these drops only the last term, which is within `error`.
    integrals: OnceLock<Box<Values>>,
    /// Only where the integrand oscillates. `values` are then good for sums over the nodes, and may be negative.
    pub(super) levin: Option<Arc<Levin>>,
}

impl Panel {
    pub fn new(start: f64, end: f64, values: Values) -> Self {
        let (rule, half) = (&*RULE, 0.5 * (end - start));
        let error = half * (dot(&rule.last_terms[0], &values).abs() + dot(&rule.last_terms[1], &values).abs()) / 8.0;
        Self {
            start,
            end,
            values,
            integral: half * dot(&rule.weights, &values),
            error,
            integrals: OnceLock::new(),
            levin: None,
        }
    }

    pub fn middle(&self) -> f64 {
        0.5 * (self.start + self.end)
    }

    /// The derivative of the polynomial through the values, at each node.
    pub fn slopes(&self) -> Values {
        differentiation_matrix().map(|row| dot(&row, &self.values) * 2.0 / (self.end - self.start))
    }

    /// Whether floating point can still tell the nodes of its halves apart.
    pub fn divisible(&self) -> bool {
        self.end - self.start > 256.0 * f64::EPSILON * self.start.abs().max(self.end.abs()) + 1e-300
    }

    /// The integral from the start of the panel to x, and the value there.
    pub fn at(&self, x: f64) -> (f64, f64) {
        if let Some(levin) = &self.levin {
            return levin.at(x);
        }
        let integrals = self.integrals.get_or_init(|| {
            let (rule, half) = (&*RULE, 0.5 * (self.end - self.start));
            Box::new(from_fn(|i| half * dot(&rule.integrals[i], &self.values)))
        });
        let basis = lagrange(self.start, self.end, x);
        (dot(&basis, integrals), dot(&basis, &self.values))
    }
}

/// The integral of a smooth function over one panel.
pub fn integrate(f: impl FnMut(f64) -> f64, start: f64, end: f64) -> f64 {
    dot(&weights(start, end), &nodes(start, end).map(f))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::assert_close;

    #[test]
    fn the_rule_is_exact_to_degree_29() {
        for degree in 0..=29 {
            let exact = (2f64.powi(degree + 1) - (-1f64).powi(degree + 1)) / f64::from(degree + 1);
            assert_close(integrate(|x| x.powi(degree), -1.0, 2.0), exact, 1e-13);
        }
    }

    #[test]
    fn partial_integrals_are_within_the_error_estimate() {
        for end in [1.0, 8.0, 20.0] {
            let panel = Panel::new(0.0, end, nodes(0.0, end).map(f64::cos));
            for x in (0..=20).map(|i| end * f64::from(i) / 20.0) {
                assert!((panel.at(x).0 - x.sin()).abs() <= panel.error + 1e-14, "{x} of {end}");
            }
        }
        let panel = Panel::new(0.0, 1.0, nodes(0.0, 1.0).map(f64::exp));
        assert_close(panel.at(0.3).1, 0.3f64.exp(), 1e-14);
        assert!(panel.error < 1e-14);
    }
}
