//! Reading a run's files once, or again and again as they grow.

use super::Places;
use super::merge::Merge;
use super::runs::file_name;
use super::source::{Source, Step};
use super::trees::TreeFollower;
use crate::formats::{Choices, Reread, Sink};
use crate::trace::Event;
use anyhow::{Result, bail, ensure};
use rustc_hash::FxHashSet;
use std::path::PathBuf;
use std::time::{Duration, Instant};

/// Files are polled, because notifications of change miss writes from other hosts.
const FILE_INTERVAL: Duration = Duration::from_millis(200);
const PIPE_INTERVAL: Duration = Duration::from_millis(20);
const SEARCH_INTERVAL: Duration = Duration::from_secs(1);
const NOT_AGAIN: &str = "but a pipe cannot be read again";

/// Sends all that the files hold now.
pub fn read(mut places: Places, sink: &mut Sink) -> Result<()> {
    let found = places.find(false)?;
    if let Some(cause) = found.missing.first() {
        bail!("{cause}");
    }
    let (mut choices, title) = (places.reading.clone(), places.title(&found.files));
    loop {
        let mut merge = Merge::new(&choices);
        merge.title.clone_from(&title);
        found.notices.iter().try_for_each(|notice| merge.notice(notice.clone(), sink))?;
        let read = |file: &PathBuf| Source::open(file, &choices).read_to_end(&mut merge, sink);
        let Err(error) = found.files.iter().try_for_each(read) else { break };
        let reason = format!("{error:#}");
        choices = error.downcast::<Reread>()?.choices;
        ensure!(found.files.iter().all(|file| file.is_file()), "{reason}; {NOT_AGAIN}");
    }
    TreeFollower::read(&places.trees, &found.files).map_or(Ok(()), &mut *sink)?;
    sink(Event::Awaited(found.unwritten))?;
    sink(Event::Finished)
}

pub struct Follower {
    places: Places,
    /// The user's, with what the rows have shown since.
    choices: Choices,
    /// How long a file may be silent before it is marked as stalled.
    patience: Duration,
    sources: Vec<Source>,
    trees: TreeFollower,
    merge: Merge,
    /// What has been said already.
    told: FxHashSet<String>,
    /// Whether a path has yet to give a file.
    waiting: bool,
    /// The names of the run's files that are not yet sources, and all that was last sent as awaited.
    unwritten: Vec<String>,
    awaited: Vec<String>,
    finished: bool,
}

impl Follower {
    pub fn new(places: Places, patience: Duration) -> Self {
        let (sources, told, unwritten, awaited) = Default::default();
        Self {
            choices: places.reading.clone(),
            merge: Merge::new(&places.reading),
            trees: TreeFollower::new(&places.trees),
            places,
            patience,
            sources,
            told,
            waiting: false,
            unwritten,
            awaited,
            finished: false,
        }
    }

    /// Follows until `sink` fails, or with `until_stopped` until no file is growing. Trouble with
    /// a file is sent as `Failed`, and the others go on. While there is no file, `gives_way` can
    /// end the wait.
    pub fn run(
        mut self,
        until_stopped: bool,
        gives_way: impl Fn() -> bool,
        sink: &mut Sink,
    ) -> Result<()> {
        while !(self.sources.is_empty() && gives_way()) {
            self.search(sink)?;
            let searched = Instant::now();
            while searched.elapsed() < SEARCH_INTERVAL {
                let busy = self.poll(sink)?;
                if !self.waiting && self.sources.iter().all(Source::has_caught_up) {
                    sink(Event::CaughtUp)?;
                }
                if busy {
                    continue;
                }
                if until_stopped && self.has_stopped() {
                    // A last look, for a chain that has started as the others ended.
                    self.search(sink)?;
                    if self.has_stopped() {
                        return Ok(());
                    }
                }
                let has_pipe = self.sources.iter().any(Source::is_pipe);
                std::thread::sleep(if has_pipe { PIPE_INTERVAL } else { FILE_INTERVAL });
            }
        }
        Ok(())
    }

