//! Full conditionals that are standard distributions, read off the log density's form.

use crate::dist::Family;
use crate::model::Model;
use crate::model::analysis::polynomial::{Expander, Monomial, Polynomial, coefficient};
use crate::model::fault::planted;
use crate::model::ir::distribution::{Distribution, Stochastic, UNBOUNDED};
use crate::model::ir::graph::Graph;
use crate::model::ir::op::Op;
use crate::model::ir::scalar_op::{Binary, Unary};
use crate::model::ir::sum::Sum;
use crate::model::ir::value::{NodeId, Value};
use crate::model::pass::Pass;
use smallvec::smallvec;

/// The part of the log density that depends on some variables.
pub struct Blanket<'a> {
    pub variables: &'a [usize],
    /// The variables' descendants, in order.
    pub nodes: &'a [NodeId],
    pub terms: &'a Sum,
    /// Whether a node is known not to depend on the variables.
    pub is_fixed: &'a dyn Fn(NodeId) -> bool,
}

/// A normal distribution by its precision Q and by Q times its mean.
pub struct Gaussian {
    pub nodes: Vec<NodeId>,
    /// (row, column, entry) on and above the diagonal, by position in `nodes`.
    pub precision: Vec<(u32, u32, Value)>,
    pub shift: Vec<Value>,
}

impl Gaussian {
    /// Its log density but for a constant, where all nodes are as in `values`.
    pub fn log_kernel(&self, values: &[f64]) -> f64 {
        let x = |position: u32| values[self.nodes[position as usize] as usize];
        let linear = self.shift.iter().zip(0..).map(|(shift, i)| shift.read(values) * x(i));
        let quadratic = self.precision.iter().map(|&(i, j, entry)| {
            entry.read(values) * x(i) * x(j) * if i == j { -0.5 } else { -1.0 }
        });
        linear.chain(quadratic).sum()
    }
}

/// The full conditional of one scalar, Dirichlet or Wishart node.
pub fn standard(model: &Model, graph: &mut Graph, blanket: &Blanket) -> Option<Stochastic> {
    let (polynomial, bounds) = expand(model, graph, blanket)?;
    let only = |allowed: &dyn Fn(Monomial) -> bool| {
        polynomial.iter().all(|term| term.0 == Monomial::One || allowed(term.0))
    };
    let of = |monomial| coefficient(&polynomial, monomial);
    let prior = &model.prior_of(blanket.variables[0]).relation;
    let parameters: Vec<Value> = match prior.distribution {
        Distribution::Dirichlet
            if only(&|monomial| matches!(monomial, Monomial::Log(_))) && bounds == UNBOUNDED =>
        {
            prior
                .values
                .iter()
                .map(|value| {
                    value
                        .node()
                        .map_or(Value::ZERO, |node| graph.affine(1.0, 1.0, of(Monomial::Log(node))))
                })
                .collect()
        }
        Distribution::Wishart
            if only(&|monomial| {
                matches!(monomial, Monomial::Linear(_) | Monomial::LogDeterminant)
            }) && bounds == UNBOUNDED =>
        {
            let side = prior.values.len().isqrt();
            let freedom = graph.affine(side as f64 + 1.0, 2.0, of(Monomial::LogDeterminant));
            // An element off the diagonal stands twice in the trace.
            let entry = |(i, node)| {
                graph.scale(
                    if i % (side + 1) == 0 { -2.0 } else { -1.0 },
                    of(Monomial::Linear(node)),
                )
            };
            crate::model::nodes_of(&prior.values).enumerate().map(entry).chain([freedom]).collect()
        }
        other if other.moves_as_one() => return None,
        _ => return scalar(model, graph, blanket.variables, &polynomial, bounds),
    };
    Some(Stochastic::new(prior.distribution, &prior.values, &parameters))
}

fn scalar(
    model: &Model,
    graph: &mut Graph,
    variables: &[usize],
    polynomial: &Polynomial,
    bounds: [Value; 2],
) -> Option<Stochastic> {
    let &[variable] = variables else { return None };
    let variable = &model.variables[variable];
    let (x, properties) = (variable.node, graph.properties(variable.value()));
    let monomials = [
        Monomial::Linear(x),
        Monomial::Product(x, x),
        Monomial::Log(x),
        Monomial::LogComplement(x),
    ];
    let is_safe = |term: &(Monomial, Value)| match term.0 {
        Monomial::Log(_) => properties.positive,
        Monomial::LogComplement(_) => properties.unit,
        _ => true,
    };
    if !polynomial.iter().all(is_safe) {
        return None;
    }
    let (family, parameters, natural) = match monomials
        .map(|monomial| coefficient(polynomial, monomial))
    {
        [linear, square, Value::ZERO, Value::ZERO] if square != Value::ZERO => {
            let precision = graph.scale(-2.0, square);
            (Family::Normal, [graph.divide(linear, precision), precision], UNBOUNDED)
        }
        [linear, Value::ZERO, log, Value::ZERO] if linear != Value::ZERO && properties.positive => {
            (
                Family::Gamma,
                [graph.affine(1.0, 1.0, log), graph.scale(-1.0, linear)],
                [Value::ZERO, Value::INFINITY],
            )
        }
        [Value::ZERO, Value::ZERO, log, complement] if properties.unit => (
            Family::Beta,
            [log, complement].map(|power| graph.affine(1.0, 1.0, power)),
            [Value::ZERO, Value::ONE],
        ),
        _ => return None,
    };
    let positives = if family == Family::Normal { &parameters[1..] } else { &parameters[..] };
    if positives
        .iter()
        .any(|parameter| parameter.constant().is_some_and(|constant| constant <= 0.0))
    {
        return None;
    }
    // Unless the prior gives one, a component that no case belongs to has no rate or precision.
    let prior = model.factors[variable.factor as usize].relation.distribution;
    let is_flat =
        matches!(prior, Distribution::Scalar(Family::Uniform | Family::Flat | Family::Beta))
            || (family == Family::Normal && !prior.is_normal_or_flat());
    let spread = graph.properties(parameters[1]);
    if is_flat && family != Family::Beta && !spread.positive && parameters[1].node().is_some() {
        return None;
    }
    let bounds = [(0, Binary::Max), (1, Binary::Min)].map(|(side, tighter)| {
        match graph.binary(tighter, bounds[side], variable.bounds[side]) {
            bound if bound == natural[side] => UNBOUNDED[side],
            bound => bound,
        }
    });
    // Between such bounds the density is proper whatever the sign of its rate or precision.
    let is_enclosed =
        bounds[1] != UNBOUNDED[1] && (family == Family::Gamma || bounds[0] != UNBOUNDED[0]);
    if is_enclosed && family != Family::Beta && !is_never_negative(model, graph, parameters[1], 4) {
        return None;
    }
    Some(Stochastic {
        bounds,
        ..Stochastic::new(Distribution::Scalar(family), &[variable.value()], &parameters)
    })
}

