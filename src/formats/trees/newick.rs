//! The tokens of Newick and NEXUS text. Comments and branch lengths are passed over.

use anyhow::{Context, Result};
use std::borrow::Cow;

/// A label with no quotes, and with `_` for each space, which Newick holds to be the same.
pub type Label<'a> = Cow<'a, [u8]>;

#[derive(PartialEq)]
pub enum Token<'a> {
    Open,
    Close,
    Comma,
    Equals,
    Label(Label<'a>),
}

pub struct Tokens<'a> {
    pub rest: &'a [u8],
    /// What a comment `[&R]` or `[&U]` has said.
    pub is_rooted: Option<bool>,
}

/// The length of the comment that `text` starts with, if it ends. Comments nest.
pub fn comment_length(text: &[u8]) -> Option<usize> {
    let mut depth = 0;
    let closes = |&at: &usize| {
        depth += if text[at] == b'[' { 1 } else { -1 };
        depth == 0
    };
    Some(memchr::memchr2_iter(b'[', b']', text).find(closes)? + 1)
}

/// The bytes that end a label with no quotes.
const ENDS_LABEL: [bool; 256] = {
    let (mut table, marks, mut at) = ([false; 256], b"(),:;=[ \t\r\n\x0c", 0);
    while at < marks.len() {
        table[marks[at] as usize] = true;
        at += 1;
    }
    table
};

pub fn ends_label(byte: u8) -> bool {
    ENDS_LABEL[usize::from(byte)]
}

impl<'a> Tokens<'a> {
    pub fn new(text: &'a [u8]) -> Self {
        Self { rest: text, is_rooted: None }
    }

    /// `None` at the end, or at a `;`.
    pub fn next(&mut self) -> Result<Option<Token<'a>>> {
        let mut is_length = false;
        loop {
            let token = match self.rest.first() {
                None | Some(b';') => return Ok(None),
                Some(b'(') => Token::Open,
                Some(b')') => Token::Close,
                Some(b',') => Token::Comma,
                Some(b'=') => Token::Equals,
                Some(b'[') => {
                    match self.take(comment_length(self.rest).context("a `[` is not closed")?) {
                        b"[&R]" | b"[&r]" => self.is_rooted = Some(true),
                        b"[&U]" | b"[&u]" => self.is_rooted = Some(false),
                        _ => {}
                    }
                    continue;
                }
                Some(&quote @ (b'\'' | b'"')) => return self.quoted(quote).map(Some),
                Some(&byte) if ends_label(byte) => {
                    is_length |= self.take(1) == b":";
                    continue;
                }
                Some(_) => {
                    let end = self.rest.iter().position(|&byte| ends_label(byte));
                    let word = self.take(end.unwrap_or(self.rest.len()));
                    if std::mem::take(&mut is_length) {
                        continue;
                    }
                    return Ok(Some(Token::Label(word.into())));
                }
            };
            self.take(1);
            return Ok(Some(token));
        }
    }

    /// The next token, if it is a label.
    pub fn label(&mut self) -> Result<Option<Label<'a>>> {
        Ok(if let Some(Token::Label(label)) = self.next()? { Some(label) } else { None })
    }

    fn take(&mut self, count: usize) -> &'a [u8] {
        let (taken, rest) = self.rest.split_at(count);
        self.rest = rest;
        taken
    }

    /// A quote within the label is doubled.
    fn quoted(&mut self, quote: u8) -> Result<Token<'a>> {
        let mut label = Vec::new();
        while self.rest.first() == Some(&quote) {
            let end = memchr::memchr(quote, &self.rest[1..]).context("a quote is not closed")?;
            label.extend(&self.take(end + 2)[1..]);
        }
        label.pop();
        label.iter_mut().filter(|byte| **byte == b' ').for_each(|byte| *byte = b'_');
        Ok(Token::Label(label.into()))
    }
}
