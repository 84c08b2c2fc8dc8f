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
        Method::Laplace => laplace::answer(&mut smooth()?, settings, rng),
        Method::Grid => grid::answer(&mut smooth()?, settings, rng),
        Method::Importance => importance::answer(&mut smooth()?, settings, rng),
        Method::Variational => variational::answer(&mut smooth()?, settings, step_log, rng),
        Method::Anneal => anneal::answer(&mut Posterior::new(problem)?, settings, step_log, rng),
        Method::Em => em::answer(problem, settings, step_log, rng),
        Method::AbcSmc => super::abc::smc::answer(problem, settings, step_log, rng),
    }?;
    if !matches!(method, Method::Anneal | Method::Em | Method::AbcSmc) {
        answer.problems.extend(problem.spike_doubt());
    }
    Ok(answer)
}
