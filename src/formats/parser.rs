//! What the parser of each format is given, and what it gives.

use crate::trace::Event;
use anyhow::Result;

/// Where events go. An error stops the reading.
pub type Sink<'a> = dyn FnMut(Event) -> Result<()> + 'a;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Format {
    Stan,
    Beast,
    RevBayes,
    MrBayes,
    Coda,
    Json,
    JsonLines,
    Table,
}

impl Format {
    pub fn name(self) -> &'static str {
        match self {
            Self::Stan => "Stan",
            Self::Beast => "BEAST",
            Self::RevBayes => "RevBayes",
            Self::MrBayes => "MrBayes",
            Self::Coda => "CODA",
            Self::Json => "JSON",
            Self::JsonLines => "JSON Lines",
            Self::Table => "table",
        }
    }
}

/// What a file says of the run that it belongs to. The files of one run say the same.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Identity {
    pub format: Format,
    /// Sorted.
    pub columns: Vec<String>,
    /// Whatever else tells runs apart, such as the model's name.
    pub run: String,
    /// Whether it holds all the chains of its run.
    pub whole_run: bool,
}

pub(super) struct Line<'a> {
    /// Never blank, and without its ending.
    pub bytes: &'a [u8],
    pub number: u64,
    /// False for a last line with no ending, which may be half written.
    pub complete: bool,
}

/// An error that belongs to an earlier line than the one being read.
#[derive(Debug, thiserror::Error)]
#[error("{1}")]
pub(super) struct AtLine(pub u64, pub String);

pub(super) trait Parser: Send {
    fn line(&mut self, line: &Line) -> Result<()>;
    /// Checks that the file may end here.
    fn end(&mut self) -> Result<()>;
    /// Sends what the lines so far have brought.
    fn flush(&mut self, sink: &mut Sink) -> Result<()>;
    fn identity(&self) -> Option<Identity>;
}
