//! JSON Lines: an object for each draw, such as `{"chain": 1, "mu": 0.2, "beta": [1.5, 3]}`.

use super::json::{cause, standard};
use super::limits::{check_columns, check_key};
use super::parser::{AtLine, Line, Parser};
use super::rows::{Role, Rows, roles};
use super::{Format, Identity, Sink};
use crate::data::cell::{self, Mark, excerpt};
use crate::trace::RunInfo;
use anyhow::{Context, Result, bail, ensure};
use rustc_hash::FxHashMap;
use serde_json::{Map, Value};

#[derive(Default)]
pub struct JsonLines(Option<Body>);

struct Body {
    rows: Rows,
    header: Vec<String>,
    column_of: FxHashMap<String, usize>,
    roles: Vec<Role>,
    row: Vec<f64>,
}

/// The scalars of an object under their full names.
fn leaves(line: &[u8]) -> Result<Vec<(String, Value)>> {
    // Counted first, since parsed values take many times the room of their text.
    check_columns(memchr::memchr_iter(b',', line).count())?;
    let object: Map<String, Value> = match serde_json::from_slice(&standard(line)) {
        Ok(object) => object,
        Err(error) => bail!("this is not a JSON object: {}", cause(&error)),
    };
    let mut leaves = Vec::new();
    object.into_iter().try_for_each(|(name, value)| flatten(name, value, false, &mut leaves))?;
    Ok(leaves)
}

/// `indexed` says that `name` ends with an index of the array that `value` is in.
fn flatten(
    name: String,
    value: Value,
    indexed: bool,
    out: &mut Vec<(String, Value)>,
) -> Result<()> {
    check_key(&name)?;
    match value {
        Value::Array(elements) => {
            let (stem, opening) =
                if indexed { (&name[..name.len() - 1], ',') } else { (&*name, '[') };
            for (index, element) in (1..).zip(elements) {
                flatten(format!("{stem}{opening}{index}]"), element, true, out)?;
            }
        }
        Value::Object(members) => {
            for (key, member) in members {
                flatten(format!("{name}.{key}"), member, false, out)?;
            }
        }
        scalar => out.push((name, scalar)),
    }
    Ok(())
}

/// `None` for text.
fn number(value: &Value) -> Option<f64> {
    match value {
        Value::Null => Some(f64::NAN),
        Value::Bool(flag) => Some(f64::from(*flag)),
        Value::String(text) => cell::value(text, Mark::Point),
        _ => value.as_f64(),
    }
}

impl Parser for JsonLines {
    fn line(&mut self, line: &Line) -> Result<()> {
        let leaves = match (leaves(line.bytes), &mut self.0) {
            (Err(_), Some(body)) if !line.complete => {
                body.rows.notice(format!("line {} is half written, and left out", line.number));
                return Ok(());
            }
            (leaves, _) => leaves?,
        };
        let body = match &mut self.0 {
            Some(body) => body,
            None => self.0.insert(Body::new(&leaves)?),
        };
        body.push(&leaves, line.number)
    }

    fn end(&mut self) -> Result<()> {
        let body = self.0.as_mut().context(AtLine(1, "there is no draw".into()))?;
        body.rows.end()
    }

    fn flush(&mut self, sink: &mut Sink) -> Result<()> {
        self.0.as_mut().map_or(Ok(()), |body| body.rows.flush(sink))
    }

    fn identity(&self) -> Option<Identity> {
        Some(self.0.as_ref()?.rows.identity.clone())
    }
}

impl Body {
    fn new(first: &[(String, Value)]) -> Result<Self> {
        let (header, values): (Vec<_>, Vec<_>) =
            first.iter().map(|(name, value)| (name.clone(), number(value))).unzip();
        let format = Format::JsonLines;
        let roles = roles(format, &header, &values);
        let info = RunInfo { source: format.name().into(), ..RunInfo::default() };
        let rows = Rows::new(format, &header, &roles, info, String::new())?;
        let column_of: FxHashMap<_, _> = header.iter().cloned().zip(0..).collect();
        ensure!(column_of.len() == header.len(), "two values have the same name");
        Ok(Self { rows, row: vec![f64::NAN; header.len()], header, column_of, roles })
    }

    fn push(&mut self, leaves: &[(String, Value)], line: u64) -> Result<()> {
        let (mut label, mut seen) = (String::new(), vec![false; self.header.len()]);
        for (name, value) in leaves {
            let Some(&column) = self.column_of.get(name) else {
                bail!("{} was not in the first line", excerpt(name));
            };
            seen[column] = true;
            match self.roles[column] {
                Role::Value | Role::Iteration => {
                    let no_number = || format!("{} is not a number", excerpt(name));
                    self.row[column] = number(value).with_context(no_number)?;
                }
                Role::Chain => label = value.as_str().map_or_else(|| value.to_string(), Into::into),
                Role::Text | Role::Ignored => {}
            }
        }
        if let Some(missing) = seen.iter().position(|seen| !seen) {
            bail!("{} is missing", excerpt(&self.header[missing]));
        }
        self.rows.push(&label, &self.row, line)
    }
}
