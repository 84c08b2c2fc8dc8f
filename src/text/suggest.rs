//! "Did you mean" for mistyped names.

use std::path::Path;

/// Comparing names takes the product of their lengths, and nobody types one longer than this.
const LONGEST: usize = 256;
/// The fewest bytes of a name that can stand for the whole.
const SHORTEST_STEM: usize = 4;

fn ask(name: &str) -> String {
    format!("did you mean `{name}`?")
}

/// "did you mean `x`?" for the known name nearest to `typed`, if one is near.
pub fn did_you_mean<'a>(typed: &str, known: impl IntoIterator<Item = &'a str>) -> Option<String> {
    let typed = typed.to_lowercase();
    let allowed = (typed.chars().count() + 1) / 3;
    known
        .into_iter()
        .filter(|name| name.len().max(typed.len()) <= LONGEST)
        .map(|name| (strsim::damerau_levenshtein(&typed, &name.to_lowercase()), name))
        .filter(|&(distance, _)| distance <= allowed)
        .min()
        .map(|(_, name)| ask(name))
}

/// Also takes a name for its longer or shorter form: `sigma` for `sigma.site`, `dbernoulli` for
/// `dbern`. That is too bold for a notice, where nothing need be wrong.
pub fn did_you_mean_or_shorten<'a>(
    typed: &str,
    known: impl Iterator<Item = &'a str> + Clone,
) -> Option<String> {
    let extends = |long: &str, stem: &str| stem.len() >= SHORTEST_STEM && long.starts_with(stem);
    did_you_mean(typed, known.clone()).or_else(|| {
        let related = known.filter(|name| extends(name, typed) || extends(typed, name));
        related.min_by_key(|name| name.len().abs_diff(typed.len())).map(ask)
    })
}

/// "; did you mean `x`?" if something beside `missing` has nearly its name, and else nothing.
pub fn similar_file(missing: &Path) -> String {
    let folder = missing.parent().filter(|folder| !folder.as_os_str().is_empty());
    let entries = folder.unwrap_or(Path::new(".")).read_dir().into_iter().flatten().flatten();
    let typed = missing.file_name().unwrap_or_default().to_string_lossy();
    let names: Vec<_> = entries.filter_map(|entry| entry.file_name().into_string().ok()).collect();
    let hint = did_you_mean(&typed, names.iter().map(String::as_str).filter(|name| *name != typed));
    hint.map_or(String::new(), |hint| format!("; {hint}"))
}
