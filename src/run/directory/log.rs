//! Reading one chain's log, as far as it is sound.

use super::record::{self, Checkpoint, Found, Head, State};
use crate::trace::{Batch, ChainStatus, Event};
use anyhow::{Context, Result, ensure};
use std::fs::{File, TryLockError};
use std::io::{BufReader, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

/// What follows the sound part of a log.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Tail {
    Nothing,
    /// Part of a record: one being written, or one whose writer died.
    Torn,
    Damaged,
}

pub struct LogReader {
    pub path: PathBuf,
    head: Head,
    /// The chain's position in the trace.
    chain: usize,
    columns: usize,
    /// The length of the sound part.
    pub offset: u64,
    pub rows: usize,
    pub marks: usize,
    pub status: ChainStatus,
    pub checkpoint: Option<Checkpoint>,
}

impl LogReader {
    pub fn new(path: PathBuf, head: Head, chain: usize, columns: usize) -> Self {
        let status = ChainStatus::default();
        Self { path, head, chain, columns, offset: 0, rows: 0, marks: 0, status, checkpoint: None }
    }

    /// Sends what has been added since the last call, but for the status. It stops at the length
    /// that the file has now, so a fast writer cannot keep it for ever.
    pub fn read_on(&mut self, file: &File, emit: &mut dyn FnMut(Event)) -> Result<Tail> {
        self.read_records(file, emit)
            .with_context(|| format!("cannot read {}", self.path.display()))
    }

    fn read_records(&mut self, mut file: &File, emit: &mut dyn FnMut(Event)) -> Result<Tail> {
        let length = file.metadata()?.len();
        file.seek(SeekFrom::Start(self.offset))?;
        let mut input = BufReader::new(file.take(length.saturating_sub(self.offset)));
        let mut payload = Vec::new();
        while self.offset < length {
            match record::take(&mut input, &mut payload)? {
                Found::Torn => return Ok(Tail::Torn),
                Found::Whole(tag) if self.offset == 0 => {
                    let head =
                        serde_json::from_slice(&payload).ok().filter(|_| tag == record::HEAD);
                    ensure!(
                        head.as_ref() == Some(&self.head),
                        "it belongs to another run or chain"
                    );
                }
                Found::Whole(tag) if self.accept(tag, &payload, emit).is_some() => {}
                // The draws do not depend on it, and an earlier one will serve.
                Found::BadPayload(record::CHECKPOINT) => {}
                _ => return Ok(Tail::Damaged),
            }
            self.offset += (record::HEADER_BYTES + payload.len()) as u64;
        }
        Ok(Tail::Nothing)
    }

    fn accept(
        &mut self,
        tag: record::Tag,
        payload: &[u8],
        emit: &mut dyn FnMut(Event),
    ) -> Option<()> {
        let chain = self.chain;
        match tag {
            record::DRAWS => {
                let (width, values) = record::decode_draws(payload, self.rows, self.columns)?;
                self.rows += values.len() / width;
                emit(Event::Draws(Batch { chain, width, values }));
            }
            record::STATE => {
                let state: State = serde_json::from_slice(payload).ok()?;
                if let Some(mark) = state.mark {
                    self.marks += 1;
                    emit(Event::Mark { chain, mark });
                }
                emit(Event::Warmup { chain, rows: state.warmup });
                self.status = state.status;
            }
            record::CHECKPOINT => {
                let fits = |at: &Checkpoint| at.rows <= self.rows && at.marks <= self.marks;
                self.checkpoint =
                    Checkpoint::decode(payload).filter(fits).or(self.checkpoint.take());
            }
            // Later releases may add kinds of record.
            _ => {}
        }
        Some(())
    }

    pub fn describe(&self, tail: Tail) -> Option<String> {
        let what = match tail {
            Tail::Nothing => return None,
            Tail::Torn => "ends in an unfinished write",
            Tail::Damaged => "is damaged",
        };
        let Self { path, offset, rows, .. } = self;
        Some(format!(
            "{} {what} at byte {offset}; the {rows} rows before it are sound",
            path.display()
        ))
    }
}

/// Whether a process holds the log open for writing.
pub fn is_being_written(file: &File) -> bool {
    match file.try_lock_shared() {
        Ok(()) => {
            let _ = file.unlock();
            false
        }
        Err(error) => matches!(error, TryLockError::WouldBlock),
    }
}

/// The last state in a log, found from its end, and whether the log is being written.
pub fn glance(path: &Path) -> std::io::Result<(State, bool)> {
    const WINDOW: u64 = 1 << 20;
    let mut file = File::open(path)?;
    file.seek(SeekFrom::Start(file.metadata()?.len().saturating_sub(WINDOW)))?;
    let (mut end, mut payload) = (Vec::new(), Vec::new());
    (&file).take(WINDOW).read_to_end(&mut end)?;
    let state = memchr::memmem::rfind_iter(&end, &record::STATE).find_map(|start| {
        let found = record::take(&mut &end[start..], &mut payload).ok()?;
        serde_json::from_slice(&payload).ok().filter(|_| found == Found::Whole(record::STATE))
    });
    Ok((state.unwrap_or_default(), is_being_written(&file)))
}
