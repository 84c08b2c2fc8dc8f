//! Markov blankets, and the bookkeeping of which nodes must be kept current.

use super::switches::Switch;
use crate::model::{
    Codegen, Distribution, Graph, Marks, Model, NodeId, Op, Standardised, Stochastic, Sum,
    Transform, Users, Value, nodes_of,
};
use crate::sampler::kernel::Kernel;
use crate::sampler::routine::{Group, Task};
use crate::sampler::spec::Edition;
use crate::sampler::update::{Block, BlockPlan, Constraint, EffectTuner, Local, Sweep, Update};
use anyhow::{Result, anyhow};
use smallvec::SmallVec;

/// An update, and what the user is told of it.
pub struct Planned {
    pub update: Box<dyn Update>,
    pub variables: SmallVec<[usize; 1]>,
    /// The inputs that it sets, besides its variables.
    pub latents: Vec<NodeId>,
    pub sampler: &'static str,
    pub reason: &'static str,
    /// The run file's step that it comes from, from 1.
    pub step: Option<usize>,
    pub adapts: Option<bool>,
    pub must_be_alone: bool,
}

impl Planned {
    pub fn new(
        update: impl Update + 'static,
        variables: &[usize],
        sampler: &'static str,
        reason: &'static str,
    ) -> Self {
        Self {
            update: Box::new(update),
            variables: variables.into(),
            latents: Vec::new(),
            sampler,
            reason,
            step: None,
            adapts: None,
            must_be_alone: false,
        }
    }
}

pub struct Planner<'a> {
    pub model: &'a Model,
    pub graph: Graph,
    /// The log density that the updates keep.
    pub terms: Sum,
    pub constraints: Vec<Constraint>,
    pub edition: Edition,
    pub switches: Vec<Switch>,
    /// What the terms and the variables' bounds are computed from, in order and as a set.
    pub relevant_order: Vec<NodeId>,
    pub relevant: Marks,
    pub users: Users,
    /// The nodes of the last [`Planner::blanket`].
    pub in_blanket: Marks,
    /// Inputs besides the variables that belong to a chain's state.
    pub extra_state: Vec<NodeId>,
    /// Nodes that some update expects to find current.
    reads: Vec<Value>,
    seen: Marks,
    codegen: Codegen,
}

impl<'a> Planner<'a> {
    pub fn new(model: &'a Model, graph: Graph, terms: Sum, is_active: &[bool]) -> Result<Self> {
        let (mut constraints, mut constrained) = (Vec::new(), Marks::default());
        for (factor, _) in model.factors.iter().zip(is_active).filter(|entry| *entry.1) {
            let Some(constraint) = Constraint::of(model, factor)
                .map_err(|error| anyhow!(error.render(&model.source)))?
            else {
                continue;
            };
            if let Some(&shared) = constraint
                .variables
                .iter()
                .find(|&&variable| !constrained.insert(model.variables[variable].node))
            {
                let cause = format!(
                    "`{}` is in two fixed totals, and can be kept in only one",
                    model.variable_name(shared)
                );
                return Err(anyhow!(
                    crate::lang::SourceError::new(factor.span, cause).render(&model.source)
                ));
            }
            constraints.push(constraint);
        }
        let bounds = model
            .variables
            .iter()
            .filter(|variable| is_active[variable.factor as usize])
            .flat_map(|variable| variable.bounds);
        let roots: Vec<Value> = terms
            .values()
            .into_iter()
            .chain(bounds.filter(|bound| bound.node().is_some()))
            .collect();
        let mut relevant = Marks::default();
        let relevant_order = graph.ancestors(&roots, &mut relevant);
        let users = Users::among(&graph, &relevant_order);
        let (in_blanket, seen, codegen) = Default::default();
        Ok(Self {
            model,
            graph,
            terms,
            constraints,
            edition: Edition::default(),
            switches: Vec::new(),
            relevant_order,
            relevant,
            users,
            in_blanket,
            extra_state: Vec::new(),
            reads: Vec::new(),
            seen,
            codegen,
        })
    }

    pub fn nodes(&self, variables: &[usize]) -> Vec<NodeId> {
        variables.iter().map(|&variable| self.model.variables[variable].node).collect()
    }

    /// `variables` and their descendants, and the terms among those.
    pub fn blanket(&mut self, variables: &[usize]) -> (Vec<NodeId>, Sum) {
        self.blanket_of_nodes(&self.nodes(variables))
    }

    pub fn blanket_of_nodes(&mut self, nodes: &[NodeId]) -> (Vec<NodeId>, Sum) {
        let nodes = self.users.descendants(nodes, &mut self.in_blanket);
        let terms = match nodes.len() > self.terms.terms.len() / 8 {
            true => self
                .terms
                .terms
                .iter()
                .filter(|term| self.in_blanket.contains(term.0))
                .copied()
                .collect(),
            false => nodes
                .iter()
                .filter_map(|&node| Some(self.terms.terms[self.terms.position(node)?]))
                .collect(),
        };
        (nodes, Sum { constant: 0.0, terms })
    }

    /// For a draw whose parameters do not depend on what it sets.
    pub fn clear_blanket(&mut self) {
        self.in_blanket.clear();
    }

    /// What to compute for `roots` when the last blanket's variables change. The rest is read.
    pub fn order(&mut self, roots: &[Value]) -> Box<[NodeId]> {
        self.seen.clear();
        self.order_further(roots)
    }

