//! `mcmctop attach`: bring back the screen of a run that is going on in the background.

use super::runs::choose_run;
use super::{notice, screen_options, stopped_by};
use crate::report::Criteria;
use crate::run::Signals;
use crate::run::directory::{Condition, SavedRun, short_name};
use crate::run::remote::{self, Link};
use crate::tui::{self, Exit};
use anyhow::{Result, ensure};
use std::path::PathBuf;
use std::process::ExitCode;

/// Bring back the screen of a detached run, with its keys
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  mcmctop attach
  mcmctop attach results/ --bandwidth 2k

Leaving the screen leaves the run going; `mcmctop runs stop` stops it.")]
pub struct Args {
    /// A run directory, or a name that `mcmctop runs` lists [default: the latest that is running]
    dir: Option<PathBuf>,
    #[command(flatten)]
    criteria: Criteria,
    #[command(flatten)]
    screen: tui::Args,
}

pub fn execute(args: Args) -> Result<ExitCode> {
    let folder = choose_run(args.dir, &[Condition::Running], "running")?;
    let name = short_name(&folder);
    let links = Link::connect_all(&folder)?;
    ensure!(super::can_show_screen(), "`attach` needs a terminal; try `mcmctop summary {name}`");
    let steerable = !links.is_empty();
    let is_running = || SavedRun::at(&folder).condition == Condition::Running;
    let session = remote::attach(&folder, links, || match is_running() {
        true => "the run is on another machine, so keys cannot steer it from here".into(),
        false => "the run is not going; `mcmctop resume` takes it further".into(),
    })?;
    let signals = Signals::catch()?;
    let options = screen_options(&args.screen, args.criteria, &signals, steerable);
    let exit = tui::show(session, options)?;
    if is_running() {
        notice(format_args!("the run goes on; `mcmctop runs stop {name}` stops it"));
    }
    Ok(match exit {
        Exit::Quit | Exit::Detach => ExitCode::SUCCESS,
        Exit::Signal(signal) => stopped_by(signal),
        Exit::HungUp => stopped_by(Signals::HANG_UP),
    })
}
