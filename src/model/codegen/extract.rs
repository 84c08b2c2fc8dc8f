//! Copies what some outputs need into a small graph of its own, with nested sums merged.

use crate::model::ir::graph::{Graph, linear_parts};
use crate::model::ir::op::Op;
use crate::model::ir::properties::Properties;
use crate::model::ir::sum::Sum;
use crate::model::ir::value::{NodeId, Value, nodes_of};
use crate::model::ir::walk::Marks;
use crate::model::passes::substitute::Substitution;
use smallvec::SmallVec;

/// A sum with this many terms that do not depend on the inputs has them added up beforehand.
const WORTH_HOISTING: usize = 3;

/// Tables as long as the source graph.
#[derive(Default)]
pub struct Scratch {
    seen: Marks,
    varying: Marks,
    /// Nodes with a user so far, and those that must keep a register of their own.
    used: Marks,
    kept: Marks,
    copies: Substitution,
}

/// Its nodes are the inputs, then the held nodes, then the rest.
pub struct Extract {
    pub graph: Graph,
    pub input_count: usize,
    pub held: Vec<NodeId>,
    pub outputs: Vec<Value>,
    pub is_varying: Vec<bool>,
    /// Whether each node is an output or has several users.
    pub is_shared: Vec<bool>,
}

pub fn extract(
    source: &Graph,
    inputs: &[NodeId],
    outputs: &[Value],
    scratch: &mut Scratch,
) -> Extract {
    let Scratch { seen, varying, used, kept, copies } = scratch;
    [&mut *seen, varying, used, kept].into_iter().for_each(Marks::clear);
    copies.clear();
    seen.extend(inputs.iter().copied());
    varying.extend(inputs.iter().copied());
    let (mut held, nodes): (Vec<NodeId>, Vec<NodeId>) =
        source.ancestors(outputs, seen).iter().partition(|&&node| source.op(node) == Op::Input);
    held.sort_by_key(|&node| source.operands(node)[0]);
    kept.extend(nodes_of(outputs));
    for &node in &nodes {
        let is_varying = nodes_of(source.operands(node)).any(|operand| varying.contains(operand))
            && varying.insert(node);
        for operand in nodes_of(source.operands(node)) {
            if !used.insert(operand)
                || source.op(node) != Op::Linear
                || varying.contains(operand) != is_varying
            {
                kept.insert(operand);
            }
        }
    }

    let mut extract = Extract {
        graph: Graph::without(source.passes_off()),
        input_count: inputs.len(),
        held: held.clone(),
        outputs: Vec::new(),
        is_varying: Vec::new(),
        is_shared: Vec::new(),
    };
    // Merged, terms that are not finite could cancel.
    let is_absorbed = |node: NodeId| {
        source.op(node) == Op::Linear
            && !kept.contains(node)
            && source.properties(Value::at(node)).is_finite()
    };
    let mut sum = Sum::default();
    for &node in inputs.iter().chain(&held).chain(&nodes).filter(|&&node| !is_absorbed(node)) {
        let (properties, is_varying) = (source.properties(Value::at(node)), varying.contains(node));
        let copy = match source.op(node) {
            Op::Output => continue,
            Op::Linear => {
                merge_into(&mut sum, source, node, is_absorbed, copies);
                extract.add_sum(&mut sum, properties, is_varying)
            }
            op => extract.add(op, properties, &copies.operands(source, node), is_varying),
        };
        copies.set(node, copy);
        if let Op::Array(function) = source.op(node) {
            for position in 0..function.output_count(source.operands(node).len()) {
                let output = extract.add(
                    Op::Output,
                    properties,
                    &[copy, Value::of(position as f64)],
                    is_varying,
                );
                copies.set(node + 1 + position as NodeId, output);
            }
        }
    }
    extract.outputs = outputs.iter().map(|&output| copies.get(output)).collect();
    copies.release();
    used.clear();
    used.extend(nodes_of(&extract.outputs));
    extract.is_shared = vec![false; extract.graph.len()];
    for operand in
        (0..extract.graph.len() as NodeId).flat_map(|node| nodes_of(extract.graph.operands(node)))
    {
        extract.is_shared[operand as usize] |= !used.insert(operand);
    }
    extract
}

/// Sets `sum` to that at `node` in terms of copies, with the sums that only it uses multiplied out.
fn merge_into(
    sum: &mut Sum,
    source: &Graph,
    node: NodeId,
    is_absorbed: impl Fn(NodeId) -> bool,
    copies: &Substitution,
) {
    sum.clear();
    let mut open: SmallVec<[(NodeId, f64); 4]> = smallvec::smallvec![(node, 1.0)];
    while let Some((node, weight)) = open.pop() {
        let (offset, terms) = linear_parts(source.operands(node));
        sum.constant += weight * offset;
        for (coefficient, term) in terms {
            match term.node().filter(|&term| is_absorbed(term)) {
                Some(inner) => open.push((inner, weight * coefficient)),
                None => sum
                    .terms
                    .extend(copies.get(term).node().map(|copy| (copy, weight * coefficient))),
            }
        }
    }
    sum.merge();
}

impl Extract {
    fn add(
        &mut self,
        op: Op,
        properties: Properties,
        operands: &[Value],
        is_varying: bool,
    ) -> Value {
        self.is_varying.push(is_varying);
        Value::at(self.graph.push(op, properties, operands))
    }

    fn add_sum(&mut self, sum: &mut Sum, properties: Properties, is_varying: bool) -> Value {
        let is_fixed = |term: &(NodeId, f64)| !self.is_varying[term.0 as usize];
        if is_varying && sum.terms.iter().filter(|term| is_fixed(term)).count() >= WORTH_HOISTING {
            let (fixed, moving) = sum.terms.iter().partition(|term| is_fixed(term));
            sum.terms = moving;
            let hoisted = self.add_sum(
                &mut Sum { constant: std::mem::take(&mut sum.constant), terms: fixed },
                properties,
                false,
            );
            sum.terms.extend(hoisted.node().map(|node| (node, 1.0)));
        }
        self.is_varying.push(is_varying);
        Value::at(self.graph.push_with(Op::Linear, properties, |operands| {
            operands.push(Value::of(sum.constant));
            for &(node, weight) in &sum.terms {
                operands.extend([Value::of(weight), Value::at(node)]);
            }
        }))
    }
}
