//! The log density of a whole `~` relation, truncated or multivariate, from scalar nodes.

use super::compound::{intrinsic, normal_mixture, ordered, scaled_wishart};
use crate::dist::Family;
use crate::dist::special::LN_SQRT_2PI;
use crate::model::ir::array_op::{ArrayOp, square};
use crate::model::ir::distribution::{Distribution, Stochastic, UNBOUNDED};
use crate::model::ir::graph::Graph;
use crate::model::ir::op::Op;
use crate::model::ir::scalar_op::{Binary, Unary, log_indicator};
use crate::model::ir::sum::Sum;
use crate::model::ir::value::Value;
use crate::model::passes::expand;
use std::f64::consts::{LN_2, PI};

/// How far an observed sum of real numbers may be from its parts, relative to its size.
const SUM_TOLERANCE: f64 = 1e-8;
/// How far from one observed proportions, rounded for a file, may add up to.
const SIMPLEX_TOLERANCE: f64 = 1e-3;

/// `is_normalised` says whether some weights are known to add up to one.
pub fn log_density_of(
    graph: &mut Graph,
    relation: &Stochastic,
    is_normalised: &impl Fn(&[Value]) -> bool,
) -> Value {
    let (x, parameters) = (&relation.values[..], &relation.parameters[..]);
    let n = x.len();
    match relation.distribution {
        Distribution::Scalar(family) => {
            let [lower, upper] = relation.bounds;
            let terms = [
                (1.0, expand::density(graph, family, x[0], parameters)),
                (
                    1.0,
                    if relation.bounds == UNBOUNDED {
                        Value::ZERO
                    } else {
                        graph.within(x[0], lower, upper)
                    },
                ),
                (-1.0, expand::log_mass(graph, family, lower, upper, parameters)),
            ];
            graph.log_product(terms)
        }
        Distribution::Categorical => {
            let weight = graph.select(x[0], 1.0, parameters);
            let log_weight = graph.log(weight);
            normalise(graph, log_weight, Value::ONE, parameters, is_normalised)
        }
        Distribution::Multinomial => {
            let (weights, size) = (&parameters[..n], parameters[n]);
            let mut terms =
                vec![(1.0, graph.ln_gamma(1.0, size)), (1.0, require_total(graph, x, size))];
            for (&count, &weight) in x.iter().zip(weights) {
                terms.push((1.0, graph.binary(Binary::TimesLog, count, weight)));
                terms.push((-1.0, graph.ln_gamma(1.0, count)));
                terms.push((1.0, graph.unary(Unary::RequireNonNegative, count)));
            }
            let unnormalised = graph.linear(0.0, terms);
            normalise(graph, unnormalised, size, weights, is_normalised)
        }
        Distribution::Subset => subset(graph, x, &parameters[..n], parameters[n]),
        Distribution::Dirichlet => {
            let mut terms = vec![expand::dirichlet(graph, x, parameters)];
            // Samplers keep variables on the simplex; only data can be off it.
            if let Some(observed) = x.iter().map(|x| x.constant()).sum::<Option<f64>>() {
                terms.push(Value::of(log_indicator((observed - 1.0).abs() < SIMPLEX_TOLERANCE)));
            }
            terms.extend(
                parameters.iter().map(|&weight| graph.unary(Unary::RequireNonNegative, weight)),
            );
            graph.sum(&terms)
        }
        Distribution::Normal => multinormal(graph, x, &parameters[..n], &parameters[n..]),
        Distribution::Student => {
            let precision = &parameters[n..n + n * n];
            let distance = mahalanobis(graph, x, &parameters[..n], precision);
            let log_precision = log_determinant(graph, precision);
            expand::student_from(graph, distance, log_precision, parameters[n + n * n], n)
        }
        Distribution::Wishart => wishart(graph, x, &parameters[..n], parameters[n]),
        Distribution::ScaledWishart => {
            scaled_wishart(graph, x, &parameters[..n.isqrt()], parameters[n.isqrt()])
        }
        Distribution::Ordered(family) => {
            ordered(graph, family, x[0], parameters[0], &parameters[1..])
        }
        Distribution::NormalMixture => {
            let [means, precisions, weights] = [0, 1, 2]
                .map(|part| &parameters[part * parameters.len() / 3..][..parameters.len() / 3]);
            let unnormalised = normal_mixture(graph, x[0], means, precisions, weights);
            normalise(graph, unnormalised, Value::ONE, weights, is_normalised)
        }
        Distribution::Intrinsic => intrinsic(graph, relation),
        Distribution::Interval => graph.within(parameters[0], parameters[1], parameters[2]),
        Distribution::Total => require_total(graph, parameters, x[0]),
        Distribution::Term => graph.sum(parameters),
        Distribution::LogWeights => unreachable!("log weights are only drawn from"),
    }
}

/// `log_weight` less `count` times the log of the weights' sum; impossible if one is negative.
fn normalise(
    graph: &mut Graph,
    log_weight: Value,
    count: Value,
    weights: &[Value],
    is_normalised: &impl Fn(&[Value]) -> bool,
) -> Value {
    let total = total_weight(graph, weights, is_normalised);
    let mut terms = vec![(1.0, log_weight), (-1.0, graph.binary(Binary::TimesLog, count, total))];
    terms.extend(
        weights.iter().map(|&weight| (1.0, graph.unary(Unary::RequireNonNegative, weight))),
    );
    graph.linear(0.0, terms)
}

