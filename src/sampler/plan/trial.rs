//! Short trial runs that decide on a sampler or on a start.

use super::{Plan, Split};
use crate::data::Data;
use crate::dist::{Family, Rng};
use crate::model::{Law, Model, NodeId, Role};
use crate::sampler::chain::Chain;
use crate::sampler::start::{given_values, starting_values};
use crate::sampler::{ChainSetup, MarkovChain, SamplerSpec, Scan};
use anyhow::Result;
use rand::RngExt;
use std::sync::Arc;

/// Beyond this many factors the trial would delay the start.
const MOST_FACTORS: usize = 5000;
const TRIAL_WARMUP: usize = 50;
const TRIAL_DRAWS: usize = 250;
/// A log scale or precision that is more autocorrelated mixes too slowly.
const MOST_AUTOCORRELATION: f64 = 0.65;
/// One with a larger sd may have the tip of a funnel, where Gibbs sampling sticks.
const WIDEST_SD: f64 = 0.5;

/// Mixtures get this many starts, each run for this many iterations.
const SCOUTS: usize = 3;
const SCOUTING: usize = 30;

/// The first values of a chain's nodes.
pub fn start(plan: &Plan, inits: &Data, rng: &mut Rng) -> Result<Vec<f64>> {
    // Made even for a mixture, because it says what is wrong when there is no start.
    let mut first = starting_values(&plan.model, &plan.is_active, inits, rng)?;
    if plan.is_split() {
        start_near_scales(plan, &given_values(&plan.model, inits)?, &mut first, rng);
    }
    let is_mixture = plan.dormant.iter().any(|draw| draw.law == Law::LogWeights);
    let has_scouts = is_mixture
        && inits.is_empty()
        && !plan.routine.tasks.is_empty()
        && plan.model.factors.len() <= 10 * MOST_FACTORS;
    Ok(has_scouts.then(|| best_scout(plan, rng)).flatten().unwrap_or(first))
}

/// Gibbs sampling leaves a scale that starts far too small only slowly. So each that is not
/// `given` starts within a factor of e of where the trial found it, which is still dispersed.
fn start_near_scales(plan: &Plan, given: &[f64], values: &mut [f64], rng: &mut Rng) {
    for &(variable, typical) in plan.scales.iter().filter(|scale| given[scale.0].is_nan()) {
        let variable = &plan.model.variables[variable];
        let [lower, upper] = variable.bounds.map(|bound| bound.read(values));
        let start = typical * rng.random_range(-1.0..1.0f64).exp();
        values[variable.node as usize] =
            if lower < start && start < upper { start } else { typical };
    }
}

/// A mixture has poor local modes, such as two components on one cluster, that a chain never
/// leaves. So where labels are summed out, a chain starts where the best of a few scouts ended.
fn best_scout(plan: &Plan, rng: &mut Rng) -> Option<Vec<f64>> {
    let scout = |_| {
        let setup =
            ChainSetup { seed: rng.random(), id: 0, inits: Data::new(), warmup: SCOUTING as u64 };
        let start = |rng: &mut _| starting_values(&plan.model, &plan.is_active, &setup.inits, rng);
        let (mut chain, mut rows) =
            (Chain::new(plan.routine.clone(), None, &setup, start).ok()?, Vec::new());
        chain.advance(SCOUTING, 1, &mut rows).ok()?;
        let log_density = rows[rows.len() - chain.width() + plan.parameters.len()];
        Some((log_density, chain.values()[..plan.model.graph.len()].to_vec()))
    };
    (0..SCOUTS).filter_map(scout).max_by(|a, b| a.0.total_cmp(&b.0)).map(|best| best.1)
}

/// A plan for `auto` other than NUTS on every node, if a trial shows that it mixes.
pub fn better_than_nuts(
    model: &Arc<Model>,
    spec: &SamplerSpec,
    monitors: &[String],
) -> Option<Plan> {
    if spec.scale.is_some() {
        return None;
    }
    gibbs_if_better(model, spec, monitors).or_else(|| split_if_better(model, spec, monitors))
}

fn split_if_better(model: &Arc<Model>, spec: &SamplerSpec, monitors: &[String]) -> Option<Plan> {
    let split = Split::of(model).filter(|_| spec.adapt && spec.scan == Scan::Fixed)?;
    let plan = Plan::build(model, spec, monitors, Some(&split)).ok()?;
    let nodes: Vec<NodeId> =
        split.scales.iter().map(|&scale| model.variables[scale].node).collect();
    let columns = well_mixed(&plan, &nodes, 2 * TRIAL_WARMUP)?;
    let typical = columns.iter().map(|column| crate::diagnostics::mean(column));
    Some(Plan { scales: split.scales.into_iter().zip(typical).collect(), ..plan })
}

/// `auto` tries Gibbs sampling on a normal model with gamma precisions. Where the data pin the
/// precisions down it gives the same answers as NUTS for a fraction of the work.
fn gibbs_if_better(model: &Arc<Model>, spec: &SamplerSpec, monitors: &[String]) -> Option<Plan> {
    let is_suited = |law: Law, role: Role| match law {
        Law::Scalar(Family::Normal | Family::Flat) | Law::Normal => true,
        Law::Scalar(Family::Gamma) => role != Role::Likelihood,
        _ => role == Role::Predictive,
    };
    if model.factors.len() > MOST_FACTORS
        || !model.factors.iter().all(|factor| is_suited(factor.relation.law, factor.role))
    {
        return None;
    }
    let priors = model.factors.iter().filter(|factor| {
        factor.role == Role::Prior && factor.relation.law == Law::Scalar(Family::Gamma)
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
    well_mixed(&plan, &precisions, TRIAL_WARMUP).map(|_| plan)
}

/// The draws of some positive `nodes` in a short run of `plan`, if they all mix well.
fn well_mixed(plan: &Plan, nodes: &[NodeId], warmup: usize) -> Option<Vec<Vec<f64>>> {
    // A seed of its own, so that every run of the model gets the same sampler.
    let setup = ChainSetup { seed: 0, id: 0, inits: Data::new(), warmup: warmup as u64 };
    let start = |rng: &mut _| starting_values(&plan.model, &plan.is_active, &setup.inits, rng);
    let mut chain = Chain::new(plan.routine.clone(), None, &setup, start).ok()?;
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
