//! Approximate Bayesian computation: keeps the unknowns whose simulated data resemble the real.

pub(super) mod chains;
mod simulator;
pub(super) mod smc;
