//! Data files to named arrays.

mod array;

pub use array::{Array, Data};
