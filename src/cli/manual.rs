//! `mcmctop completions` and `mcmctop man`: the command line described for shells and for `man`.

use super::Cli;
use anyhow::{Context, Result};
use clap::CommandFactory;
use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;

/// Print a shell's completion script
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  mcmctop completions bash > ~/.local/share/bash-completion/completions/mcmctop
  mcmctop completions fish > ~/.config/fish/completions/mcmctop.fish")]
pub struct CompletionsArgs {
    shell: clap_complete::Shell,
}

/// Print the man page, or write one for each command
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  mcmctop man | man -l -
  mcmctop man ~/.local/share/man/man1")]
pub struct ManArgs {
    /// The folder for mcmctop.1, mcmctop-run.1 and the rest
    dir: Option<PathBuf>,
}

pub fn completions(args: CompletionsArgs) -> Result<ExitCode> {
    // The generator panics if a write fails, as it does on a closed pipe.
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut Cli::command(), "mcmctop", &mut script);
    io::stdout().lock().write_all(&script)?;
    Ok(ExitCode::SUCCESS)
}

pub fn man(args: ManArgs) -> Result<ExitCode> {
    match args.dir {
        None => clap_mangen::Man::new(Cli::command()).render(&mut io::stdout().lock())?,
        Some(dir) => std::fs::create_dir_all(&dir)
            .and_then(|()| clap_mangen::generate_to(Cli::command(), &dir))
            .with_context(|| format!("cannot write to {}", dir.display()))?,
    }
    Ok(ExitCode::SUCCESS)
}