    fn order_further(&mut self, roots: &[Value]) -> Box<[NodeId]> {
        let (graph, in_blanket, relevant) = (&self.graph, &self.in_blanket, &self.relevant);
        let is_derived = |node| graph.op(node) != Op::Input;
        let is_stale =
            |node| is_derived(node) && (in_blanket.contains(node) || !relevant.contains(node));
        let order = graph.ancestors_where(roots, &mut self.seen, is_stale);
        let operands =
            order.iter().flat_map(|&node| nodes_of(graph.operands(node))).chain(nodes_of(roots));
        self.reads
            .extend(operands.filter(|&node| is_derived(node) && !is_stale(node)).map(Value::at));
        order.into()
    }

    /// `terms` for evaluation in place, as the last blanket's variables change.
    pub fn local(&mut self, terms: Sum) -> Local {
        Local { order: self.order(&terms.values()), terms }
    }

    /// `draws` of the last blanket's variables, each after those that it depends on.
    pub fn sweep(&mut self, draws: impl IntoIterator<Item = Stochastic>) -> Sweep {
        self.seen.clear();
        Sweep {
            draws: draws
                .into_iter()
                .map(|draw| (self.order_further(&draw.parents()), draw))
                .collect(),
        }
    }

    /// Keeps `values` current.
    pub fn read(&mut self, values: &[Value]) {
        self.reads.extend(values.iter().filter(|value| value.node().is_some()));
    }

    /// A compiled update of `variables` together.
    pub fn block(
        &mut self,
        variables: &[usize],
        transform: Transform,
        kernel: Box<dyn Kernel>,
        surrogate: Option<Value>,
        effects: Option<(Standardised, EffectTuner)>,
    ) -> Block {
        let (effects, tuner) = effects.unzip();
        let (_, mut terms) = self.blanket(variables);
        // With the constant, a block that holds every term knows the whole log density.
        if terms.terms.len() == self.terms.terms.len() {
            terms.constant = self.terms.constant;
        }
        let length = self.graph.len();
        let compiled = self.codegen.block_density(
            self.model,
            &mut self.graph,
            &terms,
            variables,
            transform,
            &effects.unwrap_or_default(),
        );
        let surrogate = surrogate.map(|surrogate| {
            let terms = Sum::flatten(&mut self.graph, [(1.0, surrogate)]);
            self.codegen
                .block_density(
                    self.model,
                    &mut self.graph,
                    &terms,
                    variables,
                    transform,
                    &Standardised::default(),
                )
                .density
        });
        // Programs stand alone, so the nodes that were made for them can go.
        self.graph.truncate(length);
        let limits = |&node: &NodeId| {
            let variable = self
                .model
                .variable_at(Value::at(node))
                .map(|variable| &self.model.variables[variable]);
            let bounds = variable
                .filter(|variable| !variable.is_discrete)
                .map_or([None; 2], |variable| variable.bounds.map(Value::constant));
            let least = bounds[0].map_or(f64::MIN, |lower| {
                if lower == 0.0 { f64::MIN_POSITIVE } else { lower.next_up() }
            });
            [least, bounds[1].map_or(f64::MAX, f64::next_down)]
        };
        let limits = compiled.nodes.iter().map(limits).collect();
        Block::new(BlockPlan { compiled, surrogate, limits }, kernel, tuner)
    }

    /// `variables` in the smallest sets that can move alone: a Dirichlet or Wishart node is one.
    pub fn units<'v>(
        &self,
        variables: &'v [usize],
    ) -> impl Iterator<Item = &'v [usize]> + use<'a, 'v> {
        let model = self.model;
        variables.chunk_by(move |&a, &b| {
            model.variables[a].factor == model.variables[b].factor && moves_as_one(model, a)
        })
    }

    /// The number of coordinates that `variables` have: a simplex has one fewer than its parts.
    pub fn dimension(&self, variables: &[usize]) -> usize {
        let is_simplex = |unit: &&[usize]| {
            self.model.prior_of(unit[0]).relation.distribution == Distribution::Dirichlet
        };
        variables.len() - self.units(variables).filter(is_simplex).count()
    }

    /// Gives each update the nodes to recompute after it.
    pub fn tasks(&mut self, planned: Vec<Planned>, groups: &[Group]) -> Vec<Task> {
        self.seen.clear();
        let has_reads = !self.graph.ancestors(&self.reads, &mut self.seen).is_empty();
        let group_numbers = groups
            .iter()
            .enumerate()
            .flat_map(|(number, group)| group.tasks.clone().map(move |_| number));
        let task = |(planned, group): (Planned, usize)| {
            let mut refresh = Vec::new();
            if has_reads {
                refresh = self.users.descendants(
                    &[self.nodes(&planned.variables), planned.latents].concat(),
                    &mut self.in_blanket,
                );
                refresh.retain(|&node| self.seen.contains(node) && self.graph.is_computed(node));
            }
            Task { update: planned.update, refresh: refresh.into(), group, adapts: planned.adapts }
        };
        planned.into_iter().zip(group_numbers).map(task).collect()
    }

    /// The graph, the nodes that are kept current, and the extra inputs of the state.
    pub fn finish(self) -> (Graph, Vec<NodeId>, Vec<NodeId>) {
        let cached = self.graph.ancestors(&self.reads, &mut Marks::default());
        (self.graph, cached, self.extra_state)
    }
}

pub fn moves_as_one(model: &Model, variable: usize) -> bool {
    model.prior_of(variable).relation.distribution.moves_as_one()
}
