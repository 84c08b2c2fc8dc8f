//! The index file, which says which lines of a chain file belong to each variable.

use crate::formats::decode::{Decode, text_of};
use crate::formats::limits::{LINE_BYTES, check_columns};
use crate::formats::names::tidy;
use anyhow::{Context, Result, ensure};
use std::fs::File;
use std::io::Read;
use std::ops::Range;
use std::path::{Path, PathBuf};

/// A variable, and its lines counted from 0.
pub(super) type Entry = (String, Range<usize>);

fn entry(line: &str) -> Option<Entry> {
    let (rest, last) = line.trim().rsplit_once(char::is_whitespace)?;
    let (name, first) = rest.trim_end().rsplit_once(char::is_whitespace)?;
    let lines = first.parse::<usize>().ok()?.checked_sub(1)?..last.parse().ok()?;
    let name = name.trim().trim_matches('"');
    (name.parse::<f64>().is_err() && lines.start <= lines.end).then(|| (tidy(name), lines))
}

/// The text in at most the first `bytes` of a file.
fn start_of(path: &Path, bytes: usize) -> Result<String> {
    let (mut raw, mut text) = (Vec::new(), Vec::new());
    File::open(path)?.take(bytes as u64).read_to_end(&mut raw)?;
    Decode::default().feed(&raw, raw.len() < bytes, &mut |piece| {
        text.extend_from_slice(piece);
        ensure!(text.len() < LINE_BYTES, "it is too large for a CODA index");
        Ok(())
    })?;
    Ok(text_of(&text).into_owned())
}

pub fn is_index(path: &Path) -> bool {
    let opens_index = |text: String| {
        let first = text.split(['\n', '\r']).find(|line| !line.trim().is_empty());
        first
            .and_then(entry)
            .is_some_and(|(name, lines)| lines.start == 0 && !name.starts_with('#'))
    };
    path.is_file() && start_of(path, 1024).is_ok_and(opens_index)
}

pub(super) fn read(path: &Path) -> Result<Vec<Entry>> {
    let shown = path.display();
    let text = start_of(path, LINE_BYTES).with_context(|| format!("cannot read {shown}"))?;
    let mut entries: Vec<Entry> = Vec::new();
    let text = text.replace("\r\n", "\n");
    for (number, line) in (1..).zip(text.split(['\n', '\r'])).filter(|l| !l.1.trim().is_empty()) {
        let start = entries.last().map_or(0, |(_, lines)| lines.end);
        entries.push(entry(line).filter(|(_, lines)| lines.start == start).with_context(|| {
            format!(
                "its index {shown}, line {number}, should be a name, {}, and a last line",
                start + 1
            )
        })?);
    }
    check_columns(entries.len())?;
    Ok(entries)
}

/// JAGS writes monitors that pool the chains, such as pD, to a chain file and an index named so.
const POOLED: [&str; 2] = ["chain0.", "index0."];

fn lower_name(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().to_lowercase()
}

/// What stands before the word `index` in a name, and after it but for the extension.
fn around_index(name: &str) -> Option<(&str, &str)> {
    let Some((stem, rest)) = name.split_once("index") else {
        return Some((name.split_once(".ind")?.0, ""));
    };
    Some((stem, rest.split('.').next()?))
}

pub fn is_named_as_index(path: &Path) -> bool {
    around_index(&lower_name(path)).is_some() && is_index(path)
}

/// Whether a chain holds pooled monitors, or has been put aside under a name such as `index_old`.
pub fn is_aside(chain: &Path, index: &Path) -> bool {
    let index = lower_name(index);
    let is_renamed = around_index(&index).is_some_and(|it| it.1.contains(char::is_alphabetic));
    is_renamed || (lower_name(chain).contains(POOLED[0]) && index.contains(POOLED[1]))
}

/// The index beside a chain file. Of several, the one whose name starts most like the chain's,
/// and then the one that has most after `index` and nothing that the chain's name lacks.
pub fn index_for(chain: &Path) -> Option<PathBuf> {
    let name = lower_name(chain);
    let folder = chain.parent().filter(|folder| !folder.as_os_str().is_empty());
    let shared_start = |other: &str| {
        let other = other.to_lowercase();
        let (stem, tail) = around_index(&other)?;
        let shared_tail = name.strip_prefix(stem)?.contains(tail).then_some(tail.len());
        let is_pooled = other.contains(POOLED[1]);
        (!is_pooled || name.contains(POOLED[0])).then_some((stem.len(), is_pooled, shared_tail))
    };
    let mut candidates: Vec<_> = std::fs::read_dir(folder.unwrap_or(Path::new(".")))
        .ok()?
        .filter_map(|entry| Some(entry.ok()?.file_name()))
        .filter_map(|other| Some((shared_start(&other.to_string_lossy())?, other)))
        .collect();
    candidates.sort_unstable();
    let mut paths = candidates.into_iter().rev().map(|(_, other)| chain.with_file_name(other));
    paths.find(|path| is_index(path))
}
