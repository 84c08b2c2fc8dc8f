//! Building nodes, with the simplifications that let equal work be shared and logs stay finite.

use super::stable_logs;
use crate::model::ir::graph::Graph;
use crate::model::ir::op::Op;
use crate::model::ir::scalar_op::{Binary, Unary};
use crate::model::ir::value::Value;
use crate::model::pass::Pass;
use smallvec::{SmallVec, smallvec};

impl Graph {
    /// `offset` plus the sum of each coefficient times its value.
    pub fn linear(
        &mut self,
        mut offset: f64,
        terms: impl IntoIterator<Item = (f64, Value)>,
    ) -> Value {
        let mut nodes: SmallVec<[(Value, f64); 8]> = SmallVec::new();
        for (coefficient, value) in terms.into_iter().filter(|term| term.0 != 0.0) {
            match (value.constant(), self.parts(value)) {
                (Some(constant), _) => offset += coefficient * constant,
                // As in `b * log(0)`, which `exp` makes finite again.
                _ if coefficient.is_infinite() && self.properties(value).positive => {
                    offset += coefficient
                }
                _ if coefficient.is_infinite() => {
                    let infinite = self.intern(Op::Binary(Binary::Divide), &[value, Value::ZERO]);
                    nodes.push((infinite, coefficient.signum()));
                }
                (_, Some((Op::Linear, &[inner_offset, inner, node]))) => {
                    offset += coefficient * inner_offset.read(&[]);
                    nodes.push((node, coefficient * inner.read(&[])));
                }
                _ => nodes.push((value, coefficient)),
            }
        }
        if !offset.is_finite() {
            return Value::of(offset);
        }
        if !nodes.is_sorted_by_key(|term| term.0) {
            nodes.sort_by_key(|term| term.0);
        }
        let mut operands: SmallVec<[Value; 17]> = smallvec![Value::of(offset)];
        for alike in nodes.chunk_by(|a, b| a.0 == b.0) {
            let coefficient: f64 = alike.iter().map(|term| term.1).sum();
            if !coefficient.is_finite() {
                return Value::MISSING;
            }
            if coefficient != 0.0 {
                operands.push(Value::of(coefficient));
                operands.push(alike[0].0);
            }
        }
        match operands[..] {
            [Value::ZERO, Value::ONE, node] => node,
            _ => self.intern(Op::Linear, &operands),
        }
    }

    pub fn sum(&mut self, values: &[Value]) -> Value {
        self.linear(0.0, values.iter().map(|&value| (1.0, value)))
    }

    pub fn add(&mut self, a: Value, b: Value) -> Value {
        self.sum(&[a, b])
    }

    pub fn subtract(&mut self, a: Value, b: Value) -> Value {
        self.linear(0.0, [(1.0, a), (-1.0, b)])
    }

    /// `offset + factor * value`
    pub fn affine(&mut self, offset: f64, factor: f64, value: Value) -> Value {
        self.linear(offset, [(factor, value)])
    }

    pub fn scale(&mut self, factor: f64, value: Value) -> Value {
        self.affine(0.0, factor, value)
    }

    /// `value` as a constant factor times the rest, which is 1 for a constant.
    pub fn split_factor(&self, value: Value) -> (f64, Value) {
        match (value.constant(), self.parts(value)) {
            (Some(constant), _) => (constant, Value::ONE),
            (_, Some((Op::Linear, &[Value::ZERO, factor, node]))) => (factor.read(&[]), node),
            _ => (1.0, value),
        }
    }

    pub fn multiply(&mut self, a: Value, b: Value) -> Value {
        let ((a_factor, a), (b_factor, b)) = (self.split_factor(a), self.split_factor(b));
        let product = match (a, b) {
            (Value::ONE, other) | (other, Value::ONE) => other,
            _ if a == b => self.intern(Op::Unary(Unary::Square), &[a]),
            _ => self.intern(Op::Binary(Binary::Multiply), &[a.min(b), a.max(b)]),
        };
        self.scale(a_factor * b_factor, product)
    }

    pub fn divide(&mut self, a: Value, b: Value) -> Value {
        let is_constant = a.constant().is_some() && b.constant().is_some();
        if is_constant || b == Value::ZERO || (self.properties(a).whole && self.properties(b).whole)
        {
            return self.intern(Op::Binary(Binary::Divide), &[a, b]);
        }
        let reciprocal = self.unary(Unary::Recip, b);
        self.multiply(a, reciprocal)
    }

    pub fn inner_product(&mut self, pairs: impl IntoIterator<Item = (Value, Value)>) -> Value {
        let term = |(a, b): (Value, Value)| match (a.constant(), b.constant()) {
            (Some(factor), _) => (factor, b),
            (_, Some(factor)) => (factor, a),
            _ => (1.0, self.multiply(a, b)),
        };
        let terms: SmallVec<[_; 8]> = pairs.into_iter().map(term).collect();
        self.linear(0.0, terms)
    }

