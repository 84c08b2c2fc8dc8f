//! Log densities of the distributions that are built from others: by cutting, mixing or scaling.

use super::density::log_determinant;
use super::intrinsic::Areas;
use crate::dist::Family;
use crate::dist::special::LN_SQRT_2PI;
use crate::model::ir::scalar_op::Binary;
use crate::model::passes::expand;
use crate::model::{Graph, Stochastic, Unary, Value};
use std::f64::consts::PI;

/// The chance that a logistic or normal variable around `centre` is in interval `x` of the `cuts`.
pub fn ordered(
    graph: &mut Graph,
    family: Family,
    x: Value,
    centre: Value,
    cuts: &[Value],
) -> Value {
    let ends = [&[Value::NEG_INFINITY], cuts, &[Value::INFINITY]].concat();
    let interval = |(ends, number): (&[Value], u32)| match x.constant() {
        Some(observed) if observed != f64::from(number) => Value::NAN,
        _ => log_interval(graph, family, centre, ends[0], ends[1]),
    };
    let intervals: Vec<Value> = ends.windows(2).zip(1..).map(interval).collect();
    let mut terms = vec![(1.0, graph.select(x, 1.0, &intervals))];
    for pair in cuts.windows(2) {
        let gap = graph.subtract(pair[1], pair[0]);
        terms.push((1.0, graph.unary(Unary::RequireNonNegative, gap)));
    }
    graph.log_product(terms)
}

/// Both tails are kept in logs. The logistic's product form vectorises, and shares its last factor
/// among all who are in the interval.
fn log_interval(
    graph: &mut Graph,
    family: Family,
    centre: Value,
    lower: Value,
    upper: Value,
) -> Value {
    let is_open = lower == Value::NEG_INFINITY || upper == Value::INFINITY;
    if family == Family::Normal && !is_open {
        return expand::log_mass(graph, family, lower, upper, &[centre, Value::ONE]);
    }
    let mut terms = Vec::new();
    for margin in [graph.subtract(centre, lower), graph.subtract(upper, centre)] {
        if family == Family::Normal {
            terms.push((1.0, graph.unary(Unary::LnPhi, margin)));
        } else {
            let mirrored = graph.scale(-1.0, margin);
            terms.push((-1.0, graph.unary(Unary::Log1pExp, mirrored)));
        }
    }
    if !is_open {
        let gap = graph.subtract(lower, upper);
        let ratio = graph.exp(gap);
        let rest = graph.affine(1.0, -1.0, ratio);
        terms.push((1.0, graph.log(rest)));
    }
    graph.linear(0.0, terms)
}

/// The log of the weighted sum of normal densities.
pub fn normal_mixture(
    graph: &mut Graph,
    x: Value,
    means: &[Value],
    precisions: &[Value],
    weights: &[Value],
) -> Value {
    let (mut total, mut checks) = (Value::NEG_INFINITY, Vec::new());
    for ((&mean, &precision), &weight) in means.iter().zip(precisions).zip(weights) {
        let parts =
            [graph.log(weight), expand::density(graph, Family::Normal, x, &[mean, precision])];
        let part = graph.sum(&parts);
        total = graph.binary(Binary::LogAddExp, total, part);
        // The sum would pass over a component that is invalid.
        checks.extend(
            [mean, graph.log(precision)].map(|valid| graph.unary(Unary::RequireFinite, valid)),
        );
    }
    checks.push(total);
    graph.sum(&checks)
}

/// A Wishart with the gamma diagonal of its inverse scale integrated out (Huang and Wand 2013).
pub fn scaled_wishart(graph: &mut Graph, x: &[Value], scales: &[Value], freedom: Value) -> Value {
    let side = scales.len() as f64;
    // Half of the Wishart's own degrees of freedom.
    let half = graph.affine((side - 1.0) / 2.0, 0.5, freedom);
    let mut logs = Vec::new();
    let mut terms = vec![(side, graph.ln_gamma(0.5, half))];
    for (j, &scale) in scales.iter().enumerate() {
        let parts = [
            graph.multiply(freedom, x[j * (scales.len() + 1)]),
            graph.binary(Binary::Power, scale, Value::of(-2.0)),
        ];
        let base = graph.sum(&parts);
        logs.push(graph.log(base));
        terms.extend([(-1.0, graph.log(scale)), (-1.0, graph.ln_gamma(-0.5 * j as f64, half))]);
    }
    let pairs = [
        (graph.affine(-1.0, 0.5, freedom), log_determinant(graph, x)),
        (graph.scale(side, half), graph.log(freedom)),
        (graph.affine(-0.5, -1.0, half), graph.sum(&logs)),
    ];
    terms.push((1.0, graph.inner_product(pairs)));
    graph.linear(-side * (side + 1.0) / 4.0 * PI.ln(), terms)
}

/// Normal differences between neighbours. As in WinBUGS, the precision has half a power for each
/// area with neighbours but one, however many pieces the map has.
pub fn intrinsic(graph: &mut Graph, relation: &Stochastic) -> Value {
    let (x, precision) = (&relation.values, relation.parameters[0]);
    let rank = Areas::of(relation).has_neighbours.iter().filter(|&&has| has).count() as f64 - 1.0;
    let mut terms = vec![(0.5 * rank, graph.log(precision))];
    for ([a, b], weight) in relation.neighbours() {
        let difference = graph.subtract(x[a], x[b]);
        let square = graph.square(difference);
        terms.push((-0.5 * weight, graph.multiply(precision, square)));
    }
    graph.linear(-rank * LN_SQRT_2PI, terms)
}
