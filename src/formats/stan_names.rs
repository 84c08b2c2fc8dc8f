//! How Stan names its columns, which tables from other programs often copy.

use super::names::{split_indices, tidy};
use crate::trace::stat;

/// Stan's name for each statistic, in the order of its columns.
pub(super) const STATS: [(&str, &str); 7] = [
    ("lp__", stat::LOG_DENSITY),
    ("accept_stat__", stat::ACCEPTANCE),
    ("stepsize__", stat::STEP_SIZE),
    ("treedepth__", stat::TREE_DEPTH),
    ("n_leapfrog__", stat::LEAPFROG_STEPS),
    ("divergent__", stat::DIVERGING),
    ("energy__", stat::ENERGY),
];

/// The statistic in a column of this name. Names that end in two underscores are the sampler's.
pub(super) fn stat_named(column: &str) -> Option<&str> {
    let known = STATS.iter().find(|(name, _)| *name == column).map(|(_, stat)| *stat);
    known.or(column.strip_suffix("__").filter(|stem| !stem.is_empty() && !stem.contains("__")))
}

pub(super) fn column_for(stat: &str) -> String {
    if stat == stat::LOG_WEIGHT {
        // R's posterior package weighs draws by a column of this name.
        return ".log_weight".into();
    }
    let known = STATS.iter().find(|(_, name)| *name == stat);
    known.map_or_else(|| format!("{stat}__"), |(column, _)| (*column).into())
}

/// `x.1.2` becomes `x[1,2]`, `z.1.real` becomes `z[1].real`, and `t.1:2.3` becomes `t[1]:2[3]`.
pub fn bracketed(name: &str) -> String {
    let of_member = |member: &str| {
        let mut pieces = member.split('.').peekable();
        let mut text = pieces.next().unwrap_or_default().to_owned();
        let is_index = |piece: &&str| piece.parse::<u32>().is_ok();
        let indices: Vec<_> = std::iter::from_fn(|| pieces.next_if(is_index)).collect();
        if !indices.is_empty() {
            text += &format!("[{}]", indices.join(","));
        }
        text.extend(pieces.flat_map(|piece| [".", piece]));
        text
    };
    tidy(&name.split(':').map(of_member).collect::<Vec<_>>().join(":"))
}

/// A name that Stan's tools take for a scalar, or for an element if `indexed`.
pub(super) fn dotted(name: &str, indexed: bool) -> String {
    let plain = |name: &str| {
        let words = name.split(|c: char| !c.is_alphanumeric() && c != '_');
        words.filter(|word| !word.is_empty()).collect::<Vec<_>>().join("_")
    };
    match split_indices(name).filter(|_| indexed) {
        Some((variable, indices)) => {
            indices.iter().fold(plain(variable), |name, index| format!("{name}.{index}"))
        }
        None => plain(name),
    }
}

/// Whether `sorted` are the columns of a `diagnostic_file`: each unconstrained parameter, with its
/// momentum and its gradient.
pub fn is_diagnostic_file(sorted: &[String]) -> bool {
    let has = |name: String| sorted.binary_search(&name).is_ok();
    let plain = || sorted.iter().filter(|name| !name.ends_with("__"));
    let whole = plain().filter(|name| has(format!("p_{name}")) && has(format!("g_{name}"))).count();
    whole > 0 && 3 * whole == plain().count()
}
