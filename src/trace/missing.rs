//! Draws of nodes with no data below them that could not be made.

use serde::{Deserialize, Serialize};

/// How often a relation could not be drawn from.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct MissingDraws {
    /// The first of its nodes that failed.
    pub node: String,
    pub line: usize,
    /// The rows in which it failed, and all rows that were recorded, warm-up included.
    pub rows: u64,
    pub of_rows: u64,
}

impl MissingDraws {
    /// Those of all chains, with one for each line.
    pub fn of_chains(chains: &[super::ChainTrace]) -> Vec<Self> {
        let mut merged: Vec<Self> = Vec::new();
        let steps = chains.iter().flat_map(|chain| &chain.status.steps);
        for missing in steps.flat_map(|step| &step.missing) {
            match merged.iter_mut().find(|known| known.line == missing.line) {
                Some(known) => known.rows = known.rows.saturating_add(missing.rows),
                None => merged.push(missing.clone()),
            }
        }
        // A chain in which nothing failed has rows too.
        let of_chain = |chain: &super::ChainTrace| {
            let mut own = chain.status.steps.iter().flat_map(|step| &step.missing);
            own.next().map_or(chain.rows() as u64, |missing| missing.of_rows)
        };
        let of_rows = chains.iter().map(of_chain).fold(0, u64::saturating_add);
        merged.iter_mut().for_each(|missing| missing.of_rows = of_rows);
        merged
    }
}

impl std::fmt::Display for MissingDraws {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        let Self { node, line, rows, of_rows } = self;
        write!(
            out,
            "`{}` or another node of line {line} could not be drawn in {rows} of {of_rows} draws, \
             as a parameter overflowed or was invalid; it is recorded as missing there, with all \
             that depends on it",
            crate::text::inert(node)
        )
    }
}
