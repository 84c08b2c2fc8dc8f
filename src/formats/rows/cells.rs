//! One row, as a parser hands it over.

use crate::formats::columns::Role;
use anyhow::{Result, ensure};
use std::hash::BuildHasher;

#[derive(Default)]
pub struct Cells {
    /// One for each column. Text stands as a number that is the same for the same text.
    pub values: Vec<f64>,
    pub chain: String,
    /// One for each index column.
    pub element: Vec<String>,
}

impl Cells {
    pub fn new(columns: usize) -> Self {
        Self { values: vec![f64::NAN; columns], ..Self::default() }
    }

    /// Whether a column with this role must hold numbers. The others go to `set_text`.
    pub fn needs_number(role: Role) -> bool {
        !matches!(role, Role::Chain | Role::Index | Role::Text | Role::Ignored | Role::Counter)
    }

    pub fn set_text(&mut self, roles: &[Role], column: usize, text: &str) -> Result<()> {
        let label = || text.parse::<f64>().map_or_else(|_| text.into(), |it| it.to_string());
        match roles[column] {
            Role::Chain => {
                ensure!(!text.is_empty(), "the row names no chain");
                self.chain = label();
            }
            Role::Index => {
                let place = roles[..column].iter().filter(|&&role| role == Role::Index).count();
                self.element.resize(self.element.len().max(place + 1), String::new());
                self.element[place] = label();
            }
            Role::Text => {
                self.values[column] = (rustc_hash::FxBuildHasher.hash_one(text) >> 12) as f64;
            }
            Role::Ignored => self.values[column] = text.parse().unwrap_or(f64::NAN),
            _ => {}
        }
        Ok(())
    }
}
