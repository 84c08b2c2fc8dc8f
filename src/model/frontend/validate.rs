//! Refuses models that no state could make possible, or that no sampler could move through.

use crate::dist::Family;
use crate::lang::SourceError;
use crate::model::ir::range::whole_range;
use crate::model::{
    Distribution, Factor, Marks, Model, Op, Role, Stochastic, Substitution, Value, nodes_of,
};

/// The values of one discrete node that are tried, to see whether they make a weight zero.
const MOST_TRIED: usize = 32;

pub fn validate(model: &mut Model) -> Result<(), SourceError> {
    for factor in &model.factors {
        let is_impossible = factor.log_density.constant().is_some_and(|log| !log.is_finite());
        if is_impossible || has_invalid_constants(&factor.relation) {
            return Err(model.impossible(factor, None));
        }
        let is_flat = factor.relation.distribution == Distribution::Scalar(Family::Flat);
        if factor.role == Role::Predictive && is_flat {
            let cause = format!(
                "`{}` has a flat prior and nothing else bears on it, so it has no distribution",
                model.factor_name(factor)
            );
            return Err(SourceError::new(factor.span, cause)
                .with_help("give it a proper prior, data, or a `target +=` term"));
        }
    }
    for (number, variable) in model.variables.iter().enumerate() {
        if let [Some(lower), Some(upper)] = variable.bounds.map(Value::constant)
            && (lower > upper || (lower == upper && !variable.is_discrete))
        {
            let cause = format!(
                "`{}` has no room: its distribution, its truncation and what is observed of it put it above {lower} and below {upper}",
                model.variable_name(number)
            );
            return Err(SourceError::new(model.prior_of(number).span, cause));
        }
    }
    let is_switched = |factor: &&Factor| {
        let mut weights = factor.relation.parameters.iter().map(|&w| model.graph.properties(w));
        factor.relation.distribution == Distribution::Dirichlet
            && factor.role == Role::Prior
            && weights.any(|weight| weight.switches && weight.may_be_zero())
    };
    let switched: Vec<Factor> = model.factors.iter().filter(is_switched).cloned().collect();
    switched.iter().try_for_each(|factor| check_weights(model, factor))
}

fn has_invalid_constants(relation: &Stochastic) -> bool {
    if nodes_of(relation.checked_parameters()).next().is_some() {
        return false;
    }
    let fixed: Vec<f64> = relation.parameters.iter().map(|x| x.constant().unwrap_or(0.0)).collect();
    relation.distribution.check(&fixed, relation.values.len()).is_err()
}

/// A share with no weight is exactly zero, so a label that takes a weight away changes the number
/// of unknowns. Chains would never visit that label.
fn check_weights(model: &mut Model, factor: &Factor) -> Result<(), SourceError> {
    let mut weights = factor.relation.parameters.clone();
    weights.retain(|weight| *weight != Value::ZERO);
    let (graph, mut substitution) = (&mut model.graph, Substitution::default());
    let mut labels = graph.ancestors(&weights, &mut Marks::default());
    labels.retain(|&node| graph.op(node) == Op::Input && graph.properties(Value::at(node)).whole);
    let ranges: Vec<_> =
        labels.iter().map(|&label| (label, whole_range(graph, Value::at(label)))).collect();
    let length = graph.len();
    let mut removes_some = |values: &[(u32, f64)]| {
        substitution.clear();
        values.iter().for_each(|&(label, value)| substitution.set(label, Value::of(value)));
        let zeros =
            weights.iter().filter(|&&w| substitution.apply(graph, w) == Value::ZERO).count();
        graph.truncate(length);
        0 < zeros && zeros < weights.len()
    };
    let ends = [0, 1]
        .map(|end| ranges.iter().map(|(label, range)| (*label, range[end])).collect::<Vec<_>>());
    let each = ranges.iter().flat_map(|&(label, [least, most])| {
        let values = (0..MOST_TRIED).map(move |step| least + step as f64);
        values.take_while(move |&value| value <= most).map(move |value| vec![(label, value)])
    });
    let Some(values) = each.chain(ends).find(|values| removes_some(values)) else { return Ok(()) };
    let label = model.variable_at(Value::at(values[0].0)).map(|label| model.variable_name(label));
    let cause = format!(
        "a weight of this `ddirch` is 0 when `{}` is {}, and chains cannot pass between simplexes of different sizes",
        label.unwrap_or_default(),
        values[0].1
    );
    Err(SourceError::new(factor.span, cause).with_help(
        "give every share a positive weight, as `g[j] ~ dgamma(a[j], 1)`, and switch shares off \
         afterwards, as `p[j] <- keep[j] * g[j] / inprod(keep, g)`",
    ))
}
