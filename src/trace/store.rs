//! The store of draws: what the events so far add up to.

use super::draws::Draws;
use super::spill::Spill;
use super::{BurnIn, Caveat, ChainInfo, ChainStatus, Event, Extent, Mark, RunInfo, Trees, stat};
use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

/// A clone shares all but the latest rows, so it is a cheap snapshot.
#[derive(Clone, Debug, Default)]
pub struct Trace {
    pub info: RunInfo,
    pub chains: Vec<ChainTrace>,
    /// The names of chains that belong here and have yet to show.
    pub awaited: Vec<String>,
    /// Starts as the source's default; a flag or a key moves it.
    pub burn_in: BurnIn,
    pub notices: Vec<String>,
    /// By topic.
    pub caveats: BTreeMap<String, Caveat>,
    pub trees: Option<Arc<Trees>>,
    pub failure: Option<String>,
    pub finished: bool,
    /// Counts `Begin` events, so that a reader can tell a restart from growth.
    pub generation: u64,
    /// Counts all events, so that a reader can tell that nothing has changed.
    pub revision: u64,
    pub(crate) spill: Arc<Spill>,
}

#[derive(Clone, Debug, Default)]
pub struct ChainTrace {
    pub info: ChainInfo,
    pub status: ChainStatus,
    /// Rows that the source calls warm-up; may exceed `rows()`.
    pub warmup: usize,
    pub marks: Vec<Mark>,
    draws: Draws,
}

impl Trace {
    pub fn apply(&mut self, event: Event) {
        self.revision += u64::from(!matches!(event, Event::CaughtUp));
        match event {
            Event::Begin(info) => {
                *self = Trace {
                    burn_in: info.default_burn_in,
                    info: *info,
                    generation: self.generation + 1,
                    revision: self.revision,
                    ..Trace::default()
                };
            }
            Event::AddChain(info) => {
                let draws = Draws::new(self.spill.clone(), self.columns());
                self.chains.push(ChainTrace { info, draws, ..ChainTrace::default() });
            }
            Event::Draws(batch) => {
                self.finished = false;
                self.chains[batch.chain].draws.append(&batch.values, batch.width);
                self.notices.extend(self.spill.take_problem());
            }
            Event::Truncate { chain, rows } => self.chains[chain].draws.truncate(rows),
            Event::Warmup { chain, rows } => self.chains[chain].warmup = rows,
            Event::Mark { chain, mark } => {
                self.finished = false;
                self.chains[chain].marks.push(mark);
            }
            Event::Status { chain, status } => self.chains[chain].status = status,
            Event::Awaited(names) => self.awaited = names,
            Event::Notice(notice) => self.notices.push(notice),
            Event::Caveat { topic, caveat: Some(caveat) } => {
                drop(self.caveats.insert(topic, caveat))
            }
            Event::Caveat { topic, caveat: None } => drop(self.caveats.remove(&topic)),
            Event::Trees(trees) => self.trees = Some(trees),
            Event::CaughtUp => {}
            Event::Failed(reason) => self.failure = Some(reason),
            Event::Finished => self.finished = true,
        }
    }

    /// Finished, and not by a failure.
    pub fn is_complete(&self) -> bool {
        self.finished && self.failure.is_none()
    }

    /// The parameters and the statistics.
    pub fn columns(&self) -> usize {
        self.info.parameters.len() + self.info.stats.len()
    }

    /// The size of the temporary file that holds what does not fit in memory.
    pub fn bytes_on_disk(&self) -> u64 {
        self.spill.bytes_on_disk()
    }

    /// What is in memory only because that file could not be written.
    pub fn bytes_refused_by_disk(&self) -> usize {
        self.spill.bytes_refused()
    }

    /// The column of a statistic named in [`super::stat`]. Parameter `i` is column `i`.
    pub fn stat_column(&self, name: &str) -> Option<usize> {
        let position = self.info.stats.iter().position(|stat| stat == name)?;
        Some(self.info.parameters.len() + position)
    }

    /// The column of log weights, unless all draws weigh the same.
    pub fn weight_column(&self) -> Option<usize> {
        let column = self.stat_column(stat::LOG_WEIGHT)?;
        let extents = self.chains.iter().flat_map(|it| it.extents(column, 0..it.rows(), 1));
        let all = extents.fold(Extent::EMPTY, Extent::merge);
        let rows: usize = self.chains.iter().map(ChainTrace::rows).sum();
        (all.min < all.max || all.count < rows).then_some(column)
    }

    /// The rows of a chain after its burn-in.
    pub fn kept(&self, chain: usize) -> Range<usize> {
        let chain = &self.chains[chain];
        let rows = chain.rows();
        let dropped = match self.burn_in {
            BurnIn::Warmup => chain.warmup,
            BurnIn::Rows(dropped) => dropped,
            BurnIn::Percent(percent) => (rows as f64 * percent / 100.0) as usize,
        };
        dropped.min(rows)..rows
    }
}

impl ChainTrace {
    pub fn rows(&self) -> usize {
        self.draws.rows()
    }

    /// Appends the exact values of `rows` to `out`.
    pub fn read(&self, column: usize, rows: Range<usize>, out: &mut Vec<f64>) {
        self.draws.read(column, rows, out);
    }

    /// Appends at most `limit` evenly spaced values of `rows`, and returns their spacing, which
    /// is 1 if none was left out. The first lies within one spacing of the start. The time taken
    /// depends on `limit`, not on `rows`.
    pub fn read_thinned(
        &self,
        column: usize,
        rows: Range<usize>,
        limit: usize,
        out: &mut Vec<f64>,
    ) -> usize {
        self.draws.read_thinned(column, rows, limit, out)
    }

    /// `rows` cut into `count` nearly equal parts, or into single rows if there are fewer. Each
    /// extent is exact. The time taken depends on `count`, not on `rows`.
    pub fn extents(&self, column: usize, rows: Range<usize>, count: usize) -> Vec<Extent> {
        self.draws.extents(column, rows, count)
    }
}
