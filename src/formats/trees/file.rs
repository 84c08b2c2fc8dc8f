//! Finding each tree in a file, as its bytes come.

use super::newick::{Token, Tokens, comment_length, ends_label};
use crate::formats::decode::{Decode, text_of};
use crate::formats::limits::LINE_BYTES;
use anyhow::{Context, Result, bail, ensure};
use rustc_hash::FxHashMap;

/// NEXUS's short names for the taxa, with their own.
pub type Translation = FxHashMap<Vec<u8>, Vec<u8>>;

/// One tree, with what its file says of it.
pub struct Sample<'a> {
    pub newick: &'a [u8],
    pub translation: &'a Translation,
    pub iteration: Option<u64>,
    /// In a table with several trees in each row: the column's name.
    pub column: &'a str,
    /// In a table of several runs: the run's name.
    pub replicate: &'a [u8],
}

type Take<'a> = dyn FnMut(Sample) -> Result<()> + 'a;

#[derive(Default)]
pub struct TreeFile {
    decode: Decode,
    text: Text,
}

#[derive(Default)]
struct Text {
    /// The start of a line, or in NEXUS of a command, whose end has not come.
    pending: Vec<u8>,
    /// How much of that is known to hold no end.
    searched: usize,
    /// The lines that ended before it.
    lines: usize,
    is_nexus: bool,
    translation: Translation,
    header: Vec<String>,
}

impl TreeFile {
    pub fn feed(&mut self, bytes: &[u8], take: &mut Take) -> Result<()> {
        self.decode.feed(bytes, false, &mut |text| self.text.push(text, take))
    }

    /// No more will come. A last tree that is half written is left out.
    pub fn finish(&mut self, take: &mut Take) -> Result<()> {
        self.decode.feed(&[], true, &mut |text| self.text.push(text, take))?;
        let Text { pending, is_nexus, .. } = &self.text;
        if !is_nexus && pending.trim_ascii_end().ends_with(b";") {
            return self.text.push(b"\n", take);
        }
        // A stray quote or bracket would swallow all the trees below it.
        let line = self.text.line_of(pending);
        ensure!(!pending.contains(&b';'), "line {line}: a `[` or a quote is not closed");
        Ok(())
    }
}

impl Text {
    fn push(&mut self, text: &[u8], take: &mut Take) -> Result<()> {
        let (mut pending, mut start) = (std::mem::take(&mut self.pending), 0);
        pending.extend_from_slice(text);
        while let Some(length) = self.next_length(&pending[start..]) {
            let unit = &pending[start..start + length];
            let read = if self.is_nexus { self.command(unit, take) } else { self.row(unit, take) };
            read.with_context(|| format!("line {}", self.line_of(unit)))?;
            self.lines += memchr::memchr_iter(b'\n', unit).count();
            start += length;
        }
        pending.drain(..start);
        let (line, most) = (self.line_of(&pending), LINE_BYTES >> 20);
        ensure!(pending.len() <= LINE_BYTES, "line {line}: a tree is over the limit of {most} MiB");
        self.pending = pending;
        Ok(())
    }

    /// The line on which the next line or command starts.
    fn line_of(&self, unit: &[u8]) -> usize {
        let blank = &unit[..unit.len() - unit.trim_ascii_start().len()];
        self.lines + 1 + memchr::memchr_iter(b'\n', blank).count()
    }

    /// The length of the first line or command in `text`, if it is whole.
    fn next_length(&mut self, text: &[u8]) -> Option<usize> {
        let is_mark = |byte: &u8| matches!(byte, b';' | b'[' | b'\'' | b'"');
        loop {
            let rest = &text[self.searched..];
            let found = match self.is_nexus {
                true => rest.iter().position(is_mark),
                false => memchr::memchr2(b'\n', b'\r', rest),
            };
            self.searched += found.unwrap_or(rest.len());
            let at = self.searched;
            self.searched += match *text.get(at)? {
                b'[' => comment_length(&text[at..])?,
                // An apostrophe within a name opens nothing.
                quote @ (b'\'' | b'"') => match text[..at].last() {
                    Some(&before) if !ends_label(before) && before != quote => 1,
                    _ => memchr::memchr(quote, &text[at + 1..])? + 2,
                },
                _ => return Some(std::mem::take(&mut self.searched) + 1),
            };
        }
    }

