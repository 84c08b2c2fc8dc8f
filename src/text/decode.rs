//! Bytes to text, however the file was saved.

use anyhow::{Context, Result};
use std::path::Path;

/// Reads a text file, dropping any byte-order mark and turning CRLF into LF.
pub fn read_file(path: &Path) -> Result<String> {
    let bytes = std::fs::read(path).with_context(|| format!("cannot read {}", path.display()))?;
    let fallback = match std::str::from_utf8(&bytes) {
        Ok(_) => encoding_rs::UTF_8,
        Err(_) => encoding_rs::WINDOWS_1252,
    };
    Ok(fallback.decode(&bytes).0.replace("\r\n", "\n"))
}
