//! The records of a chain's log, as docs/run-directories.md defines them.

use crate::trace::{ChainStatus, ChainTrace, Mark};
use serde::{Deserialize, Serialize};
use std::io::{self, Read};
use std::ops::Range;

pub type Tag = [u8; 4];
pub const HEAD: Tag = *b"HEAD";
pub const DRAWS: Tag = *b"DRAW";
pub const STATE: Tag = *b"STAT";
pub const CHECKPOINT: Tag = *b"CKPT";

pub const HEADER_BYTES: usize = 16;
/// The most values in a record of more than one row.
pub const MOST_VALUES: usize = 1 << 20;

/// Ties a log to its run.
#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub struct Head {
    pub id: u32,
    pub seed: u64,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct State {
    /// Rows in the log so far.
    pub rows: usize,
    pub warmup: usize,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub mark: Option<Mark>,
    pub status: ChainStatus,
}

/// A sampler's state after `rows` rows and `marks` changes.
#[derive(Clone, Debug, PartialEq)]
pub struct Checkpoint {
    pub rows: usize,
    pub marks: usize,
    /// What the chain was set up with, which is the run's seed unless it was started afresh.
    pub seed: u64,
    pub state: Vec<u8>,
}

/// What lies at some place in a log.
#[derive(Debug, PartialEq)]
pub enum Found {
    Whole(Tag),
    /// The header is sound, so the next record can be found.
    BadPayload(Tag),
    BadHeader,
    /// The log ends before the record does.
    Torn,
}

/// Appends a record, whose payload `fill` writes.
pub fn put(out: &mut Vec<u8>, tag: Tag, fill: impl FnOnce(&mut Vec<u8>)) -> io::Result<()> {
    let start = out.len();
    out.resize(start + HEADER_BYTES, 0);
    fill(out);
    let (header, payload) = out[start..].split_at_mut(HEADER_BYTES);
    let length = u32::try_from(payload.len()).map_err(|_| io::ErrorKind::FileTooLarge)?;
    header[..4].copy_from_slice(&tag);
    header[4..8].copy_from_slice(&length.to_le_bytes());
    header[8..12].copy_from_slice(&crc32fast::hash(payload).to_le_bytes());
    let own = crc32fast::hash(&header[..12]);
    header[12..].copy_from_slice(&own.to_le_bytes());
    Ok(())
}

pub fn put_json(out: &mut Vec<u8>, tag: Tag, value: &impl Serialize) -> io::Result<()> {
    let json = serde_json::to_vec(value)?;
    put(out, tag, |out| out.extend(json))
}

/// Reads the record at the start of `input` into `payload`.
pub fn take(input: &mut impl Read, payload: &mut Vec<u8>) -> io::Result<Found> {
    let mut read = |length: u64, payload: &mut Vec<u8>| -> io::Result<bool> {
        payload.clear();
        Ok(input.by_ref().take(length).read_to_end(payload)? as u64 == length)
    };
    if !read(HEADER_BYTES as u64, payload)? {
        return Ok(Found::Torn);
    }
    let &[tag, length, checksum, own] = payload.as_chunks::<4>().0 else { return Ok(Found::Torn) };
    if crc32fast::hash(&payload[..12]) != u32::from_le_bytes(own) {
        return Ok(Found::BadHeader);
    }
    Ok(match read(u32::from_le_bytes(length).into(), payload)? {
        false => Found::Torn,
        true if crc32fast::hash(payload) == u32::from_le_bytes(checksum) => Found::Whole(tag),
        true => Found::BadPayload(tag),
    })
}

fn put_numbers(out: &mut Vec<u8>, numbers: [u64; 3]) {
    out.extend(numbers.into_iter().flat_map(u64::to_le_bytes));
}

fn take_numbers(payload: &[u8]) -> Option<([u64; 3], &[u8])> {
    let (numbers, rest) = payload.split_first_chunk::<24>()?;
    Some((std::array::from_fn(|index| u64::from_le_bytes(numbers.as_chunks().0[index])), rest))
}

impl Checkpoint {
    pub fn encode(&self, out: &mut Vec<u8>) {
        put_numbers(out, [self.rows as u64, self.marks as u64, self.seed]);
        out.extend_from_slice(&self.state);
    }

    pub fn decode(payload: &[u8]) -> Option<Self> {
        let ([rows, marks, seed], state) = take_numbers(payload)?;
        Some(Self {
            rows: rows.try_into().ok()?,
            marks: marks.try_into().ok()?,
            seed,
            state: state.into(),
        })
    }
}

/// Column after column, each as one value if it is constant. Missing columns at the end are left out.
pub fn encode_draws(out: &mut Vec<u8>, chain: &ChainTrace, columns: usize, rows: Range<usize>) {
    let start = out.len();
    put_numbers(out, [rows.start as u64, rows.len() as u64, 0]);
    let mut values = Vec::new();
    let (mut width, mut end) = (0, out.len());
    for column in 0..columns {
        values.clear();
        chain.read(column, rows.clone(), &mut values);
        let varies = values.iter().any(|value| value.to_bits() != values[0].to_bits());
        out.push(varies.into());
        let written = if varies { &values[..] } else { &values[..1] };
        out.extend(written.iter().flat_map(|value| value.to_le_bytes()));
        if varies || !values[0].is_nan() || column == 0 {
            (width, end) = (column as u64 + 1, out.len());
        }
    }
    out.truncate(end);
    out[start + 16..start + 24].copy_from_slice(&width.to_le_bytes());
}

/// The width and the values, row after row, of a record that must start at `first_row`.
pub fn decode_draws(payload: &[u8], first_row: usize, columns: usize) -> Option<(usize, Vec<f64>)> {
    let ([first, rows, width], mut rest) = take_numbers(payload)?;
    let (rows, width) = (usize::try_from(rows).ok()?, usize::try_from(width).ok()?);
    let count =
        rows.checked_mul(width).filter(|count| (1..=MOST_VALUES.max(width)).contains(count))?;
    if first != first_row as u64 || width > columns {
        return None;
    }
    let mut values = vec![0.0; count];
    for column in 0..width {
        let (&varies, after) = rest.split_first()?;
        let stored;
        (stored, rest) = after.split_at_checked(if varies == 0 { 8 } else { 8 * rows })?;
        let stored = stored.as_chunks().0.iter().cycle();
        for (row, bytes) in values.chunks_exact_mut(width).zip(stored) {
            row[column] = f64::from_le_bytes(*bytes);
        }
    }
    rest.is_empty().then_some((width, values))
}
