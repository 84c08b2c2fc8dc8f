//! The model as its author knows it: named arrays, unknowns, and the relations that give density.

use super::distribution::Stochastic;
use super::value::{NodeId, Value};
use crate::lang::Span;

/// A named array of nodes and constants, by column. Undefined elements are `Value::MISSING`.
#[derive(Clone, Debug, Default)]
pub struct NodeArray {
    pub name: String,
    pub dims: Vec<usize>,
    pub values: Vec<Value>,
    /// Defined with brackets, so that a lone element is still called `x[1]`.
    pub is_indexed: bool,
    /// What the data hold under this name, if that is not numbers.
    pub text: Option<String>,
}

impl NodeArray {
    /// The name of the element at `offset`, such as `x[1,2]`.
    pub fn element_name(&self, offset: usize) -> String {
        if self.values.len() == 1 && !self.is_indexed {
            return self.name.clone();
        }
        let indices: Vec<String> = self.indices(offset).map(|index| index.to_string()).collect();
        format!("{}[{}]", self.name, indices.join(","))
    }

    /// The 1-based indices of the element at `offset`.
    pub fn indices(&self, mut offset: usize) -> impl Iterator<Item = usize> + '_ {
        self.dims.iter().map(move |&extent| {
            let index = offset % extent + 1;
            offset /= extent;
            index
        })
    }
}

/// An element of one of a model's arrays.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Element {
    pub array: u32,
    pub offset: u32,
}

/// One unobserved number.
#[derive(Clone, Debug)]
pub struct Variable {
    pub node: NodeId,
    pub element: Element,
    /// The factor that is its prior.
    pub factor: u32,
    /// Its support, narrowed by truncation and by censoring at constant points.
    pub bounds: [Value; 2],
    pub is_discrete: bool,
}

impl Variable {
    pub fn value(&self) -> Value {
        Value::at(self.node)
    }

    /// The least value and the number of values, if they are few and fixed.
    pub fn finite_support(&self, most: usize) -> Option<(f64, usize)> {
        let (lower, upper) =
            (self.bounds[0].constant()?.ceil(), self.bounds[1].constant()?.floor());
        (self.is_discrete && upper - lower < most as f64)
            .then(|| (lower, (upper - lower + 1.0).max(0.0) as usize))
    }
}

/// The position of the variable at `node`, among variables in the order of their nodes.
pub fn find_variable(variables: &[Variable], node: NodeId) -> Option<usize> {
    variables.binary_search_by_key(&node, |variable| variable.node).ok()
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// The prior of variables that data or a `target` term bear on.
    Prior,
    /// Observed at least in part, or a `target` term.
    Likelihood,
    /// The prior of variables that nothing else bears on. They can be drawn directly.
    Predictive,
}

/// One `~` or `target +=`, for one pass of its loops.
#[derive(Clone, Debug)]
pub struct Factor {
    pub relation: Stochastic,
    pub log_density: Value,
    pub role: Role,
    /// The first element on its left side.
    pub element: Option<Element>,
    pub span: Span,
}
