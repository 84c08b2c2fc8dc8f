//! Markov kernels, their adaptation, and their assignment to the nodes of a model.

mod adapt;
mod chain;
mod interface;
mod kernel;
pub mod mode;
mod plan;
mod record;
mod saved;
mod spec;
mod start;
#[cfg(test)]
mod tests;
mod update;

pub use chain::chain_for_density;
pub use interface::*;
pub use kernel::Target;
pub use plan::Plan;
pub use spec::{SAMPLERS, SamplerSpec, Scan, StepSpec};
pub use start::unused_inits;
