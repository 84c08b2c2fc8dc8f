//! The rows below a header.

use super::preamble::{Preamble, delimiter_for, fields, identify, is_blank, is_value_first};
use crate::data::cell::{Mark, excerpt};
use crate::formats::cells::{self, Numbers, SPACES, is_value, split, unquoted};
use crate::formats::decode::text_of;
use crate::formats::limits::check_columns;
use crate::formats::parser::{AtLine, Line};
use crate::formats::rows::{Role, Rows, roles};
use crate::formats::{Format, logs, stan};
use anyhow::{Result, anyhow, bail, ensure};

const DECIMAL_COMMAS: &str = "commas are read as decimal marks";

pub struct Body {
    pub rows: Rows,
    header_line: String,
    header: Vec<String>,
    roles: Vec<Role>,
    delimiter: u8,
    /// Whether the header ends with a delimiter, and so each row should.
    trailing_delimiter: bool,
    numbers: Numbers,
    /// Whether a row can be nothing but numbers.
    plain: bool,
    row: Vec<f64>,
    label: String,
    /// The first row, until the second has borne out its text columns.
    first_row: Option<(String, u64)>,
    stan: Option<stan::CurrentChain>,
}

impl Body {
    pub fn new(preamble: &Preamble, first_row: Option<&str>, line: u64) -> Result<Self> {
        let (header_line, header_number) = preamble.header.clone().unwrap_or_default();
        let at_header = |error: anyhow::Error| AtLine(header_number, error.to_string());
        let delimiter = delimiter_for(&header_line, first_row);
        let mut header: Vec<String> =
            fields(&header_line, delimiter).into_iter().map(|name| unquoted(name).into()).collect();
        check_columns(header.len()).map_err(at_header)?;
        let named = header.iter().rposition(|name| !name.is_empty()).map_or(1, |last| last + 1);
        let trailing_delimiter = named < header.len();
        header.truncate(named);

        if let Some((above, number)) = &preamble.above_header {
            let names = split(above, delimiter).filter(|name| !unquoted(name).is_empty()).count();
            let cause =
                format!("lines {number} and {header_number} could both be the header: keep one");
            ensure!(
                delimiter == SPACES || names < 2 || names + 1 < named || names > named,
                AtLine(header_number, cause)
            );
        }

        let first = first_row.map_or(Vec::new(), |row| fields(row, delimiter));
        // R's write.table gives the quoted row names no heading.
        let is_quoted = |column: usize| first[column].trim_start().starts_with('"');
        if first.len() == header.len() + 1 && is_quoted(0) && !is_quoted(1) && !trailing_delimiter {
            header.insert(0, String::new());
        }
        let mut numbers = Numbers::default();
        let values: Vec<_> = first.iter().map(|field| numbers.read(&unquoted(field))).collect();
        if delimiter == b',' && first_row.is_none_or(|row| !row.contains('"')) {
            numbers.mark = Some(Mark::Point);
        }

        let (format, info, run) = identify(preamble, &header, delimiter).map_err(at_header)?;
        let roles = roles(format, &header, &values);
        let mut rows = Rows::new(format, &header, &roles, info, run).map_err(at_header)?;
        if numbers.mark == Some(Mark::Comma) {
            rows.notice(DECIMAL_COMMAS.into());
        }
        if preamble.above_header.is_some() {
            rows.notice(format!("the text above line {header_number} is taken for a title"));
        }
        if preamble.legacy_encoding {
            rows.notice("its names are not UTF-8, and are read as Windows-1252".into());
        }
        let one_stan_chain = format == Format::Stan && !roles.contains(&Role::Chain);
        let stan = one_stan_chain.then(|| stan::CurrentChain::start(&preamble.stan, &mut rows));
        Ok(Self {
            plain: !roles.iter().any(|role| matches!(role, Role::Text)),
            first_row: first_row.map(|row| (row.into(), line)),
            row: vec![f64::NAN; header.len()],
            label: String::new(),
            stan: stan.transpose()?,
            rows,
            header_line,
            header,
            roles,
            delimiter,
            trailing_delimiter,
            numbers,
        })
    }

