//! The ways to estimate the evidence, by name.

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Method {
    /// Bridge sampling between the posterior draws and a normal fitted to them
    Bridge,
    /// Laplace's approximation at the mode
    Laplace,
    /// Importance sampling from Student-t distributions at the modes
    Importance,
    /// A harmonic mean over the posterior draws, against a truncated normal
    GelfandDey,
    /// Chib's method, for models whose full conditionals are all standard
    Chib,
    /// Chains that jump between the models
    ReversibleJump,
    /// Gibbs sampling of the model, with pseudo-priors for the others' unknowns
    CarlinChib,
    /// No evidence: the information criteria alone
    None,
}

impl Method {
    pub fn crosses_models(self) -> bool {
        matches!(self, Self::ReversibleJump | Self::CarlinChib)
    }
}
