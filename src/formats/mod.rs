//! Trace formats: a file for each, reading and writing.

mod atomic;
pub mod json;
mod layout;
mod names;

pub use atomic::{check_writable, write_atomically, write_new};
