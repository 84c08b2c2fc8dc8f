//! Approximations to a posterior, and searches for its mode.

mod anneal;
mod em;
mod grid;
pub(super) mod importance;
pub(super) mod laplace;
pub(super) mod marginal;
mod sample;
pub(super) mod variational;

pub use super::approximation::Method;
pub use super::settings::{Covariance, Schedule, Settings};

use super::answer::Answer;
use super::posterior::Posterior;
use super::problem::Problem;
use super::step_log::StepLog;
use anyhow::{Result, ensure};
use std::sync::Arc;

pub fn approximate(
    problem: &Arc<Problem>,
    method: Method,
    settings: &Settings,
    step_log: &mut StepLog,
) -> Result<Answer> {
    let name = &problem.model.source.name;
    ensure!(!problem.model.variables.is_empty(), "{name} has no unobserved stochastic node");
    let (rng, smooth) = (&mut problem.rng(), || Posterior::smooth(problem));
    let mut answer = match method {
        Method::Laplace => {
            noting_misses(smooth()?, |posterior| laplace::answer(posterior, settings, rng))
        }
        Method::Grid => {
            noting_misses(smooth()?, |posterior| grid::answer(posterior, settings, rng))
        }
        Method::Importance => {
            noting_misses(smooth()?, |posterior| importance::answer(posterior, settings, rng))
        }
        Method::Variational => noting_misses(smooth()?, |posterior| {
            variational::answer(posterior, settings, step_log, rng)
        }),
        Method::Anneal => noting_misses(Posterior::new(problem)?, |posterior| {
            anneal::answer(posterior, settings, step_log, rng)
        }),
        Method::Em => em::answer(problem, settings, step_log, rng),
        Method::AbcSmc => super::abc::smc::answer(problem, settings, step_log, rng),
    }?;
    if !matches!(method, Method::Anneal | Method::Em | Method::AbcSmc) {
        answer.problems.extend(problem.spike_doubt());
    }
    Ok(answer)
}

/// The answer of `method`, with the draws that it had to record as missing among its problems.
fn noting_misses(
    mut posterior: Posterior,
    method: impl FnOnce(&mut Posterior) -> Result<Answer>,
) -> Result<Answer> {
    let mut answer = method(&mut posterior)?;
    let missing = posterior.misses.describe(&posterior.problem.model);
    answer.problems.extend(missing.iter().map(|missing| format!("{missing}.")));
    Ok(answer)
}
