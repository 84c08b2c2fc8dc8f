//! Stan's CSV, as CmdStan and RStan write it.

mod comments;
mod write;

pub use super::stan_names::is_diagnostic_file;
pub(super) use comments::{Comments, CurrentChain};
pub use write::{write, write_config};
