//! Users' text: decoding it, keeping it inert, and guessing what a typo meant.

mod decode;
mod inert;
mod suggest;

pub use decode::read_file;
pub use inert::inert;
pub use suggest::did_you_mean;
