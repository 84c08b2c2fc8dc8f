//! The arrays that parameters belong to, as far as their names tell.

use crate::report::Row;
use rustc_hash::FxHashMap;

pub(super) struct Array<'a> {
    pub name: &'a str,
    pub elements: Vec<Element>,
    /// The number of different indices along each axis. A scalar has no axis.
    pub extents: Vec<usize>,
}

pub(super) struct Element {
    pub parameter: usize,
    /// Along each of the first two axes, from 0 in order of appearance.
    pub place: [usize; 2],
}

/// `mu[1]`, `mu[a]`, `mu.1` and `mu1` are all taken for elements of `mu`.
fn split(name: &str) -> (&str, &str) {
    if let Some((array, indices)) = name.strip_suffix(']').and_then(|name| name.split_once('[')) {
        return (array, indices);
    }
    match name.trim_end_matches(|c: char| c.is_ascii_digit()) {
        "" => (name, ""),
        stem => name.split_at(stem.len()),
    }
}

pub(super) fn arrays(rows: &[Row]) -> Vec<Array<'_>> {
    let mut found: Vec<(Array, [FxHashMap<&str, usize>; 2])> = Vec::new();
    let mut known = FxHashMap::default();
    for (parameter, row) in rows.iter().enumerate() {
        let (name, indices) = split(&row.name);
        let indices = || indices.splitn(2, ',').filter(|index| !index.is_empty());
        let rank = indices().count();
        let at = *known.entry((name, rank)).or_insert_with(|| {
            let array = Array { name, elements: Vec::new(), extents: vec![0; rank] };
            found.push((array, Default::default()));
            found.len() - 1
        });
        let ((array, seen), mut place) = (&mut found[at], [0; 2]);
        for (axis, index) in indices().enumerate() {
            let next = seen[axis].len();
            place[axis] = *seen[axis].entry(index).or_insert(next);
            array.extents[axis] = seen[axis].len();
        }
        array.elements.push(Element { parameter, place });
    }
    found.into_iter().map(|(array, _)| array).collect()
}

impl Array<'_> {
    pub fn parameters(&self) -> Vec<usize> {
        self.elements.iter().map(|element| element.parameter).collect()
    }

    /// The first `most` vectors that run along `axis`: the array itself, its columns or its rows.
    pub fn vectors(&self, axis: usize, most: usize) -> impl Iterator<Item = Vec<usize>> {
        let count = self.extents.get(1 - axis).copied().unwrap_or(1);
        (0..count.min(most)).map(move |index| {
            let own = self.elements.iter().filter(|element| element.place[1 - axis] == index);
            own.map(|element| element.parameter).collect()
        })
    }
}
