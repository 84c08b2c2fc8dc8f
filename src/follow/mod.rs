//! Following the files that other programs write.

mod derive;

pub use derive::Derive;
