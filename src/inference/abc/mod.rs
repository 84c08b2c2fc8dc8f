//! Approximate Bayesian computation: keeps the unknowns whose simulated data resemble the real.

pub(super) mod chains;
mod prior_predictive;
mod simulator;
pub(super) mod smc;
