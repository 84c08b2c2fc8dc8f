//! Questions about a log density that change nothing in it.

pub mod conjugate;
mod polynomial;
