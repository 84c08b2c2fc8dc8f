//! The joint move of large counts with the continuous nodes.

use super::planner::{Planned, Planner};
use crate::dist::Family;
use crate::model::{Distribution, Marks, Model, Op, Pass, Transform, Value};
use crate::sampler::kernel;
use crate::sampler::policy::updates::MOST_ENUMERATED;
use crate::sampler::spec::{Sampler, StepSpec};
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
        let kernel = kernel::for_sampler(Sampler::Nuts, self.dimension(&variables), step)?;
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