/// The sum of `weights`, which conjugacy needs to see as constant when it is.
fn total_weight(
    graph: &mut Graph,
    weights: &[Value],
    is_normalised: &impl Fn(&[Value]) -> bool,
) -> Value {
    if is_normalised(weights) {
        return Value::ONE;
    }
    if let Some((Op::Select, first)) = graph.parts(weights[0]) {
        let (head, count) = ([first[0], first[1]], first.len());
        let is_alike = |&weight: &Value| matches!(graph.parts(weight), Some((Op::Select, other)) if other.len() == count && other[..2] == head);
        if weights.iter().all(is_alike) {
            let total_of_row = |row: usize| {
                let row: Vec<Value> = weights
                    .iter()
                    .filter_map(|&weight| Some(graph.parts(weight)?.1[row]))
                    .collect();
                total_weight(graph, &row, is_normalised)
            };
            let totals: Vec<Value> = (2..count).map(total_of_row).collect();
            let is_shared = totals.iter().all(|&total| total == totals[0]);
            return if is_shared {
                totals[0]
            } else {
                graph.select(head[0], head[1].read(&[]), &totals)
            };
        }
    }
    let sum = Sum::flatten(graph, weights.iter().map(|&weight| (1.0, weight)));
    graph.linear(0.0, sum.parts())
}

fn require_total(graph: &mut Graph, parts: &[Value], total: Value) -> Value {
    let slack = SUM_TOLERANCE * total.constant().map_or(1.0, |total| total.abs().clamp(1.0, 1e7));
    let excess = graph.linear(0.0, parts.iter().map(|&part| (1.0, part)).chain([(-1.0, total)]));
    graph.within(excess, Value::of(-slack), Value::of(slack))
}

fn subset(graph: &mut Graph, chosen: &[Value], weights: &[Value], size: Value) -> Value {
    let most = size.constant().map_or(weights.len(), |size| (size as usize).min(weights.len()));
    let mut totals = vec![Value::ZERO; most + 1];
    totals[0] = Value::ONE;
    let mut terms = vec![(1.0, require_total(graph, chosen, size))];
    for (&x, &weight) in chosen.iter().zip(weights) {
        terms.push((1.0, graph.binary(Binary::TimesLog, x, weight)));
        terms.push((1.0, graph.within(x, Value::ZERO, Value::ONE)));
        for k in (1..=most).rev() {
            totals[k] = graph.inner_product([(Value::ONE, totals[k]), (weight, totals[k - 1])]);
        }
    }
    let total = graph.select(size, 0.0, &totals);
    terms.push((-1.0, graph.log(total)));
    graph.linear(0.0, terms)
}

fn multinormal(graph: &mut Graph, x: &[Value], mean: &[Value], precision: &[Value]) -> Value {
    let n = x.len();
    let log_precision = log_determinant(graph, precision);
    let constants: Option<Vec<f64>> = precision.iter().map(|value| value.constant()).collect();
    let Some(factor) = constants.and_then(|matrix| square(&matrix).clone_owned().cholesky()) else {
        let distance = mahalanobis(graph, x, mean, precision);
        return graph.linear(-LN_SQRT_2PI * n as f64, [(0.5, log_precision), (-0.5, distance)]);
    };
    // Independent normal terms keep a sparse precision sparse, and can be compressed.
    let factor = factor.unpack();
    let mut terms = vec![(0.5, log_precision)];
    for column in 0..n {
        let parts = (column..n)
            .flat_map(|row| [(factor[(row, column)], x[row]), (-factor[(row, column)], mean[row])]);
        let residual = graph.linear(0.0, parts);
        terms.push((
            1.0,
            expand::density(graph, Family::Normal, Value::ZERO, &[residual, Value::ONE]),
        ));
    }
    graph.linear(0.0, terms)
}

fn mahalanobis(graph: &mut Graph, x: &[Value], mean: &[Value], precision: &[Value]) -> Value {
    let residuals: Vec<Value> =
        x.iter().zip(mean).map(|(&x, &mean)| graph.subtract(x, mean)).collect();
    let rows = precision.chunks_exact(x.len()).zip(&residuals);
    let pairs: Vec<_> = rows
        .map(|(row, &residual)| {
            (residual, graph.inner_product(row.iter().copied().zip(residuals.iter().copied())))
        })
        .collect();
    graph.inner_product(pairs)
}

fn wishart(graph: &mut Graph, x: &[Value], inverse_scale: &[Value], freedom: Value) -> Value {
    let side = x.len().isqrt() as f64;
    let logs = [log_determinant(graph, x), log_determinant(graph, inverse_scale)];
    let powers = [graph.affine(-(side + 1.0) / 2.0, 0.5, freedom), graph.scale(0.5, freedom)];
    let spare_freedom = graph.affine(1.0 - side, 1.0, freedom);
    let mut terms = vec![
        (1.0, graph.inner_product(powers.into_iter().zip(logs))),
        (-0.5, graph.inner_product(x.iter().copied().zip(inverse_scale.iter().copied()))),
        (-0.5 * side * LN_2, freedom),
        (1.0, graph.unary(Unary::RequireNonNegative, spare_freedom)),
    ];
    terms.extend((0..side as usize).map(|j| (-1.0, graph.ln_gamma(-0.5 * j as f64, powers[1]))));
    graph.linear(-side * (side - 1.0) / 4.0 * PI.ln(), terms)
}

pub fn log_determinant(graph: &mut Graph, matrix: &[Value]) -> Value {
    match matrix {
        &[single] => graph.log(single),
        _ => graph.array(ArrayOp::LogDeterminant, matrix)[0],
    }
}
