//! The steps that a method takes: kept for the JSON, and told to whoever watches.

use super::estimates::ByName;
use anyhow::{Result, ensure};
use crossbeam_channel::Sender;

/// The most variables whose step log is shown and kept.
pub const FOLLOWED: usize = 12;

pub type StepTable = ByName<Vec<f64>>;

/// What is known of a method before it begins.
#[derive(Clone, Copy, Debug)]
pub struct Nature {
    pub name: &'static str,
    pub product: Product,
    /// What to watch for; `None` if it takes no steps.
    pub about: Option<&'static str>,
    /// Whether its headline figure is a tolerance, which the user may set.
    pub has_tolerance: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Product {
    Draws,
    /// Draws of each state, which say nothing of how two steps depend on each other.
    Series,
    Point,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Scale {
    Linear,
    FromZero,
    Logarithmic,
}

#[derive(Clone, Debug)]
pub struct Figure {
    pub name: &'static str,
    pub scale: Scale,
    /// A level that matters, and what happens there.
    pub guide: Option<(f64, &'static str)>,
}

impl Figure {
    pub fn new(name: &'static str, scale: Scale) -> Self {
        Self { name, scale, guide: None }
    }
}

/// A row of the step log holds the step, the figures, and then the variables.
#[derive(Clone, Debug, Default)]
pub struct Outline {
    /// What a step is called.
    pub step: &'static str,
    /// The number of the last step, where that is known.
    pub last: Option<usize>,
    /// About as many rows as there will be.
    pub rows: usize,
    /// The last is the headline.
    pub figures: Vec<Figure>,
    pub variables: Vec<String>,
    /// Whether each variable is its median and its 5% and 95% quantiles.
    pub is_banded: bool,
}

impl Outline {
    /// The first column of a variable.
    pub fn column(&self, variable: usize) -> usize {
        1 + self.figures.len() + variable * if self.is_banded { 3 } else { 1 }
    }

    fn width(&self) -> usize {
        self.column(self.variables.len())
    }

    fn names(&self) -> impl Iterator<Item = String> {
        let own = [self.step].into_iter().chain(self.figures.iter().map(|figure| figure.name));
        let suffixes: &[&str] = if self.is_banded { &["", " q5", " q95"] } else { &[""] };
        let columns = |name| suffixes.iter().map(move |suffix| format!("{name}{suffix}"));
        own.map(String::from).chain(self.variables.iter().flat_map(columns))
    }
}

pub enum LogEntry {
    /// Work that is no step, such as "looking for modes".
    Stage(String),
    /// A reason to distrust the result that is known before the work is done.
    Caution(String),
    Outline(Outline),
    Step(Vec<f64>),
}

#[derive(Default)]
pub struct StepLog {
    watcher: Option<Sender<LogEntry>>,
    pub outline: Outline,
    /// What has been going on since the latest step, if anything.
    pub stage: Option<String>,
    pub caution: Option<String>,
    rows: Vec<f64>,
}

impl StepLog {
    /// Telling fails once the watcher has left, and waits for one that holds back.
    pub fn watched(watcher: Sender<LogEntry>) -> Self {
        Self { watcher: Some(watcher), ..Self::default() }
    }

    pub fn begin(&mut self, mut outline: Outline) -> Result<()> {
        outline.variables.truncate(FOLLOWED);
        self.outline = outline.clone();
        self.tell(LogEntry::Outline(outline))
    }

    pub fn stage(&mut self, doing: impl Into<String>) -> Result<()> {
        self.tell(LogEntry::Stage(doing.into()))
    }

    pub fn caution(&mut self, doubt: &str) -> Result<()> {
        self.tell(LogEntry::Caution(doubt.into()))
    }

    /// Variables that are not followed are dropped.
    pub fn add(&mut self, step: usize, figures: &[f64], variables: &[f64]) -> Result<()> {
        let values = [step as f64].into_iter().chain(figures.iter().chain(variables).copied());
        let row: Vec<f64> = values.take(self.outline.width()).collect();
        self.rows.extend(&row);
        self.tell(LogEntry::Step(row))
    }

    fn tell(&self, entry: LogEntry) -> Result<()> {
        let is_heard = self.watcher.as_ref().is_none_or(|watcher| watcher.send(entry).is_ok());
        ensure!(is_heard, "stopped before the end");
        Ok(())
    }

    /// Keeps this step log a copy of one that is watched.
    pub fn hear(&mut self, entry: LogEntry) {
        self.stage = None;
        match entry {
            LogEntry::Stage(doing) => self.stage = Some(doing),
            LogEntry::Caution(doubt) => self.caution = Some(doubt),
            LogEntry::Outline(outline) => self.outline = outline,
            LogEntry::Step(row) => self.rows.extend(row),
        }
    }

    pub fn column(&self, column: usize) -> impl ExactSizeIterator<Item = f64> + Clone {
        self.rows.chunks_exact(self.outline.width()).map(move |row| row[column])
    }

    /// NaN before the first step.
    pub fn latest(&self, column: usize) -> f64 {
        self.rows.rchunks_exact(self.outline.width()).next().map_or(f64::NAN, |row| row[column])
    }

    /// The number of the latest step.
    pub fn reached(&self) -> Option<usize> {
        (!self.rows.is_empty()).then(|| self.latest(0) as usize)
    }

    /// Each column by its name; `None` before the first step.
    pub fn table(&self) -> Option<StepTable> {
        let columns = self.outline.names().zip(0..);
        let columns = columns.map(|(name, column)| (name, self.column(column).collect()));
        (!self.rows.is_empty()).then(|| ByName(columns.collect()))
    }
}
