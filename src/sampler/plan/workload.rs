//! Which variables the updates have to move, and how the others are drawn.

use super::steps::Step;
use super::switches::Switch;
use super::{Assignment, assign};
use crate::model::{Graph, Latents, Marks, Model, Reduced, Role, Stochastic, Sum, nodes_of};
use crate::sampler::spec::{Edition, Sampler};

pub struct Workload {
    /// The factors whose density the updates keep track of.
    pub is_active: Vec<bool>,
    /// The variables that are left for updates.
    pub is_free: Vec<bool>,
    /// Draws for the others, each after those that it depends on, and what the user is told.
    pub dormant: Vec<Stochastic>,
    pub assignments: Vec<Assignment>,
    pub switches: Vec<Switch>,
    pub notices: Vec<String>,
}

impl Workload {
    /// Also gives the log density that is left.
    pub fn new(
        model: &Model,
        graph: &mut Graph,
        sampler: Sampler,
        steps: &[Step],
        edition: Edition,
    ) -> (Self, Sum) {
        let is_active = active_factors(model, graph, sampler, steps);
        // The user's own steps are written for the density as it stands.
        let collapses = steps.is_empty() && assign::collapses(sampler);
        let latents = if collapses { Latents::Marginalised } else { Latents::Kept };
        let (mut switches, mut notices) = (Switch::all(model, &is_active), Vec::new());
        if edition < Edition::Races && !switches.is_empty() {
            notices.push(format!(
                "the release that began this run can miss the narrow prior that `{}` chooses; \
                 check its answer against a new run",
                model.variable_name(switches[0].indicator)
            ));
            switches.clear();
        }
        // Tempering has to be the only update.
        if sampler.is_tempering() {
            switches.clear();
        }
        let needed = Switch::needed(&switches, model);
        let (kept, offered): (Vec<usize>, Vec<usize>) = (model.unknowns(&is_active).into_iter())
            .partition(|&variable| needed.contains(model.variables[variable].node));
        let reduced = Reduced::new(model, graph, &is_active, offered, latents);
        let mut is_free = vec![false; model.variables.len()];
        reduced.unknowns.iter().chain(&kept).for_each(|&variable| is_free[variable] = true);
        let set_aside = [
            (
                &reduced.summed,
                "summed out",
                "it has few values; it is drawn afterwards, given the rest",
            ),
            (
                &reduced.censored,
                "integrated out",
                "only its interval is observed; it is drawn afterwards",
            ),
            (
                &reduced.predictive,
                "direct",
                "no data bear on it, so it is drawn from its distribution",
            ),
        ];
        let assignment = |(draws, sampler, reason): (&Vec<Stochastic>, _, _)| {
            let values = draws.iter().flat_map(|draw| &draw.values);
            let variables = values.filter_map(|&value| model.variable_at(value)).collect();
            Assignment { variables, sampler, reason }
        };
        let assignments =
            set_aside.into_iter().filter(|kind| !kind.0.is_empty()).map(assignment).collect();
        (
            Self { is_active, is_free, dormant: reduced.draws(), assignments, switches, notices },
            reduced.terms,
        )
    }

    pub fn free(&self) -> Vec<usize> {
        (0..self.is_free.len()).filter(|&variable| self.is_free[variable]).collect()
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
