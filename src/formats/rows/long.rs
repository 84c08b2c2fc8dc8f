//! Tables with a row for each element of a draw. In any order, so all rows are held.

use super::cells::Cells;
use super::keys::Keys;
use super::order::as_index;
use crate::data::cell::excerpt;
use crate::formats::choices::Origin;
use crate::formats::columns::{Meaning, Role, names_variables};
use crate::formats::limits::{check_columns, check_long_table};
use anyhow::{Result, bail, ensure};
use rustc_hash::FxHashMap;
use std::collections::hash_map::Entry;
use std::hash::Hash;

/// Numbers things in the order in which they come.
struct Numbered<T> {
    all: Vec<T>,
    number_of: FxHashMap<T, u32>,
}

impl<T: Clone + Eq + Hash> Numbered<T> {
    fn new() -> Self {
        Self { all: Vec::new(), number_of: FxHashMap::default() }
    }

    fn number(&mut self, item: &T) -> u32 {
        self.number_of.get(item).copied().unwrap_or_else(|| {
            self.number_of.insert(item.clone(), self.all.len() as u32);
            self.all.push(item.clone());
            self.all.len() as u32 - 1
        })
    }
}

/// A chain's number, whether it is past its warm-up, and the iteration. They sort as they were drawn.
type Draw = (u32, bool, i64);

pub struct Long {
    iteration: usize,
    chains: Numbered<String>,
    draws: Numbered<Draw>,
    elements: Numbered<Vec<String>>,
    /// Where in `values` the row of a draw and an element starts.
    rows: FxHashMap<(u32, u32), usize>,
    values: Vec<f64>,
}

/// The same draws, with a column for each element.
pub struct Widened<'a> {
    long: &'a Long,
    pub names: Vec<String>,
    /// The element and the file's column behind each name.
    sources: Vec<(u32, usize)>,
    draws: Vec<u32>,
    /// Whether a last draw was left out for want of some elements.
    pub is_cut: bool,
    /// Whether some parameter changes from draw to draw and is the same in all rows of one.
    pub has_shared_parameter: bool,
}

impl Long {
    pub fn of(meaning: &Meaning) -> Option<Self> {
        meaning.column(Role::Index)?;
        Some(Self {
            iteration: meaning.column(Role::Iteration)?,
            chains: Numbered::new(),
            draws: Numbered::new(),
            elements: Numbered::new(),
            rows: FxHashMap::default(),
            values: Vec::new(),
        })
    }

    pub fn push(&mut self, meaning: &Meaning, origin: &Origin, cells: &Cells) -> Result<()> {
        let row = &cells.values[..];
        check_long_table(self.values.len() + row.len())?;
        let iteration = row[self.iteration];
        ensure!(iteration.fract() == 0.0, "the iteration, {iteration}, is not a whole number");
        let is_kept = meaning.column(Role::WarmUp).is_none_or(|column| row[column] == 0.0);
        let draw = (self.chains.number(&cells.chain), is_kept, iteration as i64);
        match self.rows.entry((self.draws.number(&draw), self.elements.number(&cells.element))) {
            Entry::Vacant(place) => {
                place.insert(self.values.len());
                self.values.extend_from_slice(row);
                check_columns(self.elements.all.len())
            }
            Entry::Occupied(earlier) => {
                let mut keys = Keys::default();
                keys.note(meaning, &self.values[*earlier.get()..][..row.len()]);
                match keys.changed_in(row).filter(|_| origin.can_reread) {
                    Some(column) => Err(as_index(meaning, &origin.choices, column).reread.into()),
                    None => bail!(
                        "iteration {iteration} has {} twice: name the columns that tell its rows \
                         apart, with --chain-column and --index",
                        excerpt(&cells.element.join(","))
                    ),
                }
            }
        }
    }

    fn value(&self, draw: u32, element: u32, column: usize) -> Option<f64> {
        self.rows.get(&(draw, element)).map(|start| self.values[start + column])
    }

