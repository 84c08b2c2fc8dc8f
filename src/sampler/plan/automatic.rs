//! `auto`: NUTS wherever the density is smooth, and direct draws where they do better.

use super::planner::{Planned, Planner};
use crate::dist::Family;
use crate::model::{
    ArrayOp, Distribution, Effect, Marks, NodeId, Op, Pass, Properties, Transform, UNBOUNDED,
    Value, nodes_of,
};
use crate::sampler::adapt::{Shape, Stride};
use crate::sampler::kernel::{self, Walk};
use crate::sampler::policy::updates::{
    BLANKET_BUDGET, JOINT_STEPS_PER_DIMENSION, LARGEST_EXACT, LARGEST_JOINT_WALK, MOST_EFFECTS,
};
use crate::sampler::spec::{Sampler, StepSpec};
use crate::sampler::update::{EffectTuner, Local, Probe};

impl Planner<'_> {
    /// `variables` are continuous. `has_discrete` says whether discrete ones are sampled too.
    pub fn automatic(
        &mut self,
        variables: &[usize],
        has_discrete: bool,
        step: &StepSpec,
    ) -> Vec<Planned> {
        if let Some(exact) = self.exact(variables).filter(|_| !has_discrete) {
            return exact;
        }
        let (model, mut jumps) = (self.model, self.causes_of_jumps());
        // No one step size suits both a spike and a slab.
        let mut switched = Marks::default();
        for nodes in self.switches.iter().map(|switch| self.nodes(&switch.switched)) {
            switched.extend(nodes.iter().copied());
            jumps.extend(nodes);
        }
        let is_switched = |unit: &[usize]| switched.contains(model.variables[unit[0]].node);
        // A node that moves by itself is a wall to those that bound it.
        for variable in variables.iter().rev().map(|&variable| &self.model.variables[variable]) {
            if jumps.contains(variable.node) {
                self.graph.ancestors(&variable.bounds, &mut jumps);
            }
        }
        let is_rough = |unit: &&[usize]| self.nodes(unit).iter().any(|&node| jumps.contains(node));
        let (rough, smooth): (Vec<&[usize]>, Vec<&[usize]>) =
            self.units(variables).partition(is_rough);
        // Conditionals that change with discrete variables suit no one metric or step size.
        let (mut planned, others) = self.conjugate_updates(
            &if has_discrete { variables.to_vec() } else { rough.concat() },
            true,
        );
        let is_left = |variable: &usize| others.binary_search(variable).is_ok();
        let has_jumps = rough.iter().any(|unit| is_left(&unit[0]) && !is_switched(unit));
        for unit in rough.into_iter().filter(|unit| is_left(&unit[0])) {
            let reason = match is_switched(unit) {
                true => "an indicator switches its spread",
                false => "the density jumps as it moves",
            };
            planned.push(self.one_unit(Sampler::Slice, unit, &StepSpec::default(), reason));
        }
        let mut smooth = smooth.concat();
        if has_discrete {
            smooth = self.with_those_bounded(&smooth, &others, &mut planned);
        }
        if !smooth.is_empty() {
            let effects = self.effects(&smooth);
            let reason = if effects.is_some() {
                "the density is smooth; random effects are rescaled against funnels"
            } else {
                "the density is smooth"
            };
            let kernel = kernel::for_sampler(Sampler::Nuts, self.dimension(&smooth), step)
                .expect("NUTS needs only a density");
            planned.insert(
                0,
                Planned::new(
                    self.block(&smooth, Transform::Unconstrained, kernel, None, effects),
                    &smooth,
                    "nuts",
                    reason,
                ),
            );
        }
        let dimension = self.dimension(variables);
        if has_jumps && (2..=LARGEST_JOINT_WALK).contains(&dimension) {
            let mut walk = Walk::new(Stride::new(Shape::Normal, dimension, None));
            walk.repeats = JOINT_STEPS_PER_DIMENSION * dimension as u32;
            let block = self.block(variables, Transform::Unconstrained, Box::new(walk), None, None);
            planned.push(Planned::new(
                block,
                variables,
                "rw",
                "a joint walk follows correlations across the jumps",
            ));
        }
        planned
    }

    /// Those of `smooth` that are `left` for NUTS, and those whose bounds move with them, which
    /// would be walls to it. The latter lose their `direct` draws.
    fn with_those_bounded(
        &self,
        smooth: &[usize],
        left: &[usize],
        direct: &mut Vec<Planned>,
    ) -> Vec<usize> {
        let (mut block, mut moves, mut next) = (Vec::new(), Marks::default(), 0);
        for &variable in smooth {
            let described = &self.model.variables[variable];
            for node in std::mem::replace(&mut next, described.node)..described.node {
                if nodes_of(self.graph.operands(node)).any(|operand| moves.contains(operand)) {
                    moves.insert(node);
                }
            }
            let is_bounded = nodes_of(&described.bounds).any(|bound| moves.contains(bound));
            if is_bounded || left.binary_search(&variable).is_ok() {
                block.push(variable);
                moves.insert(described.node);
            }
        }
        direct.retain(|draw| draw.variables.iter().any(|v| block.binary_search(v).is_err()));
        block
    }

    /// Independent draws, where all of `variables` have one standard conditional.
    fn exact(&mut self, variables: &[usize]) -> Option<Vec<Planned>> {
        if self.units(variables).count() == 1 {
            return Some(self.conjugate_updates(variables, false).0)
                .filter(|planned| !planned.is_empty());
        }
        let is_normal = |&variable: &usize| {
            self.model.prior_of(variable).relation.distribution.is_normal_or_flat()
        };
        if variables.len() > LARGEST_EXACT || !variables.iter().all(is_normal) {
            return None;
        }
        self.gaussian_block(variables).map(|block| vec![block])
    }

    /// The nodes whose change can make the density jump, or meet a wall that no coordinate keeps.
    pub fn causes_of_jumps(&self) -> Marks {
        let mut causes: Vec<Value> = Vec::new();
        for &node in &self.relevant_order {
            let operands = self.graph.operands(node);
            let is_variable = || self.model.variable_at(operands[0]).is_some();
            match self.graph.op(node) {
                Op::Unary(function) if function.is_stepwise() => causes.extend(operands),
                Op::Binary(function) if function.is_comparison() => causes.extend(operands),
                Op::Array(ArrayOp::Order | ArrayOp::Rank) => causes.extend(operands),
                Op::Quantile(family) if family.is_discrete() => causes.extend(operands),
                Op::Within | Op::Density(Family::Uniform)
                    if !self.model.stays_within(operands[0], [operands[1], operands[2]]) =>
                {
                    causes.extend(operands)
                }
                Op::Density(Family::Pareto) if !is_variable() => causes.push(operands[2]),
                _ => {}
            }
        }
        let mut marks = Marks::default();
        self.graph.ancestors(&causes, &mut marks);
        marks
    }

    /// The normal variables of `block` whose prior precision is sampled with them.
    fn effects(&mut self, block: &[usize]) -> Option<(Vec<Effect>, EffectTuner)> {
        let model = self.model;
        let prior_precision = |variable: usize| match &model.prior_of(variable).relation {
            prior
                if prior.distribution == Distribution::Scalar(Family::Normal)
                    && model.variables[variable].bounds == UNBOUNDED =>
            {
                prior.parameters[1].node()
            }
            _ => None,
        };
        let mut candidates: Vec<(usize, NodeId)> = block
            .iter()
            .filter_map(|&variable| Some((variable, prior_precision(variable)?)))
            .collect();
        if candidates.len() > MOST_EFFECTS || !self.graph.runs(Pass::Standardise) {
            return None;
        }
        if !candidates.is_empty() {
            self.blanket(block);
            candidates.retain(|candidate| self.in_blanket.contains(candidate.1));
            candidates.sort_by_key(|candidate| model.variables[candidate.0].element);
        }
        let (mut probes, mut roots, mut budget) =
            (Vec::new(), Vec::new(), BLANKET_BUDGET * self.relevant_order.len());
        for (variable, precision) in candidates {
            let (nodes, mut terms) = self.blanket(&[variable]);
            let Some(left) = budget.checked_sub(nodes.len()) else { break };
            budget = left;
            let Some(own) =
                model.prior_of(variable).log_density.node().and_then(|node| terms.position(node))
            else {
                continue;
            };
            terms.terms.remove(own);
            // In a series, the next step's prior is no likelihood that stays as the precision moves.
            let shares_precision = |term: &(NodeId, f64)| {
                self.graph.op(term.0) == Op::Density(Family::Normal)
                    && self.graph.operands(term.0)[2] == Value::at(precision)
            };
            if terms.terms.iter().any(shares_precision) {
                continue;
            }
            // The tuner computes all that it reads, so this keeps nothing current.
            let order = nodes.into_iter().filter(|&node| self.graph.is_computed(node)).collect();
            roots.extend(terms.values().into_iter().chain([Value::at(precision)]));
            let group =
                2 * model.variables[variable].element.array as usize + model.arrays.len() + 1;
            let effect = Effect {
                variable,
                precision: self
                    .graph
                    .input(group, Properties { positive: true, ..Properties::default() }),
                shift: self.graph.input(group + 1, Properties::default()),
            };
            self.graph.note(Pass::Standardise);
            self.extra_state.extend([effect.precision, effect.shift]);
            probes.push(Probe {
                effect,
                node: model.variables[variable].node,
                prior_precision: Value::at(precision),
                likelihood: Local { order, terms },
            });
        }
        let effects: Vec<Effect> = probes.iter().map(|probe| probe.effect).collect();
        if effects.is_empty() {
            return None;
        }
        let order = self.graph.ancestors(&roots, &mut Marks::default());
        Some((effects, EffectTuner::new(probes, order)))
    }
}
