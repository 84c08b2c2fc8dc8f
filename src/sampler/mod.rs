//! Markov kernels, their adaptation, and their assignment to the nodes of a model.

mod interface;

pub use interface::*;
