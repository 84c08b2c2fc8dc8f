//! Rewrites of the graph that keep the posterior. [`crate::model::Pass`] names those with a switch.

mod compress;
pub mod expand;
pub mod field;
mod marginalise;
pub mod pool;
pub mod probit;
pub mod reduce;
mod simplify;
mod stable_logs;
pub mod substitute;
pub mod transform;
