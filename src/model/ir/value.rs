//! An operand of the graph: a constant or a node, in eight bytes.

use std::fmt;

/// A position in a [`crate::model::Graph`]. A node's operands always come before it.
pub type NodeId = u32;

/// Nodes are stored in the bit patterns of negative NaNs, which no constant uses.
const NODE_TAG: u64 = 0xFFFC_0000_0000_0000;

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Value(u64);

impl Value {
    pub const ZERO: Value = Value::of(0.0);
    pub const ONE: Value = Value::of(1.0);
    pub const INFINITY: Value = Value::of(f64::INFINITY);
    pub const NEG_INFINITY: Value = Value::of(f64::NEG_INFINITY);
    /// The result of an invalid operation.
    pub const NAN: Value = Value::of(f64::NAN);
    /// Missing data, or an element that nothing defines. It reads as NaN, but no operation gives it.
    pub const MISSING: Value = Value(Self::NAN.0 | 1);

    /// Equal constants get equal bits, so that values can be compared and hashed.
    pub const fn of(constant: f64) -> Self {
        Self(if constant.is_nan() { 0x7FF8 << 48 } else { (constant + 0.0).to_bits() })
    }

    /// A number from a data file, where NaN stands for NA.
    pub fn of_datum(datum: f64) -> Self {
        if datum.is_nan() { Self::MISSING } else { Self::of(datum) }
    }

    pub const fn at(node: NodeId) -> Self {
        Self(NODE_TAG | node as u64)
    }

    #[inline]
    pub fn constant(self) -> Option<f64> {
        (self.0 < NODE_TAG).then(|| f64::from_bits(self.0))
    }

    #[inline]
    pub fn node(self) -> Option<NodeId> {
        (self.0 >= NODE_TAG).then_some(self.0 as NodeId)
    }

    /// The number that this stands for, given the values of all nodes.
    #[inline]
    pub fn read(self, values: &[f64]) -> f64 {
        match self.node() {
            Some(node) => values[node as usize],
            None => f64::from_bits(self.0),
        }
    }

    pub(in crate::model) fn bits(self) -> u64 {
        self.0
    }
}

impl From<f64> for Value {
    fn from(constant: f64) -> Self {
        Self::of(constant)
    }
}

impl fmt::Debug for Value {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self.node() {
            Some(node) => write!(out, "#{node}"),
            None => write!(out, "{}", f64::from_bits(self.0)),
        }
    }
}

/// The nodes among `values`.
pub fn nodes_of(values: &[Value]) -> impl DoubleEndedIterator<Item = NodeId> + '_ {
    values.iter().filter_map(|value| value.node())
}
