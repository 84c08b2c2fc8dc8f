//! CODA, as JAGS and BUGS write it: an index file, and a file for each chain that holds all the
//! draws of one variable after all those of another.

mod chain;
mod index;
mod write;

pub(super) use chain::ChainFile;
pub use index::{index_for, is_aside, is_index, is_named_as_index};
pub use write::{write_chain, write_index};
