//! Which of a program's columns `--monitor` asks for.

use crate::formats::split_indices;
use crate::text::{did_you_mean, inert};
use anyhow::{Context, Result, bail, ensure};
use rustc_hash::FxHashSet;
use std::ops::RangeInclusive;

/// `b` of `b[2]`, of `b.real` and of `b:1`.
pub fn variable_of(column: &str) -> &str {
    column.split(['[', '.', ':']).next().unwrap_or(column)
}

/// The places among `names`: all of them if nothing is `asked`.
pub fn choose(
    names: &[String],
    asked: &[String],
    is_strict: bool,
    notices: &mut Vec<String>,
) -> Result<Vec<usize>> {
    if asked.is_empty() {
        return Ok((0..names.len()).collect());
    }
    let (mut places, mut unknown) = (Vec::new(), Vec::new());
    // The log density is always recorded.
    for text in asked.iter().filter(|&text| text != "lp__") {
        let (variable, known) =
            (variable_of(text).trim(), || names.iter().map(|name| variable_of(name)));
        if known().any(|name| name == variable) {
            places.extend(
                elements(names, text)
                    .with_context(|| format!("cannot monitor `{}`", inert(text)))?,
            );
        } else {
            let help =
                did_you_mean(variable, known()).map(|help| format!("; {help}")).unwrap_or_default();
            unknown.push(format!("`{}`: the program has no such variable{help}", inert(text)));
        }
    }
    if let Some(first) = unknown.first().filter(|_| is_strict || places.is_empty()) {
        bail!("cannot monitor {first}");
    }
    ensure!(!places.is_empty(), "--monitor must name a variable besides lp__");
    notices.extend(unknown.iter().map(|why| format!("not monitoring {why}")));
    let mut listed = FxHashSet::default();
    places.retain(|&place| listed.insert(place));
    Ok(places)
}

fn elements(names: &[String], text: &str) -> Result<Vec<usize>> {
    let text: String = text.split_whitespace().collect();
    let ranges = text.strip_suffix(']').and_then(|text| text.split_once('['));
    let ranges: Option<Vec<_>> =
        ranges.and_then(|(_, inside)| inside.split(',').map(range).collect());
    let is_meant = |name: &str| match (&ranges, split_indices(name)) {
        _ if name == text || variable_of(name) == text => true,
        // As in Stan, indices that are left out at the end take their whole extent.
        (Some(ranges), Some((variable, indices))) => {
            variable == variable_of(&text)
                && ranges.len() <= indices.len()
                && ranges.iter().zip(&indices).all(|(range, index)| range.contains(index))
        }
        _ => false,
    };
    let places: Vec<usize> = (0..names.len()).filter(|&place| is_meant(&names[place])).collect();
    let last = names.iter().rfind(|name| variable_of(name) == variable_of(&text));
    ensure!(
        !places.is_empty(),
        "it has no such element; its last is {}",
        last.map_or("", |name| name)
    );
    Ok(places)
}

fn range(text: &str) -> Option<RangeInclusive<usize>> {
    let end = |text: &str, open| if text.is_empty() { Some(open) } else { text.parse().ok() };
    let (first, last) = text.split_once(':').unwrap_or((text, text));
    Some(end(first, 1)?..=end(last, usize::MAX)?)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_ranges_and_rows_choose_columns() {
        let names = ["s", "m[1,1]", "m[2,1]", "m[1,2]", "m[2,2]", "z.real"].map(String::from);
        let notices = &mut Vec::new();
        let mut choose = |asked: &[&str], is_strict| {
            let asked: Vec<String> = asked.iter().map(|&text| text.into()).collect();
            choose(&names, &asked, is_strict, notices).map_err(|error| format!("{error:#}"))
        };
        assert_eq!(choose(&["z", "m[2]", "m[, 1:1]", "lp__"], true), Ok(vec![5, 2, 4, 1]));
        assert_eq!(choose(&["s", "zz"], false), Ok(vec![0]));
        assert!(choose(&["s", "zz"], true).unwrap_err().contains("no such variable"));
        assert!(choose(&["m[3,1]"], false).unwrap_err().ends_with("its last is m[2,2]"));
        assert_eq!(notices.len(), 1);
    }
}
