//! Makes data frames and quoted numbers into what a model uses them as.
//!
//! What the model does not use stays text, so that it can neither pass for one of the model's
//! nodes nor change the checksum of a saved run.

use super::array::{Array, Convertible, Data};
use super::cell::excerpt;
use super::uses::Uses;
use anyhow::{Result, bail, ensure};
use std::cell::LazyCell;

/// `elsewhere` is other text that may use the data, such as a run's steps.
pub fn for_model(read: Data, model: &str, elsewhere: &str) -> Result<Data> {
    // Most files have nothing to convert, and need no look at the model.
    let uses = LazyCell::new(|| Uses::of(model, elsewhere));
    let (mut data, mut loose_columns) = (Data::new(), Vec::new());
    for (name, mut array) in read {
        match array.convertible.take().map(|convertible| *convertible) {
            Some(Convertible::Quoted(numbers)) if uses.has(&name) => array = numbers,
            Some(Convertible::Frame { mut columns, is_in_list }) => {
                let is_matrix = is_matrix(&name, &columns, is_in_list, &uses);
                if is_matrix {
                    array = matrix(&name, &columns)?;
                    // As in JAGS, a matrix's column is no data for a node of the same name.
                    columns.retain(|(column, _)| uses.has(column) && !uses.defines(column));
                }
                if !is_in_list {
                    loose_columns.extend(columns.into_iter().map(|column| (is_matrix, column)));
                }
                if !is_in_list && !is_matrix {
                    continue;
                }
            }
            Some(Convertible::Quoted(_)) | None => {}
        }
        data.insert(name, array);
    }
    loose_columns.sort_by_key(|(is_of_matrix, _)| *is_of_matrix);
    for (is_of_matrix, (name, mut column)) in loose_columns {
        if data.contains_key(&name) {
            let is_harmless = is_of_matrix || !uses.has(&name);
            ensure!(
                is_harmless,
                "{} is given twice, once as a data frame's column",
                excerpt(&name)
            );
            continue;
        }
        if let Some(Convertible::Quoted(numbers)) = column.convertible.take().map(|it| *it)
            && uses.has(&name)
        {
            column = numbers;
        }
        data.insert(name, column);
    }
    Ok(data)
}

/// Frames are often called `d` or `df`, and so are nodes that have nothing to do with them.
fn is_matrix(name: &str, columns: &[(String, Array)], is_in_list: bool, uses: &Uses) -> bool {
    let names = || columns.iter().map(|column| &*column.0).filter(|_| !is_in_list);
    if !uses.may_be_matrix(name) {
        false
    } else if names().any(|column| column == name) {
        uses.is_indexed(name)
    } else {
        !uses.defines(name) || !names().any(|column| uses.has(column))
    }
}

fn matrix(name: &str, columns: &[(String, Array)]) -> Result<Array> {
    let (mut values, mut rows) = (Vec::new(), None);
    for (heading, column) in columns {
        let column = match column.convertible.as_deref() {
            Some(Convertible::Quoted(numbers)) => numbers,
            _ => column,
        };
        let fault = match column.dims[..] {
            _ if column.text.is_some() => "does not hold numbers",
            [length] | [length, _] if length == *rows.get_or_insert(length) => {
                values.extend(&column.values);
                continue;
            }
            _ => "is not as long as the others",
        };
        bail!(
            "the model uses the data frame `{name}` as a matrix, but its column {} {fault}",
            excerpt(heading)
        );
    }
    let rows = rows.unwrap_or(0);
    Ok(Array::new(vec![rows, values.len().checked_div(rows).unwrap_or(columns.len())], values))
}
