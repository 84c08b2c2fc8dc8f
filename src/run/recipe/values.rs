//! Where data and starting values come from.

use crate::data::{self, Data};
use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};
use std::path::{Path, PathBuf};
use toml::Value;

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(try_from = "Value", into = "Value")]
pub enum Values {
    File(PathBuf),
    Inline(toml::Table),
}

impl Values {
    /// A file, or else a value given on the spot, as in `N=64`.
    pub fn of_flag(given: &Path) -> Self {
        let table = given.to_str().filter(|_| !given.exists()).and_then(|text| text.parse().ok());
        let table = table.filter(|table: &toml::Table| !table.is_empty());
        table.map_or_else(|| Self::File(given.into()), Self::Inline)
    }

    /// `steps` is other text that may use the values, besides the `model`.
    pub fn read_for(&self, model: &str, steps: &str) -> Result<Data> {
        match self {
            Self::File(path) => data::for_model(data::read(path)?, model, steps)
                .with_context(|| format!("in {}", path.display())),
            Self::Inline(table) => data::from_toml(table),
        }
    }

    /// With a file name taken from `folder`.
    pub fn within(self, folder: &Path) -> Self {
        match self {
            Self::File(path) => Self::File(folder.join(path)),
            inline => inline,
        }
    }

    /// With a file name that holds from any folder.
    pub fn absolute(self) -> Self {
        match self {
            Self::File(path) => Self::File(std::path::absolute(&path).unwrap_or(path)),
            inline => inline,
        }
    }
}

// A run's settings are written as JSON, which has no `nan` or `inf`: there they are strings.

impl TryFrom<Value> for Values {
    type Error = &'static str;

    fn try_from(mut value: Value) -> Result<Self, Self::Error> {
        if let Value::String(path) = value {
            return Ok(Self::File(path.into()));
        }
        for_each_leaf(&mut value, |leaf| {
            if let Some(Ok(number)) = leaf.as_str().map(str::parse::<f64>)
                && !number.is_finite()
            {
                *leaf = Value::Float(number);
            }
        });
        match value {
            Value::Table(table) => Ok(Self::Inline(table)),
            _ => Err("expected a file name, or a table such as { x = 1 }"),
        }
    }
}

impl From<Values> for Value {
    fn from(values: Values) -> Self {
        let mut value = match values {
            Values::File(path) => Value::String(path.to_string_lossy().into()),
            Values::Inline(table) => Value::Table(table),
        };
        for_each_leaf(&mut value, |leaf| {
            if let Some(number) = leaf.as_float().filter(|number| !number.is_finite()) {
                *leaf = Value::String(number.to_string());
            }
        });
        value
    }
}

fn for_each_leaf(value: &mut Value, visit: fn(&mut Value)) {
    match value {
        Value::Array(items) => items.iter_mut().for_each(|item| for_each_leaf(item, visit)),
        Value::Table(table) => table.iter_mut().for_each(|(_, item)| for_each_leaf(item, visit)),
        leaf => visit(leaf),
    }
}
