//! The names that CosmoMC, MontePython and GetDist keep in a file beside their chains.

use crate::text::read_file;
use anyhow::Result;
use std::path::{Path, PathBuf};

/// `root.paramnames` serves `root.txt`, `root_1.txt` and `root.1.txt`.
pub fn file_for(chain: &Path) -> Option<PathBuf> {
    let name = chain.file_name()?.to_str()?;
    let stem = name.strip_suffix(".gz").unwrap_or(name).strip_suffix(".txt")?;
    let root = stem.trim_end_matches(|c: char| c.is_ascii_digit()).strip_suffix(['_', '.']);
    let beside = |root: &str| chain.with_file_name(format!("{root}.paramnames"));
    [Some(stem), root].into_iter().flatten().map(beside).find(|path| path.is_file())
}

/// The names of all columns. Each line has a name and its LaTeX; a star marks a derived one.
pub fn columns(file: &Path) -> Result<Vec<String>> {
    let text = read_file(file)?;
    let names = text.lines().filter_map(|line| line.split_whitespace().next());
    let names = names.filter(|name| !name.starts_with('#')).map(|name| name.trim_end_matches('*'));
    Ok(["weight", "minuslogpost"].into_iter().chain(names).map(String::from).collect())
}
