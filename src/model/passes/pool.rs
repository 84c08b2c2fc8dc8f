//! The `pool` pass: terms that share a factor are added up before it multiplies them.

use super::substitute::Substitution;
use crate::dist::Family;
use crate::dist::special::LN_SQRT_2PI;
use crate::model::fault::planted;
use crate::model::ir::scalar_op::Binary;
use crate::model::{Graph, Marks, NodeId, Op, Pass, Sum, Value};
use rustc_hash::FxHashMap;

/// The terms for [`pool_normals`], and the others.
pub fn part_normals(graph: &Graph, sum: &Sum) -> (Vec<(NodeId, f64)>, Sum) {
    let is_pooled = |term: &&(NodeId, f64)| {
        graph.runs(Pass::Pool) && graph.op(term.0) == Op::Density(Family::Normal)
    };
    let (normals, terms) = sum.terms.iter().partition(is_pooled);
    (normals, Sum { constant: sum.constant, terms })
}

/// Normal terms as one sum of squares for each precision. Their general formulas would come
/// to the same through twice the nodes, and large models are mostly such terms.
pub fn pool_normals(
    graph: &mut Graph,
    substitution: &Substitution,
    mut terms: Vec<(NodeId, f64)>,
) -> Vec<(f64, Value)> {
    let operand = |graph: &Graph, node: NodeId, i: usize| substitution.get(graph.operands(node)[i]);
    terms.sort_by_key(|term| operand(graph, term.0, 2));
    let (mut parts, mut rest) = (Vec::new(), &terms[..]);
    while let Some(first) = rest.first() {
        let precision = operand(graph, first.0, 2);
        let alike;
        (alike, rest) = rest.split_at(
            rest.iter().take_while(|term| operand(graph, term.0, 2) == precision).count(),
        );
        let square = |&(node, weight): &(NodeId, f64)| {
            let residual = graph.subtract(operand(graph, node, 0), operand(graph, node, 1));
            (weight, graph.square(residual))
        };
        let (squares, count): (Vec<_>, f64) =
            (alike.iter().map(square).collect(), alike.iter().map(|term| term.1).sum());
        let squares = graph.linear(0.0, squares);
        graph.note(Pass::Pool);
        parts.extend([
            (-0.5, graph.multiply(precision, squares)),
            (0.5 * planted(Pass::Pool, count), graph.log(precision)),
            (-count * LN_SQRT_2PI, Value::ONE),
        ]);
    }
    parts
}

/// Turns a·x + a·y into a·(x + y), as with a precision that many squares share.
pub fn share_factors(graph: &mut Graph, total: Sum, seen: &mut Marks) -> Value {
    let factors_of = |graph: &Graph, node: NodeId| match (graph.op(node), graph.operands(node)) {
        (Op::Binary(Binary::Multiply), &[a, b]) if graph.runs(Pass::Pool) => Some([a, b]),
        _ => None,
    };
    seen.clear();
    let mut counts: FxHashMap<Value, u32> = FxHashMap::default();
    for factor in total.terms.iter().filter_map(|term| factors_of(graph, term.0)).flatten() {
        if factor.node().is_some_and(|node| !seen.insert(node)) {
            *counts.entry(factor).or_default() += 1;
        }
    }
    let repeats = |factor: Value| counts.get(&factor).copied().unwrap_or(0);
    let (mut parts, mut shared) = (Vec::new(), Vec::new());
    for &(node, weight) in &total.terms {
        match factors_of(graph, node)
            .map(|[a, b]| if repeats(a) >= repeats(b) { [a, b] } else { [b, a] })
        {
            // The sum of the rests could be a zero that absorbs a factor with no value.
            Some([common, rest]) if repeats(common) > 0 && graph.properties(common).is_finite() => {
                shared.push((common, weight, rest))
            }
            _ => parts.push((weight, Value::at(node))),
        }
    }
    shared.sort_by_key(|term| term.0);
    for alike in shared.chunk_by(|a, b| a.0 == b.0) {
        let rest = Sum::flatten(graph, alike.iter().map(|term| (term.1, term.2)));
        let rest = graph.linear(0.0, rest.parts());
        graph.note(Pass::Pool);
        parts.push((1.0, graph.multiply(alike[0].0, rest)));
    }
    graph.linear(total.constant, parts)
}
