//! Steering a run from another process. Draws travel through the run directory; only commands and
//! notices use a socket, which lies in a folder that its owner alone can enter.

#[cfg(unix)]
mod unix;
#[cfg(unix)]
pub use unix::{Link, Server};

#[cfg(not(unix))]
mod unsupported;
#[cfg(not(unix))]
pub use unsupported::{Link, Server};

use super::{Command, Pace, Session, directory};
use crate::trace::{Event, Trace};
use anyhow::Result;
use parking_lot::RwLock;
use serde::{Deserialize, Serialize};
use std::path::Path;
use std::sync::Weak;

/// A line of JSON from `attach`. Commands name chains by id.
#[derive(Serialize, Deserialize)]
pub enum Ask {
    Command(Command),
    /// Checkpoint and exit.
    Stop,
}

/// A session on the run in `folder`, steered through `links`: one to each of its processes.
/// Without any, the notice of `why_not` is shown.
pub fn attach(folder: &Path, links: Vec<Link>, why_not: impl Fn() -> String) -> Result<Session> {
    let events = directory::follow(folder, links.is_empty().then(why_not))?;
    let Some(pace) = links.first().map(|link| link.pace) else {
        return Ok(Session::collect(events, None, Pace::Unlimited));
    };
    let (commands, commanded) = crossbeam_channel::unbounded();
    let session = Session::collect(events, Some(commands), pace);
    let trace = std::sync::Arc::downgrade(&session.trace);
    for link in &links {
        let trace = trace.clone();
        link.on_notice(move |notice| tell(&trace, notice))?;
    }
    std::thread::spawn(move || {
        for mut command in commanded {
            if let Some(chain) = command.chain_mut() {
                let id = |trace: &Trace| Some(trace.chains.get(*chain)?.info.id as usize);
                *chain = trace.upgrade().and_then(|trace| id(&trace.read())).unwrap_or(0);
            }
            let ask = Ask::Command(command);
            if links.iter().filter(|link| link.send(&ask).is_ok()).count() == 0 {
                tell(&trace, "the run has ended; `mcmctop resume` takes it further".into());
            }
        }
    });
    Ok(session)
}

fn tell(trace: &Weak<RwLock<Trace>>, notice: String) {
    if let Some(trace) = trace.upgrade() {
        trace.write().apply(Event::Notice(notice));
    }
}
