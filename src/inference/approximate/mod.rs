//! Approximations to a posterior, and searches for its mode.

mod anneal;
mod em;
mod grid;
pub(super) mod importance;
pub(super) mod laplace;
pub(super) mod marginal;
pub(super) mod variational;

pub use anneal::Schedule;
pub use variational::Covariance;

use super::answer::Answer;
use super::options::Options;
use super::posterior::Posterior;
use super::problem::Problem;
use super::step_log::{Nature, Product, StepLog};
use anyhow::{Result, ensure};
use serde::{Deserialize, Serialize};
use std::sync::Arc;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub enum Method {
    /// The mode, the curvature there, and Laplace's marginals
    Laplace,
    /// Quadrature, for up to three continuous unknowns
    Grid,
    /// Self-normalised importance sampling, with resampling
    Importance,
    /// The normal distribution with the greatest ELBO
    Variational,
    /// The highest mode, by simulated annealing
    Anneal,
    /// The mode with latent nodes integrated out, by Monte Carlo EM
    Em,
    /// Approximate Bayesian computation, at a falling tolerance
    AbcSmc,
}

impl Method {
    pub fn nature(self) -> Nature {
        let (name, about) = match self {
            Self::Laplace => ("laplace", None),
            Self::Grid => ("grid", None),
            Self::Importance => ("importance", None),
            Self::Variational => {
                ("variational", Some("The ELBO should level off, and the bands stop moving."))
            }
            Self::Anneal => (
                "anneal",
                Some("Each search roams while hot and settles as it cools. All should end alike."),
            ),
            Self::Em => ("em", Some("The estimates should level off, and then only jitter.")),
            Self::AbcSmc => (
                "abc-smc",
                Some("The bands should stop narrowing while the tolerance still falls."),
            ),
        };
        let is_point = matches!(self, Self::Anneal | Self::Em);
        let product = if is_point { Product::Point } else { Product::Draws };
        Nature { name, product, about, has_tolerance: self == Self::AbcSmc }
    }
}

/// What is left out takes the method's own default.
#[derive(Clone, Debug, Default)]
pub struct Settings {
    pub draws: usize,
    pub points: Option<usize>,
    pub iterations: Option<usize>,
    pub covariance: Option<Covariance>,
    pub schedule: Schedule,
    pub temperature: Option<f64>,
    pub options: Options,
}

pub fn approximate(
    problem: &Arc<Problem>,
    method: Method,
    settings: &Settings,
    step_log: &mut StepLog,
) -> Result<Answer> {
    let name = &problem.model.source.name;
    ensure!(!problem.model.variables.is_empty(), "{name} has no unobserved stochastic node");
    let (rng, smooth) = (&mut problem.rng(), || Posterior::smooth(problem));
    match method {
        Method::Laplace => laplace::answer(&mut smooth()?, settings, rng),
        Method::Grid => grid::answer(&mut smooth()?, settings, rng),
        Method::Importance => importance::answer(&mut smooth()?, settings, rng),
        Method::Variational => variational::answer(&mut smooth()?, settings, step_log, rng),
        Method::Anneal => anneal::answer(&mut Posterior::new(problem)?, settings, step_log, rng),
        Method::Em => em::answer(problem, settings, step_log, rng),
        Method::AbcSmc => super::abc::smc::answer(problem, settings, step_log, rng),
    }
}
