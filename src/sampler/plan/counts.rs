//! Further moves for counts: leaps between their modes, and a joint move with the continuous nodes.

use super::planner::{Planned, Planner};
use crate::dist::Family;
use crate::model::{Distribution, Marks, Model, Op, Pass, Transform, Value};
use crate::sampler::kernel;
use crate::sampler::policy::updates::{MOST_ENUMERATED, MOST_LEAPING};
use crate::sampler::spec::{Edition, StepSpec};
use crate::sampler::update::Relaxed;
use std::sync::Arc;

/// Whether a variable is a count with many values, whose distribution has a smooth formula.
pub fn is_large_count(model: &Model, variable: usize) -> bool {
    let prior = model.prior_of(variable).relation.distribution;
    matches!(
        prior,
        Distribution::Scalar(Family::Poisson | Family::Binomial | Family::NegativeBinomial)
    ) && model.variables[variable].finite_support(MOST_ENUMERATED).is_none()
}

impl Planner<'_> {
    /// Proposals from the prior for the counts among `discrete` that are slice sampled, since a
    /// slice seldom crosses a run of unlikely values.
    pub fn leaps(&mut self, discrete: &[usize]) -> Vec<Planned> {
        let model = self.model;
        let is_sliced = |&v: &usize| {
            matches!(model.prior_of(v).relation.distribution, Distribution::Scalar(_))
                && model.variables[v].finite_support(MOST_ENUMERATED).is_none()
        };
        let counts: Vec<usize> = discrete.iter().copied().filter(is_sliced).collect();
        if self.edition < Edition::Races || counts.len() > MOST_LEAPING {
            return Vec::new();
        }
        let leap = |variable: usize| {
            // A prior that reads what was summed or integrated out is no longer among the terms.
            let prior = self.prior_terms(&[variable]);
            prior.terms.iter().all(|term| self.terms.position(term.0).is_some()).then(|| {
                let update = self.prior_proposal(&[&[variable]], None);
                Planned::new(update, &[variable], "prior", "a count may have modes far apart")
            })
        };
        counts.into_iter().filter_map(leap).collect()
    }

    /// `None` if no count among `free` can be taken for a real number.
    pub fn relaxed(&mut self, free: &[usize], step: &StepSpec) -> Option<Planned> {
        let (model, mut rigid) = (self.model, self.causes_of_jumps());
        let needs_whole = |&node: &u32| match self.graph.op(node) {
            Op::Select => &self.graph.operands(node)[..1],
            Op::Binary(function) if function.is_comparison() => self.graph.operands(node),
            Op::Density(Family::Poisson | Family::Binomial | Family::NegativeBinomial) => &[],
            Op::Density(family) if family.is_discrete() && family != Family::Bernoulli => {
                self.graph.operands(node)
            }
            Op::LogMass(family) if family.is_discrete() => self.graph.operands(node),
            _ => &[],
        };
        let wholes: Vec<Value> =
            self.relevant_order.iter().flat_map(needs_whole).copied().collect();
        let behind = self.graph.ancestors(&wholes, &mut Marks::default()).into_iter();
        rigid.extend(behind.filter(|&node| self.graph.properties(Value::at(node)).whole));
        let is_moved = |rigid: &Marks, v: usize| {
            !rigid.contains(model.variables[v].node)
                && (!model.variables[v].is_discrete || is_large_count(model, v))
        };
        let moved =
            |unit: &&[usize]| unit.iter().all(|&v| is_moved(&rigid, v)) && self.dimension(unit) > 0;
        let variables: Vec<usize> = self.units(free).filter(moved).flatten().copied().collect();
        let nodes = self.nodes(&variables);
        let counts: Arc<[_]> = nodes
            .iter()
            .copied()
            .filter(|&node| self.graph.properties(Value::at(node)).whole)
            .collect();
        if counts.is_empty() || !self.graph.runs(Pass::Expand) {
            return None;
        }
        let kernel =
            kernel::for_sampler(self.edition.smooth_sampler(), self.dimension(&variables), step)?;
        let block = self.block(&variables, Transform::Relaxed, kernel, None, None);
        let (_, terms) = self.blanket(&variables);
        let update =
            Relaxed { block, exact: Arc::new(self.local(terms)), nodes: nodes.into(), counts };
        Some(Planned::new(
            update,
            &variables,
            "nuts",
            "counts move with the rest as real numbers, with an exact correction",
        ))
    }
}
