//! Finding runs for a list: all those in a folder, or the one behind a file that is being written.

use super::Places;
use super::runs::{Run, file_name, sort_naturally};
use crate::formats::{Format, holds_arrays};
use std::path::{Path, PathBuf};

/// How many levels of folders are searched below the one that was named.
const DEPTH: usize = 3;
/// Of the files that processes have open, no others are looked into.
const SAMPLERS_ENDINGS: [&str; 7] = ["txt", "log", "p", "trace", "ext", "h5", "hdf5"];
/// Any program's log might pass for a table, so one with no known writer must have such a name.
const TABLE_ENDINGS: [&str; 4] = ["csv", "tsv", "jsonl", "ndjson"];

/// `folder` and those below it, apart from hidden ones, links and what lies in `is_leaf` ones.
pub fn folders_from(folder: &Path, is_leaf: fn(&Path) -> bool) -> Vec<PathBuf> {
    let (mut all, mut level) = (vec![folder.to_owned()], 0..1);
    for _ in 0..DEPTH {
        let entries = all[level].iter().filter(|it| !is_leaf(it)).flat_map(|it| it.read_dir());
        let inner =
            entries.flatten().flatten().filter(|it| it.file_type().is_ok_and(|it| it.is_dir()));
        let mut inner: Vec<_> =
            inner.map(|it| it.path()).filter(|it| !file_name(it).starts_with('.')).collect();
        // A Zarr store is a run of the folder that it is in.
        inner.retain(|it| !holds_arrays(it));
        level = all.len()..all.len() + inner.len();
        all.extend(inner);
    }
    sort_naturally(&mut all);
    all
}

impl Places {
    /// The runs that `watch` would offer in `folder`.
    pub fn runs_offered(&mut self, folder: &Path) -> Vec<Run> {
        let mut runs = self.runs_in(folder).unwrap_or_default();
        if runs.iter().any(|run| !run.is_aside) {
            runs.retain(|run| !run.is_aside);
        }
        runs
    }

    /// The trace that a process is writing if it has `file` open, where there is one.
    pub fn trace_behind(&mut self, file: &Path) -> Option<PathBuf> {
        // Cobaya opens its chains only to flush them, but holds a lock all along.
        let prefix = file_name(file).strip_suffix(".input.yaml.locked").map(String::from);
        let file = prefix.map_or(file.into(), |it| file.with_file_name(format!("{it}.1.txt")));
        let ending = file.extension()?.to_str()?;
        let may_be_table = TABLE_ENDINGS.contains(&ending);
        if !(may_be_table || SAMPLERS_ENDINGS.contains(&ending)) || !file.is_file() {
            return None;
        }
        let identity = self.probe(&file, true).ok()??;
        let is_plain = matches!(identity.format, Format::Table | Format::JsonLines);
        (!identity.is_doubtful && (may_be_table || !is_plain)).then_some(file)
    }
}
