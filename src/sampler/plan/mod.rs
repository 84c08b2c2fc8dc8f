//! Decides which update moves each variable of a model, and compiles the updates.
//!
//! It goes in stages: `candidate` proposes plans, `pilot` and `race` judge them by short runs, `screen` and
//! `modes` look for a conflict with a prior, and `starts` places the chains. Their thresholds are in
//! [`super::policy`]. The other files build one plan.

mod assign;
mod automatic;
mod candidate;
mod conflict;
mod counts;
mod effects;
mod gibbs;
mod jumps;
mod modes;
mod pilot;
mod planner;
mod race;
mod screen;
mod split;
mod spread;
mod starts;
mod steps;
mod stretches;
mod switches;
mod verify;
mod workload;

use super::chain::Chain;
use super::record::{Monitors, Recorder};
use super::routine::{Group, Routine};
use super::spec::{Edition, Sampler, SamplerSpec};
use super::update::Sweep;
use super::{ChainSetup, MarkovChain};
use crate::data::Data;
use crate::model::{Codegen, Distribution, Marks, Model, Passes, Stochastic, Sum, augment_probit};
use anyhow::{Context, Result, ensure};
use candidate::{Loss, Rejection};
use conflict::Conflict;
use pilot::Scale;
use planner::{Planned, Planner};
use split::Split;
use std::sync::Arc;
use workload::Workload;

pub use switches::first_indicator;
pub use verify::Effort;

/// A model with its samplers, shared by the chains that run it.
pub struct Plan {
    pub(super) model: Arc<Model>,
    pub(super) routine: Arc<Routine>,
    pub(super) monitors: Vec<String>,
    pub(super) spec: SamplerSpec,
    /// The scales, if `auto` has split a large normal model into them and its normal nodes.
    split: Option<Vec<Scale>>,
    /// The factors whose density the updates keep track of.
    is_active: Vec<bool>,
    /// Their density with the dormant variables taken out, and the variables that are left.
    log_density: Sum,
    free: Vec<usize>,
    parameters: Vec<String>,
    assignments: Vec<Assignment>,
    /// Draws for the variables that no update moves, each after those that it depends on.
    dormant: Vec<Stochastic>,
    /// Whether its usual plan sums labels out.
    is_mixture: bool,
    claims: verify::Claims,
    conflict: Option<Conflict>,
    notices: Vec<String>,
    /// The candidates that `auto` tried before this plan.
    rejections: Vec<Rejection>,
    warmup: u64,
}

