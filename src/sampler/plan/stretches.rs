//! Finds the scales whose normal and log-normal nodes could not be standardised.

use super::planner::{Planned, Planner, moves_as_one};
use crate::dist::Family;
use crate::model::{Distribution, Marks, Pass, Role, Standardised, UNBOUNDED, Value};
use crate::sampler::policy::updates::{FEWEST_STRETCHED, MOST_EFFECTS, MOST_STRETCHES};
use crate::sampler::spec::Edition;
use crate::sampler::update::Stretch;
use std::collections::BTreeMap;

impl Planner<'_> {
    /// `block` is in order, and NUTS moves it with `standardised`.
    pub fn stretches(
        &mut self,
        block: &[usize],
        standardised: Option<&Standardised>,
    ) -> Vec<Planned> {
        if self.edition < Edition::Races
            || !self.graph.runs(Pass::Standardise)
            || block.len() > MOST_EFFECTS
        {
            return Vec::new();
        }
        let (model, mut is_done) = (self.model, Marks::default());
        for done in standardised.iter() {
            let in_fields = done.fields.iter().flat_map(|field| field.variables.iter().copied());
            let all = done.effects.iter().map(|effect| effect.variable).chain(in_fields);
            is_done.extend(all.map(|variable| model.variables[variable].node));
        }
        let mut seen = Marks::default();
        let mut behind = |values: &[Value]| -> Vec<usize> {
            seen.clear();
            let nodes = self.graph.ancestors(values, &mut seen).into_iter();
            nodes.filter_map(|node| model.variable_at(Value::at(node))).collect()
        };
        let mut followers: BTreeMap<Value, Vec<usize>> = BTreeMap::new();
        for &variable in block.iter().filter(|&&v| !is_done.contains(model.variables[v].node)) {
            let prior = model.prior_of(variable);
            let is_normal = matches!(
                prior.relation.distribution,
                Distribution::Scalar(Family::Normal | Family::LogNormal)
            );
            if is_normal && prior.role != Role::Likelihood && prior.relation.bounds == UNBOUNDED {
                followers.entry(prior.relation.parameters[1]).or_default().push(variable);
            }
        }
        let mut chosen = Vec::new();
        for (precision, own) in
            followers.into_iter().filter(|entry| entry.1.len() >= FEWEST_STRETCHED)
        {
            let &[scale] = &behind(&[precision])[..] else { continue };
            let [Some(lower), Some(upper)] = model.variables[scale].bounds.map(Value::constant)
            else {
                continue;
            };
            let parameters: Vec<Value> = own
                .iter()
                .flat_map(|&v| model.prior_of(v).relation.parameters.iter().copied())
                .collect();
            // A node that was summed out has no value to go by.
            if !moves_as_one(model, scale)
                && behind(&parameters).iter().all(|v| block.binary_search(v).is_ok())
            {
                chosen.push((scale, [lower, upper], own));
            }
        }
        chosen.truncate(MOST_STRETCHES);
        let plan = |(scale, bounds, own): (usize, [f64; 2], Vec<usize>)| {
            let variables = [&[scale], &own[..]].concat();
            let (_, terms) = self.blanket(&variables);
            let priors = self.sweep(own.iter().map(|&v| model.prior_of(v).relation.clone()));
            let update =
                Stretch::new(model.variables[scale].node, bounds, priors, self.local(terms));
            Planned::new(
                update,
                &variables,
                "stretch",
                "a scale moves with the nodes that it spreads, against a funnel",
            )
        };
        chosen.into_iter().map(plan).collect()
    }
}
