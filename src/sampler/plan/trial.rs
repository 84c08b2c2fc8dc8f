//! `auto` tries Gibbs sampling on a normal model with gamma precisions. Where the data pin the
//! precisions down it gives the same answers as NUTS for a fraction of the work.

use super::Plan;
use crate::dist::Family;
use crate::model::{Law, Model, NodeId, Role};
use crate::sampler::chain::Chain;
use crate::sampler::start::starting_values;
use crate::sampler::{ChainSetup, SamplerSpec};
use std::sync::Arc;

/// Beyond this many factors the trial would delay the start.
const MOST_FACTORS: usize = 5000;
const TRIAL_WARMUP: usize = 50;
const TRIAL_DRAWS: usize = 250;
/// A log precision that is more autocorrelated mixes too slowly.
const MOST_AUTOCORRELATION: f64 = 0.65;
/// One with a larger sd may have the tip of a funnel, where Gibbs sampling sticks.
const WIDEST_SD: f64 = 0.5;

pub fn gibbs_if_better(
    model: &Arc<Model>,
    spec: &SamplerSpec,
    monitors: &[String],
) -> Option<Arc<Plan>> {
    let is_suited = |law: Law, role: Role| match law {
        Law::Scalar(Family::Normal | Family::Flat) | Law::Normal => true,
        Law::Scalar(Family::Gamma) => role != Role::Likelihood,
        _ => role == Role::Predictive,
    };
    let is_plain =
        spec.steps.is_empty() && spec.scale.is_none() && model.factors.len() <= MOST_FACTORS;
    if !is_plain || !model.factors.iter().all(|factor| is_suited(factor.relation.law, factor.role))
    {
        return None;
    }
    let priors = model.factors.iter().filter(|factor| {
        factor.role == Role::Prior && factor.relation.law == Law::Scalar(Family::Gamma)
    });
    let precisions: Vec<NodeId> =
        priors.filter_map(|factor| factor.relation.values[0].node()).collect();
    let gibbs = SamplerSpec { sampler: "gibbs".into(), ..spec.clone() };
    let plan = (!precisions.is_empty()).then(|| Plan::new(model, &gibbs, monitors).ok())??;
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
    // A seed of its own, so that every run of the model gets the same sampler.
    let setup = ChainSetup { seed: 0, id: 0, inits: Default::default(), warmup: 0 };
    let mut chain = Chain::new(plan.routine.clone(), None, &setup, |rng| {
        starting_values(model, &plan.is_active, &setup.inits, rng)
    })
    .ok()?;
    let columns = chain.sample_nodes(&precisions, TRIAL_WARMUP + TRIAL_DRAWS)?;
    columns.iter().all(|column| mixes_well(&column[TRIAL_WARMUP..])).then_some(plan)
}

fn mixes_well(precisions: &[f64]) -> bool {
    let logs: Vec<f64> = precisions.iter().map(|precision| precision.ln()).collect();
    crate::diagnostics::variance(&logs).sqrt() < WIDEST_SD
        && crate::diagnostics::autocorrelation(&logs, 1)
            .get(1)
            .is_some_and(|&lag_one| lag_one < MOST_AUTOCORRELATION)
}
