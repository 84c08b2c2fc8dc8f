//! Decides which update moves each variable of a model, and compiles the updates.

mod assign;
mod automatic;
mod gibbs;
mod planner;
mod steps;
mod trial;

pub use gibbs::augment_probit;

use super::chain::{Chain, Group, Routine};
use super::record::{Monitors, Recorder};
use super::spec::{Sampler, SamplerSpec};
use super::update::Sweep;
use super::{ChainSetup, MarkovChain};
use crate::model::{Compiler, Marks, Model, Role, Stochastic, compress, marginal, nodes_of};
use anyhow::{Context, Result, ensure};
use planner::{Planned, Planner};
use std::sync::Arc;

/// A model with its samplers, shared by the chains that run it.
pub struct Plan {
    pub(super) model: Arc<Model>,
    pub(super) routine: Arc<Routine>,
    pub(super) monitors: Vec<String>,
    /// The factors whose density the updates keep track of.
    is_active: Vec<bool>,
    parameters: Vec<String>,
    assignments: Vec<Assignment>,
    /// Draws for the variables that no update moves, each after those that it depends on.
    dormant: Vec<Stochastic>,
}

/// Variables that get the same kind of update for the same reason.
pub struct Assignment {
    pub variables: Vec<usize>,
    pub sampler: &'static str,
    pub reason: &'static str,
}

impl Assignment {
    pub fn nodes(&self, model: &Model) -> String {
        match self.variables.is_empty() {
            true => "latent normals".into(),
            false => model.variables_name(self.variables.iter().copied()),
        }
    }
}

impl Plan {
    /// With no `monitors`, every unobserved stochastic node is recorded.
    pub fn new(model: &Arc<Model>, spec: &SamplerSpec, monitors: &[String]) -> Result<Arc<Self>> {
        let sampler = Sampler::from_name(&spec.sampler)?;
        if sampler == Sampler::Auto
            && let Some(plan) = trial::gibbs_if_better(model, spec, monitors)
        {
            return Ok(plan);
        }
        let defaults = spec.default_step()?;
        let mut graph = model.graph.clone();
        let recorded = Monitors::new(model, &mut graph, monitors)?;
        let read_step = |(number, step)| {
            steps::Step::read(model, &mut graph, step, &defaults)
                .with_context(|| format!("step {}", number + 1))
        };
        let steps: Vec<steps::Step> =
            spec.steps.iter().enumerate().map(read_step).collect::<Result<_>>()?;

        let is_active = active_factors(model, &graph, sampler, &steps);
        let active_densities = model
            .factors
            .iter()
            .zip(&is_active)
            .filter(|entry| *entry.1)
            .map(|entry| (1.0, entry.0.log_density));
        let mut terms = graph.flatten(active_densities);
        let mut is_free: Vec<bool> =
            model.variables.iter().map(|variable| is_active[variable.factor as usize]).collect();
        let free = |is_free: &[bool]| {
            (0..is_free.len()).filter(|&variable| is_free[variable]).collect::<Vec<_>>()
        };

        // The user's own steps are written for the density as it stands.
        let (mut dormant, mut assignments) = (Vec::new(), Vec::new());
        let mut set_aside = |draws: Vec<Stochastic>, sampler, reason, is_free: &mut [bool]| {
            let variables: Vec<usize> = draws
                .iter()
                .flat_map(|draw| &draw.values)
                .filter_map(|&value| model.variable_at(value))
                .collect();
            variables.iter().for_each(|&variable| is_free[variable] = false);
            assignments.extend((!draws.is_empty()).then_some(Assignment {
                variables,
                sampler,
                reason,
            }));
            dormant.extend(draws.into_iter().rev());
        };
        let predictive = model
            .factors
            .iter()
            .zip(&is_active)
            .rev()
            .filter(|entry| !*entry.1)
            .map(|entry| entry.0.relation.clone());
        let predictive: Vec<Stochastic> = predictive.collect();
        let mut censored = Vec::new();
        if steps.is_empty() && assign::collapses(sampler) {
            censored = marginal::integrate_censored(model, &mut graph, &mut terms, &free(&is_free));
            let summed = marginal::sum_out_discrete(model, &mut graph, &mut terms, &free(&is_free));
            set_aside(
                summed,
                "summed out",
                "it has few values; it is drawn afterwards, given the rest",
                &mut is_free,
            );
        }
        set_aside(
            censored,
            "integrated out",
            "only its interval is observed; it is drawn afterwards",
            &mut is_free,
        );
        set_aside(
            predictive,
            "direct",
            "no data bear on it, so it is drawn from its distribution",
            &mut is_free,
        );

        let terms = compress::compress(&mut graph, terms);
        let log_density = terms.clone();
        let (terms, latents) = match steps.is_empty() && gibbs::is_gibbs(sampler) {
            true => gibbs::augment_probit(model, &mut graph, terms),
            false => (terms, Vec::new()),
        };
        let mut planner = Planner::new(model, graph, terms, &is_active)?;
        let mut planned = Vec::new();
        let prelude = planner.draw_latents(latents, &mut planned);
        for (number, step) in steps.into_iter().enumerate() {
            step.variables().iter().for_each(|&variable| is_free[variable] = false);
            planned.extend(
                planner
                    .plan_step(step, number + 1)
                    .with_context(|| format!("step {}", number + 1))?,
            );
        }
        planned.extend(planner.assign(sampler, &free(&is_free), &defaults, false)?);
        ensure!(
            planned.len() == 1 || !planned.iter().any(|planned| planned.must_be_alone),
            "tempering has to move all the model's nodes in one step, and no other step can run beside it"
        );

        let (groups, sampled) = group(model, &planned, &assignments);
        assignments.splice(0..0, sampled);
        let mut tasks = planner.tasks(planned, &groups);
        let knows_log_density = tasks.len() == 1 && tasks[0].update.run_alone();
        let (mut graph, cached, extra_state) = planner.finish();
        let readout = (!knows_log_density && !tasks.is_empty())
            .then(|| Compiler::default().density_readout(model, &mut graph, &log_density));
        let recorder = Recorder::new(&graph, recorded.values, &dormant, readout);
        graph.freeze();
        let state =
            model.variables.iter().map(|variable| variable.node).chain(extra_state).collect();
        let routine = Arc::new(Routine {
            graph,
            tasks,
            groups,
            scan: spec.scan,
            adapts: spec.adapt,
            cached,
            state,
            prelude,
            recorder,
        });
        Ok(Arc::new(Self {
            model: model.clone(),
            routine,
            monitors: monitors.to_vec(),
            is_active,
            parameters: recorded.names,
            assignments,
            dormant,
        }))
    }

