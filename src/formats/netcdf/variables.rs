//! From the names of elements to variables with labelled axes.

use crate::formats::element::{offset, size_of_shape, strides};
use crate::formats::names::distinct;
use rustc_hash::{FxHashMap, FxHashSet};
use std::ops::Range;

/// NetCDF's names have at most 256 bytes, and an axis adds to its variable's.
const NAME_BYTES: usize = 200;
/// HDF5 allows 32 axes, with the chain and the draw.
const MOST_AXES: usize = 30;

#[derive(Default)]
pub struct Layout {
    pub axes: Vec<(String, Labels)>,
    pub variables: Vec<Variable>,
}

pub struct Variable {
    pub name: String,
    /// Among those of the layout.
    pub axes: Range<usize>,
    /// With the last index running fastest.
    pub columns: Vec<usize>,
}

pub enum Labels {
    Numbers(Vec<i64>),
    Texts(Vec<String>),
}

impl Labels {
    /// Numbers are put in order. Those from 0 stay text, or they would be read as no labels.
    fn of(texts: &mut [&str]) -> Self {
        let number = |text: &str| text.parse::<i32>().ok().filter(|it| it.to_string() == text);
        if texts.iter().all(|text| number(text).is_some()) {
            texts.sort_by_cached_key(|text| number(text));
            if texts[0] != "0" {
                return Self::Numbers(
                    texts.iter().filter_map(|it| number(it)).map(i64::from).collect(),
                );
            }
        }
        Self::Texts(texts.iter().map(|&text| text.into()).collect())
    }

    pub fn len(&self) -> usize {
        match self {
            Self::Numbers(all) => all.len(),
            Self::Texts(all) => all.len(),
        }
    }
}

/// The labels and the columns of elements that fill a grid, given each one's indices.
fn grid(elements: &[(Vec<&str>, usize)]) -> Option<(Vec<Labels>, Vec<usize>)> {
    let count = elements[0].0.len();
    if count > MOST_AXES || elements.iter().any(|(indices, _)| indices.len() != count) {
        return None;
    }
    let (mut labels, mut places) = (Vec::new(), Vec::<FxHashMap<&str, usize>>::new());
    for axis in 0..count {
        let (all, mut seen) = (elements.iter().map(|it| it.0[axis]), FxHashSet::default());
        let mut texts: Vec<&str> = all.filter(|text| seen.insert(*text)).collect();
        labels.push(Labels::of(&mut texts));
        places.push(texts.into_iter().zip(0..).collect());
    }
    let shape: Vec<usize> = labels.iter().map(Labels::len).collect();
    if size_of_shape(&shape) != elements.len() {
        return None;
    }
    let (steps, mut columns) = (strides(&shape, false), vec![None; elements.len()]);
    for (indices, column) in elements {
        let index: Vec<usize> =
            indices.iter().zip(&places).map(|(it, places)| places[it]).collect();
        columns[offset(&index, &steps)] = Some(*column);
    }
    Some((labels, columns.into_iter().collect::<Option<_>>()?))
}

/// A name that HDF5 takes for no path.
fn legal(name: &str) -> String {
    let fits = name.char_indices().take_while(|(at, _)| *at < NAME_BYTES);
    let name: String =
        fits.map(|(_, c)| if c == '/' || c.is_control() { '_' } else { c }).collect();
    // ArviZ keeps two names for its axes.
    if ["", ".", "..", "chain", "draw"].contains(&&*name) { name + "_" } else { name }
}

impl Layout {
    /// From names with their columns. Elements that fill no grid lie along one axis.
    pub fn of<'a>(columns: impl IntoIterator<Item = (&'a str, usize)>) -> Self {
        let columns: Vec<_> = columns.into_iter().collect();
        let names: FxHashSet<&str> = columns.iter().map(|column| column.0).collect();
        let mut groups: Vec<(&str, Vec<_>)> = Vec::new();
        let mut group_of = FxHashMap::default();
        for (name, column) in columns {
            let split = name.strip_suffix(']').and_then(|rest| rest.split_once('['));
            let split = split.filter(|(stem, _)| !stem.is_empty() && !names.contains(stem));
            let (name, indices) = split.map_or((name, None), |(stem, rest)| (stem, Some(rest)));
            let group = *group_of.entry(name).or_insert(groups.len());
            groups.extend((group == groups.len()).then(|| (name, Vec::new())));
            groups[group].1.push((indices, column));
        }
        let mut layout = Self::default();
        for (name, elements) in groups {
            let cut = |pieces: usize| -> Vec<_> {
                let indices =
                    |it: Option<&'a str>| it.into_iter().flat_map(move |it| it.splitn(pieces, ','));
                elements.iter().map(|&(own, column)| (indices(own).collect(), column)).collect()
            };
            let numbered = || {
                let numbers = Labels::Numbers((1..=elements.len() as i64).collect());
                (vec![numbers], elements.iter().map(|element| element.1).collect())
            };
            let found = grid(&cut(usize::MAX)).or_else(|| grid(&cut(1)));
            let ((labels, columns), name) = (found.unwrap_or_else(numbered), legal(name));
            let first = layout.axes.len();
            layout.axes.extend((0..).map(|axis| format!("{name}_dim_{axis}")).zip(labels));
            layout.variables.push(Variable { name, axes: first..layout.axes.len(), columns });
        }
        let variables = layout.variables.iter_mut().map(|variable| &mut variable.name);
        let own: Vec<_> = variables.chain(layout.axes.iter_mut().map(|axis| &mut axis.0)).collect();
        let mut names: Vec<String> = own.iter().map(|name| name.to_string()).collect();
        distinct(&mut names);
        own.into_iter().zip(names).for_each(|(own, name)| *own = name);
        layout
    }
}
