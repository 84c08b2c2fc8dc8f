//! The log densities that a start has to make finite, and what leads to them.

use crate::model::{Factor, Marks, Model, NodeId, Op, Users, Value};

const NONE: u32 = u32::MAX;

/// A check is the node of a log density. Factors that share one make one check.
pub struct Checks<'a> {
    pub model: &'a Model,
    pub nodes: Vec<NodeId>,
    /// The first factor of each.
    pub factors: Vec<&'a Factor>,
    /// Leaves out what no check needs, such as totals that are only monitored.
    pub users: Users,
    numbers: Vec<u32>,
}

impl<'a> Checks<'a> {
    pub fn new(model: &'a Model, active: &[&'a Factor]) -> Self {
        let (mut nodes, mut factors) = (Vec::new(), Vec::new());
        let mut numbers = vec![NONE; model.graph.len()];
        for &factor in active {
            if let Some(node) = factor.log_density.node()
                && numbers[node as usize] == NONE
            {
                numbers[node as usize] = nodes.len() as u32;
                nodes.push(node);
                factors.push(factor);
            }
        }
        let roots: Vec<Value> = nodes.iter().copied().map(Value::at).collect();
        let needed = model.graph.ancestors(&roots, &mut Marks::default());
        Self { model, nodes, factors, users: Users::among(&model.graph, &needed), numbers }
    }

    /// The checks among `nodes`.
    pub fn among(&self, nodes: &[NodeId]) -> impl Iterator<Item = usize> {
        let numbers = nodes.iter().map(|&node| self.numbers[node as usize]);
        numbers.filter(|&number| number != NONE).map(|number| number as usize)
    }

    /// The variables among `nodes`.
    pub fn variables(&self, nodes: &[NodeId]) -> impl Iterator<Item = usize> {
        let inputs = nodes.iter().filter(|&&node| self.model.graph.op(node) == Op::Input);
        inputs.filter_map(|&node| self.model.variable_at(Value::at(node)))
    }
}
