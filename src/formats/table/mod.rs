//! Delimited text: a header, then a row for each draw. Stan's CSV and the logs are kinds of it.

mod body;
mod preamble;

use super::decode::text_of;
use super::parser::{AtLine, Line, Parser};
use super::{Identity, Sink};
use anyhow::{Result, bail, ensure};
use body::Body;
use preamble::{NO_HEADER, Preamble, Reached, is_bare_header};

#[derive(Default)]
pub struct Table {
    preamble: Preamble,
    body: Option<Body>,
}

impl Parser for Table {
    fn line(&mut self, line: &Line) -> Result<()> {
        if let Some(body) = &mut self.body {
            return body.line(line);
        }
        let text = text_of(line.bytes);
        ensure!(!text.contains('\0'), "this is not a text file");
        let is_row = match self.preamble.take(&text, line)? {
            Reached::Nothing => return Ok(()),
            Reached::Header => false,
            Reached::FirstRow => true,
        };
        let first_row = Some(&*text).filter(|_| is_row && line.complete);
        let body = self.body.insert(Body::new(&self.preamble, first_row, line.number)?);
        if is_row { body.line(line) } else { Ok(()) }
    }

    fn end(&mut self) -> Result<()> {
        let body = match (&mut self.body, &self.preamble.header) {
            (Some(body), _) => body,
            (None, Some((header, _))) if self.preamble.titles == 1 && is_bare_header(header) => {
                self.body.insert(Body::new(&self.preamble, None, 0)?)
            }
            (None, header) => {
                bail!(AtLine(header.as_ref().map_or(1, |header| header.1), NO_HEADER.into()))
            }
        };
        body.rows.end()
    }

    fn flush(&mut self, sink: &mut Sink) -> Result<()> {
        self.body.as_mut().map_or(Ok(()), |body| body.rows.flush(sink))
    }

    fn identity(&self) -> Option<Identity> {
        Some(self.body.as_ref()?.rows.identity.clone())
    }
}
