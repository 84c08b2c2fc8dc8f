//! Rewrites of the graph that keep the posterior.

pub mod compress;
mod expand;
pub mod marginalise;
mod simplify;
pub mod substitute;
pub mod transform;
