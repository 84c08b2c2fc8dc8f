//! Gibbs sampling: finds the full conditionals that can be drawn from directly.

use super::planner::{Planned, Planner};
use crate::dist::Family;
use crate::model::conjugate::{self, Blanket};
use crate::model::{
    Distribution, Graph, Model, NodeId, Pass, Role, Stochastic, UNBOUNDED, Value, nodes_of,
};
use crate::sampler::policy::updates::MOST_FACTORISATION_WORK;
use crate::sampler::spec::{Sampler, StepSpec};
use crate::sampler::update::{Draw, GaussianBlock, Sweep};
use std::sync::Arc;

pub fn is_gibbs(sampler: Sampler) -> bool {
    matches!(sampler, Sampler::Gibbs | Sampler::SingleGibbs | Sampler::MetropolisWithinGibbs)
}

impl Planner<'_> {
    /// Plans the update of the latent normals, and returns it to give them their first values.
    pub fn draw_latents(
        &mut self,
        draws: Vec<Stochastic>,
        planned: &mut Vec<Planned>,
    ) -> Arc<Sweep> {
        let latents: Vec<NodeId> = draws.iter().flat_map(|draw| nodes_of(&draw.values)).collect();
        self.clear_blanket();
        let sweep = Arc::new(self.sweep(draws));
        if !latents.is_empty() {
            self.extra_state.extend(&latents);
            planned.push(Planned {
                latents,
                ..Planned::new(
                    Draw(sweep.clone()),
                    &[],
                    "gibbs",
                    "a latent normal for each probit trial",
                )
            });
        }
        sweep
    }

    pub fn gibbs(
        &mut self,
        sampler: Sampler,
        variables: &[usize],
        step: &StepSpec,
    ) -> Vec<Planned> {
        // Without data a joint draw is just the prior, which is not what Gibbs sampling shows.
        let has_data = self.model.factors.iter().any(|factor| factor.role == Role::Likelihood);
        let is_each = step.each.unwrap_or(sampler == Sampler::SingleGibbs || !has_data);
        let (mut planned, others) = self.conjugate_updates(variables, !is_each);
        let fallback =
            if sampler == Sampler::MetropolisWithinGibbs { Sampler::Walk } else { Sampler::Slice };
        let units: Vec<&[usize]> = self.units(&others).collect();
        planned.extend(units.into_iter().map(|unit| {
            self.one_unit(fallback, unit, step, "its full conditional is no standard distribution")
        }));
        planned
    }

    /// Direct draws for those of `variables` that have them, and the others.
    pub fn conjugate_updates(
        &mut self,
        variables: &[usize],
        joins_normals: bool,
    ) -> (Vec<Planned>, Vec<usize>) {
        let (mut singles, mut others) = (Vec::new(), Vec::new());
        for unit in self.units(variables) {
            match self.analyse(unit, conjugate::standard) {
                Some(conditional) => singles.push((unit, conditional)),
                None => others.extend_from_slice(unit),
            }
        }
        let is_normal = |conditional: &Stochastic| {
            joins_normals
                && conditional.distribution == Distribution::Scalar(Family::Normal)
                && conditional.bounds == UNBOUNDED
        };
        let normals: Vec<usize> = singles
            .iter()
            .filter(|single| is_normal(&single.1))
            .map(|single| single.0[0])
            .collect();
        let mut planned = self.gaussian_blocks(&normals);
        let mut joined: Vec<usize> =
            planned.iter().flat_map(|block| block.variables.iter().copied()).collect();
        joined.sort_unstable();
        singles.retain(|single| joined.binary_search(&single.0[0]).is_err());
        singles.sort_by_key(|single| self.model.variables[single.0[0]].element);
        for (unit, conditional) in singles {
            let reason = match conditional.distribution {
                Distribution::Scalar(Family::Normal) => "its full conditional is normal",
                Distribution::Scalar(Family::Gamma) => "its full conditional is a gamma",
                Distribution::Dirichlet => "its full conditional is a Dirichlet",
                Distribution::Wishart => "its full conditional is a Wishart",
                _ => "its full conditional is a beta",
            };
            self.clear_blanket();
            self.graph.note(Pass::Conjugate);
            planned.push(Planned::new(
                Draw(Arc::new(self.sweep([conditional]))),
                unit,
                "gibbs",
                reason,
            ));
        }
        (planned, others)
    }

    /// All of `normals` in one block if they are jointly normal; else array by array, and then
    /// node by node.
    fn gaussian_blocks(&mut self, normals: &[usize]) -> Vec<Planned> {
        if let Some(all) = self.gaussian_block(normals) {
            return vec![all];
        }
        let (variables, mut sorted) = (&self.model.variables, normals.to_vec());
        sorted.sort_by_key(|&variable| variables[variable].element.array);
        let mut planned = Vec::new();
        for array in
            sorted.chunk_by(|&a, &b| variables[a].element.array == variables[b].element.array)
        {
            let is_untried = array.len() < normals.len();
            let block = if is_untried { self.gaussian_block(array) } else { None };
            match block {
                Some(block) => planned.push(block),
                None => planned.extend(
                    array
                        .chunk_by(|&a, &b| variables[a].factor == variables[b].factor)
                        .filter_map(|node| self.gaussian_block(node)),
                ),
            }
        }
        planned
    }

    pub fn gaussian_block(&mut self, variables: &[usize]) -> Option<Planned> {
        self.gaussian_block_within(variables, MOST_FACTORISATION_WORK)
    }

    /// `most_work` is in multiplications for each factorisation.
    pub fn gaussian_block_within(
        &mut self,
        variables: &[usize],
        most_work: usize,
    ) -> Option<Planned> {
        if variables.len() < 2 {
            return None;
        }
        let gaussian = self.analyse(variables, conjugate::gaussian)?;
        let roots: Vec<Value> = gaussian
            .precision
            .iter()
            .map(|entry| entry.2)
            .chain(gaussian.shift.iter().copied())
            .collect();
        let update = GaussianBlock::new(gaussian, self.order(&roots), most_work)?;
        self.graph.note(Pass::Conjugate);
        Some(Planned::new(update, variables, "gibbs", "they are jointly normal, given the rest"))
    }

    fn analyse<Found>(
        &mut self,
        variables: &[usize],
        find: fn(&Model, &mut Graph, &Blanket) -> Option<Found>,
    ) -> Option<Found> {
        let (nodes, terms) = self.blanket(variables);
        let is_fixed = |node| self.relevant.contains(node) && !self.in_blanket.contains(node);
        find(
            self.model,
            &mut self.graph,
            &Blanket { variables, nodes: &nodes, terms: &terms, is_fixed: &is_fixed },
        )
    }
}
