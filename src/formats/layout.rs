//! Reading a trace row by row for a writer, a block at a time.

use crate::trace::{ChainTrace, Trace};
use std::io::{self, Write};
use std::ops::Range;

/// Values held at a time.
const BLOCK_VALUES: usize = 1 << 18;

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

/// The statistics that have a value somewhere in `rows` of their chains, with their columns.
pub fn stats_present<'a>(
    trace: &'a Trace,
    rows: &[(usize, Range<usize>)],
) -> Vec<(&'a str, usize)> {
    let has_values = |column: usize| {
        let extents = |(chain, rows): &(usize, Range<usize>)| {
            trace.chains[*chain].extents(column, rows.clone(), 1)
        };
        rows.iter().flat_map(extents).any(|extent| extent.count > 0)
    };
    let stats = trace.info.stats.iter().map(String::as_str).zip(trace.info.parameters.len()..);
    stats.filter(|&(_, column)| has_values(column)).collect()
}

/// Gathers small pieces of text, and hands them on in large ones.
pub struct Text<'a> {
    out: &'a mut dyn Write,
    pending: Vec<u8>,
    digits: zmij::Buffer,
}

impl<'a> Text<'a> {
    const CAPACITY: usize = 1 << 16;

    pub fn new(out: &'a mut dyn Write) -> Self {
        Self { out, pending: Vec::with_capacity(2 * Self::CAPACITY), digits: zmij::Buffer::new() }
    }

    #[inline]
    pub fn push(&mut self, text: &str) {
        self.pending.extend_from_slice(text.as_bytes());
    }

    /// The shortest digits that read back as the same finite value.
    #[inline]
    pub fn finite(&mut self, value: f64) {
        self.pending.extend_from_slice(self.digits.format_finite(value).as_bytes());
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
        self.out.flush()
    }
}
