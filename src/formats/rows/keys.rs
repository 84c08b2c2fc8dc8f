//! Finding the column that tells apart two rows with the same iteration.

use crate::formats::columns::{Meaning, Role, is_whole};

#[derive(Default)]
pub struct Keys {
    first: Vec<f64>,
    /// The columns of text or whole numbers that have not changed since the first row.
    steady: Vec<usize>,
    rows: usize,
}

impl Keys {
    pub fn note(&mut self, meaning: &Meaning, row: &[f64]) {
        if self.rows == 0 {
            let whole = meaning.with(Role::Parameter).filter(|&column| is_whole(row[column]));
            self.steady = meaning.with(Role::Text).chain(whole).collect();
            self.first = row.into();
        }
        self.steady.retain(|&column| row[column] == self.first[column]);
        self.rows += 1;
    }

    /// Whether only the first row has been seen.
    pub fn is_fresh(&self) -> bool {
        self.rows == 1
    }

    /// The first column that was steady until `row`.
    pub fn changed_in(&self, row: &[f64]) -> Option<usize> {
        let differs = |&column: &usize| row[column] != self.first[column] && is_whole(row[column]);
        self.steady.iter().copied().find(differs)
    }

    /// Whether `row` repeats some measurements of the first and not others, as the elements of
    /// one draw do.
    pub fn shares_a_draw_with(&self, meaning: &Meaning, row: &[f64]) -> bool {
        let measured = || meaning.with(Role::Parameter).filter(|&column| !is_whole(row[column]));
        let is_same = |column: usize| row[column] == self.first[column];
        measured().any(is_same) && !measured().all(is_same)
    }
}
