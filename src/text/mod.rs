//! Users' text: decoding it, keeping it inert, and guessing what a typo meant.

mod decode;
mod inert;
mod suggest;

pub use decode::{read_file, sniff};
pub use inert::inert;
pub use suggest::did_you_mean;
