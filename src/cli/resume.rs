//! `mcmctop resume`: continue or extend a saved run.

use super::drive::drive;
use super::drive_args::DriveArgs;
use super::runs::choose_run;
use crate::run::directory::{Condition, Manifest, SavedRun};
use crate::run::{Pace, Saving};
use anyhow::{Result, ensure};
use std::path::PathBuf;
use std::process::ExitCode;

/// Continue a saved run, or extend a finished one, with the draws of a run never interrupted
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  mcmctop resume
  mcmctop resume results/ --draws 20000 --out run.json
  mcmctop resume results/ --until-ess 4000 --detach

--draws is the new total of kept draws in each chain.")]
pub struct Args {
    /// A run directory, or a name that `mcmctop runs` lists [default: the latest that can go on]
    dir: Option<PathBuf>,
    #[command(flatten)]
    drive: DriveArgs,
    #[command(flatten)]
    stan: super::target::StanArgs,
    /// Count the saved draws even if this release has corrected the density that they came from
    #[arg(long)]
    pool: bool,
    /// How a detached run starts: it leaves the terminal's session.
    #[arg(long, hide = true)]
    in_background: bool,
}

pub fn execute(args: Args) -> Result<ExitCode> {
    if args.in_background {
        super::background::leave_session();
    }
    let end = args.drive.end();
    let folder = if end.is_open() {
        choose_run(args.dir, &[Condition::Stopped], "stopped before its end")?
    } else {
        choose_run(args.dir, &[Condition::Stopped, Condition::Finished], "at rest")?
    };
    let saved = SavedRun::at(&folder).draws;
    if let Some(draws) = end.draws {
        ensure!(
            draws >= saved,
            "the run already has {saved} draws a chain; --draws is the new total"
        );
    }
    let mut recipe = Manifest::read(&folder)?.recipe(&folder)?;
    recipe.settings.change_end(end);
    recipe.pools_corrected = args.pool;
    recipe.stan_library = args.stan.stan_library;
    if recipe.settings.end.draws.is_none() {
        recipe.screen_pace = Pace::WATCHABLE;
    }
    if recipe.settings.end.is_open() && !args.drive.on_screen() {
        recipe
            .notices
            .push("this run has no end; --draws gives it one, and Ctrl-C stops it".into());
    }
    drive(recipe, Saving::In(folder), &args.drive)
}
