//! `mcmctop watch`: follow what another program is writing.

use super::sources::{Sources, Span};
use super::summary::Printing;
use super::values::count;
use super::{screen_options, stopped_by, unattended};
use crate::follow::SeveralRuns;
use crate::run::{Pace, Session, Signals};
use crate::tui::{self, Exit};
use anyhow::{Result, bail};
use std::io::IsTerminal;
use std::process::ExitCode;
use std::time::{Duration, Instant};

/// How long the screen waits for a first sign of the source, so that an error can come without it.
const FIRST_SIGN: Duration = Duration::from_millis(250);

/// Follow files, a folder or a pipe that another program is writing
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  mcmctop watch results/
  mcmctop watch 'output_*.csv' --exclude 'log_lik,y_rep'
  python sampler.py | mcmctop watch -
  mcmctop watch results/ --headless --strict && ./next-step
  mcmctop watch results/ --until-ess 1000 && scancel 4242

With no terminal it follows until every chain has ended or stalled, then prints the summary.")]
pub struct Args {
    #[command(flatten)]
    sources: Sources,
    /// Mark a chain as stalled when its file has not grown for this long
    #[arg(long, value_name = "TIME", default_value = "1m", value_parser = humantime::parse_duration)]
    stall_after: Duration,
    /// End with status 0 as soon as the run has converged with every ESS at least N, or with
    /// status 3 if it stops before that
    #[arg(long, value_name = "N", value_parser = count::<1, usize>, allow_negative_numbers = true)]
    until_ess: Option<usize>,
    /// Show no screen; implied by --json, --strict and --until-ess, and when standard output is no
    /// terminal
    #[arg(long)]
    headless: bool,
    #[command(flatten)]
    printing: Printing,
    #[command(flatten)]
    screen: tui::Args,
}

pub fn execute(mut args: Args) -> Result<ExitCode> {
    args.printing.strict |= args.until_ess.is_some();
    let Printing { json, strict, criteria } = args.printing;
    let headless = args.headless || json || strict || !std::io::stdout().is_terminal();
    let span = Span::Live { patience: args.stall_after, until_stopped: headless };
    let signals = Signals::catch()?;
    let events = loop {
        let error = match args.sources.events(span) {
            Ok(events) => break events,
            Err(error) => error,
        };
        let Some(runs) = error.downcast_ref::<SeveralRuns>() else { return Err(error) };
        if headless || args.sources.run.is_some() {
            return Err(error);
        }
        let choices = runs.choices();
        let shown: Vec<_> = choices.iter().map(|(name, about)| (&**name, &**about)).collect();
        match tui::choose_run(&shown, &args.screen, || signals.pending())? {
            Some(chosen) => args.sources.run = Some(choices[chosen].0.clone()),
            None => return Ok(signals.pending().map_or(ExitCode::SUCCESS, stopped_by)),
        }
    };
    if headless {
        return unattended::follow(&events, &args.printing, args.until_ess, &signals);
    }

    let session = Session::collect(events, None, Pace::Unlimited);
    let (trace, start) = (session.trace.clone(), Instant::now());
    let failure = || trace.read().failure.clone();
    while trace.read().chains.is_empty() && failure().is_none() && start.elapsed() < FIRST_SIGN {
        std::thread::sleep(Duration::from_millis(2));
    }
    if let Some(cause) = failure().filter(|_| trace.read().chains.is_empty()) {
        bail!(cause);
    }
    let options = screen_options(&args.screen, criteria, &signals, false);
    Ok(match (tui::show(session, options)?, failure()) {
        (Exit::Signal(signal), _) => stopped_by(signal),
        (Exit::HungUp, _) => stopped_by(Signals::HANG_UP),
        (Exit::Quit | Exit::Detach, Some(cause)) => bail!(cause),
        (Exit::Quit | Exit::Detach, None) => ExitCode::SUCCESS,
    })
}
