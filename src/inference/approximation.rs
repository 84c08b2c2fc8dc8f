//! The approximations and searches for a mode, by name.

use super::step_log::{Nature, Product};
use serde::{Deserialize, Serialize};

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
