//! The `augment-probit` pass, which makes probit regressions conjugate.

use super::expand;
use crate::dist::Family;
use crate::model::fault::planted;
use crate::model::{
    Distribution, Graph, Model, NodeId, Op, Pass, Properties, Stochastic, Sum, Unary, Value,
};

/// Beyond this many trials, probit responses are left to a general sampler.
const MOST_LATENTS: f64 = 1e6;

/// Albert and Chib (1993): Φ(η) is the chance that a normal around η is positive. With one such
/// normal for each trial, η is linear-Gaussian. Returns the new terms and the normals' draws.
pub fn augment_probit(model: &Model, graph: &mut Graph, mut sum: Sum) -> (Sum, Vec<Stochastic>) {
    let is_probit = |term: &(NodeId, f64)| {
        graph.op(term.0) == Op::Unary(Unary::LnPhi)
            && term.1 > 0.0
            && term.1.fract() == 0.0
            && !graph.properties(graph.operands(term.0)[0]).may_be_infinite()
    };
    if !graph.runs(Pass::AugmentProbit)
        || sum.terms.iter().filter(|term| is_probit(term)).map(|term| term.1).sum::<f64>()
            > MOST_LATENTS
    {
        return (sum, Vec::new());
    }
    let probits: Vec<(NodeId, f64)> = sum.terms.extract_if(.., |term| is_probit(term)).collect();
    let mut draws = Vec::new();
    for (node, trials) in probits {
        graph.note(Pass::AugmentProbit);
        let parameters = [graph.operands(node)[0], Value::of(planted(Pass::AugmentProbit, 1.0))];
        for _ in 0..trials as usize {
            let latent = Value::at(graph.input(model.arrays.len(), Properties::default()));
            sum.terms.extend(
                expand::density(graph, Family::Normal, latent, &parameters)
                    .node()
                    .map(|term| (term, 1.0)),
            );
            draws.push(Stochastic {
                bounds: [Value::ZERO, Value::INFINITY],
                ..Stochastic::new(Distribution::Scalar(Family::Normal), &[latent], &parameters)
            });
        }
    }
    sum.merge();
    (sum, draws)
}
