//! Samples of trees: NEXUS from MrBayes and BEAST, RevBayes's tables, and plain Newick.
//!
//! `file` finds each tree's text in a file, `newick` cuts that into tokens, and `splits` reduces
//! it to the numbers of its splits.

mod file;
mod newick;
mod splits;
#[cfg(test)]
mod tests;

pub use file::{Sample, TreeFile};
pub use splits::SplitIndex;
