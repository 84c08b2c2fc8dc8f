//! A table's columns to variables: `x` or `x[]` is a vector, and `Y[,2]` a column of an array.

use super::array::{Array, Store};
use super::cell::{Values, excerpt};
use anyhow::{Context, Result, ensure};
use std::collections::BTreeMap;

fn in_name(c: char) -> bool {
    c.is_alphanumeric() || c == '.' || c == '_'
}

/// Whether a model could use `text` as a variable's name.
pub fn is_name(text: &str) -> bool {
    text.starts_with(char::is_alphabetic) && text.chars().all(in_name)
}

/// The variable that a heading names, and the indices after the row's, from 0.
fn split_heading(heading: &str) -> (String, Vec<usize>) {
    let indexed = || {
        let (name, indices) = heading.strip_suffix(']')?.split_once('[')?;
        let mut indices = indices.split(',').map(str::trim);
        indices.next().filter(|row| row.is_empty())?;
        let from_zero = |index: &str| index.parse::<usize>().ok()?.checked_sub(1);
        Some((name.to_owned(), indices.map(from_zero).collect::<Option<_>>()?))
    };
    // As in R, `body mass` is known as `body.mass`.
    indexed().unwrap_or_else(|| (heading.replace(|c| !in_name(c), "."), Vec::new()))
}

type Columns = BTreeMap<Vec<usize>, Array>;

pub fn store<'a>(
    columns: impl Iterator<Item = (&'a str, Values)>,
    store: &mut Store,
) -> Result<()> {
    let mut variables = BTreeMap::<String, Columns>::new();
    for (position, (heading, values)) in columns.enumerate() {
        // An unnamed first column holds the row names that R and pandas write.
        if heading.is_empty() && position == 0 {
            continue;
        }
        let values = values.finish()?;
        if heading.is_empty() {
            let unused = values.values.iter().all(|value| value.is_nan());
            ensure!(unused, "column {} holds numbers but has no name", position + 1);
            continue;
        }
        let (name, indices) = split_heading(heading);
        let earlier = variables.entry(name).or_default().insert(indices, values);
        ensure!(earlier.is_none(), "two columns are named {}", excerpt(heading));
    }
    for (name, columns) in variables {
        let array = assemble(columns, store).with_context(|| format!("in {}", excerpt(&name)))?;
        store.insert(name, array)?;
    }
    Ok(())
}

/// The array that the columns are parts of. Columns that are left out are missing.
fn assemble(columns: Columns, store: &mut Store) -> Result<Array> {
    if let Some(text) = columns.values().find(|column| column.text.is_some()) {
        return Ok(text.clone());
    }
    let columns: Vec<_> = columns.into_iter().map(|(at, column)| (at, column.values)).collect();
    let (rank, rows) = columns.first().map_or((0, 0), |(indices, c)| (indices.len(), c.len()));
    let same_rank = columns.iter().all(|(indices, _)| indices.len() == rank);
    ensure!(same_rank, "the columns have different numbers of indices");
    let extent = |axis: usize| columns.iter().map(|(at, _)| at[axis] + 1).max().unwrap_or(0);
    let dims: Vec<usize> = std::iter::once(rows).chain((0..rank).map(extent)).collect();
    let size = dims.iter().fold(1usize, |size, &extent| size.saturating_mul(extent));
    store.reserve(size - rows * columns.len())?;
    let mut values = vec![f64::NAN; size];
    for (indices, column) in columns.iter().filter(|_| rows > 0) {
        let slot = indices.iter().zip(&dims[1..]).rfold(0, |slot, (at, extent)| slot * extent + at);
        values[slot * rows..][..rows].copy_from_slice(column);
    }
    Ok(Array::new(dims, values))
}
