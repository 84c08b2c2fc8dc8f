//! The model language, through the binary.

mod agreement;
mod everyday;
mod pitfalls;
#[path = "../support/resaved.rs"]
mod resaved;
#[path = "../support/mod.rs"]
mod support;
mod typos;
