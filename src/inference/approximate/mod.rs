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
use super::estimates::Mode;
use super::posterior::Posterior;
use super::step_log::StepLog;
use super::subject::Subject;
use anyhow::{Result, ensure};

pub fn approximate(
    subject: &Subject,
    method: Method,
    settings: &Settings,
    step_log: &mut StepLog,
) -> Result<Answer> {
    match subject {
        Subject::Graph(problem) => {
            let name = &problem.model.source.name;
            ensure!(subject.size() > 0, "{name} has no unobserved stochastic node");
        }
        Subject::Program(problem) => {
            ensure!(problem.program.dimension() > 0, "the program has no parameters")
        }
    }
    let (rng, smooth) = (&mut subject.rng(), || Posterior::smooth(subject));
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
        Method::Anneal => noting_misses(Posterior::new(subject)?, |posterior| {
            anneal::answer(posterior, settings, step_log, rng)
        }),
        Method::Em => em::answer(subject.graph("`em`")?, settings, step_log, rng),
        Method::AbcSmc => {
            super::abc::smc::answer(subject.graph("`abc-smc`")?, settings, step_log, rng)
        }
    }?;
    if !matches!(method, Method::Anneal | Method::Em | Method::AbcSmc) {
        answer.problems.extend(subject.spike_doubt());
    }
    if matches!(subject, Subject::Program(_)) && matches!(answer.estimates.mode, Some(Mode::At(_)))
    {
        answer.lines.push(
            "The mode is that of the unconstrained coordinates, as with Stan's `jacobian=true`."
                .into(),
        );
    }
    Ok(answer)
}

/// The answer of `method`, with the draws that it had to record as missing among its problems.
fn noting_misses(
    mut posterior: Posterior,
    method: impl FnOnce(&mut Posterior) -> Result<Answer>,
) -> Result<Answer> {
    let mut answer = method(&mut posterior)?;
    let missing = posterior.missing();
    answer.problems.extend(missing.iter().map(|missing| format!("{missing}.")));
    Ok(answer)
}