    pub fn line(&mut self, line: &Line) -> Result<()> {
        let quick = self.plain && self.numbers.mark == Some(Mark::Point);
        if quick && cells::read_plain(line.bytes, self.delimiter, &mut self.row) {
            if self.rows.identity.whole_run {
                let column = self.roles.iter().position(|&role| role == Role::Chain);
                self.label = column.map_or(String::new(), |column| self.row[column].to_string());
            }
            return self.push(line);
        }
        let text = text_of(line.bytes);
        if let Some(comment) =
            text.trim_start().strip_prefix('#').filter(|_| !is_value_first(&text))
        {
            return self.stan.as_mut().map_or(Ok(()), |stan| stan.comment(comment, &mut self.rows));
        }
        if is_blank(&text) || logs::mrbayes_id(&text).is_some() {
            return Ok(());
        }
        if text.trim_start_matches('\u{feff}').trim_end() == self.header_line.trim_end() {
            return self.header_again(line.number);
        }
        let had_mark = self.numbers.mark.is_some();
        let read = self.read_fields(&text, line);
        if !had_mark && self.numbers.mark == Some(Mark::Comma) {
            self.rows.notice(DECIMAL_COMMAS.into());
        }
        match read {
            Ok(()) => self.push(line),
            Err(error) if line.complete || error.is::<TooMany>() => Err(error),
            Err(_) => {
                self.rows.notice(format!("line {} is half written, and left out", line.number));
                Ok(())
            }
        }
    }

    fn push(&mut self, line: &Line) -> Result<()> {
        // Samplers end every row, but people and spreadsheets often leave the last one open.
        if !line.complete && self.rows.identity.format != Format::Table {
            let number = line.number;
            self.rows.notice(format!("line {number} has no ending, so its last number may be cut"));
        }
        let label = self.stan.as_ref().map_or(&self.label, |stan| &stan.label);
        self.rows.push(label, &self.row, line.number)
    }

    /// Stan's files, joined end to end, are chains. Other programs repeat a header on resuming.
    fn header_again(&mut self, line: u64) -> Result<()> {
        if let Some(stan) = &mut self.stan {
            return stan.next_chain(&mut self.rows);
        }
        if !self.roles.contains(&Role::Iteration) && !self.roles.contains(&Role::Chain) {
            self.rows
                .notice(format!("line {line} repeats the header; the chain is taken to go on"));
        }
        Ok(())
    }

    fn read_fields(&mut self, text: &str, line: &Line) -> Result<()> {
        let mut fields = fields(text, self.delimiter);
        let (expected, is_empty) = (self.header.len(), |field: &&str| unquoted(field).is_empty());
        // Closed quotes are a whole field, where nothing at all may be one that is still to come.
        let is_to_come = |field: &&str| !line.complete && field.trim().is_empty();
        if fields
            .last()
            .is_some_and(|last| (self.trailing_delimiter && is_empty(last)) || is_to_come(last))
        {
            fields.pop();
        }
        while fields.len() > expected && fields.last().is_some_and(is_empty) {
            fields.pop();
        }
        let mismatch = |found| format!("{found}, but the header has {expected}");
        let found = || crate::report::counted(fields.len(), "field");
        ensure!(fields.len() <= expected, TooMany(mismatch(found())));
        ensure!(fields.len() == expected, mismatch(found()));

        let first_row = self.first_row.take_if(|(_, number)| *number != line.number);
        for (column, field) in fields.into_iter().map(unquoted).enumerate() {
            let no_number = |field: &str| {
                format!(
                    "{} in column {} is not a number",
                    excerpt(field),
                    excerpt(&self.header[column])
                )
            };
            match (self.roles[column], &first_row) {
                (Role::Value | Role::Iteration, _) => {
                    let value = self.numbers.read(&field);
                    self.row[column] = value.ok_or_else(|| anyhow!(no_number(&field)))?;
                }
                (Role::Chain, _) => {
                    ensure!(!field.is_empty(), "the row names no chain");
                    let number = field.parse::<f64>().map(|number| number.to_string());
                    self.label = number.unwrap_or_else(|_| field.into());
                }
                // A measurement below a word shows that the word was damage, not a category.
                (Role::Text, Some((row, number))) if is_measurement(&field) => {
                    let word = split(row, self.delimiter).nth(column).unwrap_or_default();
                    bail!(AtLine(*number, no_number(word.trim())));
                }
                (Role::Text | Role::Ignored, _) => {}
            }
        }
        Ok(())
    }
}

/// A row that is too long cannot be one that is still being written.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
struct TooMany(String);

fn is_measurement(field: &str) -> bool {
    field.contains(['.', ',']) && field.len() > 1 && is_value(field)
}
