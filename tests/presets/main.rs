//! Every preset, run headless, gives its known answers within Monte Carlo error.

mod answers;
mod lessons;
mod run;
#[path = "../support/mod.rs"]
mod support;
