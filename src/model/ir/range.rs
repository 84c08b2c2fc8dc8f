//! The least and the greatest value of an index.

use super::graph::{Graph, linear_parts};
use super::op::Op;
use super::value::{NodeId, Value};

/// How deep into an index's expression its range is worked out.
const DEPTH: u32 = 4;
const ANYWHERE: [f64; 2] = [f64::NEG_INFINITY, f64::INFINITY];

type Bounds<'a> = &'a dyn Fn(NodeId) -> Option<[Value; 2]>;

/// Bounds on a whole-valued expression; infinite where none is known.
pub fn whole_range(graph: &Graph, value: Value) -> [f64; 2] {
    range_given(graph, value, &|input| graph.operands(input)[1..].try_into().ok())
}

/// As [`whole_range`], for inputs between `bounds`.
pub fn range_given(graph: &Graph, value: Value, bounds: Bounds) -> [f64; 2] {
    range_within(graph, value, bounds, DEPTH)
}

fn range_within(graph: &Graph, value: Value, bounds: Bounds, depth: u32) -> [f64; 2] {
    let Some(node) = value.node() else { return [value.read(&[]); 2] };
    let Some(depth) = depth.checked_sub(1) else { return ANYWHERE };
    let range = |value| range_within(graph, value, bounds, depth);
    match graph.op(node) {
        Op::Input => bounds(node)
            .map_or(ANYWHERE, |[lower, upper]| [range(lower)[0].ceil(), range(upper)[1].floor()]),
        Op::Linear => {
            let (offset, terms) = linear_parts(graph.operands(node));
            terms.fold([offset; 2], |[least, most], (coefficient, term)| {
                let [a, b] = range(term).map(|end| coefficient * end);
                [least + a.min(b), most + a.max(b)]
            })
        }
        Op::Binary(function) if function.is_comparison() => [0.0, 1.0],
        _ => ANYWHERE,
    }
}
