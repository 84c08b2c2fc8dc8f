//! Named numeric arrays, as the data readers give them.

use anyhow::{Result, ensure};
use std::collections::BTreeMap;

/// The most numbers that one file may hold. A fuzzer must meet the limit within a moment.
pub const MAX_VALUES: usize = if cfg!(fuzzing) { 20_000 } else { 20_000_000 };

/// The most variables that one file may hold.
pub const MAX_VARIABLES: usize = 100_000;

/// The most dimensions that an array may have.
pub const MAX_RANK: usize = 16;

/// A column-major array, as in R and JAGS. NaN is a missing value.
#[derive(Clone, Debug, PartialEq)]
pub struct Array {
    /// The extent of each dimension; `[1]` for a scalar.
    pub dims: Vec<usize>,
    pub values: Vec<f64>,
    /// If the file gave something other than numbers: what, and where. It then has no values.
    pub text: Option<String>,
    /// What such text can also be read as, if a model turns out to use it.
    pub(super) convertible: Option<Box<Convertible>>,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Convertible {
    /// Numbers that were written in quotes.
    Quoted(Array),
    /// R's data frame. One that is no member of a list gives its columns, unless it is a matrix.
    Frame { columns: Vec<(String, Array)>, is_in_list: bool },
}

/// Data or starting values, by variable name.
pub type Data = BTreeMap<String, Array>;

impl Array {
    pub fn new(dims: Vec<usize>, values: Vec<f64>) -> Self {
        Self { dims, values, text: None, convertible: None }
    }

    pub(super) fn vector(values: Vec<f64>) -> Self {
        Self::new(vec![values.len()], values)
    }

    pub(super) fn of_text(first: String) -> Self {
        Self { text: Some(first), ..Self::vector(Vec::new()) }
    }

    pub(super) fn or_converted(self, convertible: Convertible) -> Self {
        Self { convertible: Some(Box::new(convertible)), ..self }
    }

    /// From values whose last index moves fastest. There must be as many as `dims` implies.
    pub(super) fn from_row_major(dims: Vec<usize>, by_row: Vec<f64>) -> Self {
        if dims.len() < 2 {
            return Self::new(dims, by_row);
        }
        let values = by_column(&by_row, &dims).collect();
        Self::new(dims, values)
    }
}

/// `by_row` has the last index running fastest, and comes back with the first.
pub fn by_column<T: Copy>(by_row: &[T], dims: &[usize]) -> impl Iterator<Item = T> {
    (0..by_row.len()).map(|mut position| {
        let source = dims.iter().fold(0, |source, extent| {
            let index = position % extent;
            position /= extent;
            source * extent + index
        });
        by_row[source]
    })
}

/// Refuses one more variable if there are already `count`, and that is the limit.
pub(super) fn check_variables(count: usize) -> Result<()> {
    ensure!(count < MAX_VARIABLES, "there are more variables than the limit of {MAX_VARIABLES}");
    Ok(())
}

/// Holds an array, and all that it may be converted to, to the limits.
fn check_shape(name: &str, array: &Array) -> Result<()> {
    ensure!(
        array.dims.len() <= MAX_RANK,
        "`{name}` has more dimensions than the limit of {MAX_RANK}"
    );
    // An empty array holds no numbers, but a model can still run along its other dimensions.
    let extent = array.dims.iter().fold(1, |size: usize, &n| size.saturating_mul(n.max(1)));
    ensure!(extent <= MAX_VALUES, "`{name}` is larger than the limit of {MAX_VALUES} numbers");
    match array.convertible.as_deref() {
        Some(Convertible::Quoted(numbers)) => check_shape(name, numbers),
        Some(Convertible::Frame { columns, .. }) => {
            columns.iter().try_for_each(|(name, column)| check_shape(name, column))
        }
        None => Ok(()),
    }
}

/// The variables of a file as they are read, held to the limits.
#[derive(Default)]
pub(super) struct Store {
    pub data: Data,
    values: usize,
}

impl Store {
    /// Counts values that are about to be made.
    pub fn reserve(&mut self, values: usize) -> Result<()> {
        self.values = self.values.saturating_add(values);
        ensure!(self.values <= MAX_VALUES, "there are more numbers than the limit of {MAX_VALUES}");
        Ok(())
    }

    pub fn insert(&mut self, name: String, array: Array) -> Result<()> {
        ensure!(!self.data.contains_key(&name), "`{name}` is given twice");
        check_variables(self.data.len())?;
        check_shape(&name, &array)?;
        self.data.insert(name, array);
        Ok(())
    }
}
