//! The updates that a sampler's name stands for, on some variables.

use super::planner::{Planned, Planner, moves_as_one};
use crate::dist::Family;
use crate::lang::Source;
use crate::model::{Distribution, Marks, Role, Sum, Transform, UNBOUNDED, Value};
use crate::sampler::kernel;
use crate::sampler::mode::LARGEST_HESSIAN;
use crate::sampler::policy::updates::{
    FIRST_CRANK_NICOLSON_STEP, LARGEST_IN_PLACE, MOST_ENUMERATED,
};
use crate::sampler::spec::{Sampler, StepSpec};
use crate::sampler::update::{Enumerate, Exchange, FromPrior, Site};
use anyhow::{Result, bail, ensure};
use std::sync::Arc;

pub const ASKED_FOR: &str = "you asked for it";

/// Whether the sampler does better with discrete and censored variables taken out.
pub fn collapses(sampler: Sampler) -> bool {
    matches!(sampler, Sampler::Auto | Sampler::Nuts | Sampler::Hmc | Sampler::Mala)
        || sampler.has_velocity()
        || sampler.is_tempering()
}

impl Planner<'_> {
    /// `variables` are in order. If they `are_named` by a step, discrete ones get its sampler too.
    pub fn assign(
        &mut self,
        sampler: Sampler,
        variables: &[usize],
        step: &StepSpec,
        are_named: bool,
    ) -> Result<Vec<Planned>> {
        use Sampler::*;
        let (mut planned, variables) = self.exchange_constrained(variables)?;
        let walks = matches!(
            sampler,
            Walk | UniformWalk | SingleWalk | StudentWalk | Slice | MultipleTry | Prior
        );
        let has_choice =
            variables.iter().any(|&variable| !self.model.variables[variable].is_discrete);
        let takes_discrete =
            sampler.is_tempering() || sampler == Prior || (walks && (are_named || !has_choice));
        let (discrete, taken): (Vec<usize>, Vec<usize>) = variables
            .iter()
            .partition(|&&variable| self.model.variables[variable].is_discrete && !takes_discrete);
        let has_discrete = !planned.is_empty() || !discrete.is_empty();
        // A simplex with one weight is the constant 1.
        let taken: Vec<usize> =
            self.units(&taken).filter(|unit| self.dimension(unit) > 0).flatten().copied().collect();
        let mut own = match sampler {
            _ if taken.is_empty() => Vec::new(),
            Auto => self.automatic(&taken, has_discrete, step),
            Gibbs | SingleGibbs | MetropolisWithinGibbs => self.gibbs(sampler, &taken, step),
            Prior | CrankNicolson => self.prior_proposals(sampler, &taken, step)?,
            LogNormal | Multiplicative => self.multiplicative(sampler, &taken, step, are_named)?,
            _ => self.with_kernel(sampler, &taken, step, Transform::Unconstrained)?,
        };
        own.extend(discrete.iter().map(|&variable| self.discrete(variable)));
        if !discrete.is_empty() {
            own.extend(self.leaps(&discrete));
            own.extend(self.joint_moves(&variables));
        }
        own.append(&mut planned);
        Ok(own)
    }

    /// Plans the variables that have a fixed total, and returns the others.
    fn exchange_constrained(&mut self, variables: &[usize]) -> Result<(Vec<Planned>, Vec<usize>)> {
        let (mut planned, mut constrained) = (Vec::new(), Marks::default());
        let constraints = std::mem::take(&mut self.constraints);
        for constraint in &constraints {
            let count = constraint
                .variables
                .iter()
                .filter(|variable| variables.binary_search(variable).is_ok())
                .count();
            if count == 0 {
                continue;
            }
            let name = || self.model.variables_name(constraint.variables.iter().copied());
            ensure!(
                count == constraint.variables.len(),
                "{} have a fixed total, so they must be in one step",
                name()
            );
            constrained.extend(self.nodes(&constraint.variables));
            let (_, terms) = self.blanket(&constraint.variables);
            let update = Exchange::new(constraint, self.local(terms));
            planned.push(Planned::new(
                update,
                &constraint.variables,
                "exchange",
                "their total is fixed, so they move in pairs",
            ));
        }
        self.constraints = constraints;
        Ok((
            planned,
            variables
                .iter()
                .copied()
                .filter(|&variable| !constrained.contains(self.model.variables[variable].node))
                .collect(),
        ))
    }

    fn discrete(&mut self, variable: usize) -> Planned {
        let is_category =
            self.model.prior_of(variable).relation.distribution == Distribution::Categorical;
        let described = &self.model.variables[variable];
        let Some((first, count)) =
            described.finite_support(if is_category { usize::MAX } else { MOST_ENUMERATED })
        else {
            return self.one_unit(
                Sampler::Slice,
                &[variable],
                &StepSpec::default(),
                "it is a count with many possible values",
            );
        };
        let (_, terms) = self.blanket(&[variable]);
        let update =
            Enumerate { node: described.node, first, count, local: Arc::new(self.local(terms)) };
        Planned::new(update, &[variable], "gibbs", "it has few values, so each is weighed")
    }

    /// A kernel that needs only the density, on one variable or one Dirichlet or Wishart node.
    pub fn one_unit(
        &mut self,
        sampler: Sampler,
        unit: &[usize],
        step: &StepSpec,
        reason: &'static str,
    ) -> Planned {
        Planned { reason, ..self.kernel_on(sampler, unit, step, Transform::Unconstrained, None) }
    }

    fn with_kernel(
        &mut self,
        sampler: Sampler,
        variables: &[usize],
        step: &StepSpec,
        transform: Transform,
    ) -> Result<Vec<Planned>> {
        let is_each = step.each.unwrap_or(matches!(sampler, Sampler::Slice | Sampler::SingleWalk));
        let needs_hessian = sampler == Sampler::Laplace
            || (sampler == Sampler::DelayedAcceptance && step.surrogate.is_none());
        ensure!(
            is_each || !needs_hessian || variables.len() <= LARGEST_HESSIAN,
            "`{}` fits a normal to at most {LARGEST_HESSIAN} nodes at once, and this is {}",
            sampler.name(),
            variables.len()
        );
        let transform = if step.transform == Some(false) { Transform::Identity } else { transform };
        let surrogate = step
            .surrogate
            .as_ref()
            .map(|text| self.scalar_expression("surrogate", text))
            .transpose()?;
        let sets: Vec<&[usize]> =
            if is_each { self.units(variables).collect() } else { vec![variables] };
        Ok(sets
            .into_iter()
            .map(|set| self.kernel_on(sampler, set, step, transform, surrogate))
            .collect())
    }

    fn kernel_on(
        &mut self,
        sampler: Sampler,
        variables: &[usize],
        step: &StepSpec,
        transform: Transform,
        surrogate: Option<Value>,
    ) -> Planned {
        let dimension = self.dimension(variables);
        let kernel = kernel::for_sampler(sampler, dimension, step)
            .expect("callers pass samplers that need only a density");
        let is_simple = matches!(
            sampler,
            Sampler::Walk
                | Sampler::UniformWalk
                | Sampler::SingleWalk
                | Sampler::StudentWalk
                | Sampler::Slice
        );
        if let &[variable] = variables
            && is_simple
            && !moves_as_one(self.model, variable)
            && self.model.variables.len() > 1
            && let (nodes, terms) = self.blanket(variables)
            && nodes.len() <= LARGEST_IN_PLACE
        {
            let described = &self.model.variables[variable];
            let bounds = (!described.is_discrete).then_some(if transform == Transform::Identity {
                UNBOUNDED
            } else {
                described.bounds
            });
            self.read(&described.bounds);
            return Planned::new(
                Site::new(described.node, bounds, self.local(terms), kernel),
                variables,
                sampler.name(),
                ASKED_FOR,
            );
        }
        let block = self.block(variables, transform, kernel, surrogate, None);
        Planned {
            must_be_alone: sampler.is_tempering(),
            ..Planned::new(block, variables, sampler.name(), ASKED_FOR)
        }
    }

    fn multiplicative(
        &mut self,
        sampler: Sampler,
        variables: &[usize],
        step: &StepSpec,
        are_named: bool,
    ) -> Result<Vec<Planned>> {
        let is_positive = |&&variable: &&usize| {
            self.graph.properties(self.model.variables[variable].value()).positive
                && !moves_as_one(self.model, variable)
        };
        let (positive, others): (Vec<usize>, Vec<usize>) = variables.iter().partition(is_positive);
        if let Some(&other) = others.first().filter(|_| are_named || positive.is_empty()) {
            bail!(
                "`{}` moves positive scalars, and `{}` need not be one",
                sampler.name(),
                self.model.variable_name(other)
            );
        }
        let mut planned = self.with_kernel(sampler, &positive, step, Transform::Log)?;
        if !others.is_empty() {
            let walks = self.with_kernel(Sampler::Walk, &others, step, Transform::Unconstrained)?;
            planned.extend(
                walks
                    .into_iter()
                    .map(|walk| Planned { reason: "it is no positive scalar", ..walk }),
            );
        }
        Ok(planned)
    }

    fn prior_proposals(
        &mut self,
        sampler: Sampler,
        variables: &[usize],
        step: &StepSpec,
    ) -> Result<Vec<Planned>> {
        let model = self.model;
        let mut in_precision = Marks::default();
        let is_normal = |variable: usize| {
            matches!(
                model.prior_of(variable).relation.distribution,
                Distribution::Normal | Distribution::Scalar(Family::Normal)
            )
        };
        for siblings in variables
            .chunk_by(|&a, &b| model.variables[a].factor == model.variables[b].factor)
            .filter(|siblings| is_normal(siblings[0]))
        {
            let prior = &model.prior_of(siblings[0]).relation;
            self.graph.ancestors(&prior.parameters[prior.values.len()..], &mut in_precision);
        }
        let (mut suited, mut others) = (Vec::new(), Vec::new());
        for siblings in
            variables.chunk_by(|&a, &b| model.variables[a].factor == model.variables[b].factor)
        {
            let prior = model.prior_of(siblings[0]);
            let is_drawable = prior.role != Role::Likelihood
                && !prior.relation.distribution.is_improper()
                && siblings.len() == model.siblings(siblings[0]).len();
            let is_plain_normal = is_normal(siblings[0])
                && prior.relation.bounds == UNBOUNDED
                && !self.nodes(siblings).iter().any(|&node| in_precision.contains(node));
            if is_drawable && (sampler == Sampler::Prior || is_plain_normal) {
                suited.push(siblings)
            } else {
                others.extend_from_slice(siblings)
            }
        }
        let kind = if sampler == Sampler::Prior { "a proper" } else { "an untruncated normal" };
        ensure!(
            !suited.is_empty(),
            "`{}` needs nodes with {kind} prior, and {} has none",
            sampler.name(),
            model.variables_name(others)
        );

        let mut planned = Vec::new();
        for set in suited.chunks(if step.each == Some(true) { 1 } else { suited.len() }) {
            let size = (sampler == Sampler::CrankNicolson)
                .then(|| step.scale.unwrap_or(FIRST_CRANK_NICOLSON_STEP));
            let update = self.prior_proposal(set, size);
            planned.push(Planned::new(update, &set.concat(), sampler.name(), ASKED_FOR));
        }
        let units: Vec<&[usize]> = self.units(&others).collect();
        planned.extend(units.into_iter().map(|unit| {
            self.one_unit(
                Sampler::Slice,
                unit,
                &StepSpec::default(),
                "its prior does not suit the sampler that you asked for",
            )
        }));
        Ok(planned)
    }

    /// Proposes `set`, the variables of some whole relations in order, from their priors.
    pub fn prior_proposal(&mut self, set: &[&[usize]], size: Option<f64>) -> FromPrior {
        let model = self.model;
        let priors = set.iter().map(|siblings| model.prior_of(siblings[0]));
        let (_, terms) = self.blanket(&set.concat());
        let likelihood = Sum::flatten(
            &mut self.graph,
            terms.parts().chain(priors.clone().map(|prior| (-1.0, prior.log_density))),
        );
        let sweep = self.sweep(priors.map(|prior| prior.relation.clone()));
        FromPrior::new(sweep, self.local(likelihood), size)
    }

    pub fn scalar_expression(&mut self, name: &str, text: &str) -> Result<Value> {
        super::steps::scalar_expression(
            self.model,
            &mut self.graph,
            &Source { name: name.into(), text: text.into() },
        )
    }
}
