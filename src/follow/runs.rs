//! Which of the traces in a folder are chains of one run.

use crate::formats::{Format, Identity, coda, stan};
use std::path::{Path, PathBuf};
use std::time::Duration;

#[derive(Clone, Debug)]
pub struct Run {
    /// What the files' names have in common.
    pub name: String,
    pub format: Format,
    pub files: Vec<PathBuf>,
    /// Whether it gives way to any other run in its folder.
    pub is_aside: bool,
    /// How long its writer keeps rows to itself.
    pub silence: Duration,
    /// Files that are named like its chains: the names of those with too little in them yet, and
    /// those that cannot be read.
    pub unwritten: Vec<String>,
    pub damaged: Vec<PathBuf>,
}

impl Run {
    /// What `--run` chooses it by.
    pub fn choice(&self) -> String {
        file_name(&self.files[0])
    }
}

/// Plain tables beside a sampler's own files are most likely its data, and JSON or NetCDF an export.
fn is_aside((path, identity): &(PathBuf, Identity)) -> bool {
    match identity.format {
        Format::Table | Format::JsonLines | Format::Json | Format::NetCdf => true,
        Format::Stan => stan::is_diagnostic_file(&identity.columns),
        Format::Coda => coda::is_aside(path, Path::new(&identity.run)),
        Format::MrBayes | Format::Log(_) | Format::Zarr => false,
    }
}

/// Files belong together if they say the same of their run, and their names differ only in the
/// chain's number. `a_1, a_2, b_1, b_2` are two runs, and so are `run1_c1, run1_c2, run2_c1`.
pub fn group(traces: &[(PathBuf, Identity)]) -> Vec<Run> {
    type Trace = (PathBuf, Identity);
    let alike = |(path, identity): &&Trace| {
        let name = match identity.format {
            _ if identity.whole_run => file_name(path),
            Format::MrBayes | Format::Coda => String::new(),
            format => without_numbers(path, format),
        };
        (identity.clone(), path.parent().map(Path::to_owned), name, stone(path))
    };
    let mut groups = Vec::new();
    for similar in partition(traces.iter().collect(), alike) {
        let series =
            partition(similar.clone(), |(path, id)| around_last_number(&stem(path, id.format)));
        // With no series among them, the numbers are seeds or job ids.
        if series.len() == similar.len() { groups.push(similar) } else { groups.extend(series) }
    }
    let run = |group: Vec<&Trace>| {
        let files: Vec<_> = group.iter().map(|(path, _)| path.clone()).collect();
        Run {
            name: common_name(&files),
            format: group[0].1.format,
            files,
            is_aside: is_aside(group[0]),
            silence: group[0].1.silence,
            unwritten: Vec::new(),
            damaged: Vec::new(),
        }
    };
    groups.into_iter().map(run).collect()
}

/// The number of one of RevBayes's stepping stones, each of which has a posterior of its own.
pub fn stone(path: &Path) -> Option<u32> {
    let name = file_name(path);
    pieces(name.rsplit_once("_stone_")?.1)
        .next()
        .and_then(|it| str::from_utf8(it).ok()?.parse().ok())
}

/// In order of first appearance.
fn partition<T, K: Eq + std::hash::Hash>(items: Vec<T>, key: impl Fn(&T) -> K) -> Vec<Vec<T>> {
    let (mut parts, mut part_of) = (Vec::new(), rustc_hash::FxHashMap::default());
    for item in items {
        let part = *part_of.entry(key(&item)).or_insert(parts.len());
        parts.resize_with(parts.len().max(part + 1), Vec::new);
        parts[part].push(item);
    }
    parts
}

pub fn file_name(path: &Path) -> String {
    path.file_name().unwrap_or(path.as_os_str()).to_string_lossy().into()
}

/// The name without its extensions, and without the random ending that CmdStanR adds.
fn stem(path: &Path, format: Format) -> String {
    let name = file_name(path);
    let name = name.strip_suffix(".gz").unwrap_or(&name);
    let is_extension = |(_, end): &(&str, &str)| end.chars().all(char::is_alphabetic);
    let name = name.rsplit_once('.').filter(is_extension).map_or(name, |(stem, _)| stem);
    let is_random = |(_, end): &(&str, &str)| {
        format == Format::Stan && end.len() == 6 && end.chars().all(|c| c.is_ascii_hexdigit())
    };
    name.rsplit_once('-').filter(is_random).map_or(name, |(stem, _)| stem).into()
}

/// Runs of digits, and the runs of other characters between them.
fn pieces(name: &str) -> impl Iterator<Item = &[u8]> {
    name.as_bytes().chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit())
}

/// Stan's interfaces put the time in a run's names, so there a long number stays.
fn without_numbers(path: &Path, format: Format) -> String {
    let stem = stem(path, format);
    let is_letter = |(_, end): &(&str, &str)| end.len() == 1;
    let stem = stem.rsplit_once(['_', '-', '.']).filter(is_letter).map_or(&*stem, |(rest, _)| rest);
    let stays =
        |piece: &&[u8]| !piece[0].is_ascii_digit() || (format == Format::Stan && piece.len() >= 12);
    let kept: Vec<u8> = pieces(stem).filter(stays).flatten().copied().collect();
    String::from_utf8_lossy(&kept).trim_end_matches(['_', '-', '.']).into()
}

/// What stands before the last number, the number, and what stands after it.
fn split_at_last_number(name: &str) -> (&str, &str, &str) {
    let through = name.trim_end_matches(|c: char| !c.is_ascii_digit());
    let before = through.trim_end_matches(|c: char| c.is_ascii_digit());
    (before, &through[before.len()..], &name[through.len()..])
}

fn around_last_number(name: &str) -> String {
    let (before, _, after) = split_at_last_number(name);
    format!("{before}*{after}")
}

/// The chain's number in a name such as `chain3.csv`, or 0.
pub fn chain_number(path: &Path) -> u32 {
    let stem = stem(path, Format::Stan);
    split_at_last_number(&stem).1.parse().ok().filter(|&number| number < 1000).unwrap_or(0)
}

/// Such as `chain*.csv`.
pub fn common_name(files: &[PathBuf]) -> String {
    let names: Vec<Vec<char>> =
        files.iter().map(|path| file_name(path).chars().collect()).collect();
    let Some(first) = names.first() else { return String::new() };
    let shortest = names.iter().map(Vec::len).min().unwrap_or(0);
    let start =
        (0..shortest).take_while(|&at| names.iter().all(|name| name[at] == first[at])).count();
    if names.iter().all(|name| name.len() == start) {
        return first.iter().collect();
    }
    let agree = |&back: &usize| {
        names.iter().all(|name| name[name.len() - back] == first[first.len() - back])
    };
    let end = (1..=shortest - start).take_while(agree).count();
    first[..start].iter().chain(&['*']).chain(&first[first.len() - end..]).collect()
}

/// Sorts so that `chain10` follows `chain9`.
pub fn sort_naturally(paths: &mut [PathBuf]) {
    paths.sort_by_cached_key(|path| {
        let key = |piece: &[u8]| {
            (if piece[0].is_ascii_digit() { piece.len() } else { 0 }, piece.to_vec())
        };
        pieces(&path.to_string_lossy()).map(key).collect::<Vec<_>>()
    });
}

/// Whether two files' names differ only in their last number, as `chain1.csv` and `chain2.csv`.
pub fn are_siblings(a: &Path, b: &Path) -> bool {
    a != b
        && stone(a) == stone(b)
        && around_last_number(&file_name(a)) == around_last_number(&file_name(b))
}
