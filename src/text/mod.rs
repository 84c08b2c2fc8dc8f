//! Users' text: decoding it, keeping it inert, and guessing what a typo meant.

mod decode;
mod inert;
mod suggest;

#[cfg(any(test, fuzzing))]
pub use decode::decode;
pub use decode::{read_file, sniff};
pub use inert::inert;
pub use suggest::{did_you_mean, did_you_mean_or_shorten, similar_file};
