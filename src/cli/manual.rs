//! `mcmctop completions` and `mcmctop man`: the command line described for shells and for `man`.

use anyhow::{Context, Result};
use clap::Command;
use clap_mangen::Man;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

const ENVIRONMENT: &str = "\
.SH ENVIRONMENT
.TP
.B MCMCTOP_STATE_DIR
Where runs are saved, in the place of $XDG_STATE_HOME/mcmctop or ~/.local/state/mcmctop.
.TP
.B MCMCTOP_DISK_CAP
The most that those runs may take, such as 500M. The default is 10G.
.TP
.B TMPDIR
Where the draws that do not fit in memory are kept.
.TP
.B NO_COLOR
Turns the colours off.
";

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

pub fn completions(args: CompletionsArgs, command: Command) -> Result<ExitCode> {
    let mut command = visible(&command).version(env!("CARGO_PKG_VERSION"));
    // The generator panics if a write fails, as it does on a closed pipe.
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut command, "mcmctop", &mut script);
    io::stdout().lock().write_all(&script)?;
    Ok(ExitCode::SUCCESS)
}

/// `command` without its hidden flags, which the generator would offer like any others.
fn visible(command: &Command) -> Command {
    let lasting = |name: &str| -> &'static str { name.to_owned().leak() };
    let copy = Command::new(lasting(command.get_name()))
        .visible_aliases(command.get_visible_aliases().map(lasting))
        .args(command.get_arguments().filter(|argument| !argument.is_hide_set()).cloned())
        .subcommands(command.get_subcommands().map(visible));
    match command.get_about() {
        Some(about) => copy.about(about.clone()),
        None => copy,
    }
}

pub fn man(args: ManArgs, command: Command) -> Result<ExitCode> {
    let mut command = command.disable_help_subcommand(true);
    command.build();
    match args.dir {
        None => io::stdout().lock().write_all(page(&command)?.as_bytes())?,
        Some(dir) => std::fs::create_dir_all(&dir)
            .and_then(|()| write_pages(&command, &dir))
            .with_context(|| format!("cannot write to {}", dir.display()))?,
    }
    Ok(ExitCode::SUCCESS)
}

fn write_pages(command: &Command, dir: &Path) -> io::Result<()> {
    std::fs::write(dir.join(Man::new(command.clone()).get_filename()), page(command)?)?;
    command.get_subcommands().try_for_each(|command| write_pages(command, dir))
}

/// The generator would run the help's tables and examples together as if they were sentences.
fn page(command: &Command) -> io::Result<String> {
    let mut roff = Vec::new();
    let source = concat!("mcmctop ", env!("CARGO_PKG_VERSION"));
    // An empty date would let the source slip into its place.
    Man::new(command.clone()).date(" ").source(source).render(&mut roff)?;
    let roff = String::from_utf8_lossy(&roff)
        .replace(".SH NAME\n", ".nh\n.ad l\n.SH NAME\n")
        .replace(".SH EXTRA\nExamples:\n", ".SH EXAMPLES\n")
        .replace("\nExit status: ", ".SH \"EXIT STATUS\"\n")
        .replace(".SH VERSION\n", &format!("{ENVIRONMENT}.SH VERSION\n"));
    let is_laid_out = |line: &str| line.contains("  ") && !line.starts_with('.');
    let lines: Vec<&str> = roff.lines().collect();
    let paragraph = |lines: &[&str]| {
        let text: String = lines.iter().map(|line| format!("{}\n", line.trim_start())).collect();
        if is_laid_out(lines[0]) { format!(".nf\n{text}.fi\n") } else { text }
    };
    Ok(lines.chunk_by(|a, b| is_laid_out(a) == is_laid_out(b)).map(paragraph).collect())
}
