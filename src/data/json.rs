//! JSON and TOML data: a member per variable, with nested arrays for rows.

use super::array::{Array, Data, MAX_RANK, Store, check_variables};
use super::cell::{self, Mark, Values};
use anyhow::{Context, Result, anyhow};
use serde::de::{DeserializeSeed, Deserializer, Error, IgnoredAny, MapAccess, SeqAccess, Visitor};
use std::borrow::Cow;
use std::collections::BTreeMap;
use std::fmt;

/// Whether the text after a `[` starts an object, as in a file of one object for each row.
pub fn opens_record(text: &str) -> bool {
    text.trim_start().starts_with('{')
}

pub fn parse(text: &str) -> Result<Data> {
    let text = quote_non_finite(text);
    let mut store = Store::default();
    let mut reader = serde_json::Deserializer::from_str(&text);
    let outcome = reader.deserialize_any(File(&mut store)).and_then(|()| reader.end());
    outcome.map_err(|error| match error.is_data() {
        true => anyhow!(error),
        false => anyhow!("this is not valid JSON: {error}"),
    })?;
    Ok(store.data)
}

/// The data or starting values written in a run file. `nan` and `"NA"` are missing values.
pub fn from_toml(table: &toml::Table) -> Result<Data> {
    fn add(prefix: &str, table: &toml::Table, store: &mut Store) -> Result<()> {
        for (key, value) in table {
            let name = format!("{prefix}{key}");
            // TOML reads `x.bar = 1` as a table `x`.
            if let toml::Value::Table(inner) = value {
                add(&format!("{name}."), inner, store)?;
                continue;
            }
            let mut variable = Variable::default();
            let seed = Element { name: &name, variable: &mut variable, store, depth: 0 };
            seed.deserialize(value.clone()).map_err(|error| anyhow!("{}", error.message()))?;
            variable.store_as(name, store)?;
        }
        Ok(())
    }
    let mut store = Store::default();
    add("", table, &mut store)?;
    Ok(store.data)
}

/// Python and Stan write bare `NaN` and `Infinity`, which JSON lacks. Quoted, they are read as cells.
fn quote_non_finite(text: &str) -> Cow<'_, str> {
    let (mut quoted, mut copied) = (String::new(), 0);
    let (mut in_string, mut escaped) = (false, false);
    for (at, byte) in text.bytes().enumerate() {
        if in_string {
            in_string = escaped || byte != b'"';
            escaped = !escaped && byte == b'\\';
        } else if byte == b'"' {
            in_string = true;
        } else if at >= copied && matches!(byte, b'N' | b'I' | b'-') {
            let words = ["NaN", "NA", "Infinity", "-Infinity", "Inf", "-Inf"];
            if let Some(word) = words.into_iter().find(|word| text[at..].starts_with(word)) {
                quoted.extend([&text[copied..at], "\"", word, "\""]);
                copied = at + word.len();
            }
        }
    }
    if copied == 0 { Cow::Borrowed(text) } else { Cow::Owned(quoted + &text[copied..]) }
}

/// A variable whose elements are arriving in row-major order.
#[derive(Default)]
struct Variable {
    values: Values,
    /// The length of the arrays at each depth, once one has ended.
    dims: Vec<Option<usize>>,
    /// The depth at which the numbers stand.
    rank: Option<usize>,
}

impl Variable {
    fn store_as(self, name: String, store: &mut Store) -> Result<()> {
        let dims: Vec<usize> = self.dims.into_iter().flatten().collect();
        let array = match self.values.finish().with_context(|| format!("in `{name}`"))? {
            Some(values) if dims.is_empty() => Array::vector(values),
            Some(values) => Array::from_row_major(dims, values),
            None => Array::vector(Vec::new()),
        };
        store.insert(name, array)
    }
}

fn custom<E: Error>(error: anyhow::Error) -> E {
    E::custom(format!("{error:#}"))
}

/// The whole file: an object of variables, or an array with an object for each row.
struct File<'a>(&'a mut Store);

impl<'de> Visitor<'de> for File<'_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("an object with a member for each variable")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<(), A::Error> {
        while let Some(name) = map.next_key::<String>()? {
            let mut variable = Variable::default();
            let seed = Element { name: &name, variable: &mut variable, store: self.0, depth: 0 };
            map.next_value_seed(seed)?;
            variable.store_as(name, self.0).map_err(custom)?;
        }
        Ok(())
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut rows: A) -> Result<(), A::Error> {
        let mut columns = BTreeMap::new();
        let mut count = 0;
        while rows.next_element_seed(Row { columns: &mut columns, store: self.0, count })?.is_some()
        {
            count += 1;
        }
        columns.into_iter().try_for_each(|(name, v)| v.store_as(name, self.0)).map_err(custom)
    }
}

