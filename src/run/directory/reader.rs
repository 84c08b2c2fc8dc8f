//! A run directory as a source of events, finished or still growing.

use super::log::{LogReader, Tail, is_being_written};
use super::record::Head;
use super::{MANIFEST, Manifest, log_path};
use crate::trace::{Activity, ChainStatus, Event};
use anyhow::{Context, Result};
use crossbeam_channel::Receiver;
use std::fs::File;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

/// Polled, because change notifications miss what other hosts write.
const POLL_INTERVAL: Duration = Duration::from_millis(50);

/// Sends all that the run holds now.
pub fn read(folder: &Path, emit: &mut dyn FnMut(Event)) -> Result<()> {
    Reader::open(folder, emit)?.poll(emit)
}

/// Sends all that the run holds, and then whatever is added, until the receiver is dropped.
/// `notice` comes straight after the beginning.
pub fn follow(folder: &Path, notice: Option<String>) -> Result<Receiver<Event>> {
    let (sender, events) = crossbeam_channel::bounded(16);
    let mut reader = Reader::open(folder, &mut |begin| drop(sender.send(begin)))?;
    notice.into_iter().for_each(|notice| drop(sender.send(Event::Notice(notice))));
    std::thread::spawn(move || {
        let (mut wanted, mut last_problem) = (true, String::new());
        while wanted {
            let mut has_sent = false;
            let mut emit = |event| {
                has_sent = true;
                wanted &= sender.send(event).is_ok();
            };
            if let Err(error) =
                reader.reload_if_replaced(&mut emit).and_then(|()| reader.poll(&mut emit))
            {
                let problem = format!("{error:#}");
                if problem != last_problem {
                    emit(Event::Notice(problem.clone()));
                }
                last_problem = problem;
            } else if has_sent {
                wanted &= sender.send(Event::CaughtUp).is_ok();
            }
            std::thread::sleep(POLL_INTERVAL);
        }
    });
    Ok(events)
}

struct Reader {
    folder: PathBuf,
    manifest: Manifest,
    manifest_time: Option<SystemTime>,
    /// In the order in which they appeared.
    chains: Vec<FollowedChain>,
    sent_awaited: usize,
    finished: bool,
}

struct FollowedChain {
    id: u32,
    log: LogReader,
    sent_status: Option<ChainStatus>,
    sent_problem: Option<String>,
}

fn modified(path: &Path) -> Option<SystemTime> {
    path.metadata().and_then(|metadata| metadata.modified()).ok()
}

impl Reader {
    fn open(folder: &Path, emit: &mut dyn FnMut(Event)) -> Result<Self> {
        let manifest_time = modified(&folder.join(MANIFEST));
        let manifest = Manifest::read(folder)?;
        emit(Event::Begin(Box::new(manifest.info_with_graph(folder))));
        Ok(Self {
            folder: folder.into(),
            manifest,
            manifest_time,
            chains: Vec::new(),
            sent_awaited: 0,
            finished: false,
        })
    }

    /// After a restart, when another run has taken the folder, or when `resume` has cut off a
    /// damaged part.
    fn reload_if_replaced(&mut self, emit: &mut dyn FnMut(Event)) -> Result<()> {
        let time = modified(&self.folder.join(MANIFEST));
        let mut restarted = false;
        if time != self.manifest_time {
            let now = Manifest::read(&self.folder)?;
            restarted =
                (now.seed(), &now.created) != (self.manifest.seed(), &self.manifest.created);
            // Another program may learn of its chains only as they start.
            self.manifest.chains = now.chains;
        }
        self.manifest_time = time;
        let shrunk = |chain: &FollowedChain| {
            chain.log.path.metadata().is_ok_and(|metadata| metadata.len() < chain.log.offset)
        };
        if restarted || self.chains.iter().any(shrunk) {
            *self = Self::open(&self.folder, emit)?;
        }
        Ok(())
    }

    fn add_new_chains(&mut self, emit: &mut dyn FnMut(Event)) {
        let columns = self.manifest.info.parameters.len() + self.manifest.info.stats.len();
        for info in &self.manifest.chains {
            let path = log_path(&self.folder, info.id);
            if self.chains.iter().all(|chain| chain.id != info.id) && path.exists() {
                emit(Event::AddChain(info.clone()));
                let head = Head { id: info.id, seed: self.manifest.seed() };
                let log = LogReader::new(path, head, self.chains.len(), columns);
                self.chains.push(FollowedChain {
                    id: info.id,
                    log,
                    sent_status: None,
                    sent_problem: None,
                });
            }
        }
    }

    fn poll(&mut self, emit: &mut dyn FnMut(Event)) -> Result<()> {
        // All before any draws, so that no verdict is given on some of them.
        self.add_new_chains(emit);
        let count = self.manifest.chains.len().saturating_sub(self.chains.len());
        if std::mem::replace(&mut self.sent_awaited, count) != count {
            let ids = self.manifest.chains.iter().map(|info| info.id);
            let awaited = ids.filter(|&id| self.chains.iter().all(|chain| chain.id != id));
            emit(Event::Awaited(awaited.map(|id| format!("chain {id}")).collect()));
        }
        for (index, chain) in self.chains.iter_mut().enumerate() {
            // Opened anew each time, which is what makes NFS show another host's writes.
            let file = File::open(&chain.log.path);
            chain.poll(
                &file.with_context(|| format!("cannot read {}", chain.log.path.display()))?,
                index,
                emit,
            )?;
        }
        let done = |chain: &FollowedChain| chain.log.status.activity == Activity::Finished;
        let finished =
            self.chains.len() == self.manifest.chains.len() && self.chains.iter().all(done);
        if finished && !self.finished {
            emit(Event::Finished);
        }
        self.finished = finished;
        Ok(())
    }
}

impl FollowedChain {
    fn poll(&mut self, file: &File, chain: usize, emit: &mut dyn FnMut(Event)) -> Result<()> {
        let live = is_being_written(file);
        let tail = self.log.read_on(file, emit)?;
        let problem =
            self.log.describe(if live && tail == Tail::Torn { Tail::Nothing } else { tail });
        if problem != self.sent_problem {
            problem.iter().for_each(|problem| emit(Event::Notice(problem.clone())));
            self.sent_problem = problem;
        }
        let mut status = self.log.status.clone();
        // Some shared file systems keep locks to each host, so a log that grows counts as live.
        let fresh = || {
            let age = modified(&self.log.path).and_then(|time| time.elapsed().ok());
            age.is_none_or(|age| age < Duration::from_secs(10))
        };
        if status.activity != Activity::Finished && !live && !fresh() {
            status.activity = Activity::Stalled;
        }
        if self.sent_status.as_ref() != Some(&status) {
            self.sent_status = Some(status.clone());
            emit(Event::Status { chain, status });
        }
        Ok(())
    }
}
