//! Syntax and data to a graph, compiled for evaluation.

mod algebra;
mod array_op;
mod build;
mod compile;
pub mod compress;
pub mod conjugate;
mod density;
mod describe;
mod facts;
mod formula;
mod graph;
mod joint;
mod law;
mod limits;
pub mod marginal;
mod nodes;
mod op;
mod polynomial;
mod program;
mod rewrite;
mod scalar_op;
mod space;
mod surface;
#[cfg(test)]
pub mod tests;
mod value;
mod walk;

pub use array_op::ArrayOp;
pub use build::{Proposal, Scope};
pub use facts::Facts;
pub use formula::Formula;
pub use graph::Graph;
pub use law::{Law, Stochastic, UNBOUNDED, choose_by_log_weight};
pub use nodes::{Element, Factor, NodeArray, Role, Variable};
pub use op::Op;
pub use program::{Program, Registers, dot};
pub use scalar_op::Unary;
pub use space::{Effect, Space};
pub use surface::{Compiler, Surface};
pub use value::{NodeId, Value, nodes_of};
pub use walk::{Marks, Sum, Users, as_log_density};

use crate::lang::Source;

/// A model with its data. Its joint log density is the sum of its factors'.
pub struct Model {
    pub source: Source,
    pub graph: Graph,
    pub arrays: Vec<NodeArray>,
    /// Each comes after the factors of its parents.
    pub factors: Vec<Factor>,
    /// In the order of their nodes, so also after their parents.
    pub variables: Vec<Variable>,
    notices: Vec<String>,
}

impl Model {
    pub fn notices(&self) -> &[String] {
        &self.notices
    }

    pub fn scope(&self) -> Scope<'_> {
        Scope { arrays: &self.arrays, variables: &self.variables }
    }

    /// The position of the variable that `value` is, if it is one.
    pub fn variable_at(&self, value: Value) -> Option<usize> {
        nodes::find_variable(&self.variables, value.node()?)
    }

    pub fn value_of(&self, element: Element) -> Value {
        self.arrays[element.array as usize].values[element.offset as usize]
    }

    pub fn prior_of(&self, variable: usize) -> &Factor {
        &self.factors[self.variables[variable].factor as usize]
    }

    /// The variables that share `variable`'s `~`, itself among them.
    pub fn siblings(&self, variable: usize) -> std::ops::Range<usize> {
        let factor = self.variables[variable].factor;
        let is_sibling = |other: &&Variable| other.factor == factor;
        let before = self.variables[..variable].iter().rev().take_while(is_sibling).count();
        variable - before
            ..variable + self.variables[variable..].iter().take_while(is_sibling).count()
    }

    /// The summed log densities of the factors that `include` accepts.
    pub fn log_density(&self, include: impl Fn(&Factor) -> bool) -> Sum {
        self.graph.flatten(
            self.factors
                .iter()
                .filter(|factor| include(factor))
                .map(|factor| (1.0, factor.log_density)),
        )
    }
}