    pub fn square(&mut self, x: Value) -> Value {
        self.multiply(x, x)
    }

    pub fn log(&mut self, x: Value) -> Value {
        self.unary(Unary::Log, x)
    }

    /// log Γ(offset + x)
    pub fn ln_gamma(&mut self, offset: f64, x: Value) -> Value {
        let shifted = self.affine(offset, 1.0, x);
        self.unary(Unary::LnGamma, shifted)
    }

    pub fn exp(&mut self, x: Value) -> Value {
        self.unary(Unary::Exp, x)
    }

    pub fn unary(&mut self, function: Unary, x: Value) -> Value {
        let (factor, rest) = self.split_factor(x);
        match (function, self.parts(x)) {
            (_, None) => self.intern(Op::Unary(function), &[x]),
            (Unary::Log, _) => stable_logs::log(self, x),
            _ if !self.runs(Pass::Simplify) => self.intern(Op::Unary(function), &[x]),
            (Unary::Square, _) => self.square(x),
            (Unary::Recip, Some((Op::Unary(Unary::Recip), &[inner]))) => inner,
            (Unary::Recip | Unary::Sqrt, _)
                if rest != x && factor > 0.0 && !self.properties(x).whole =>
            {
                let of_rest = self.unary(function, rest);
                self.scale(function.evaluate(factor), of_rest)
            }
            (Unary::RequireNonNegative, _) if self.properties(x).positive => Value::ZERO,
            _ if function.is_stepwise() && self.properties(x).whole => x,
            _ => self.intern(Op::Unary(function), &[x]),
        }
    }

    /// Whether `x` is a node divided by zero, or a sum with one.
    pub fn is_infinite(&self, x: Value) -> bool {
        let is_over_zero = |&term: &Value| {
            matches!(self.parts(term), Some((Op::Binary(Binary::Divide), &[_, Value::ZERO])))
        };
        is_over_zero(&x)
            || matches!(self.parts(x), Some((Op::Linear, terms)) if terms.iter().any(is_over_zero))
    }

    pub fn binary(&mut self, function: Binary, a: Value, b: Value) -> Value {
        match (function, a, b) {
            (Binary::Multiply, ..) => self.multiply(a, b),
            (Binary::Divide, ..) => self.divide(a, b),
            _ if a.constant().is_some() && b.constant().is_some() => {
                self.intern(Op::Binary(function), &[a, b])
            }
            (Binary::Power, ..) => self.power(a, b),
            (Binary::LogAddExp, Value::MISSING | Value::INFINITY, other)
            | (Binary::LogAddExp, other, Value::MISSING | Value::INFINITY) => other,
            (Binary::Max | Binary::LogAddExp, Value::NEG_INFINITY, other)
            | (Binary::Max | Binary::LogAddExp, other, Value::NEG_INFINITY)
            | (Binary::Min, Value::INFINITY, other)
            | (Binary::Min, other, Value::INFINITY) => other,
            (Binary::TimesLog, ..) if a.constant().is_some() || self.properties(b).positive => {
                let log = self.log(b);
                self.multiply(a, log)
            }
            _ => self.intern(Op::Binary(function), &[a, b]),
        }
    }

    fn power(&mut self, base: Value, exponent: Value) -> Value {
        match exponent.constant() {
            Some(0.0) => Value::ONE,
            Some(1.0) => base,
            Some(0.5) => self.unary(Unary::Sqrt, base),
            Some(power @ (2.0 | 3.0 | 4.0)) => {
                let (square, rest) = (self.square(base), self.power(base, Value::of(power - 2.0)));
                self.multiply(square, rest)
            }
            Some(power @ (-0.5 | -1.0 | -2.0)) => {
                let denominator = self.power(base, Value::of(-power));
                self.unary(Unary::Recip, denominator)
            }
            // As an exponential it vectorises, but whole powers must stay exact.
            _ if self.properties(base).positive && !self.properties(exponent).whole => {
                let log = self.binary(Binary::TimesLog, exponent, base);
                self.exp(log)
            }
            _ => self.intern(Op::Binary(Binary::Power), &[base, exponent]),
        }
    }

    /// The choice that `index` names, where the first has the index `first`.
    pub fn select(&mut self, index: Value, first: f64, choices: &[Value]) -> Value {
        if let Some(index) = index.constant() {
            let position = (index - first) as usize;
            let named = choices.get(position).filter(|_| position as f64 == index - first);
            return named.copied().unwrap_or(Value::MISSING);
        }
        let operands: SmallVec<[Value; 8]> =
            [index, Value::of(first)].iter().chain(choices).copied().collect();
        self.intern(Op::Select, &operands)
    }

    /// 0 where `lower <= x <= upper`, else minus infinity.
    pub fn within(&mut self, x: Value, lower: Value, upper: Value) -> Value {
        match (lower, upper) {
            (Value::NEG_INFINITY, Value::INFINITY) => Value::ZERO,
            _ => self.intern(Op::Within, &[x, lower, upper]),
        }
    }
}
