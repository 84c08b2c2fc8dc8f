//! A job in progress: chain threads, and the thread that stores and saves their draws.

mod autosave;
mod chain;
mod launch;
mod pool;
mod supervisor;
#[cfg(test)]
mod tests;

pub use autosave::Saving;
pub use pool::without_panic;

use super::command::Request;
use super::{Command, Job, Pace, Session};
use crate::report::Criteria;
use crate::trace::Trace;
use anyhow::{Context, Result, anyhow};
use crossbeam_channel::{Receiver, RecvTimeoutError, Sender, bounded, unbounded};
use std::path::PathBuf;
use std::thread::JoinHandle;
use std::time::Duration;
use supervisor::Supervisor;

/// Called each time the run finishes, before any later command. It may give a notice.
pub type FinishHook = Box<dyn FnMut(&Trace) -> Option<String> + Send>;

/// How a job is run. None of this changes its draws.
pub struct Options {
    pub threads: usize,
    pub pace: Pace,
    pub paused: bool,
    pub saving: Saving,
    /// For `--until-ess`.
    pub criteria: Criteria,
    pub on_finish: Option<FinishHook>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            threads: available_threads(),
            pace: Pace::Unlimited,
            paused: false,
            saving: Saving::Never,
            criteria: Criteria::default(),
            on_finish: None,
        }
    }
}

pub fn available_threads() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

pub struct Run {
    session: Session,
    requests: Sender<Request>,
    rested: Receiver<()>,
    supervisor: Option<JoinHandle<Ending>>,
}

/// A run whose threads have ended.
pub struct Ending {
    pub trace: Trace,
    pub folder: Option<PathBuf>,
    /// An error if the folder lacks some of the draws.
    pub saved: Result<()>,
    pub pace: Pace,
    /// Of `--max-time`.
    pub time_left: Option<Duration>,
}

impl Run {
    /// Fails before any sampling if a chain cannot start or the run directory cannot be used.
    pub fn start(job: Job, options: Options) -> Result<Self> {
        let (requests, requested) = unbounded();
        let (commands, commanded) = unbounded();
        let (rest, rested) = bounded(1);
        let pace = options.pace;
        let supervisor = Supervisor::new(job, options, requests.clone(), rest)?;
        let session = Session { trace: supervisor.trace.clone(), commands: Some(commands), pace };
        let thread = std::thread::Builder::new().name("store".into()).stack_size(pool::STACK_BYTES);
        let supervisor = thread.spawn(move || supervisor.run(commanded, &requested));
        Ok(Self {
            session,
            requests,
            rested,
            supervisor: Some(supervisor.context("cannot start a thread")?),
        })
    }

    pub fn session(&self) -> &Session {
        &self.session
    }

    pub fn command(&self, command: Command) {
        let _ = self.requests.send(Request::Command(command));
    }

    /// Whether the run has finished or failed, as soon as it has or else after `timeout`.
    pub fn wait(&self, timeout: Duration) -> bool {
        let is_over = || self.session.trace.read().finished;
        is_over()
            || self.rested.recv_timeout(timeout) == Err(RecvTimeoutError::Disconnected)
            || is_over()
    }

    /// Where the run is saved. With `start`, one that may be saved and is not yet starts to be.
    pub fn folder(&self, start: bool) -> Option<PathBuf> {
        let (reply, folder) = bounded(1);
        self.requests.send(Request::Folder { start, reply }).ok()?;
        folder.recv().ok()?
    }

    /// With `save`, an unfinished run is saved however short it was. The session is left empty.
    pub fn stop(mut self, save: bool) -> Result<Ending> {
        let _ = self.requests.send(Request::Stop { save });
        let ending = self.supervisor.take().and_then(|thread| thread.join().ok());
        ending.ok_or_else(|| anyhow!("the thread that stores the draws has panicked"))
    }
}

impl Drop for Run {
    fn drop(&mut self) {
        if let Some(thread) = self.supervisor.take() {
            let _ = self.requests.send(Request::Stop { save: false });
            let _ = thread.join();
        }
    }
}
