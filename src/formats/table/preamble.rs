//! Finding the header among comments and titles, and telling which program wrote it.

use crate::formats::cells::{self, SPACES, is_value, split};
use crate::formats::limits::{COLUMNS, TITLE_LINES};
use crate::formats::parser::Line;
use crate::formats::{Format, logs, stan, stan_names};
use crate::trace::RunInfo;
use anyhow::{Result, ensure};

pub const NO_HEADER: &str =
    "this is not a trace: there is no line of names followed by rows of numbers";

/// What stands above the first row.
#[derive(Default)]
pub struct Preamble {
    pub stan: stan::Comments,
    mrbayes_id: Option<String>,
    /// The latest line of text, with its number. It is the header if a row follows.
    pub header: Option<(String, u64)>,
    /// NumPy writes the header as a comment.
    last_comment: Option<(String, u64)>,
    pub titles: usize,
    /// The line of text before `header`.
    pub above_header: Option<(String, u64)>,
    pub legacy_encoding: bool,
}

/// What a line has turned out to be.
pub enum Reached {
    /// The header is not known yet.
    Nothing,
    Header,
    FirstRow,
}

impl Preamble {
    pub fn take(&mut self, text: &str, line: &Line) -> Result<Reached> {
        let numbered = |text: &str| Some((text.to_owned(), line.number));
        let is_first_row = self.header.as_ref().is_some_and(|(header, _)| {
            let delimiter = delimiter_for(header, Some(text));
            let is_as_wide = || split(text, delimiter).count() == split(header, delimiter).count();
            is_value_first(text) && is_row(text, delimiter) && is_as_wide()
        });
        if let Some(comment) = text.trim_start().strip_prefix('#').filter(|_| !is_first_row) {
            ensure!(!comment.starts_with("NEXUS"), "this is a NEXUS file, not a trace of numbers");
            self.stan.read(comment);
            self.last_comment = numbered(comment.trim_start());
            return Ok(Reached::Nothing);
        }
        if let Some(id) = logs::mrbayes_id(text) {
            self.mrbayes_id = Some(id.into());
            return Ok(Reached::Nothing);
        }
        if is_blank(text) {
            return Ok(Reached::Nothing);
        }
        let own_delimiter = delimiter_for(text, Some(text));
        if let Some((header, _)) = &self.header {
            let delimiter = delimiter_for(header, Some(text));
            if is_row(text, delimiter) || split(text, own_delimiter).all(is_value) {
                return Ok(Reached::FirstRow);
            }
        } else if split(text, own_delimiter).all(is_value) {
            let names_it = |(comment, _): &(String, u64)| {
                let delimiter = delimiter_for(comment, Some(text));
                split(comment, delimiter).count() == split(text, delimiter).count()
            };
            self.header = self.last_comment.take().filter(names_it);
            ensure!(self.header.is_some(), "numbers come before any names: add a header line");
            return Ok(Reached::FirstRow);
        }
        self.titles += 1;
        ensure!(self.titles <= TITLE_LINES + 1, NO_HEADER);
        self.above_header = std::mem::replace(&mut self.header, numbered(text));
        self.legacy_encoding = std::str::from_utf8(line.bytes).is_err();
        // Stan may warm up for days before it writes a row.
        let is_header = self.stan.are_stans() && line.complete && text.contains(',');
        Ok(if is_header { Reached::Header } else { Reached::Nothing })
    }
}

/// Whether a line with no rows below it is names, and not prose.
pub fn is_bare_header(line: &str) -> bool {
    let delimiter = cells::delimiter_of(line).unwrap_or(b',');
    let is_name = |field: &str| !field.split('[').next().unwrap_or(field).trim().contains(' ');
    split(line, delimiter).all(is_name) && !line.starts_with(['<', '['])
}

pub fn fields(line: &str, delimiter: u8) -> Vec<&str> {
    split(line, delimiter).take(COLUMNS + 2).collect()
}

/// The delimiter that a header and the row below it have in common.
pub fn delimiter_for(header: &str, row: Option<&str>) -> u8 {
    let several = |line: &str| split(line, SPACES).nth(1).is_some();
    let spaced = row.is_some_and(|row| several(row) && several(header));
    let after_name = || row.filter(|_| !several(header)).and_then(delimiter_after_row_name);
    cells::delimiter_of(header).or_else(after_name).unwrap_or(if spaced { SPACES } else { b'\t' })
}

/// R gives row names no heading, so above `"1" 0,5` it writes a header with no delimiter.
fn delimiter_after_row_name(row: &str) -> Option<u8> {
    let (_, rest) = row.strip_prefix('"')?.split_once('"')?;
    let value = rest.strip_prefix([' ', '\t', ',', ';'])?;
    (!value.trim().is_empty() && is_value(value)).then(|| rest.as_bytes()[0])
}

/// Numbers must start the line, or make up half of it. Between spaces, prose must not pass.
fn is_row(line: &str, delimiter: u8) -> bool {
    let fields: Vec<_> = fields(line, delimiter).into_iter().filter(|f| !f.is_empty()).collect();
    let values = fields.iter().filter(|field| is_value(field)).count();
    match delimiter {
        SPACES => {
            fields.iter().all(|field| is_value(field) || field.starts_with('"')) && values > 0
        }
        _ => values > 0 && (2 * values >= fields.len() || is_value(fields[0])),
    }
}

pub fn is_blank(line: &str) -> bool {
    line.chars().all(|c| c.is_whitespace() || ",;\"".contains(c))
}

/// The format, what is known of the run, and what sets it apart from other runs.
pub fn identify(
    preamble: &Preamble,
    header: &[String],
    delimiter: u8,
) -> Result<(Format, RunInfo, String)> {
    if preamble.stan.are_stans() || stan_names::is_header(header) {
        return Ok((Format::Stan, preamble.stan.info()?, preamble.stan.run()));
    }
    let log = logs::recognise(header, delimiter == b'\t', preamble.mrbayes_id.is_some())?;
    let format = log.unwrap_or(Format::Table);
    let info = RunInfo {
        source: format.name().into(),
        default_burn_in: logs::default_burn_in(format),
        ..RunInfo::default()
    };
    Ok((format, info, preamble.mrbayes_id.clone().unwrap_or_default()))
}

/// A spreadsheet's `#N/A` or `#DIV/0!` starts a row, not a comment.
pub fn is_value_first(line: &str) -> bool {
    line.split([',', ';', '\t']).next().is_some_and(|field| {
        is_value(field) || (field.ends_with(['!', '?']) && !field.contains(char::is_lowercase))
    })
}
