//! Bytes to text, however the file was saved.

use super::similar_file;
use anyhow::{Context, Result, anyhow, bail, ensure};
use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};
use std::fs::File;
use std::io::Read;
use std::path::Path;

/// The largest file that is read whole.
const MAX_BYTES: u64 = 256 << 20;

/// Files that people take for text: how each starts, and what to do with it.
const NOT_TEXT: [(&[u8], &str); 8] = [
    (b"PK\x03\x04", "it is a workbook or a zip archive: save the sheet as CSV"),
    (b"\xd0\xcf\x11\xe0", "it is an Excel or Word document: save it as CSV or plain text"),
    (b"\x1f\x8b", "it is compressed: unpack it, or if it is .RData or .rds, use dump() in R"),
    (b"RDX", "it is an R workspace: save the variables with dump()"),
    (b"CDOo", "it is a WinBUGS document (.odc): save it as plain text"),
    (b"{\\rtf", "it is rich text: save it as plain text"),
    (b"\xff\xfe\0\0", "it is in UTF-32: save it as UTF-8"),
    (b"\0\0\xfe\xff", "it is in UTF-32: save it as UTF-8"),
];

/// Reads a text file in UTF-8, UTF-16 or Windows-1252, with no byte-order mark and LF line ends.
pub fn read_file(path: &Path) -> Result<String> {
    let read = || {
        let file = File::open(path).map_err(|error| anyhow!("{error}{}", similar_file(path)))?;
        let size = file.metadata()?.len();
        let mut bytes = Vec::new();
        // A pipe has no size, so the limit is also applied as it is read.
        if size <= MAX_BYTES {
            bytes.reserve_exact(size as usize);
            file.take(MAX_BYTES + 1).read_to_end(&mut bytes)?;
        }
        let fits = size.max(bytes.len() as u64) <= MAX_BYTES;
        ensure!(fits, "it is larger than the limit of {} MiB", MAX_BYTES >> 20);
        decode(bytes)
    };
    read().with_context(|| format!("cannot read {}", path.display()))
}

/// The encoding that a file's first `bytes` show, if any. It is an error if they show it is not text.
pub fn sniff(bytes: &[u8]) -> Result<Option<&'static Encoding>> {
    if let Some((_, cause)) = NOT_TEXT.iter().find(|(start, _)| bytes.starts_with(start)) {
        bail!("{cause}");
    }
    Ok(Encoding::for_bom(bytes).map(|(encoding, _)| encoding).or(match bytes {
        [1..=255, 0, 1..=255, 0, ..] => Some(UTF_16LE),
        [0, 1..=255, 0, 1..=255, ..] => Some(UTF_16BE),
        _ => None,
    }))
}

pub fn decode(bytes: Vec<u8>) -> Result<String> {
    let mut text = match sniff(&bytes)? {
        Some(encoding) => encoding.decode(&bytes).0.into_owned(),
        None => String::from_utf8(bytes)
            .unwrap_or_else(|error| WINDOWS_1252.decode(error.as_bytes()).0.into_owned()),
    };
    ensure!(!text.contains('\0'), "it is not a text file");
    // DOS ended files with Ctrl-Z, and saving twice can leave a second byte-order mark.
    text.truncate(text.trim_end_matches('\u{1a}').len());
    text.drain(..text.len() - text.trim_start_matches('\u{feff}').len());
    if text.contains('\r') {
        text = text.replace("\r\r\n", "\n");
        text = text.replace("\r\n", "\n");
        text = text.replace('\r', "\n");
    }
    remove_fences(&mut text);
    Ok(text)
}

/// Text copied from Markdown may bring the fences of its code block. Their lines stay, empty.
fn remove_fences(text: &mut String) {
    let opening = text.find('\n').filter(|_| text.starts_with("```"));
    if let (Some(opening), Some(inside)) = (opening, text.trim_end().strip_suffix("\n```")) {
        text.truncate(inside.len() + 1);
        text.drain(..opening.min(text.len()));
    }
}

#[cfg(test)]
mod tests {
    use super::decode;

    #[test]
    fn every_way_of_saving_gives_the_same_text() {
        let text = "größe\n1\n";
        let wide =
            |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
        for bytes in [
            format!("\u{feff}{text}").into_bytes(),
            text.replace('\n', "\r\n").into_bytes(),
            text.replace('\n', "\r").into_bytes(),
            b"gr\xf6\xdfe\n1\n\x1a".to_vec(),
            wide(&format!("\u{feff}{text}"), u16::to_le_bytes),
            wide(&format!("\u{feff}{text}"), u16::to_be_bytes),
            wide(text, u16::to_le_bytes),
            wide(text, u16::to_be_bytes),
        ] {
            assert_eq!(decode(bytes).unwrap(), text);
        }
    }

    #[test]
    fn a_binary_file_is_named_for_what_it_is() {
        let cause = |bytes: &[u8]| decode(bytes.to_vec()).unwrap_err().to_string();
        assert!(cause(b"PK\x03\x04....").contains("workbook"));
        assert!(cause(b"\x7fELF\0\0\0").contains("not a text file"));
    }
}
