//! Arithmetic on nodes, and the `simplify` pass, which works on each node as it is made. A second
//! walk over a plain graph would double the time and memory that a large model takes to start.
//!
//! A rule holds for every value that [`Properties`] leave open, NaN and the infinities too.

use super::stable_logs;
use crate::model::Correction;
use crate::model::fault::planted;
use crate::model::ir::graph::Graph;
use crate::model::ir::op::Op;
use crate::model::ir::properties::Properties;
use crate::model::ir::scalar_op::{Binary, Unary, product};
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
            match self.parts(value) {
                None => offset += product(coefficient, value.read(&[])),
                // As in `b * log(0)`, which `exp` makes finite again.
                _ if !coefficient.is_finite() => match self.properties(value) {
                    known if known.positive && known.is_finite() => offset += coefficient,
                    _ => {
                        if self.properties(value).may_be_zero() {
                            self.note_correction(Correction::ZeroTimes);
                        }
                        let operands = [Value::of(coefficient), value];
                        nodes.push((self.intern(Op::Binary(Binary::Multiply), &operands), 1.0));
                    }
                },
                Some((Op::Linear, &[inner_offset, inner, node])) if self.runs(Pass::Simplify) => {
                    self.note(Pass::Simplify);
                    offset += coefficient * inner_offset.read(&[]);
                    nodes.push((node, coefficient * planted(Pass::Simplify, inner.read(&[]))));
                }
                _ => nodes.push((value, coefficient)),
            }
        }
        let may_undo = |term: &(Value, f64)| !self.properties(term.0).is_finite();
        if offset.is_nan() || (offset.is_infinite() && !nodes.iter().any(may_undo)) {
            return Value::of(offset);
        }
        if !nodes.is_sorted_by_key(|term| term.0) {
            nodes.sort_by_key(|term| term.0);
        }
        let mut operands: SmallVec<[Value; 17]> = smallvec![Value::of(offset)];
        let mut cancelled: SmallVec<[Value; 1]> = SmallVec::new();
        for alike in nodes.chunk_by(|a, b| a.0 == b.0) {
            let (node, coefficient) = (alike[0].0, alike.iter().map(|term| term.1).sum::<f64>());
            if !coefficient.is_finite() {
                return Value::NAN;
            }
            if coefficient != 0.0 {
                operands.extend([Value::of(coefficient), node]);
            }
            if alike.iter().any(|term| term.1 * alike[0].1 < 0.0) {
                let known = self.properties(node);
                if known.may_be_infinite() || (coefficient == 0.0 && !known.is_finite()) {
                    cancelled.push(node);
                }
            }
        }
        let sum = match operands[..] {
            [Value::ZERO, Value::ONE, node] => node,
            _ => self.intern(Op::Linear, &operands),
        };
        cancelled.into_iter().fold(sum, |sum, node| {
            let guard = self.guard(node);
            self.add(sum, guard)
        })
    }

    /// A sum of log densities. One part that is impossible makes it so, whatever the others are.
    pub fn log_product(&mut self, terms: impl IntoIterator<Item = (f64, Value)>) -> Value {
        let sum = self.linear(0.0, terms);
        match self.parts(sum) {
            Some((Op::Linear, &[offset, ..])) if !self.properties(offset).is_finite() => offset,
            _ => sum,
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
            (_, Some((Op::Linear, &[Value::ZERO, factor, node]))) if self.runs(Pass::Simplify) => {
                (factor.read(&[]), node)
            }
            _ => (1.0, value),
        }
    }

    pub fn multiply(&mut self, a: Value, b: Value) -> Value {
        let ((a_factor, a), (b_factor, b)) = (self.split_factor(a), self.split_factor(b));
        if self.properties(a).may_absorb(self.properties(b)) || (a_factor * b_factor).is_nan() {
            self.note_correction(Correction::ZeroTimes);
        }
        let rest = match (a, b) {
            (Value::ONE, other) | (other, Value::ONE) => other,
            _ if a == b && self.runs(Pass::Simplify) => self.intern(Op::Unary(Unary::Square), &[a]),
            _ => self.intern(Op::Binary(Binary::Multiply), &[a.min(b), a.max(b)]),
        };
        self.scale(product(a_factor, b_factor), rest)
    }

    pub fn divide(&mut self, a: Value, b: Value) -> Value {
        let (top, bottom) = (self.properties(a), self.properties(b));
        let is_plain = |known: Properties| known.is_finite() && !known.may_be_zero();
        if !self.runs(Pass::Simplify)
            || (a.constant().is_some() && b.constant().is_some())
            || b == Value::ZERO
            || (top.whole && bottom.whole)
            || !(is_plain(top) || is_plain(bottom))
            || self.may_be_all_of(a, b)
        {
            return self.intern(Op::Binary(Binary::Divide), &[a, b]);
        }
        self.note(Pass::Simplify);
        let reciprocal = self.unary(Unary::Recip, b);
        self.multiply(a, reciprocal)
    }

    /// Whether `part / total` can be exactly 1, which a product with a reciprocal may miss.
    fn may_be_all_of(&self, part: Value, total: Value) -> bool {
        let (part, total) = (self.split_factor(part).1, self.split_factor(total).1);
        match self.parts(total) {
            // Equal values may then be different nodes.
            _ if !self.runs(Pass::Share) => part.node().is_some() && total.node().is_some(),
            Some((Op::Linear, terms)) if self.properties(total).has_atoms => {
                let own = match self.parts(part) {
                    Some((Op::Linear, own)) if !terms.contains(&part) => own,
                    _ => std::slice::from_ref(&part),
                };
                part.node().is_some() && own.iter().all(|x| x.node().is_none() || terms.contains(x))
            }
            _ => part == total && part.node().is_some(),
        }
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
            (Unary::Recip, Some((Op::Unary(Unary::Recip), &[inner])))
                if !self.properties(inner).may_be_infinite() =>
            {
                inner
            }
            (Unary::Recip | Unary::Sqrt, _)
                if rest != x && factor > 0.0 && !self.properties(x).whole =>
            {
                let of_rest = self.unary(function, rest);
                self.scale(function.evaluate(factor), of_rest)
            }
            (Unary::RequireFinite, _) if self.properties(x).is_finite() => Value::ZERO,
            (Unary::RequireNonNegative, _)
                if self.properties(x).positive && self.properties(x).is_finite() =>
            {
                Value::ZERO
            }
            _ if function.is_stepwise() && self.properties(x).whole => x,
            _ => self.intern(Op::Unary(function), &[x]),
        }
    }

    pub fn binary(&mut self, function: Binary, a: Value, b: Value) -> Value {
        match (function, a, b) {
            (Binary::Multiply, ..) => self.multiply(a, b),
            (Binary::Divide, ..) => self.divide(a, b),
            _ if a.constant().is_some() && b.constant().is_some() => {
                self.intern(Op::Binary(function), &[a, b])
            }
            (Binary::Power, ..) if self.runs(Pass::Simplify) => self.power(a, b),
            (Binary::LogAddExp, Value::NAN | Value::INFINITY, other)
            | (Binary::LogAddExp, other, Value::NAN | Value::INFINITY) => other,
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
            _ if self.properties(base).may_be_infinite() && !self.properties(exponent).whole => {
                self.intern(Op::Binary(Binary::Power), &[base, exponent])
            }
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
            return named.copied().filter(|&choice| choice != Value::MISSING).unwrap_or(Value::NAN);
        }
        let operands: SmallVec<[Value; 8]> =
            [index, Value::of(first)].iter().chain(choices).copied().collect();
        self.intern(Op::Select, &operands)
    }

    /// 0 where `lower <= x <= upper`, else minus infinity.
    pub fn within(&mut self, x: Value, lower: Value, upper: Value) -> Value {
        match (lower, upper) {
            (Value::NEG_INFINITY, Value::INFINITY) if self.properties(x).is_finite() => Value::ZERO,
            _ => self.intern(Op::Within, &[x, lower, upper]),
        }
    }
}
