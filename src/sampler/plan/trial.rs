//! Short trial runs that decide on `auto`'s plan.

use super::{Conflict, Plan, Scale, Split};
use crate::data::Data;
use crate::dist::Family;
use crate::model::{Distribution, Model, NodeId, Role};
use crate::sampler::chain::Chain;
use crate::sampler::start::starting_values;
use crate::sampler::{ChainSetup, SamplerSpec, Scan};

use std::sync::Arc;

/// Beyond this many factors a trial of Gibbs sampling would delay the start.
const MOST_FACTORS: usize = 5000;
/// A seed of its own, so that every run of a model gets the same plan.
const TRIAL_SEED: u64 = 0;
const TRIAL_WARMUP: usize = 50;
const TRIAL_DRAWS: usize = 250;
/// A log scale or precision that is more autocorrelated mixes too slowly.
const MOST_AUTOCORRELATION: f64 = 0.65;
/// One with a larger sd may have the tip of a funnel, where Gibbs sampling sticks.
const WIDEST_SD: f64 = 0.5;

impl Plan {
    /// A chain from the usual starting values, that no user sees.
    pub(super) fn trial_chain(&self, seed: u64, warmup: usize) -> Option<Chain> {
        let setup = ChainSetup { seed, id: 0, inits: Data::new(), warmup: warmup as u64 };
        let start = |rng: &mut _| starting_values(&self.model, &self.is_active, &setup.inits, rng);
        Chain::new(self.routine.clone(), None, &setup, start).ok()
    }
}

/// A plan for `auto` other than NUTS on every node, if a trial shows that it mixes and finds no
/// `conflict`.
pub fn better_than_nuts(
    model: &Arc<Model>,
    spec: &SamplerSpec,
    monitors: &[String],
    conflict: &mut Option<Conflict>,
) -> Option<Plan> {
    if spec.scale.is_some() {
        return None;
    }
    gibbs_if_better(model, spec, monitors, conflict)
        .or_else(|| split_if_better(model, spec, monitors, conflict))
}

fn split_if_better(
    model: &Arc<Model>,
    spec: &SamplerSpec,
    monitors: &[String],
    conflict: &mut Option<Conflict>,
) -> Option<Plan> {
    let split = (spec.adapt && spec.scan == Scan::Fixed && !spec.keeps_one_block)
        .then(|| Split::of(model))??;
    let plan = Plan::build(model, spec, monitors, Some(&split)).ok()?;
    let nodes: Vec<NodeId> =
        split.scales.iter().map(|&scale| model.variables[scale].node).collect();
    let mut chain = plan.trial_chain(TRIAL_SEED, 2 * TRIAL_WARMUP)?;
    let columns = well_mixed(&mut chain, &nodes, 2 * TRIAL_WARMUP)?;
    let scale = |(variable, column): (usize, Vec<f64>)| Scale {
        variable,
        typical: crate::diagnostics::mean(&column),
    };
    *conflict = Conflict::find(model, chain.values());
    (chain.is_precise() && conflict.is_none()).then(|| Plan {
        split: Some(split.scales.into_iter().zip(columns).map(scale).collect()),
        ..plan
    })
}

/// `auto` tries Gibbs sampling on a normal model with gamma precisions. Where the data pin the
/// precisions down it gives the same answers as NUTS for a fraction of the work.
fn gibbs_if_better(
    model: &Arc<Model>,
    spec: &SamplerSpec,
    monitors: &[String],
    conflict: &mut Option<Conflict>,
) -> Option<Plan> {
    let is_suited = |distribution: Distribution, role: Role| match distribution {
        _ if distribution.is_normal_or_flat() => true,
        Distribution::Scalar(Family::Gamma) => role != Role::Likelihood,
        _ => role == Role::Predictive,
    };
    if model.factors.len() > MOST_FACTORS
        || !model.factors.iter().all(|factor| is_suited(factor.relation.distribution, factor.role))
    {
        return None;
    }
    let priors = model.factors.iter().filter(|factor| {
        factor.role == Role::Prior
            && factor.relation.distribution == Distribution::Scalar(Family::Gamma)
    });
    let precisions: Vec<NodeId> =
        priors.filter_map(|factor| factor.relation.values[0].node()).collect();
    let gibbs = SamplerSpec { sampler: "gibbs".into(), acceptance: None, ..spec.clone() };
    let plan =
        (!precisions.is_empty()).then(|| Plan::build(model, &gibbs, monitors, None).ok())??;
    // All normal nodes must be in one block, so that only the precisions can mix slowly.
    if plan.routine.tasks.len() > precisions.len() + 1
        || plan
            .routine
            .groups
            .iter()
            .any(|group| !group.tasks.is_empty() && group.sampler != "gibbs")
    {
        return None;
    }
    let mut chain = plan.trial_chain(TRIAL_SEED, TRIAL_WARMUP)?;
    well_mixed(&mut chain, &precisions, TRIAL_WARMUP)?;
    *conflict = Conflict::find(model, chain.values());
    conflict.is_none().then_some(plan)
}

/// The draws of some positive `nodes` in a short run of `chain`, if they all mix well.
fn well_mixed(chain: &mut Chain, nodes: &[NodeId], warmup: usize) -> Option<Vec<Vec<f64>>> {
    chain.sample_nodes(&[], warmup)?;
    let columns = chain.sample_nodes(nodes, TRIAL_DRAWS)?;
    columns.iter().all(|column| mixes_well(column)).then_some(columns)
}

fn mixes_well(draws: &[f64]) -> bool {
    let logs: Vec<f64> = draws.iter().map(|draw| draw.ln()).collect();
    crate::diagnostics::variance(&logs).sqrt() < WIDEST_SD
        && crate::diagnostics::autocorrelation(&logs, 1)
            .get(1)
            .is_some_and(|&lag_one| lag_one < MOST_AUTOCORRELATION)
}
