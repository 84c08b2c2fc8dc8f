//! `dinterval`, `dround` and `dsum`: functions whose result may be observed.

use super::call::{call, scalar, whole};
use super::function::Function;
use super::named::Observable;
use super::tensor::{Tensor, describe_shape};
use super::tree::{Reference, Tilde};
use super::{Attempt, Builder, at};
use crate::lang::Span;
use crate::model::ir::distribution::{Distribution, Stochastic, UNBOUNDED};
use crate::model::ir::nodes::{Element, Role};
use crate::model::ir::op::Op;
use crate::model::ir::scalar_op::{Binary, Unary};
use crate::model::ir::value::Value;

/// A share of the unit of rounding that is far more than floating point's errors.
const TIE: f64 = 1e-9;

impl Builder<'_> {
    /// Where the left side is not observed, the relation is just its function.
    pub(super) fn build_observable(
        &mut self,
        instance: u32,
        left: &Reference,
        function: Observable,
        tilde: &Tilde,
        span: Span,
        counters: &[f64],
    ) -> Attempt<()> {
        let arguments = self.evaluate_all(&tilde.arguments, counters)?;
        // `dsum` adds arrays element by element, where `sum` adds up everything.
        let dims = if tilde.name == "dsum" { arguments[0].dims() } else { &[] };
        let place = self.place(instance, left, dims, counters)?;
        if let Some(other) =
            arguments.iter().find(|argument| !dims.is_empty() && argument.dims() != dims)
        {
            return Err(at(tilde.span)(format!(
                "cannot add {} to {}",
                other.shape(),
                describe_shape(dims)
            )));
        }
        for (position, &offset) in place.offsets.iter().enumerate() {
            let part = |argument: &Tensor| {
                if dims.is_empty() {
                    argument.clone()
                } else {
                    Tensor::Scalar(argument.values()[position])
                }
            };
            let arguments: Vec<Tensor> = arguments.iter().map(part).collect();
            let observed = self.slots[left.array].array.values[offset];
            if observed == Value::MISSING {
                let function = match function {
                    Observable::Interval => Function::Interval,
                    Observable::Round => Function::RoundTo,
                    Observable::Sum => Function::Sum,
                };
                let value = call(self.graph, function, &arguments)
                    .and_then(|value| scalar(&value, "the result"));
                self.slots[left.array].array.to_mut().values[offset] =
                    value.map_err(at(tilde.span))?;
            } else {
                let relation =
                    self.observation(function, observed, &arguments).map_err(at(span))?;
                self.add_factor(
                    relation,
                    Role::Likelihood,
                    Some(Element { array: left.array as u32, offset: offset as u32 }),
                    span,
                );
            }
        }
        Ok(())
    }

    fn observation(
        &mut self,
        function: Observable,
        observed: Value,
        arguments: &[Tensor],
    ) -> Result<Stochastic, String> {
        if function == Observable::Sum {
            let parts: Vec<Value> =
                arguments.iter().flat_map(|argument| argument.values()).copied().collect();
            return Ok(Stochastic::new(Distribution::Total, &[observed], &parts));
        }
        let quantity = scalar(&arguments[0], "the first argument")?;
        let [mut lower, upper] = if function == Observable::Round {
            self.rounded_to(observed, quantity, scalar(&arguments[1], "the number of digits")?)
        } else {
            let (cuts, interval) =
                (arguments[1].values(), whole(observed, "the observed interval")?);
            if interval < 0.0 || interval > cuts.len() as f64 {
                return Err(format!(
                    "the observed interval is {interval}, but these cut points make intervals 0 to {}",
                    cuts.len()
                ));
            }
            let cut = |position: usize, none| cuts.get(position).copied().unwrap_or(none);
            [
                cut((interval as usize).wrapping_sub(1), UNBOUNDED[0]),
                cut(interval as usize, UNBOUNDED[1]),
            ]
        };
        // The lower end is open, which matters wherever a tie can happen.
        if quantity.node().is_some() && self.graph.properties(quantity).whole {
            let floor = self.graph.unary(Unary::Floor, lower);
            lower = self.graph.affine(1.0, 1.0, floor);
        } else if function == Observable::Interval {
            lower = self.past_ties(lower, quantity);
        }
        Ok(Stochastic::new(Distribution::Interval, &[observed], &[quantity, lower, upper]))
    }

    /// The ends of what rounds to `observed`. Halves go to the even side, as in JAGS.
    fn rounded_to(&mut self, observed: Value, quantity: Value, digits: Value) -> [Value; 2] {
        let unit = self.graph.binary(Binary::Power, Value::of(0.1), digits);
        let reach = match observed.constant().zip(unit.constant()) {
            Some((observed, unit)) if self.graph.properties(quantity).switches => {
                if (observed / unit).round() % 2.0 == 0.0 { 0.5 + TIE } else { 0.5 - TIE }
            }
            _ => 0.5,
        };
        [-reach, reach].map(|side| self.graph.linear(0.0, [(1.0, observed), (side, unit)]))
    }

    /// `cut`, moved just above itself if `quantity` could equal it, as `max(x, 0)` can equal 0.
    fn past_ties(&mut self, cut: Value, quantity: Value) -> Value {
        let switches = |value| self.graph.properties(value).switches;
        match (self.graph.parts(quantity), cut.constant()) {
            (Some((Op::Input, _)), _) | (None, Some(_)) => cut,
            (_, Some(cut)) => Value::of(if cut.is_finite() { cut.next_up() } else { cut }),
            (_, None) if switches(cut) || switches(quantity) => {
                let size = self.graph.unary(Unary::Abs, cut);
                self.graph.linear(f64::MIN_POSITIVE, [(1.0, cut), (f64::EPSILON, size)])
            }
            (_, None) => cut,
        }
    }
}
