//! mcmctop's own JSON, which ArviZ opens as it is.

mod array;
mod read;
mod write;

pub(super) use read::Document;
pub use write::{Options, write, write_draws_with};

const FORMAT: &str = "mcmctop";
const VERSION: u64 = 1;

/// A JSON error without its position, which the caller words in its own way.
pub(super) fn cause(error: &serde_json::Error) -> String {
    let text = error.to_string();
    text.rsplit_once(" at line ").map_or(&*text, |(cause, _)| cause).into()
}

/// Python writes `NaN`, `Infinity` and `-Infinity`, which are not JSON. They become `null`.
pub(super) fn replace_non_finite(json: &mut Vec<u8>) {
    const WORDS: [&[u8]; 3] = [b"NaN", b"-Infinity", b"Infinity"];
    if WORDS.iter().all(|word| memchr::memmem::find(json, word).is_none()) {
        return;
    }
    let (mut out, mut rest, mut in_string) = (Vec::new(), &json[..], false);
    while let [first, ..] = rest {
        let word = WORDS.iter().find(|word| !in_string && rest.starts_with(word));
        let length = match (word, first) {
            (Some(word), _) => word.len(),
            (None, b'\\') => rest.len().min(2),
            (None, _) => 1,
        };
        in_string ^= *first == b'"';
        out.extend_from_slice(if word.is_some() { b"null" } else { &rest[..length] });
        rest = &rest[length..];
    }
    *json = out;
}
