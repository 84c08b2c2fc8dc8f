//! The intermediate representation: a flat graph of scalar operations, and the variables and
//! factors that give it a meaning.

pub mod array_op;
pub mod distribution;
pub mod graph;
pub mod nodes;
pub mod op;
pub mod properties;
pub mod range;
pub mod scalar_op;
pub mod sum;
pub mod value;
pub mod walk;