    /// The names of the columns that a chain records.
    pub fn parameters(&self) -> &[String] {
        &self.parameters
    }

    pub fn assignments(&self) -> &[Assignment] {
        &self.assignments
    }

    pub fn start(self: &Arc<Self>, setup: &ChainSetup) -> Result<Box<dyn MarkovChain>> {
        let start = |rng: &mut _| trial::start(self, &setup.inits, rng);
        Ok(Box::new(Chain::new(self.routine.clone(), Some(self.clone()), setup, start)?))
    }

    /// Draws every variable that no update moves, so that the state is whole.
    pub(super) fn completion(&self) -> Sweep {
        Sweep::new(&self.routine.graph, self.dormant.iter().cloned(), &mut Marks::default(), |_| {
            true
        })
    }
}

/// Predictive factors are left to direct draws, unless a step involves their variables, or a
/// sampler is named for a model without data, where it would have nothing else to do.
fn active_factors(
    model: &Model,
    graph: &crate::model::Graph,
    sampler: Sampler,
    steps: &[steps::Step],
) -> Vec<bool> {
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

/// Neighbouring updates of one kind are reported together; `dormant` ones follow.
fn group(
    model: &Model,
    planned: &[Planned],
    dormant: &[Assignment],
) -> (Vec<Group>, Vec<Assignment>) {
    let (mut groups, mut assignments, mut start) = (Vec::new(), Vec::new(), 0);
    for alike in
        planned.chunk_by(|a, b| (a.sampler, a.reason, a.step) == (b.sampler, b.reason, b.step))
    {
        let variables =
            alike.iter().flat_map(|planned| planned.variables.iter().copied()).collect();
        assignments.push(Assignment {
            variables,
            sampler: alike[0].sampler,
            reason: alike[0].reason,
        });
        groups.push(start..start + alike.len());
        start += alike.len();
    }
    let ranges = groups.into_iter().chain(std::iter::repeat(0..0));
    let describe = |(assignment, tasks): (&Assignment, _)| Group {
        sampler: assignment.sampler,
        nodes: assignment.nodes(model),
        tasks,
    };
    (assignments.iter().chain(dormant).zip(ranges).map(describe).collect(), assignments)
}
