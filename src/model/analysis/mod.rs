//! Questions about a log density that change nothing in it.

mod bounds;
pub mod conjugate;
mod polynomial;
