//! Takes out of the density what no update needs to move.

use super::steps::Step;
use super::{Assignment, assign};
use crate::model::{Graph, Marks, Model, Role, Stochastic, Sum, compress, marginal, nodes_of};
use crate::sampler::spec::Sampler;

pub struct Reduced {
    /// The factors whose density the updates keep track of.
    pub is_active: Vec<bool>,
    /// The variables that are left for updates.
    pub is_free: Vec<bool>,
    /// Draws for the others, each after those that it depends on, and what the user is told.
    pub dormant: Vec<Stochastic>,
    pub assignments: Vec<Assignment>,
}

impl Reduced {
    /// Also gives the log density that is left.
    pub fn new(model: &Model, graph: &mut Graph, sampler: Sampler, steps: &[Step]) -> (Self, Sum) {
        let is_active = active_factors(model, graph, sampler, steps);
        let factors = |wanted: bool| {
            let all = model.factors.iter().zip(&is_active);
            all.filter(move |entry| *entry.1 == wanted).map(|entry| entry.0)
        };
        let mut terms = graph.flatten(factors(true).map(|factor| (1.0, factor.log_density)));
        let predictive = factors(false).rev().map(|factor| factor.relation.clone()).collect();
        let is_free =
            model.variables.iter().map(|variable| is_active[variable.factor as usize]).collect();
        let mut reduced = Self { is_active, is_free, dormant: Vec::new(), assignments: Vec::new() };
        // The user's own steps are written for the density as it stands.
        if steps.is_empty() && assign::collapses(sampler) {
            let free = reduced.free();
            let censored = marginal::integrate_censored(model, graph, &mut terms, &free);
            let summed = marginal::sum_out_discrete(model, graph, &mut terms, &free);
            let why = "it has few values; it is drawn afterwards, given the rest";
            reduced.set_aside(model, summed, "summed out", why);
            let why = "only its interval is observed; it is drawn afterwards";
            reduced.set_aside(model, censored, "integrated out", why);
        }
        let why = "no data bear on it, so it is drawn from its distribution";
        reduced.set_aside(model, predictive, "direct", why);
        (reduced, compress::compress(graph, terms))
    }

    pub fn free(&self) -> Vec<usize> {
        (0..self.is_free.len()).filter(|&variable| self.is_free[variable]).collect()
    }

    /// `draws` come with the last to be made first.
    fn set_aside(
        &mut self,
        model: &Model,
        draws: Vec<Stochastic>,
        sampler: &'static str,
        reason: &'static str,
    ) {
        let values = draws.iter().flat_map(|draw| &draw.values);
        let variables: Vec<usize> = values.filter_map(|&value| model.variable_at(value)).collect();
        variables.iter().for_each(|&variable| self.is_free[variable] = false);
        self.assignments.extend((!draws.is_empty()).then_some(Assignment {
            variables,
            sampler,
            reason,
        }));
        self.dormant.extend(draws.into_iter().rev());
    }
}

/// Predictive factors are left to direct draws, unless a step involves their variables, or a
/// sampler is named for a model without data, where it would have nothing else to do.
fn active_factors(model: &Model, graph: &Graph, sampler: Sampler, steps: &[Step]) -> Vec<bool> {
    let has_data = model.factors.iter().any(|factor| factor.role == Role::Likelihood);
    let mut involved = Marks::default();
    steps.iter().for_each(|step| drop(graph.ancestors(&step.involves(model), &mut involved)));
    let mut is_active = vec![true; model.factors.len()];
    if has_data || sampler == Sampler::Auto {
        for (factor, is_active) in model
            .factors
            .iter()
            .zip(&mut is_active)
            .rev()
            .filter(|entry| entry.0.role == Role::Predictive)
        {
            *is_active = nodes_of(&factor.relation.values).any(|node| involved.contains(node));
            if *is_active {
                graph.ancestors(&factor.relation.parents(), &mut involved);
            }
        }
    }
    is_active
}
