//! The log density of a block of variables in its own coordinates, compiled with its gradient.

use super::Program;
use super::extract::Scratch;
use crate::dist::Family;
use crate::dist::special::LN_SQRT_2PI;
use crate::model::Model;
use crate::model::ir::graph::Graph;
use crate::model::ir::op::Op;
use crate::model::ir::scalar_op::Binary;
use crate::model::ir::value::{NodeId, Value};
use crate::model::ir::walk::{Marks, Sum};
use crate::model::passes::substitute::Substitution;
use crate::model::passes::transform::{Effect, Transform, substitute};
use rustc_hash::FxHashMap;

pub struct BlockDensity {
    /// The variables' nodes.
    pub nodes: Vec<NodeId>,
    /// From coordinates to the log density, Jacobian included.
    pub density: Program,
    /// `None` where the coordinates are the variables themselves, in order.
    pub maps: Option<Maps>,
    /// Which coordinates stand for a whole number, as their floor.
    pub floored: Vec<usize>,
}

pub struct Maps {
    /// From coordinates to the variables, then the log Jacobian.
    pub to_natural: Program,
    /// From the state to the coordinates. It has no inputs.
    pub from_natural: Program,
}

/// Tables as long as the graph, kept so that compiling many small blocks stays linear.
#[derive(Default)]
pub struct Codegen {
    substitution: Substitution,
    scratch: Scratch,
    seen: Marks,
    omits_jacobians: bool,
}

impl Codegen {
    /// One whose densities keep the variables' own density, and so peak at their mode.
    pub fn without_jacobians() -> Self {
        Self { omits_jacobians: true, ..Self::default() }
    }

    /// A program with no inputs, which computes `outputs` from the state.
    pub fn readout(&mut self, graph: &mut Graph, outputs: &[Value]) -> Program {
        Program::compile(graph, &[], outputs, &mut self.scratch)
    }

    /// A [`Codegen::readout`] of a log density.
    pub fn density_readout(&mut self, model: &Model, graph: &mut Graph, terms: &Sum) -> Program {
        self.block_density(model, graph, terms, &[], Transform::Identity, &[]).density
    }

    /// `terms` as a function of `block`, with all other variables read from the state.
    pub fn block_density(
        &mut self,
        model: &Model,
        graph: &mut Graph,
        terms: &Sum,
        block: &[usize],
        transform: Transform,
        effects: &[Effect],
    ) -> BlockDensity {
        self.substitution.clear();
        let coordinates =
            substitute(model, graph, block, transform, effects, &mut self.substitution);
        let mut variables = block.to_vec();
        variables.sort_by_key(|&variable| model.variables[variable].element);
        let nodes: Vec<NodeId> =
            variables.iter().map(|&variable| model.variables[variable].node).collect();
        let mut naturals: Vec<Value> =
            nodes.iter().map(|&node| self.substitution.get(Value::at(node))).collect();

        let (normals, others) =
            terms.terms.iter().partition(|term| graph.op(term.0) == Op::Density(Family::Normal));
        let (normals, others): (Vec<(NodeId, f64)>, _) =
            (normals, Sum { constant: terms.constant, terms: others });
        let mut roots = others.values();
        roots.extend(normals.iter().flat_map(|term| graph.operands(term.0)));
        self.write_out(model, graph, roots, transform == Transform::Unconstrained);
        let normals = self.pool_normals(graph, normals);
        let parts = others.parts().map(|(weight, term)| (weight, self.substitution.get(term)));
        let jacobians = coordinates.log_jacobian.iter().filter(|_| !self.omits_jacobians);
        let total = graph.flatten(parts.chain(normals).chain(jacobians.map(|&term| (1.0, term))));
        self.substitution.release();
        let total = share_factors(graph, total, &mut self.seen);
        let density = Program::compile(graph, &coordinates.inputs, &[total], &mut self.scratch);

        let is_identity = naturals
            .iter()
            .map(|natural| natural.node())
            .eq(coordinates.inputs.iter().map(|&input| Some(input)));
        let maps = (!is_identity).then(|| {
            naturals.push(graph.sum(&coordinates.log_jacobian));
            Maps {
                to_natural: Program::compile(
                    graph,
                    &coordinates.inputs,
                    &naturals,
                    &mut self.scratch,
                ),
                from_natural: self.readout(graph, &coordinates.from_natural),
            }
        });
        BlockDensity { nodes, density, maps, floored: coordinates.floored }
    }

