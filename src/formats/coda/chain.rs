//! Reading a chain file. No draw is whole until the last variable comes, so all are held.

use super::index::{self, Entry, index_for};
use crate::data::cell::{self, Mark, excerpt};
use crate::formats::cells::foreign;
use crate::formats::decode::text_of;
use crate::formats::limits::BATCH_VALUES;
use crate::formats::names::distinct;
use crate::formats::parser::{AtLine, Line, Parser};
use crate::formats::{Format, Identity, Sink};
use crate::text::inert;
use crate::trace::{Activity, Batch, ChainInfo, ChainStatus, Event, RunInfo};
use anyhow::{Context, Result, bail, ensure};
use std::path::{Path, PathBuf};

pub struct ChainFile {
    index: PathBuf,
    entries: Vec<Entry>,
    /// The iteration and the value of each line so far.
    lines: Vec<(u64, f64)>,
    last_line: u64,
    notice: Option<String>,
    sent: bool,
}

fn pair(line: &str) -> Option<(u64, f64)> {
    let (iteration, value) = line.trim().split_once(char::is_whitespace)?;
    let value = value.trim_start();
    let number = || cell::value(value, Mark::Point).filter(|_| !value.contains([' ', ',']));
    Some((iteration.parse().ok()?, value.parse().ok().or_else(number).or_else(|| foreign(value))?))
}

impl ChainFile {
    /// `None` unless the first line is an iteration and a value.
    pub fn open(first_line: &[u8], path: &Path) -> Result<Option<Self>> {
        if pair(&text_of(first_line)).is_none() {
            return Ok(None);
        }
        let index = index_for(path).context(
            "there is no header; if this is a CODA chain, its index file must lie beside it, \
             and if it is a table, give --names",
        )?;
        let entries = index::read(&index)?;
        Ok(Some(Self {
            index,
            entries,
            lines: Vec::new(),
            last_line: 0,
            notice: None,
            sent: false,
        }))
    }

    fn expected(&self) -> usize {
        self.entries.last().map_or(0, |(_, lines)| lines.end)
    }

    fn names(&self) -> Vec<String> {
        self.entries.iter().map(|(name, _)| name.clone()).collect()
    }

    /// The iterations that every variable has, since monitors may start or thin differently.
    fn shared_iterations(&self) -> Vec<u64> {
        let series = || self.entries.iter().map(|(_, lines)| &self.lines[lines.clone()]);
        let mut shared: Vec<u64> = series().take(1).flatten().map(|line| line.0).collect();
        for lines in series() {
            let mut iterations = lines.iter().map(|line| line.0).peekable();
            shared.retain(|&wanted| {
                while iterations.next_if(|&iteration| iteration < wanted).is_some() {}
                iterations.peek() == Some(&wanted)
            });
        }
        shared
    }

    fn send(&self, sink: &mut Sink) -> Result<()> {
        let (mut parameters, shared) = (self.names(), self.shared_iterations());
        distinct(&mut parameters);
        let (width, source) = (parameters.len(), Format::Coda.name().into());
        let index =
            inert(&self.index.file_name().unwrap_or_default().to_string_lossy()).into_owned();
        let read_as = format!("Read as CODA, with the index {index}.");
        sink(Event::Begin(Box::new(RunInfo {
            source,
            parameters,
            read_as,
            ..RunInfo::default()
        })))?;
        self.notice.clone().map(Event::Notice).into_iter().try_for_each(&mut *sink)?;
        if self.entries.iter().any(|(_, lines)| lines.len() > shared.len()) {
            let notice =
                "its variables cover different iterations; only those that all have are used";
            sink(Event::Notice(notice.into()))?;
        }
        let first_iteration = shared.first().copied().unwrap_or(1);
        let thin = shared.get(1).map_or(1, |second| second - first_iteration);
        sink(Event::AddChain(ChainInfo { first_iteration, thin, ..ChainInfo::default() }))?;

        let mut next: Vec<usize> = self.entries.iter().map(|(_, lines)| lines.start).collect();
        for iterations in shared.chunks(BATCH_VALUES.div_ceil(width)) {
            let mut values = Vec::with_capacity(iterations.len() * width);
            for &iteration in iterations {
                for line in &mut next {
                    *line += self.lines[*line..].iter().take_while(|l| l.0 < iteration).count();
                    values.push(self.lines[*line].1);
                }
            }
            sink(Event::Draws(Batch { chain: 0, width, values }))?;
        }
        let status = ChainStatus { activity: Activity::Finished, ..ChainStatus::default() };
        sink(Event::Status { chain: 0, status })
    }
}

impl Parser for ChainFile {
    fn line(&mut self, line: &Line) -> Result<()> {
        let (text, count) = (text_of(line.bytes), self.lines.len());
        let index = self.index.display();
        ensure!(!self.sent && count < self.expected(), "there are more lines than {index} lists");
        let Some(pair) = pair(&text) else {
            bail!("{} is not an iteration and a value", excerpt(text.trim()));
        };
        if self.lines.last().is_some_and(|last| last.0 >= pair.0) {
            let starts = self.entries.binary_search_by_key(&count, |(_, lines)| lines.start);
            ensure!(starts.is_ok(), "the iterations go back where {index} starts no variable");
        }
        self.lines.push(pair);
        (self.last_line, self.notice) = (line.number, line.notice_if_open());
        Ok(())
    }

    fn pause(&mut self) -> Result<()> {
        Ok(())
    }

    fn end(&mut self) -> Result<()> {
        let (index, expected) = (self.index.display(), self.expected());
        let cause = || format!("the file ends here, but {index} lists {expected} lines");
        ensure!(self.sent || self.lines.len() == expected, AtLine(self.last_line, cause()));
        Ok(())
    }

    fn flush(&mut self, sink: &mut Sink) -> Result<()> {
        if !self.sent && !self.lines.is_empty() && self.lines.len() == self.expected() {
            self.send(sink)?;
            (self.sent, self.lines) = (true, Vec::new());
        }
        Ok(())
    }

    fn identity(&self) -> Option<Identity> {
        Some(Identity::new(Format::Coda, self.names(), self.index.display().to_string()))
    }
}
