//! The `[[step]]` tables of a run file.

use super::assign::ASKED_FOR;
use super::planner::{Planned, Planner, moves_as_one};
use crate::lang::Source;
use crate::model::{Distribution, Graph, Model, NodeArray, Properties, Proposal, Scope, Value};
use crate::sampler::spec::{Sampler, StepSpec, Weight};
use crate::sampler::update::{Mixture, Propose, UserMoves};
use crate::text::inert;
use anyhow::{Context, Result, bail, ensure};

/// A step with its names resolved and its text compiled.
pub struct Step {
    spec: StepSpec,
    /// In order, each once.
    variables: Vec<usize>,
    kind: Kind,
}

enum Kind {
    Named(Sampler),
    Written(UserMoves),
    Mixture(Vec<(Value, Step)>),
}

impl Step {
    /// `defaults` holds the run's own sampler and scale.
    pub fn read(
        model: &Model,
        graph: &mut Graph,
        spec: &StepSpec,
        defaults: &StepSpec,
    ) -> Result<Self> {
        spec.check(false)?;
        Self::read_checked(model, graph, spec, defaults)
    }

    fn read_checked(
        model: &Model,
        graph: &mut Graph,
        spec: &StepSpec,
        defaults: &StepSpec,
    ) -> Result<Self> {
        let spec = StepSpec { scale: spec.scale.or(defaults.scale), ..spec.clone() };
        let (mut variables, kind): (Vec<usize>, Kind) = if let Some(text) =
            spec.draw.as_ref().or(spec.propose.as_ref())
        {
            let name = if spec.draw.is_some() { "draw" } else { "propose" };
            let source = Source { name: name.into(), text: text.clone() };
            let moves = read_moves(model, graph, &source, spec.propose.is_some())?;
            ensure!(!moves.nodes.is_empty(), "`{name}` has no `~` in it");
            ensure!(
                spec.draw.is_some() || moves.is_reversible(),
                "`propose` sets a node twice, so the way back has no density"
            );
            (
                moves.nodes.iter().filter_map(|&node| model.variable_at(Value::at(node))).collect(),
                Kind::Written(moves),
            )
        } else if spec.mixture.is_empty() {
            let sampler = Sampler::from_name(
                spec.sampler.as_ref().or(defaults.sampler.as_ref()).map_or("auto", String::as_str),
            )?;
            (named_variables(model, &spec.nodes)?, Kind::Named(sampler))
        } else {
            let mut read = |part: &StepSpec| {
                let weight = match &part.weight {
                    Some(Weight::Expression(text)) => scalar_expression(
                        model,
                        graph,
                        &Source { name: "weight".into(), text: text.clone() },
                    )?,
                    Some(Weight::Number(weight)) => Value::of(*weight),
                    None => Value::ONE,
                };
                ensure!(
                    weight.constant().is_none_or(|weight| weight > 0.0 && weight.is_finite()),
                    "a `weight` must be a positive number"
                );
                Ok((weight, Self::read_checked(model, graph, part, &spec)?))
            };
            let parts: Vec<(Value, Step)> =
                spec.mixture.iter().map(&mut read).collect::<Result<_>>()?;
            (
                parts.iter().flat_map(|part| part.1.variables.iter().copied()).collect(),
                Kind::Mixture(parts),
            )
        };
        variables.sort_unstable();
        variables.dedup();
        Ok(Self { spec, variables, kind })
    }

    /// All that it sets or reads by name.
    pub fn involves(&self, model: &Model) -> Vec<Value> {
        let read: Vec<Value> = match &self.kind {
            Kind::Named(_) => Vec::new(),
            Kind::Written(moves) => moves.inputs.iter().map(|&node| Value::at(node)).collect(),
            Kind::Mixture(parts) => parts
                .iter()
                .flat_map(|(weight, part)| part.involves(model).into_iter().chain([*weight]))
                .collect(),
        };
        self.variables
            .iter()
            .map(|&variable| model.variables[variable].value())
            .chain(read)
            .collect()
    }
}

/// `scale` in the text is the step's scale, unless the model has a node of that name.
fn read_moves(
    model: &Model,
    graph: &mut Graph,
    source: &Source,
    is_tested: bool,
) -> Result<UserMoves> {
    let scale =
        graph.input(model.arrays.len(), Properties { positive: true, ..Properties::default() });
    let own = NodeArray {
        name: "scale".into(),
        dims: vec![1],
        values: vec![Value::at(scale)],
        ..NodeArray::default()
    };
    let arrays: Vec<NodeArray> = [own].into_iter().chain(model.arrays.iter().cloned()).collect();
    let proposals =
        Scope { arrays: &arrays, variables: &model.variables }.proposals(graph, source)?;
    if is_tested {
        proposals.iter().try_for_each(|proposal| check_simplexes(model, proposal))?;
    }
    Ok(UserMoves::new(graph, proposals, scale))
}

