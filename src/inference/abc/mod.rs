//! Approximate Bayesian computation: keeps the unknowns whose simulated data resemble the real.

mod blank;
pub(super) mod chains;
mod simulator;
pub(super) mod smc;
