//! A text as editors, shells and other systems save it.

/// A folder as people name them.
pub const FOLDER: &str = "Müller’s résultats (2)";

/// Each way with its name. The text's characters must all be in Latin-1.
pub fn ways(text: &str) -> [(&'static str, Vec<u8>); 7] {
    let (marked, windows) = (format!("\u{feff}{text}"), text.replace('\n', "\r\n"));
    let latin = text.chars().map(|c| u8::try_from(c).unwrap()).collect();
    [
        (
            "UTF-16",
            format!("\u{feff}{windows}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        ),
        ("big-endian UTF-16", marked.encode_utf16().flat_map(u16::to_be_bytes).collect()),
        ("a byte-order mark", marked.into()),
        ("CRLF", windows.into()),
        ("Windows-1252", latin),
        ("no last line end", text.trim_end_matches('\n').into()),
        ("empty lines around", format!("\n{text}\n\n").into()),
    ]
}
