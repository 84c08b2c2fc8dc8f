//! Run files, chain threads, commands and run directories.

mod command;
mod session;

pub use command::{Command, Pace};
pub use session::Session;