/// An object that adds a value to each column, after `count` others.
struct Row<'a> {
    columns: &'a mut BTreeMap<String, Variable>,
    store: &'a mut Store,
    count: usize,
}

impl<'de> DeserializeSeed<'de> for Row<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        deserializer.deserialize_map(self)
    }
}

impl<'de> Visitor<'de> for Row<'_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("an object for each row")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<(), A::Error> {
        let Self { columns, store, count } = self;
        // A member that a row leaves out is missing there.
        let pad = |variable: &mut Variable, store: &mut Store, length: usize| {
            let short = length.saturating_sub(variable.values.len());
            store.reserve(short).map_err(custom)?;
            (0..short).for_each(|_| variable.values.push(f64::NAN));
            Ok(())
        };
        while let Some(name) = map.next_key::<String>()? {
            check_variables(columns.len()).map_err(custom)?;
            let variable = columns.entry(name.clone()).or_default();
            pad(variable, store, count)?;
            map.next_value_seed(Element { name: &name, variable, store, depth: 0 })?;
            if !variable.dims.is_empty() || variable.values.len() != count + 1 {
                return Err(Error::custom(format!(
                    "`{name}` has several values inside a row: give one object, with a member for \
                     each variable (and a file for each chain's starting values)"
                )));
            }
        }
        columns.values_mut().try_for_each(|variable| pad(variable, store, count + 1))
    }
}

/// A number, or an array of elements, `depth` arrays deep in a variable.
struct Element<'a> {
    name: &'a str,
    variable: &'a mut Variable,
    store: &'a mut Store,
    depth: usize,
}

impl Element<'_> {
    fn ragged<E: Error>(&self, how: &str) -> E {
        E::custom(format!("`{}` is not rectangular (pad it with missing values): {how}", self.name))
    }

    fn leaf<E: Error>(self, add: impl FnOnce(&mut Values)) -> Result<(), E> {
        if *self.variable.rank.get_or_insert(self.depth) != self.depth
            || self.variable.dims.len() > self.depth
        {
            return Err(self.ragged("numbers and arrays are mixed"));
        }
        self.store.reserve(1).map_err(custom)?;
        add(&mut self.variable.values);
        Ok(())
    }
}

impl<'de> DeserializeSeed<'de> for Element<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        deserializer.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for Element<'_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "a number or an array for `{}`", self.name)
    }

    fn visit_f64<E: Error>(self, value: f64) -> Result<(), E> {
        self.leaf(|values| values.push(value))
    }

    fn visit_i64<E: Error>(self, value: i64) -> Result<(), E> {
        self.visit_f64(value as f64)
    }

    fn visit_u64<E: Error>(self, value: u64) -> Result<(), E> {
        self.visit_f64(value as f64)
    }

    fn visit_bool<E: Error>(self, value: bool) -> Result<(), E> {
        self.visit_f64(f64::from(value))
    }

    fn visit_unit<E: Error>(self) -> Result<(), E> {
        self.visit_f64(f64::NAN)
    }

    fn visit_str<E: Error>(self, text: &str) -> Result<(), E> {
        // A comma could be a decimal mark or group thousands, so it makes the value a word.
        match cell::value(text, Mark::Point).filter(|_| !text.contains(',')) {
            Some(value) => self.visit_f64(value),
            None => self.leaf(|values| values.push_word(|| cell::excerpt(text))),
        }
    }

    fn visit_map<A: MapAccess<'de>>(self, map: A) -> Result<(), A::Error> {
        IgnoredAny.visit_map(map)?;
        self.leaf(|values| values.push_word(|| "an object".into()))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<(), A::Error> {
        let Self { name, depth, .. } = self;
        if depth == MAX_RANK {
            let message = format!("`{name}` has more dimensions than the limit of {MAX_RANK}");
            return Err(Error::custom(message));
        }
        if self.variable.rank.is_some_and(|rank| rank <= depth) {
            return Err(self.ragged("numbers and arrays are mixed"));
        }
        if self.variable.dims.len() == depth {
            self.variable.dims.push(None);
        }
        let mut length = 0;
        while let Some(()) = items.next_element_seed(Element {
            name,
            variable: self.variable,
            store: self.store,
            depth: depth + 1,
        })? {
            length += 1;
        }
        match *self.variable.dims[depth].get_or_insert(length) {
            first if first == length => Ok(()),
            first => Err(self.ragged(&format!("a row of {length} follows one of {first}"))),
        }
    }
}
