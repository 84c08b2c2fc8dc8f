//! The model language, through the binary.

mod agreement;
mod pitfalls;
#[path = "../support/mod.rs"]
mod support;
