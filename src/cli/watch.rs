//! `mcmctop watch`: follow what another program is writing.

use super::sources::{Sources, Span};
use super::summary::Printing;
use super::{notice, screen_options, stopped_by};
use crate::follow::SeveralRuns;
use crate::report::{Report, count};
use crate::run::{Pace, Session, Signals};
use crate::trace::{Event, Trace};
use crate::tui::{self, Exit};
use anyhow::{Result, bail};
use crossbeam_channel::{Receiver, RecvTimeoutError};
use std::io::IsTerminal;
use std::process::ExitCode;
use std::time::{Duration, Instant};

/// How long the screen waits for a first sign of the source, so that an error can come without it.
const FIRST_SIGN: Duration = Duration::from_millis(250);
const SIGNAL_INTERVAL: Duration = Duration::from_millis(50);
const PROGRESS_INTERVAL: Duration = Duration::from_secs(10);
/// Draws a chain behind a line of progress.
const PROGRESS_DRAWS: usize = 4000;

/// Follow files, a folder or a pipe that another program is writing
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  mcmctop watch results/
  mcmctop watch 'output_*.csv' --exclude 'log_lik,y_rep'
  python sampler.py | mcmctop watch -
  mcmctop watch results/ --headless --strict && ./next-step

With no terminal it follows until every chain has ended or stalled, then prints the summary.")]
pub struct Args {
    #[command(flatten)]
    sources: Sources,
    /// Mark a chain as stalled when its file has not grown for this long
    #[arg(long, value_name = "TIME", default_value = "1m", value_parser = humantime::parse_duration)]
    stall_after: Duration,
    /// Show no screen; implied by --json, by --strict and when standard output is no terminal
    #[arg(long)]
    headless: bool,
    #[command(flatten)]
    printing: Printing,
    #[command(flatten)]
    screen: tui::Args,
}

pub fn execute(mut args: Args) -> Result<ExitCode> {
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
        return follow_quietly(&events, &args.printing, &signals);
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

/// Gives notices and progress on standard error, and the summary at the end or on a signal.
fn follow_quietly(
    events: &Receiver<Event>,
    printing: &Printing,
    signals: &Signals,
) -> Result<ExitCode> {
    let mut trace = Trace::default();
    let (mut last_line, mut revision_told, mut told_of_waiting) = (Instant::now(), 0, false);
    while signals.pending().is_none() {
        match events.recv_timeout(SIGNAL_INTERVAL) {
            Ok(Event::Notice(text)) => notice(text),
            Ok(Event::Failed(cause)) => bail!(cause),
            Ok(event) => trace.apply(event),
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => break,
        }
        if last_line.elapsed() > PROGRESS_INTERVAL && trace.revision == 0 && !told_of_waiting {
            notice(
                "there is still nothing to read; `watch` waits for ever, and `summary` does not",
            );
            told_of_waiting = true;
        } else if last_line.elapsed() > PROGRESS_INTERVAL && trace.revision != revision_told {
            let report = Report::condensed(&trace, &printing.criteria, PROGRESS_DRAWS);
            let verdict = if report.converged { "Converged.".into() } else { report.verdict() };
            notice(format_args!("{} draws a chain. {verdict}", count(report.draws)));
            (last_line, revision_told) = (Instant::now(), trace.revision);
        }
    }
    let mut status = ExitCode::SUCCESS;
    if trace.generation > 0 {
        status = printing.print(&trace, &Report::within_memory(&trace, &printing.criteria))?;
    }
    Ok(signals.pending().map_or(status, stopped_by))
}
