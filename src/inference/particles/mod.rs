//! Sequential Monte Carlo for a latent series.

mod columns;
pub mod filter;
mod guide;
pub(super) mod pmmh;
mod reported;
mod schedule;
mod series;
mod swarm;
