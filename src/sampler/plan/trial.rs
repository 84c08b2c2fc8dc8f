//! Short trial runs that decide on a sampler or on a start.

use super::Plan;
use crate::data::Data;
use crate::dist::{Family, Rng};
use crate::model::{Law, Model, NodeId, Role};
use crate::sampler::chain::Chain;
use crate::sampler::start::starting_values;
use crate::sampler::{ChainSetup, MarkovChain, SamplerSpec};
use anyhow::Result;
use rand::RngExt;
use std::sync::Arc;

/// Beyond this many factors the trial would delay the start.
const MOST_FACTORS: usize = 5000;
const TRIAL_WARMUP: usize = 50;
const TRIAL_DRAWS: usize = 250;
/// A log precision that is more autocorrelated mixes too slowly.
const MOST_AUTOCORRELATION: f64 = 0.65;
/// One with a larger sd may have the tip of a funnel, where Gibbs sampling sticks.
const WIDEST_SD: f64 = 0.5;

/// Mixtures get this many starts, each run for this many iterations.
const SCOUTS: usize = 3;
const SCOUTING: usize = 30;

/// A mixture has poor local modes, such as two components on one cluster, that a chain never
/// leaves. So where labels are summed out, a chain starts where the best of a few scouts ended.
pub fn start(plan: &Plan, inits: &Data, rng: &mut Rng) -> Result<Vec<f64>> {
    let first = starting_values(&plan.model, &plan.is_active, inits, rng)?;
    let is_mixture = plan.dormant.iter().any(|draw| draw.law == Law::LogWeights);
    if !is_mixture
        || !inits.is_empty()
        || plan.routine.tasks.is_empty()
        || plan.model.factors.len() > 10 * MOST_FACTORS
    {
        return Ok(first);
    }
    let scout = |_| {
        let setup =
            ChainSetup { seed: rng.random(), id: 0, inits: Data::new(), warmup: SCOUTING as u64 };
        let start = |rng: &mut _| starting_values(&plan.model, &plan.is_active, inits, rng);
        let (mut chain, mut rows) =
            (Chain::new(plan.routine.clone(), None, &setup, start).ok()?, Vec::new());
        chain.advance(SCOUTING, 1, &mut rows).ok()?;
        let log_density = rows[rows.len() - chain.width() + plan.parameters.len()];
        Some((log_density, chain.values()[..first.len()].to_vec()))
    };
    let best = (0..SCOUTS).filter_map(scout).max_by(|a, b| a.0.total_cmp(&b.0));
    Ok(best.map_or(first, |best| best.1))
}

/// `auto` tries Gibbs sampling on a normal model with gamma precisions. Where the data pin the
/// precisions down it gives the same answers as NUTS for a fraction of the work.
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
    let gibbs = SamplerSpec { sampler: "gibbs".into(), acceptance: None, ..spec.clone() };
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
