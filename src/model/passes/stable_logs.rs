//! The `stable-logs` pass: the log of a value without the value, which may round to 0 or 1.

use crate::model::fault::planted;
use crate::model::ir::graph::Graph;
use crate::model::ir::op::Op;
use crate::model::ir::scalar_op::{Binary, Unary};
use crate::model::ir::sum::Sum;
use crate::model::ir::value::Value;
use crate::model::pass::Pass;

/// How many nested products and roots a log is pushed through. It bounds the recursion.
const LOG_DEPTH: u32 = 6;

pub fn log(graph: &mut Graph, x: Value) -> Value {
    if graph.runs(Pass::StableLogs)
        && let Some(log) = simpler_log(graph, x, LOG_DEPTH)
    {
        graph.note(Pass::StableLogs);
        return log;
    }
    graph.intern(Op::Unary(Unary::Log), &[x])
}

fn log_within(graph: &mut Graph, x: Value, depth: u32) -> Value {
    simpler_log(graph, x, depth).unwrap_or_else(|| graph.intern(Op::Unary(Unary::Log), &[x]))
}

/// log(x) without computing x, where that is possible.
fn simpler_log(graph: &mut Graph, x: Value, depth: u32) -> Option<Value> {
    let depth = depth.checked_sub(1)?;
    let is_positive = |value| graph.properties(value).positive;
    let (power, base) = match graph.parts(x)? {
        (Op::Unary(Unary::Exp), &[inner]) => return Some(inner),
        (Op::Unary(Unary::Phi), &[inner]) => return Some(graph.unary(Unary::LnPhi, inner)),
        // The usual form shares its softplus with the complement, but is NaN at infinity.
        (Op::Unary(Unary::Ilogit), &[inner]) if graph.properties(inner).may_be_infinite() => {
            let mirrored = graph.scale(-1.0, inner);
            let softplus = graph.unary(Unary::Log1pExp, mirrored);
            return Some(graph.scale(-1.0, softplus));
        }
        (Op::Unary(Unary::Ilogit), &[inner]) => {
            let softplus = graph.unary(Unary::Log1pExp, inner);
            return Some(graph.subtract(inner, softplus));
        }
        (Op::Linear, &[offset, factor, inner]) => {
            let (offset, factor) = (offset.read(&[]), factor.read(&[]));
            let log = match offset {
                0.0 if factor > 0.0 => log_within(graph, inner, depth),
                _ if offset > 0.0 && factor == -offset => log_complement(graph, inner)?,
                _ => return None,
            };
            return Some(graph.affine(factor.abs().ln(), 1.0, log));
        }
        (Op::Binary(Binary::Multiply), &[a, b]) if is_positive(a) && is_positive(b) => {
            simpler_log(graph, a, depth).or_else(|| simpler_log(graph, b, depth))?;
            let logs = [log_within(graph, a, depth), log_within(graph, b, depth)];
            return Some(graph.sum(&logs));
        }
        (Op::Unary(Unary::Recip), &[inner])
            if is_positive(inner) || !graph.properties(inner).may_be_infinite() =>
        {
            (-1.0, inner)
        }
        (Op::Unary(Unary::Sqrt), &[inner]) => (0.5, inner),
        (Op::Unary(Unary::Square), &[inner]) if is_positive(inner) => (2.0, inner),
        _ => return None,
    };
    let log = log_within(graph, base, depth);
    Some(graph.scale(planted(Pass::StableLogs, power), log))
}

/// log(1 - p), where p is an inverse link function.
fn log_complement(graph: &mut Graph, p: Value) -> Option<Value> {
    let (Op::Unary(link), &[eta]) = graph.parts(p)? else { return None };
    let negated = match link {
        Unary::Ilogit => graph.unary(Unary::Log1pExp, eta),
        Unary::Icloglog => graph.exp(eta),
        Unary::Phi => {
            let mirrored = graph.scale(-1.0, eta);
            return Some(graph.unary(Unary::LnPhi, mirrored));
        }
        _ => return None,
    };
    Some(graph.scale(-1.0, negated))
}

/// The log odds of `p`, if it is written as `ilogit(x)` or as `a / (a + b)`.
pub fn log_odds(graph: &mut Graph, p: Value) -> Option<Value> {
    let (factor, rest) = graph.split_factor(p);
    let denominator = |reciprocal| match graph.parts(reciprocal)? {
        (Op::Unary(Unary::Recip), &[total]) => Some(total),
        _ => None,
    };
    let ratios = match graph.parts(rest)? {
        (Op::Unary(Unary::Ilogit), &[x]) if factor == 1.0 => return Some(x),
        (Op::Binary(Binary::Divide), &[a, total]) => [Some((a, total)), None],
        (Op::Binary(Binary::Multiply), &[a, b]) => {
            [(a, b), (b, a)].map(|(top, other)| Some((top, denominator(other)?)))
        }
        _ => [denominator(rest).map(|total| (Value::ONE, total)), None],
    };
    ratios.into_iter().flatten().find_map(|(top, total)| {
        let a = graph.scale(factor, top);
        let [whole, b] = [0.0, -1.0].map(|sign| Sum::flatten(graph, [(1.0, total), (sign, a)]));
        let is_part =
            b.terms.len() < whole.terms.len() || (b.constant == 0.0 && whole.constant > 0.0);
        let known = graph.properties(a);
        if !(is_part && known.positive && known.is_finite()) {
            return None;
        }
        let b = graph.linear(0.0, b.parts());
        let logs = [graph.log(a), graph.log(b)];
        Some(graph.subtract(logs[0], logs[1]))
    })
}
