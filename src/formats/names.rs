//! Parameter names: `x[1,2]`, however the source spells it.

use rustc_hash::FxHashMap;

/// A spreadsheet runs a cell that starts with one of these.
pub const FORMULA_STARTS: [char; 4] = ['=', '+', '-', '@'];

/// Without spaces among its indices, or the apostrophe that kept it from being a formula.
pub fn tidy(name: &str) -> String {
    let name = name.strip_prefix('\'').filter(|n| n.starts_with(FORMULA_STARTS)).unwrap_or(name);
    match name.split_once('[') {
        Some((variable, indices)) if indices.chars().all(|c| "0123456789,] ".contains(c)) => {
            format!("{}[{}", variable.trim_end(), indices.replace(' ', ""))
        }
        _ => name.into(),
    }
}

/// Renames a second `a` to `a#2`, and so on. Returns the new names.
pub fn distinct(names: &mut [String]) -> Vec<String> {
    let mut uses: FxHashMap<String, usize> = names.iter().map(|name| (name.clone(), 0)).collect();
    let mut renamed = Vec::new();
    for name in names {
        let mut number = uses[name.as_str()] + 1;
        while number > 1 && uses.contains_key(&format!("{name}#{number}")) {
            number += 1;
        }
        uses.insert(name.clone(), number);
        if number > 1 {
            *name = format!("{name}#{number}");
            renamed.push(name.clone());
        }
    }
    renamed
}

/// The variable and the indices of a name such as `x[1,2]`.
pub fn split_indices(name: &str) -> Option<(&str, Vec<usize>)> {
    let (variable, indices) = name.strip_suffix(']')?.split_once('[')?;
    let index = |text: &str| text.parse().ok().filter(|_| !text.starts_with(['0', '+']));
    Some((variable, indices.split(',').map(index).collect::<Option<_>>()?))
}

/// Columns that make up a whole array, or one column by itself.
#[derive(Debug, PartialEq)]
pub struct Variable<'a> {
    pub name: &'a str,
    /// Empty for a scalar.
    pub shape: Vec<usize>,
    /// With the last index running fastest.
    pub columns: Vec<usize>,
}

/// Indices, and a column.
type Element = (Vec<usize>, usize);

/// Gathers elements into arrays, in order of first appearance. The elements of an array with
/// holes stay apart under their full names, since a hole would need a value.
pub fn variables(names: &[String]) -> Vec<Variable<'_>> {
    let mut groups: Vec<(&str, Vec<Element>)> = Vec::new();
    let mut group_of = FxHashMap::default();
    for (column, name) in names.iter().enumerate() {
        let (variable, indices) = split_indices(name).unwrap_or((name, Vec::new()));
        let group = *group_of.entry(variable).or_insert(groups.len());
        if group == groups.len() {
            groups.push((variable, Vec::new()));
        }
        groups[group].1.push((indices, column));
    }
    let mut variables = Vec::new();
    for (name, mut elements) in groups {
        elements.sort_unstable();
        let columns = elements.iter().map(|&(_, column)| column);
        match full_shape(&elements) {
            Some(shape) => variables.push(Variable { name, shape, columns: columns.collect() }),
            None => variables.extend(columns.map(|column| Variable {
                name: &names[column],
                shape: Vec::new(),
                columns: vec![column],
            })),
        }
    }
    variables
}

fn full_shape(sorted: &[Element]) -> Option<Vec<usize>> {
    let shape = &sorted.last()?.0;
    let size = shape.iter().try_fold(1usize, |size, &extent| size.checked_mul(extent))?;
    let fits = |indices: &Vec<usize>| {
        indices.len() == shape.len() && indices.iter().zip(shape).all(|(index, most)| index <= most)
    };
    let distinct = sorted.windows(2).all(|pair| pair[0].0 != pair[1].0);
    (size == sorted.len() && distinct && sorted.iter().all(|(indices, _)| fits(indices)))
        .then(|| shape.clone())
}

/// Such as `x[1,2]`, or with no indices `x`.
pub fn element_name(variable: &str, indices: impl Iterator<Item = impl ToString>) -> String {
    let indices: Vec<String> = indices.map(|index| index.to_string()).collect();
    if indices.is_empty() { variable.into() } else { format!("{variable}[{}]", indices.join(",")) }
}
