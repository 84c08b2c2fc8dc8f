//! A row's weight, as repeats of it or as a statistic beside it.
//!
//! A whole weight is how long a Metropolis chain stayed put, so repeating the row gives back the
//! chain itself. Any other row stands once, with its weight. The two mix exactly, so a file need
//! not say which kind it has.

use crate::formats::columns::{Meaning, Role, is_whole};
use crate::formats::limits::{FREE_REPEATED_VALUES, REPEATS_RATIO};
use anyhow::{Result, ensure};

pub struct Weights {
    column: usize,
    is_log: bool,
    /// Rows with iterations of their own are not repeated, or the two would not line up.
    may_repeat: bool,
    /// The values in one draw of every lane.
    width: f64,
    /// How many more values repeats may make.
    allowance: f64,
}

impl Weights {
    pub fn of(meaning: &Meaning) -> Option<Self> {
        let column = meaning.weight()?;
        Some(Self {
            column,
            is_log: meaning.roles[column] == Role::LogWeight,
            may_repeat: meaning.column(Role::Iteration).is_none(),
            width: meaning.lanes.iter().map(|lane| lane.columns.len() as f64 + 1.0).sum(),
            allowance: FREE_REPEATED_VALUES,
        })
    }

    /// How many draws a row stands for, and the log weight of each.
    pub fn weigh(&mut self, row: &[f64]) -> Result<(usize, f64)> {
        let weight = row[self.column];
        ensure!(
            weight < f64::INFINITY && (self.is_log || weight >= 0.0),
            "{weight} cannot be a row's weight; if the column is a parameter, give --weights none"
        );
        if self.is_log {
            return Ok((1, weight));
        }
        self.allowance += REPEATS_RATIO * self.width;
        if self.may_repeat && is_whole(weight) && weight * self.width <= self.allowance {
            self.allowance -= weight * self.width;
            return Ok((weight as usize, 0.0));
        }
        Ok((1, weight.ln()))
    }
}
