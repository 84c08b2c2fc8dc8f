//! MrBayes's own ASDSF, which stands in where the trees of two runs are not at hand.

use crate::follow::runs::file_name;
use crate::text::sniff;
use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

/// The header lies within this many bytes of the start, and the last row of the end.
const REACH: u64 = 1 << 18;

/// `x.mcmc`, for `x.run1.p`.
fn diagnostics_for(log: &Path) -> Option<PathBuf> {
    let name = file_name(log);
    let (stem, _) = name.trim_end_matches(".gz").strip_suffix(".p")?.rsplit_once(".run")?;
    Some(log.with_file_name(format!("{stem}.mcmc")))
}

/// The latest figure, of the tree on which the runs agree least.
fn latest(path: &Path) -> Option<f64> {
    let mut file = File::open(path).ok().filter(|_| path.is_file())?;
    let length = file.metadata().ok()?.len();
    let mut text_at = |start: u64| {
        let mut bytes = Vec::new();
        file.seek(SeekFrom::Start(start)).ok()?;
        (&mut file).take(REACH).read_to_end(&mut bytes).ok()?;
        Some(bytes)
    };
    let (head, tail) = (text_at(0)?, text_at(length.saturating_sub(REACH))?);
    let encoding = sniff(&head).ok()?.unwrap_or(encoding_rs::UTF_8);
    let [head, tail] = [&head, &tail].map(|bytes| encoding.decode(bytes).0);
    let header: Vec<_> =
        head.lines().find(|it| it.starts_with("Gen"))?.split_whitespace().collect();
    let of_row = |row: &str| {
        let fields: Vec<_> = row.split_whitespace().collect();
        let is_wanted = |name: &str| name.starts_with("AvgStdDev") || name.starts_with("StdDev");
        let figures = header.iter().zip(&fields).filter(|(name, _)| is_wanted(name));
        let worst = figures.filter_map(|(_, field)| field.parse().ok()).reduce(f64::max);
        worst.filter(|_| fields.len() == header.len())
    };
    // A last line with no ending may be half written.
    tail.rsplit_once('\n')?.0.lines().rev().find_map(of_row)
}

/// The name of the file beside `logs` with the worst figure, and that figure.
pub fn worst(logs: &[PathBuf]) -> Option<(String, f64)> {
    let mut files: Vec<_> = logs.iter().filter_map(|log| diagnostics_for(log)).collect();
    files.dedup();
    let figures = files.iter().filter_map(|file| Some((file_name(file), latest(file)?)));
    figures.max_by(|a, b| a.1.total_cmp(&b.1))
}
