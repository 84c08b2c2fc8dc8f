//! Code generation: part of the graph to a flat list of scalar and vector instructions.

mod block;
mod elementary;
mod emit;
mod extract;
mod instruction;
mod program;
mod schedule;
pub mod simd;
mod vector;

pub use block::{BlockDensity, Codegen};
pub use program::{Program, Registers};
