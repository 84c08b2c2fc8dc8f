//! The command line: a file per command.

mod presets;

use anyhow::Result;
use clap::{CommandFactory, Parser, Subcommand};
use std::fmt::Display;
use std::io::{self, Write};
use std::process::ExitCode;

/// The exit status of a run that has not converged under `--strict`.
const NOT_CONVERGED: u8 = 3;

/// top for Markov chains: watch MCMC converge, live, in any terminal.
#[derive(Parser)]
#[command(name = "mcmctop", version, max_term_width = 100)]
struct Cli {
    #[command(subcommand)]
    command: Option<Command>,
}

#[derive(Subcommand)]
enum Command {
    Presets(presets::Args),
}

/// Runs the command line and returns its exit status.
pub fn main() -> ExitCode {
    match execute(Cli::parse()) {
        Ok(status) => status,
        Err(error) if is_closed_pipe(&error) => ExitCode::SUCCESS,
        Err(error) => {
            notice(format_args!("error: {error:#}"));
            ExitCode::FAILURE
        }
    }
}

fn execute(cli: Cli) -> Result<ExitCode> {
    match cli.command {
        None => Ok(Cli::command().print_help().map(|()| ExitCode::SUCCESS)?),
        Some(Command::Presets(args)) => presets::execute(args),
    }
}

/// Tells the user something on standard error, which may be gone.
fn notice(message: impl Display) {
    let mut stderr = io::stderr().lock();
    for line in message.to_string().lines() {
        let _ = writeln!(stderr, "{}", crate::text::inert(&line.replace('\t', " ")));
    }
}

/// The exit status after signal `signal`.
fn stopped_by(signal: i32) -> ExitCode {
    ExitCode::from(128 + signal as u8)
}

fn is_closed_pipe(error: &anyhow::Error) -> bool {
    error.chain().any(|cause| {
        let direct = cause.downcast_ref::<io::Error>().map(io::Error::kind);
        let in_json = || cause.downcast_ref::<serde_json::Error>()?.io_error_kind();
        direct.or_else(in_json) == Some(io::ErrorKind::BrokenPipe)
    })
}