/// The Metropolis-Hastings test does not know that the shares of a simplex add up to 1.
fn check_simplexes(model: &Model, proposal: &Proposal) -> Result<()> {
    let targets = || proposal.targets.iter().filter_map(|&node| model.variable_at(Value::at(node)));
    let is_share = |&variable: &usize| {
        model.prior_of(variable).relation.distribution == Distribution::Dirichlet
    };
    let Some(share) = targets().find(is_share) else { return Ok(()) };
    let shares = model.siblings(share);
    ensure!(
        proposal.relation.distribution == Distribution::Dirichlet
            && proposal.targets.len() == shares.len()
            && targets().all(|target| shares.contains(&target)),
        "`{}` is a share of a `ddirch` node, so propose that whole node from one `ddirch`",
        model.variable_name(share)
    );
    Ok(())
}

/// With no `names`, all the variables.
fn named_variables(model: &Model, names: &[String]) -> Result<Vec<usize>> {
    let mut variables: Vec<usize> =
        (0..model.variables.len()).filter(|_| names.is_empty()).collect();
    for name in names {
        let named: Vec<usize> = model
            .scope()
            .elements(name)?
            .into_iter()
            .filter_map(|element| model.variable_at(model.value_of(element)))
            .collect();
        ensure!(!named.is_empty(), "`{}` is not an unobserved stochastic node", inert(name));
        for variable in named {
            variables.extend(if moves_as_one(model, variable) {
                model.siblings(variable)
            } else {
                variable..variable + 1
            });
        }
    }
    Ok(variables)
}

pub fn scalar_expression(model: &Model, graph: &mut Graph, source: &Source) -> Result<Value> {
    match model.scope().expression(graph, source)?[..] {
        [value] => Ok(value),
        ref values => bail!("`{}` has {} values, where one is needed", source.name, values.len()),
    }
}

impl Planner<'_> {
    /// Plans a run file's steps, whose variables are then no longer free.
    pub fn plan_steps(&mut self, steps: Vec<Step>, is_free: &mut [bool]) -> Result<Vec<Planned>> {
        let (model, mut planned, mut taken) = (self.model, Vec::new(), Vec::new());
        for (step, number) in steps.into_iter().zip(1..) {
            taken.extend_from_slice(&step.variables);
            planned.extend(self.plan_step(step, number).with_context(|| format!("step {number}"))?);
        }
        taken.iter().for_each(|&variable| is_free[variable] = false);
        for &variable in taken.iter().filter(|&&variable| moves_as_one(model, variable)) {
            if let Some(left) = model.siblings(variable).find(|&sibling| is_free[sibling]) {
                bail!(
                    "a step sets `{}` but none sets `{}`; the elements of a `ddirch` or `dwish` node cannot be left to different samplers",
                    model.variable_name(variable),
                    model.variable_name(left)
                );
            }
        }
        Ok(planned)
    }

    fn plan_step(&mut self, step: Step, number: usize) -> Result<Vec<Planned>> {
        let Step { spec, variables, kind } = step;
        let planned = match kind {
            Kind::Named(sampler) => self.assign(sampler, &variables, &spec, true)?,
            Kind::Written(moves) => {
                let (_, terms) = self.blanket(&variables);
                let (name, local) = if spec.draw.is_some() {
                    ("draw", None)
                } else {
                    ("propose", Some(self.local(terms)))
                };
                vec![Planned::new(
                    Propose::new(moves, local, spec.scale),
                    &variables,
                    name,
                    ASKED_FOR,
                )]
            }
            Kind::Mixture(parts) => {
                let (weights, mut steps): (Vec<Value>, _) =
                    (parts.iter().map(|part| part.0).collect(), Vec::new());
                for (_, part) in parts {
                    let planned = self.plan_step(part, number)?;
                    ensure!(
                        !planned.iter().any(|planned| planned.must_be_alone),
                        "tempering cannot be part of a mixture"
                    );
                    steps.push(
                        planned
                            .into_iter()
                            .map(|planned| (planned.update, planned.adapts != Some(false)))
                            .collect(),
                    );
                }
                let (descendants, _) = self.blanket(&variables);
                let (order, nodes) = (self.order(&weights).into(), self.nodes(&variables).into());
                // Recomputing the whole blanket reads all that borders on it.
                let descendants =
                    self.order(&descendants.into_iter().map(Value::at).collect::<Vec<_>>()).into();
                vec![Planned::new(
                    Mixture { steps, weights: weights.into(), order, nodes, descendants },
                    &variables,
                    "mixture",
                    ASKED_FOR,
                )]
            }
        };
        Ok(planned
            .into_iter()
            .map(|planned| Planned { step: Some(number), adapts: spec.adapt, ..planned })
            .collect())
    }
}