/// As far as its form shows, to `depth` operations down.
fn is_never_negative(model: &Model, graph: &Graph, value: Value, depth: u32) -> bool {
    let Some((op, operands)) = graph.parts(value) else { return value.read(&[]) >= 0.0 };
    let all = |values: &[Value]| {
        depth > 0 && values.iter().all(|&value| is_never_negative(model, graph, value, depth - 1))
    };
    match op {
        _ if graph.properties(value).positive => true,
        Op::Unary(Unary::Square | Unary::Abs) => true,
        Op::Binary(function) if function.is_comparison() => true,
        Op::Linear | Op::Binary(Binary::Multiply) => all(operands),
        Op::Select => all(&operands[2..]),
        Op::Input => model.variable_at(value).is_some_and(|v| all(&model.variables[v].bounds[..1])),
        _ => false,
    }
}

/// The joint full conditional of variables in which the log density is quadratic.
pub fn gaussian(model: &Model, graph: &mut Graph, blanket: &Blanket) -> Option<Gaussian> {
    let is_unbounded = |&variable: &usize| {
        model.variables[variable].bounds == UNBOUNDED
            && !model.prior_of(variable).relation.distribution.is_positive_definite()
    };
    let (polynomial, _) = blanket
        .variables
        .iter()
        .all(is_unbounded)
        .then(|| expand(model, graph, blanket))?
        .filter(|found| found.1 == UNBOUNDED)?;
    let mut nodes: Vec<NodeId> =
        blanket.variables.iter().map(|&variable| model.variables[variable].node).collect();
    nodes.sort_unstable();
    let position = |node| nodes.binary_search(&node).map(|position| position as u32).ok();
    let (mut precision, mut shift) = (Vec::new(), vec![Value::ZERO; nodes.len()]);
    for (monomial, coefficient) in polynomial {
        match monomial {
            Monomial::One => {}
            Monomial::Linear(x) => shift[position(x)? as usize] = coefficient,
            Monomial::Product(x, y) => precision.push((
                position(x)?,
                position(y)?,
                graph.scale(if x == y { -2.0 } else { -1.0 }, coefficient),
            )),
            _ => return None,
        }
    }
    let has_diagonal = precision.iter().filter(|entry| entry.0 == entry.1).count() == nodes.len();
    has_diagonal.then_some(Gaussian { nodes, precision, shift })
}

/// The terms as a polynomial, and the bounds that terms put directly on a variable.
fn expand(model: &Model, graph: &mut Graph, blanket: &Blanket) -> Option<(Polynomial, [Value; 2])> {
    let variables = blanket.variables.iter().map(|&variable| &model.variables[variable]);
    if !graph.runs(Pass::Conjugate) || variables.clone().any(|variable| variable.is_discrete) {
        return None;
    }
    let known = variables
        .map(|variable| {
            (variable.node, Some(smallvec![(Monomial::Linear(variable.node), Value::ONE)]))
        })
        .collect();
    let mut expander = Expander { model, graph, is_fixed: blanket.is_fixed, known };
    let mut bounds = UNBOUNDED;
    for &node in blanket.nodes {
        if expander.expand(Value::at(node)).is_some() || blanket.terms.position(node).is_none() {
            continue;
        }
        let (Op::Within, &[x, lower, upper]) =
            (expander.graph.op(node), expander.graph.operands(node))
        else {
            return None;
        };
        if model.variable_at(x).is_none()
            || !expander.is_constant(lower)
            || !expander.is_constant(upper)
        {
            return None;
        }
        bounds = [
            expander.graph.binary(Binary::Max, bounds[0], lower),
            expander.graph.binary(Binary::Min, bounds[1], upper),
        ];
        expander.known.insert(node, Some(Polynomial::new()));
    }
    let terms =
        blanket.terms.parts().map(|(weight, term)| (planted(Pass::Conjugate, weight), term));
    Some((expander.sum(terms)?, bounds))
}
