//! What a terminal is shown of a large model: its scalars, a line for each array, and the worst elements.

use super::{Report, Row};
use rustc_hash::FxHashMap;

/// A table this long is shown whole.
const MOST_ROWS: usize = 40;
/// An array this short is shown as scalars are.
const LONGEST_SPELT_OUT: usize = 4;
const WORST_SHOWN: usize = 5;

pub struct Digest<'a> {
    /// In the report's order, and then the worst of all others.
    pub rows: Vec<&'a Row>,
    pub arrays: Vec<(&'a str, Vec<&'a Row>)>,
}

impl<'a> Digest<'a> {
    pub fn of(report: &'a Report) -> Option<Self> {
        if report.rows.len() <= MOST_ROWS {
            return None;
        }
        let (mut arrays, mut places) = (Vec::<(&str, Vec<&Row>)>::new(), FxHashMap::default());
        for row in &report.rows {
            let name = row.name.split('[').next().unwrap_or(&row.name);
            let place = *places.entry(name).or_insert(arrays.len());
            if place == arrays.len() {
                arrays.push((name, Vec::new()));
            }
            arrays[place].1.push(row);
        }
        let short = arrays.extract_if(.., |array| array.1.len() <= LONGEST_SPELT_OUT);
        let mut rows: Vec<&Row> = short.flat_map(|array| array.1).collect();
        let mut others = rows.split_off(rows.len().min(MOST_ROWS));
        others.extend(arrays.iter().flat_map(|array| &array.1));
        let badness = |row: &Row| row.badness(&report.criteria, report.used.len());
        others.sort_by(|a, b| a.passes.cmp(&b.passes).then(badness(b).total_cmp(&badness(a))));
        rows.extend(others.into_iter().take(WORST_SHOWN));
        Some(Self { rows, arrays })
    }
}
