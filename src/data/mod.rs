//! Data files to named arrays.
//!
//! A variable that holds text, such as a column of names or `.RNG.name`, is kept as an empty array
//! that says so. It then does no harm unless a model uses it, and cannot pass for one with no data.

mod array;
pub mod cell;
mod columns;
mod convert;
mod json;
pub mod nested;
mod r;
mod table;
#[cfg(test)]
mod tests;
mod uses;

pub use array::{Array, Data, by_column};
pub use convert::for_model;
pub use json::from_toml;

use anyhow::{Context, Result, ensure};
use std::path::Path;

/// Reads data or starting values in any supported format, which is told from the content.
pub fn read(path: &Path) -> Result<Data> {
    parse(&crate::text::read_file(path)?).with_context(|| format!("in {}", path.display()))
}

pub fn parse(text: &str) -> Result<Data> {
    let start = text.trim_start();
    ensure!(!start.is_empty(), "the file is empty");
    if start.starts_with(['{', '/']) || start.strip_prefix('[').is_some_and(json::opens_record) {
        json::parse(text)
    } else if let Some(offset) = r::start(text) {
        r::parse(text, offset)
    } else {
        let mut store = array::Store::default();
        table::parse(text, 0, &mut store)?;
        Ok(store.data)
    }
}
