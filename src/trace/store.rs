//! The store of draws: what the events so far add up to.

use super::{BurnIn, ChainInfo, ChainStatus, Event, Mark, RunInfo};
use std::ops::Range;

#[derive(Debug, Default)]
pub struct Trace {
    pub info: RunInfo,
    pub chains: Vec<ChainTrace>,
    /// Starts as the source's default; a flag or a key moves it.
    pub burn_in: BurnIn,
    pub notices: Vec<String>,
    pub failure: Option<String>,
    pub finished: bool,
    /// Counts `Begin` events, so that a reader can tell a restart from growth.
    pub generation: u64,
    /// Counts all events, so that a reader can tell that nothing has changed.
    pub revision: u64,
}

#[derive(Debug, Default)]
pub struct ChainTrace {
    pub info: ChainInfo,
    pub status: ChainStatus,
    /// Rows that the source calls warm-up; may exceed `rows()`.
    pub warmup: usize,
    pub marks: Vec<Mark>,
    columns: Vec<Vec<f64>>,
}

/// The finite values among some consecutive rows of a column.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Extent {
    pub count: usize,
    pub min: f64,
    pub max: f64,
    pub mean: f64,
    /// The sum of squared deviations from `mean`.
    pub squares: f64,
}

impl Trace {
    pub fn apply(&mut self, event: Event) {
        self.revision += 1;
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
                let width = self.info.parameters.len() + self.info.stats.len();
                let columns = vec![Vec::new(); width];
                self.chains.push(ChainTrace { info, columns, ..ChainTrace::default() });
            }
            Event::Draws(batch) => {
                for (index, column) in self.chains[batch.chain].columns.iter_mut().enumerate() {
                    let rows = batch.values.chunks_exact(batch.width);
                    column.extend(rows.map(|row| row.get(index).copied().unwrap_or(f64::NAN)));
                }
            }
            Event::Truncate { chain, rows } => {
                self.chains[chain].columns.iter_mut().for_each(|column| column.truncate(rows));
            }
            Event::Warmup { chain, rows } => self.chains[chain].warmup = rows,
            Event::Mark { chain, mark } => self.chains[chain].marks.push(mark),
            Event::Status { chain, status } => self.chains[chain].status = status,
            Event::Notice(notice) => self.notices.push(notice),
            Event::Failed(reason) => self.failure = Some(reason),
            Event::Finished => self.finished = true,
        }
    }

    /// The column of a statistic named in [`super::stat`]. Parameter `i` is column `i`.
    pub fn stat_column(&self, name: &str) -> Option<usize> {
        let position = self.info.stats.iter().position(|stat| stat == name)?;
        Some(self.info.parameters.len() + position)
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
        self.columns.first().map_or(0, Vec::len)
    }

    /// Appends the exact values of `rows` to `out`.
    pub fn read(&self, column: usize, rows: Range<usize>, out: &mut Vec<f64>) {
        out.extend_from_slice(&self.columns[column][rows]);
    }

    /// Appends at most `limit` evenly spaced values of `rows`, and returns their spacing, which
    /// is 1 if none was left out. The time taken depends on `limit`, not on `rows`.
    pub fn read_thinned(
        &self,
        column: usize,
        rows: Range<usize>,
        limit: usize,
        out: &mut Vec<f64>,
    ) -> usize {
        let stride = rows.len().div_ceil(limit.max(1)).max(1);
        out.extend(self.columns[column][rows].iter().step_by(stride));
        stride
    }

    /// `rows` cut into `count` nearly equal parts, or into single rows if there are fewer.
    pub fn extents(&self, column: usize, rows: Range<usize>, count: usize) -> Vec<Extent> {
        let values = &self.columns[column][rows];
        let count = count.min(values.len());
        let edge = |part: usize| part * values.len() / count;
        (0..count).map(|part| Extent::of(&values[edge(part)..edge(part + 1)])).collect()
    }
}

impl Extent {
    fn of(values: &[f64]) -> Self {
        let mut extent = Extent {
            count: 0,
            min: f64::INFINITY,
            max: f64::NEG_INFINITY,
            mean: 0.0,
            squares: 0.0,
        };
        for &value in values.iter().filter(|value| value.is_finite()) {
            extent.count += 1;
            extent.min = extent.min.min(value);
            extent.max = extent.max.max(value);
            let deviation = value - extent.mean;
            extent.mean += deviation / extent.count as f64;
            extent.squares += deviation * (value - extent.mean);
        }
        extent
    }
}
