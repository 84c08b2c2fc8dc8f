//! What is known of a node's value before sampling. Simplifications rest on it.

use super::array_op::ArrayOp;
use super::graph::{Graph, linear_parts};
use super::op::Op;
use super::scalar_op::{Binary, Unary};
use super::value::Value;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Properties {
    pub whole: bool,
    pub positive: bool,
    /// Strictly between 0 and 1.
    pub unit: bool,
    /// Depends on a discrete input.
    pub switches: bool,
}

impl Properties {
    pub fn of_constant(x: f64) -> Self {
        Self {
            whole: x == x.trunc(),
            positive: x > 0.0,
            unit: x > 0.0 && x < 1.0,
            ..Self::default()
        }
    }

    pub(in crate::model) fn of_operation(graph: &Graph, op: Op, operands: &[Value]) -> Self {
        let of = |i: usize| graph.properties(operands[i]);
        let shared = |values: &[Value]| {
            values
                .iter()
                .map(|&value| graph.properties(value))
                .reduce(Self::either)
                .unwrap_or_default()
        };
        let none = Self::default();
        let properties = match op {
            Op::Linear => Self::of_linear(graph, operands),
            Op::Unary(function) => Self::of_unary(function, of(0)),
            Op::Binary(function) => match function {
                Binary::Multiply | Binary::Min | Binary::Max => shared(operands),
                Binary::Divide => Self { positive: shared(operands).positive, ..none },
                Binary::Power => Self {
                    positive: of(0).positive,
                    whole: shared(operands).whole && of(1).positive,
                    ..none
                },
                Binary::Equal | Binary::Less | Binary::LessEqual => Self { whole: true, ..none },
                Binary::LogAddExp | Binary::TimesLog => none,
            },
            Op::Select => shared(&operands[2..]),
            Op::Quantile(family) => Self { whole: family.is_discrete(), ..none },
            Op::Array(ArrayOp::Sort) => shared(operands),
            Op::Array(ArrayOp::Order | ArrayOp::Rank) => {
                Self { whole: true, positive: true, ..none }
            }
            _ => none,
        };
        let switches = operands
            .iter()
            .any(|&operand| operand.node().is_some() && graph.properties(operand).switches);
        Self { switches, ..properties }
    }

    /// What holds for a value that is one of two.
    fn either(self, other: Self) -> Self {
        Self {
            whole: self.whole && other.whole,
            positive: self.positive && other.positive,
            unit: self.unit && other.unit,
            switches: self.switches || other.switches,
        }
    }

    fn of_linear(graph: &Graph, operands: &[Value]) -> Self {
        let (offset, terms) = linear_parts(operands);
        let mut properties = Self { whole: offset == offset.trunc(), ..Self::default() };
        let (mut least, mut most) = (offset, offset);
        for (coefficient, node) in terms {
            let term = graph.properties(node);
            properties.whole &= term.whole && coefficient == coefficient.trunc();
            let low = if term.positive { 0.0 } else { f64::NEG_INFINITY };
            let high = if term.unit { 1.0 } else { f64::INFINITY };
            least += (coefficient * low).min(coefficient * high);
            most += (coefficient * low).max(coefficient * high);
        }
        Self { positive: least >= 0.0, unit: least >= 0.0 && most <= 1.0, ..properties }
    }

    fn of_unary(function: Unary, of: Self) -> Self {
        let none = Self::default();
        match function {
            Unary::Ilogit | Unary::Phi | Unary::Icloglog => {
                Self { positive: true, unit: true, ..none }
            }
            Unary::Exp | Unary::Cosh | Unary::Log1pExp => Self { positive: true, ..none },
            Unary::Square | Unary::Abs => of,
            Unary::Sqrt => Self { positive: of.positive, unit: of.unit, ..none },
            Unary::Recip => Self { positive: of.positive, ..none },
            _ => Self { whole: function.is_stepwise(), ..none },
        }
    }
}
