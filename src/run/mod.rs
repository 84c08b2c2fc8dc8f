//! Run files, chain threads, commands and run directories.

mod command;
mod presets;
mod session;
mod signals;

pub use command::{Command, Pace};
pub use presets::{preset_hint, preset_text, presets};
pub use session::Session;
pub use signals::Signals;
