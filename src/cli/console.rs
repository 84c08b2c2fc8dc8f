//! What the commands say on standard error, and how wide they may print.

use std::fmt::Display;
use std::io::{self, IsTerminal, Write};

/// Tells the user something on standard error, which may be gone.
pub fn notice(message: impl Display) {
    let mut stderr = io::stderr().lock();
    for line in message.to_string().lines() {
        let _ = writeln!(stderr, "{}", crate::text::inert(&line.replace('\t', " ")));
    }
}

/// Whether standard output is a terminal that can place its cursor.
pub fn can_show_screen() -> bool {
    io::stdout().is_terminal() && std::env::var_os("TERM").is_none_or(|name| name != "dumb")
}

/// The width of standard output, if that is a terminal.
pub fn terminal_width() -> Option<usize> {
    if !io::stdout().is_terminal() {
        return None;
    }
    let (columns, _) = crossterm::terminal::size().ok()?;
    (columns > 0).then_some(columns.into())
}
