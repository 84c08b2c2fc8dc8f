//! Evaluates an expression to nodes.

use super::call::{call, elementwise};
use super::function::Function;
use super::tensor::Tensor;
use super::tree::{Expr, Kind};
use super::{Attempt, Builder, at};
use crate::model::ir::value::Value;
use crate::model::{Correction, limits};
use smallvec::SmallVec;

impl Builder<'_> {
    pub(super) fn evaluate(&mut self, expr: &Expr, counters: &[f64]) -> Attempt<Tensor> {
        if let Some(known) = expr.memo.and_then(|memo| self.memos[memo].clone()) {
            return Ok(known);
        }
        let value = match &expr.kind {
            Kind::Number(number) => Tensor::Scalar(Value::of(*number)),
            Kind::Counter(depth) => Tensor::Scalar(Value::of(counters[*depth])),
            Kind::Reference(reference) => self.read(reference, counters)?,
            Kind::Sum(terms) => self.deeper(expr, |builder| builder.sum(terms, expr, counters))?,
            Kind::Call(function, arguments) => {
                self.deeper(expr, |builder| builder.call(*function, arguments, expr, counters))?
            }
        };
        if let Tensor::Array(_) = value {
            self.check_operands(expr.span)?;
        }
        if let Some(memo) = expr.memo {
            self.memos[memo] = Some(value.clone());
        }
        Ok(value)
    }

    /// The parser bounds one expression's depth, but one can wait for others through array sizes.
    fn deeper(
        &mut self,
        expr: &Expr,
        work: impl FnOnce(&mut Self) -> Attempt<Tensor>,
    ) -> Attempt<Tensor> {
        if self.expression_depth == limits::EXPRESSION_DEPTH {
            let most = limits::EXPRESSION_DEPTH;
            let cause = format!("this is at the end of over {most} operations that size arrays");
            return Err(at(expr.span)(cause));
        }
        self.expression_depth += 1;
        let value = work(self);
        self.expression_depth -= 1;
        value
    }

    fn sum(&mut self, terms: &[(f64, Expr)], expr: &Expr, counters: &[f64]) -> Attempt<Tensor> {
        let values = self.evaluate_all(terms.iter().map(|term| &term.1), counters)?;
        let add = |values: &[Value]| {
            self.graph.linear(0.0, terms.iter().map(|term| term.0).zip(values.iter().copied()))
        };
        elementwise(values.iter(), add).map_err(at(expr.span))
    }

    pub(super) fn evaluate_all<'e>(
        &mut self,
        exprs: impl IntoIterator<Item = &'e Expr>,
        counters: &[f64],
    ) -> Attempt<SmallVec<[Tensor; 4]>> {
        let mut values = SmallVec::new();
        for expr in exprs {
            values.push(self.evaluate(expr, counters)?);
        }
        Ok(values)
    }

    /// Counts their elements as it goes, since each alone may be as large as an array can be.
    fn evaluate_arguments(
        &mut self,
        exprs: &[Expr],
        counters: &[f64],
    ) -> Attempt<SmallVec<[Tensor; 4]>> {
        const MOST: usize = 2 * limits::ELEMENTS;
        let (mut values, mut elements) = (SmallVec::new(), 0);
        for expr in exprs {
            let value = self.evaluate(expr, counters)?;
            elements += value.len();
            if elements > MOST {
                let cause = format!("these arguments have more elements than the limit of {MOST}");
                return Err(at(expr.span)(cause));
            }
            values.push(value);
        }
        Ok(values)
    }

    fn call(
        &mut self,
        function: Function,
        arguments: &[Expr],
        expr: &Expr,
        counters: &[f64],
    ) -> Attempt<Tensor> {
        if matches!(function, Function::Length | Function::Dim) {
            let dims = self.shape_of(&arguments[0], counters)?;
            let is_slice = matches!(&arguments[0].kind, Kind::Reference(of) if !of.is_whole());
            if function == Function::Dim && is_slice && dims.len() > 1 && dims.contains(&1) {
                self.graph.note_correction(Correction::DimOfSlice);
            }
            return Ok(match function {
                Function::Length => {
                    Tensor::Scalar(Value::of(dims.iter().product::<usize>() as f64))
                }
                _ if dims.is_empty() => Tensor::Scalar(Value::ONE),
                _ => Tensor::vector(dims.iter().map(|&extent| Value::of(extent as f64)).collect()),
            });
        }
        let ends_transposed =
            matches!(arguments, [_, Expr { kind: Kind::Call(Function::Transpose, _), .. }]);
        let arguments = self.evaluate_arguments(arguments, counters)?;
        let value = match function {
            // A vector is neither a row nor a column, so this would be the inner product.
            Function::MatrixProduct
                if ends_transposed && arguments.iter().all(|it| it.dims().len() == 1) =>
            {
                Err("a vector times a transposed vector is ambiguous: write `a[i] * b[j]` in two \
                     loops for the outer product, or `inprod(a, b)` for the inner"
                    .into())
            }
            Function::LogDensity(named) => {
                self.log_density_function(named, &arguments).map(Tensor::Scalar)
            }
            _ => call(self.graph, function, &arguments),
        };
        value.map_err(at(expr.span))
    }

    /// A reference has a shape before its elements have values, and even if they never do. It
    /// keeps the extents of 1 that other expressions drop.
    fn shape_of(&mut self, expr: &Expr, counters: &[f64]) -> Attempt<Vec<usize>> {
        let Kind::Reference(reference) = &expr.kind else {
            return Ok(self.evaluate(expr, counters)?.dims().to_vec());
        };
        if !self.slots[reference.array].is_given {
            self.require_shape(reference)?;
        }
        if reference.is_whole() {
            self.require_numbers(reference)?;
            return Ok(self.slots[reference.array].array.dims.clone());
        }
        Ok(self.indices(reference, counters)?.iter().map(Tensor::len).collect())
    }
}
