//! R's `dump` and `dput` output, and the `list(...)` of BUGS. No R code is run.

mod calls;
mod scanner;

use super::array::{Array, Convertible, Data, Store};
use super::cell::quoted_value;
use super::table;
use anyhow::{Result, bail, ensure};
use scanner::Scanner;

const MAX_NESTING: usize = 32;

enum Value {
    Numbers(Array),
    /// Strings that are all numbers or missing.
    Quoted(Array),
    /// Other strings, `NULL` or a formula.
    Text,
    List(Vec<Argument>),
    Frame(Vec<Argument>),
}

impl Value {
    fn into_array(self, is_in_list: bool) -> Array {
        let text = || Array::of_text("a string, a formula or NULL".into());
        match self {
            Self::Numbers(array) => array,
            Self::Quoted(array) if array.values.iter().any(|value| !value.is_nan()) => {
                text().or_converted(Convertible::Quoted(array))
            }
            Self::Quoted(_) | Self::Text => text(),
            Self::List(_) => Array::of_text("a list".into()),
            Self::Frame(columns) => {
                let column = |(Argument { name, value }, number): (Argument, usize)| {
                    (
                        if name.is_empty() { format!("V{number}") } else { name },
                        value.into_array(true),
                    )
                };
                let columns = columns.into_iter().zip(1..).map(column).collect();
                Array::of_text("a data frame".into())
                    .or_converted(Convertible::Frame { columns, is_in_list })
            }
        }
    }
}

/// An argument of a call, or a member of a list. The name may be empty.
struct Argument {
    name: String,
    value: Value,
}

/// Where a value stands, which decides the order of an array's elements.
#[derive(Clone, Copy, PartialEq)]
enum Setting {
    /// `x <- ...`, which only R and JAGS write.
    Assigned,
    /// A `list(...)` on its own, which BUGS and R's `dput` both write.
    BareList,
    /// `x <- list(...)`: R, but perhaps pasted from BUGS.
    AssignedList,
}

/// Where R or BUGS data starts in the text, if that is what it holds.
pub fn start(text: &str) -> Option<usize> {
    let mut scanner = Scanner::new(text, 0);
    if scanner.assignment().is_some() || scanner.at_list() {
        return Some(0);
    }
    // BUGS documents put a caption such as "Data" before the list.
    let (caption, _) = text.split_once("list(")?;
    (caption.len() < 200 && !caption.contains([',', ';', '\t', '(', '#'])).then_some(caption.len())
}

pub fn parse(text: &str, offset: usize) -> Result<Data> {
    let mut reader =
        Reader { scanner: Scanner::new(text, offset), store: Store::default(), depth: 0 };
    let mut current = None;
    if let Err(error) = reader.statements(&mut current) {
        let within = current.map(|name| format!(", in `{name}`")).unwrap_or_default();
        bail!("{}{within}: {error:#}", reader.scanner.place());
    }
    let Reader { scanner, mut store, .. } = reader;
    if !scanner.rest().is_empty() {
        table::parse(scanner.rest(), scanner.line() as u64 - 1, &mut store)?;
    }
    Ok(store.data)
}

struct Reader<'a> {
    scanner: Scanner<'a>,
    store: Store,
    depth: usize,
}

impl Reader<'_> {
    /// Reads to the end, or to a BUGS table. `current` is the variable being assigned.
    fn statements(&mut self, current: &mut Option<String>) -> Result<()> {
        loop {
            while self.scanner.eat(";") {}
            *current = None;
            if self.scanner.rest().is_empty() || table::is_rectangular(self.scanner.rest()) {
                return Ok(());
            }
            *current = self.scanner.assignment();
            let value = match current {
                Some(_) => self.value(Setting::Assigned)?,
                None if self.scanner.at_list() => self.value(Setting::BareList)?,
                None => return Err(self.scanner.expected("`name <- value` or `list(...)`")),
            };
            match (value, current.take()) {
                (Value::List(members), _) | (Value::Frame(members), None) => {
                    members.into_iter().try_for_each(|member| self.define(member, true))?;
                }
                (value, name) => {
                    self.define(Argument { name: name.unwrap_or_default(), value }, false)?
                }
            }
        }
    }

    fn define(&mut self, Argument { name, value }: Argument, is_in_list: bool) -> Result<()> {
        const PER_CHAIN: &str = "for several chains' starting values, give --inits a file for each";
        ensure!(!name.is_empty(), "every member of the list needs a name; {PER_CHAIN}");
        ensure!(!self.store.data.contains_key(&name), "`{name}` is given twice; {PER_CHAIN}");
        self.store.insert(name, value.into_array(is_in_list))
    }

    fn value(&mut self, setting: Setting) -> Result<Value> {
        if let Some(first) = self.scanner.number()? {
            return Ok(Value::Numbers(Array::vector(self.sequence(first)?)));
        }
        let mut before = self.scanner.clone();
        let value = self.string_or_call(setting);
        if (value.is_err() || self.scanner.rest().starts_with('~')) && before.formula() {
            self.scanner = before;
            return Ok(Value::Text);
        }
        value
    }

    fn string_or_call(&mut self, setting: Setting) -> Result<Value> {
        if let Some(text) = self.scanner.string() {
            return quoted_value(text).map_or(Ok(Value::Text), |number| self.quoted(number));
        }
        let before = self.scanner.clone();
        match self.scanner.word() {
            Some("NULL") => Ok(Value::Text),
            Some("NA_character_") => self.quoted(f64::NAN),
            Some(function) if self.scanner.eat("(") => {
                ensure!(self.depth < MAX_NESTING, "calls nest deeper than {MAX_NESTING} levels");
                self.depth += 1;
                let value = self.call(function, setting);
                self.depth -= 1;
                value
            }
            _ => {
                self.scanner = before;
                Err(self.scanner.expected("a number, NA or `c(...)`"))
            }
        }
    }

    fn quoted(&mut self, number: f64) -> Result<Value> {
        self.store.reserve(1)?;
        Ok(Value::Quoted(Array::vector(vec![number])))
    }

    /// `first` alone, or `first:last`, which may count down.
    fn sequence(&mut self, first: f64) -> Result<Vec<f64>> {
        if !self.scanner.eat(":") {
            self.store.reserve(1)?;
            return Ok(vec![first]);
        }
        let last = self.scanner.number()?.filter(|last| !(last - first).is_nan());
        let Some(last) = last else { bail!("a range needs a number on each side of `:`") };
        let length = ((last - first).abs() + 1.0) as usize;
        self.store.reserve(length)?;
        Ok((0..length).map(|step| first + (step as f64).copysign(last - first)).collect())
    }

    /// Gives `take` each argument, up to and including the closing bracket.
    fn each_argument(&mut self, setting: Setting, mut take: impl FnMut(Argument)) -> Result<()> {
        while !self.scanner.eat(")") {
            let name = self.scanner.label().unwrap_or_default();
            take(Argument { name, value: self.value(setting)? });
            self.end_argument()?;
        }
        Ok(())
    }

    fn end_argument(&mut self) -> Result<()> {
        if !self.scanner.eat(",") && !self.scanner.rest().starts_with(')') {
            return Err(self.scanner.expected("`,` or `)`"));
        }
        Ok(())
    }
}
