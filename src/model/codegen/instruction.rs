//! Scalar instructions, forward for values and backward for adjoints.

use super::vector::Vector;
use crate::model::codegen::simd::{Lanes, Simd};
use crate::model::ir::op::Op;
use crate::model::ir::scalar_op::Unary;

pub type Register = u32;

pub enum Instruction {
    Affine {
        out: Register,
        a: Register,
        factor: f64,
        offset: f64,
    },
    Sum {
        out: Register,
        offset: f64,
        terms: Box<[(Register, f64)]>,
    },
    /// `factor` a b plus a short sum: a step of a recursion, in one instruction.
    ProductSum {
        out: Register,
        a: Register,
        b: Register,
        rest: Box<ShortSum>,
    },
    Product {
        out: Register,
        a: Register,
        b: Register,
    },
    Unary {
        function: Unary,
        out: Register,
        a: Register,
    },
    General {
        op: Op,
        out: Register,
        operands: Box<[Register]>,
    },
    Vector(Box<Vector>),
}

pub struct ShortSum {
    pub factor: f64,
    pub offset: f64,
    pub terms: [(Register, f64); 2],
}

impl Instruction {
    /// Whether it is plain arithmetic, with no call and no vector.
    pub fn is_simple(&self) -> bool {
        !matches!(self, Self::Unary { .. } | Self::General { .. } | Self::Vector(_))
    }

    #[inline(always)]
    pub fn forward<S: Simd>(&self, lanes: Lanes<S>, values: &mut [f64]) {
        match *self {
            Self::Unary { function, out, a } => {
                values[out as usize] = function.evaluate(values[a as usize])
            }
            Self::General { op, out, ref operands } => {
                values[out as usize] = evaluate(op, operands, values)
            }
            Self::Vector(ref vector) => vector.forward(lanes, values),
            _ => self.forward_simple(values),
        }
    }

    #[inline(always)]
    pub fn forward_simple(&self, values: &mut [f64]) {
        let at = |register: Register| values[register as usize];
        let (out, value) = match *self {
            Self::Affine { out, a, factor, offset } => (out, offset + factor * at(a)),
            Self::Sum { out, offset, ref terms } => {
                (out, terms.iter().fold(offset, |sum, term| sum + term.1 * at(term.0)))
            }
            Self::ProductSum { out, a, b, ref rest } => {
                let [first, second] = rest.terms;
                let others = rest.offset + first.1 * at(first.0) + second.1 * at(second.0);
                (out, others + rest.factor * at(a) * at(b))
            }
            Self::Product { out, a, b } => (out, at(a) * at(b)),
            _ => return,
        };
        values[out as usize] = value;
    }

    /// A zero adjoint passes nothing on, so that a branch not taken may hold NaN.
    #[inline(always)]
    pub fn backward<S: Simd>(&self, lanes: Lanes<S>, values: &[f64], adjoints: &mut [f64]) {
        match *self {
            Self::Affine { out, a, factor, .. } => {
                adjoints[a as usize] += factor * adjoints[out as usize]
            }
            Self::Sum { out, ref terms, .. } => {
                let adjoint = adjoints[out as usize];
                terms.iter().for_each(|term| adjoints[term.0 as usize] += term.1 * adjoint);
            }
            Self::ProductSum { out, a, b, ref rest } => {
                let adjoint = adjoints[out as usize];
                if adjoint != 0.0 {
                    adjoints[b as usize] += adjoint * (rest.factor * values[a as usize]);
                    adjoints[a as usize] += adjoint * (rest.factor * values[b as usize]);
                    rest.terms
                        .iter()
                        .for_each(|term| adjoints[term.0 as usize] += term.1 * adjoint);
                }
            }
            Self::Product { out, a, b } => {
                let adjoint = adjoints[out as usize];
                if adjoint != 0.0 {
                    adjoints[a as usize] += adjoint * values[b as usize];
                    adjoints[b as usize] += adjoint * values[a as usize];
                }
            }
            Self::Unary { function, out, a } => {
                let adjoint = adjoints[out as usize];
                if adjoint != 0.0 {
                    adjoints[a as usize] += adjoint
                        * finite(function.derivative(values[a as usize], values[out as usize]));
                }
            }
            Self::General { op, out, ref operands } => {
                pull_back(op, out, operands, values, adjoints)
            }
            Self::Vector(ref vector) => vector.backward(lanes, values, adjoints),
        }
    }

    /// In the units of [`Op::work`].
    pub fn work(&self) -> u64 {
        match self {
            Self::Sum { terms, .. } => 1 + terms.len() as u64,
            Self::Unary { function, .. } => 1 + Op::Unary(*function).work(1),
            Self::General { op, operands, .. } => 3 + op.work(operands.len()),
            Self::Vector(vector) => 4 + vector.cost() as u64 / 4,
            _ => 2,
        }
    }

    pub fn cost(&self) -> usize {
        match self {
            Self::Sum { terms, .. } => 2 * terms.len(),
            Self::General { .. } => 32,
            Self::Vector(vector) => vector.cost(),
            _ => 4,
        }
    }
}

#[inline(never)]
fn evaluate(op: Op, operands: &[Register], values: &[f64]) -> f64 {
    op.evaluate(operands.len(), |i| values[operands[i] as usize])
}

#[inline(never)]
fn pull_back(op: Op, out: Register, operands: &[Register], values: &[f64], adjoints: &mut [f64]) {
    let adjoint = adjoints[out as usize];
    if adjoint != 0.0 {
        let add =
            |i: usize, partial: f64| adjoints[operands[i] as usize] += adjoint * finite(partial);
        op.differentiate(
            operands.len(),
            |i| values[operands[i] as usize],
            values[out as usize],
            add,
        );
    }
}

/// A slope is infinite only at an edge, as of `arcsin` at 1. An argument that sits there is held
/// there, and infinity times its own slope of zero would be NaN.
#[inline(always)]
fn finite(slope: f64) -> f64 {
    if slope.is_finite() { slope } else { 0.0 }
}
