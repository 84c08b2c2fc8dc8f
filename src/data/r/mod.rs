//! R's `dump` and `dput` output, and the `list(...)` of BUGS. No R code is run.

mod calls;
mod scanner;

use super::array::{Array, Data, Store};
use super::table;
use anyhow::{Result, bail, ensure};
use scanner::Scanner;

const MAX_NESTING: usize = 32;

enum Value {
    Numbers(Array),
    /// Strings, or `NULL`.
    Text,
    List(Vec<Argument>),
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
                (Value::List(members), _) => {
                    members.into_iter().try_for_each(|member| self.define(member))?;
                }
                (value, name) => self.define(Argument { name: name.unwrap_or_default(), value })?,
            }
        }
    }

    fn define(&mut self, Argument { name, value }: Argument) -> Result<()> {
        const PER_CHAIN: &str = "for several chains' starting values, give --inits a file for each";
        ensure!(!name.is_empty(), "every member of the list needs a name; {PER_CHAIN}");
        ensure!(!self.store.data.contains_key(&name), "`{name}` is given twice; {PER_CHAIN}");
        let array = match value {
            Value::Numbers(array) => array,
            Value::Text => Array::of_text("a string or NULL".into()),
            Value::List(_) => Array::of_text("a list".into()),
        };
        self.store.insert(name, array)
    }

    fn value(&mut self, setting: Setting) -> Result<Value> {
        if let Some(first) = self.scanner.number()? {
            return Ok(Value::Numbers(Array::vector(self.sequence(first)?)));
        }
        if self.scanner.string().is_some() {
            return Ok(Value::Text);
        }
        let before = self.scanner.clone();
        match self.scanner.word() {
            Some("NULL" | "NA_character_") => Ok(Value::Text),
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
            if !self.scanner.eat(",") && !self.scanner.rest().starts_with(')') {
                return Err(self.scanner.expected("`,` or `)`"));
            }
        }
        Ok(())
    }
}
