//! The exit statuses besides success, error and usage.

use std::process::ExitCode;

/// The exit status of a run that has not converged under `--strict`.
pub const NOT_CONVERGED: u8 = 3;

/// The exit status after signal `signal`.
pub fn stopped_by(signal: i32) -> ExitCode {
    ExitCode::from(128 + signal as u8)
}