    /// One element for each distinct series of `column`, under the indices that it depends on.
    fn distinct(
        &self,
        column: usize,
        fixed: Option<usize>,
        draws: &[u32],
    ) -> Vec<(u32, Vec<&str>)> {
        let series = |element: u32| {
            draws.iter().map(move |&draw| self.value(draw, element, column).map(f64::to_bits))
        };
        let labels = self.elements.all.iter().map(|it| it.iter().map(String::as_str).collect());
        let mut kept: Vec<(u32, Vec<&str>)> = (0..).zip(labels).collect();
        let indices = kept.first().map_or(0, |(_, labels)| labels.len());
        for index in (0..indices).filter(|&index| Some(index) != fixed) {
            let (mut fewer, mut first_with) = (Vec::new(), FxHashMap::default());
            let is_idle = kept.iter().all(|(element, labels)| {
                let mut labels = labels.clone();
                labels[index] = "";
                let first = *first_with.entry(labels.clone()).or_insert(*element);
                fewer.extend((first == *element).then_some((first, labels)));
                first == *element || series(first).eq(series(*element))
            });
            if is_idle {
                kept = fewer;
            }
        }
        kept
    }

    pub fn widen(&self, meaning: &Meaning) -> Result<Widened<'_>> {
        let (mut draws, elements): (Vec<u32>, _) =
            ((0..self.draws.all.len() as u32).collect(), self.elements.all.len() as u32);
        ensure!(
            draws.len() * elements as usize <= 2 * self.rows.len(),
            "most draws lack most elements, so the table cannot be read by them: give each \
             parameter a column"
        );
        let is_partial =
            |draw: &mut u32| (0..elements).any(|it| !self.rows.contains_key(&(*draw, it)));
        let is_cut = draws.pop_if(is_partial).is_some();
        draws.sort_unstable_by_key(|&draw| self.draws.all[draw as usize]);

        let variable = meaning.with(Role::Index).position(|it| names_variables(&meaning.names, it));
        let (mut names, mut sources, mut has_shared_parameter) = (Vec::new(), Vec::new(), false);
        for (column, (name, role)) in meaning.names.iter().zip(&meaning.roles).enumerate() {
            if *role != Role::Chain && !Cells::needs_number(*role) {
                continue;
            }
            let is_value = name.trim_start_matches('.').eq_ignore_ascii_case("value");
            let variable = variable.filter(|_| is_value);
            let found = match role {
                Role::Chain | Role::Iteration => vec![(0, Vec::new())],
                _ => self.distinct(column, variable, &draws),
            };
            if let (Role::Parameter, [(element, _)], 2..) = (role, &found[..], elements) {
                let mut series = draws.iter().map(|&draw| self.value(draw, *element, column));
                let first = series.next();
                has_shared_parameter |= series.any(|value| Some(value) != first);
            }
            for (element, mut labels) in found {
                let stem = variable.map_or(name.as_str(), |index| labels.remove(index));
                labels.retain(|label| !["", "NA", "NaN", "null"].contains(label));
                names.push(match labels.is_empty() {
                    true => stem.into(),
                    false => format!("{stem}[{}]", labels.join(",")),
                });
                sources.push((element, column));
            }
            check_columns(names.len())?;
        }
        Ok(Widened { long: self, names, sources, draws, is_cut, has_shared_parameter })
    }
}

impl Widened<'_> {
    /// The value of an element that a draw lacks is missing.
    pub fn rows(&self) -> impl Iterator<Item = Cells> {
        self.draws.iter().map(|&draw| {
            let (chain, _, iteration) = self.long.draws.all[draw as usize];
            let value = |&(element, column): &(u32, usize)| match column == self.long.iteration {
                true => iteration as f64,
                false => self.long.value(draw, element, column).unwrap_or(f64::NAN),
            };
            Cells {
                values: self.sources.iter().map(value).collect(),
                chain: self.long.chains.all[chain as usize].clone(),
                element: Vec::new(),
            }
        })
    }
}