    fn command(&mut self, text: &[u8], take: &mut Take) -> Result<()> {
        let mut tokens = Tokens::new(text);
        match &*tokens.label()?.unwrap_or_default().to_ascii_lowercase() {
            b"begin" => self.translation.clear(),
            b"translate" => {
                while let Some(short) = tokens.label()? {
                    let mut words = Vec::new();
                    while let Some(word) = tokens.label()? {
                        words.push(word);
                    }
                    ensure!(!words.is_empty(), "`translate` gives no name for {}", text_of(&short));
                    self.translation.insert(short.into(), words.join(&b'_'));
                }
            }
            b"tree" | b"utree" => {
                let mut iteration = None;
                loop {
                    match tokens.next()? {
                        Some(Token::Label(name)) => iteration = iteration_in(&name),
                        Some(Token::Equals) => break,
                        _ => bail!("a tree's name should be followed by `=`"),
                    }
                }
                let (newick, translation) = (tokens.rest, &self.translation);
                take(Sample { newick, translation, iteration, column: "", replicate: b"" })?;
            }
            _ => {}
        }
        Ok(())
    }

    /// A line of plain Newick, or of a table with trees among its columns.
    fn row(&mut self, line: &[u8], take: &mut Take) -> Result<()> {
        let line = line.trim_ascii();
        if line.is_empty() || line.starts_with(b"#") {
            self.is_nexus = line.get(..6).is_some_and(|it| it.eq_ignore_ascii_case(b"#NEXUS"));
            return Ok(());
        }
        let fields = fields(line);
        let is_tree = |field: &[u8]| field.starts_with(b"(") || field.starts_with(b"[&");
        let trees: Vec<usize> = (0..fields.len()).filter(|&at| is_tree(fields[at])).collect();
        if trees.is_empty() {
            let names: Vec<String> = fields.iter().map(|field| text_of(field).into()).collect();
            ensure!(self.header.is_empty() || self.header == names, "there is no tree here");
            self.header = names;
            return Ok(());
        }
        let (count, width) = (fields.len(), self.header.len());
        ensure!(width == 0 || count == width, "{count} fields, but the header has {width}");
        let field = |name: &str| {
            self.header.iter().position(|it| it.eq_ignore_ascii_case(name)).map(|at| fields[at])
        };
        for &at in &trees {
            take(Sample {
                newick: fields[at],
                translation: &self.translation,
                iteration: field("Iteration").and_then(number),
                column: self.header.get(at).filter(|_| trees.len() > 1).map_or("", |name| name),
                replicate: field("Replicate_ID").unwrap_or_default(),
            })?;
        }
        Ok(())
    }
}

/// Cut at tabs if there are any. If not, at the spaces or commas that stand outside the trees.
fn fields(line: &[u8]) -> Vec<&[u8]> {
    if line.contains(&b'\t') {
        return line.split(|&byte| byte == b'\t').map(<[u8]>::trim_ascii).collect();
    }
    if line.starts_with(b"(") || line.starts_with(b"[") {
        return vec![line];
    }
    let mut depth = 0;
    let is_cut = |byte: &u8| {
        depth += i32::from(b"([".contains(byte)) - i32::from(b")]".contains(byte));
        depth == 0 && b" ,".contains(byte)
    };
    line.split(is_cut).filter(|field| !field.is_empty()).collect()
}

fn number(digits: &[u8]) -> Option<u64> {
    str::from_utf8(digits).ok()?.parse().ok()
}

/// From the names that MrBayes, BEAST and RevBayes give their trees.
fn iteration_in(name: &[u8]) -> Option<u64> {
    let prefixes: [&[u8]; 4] = [b"gen.", b"rep.", b"STATE_", b"TREE_"];
    number(prefixes.into_iter().find_map(|prefix| name.strip_prefix(prefix))?)
}
