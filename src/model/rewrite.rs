//! Substitution: the same expressions with some nodes replaced.

use super::graph::Graph;
use super::op::Op;
use super::value::{NodeId, Value};
use super::walk::Marks;
use smallvec::SmallVec;

/// Replacements for nodes. One is reused for many substitutions, because it is as long as the graph.
#[derive(Default)]
pub struct Substitution {
    replaced: Marks,
    replacements: Vec<Value>,
}

impl Substitution {
    pub fn clear(&mut self) {
        self.replaced.clear();
    }

    pub fn set(&mut self, node: NodeId, replacement: Value) {
        self.replaced.insert(node);
        if self.replacements.len() <= node as usize {
            self.replacements.resize(node as usize + 1, Value::MISSING);
        }
        self.replacements[node as usize] = replacement;
    }

    pub fn get(&self, value: Value) -> Value {
        match value.node() {
            Some(node) if self.replaced.contains(node) => self.replacements[node as usize],
            _ => value,
        }
    }

    /// The ancestors of `roots` that have no replacement yet, in evaluation order. Each is set to
    /// itself until it is rebuilt.
    pub fn pending(&mut self, graph: &Graph, roots: &[Value]) -> Vec<NodeId> {
        let nodes = graph.ancestors(roots, &mut self.replaced);
        nodes.iter().for_each(|&node| self.set(node, Value::at(node)));
        nodes
    }

    /// `root` with all replacements made.
    pub fn apply(&mut self, graph: &mut Graph, root: Value) -> Value {
        for node in self.pending(graph, &[root]) {
            self.rebuild(graph, node);
        }
        self.get(root)
    }

    pub fn operands(&self, graph: &Graph, node: NodeId) -> SmallVec<[Value; 8]> {
        graph.operands(node).iter().map(|&operand| self.get(operand)).collect()
    }

    /// Replaces `node` by its operation on its operands' replacements.
    pub fn rebuild(&mut self, graph: &mut Graph, node: NodeId) {
        let operands = self.operands(graph, node);
        if operands[..] == *graph.operands(node) {
            return;
        }
        match graph.op(node) {
            Op::Input | Op::Output => {}
            Op::Array(function) => {
                for (output, replacement) in (node + 1..).zip(graph.array(function, &operands)) {
                    self.set(output, replacement);
                }
            }
            op => {
                let replacement = graph.apply(op, &operands);
                self.set(node, replacement);
            }
        }
    }
}