/// How a plan departs from what its sampler's name stands for.
#[derive(Clone, Copy)]
enum Variant<'a> {
    Usual,
    Split(&'a Split),

    /// Large counts also move together with the continuous nodes.
    RelaxedCounts,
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
        Self::racing_from(&Data::new(), model, spec, monitors)
    }

    /// Any race begins at `inits`, since from far off it would measure only the way in.
    pub fn racing_from(
        inits: &Data,
        model: &Arc<Model>,
        spec: &SamplerSpec,
        monitors: &[String],
    ) -> Result<Arc<Self>> {
        let mut plan = candidate::choose(model, spec, monitors, inits)?;
        match modes::search(&plan) {
            Some(found) if spec.edition >= Edition::Races => plan.conflict = Some(found),
            // An earlier release did not start the chains by it, but the warning stands.
            Some(found) if plan.conflict.is_none() => {
                plan.notices.push(Conflict { modes: conflict::Modes::OneSeen, ..found }.notice())
            }
            _ => {}
        }
        plan.notices.extend(plan.conflict.iter().map(Conflict::notice));
        Ok(Arc::new(plan))
    }

    /// Without the screen for conflicts, which changes no density and can cost more than the rest.
    pub fn unscreened(model: &Arc<Model>, spec: &SamplerSpec) -> Result<Arc<Self>> {
        candidate::choose(model, spec, &[], &Data::new()).map(Arc::new)
    }

    pub(super) fn is_split(&self) -> bool {
        self.split.is_some()
    }

    /// What `auto` would be without the split.
    pub(super) fn unsplit(&self) -> Result<Arc<Self>> {
        let plan = Self::build(&self.model, &self.spec, &self.monitors, Variant::Usual)?;
        Ok(Arc::new(Self { conflict: self.conflict.clone(), ..plan }))
    }

    fn build(
        model: &Arc<Model>,
        spec: &SamplerSpec,
        monitors: &[String],
        variant: Variant,
    ) -> Result<Self> {
        let (sampler, defaults) = (Sampler::from_name(&spec.sampler)?, spec.default_step()?);
        let mut graph = model.graph.clone();
        let recorded = Monitors::new(model, &mut graph, monitors)?;
        let read_step = |(number, step)| {
            steps::Step::read(model, &mut graph, step, &defaults)
                .with_context(|| format!("step {}", number + 1))
        };
        let steps: Vec<steps::Step> =
            spec.steps.iter().enumerate().map(read_step).collect::<Result<_>>()?;
        let (mut workload, log_density) =
            Workload::new(model, &mut graph, sampler, &steps, spec.edition);
        let free = workload.free();
        let (terms, latents) = match steps.is_empty() && gibbs::is_gibbs(sampler) {
            true => augment_probit(model, &mut graph, log_density.clone()),
            false => (log_density.clone(), Vec::new()),
        };

        let mut planner = Planner::new(model, graph, terms, &workload.is_active)?;
        (planner.switches, planner.edition) =
            (std::mem::take(&mut workload.switches), spec.edition);
        let mut planned = Vec::new();
        let prelude = planner.draw_latents(latents, &mut planned);
        planned.extend(planner.plan_steps(steps, &mut workload.is_free)?);
        planned.extend(match variant {
            Variant::Split(split) => planner.plan_split(split, &defaults)?,
            _ => planner.assign(sampler, &workload.free(), &defaults, false)?,
        });
        if let Variant::RelaxedCounts = variant {
            planned.insert(0, planner.relaxed(&free, &defaults).ok_or(Loss::RigidCounts)?);
        }
        ensure!(
            planned.len() == 1 || !planned.iter().any(|planned| planned.must_be_alone),
            "tempering has to move all the model's nodes in one step, and no other step can run beside it, not even the one that nodes with a fixed total need"
        );

        let Workload { is_active, dormant, mut assignments, notices, .. } = workload;
        let is_mixture = dormant.iter().any(|draw| draw.distribution == Distribution::LogWeights);
        let (groups, sampled) = group(model, &planned, &assignments);
        assignments.splice(0..0, sampled);
        let claims = verify::Claims::new(&planner.terms, &planned, &groups);
        let mut tasks = planner.tasks(planned, &groups);
        let knows_log_density = tasks.len() == 1 && tasks[0].update.run_alone();
        let (mut graph, cached, extra_state) = planner.finish();
        let readout = (!knows_log_density && !tasks.is_empty())
            .then(|| Codegen::default().density_readout(model, &mut graph, &log_density));
        let recorder = Recorder::new(model, &graph, recorded.values, &dormant, readout);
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
        Ok(Self {
            model: model.clone(),
            routine,
            spec: spec.clone(),
            split: None,
            monitors: monitors.to_vec(),
            is_active,
            log_density,
            free,
            notices,
            parameters: recorded.names,
            assignments,
            dormant,
            is_mixture,
            claims,
            conflict: None,
            rejections: Vec::new(),
            warmup: super::USUAL_WARMUP,
        })
    }

    /// The names of the columns that a chain records.
    pub fn parameters(&self) -> &[String] {
        &self.parameters
    }

    /// What planning found that the user should know.
    pub fn notices(&self) -> &[String] {
        &self.notices
    }

    /// The iterations of warm-up that it needs, as far as is known.
    pub fn warmup(&self) -> u64 {
        self.warmup
    }

    pub fn assignments(&self) -> &[Assignment] {
        &self.assignments
    }

    /// The name of each candidate that lost, and why.
    pub fn rejections(&self) -> Vec<[String; 2]> {
        let describe = |rejection: &Rejection| {
            [rejection.candidate.name().into(), rejection.loss.describe(&self.model)]
        };
        self.rejections.iter().map(describe).collect()
    }

    /// The compiler's passes that changed something.
    pub fn passes_fired(&self) -> Passes {
        self.routine.graph.fired()
    }

    pub fn corrections(&self) -> &[crate::model::Correction] {
        self.routine.graph.corrections()
    }

    pub fn passes_off(&self) -> Passes {
        self.routine.graph.passes_off()
    }

    pub fn start(self: &Arc<Self>, setup: &ChainSetup) -> Result<Box<dyn MarkovChain>> {
        if self.would_stick_at(&setup.inits)? {
            return self.unsplit()?.start(setup);
        }
        let start = |rng: &mut _| self.first_values(setup, rng);
        Ok(Box::new(Chain::new(self.routine.clone(), Some(self.clone()), setup, start)?))
    }

    /// Draws every variable that no update moves, so that the state is whole.
    pub(super) fn completion(&self) -> Sweep {
        Sweep::new(&self.routine.graph, self.dormant.iter().cloned(), &mut Marks::default())
    }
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