    /// Normal terms as one sum of squares for each precision. Their general formulas would come
    /// to the same through twice the nodes, and large models are mostly such terms.
    fn pool_normals(&self, graph: &mut Graph, mut terms: Vec<(NodeId, f64)>) -> Vec<(f64, Value)> {
        let operand =
            |graph: &Graph, node: NodeId, i: usize| self.substitution.get(graph.operands(node)[i]);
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
            parts.extend([
                (-0.5, graph.multiply(precision, squares)),
                (0.5 * count, graph.log(precision)),
                (-count * LN_SQRT_2PI, Value::ONE),
            ]);
        }
        parts
    }

    /// Substitutes the coordinates, writes densities out as formulas, and drops the checks of
    /// bounds that the coordinates keep.
    fn write_out(
        &mut self,
        model: &Model,
        graph: &mut Graph,
        roots: Vec<Value>,
        keeps_bounds: bool,
    ) {
        for node in self.substitution.pending(graph, &roots) {
            let op = graph.op(node);
            if !matches!(op, Op::Density(_) | Op::Within) {
                self.substitution.rebuild(graph, node);
                continue;
            }
            let (old, new) = (graph.operands(node), self.substitution.operands(graph, node));
            let is_checked =
                old.len() == 3 && matches!(op, Op::Within | Op::Density(Family::Uniform));
            let is_inside = keeps_bounds
                && is_checked
                && new[0] != old[0]
                && model.stays_within(old[0], [old[1], old[2]]);
            let written = match op {
                Op::Density(family) if is_inside => graph.formula(family, new[0], &new[1..]),
                Op::Density(family) => graph.checked_formula(family, new[0], &new[1..]),
                _ => is_inside.then_some(Value::ZERO),
            };
            match written {
                Some(written) => self.substitution.set(node, written),
                None => self.substitution.rebuild(graph, node),
            }
        }
    }
}

impl Model {
    /// Whether `x` is a continuous variable whose own bounds keep it between `limits`.
    pub fn stays_within(&self, x: Value, limits: [Value; 2]) -> bool {
        let Some(variable) =
            self.variable_at(x).filter(|&variable| !self.variables[variable].is_discrete)
        else {
            return false;
        };
        let (bounds, prior) = (self.variables[variable].bounds, &self.prior_of(variable).relation);
        let is_own_uniform = prior.distribution
            == crate::model::Distribution::Scalar(Family::Uniform)
            && prior.parameters[..] == limits;
        let holds = |side: usize, sign: f64| {
            let is_tighter = |(bound, limit): (f64, f64)| sign * bound >= sign * limit;
            limits[side] == crate::model::UNBOUNDED[side]
                || limits[side] == prior.bounds[side]
                || bounds[side].constant().zip(limits[side].constant()).is_some_and(is_tighter)
        };
        is_own_uniform || (holds(0, 1.0) && holds(1, -1.0))
    }
}

/// Turns a·x + a·y into a·(x + y), as with a precision that many squares share.
fn share_factors(graph: &mut Graph, total: Sum, seen: &mut Marks) -> Value {
    let factors_of = |graph: &Graph, node: NodeId| match (graph.op(node), graph.operands(node)) {
        (Op::Binary(Binary::Multiply), &[a, b]) => Some([a, b]),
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
            Some([common, rest]) if repeats(common) > 0 => shared.push((common, weight, rest)),
            _ => parts.push((weight, Value::at(node))),
        }
    }
    shared.sort_by_key(|term| term.0);
    for alike in shared.chunk_by(|a, b| a.0 == b.0) {
        let rest = graph.flatten(alike.iter().map(|term| (term.1, term.2)));
        let rest = graph.linear(0.0, rest.parts());
        parts.push((1.0, graph.multiply(alike[0].0, rest)));
    }
    graph.linear(total.constant, parts)
}