    fn has_stopped(&self) -> bool {
        let has_stopped = |source: &Source| source.has_stopped(&self.merge);
        !self.waiting && !self.trees.is_behind() && self.sources.iter().all(has_stopped)
    }

    /// Takes up the files that have appeared.
    pub(super) fn search(&mut self, sink: &mut Sink) -> Result<()> {
        let found = self.places.find(true)?;
        if let Some(name) = &found.new_run {
            let reason = format!("{name} has appeared, and is followed from now on");
            self.start_again(reason, None, sink)?;
        }
        (self.waiting, self.unwritten) = (!found.missing.is_empty(), found.unwritten);
        for cause in found.missing {
            let notice = format!("waiting: {}", cause.lines().next().unwrap_or_default());
            if self.told.insert(notice.clone()) {
                sink(Event::Notice(notice))?;
            }
        }
        for notice in found.notices.into_iter().filter(|notice| self.told.insert(notice.clone())) {
            self.merge.notice(notice, sink)?;
        }
        self.merge.title = self.places.title(&found.files);
        self.trees.search(&found.files);
        self.merge.tell_of_trees(self.trees.news(), sink)?;
        for file in found.files {
            if self.sources.iter().all(|source| source.path != file) {
                if self.merge.has_begun() {
                    sink(Event::Notice(format!("{} has appeared", file.display())))?;
                }
                self.sources.push(Source::open(&file, &self.choices));
            }
        }
        Ok(())
    }

    /// Reads a piece of each file. Returns whether there was any.
    pub(super) fn poll(&mut self, sink: &mut Sink) -> Result<bool> {
        let mut busy = false;
        for index in 0..self.sources.len() {
            match self.sources[index].step(self.patience, &mut self.merge, sink) {
                Ok(Step::Read) => busy = true,
                Ok(Step::Idle) => {}
                Ok(Step::Changed(how)) => {
                    let file = self.sources[index].path.display();
                    self.start_again(
                        format!("{file} {how}, so the run is read again"),
                        None,
                        sink,
                    )?;
                    return self.search(sink).map(|()| true);
                }
                Err(error) if error.is::<Reread>() => {
                    let reason = format!("{error:#}, so the run is read again");
                    self.start_again(reason, Some(error.downcast::<Reread>()?.choices), sink)?;
                    return self.search(sink).map(|()| true);
                }
                Err(error) => sink(Event::Failed(format!("{error:#}")))?,
            }
        }
        busy |= self.trees.poll(false);
        self.merge.tell_of_trees(self.trees.news(), sink)?;
        self.tell_of_awaited(sink)?;
        let all_finished = self.sources.iter().all(|source| source.has_finished(&self.merge));
        let finished = all_finished && self.merge.has_begun() && !self.waiting;
        if !std::mem::replace(&mut self.finished, finished) && finished {
            sink(Event::Finished)?;
        }
        Ok(busy)
    }

    fn tell_of_awaited(&mut self, sink: &mut Sink) -> Result<()> {
        let unseen = self.sources.iter().filter(|source| !source.has_chains());
        let names = unseen.map(|source| file_name(&source.path));
        let mut awaited: Vec<String> = names.chain(self.unwritten.iter().cloned()).collect();
        awaited.sort_unstable();
        awaited.dedup();
        if self.merge.has_begun() && awaited != self.awaited {
            self.awaited.clone_from(&awaited);
            sink(Event::Awaited(awaited))?;
        }
        Ok(())
    }

    /// Drops all the files, since a job that is run anew may have other columns. With no
    /// `choices`, what was found out about the old files is dropped too.
    fn start_again(
        &mut self,
        reason: String,
        choices: Option<Choices>,
        sink: &mut Sink,
    ) -> Result<()> {
        if self.sources.iter().any(Source::is_pipe) {
            bail!("{reason}; {NOT_AGAIN}");
        }
        self.sources.clear();
        self.awaited.clear();
        self.trees = TreeFollower::new(&self.places.trees);
        self.places.forget();
        self.choices = choices.unwrap_or_else(|| self.places.reading.clone());
        (self.merge, self.finished) = (Merge::new(&self.choices), false);
        self.merge.notice(reason, sink)
    }
}
