//! Reading a trace row by row for a writer, a block at a time.

use crate::report::Report;
use crate::trace::{ChainTrace, Trace, stat};
use std::io::{self, Write};
use std::ops::Range;

/// Values held at a time.
const BLOCK_VALUES: usize = 1 << 18;

/// Some chains by position, and as many rows of each.
pub struct Rectangle(pub Vec<(usize, Range<usize>)>);

impl Rectangle {
    /// The draws that a report's figures use. With none at all, each chain is there and empty.
    pub fn used_by(report: &Report) -> Self {
        let rows = |chain: usize| {
            let start = report.chains[chain].kept.start;
            (chain, start..start + report.draws)
        };
        match report.used.is_empty() {
            true => Self((0..report.chains.len()).map(rows).collect()),
            false => Self(report.used.iter().copied().map(rows).collect()),
        }
    }

    pub fn rows(&self) -> usize {
        self.0.first().map_or(0, |(_, rows)| rows.len())
    }

    /// The earlier rows that all these chains have.
    pub(super) fn warmup(&self) -> Self {
        let count = self.0.iter().map(|(_, rows)| rows.start).min().unwrap_or(0);
        Self(self.0.iter().map(|&(chain, _)| (chain, 0..count)).collect())
    }
}

/// Calls `visit` with the values of `columns` in each of `rows`, and that row's number.
pub fn each_row(
    chain: &ChainTrace,
    columns: &[usize],
    rows: Range<usize>,
    mut visit: impl FnMut(usize, &[f64]) -> io::Result<()>,
) -> io::Result<()> {
    let block = (BLOCK_VALUES / columns.len().max(1)).max(64);
    let (mut values, mut row) = (Vec::new(), vec![0.0; columns.len()]);
    for start in rows.clone().step_by(block) {
        let count = block.min(rows.end - start);
        values.clear();
        columns.iter().for_each(|&column| chain.read(column, start..start + count, &mut values));
        for offset in 0..count {
            for (column, cell) in row.iter_mut().enumerate() {
                *cell = values[column * count + offset];
            }
            visit(start + offset, &row)?;
        }
    }
    Ok(())
}

/// The source's own number for a row.
pub fn iteration(chain: &ChainTrace, row: usize) -> u64 {
    chain.info.first_iteration.saturating_add(chain.info.thin.max(1).saturating_mul(row as u64))
}

/// The statistics that have a value somewhere in `rows`, with their columns.
pub fn stats_present<'a>(trace: &'a Trace, rows: &Rectangle) -> Vec<(&'a str, usize)> {
    let has_values = |column: usize| {
        let extents = |(chain, rows): &(usize, Range<usize>)| {
            trace.chains[*chain].extents(column, rows.clone(), 1)
        };
        rows.0.iter().flat_map(extents).any(|extent| extent.count > 0)
    };
    let stats = trace.info.stats.iter().map(String::as_str).zip(trace.info.parameters.len()..);
    let is_present = |&(name, column): &(&str, usize)| match name {
        stat::LOG_WEIGHT => trace.weight_column().is_some(),
        _ => has_values(column),
    };
    stats.filter(is_present).collect()
}

/// Gathers small pieces of text, and hands them on in large ones.
pub struct Text<'a> {
    out: &'a mut dyn Write,
    pending: Vec<u8>,
    digits: zmij::Buffer,
    /// The bits of the last number, and where in `pending` its text is.
    last: Option<(u64, Range<usize>)>,
}

impl<'a> Text<'a> {
    const CAPACITY: usize = 1 << 16;

    pub fn new(out: &'a mut dyn Write) -> Self {
        Self {
            out,
            pending: Vec::with_capacity(2 * Self::CAPACITY),
            digits: zmij::Buffer::new(),
            last: None,
        }
    }

    #[inline]
    pub fn push(&mut self, text: &str) {
        // Most pieces are a comma or nothing, for which a call to copy costs the most.
        match *text.as_bytes() {
            [] => {}
            [byte] => self.pending.push(byte),
            ref bytes => self.pending.extend_from_slice(bytes),
        }
    }

    /// The shortest digits that read back as the same finite value.
    #[inline]
    pub fn finite(&mut self, value: f64) {
        // Step sizes and rejected proposals repeat.
        if let Some((_, text)) = self.last.as_ref().filter(|last| last.0 == value.to_bits()) {
            return self.pending.extend_from_within(text.clone());
        }
        let start = self.pending.len();
        self.pending.extend_from_slice(self.digits.format_finite(value).as_bytes());
        self.last = Some((value.to_bits(), start..self.pending.len()));
    }

    /// A whole number has no point, for readers that expect counts. `words` are for NaN and the
    /// two infinities.
    pub fn number(&mut self, value: f64, words: [&str; 3]) {
        if value.is_finite() {
            let digits = self.digits.format_finite(value);
            self.pending.extend_from_slice(digits.strip_suffix(".0").unwrap_or(digits).as_bytes());
        } else {
            self.push(words[if value.is_nan() { 0 } else { 1 + usize::from(value < 0.0) }]);
        }
    }

    /// Call it now and then.
    #[inline]
    pub fn drain_if_full(&mut self) -> io::Result<()> {
        if self.pending.len() < Self::CAPACITY { Ok(()) } else { self.flush() }
    }
}

impl Write for Text<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.drain_if_full()?;
        self.pending.extend_from_slice(bytes);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.write_all(&self.pending)?;
        self.pending.clear();
        self.last = None;
        self.out.flush()
    }
}
