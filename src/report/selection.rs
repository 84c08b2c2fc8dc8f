//! Which draws of a trace a report uses.

use super::numbers::{count, counted, list};
use crate::diagnostics::{Weights, resampled};
use crate::trace::{BurnIn, Extent, Trace};
use std::ops::Range;

/// Fewer draws a chain than this say too little to condense a run to.
const LEAST_LIMIT: usize = 48;

/// A chain with fewer draws than this, and under a tenth of the longest's, would cut the others
/// to nothing. It is left out, which fails the verdict.
const STUB_DRAWS: usize = 20;

/// The first `draws` kept rows of each chain that has enough.
pub(super) struct Selection<'a> {
    pub trace: &'a Trace,
    pub used: Vec<usize>,
    pub draws: usize,
    /// Draws a chain that are read at most.
    pub limit: usize,
    pub spacing: usize,
}

/// One column's draws, chain by chain. It keeps its memory for the next column.
#[derive(Default)]
pub(super) struct Column(Vec<Vec<f64>>);

impl Column {
    pub fn chains(&self) -> Vec<&[f64]> {
        let draws = self.0.iter().map(Vec::len).min().unwrap_or(0);
        self.0.iter().map(|chain| &chain[..draws]).collect()
    }
}

impl<'a> Selection<'a> {
    pub fn new(trace: &'a Trace, limit: usize) -> Self {
        let length = |chain: usize| trace.kept(chain).len();
        let longest = (0..trace.chains.len()).map(length).max().unwrap_or(0);
        let least = (longest / 10).clamp(1, STUB_DRAWS);
        let used = (0..trace.chains.len()).filter(|&chain| length(chain) >= least).collect();
        Self::of(trace, used, limit)
    }

    /// Of the chains at the positions `used` alone.
    pub fn of(trace: &'a Trace, used: Vec<usize>, limit: usize) -> Self {
        let draws = used.iter().map(|&chain| trace.kept(chain).len()).min().unwrap_or(0);
        let mut selection = Self { trace, used, draws, limit: limit.max(LEAST_LIMIT), spacing: 1 };
        if draws > selection.limit {
            selection.spacing = selection.read_spread(0, selection.limit, &mut Column::default());
        }
        selection
    }

    fn rows(&self, chain: usize) -> Range<usize> {
        let start = self.trace.kept(chain).start;
        start..start + self.draws
    }

    /// Reads at most `limit` evenly spaced draws a chain, and returns their spacing.
    pub fn read_spread(&self, column: usize, limit: usize, out: &mut Column) -> usize {
        out.0.resize_with(self.used.len(), Vec::new);
        let mut spacing = 1;
        for (&chain, values) in self.used.iter().zip(&mut out.0) {
            values.clear();
            let limit = limit.min(self.limit).min(self.draws);
            spacing =
                self.trace.chains[chain].read_thinned(column, self.rows(chain), limit, values);
        }
        spacing
    }

    /// The weights of the draws that `read_spread` gives with no limit of its own, if they differ.
    pub fn weights(&self) -> Option<Weights> {
        let mut logs = Column::default();
        self.read_spread(self.trace.weight_column()?, usize::MAX, &mut logs);
        Some(Weights::from_logs(&logs.chains()))
    }

    /// As `read_spread`, but weighted draws are resampled to equal weights.
    pub fn read_equal(&self, column: usize, limit: usize, out: &mut Column) {
        self.read_spread(column, limit, out);
        if let Some(weights) = self.trace.weight_column() {
            let mut logs = Column::default();
            self.read_spread(weights, limit, &mut logs);
            out.0.iter_mut().zip(logs.0).for_each(|(chain, logs)| *chain = resampled(chain, &logs));
        }
    }

    /// The draws of `read_equal`, chain after chain.
    pub fn pooled(&self, column: usize, limit: usize) -> Vec<f64> {
        let mut out = Column::default();
        self.read_equal(column, limit, &mut out);
        out.chains().concat()
    }

    /// Reads the latest consecutive draws, as many as the limit allows.
    pub fn read_latest(&self, column: usize, out: &mut Column) {
        out.0.resize_with(self.used.len(), Vec::new);
        for (&chain, values) in self.used.iter().zip(&mut out.0) {
            values.clear();
            let end = self.rows(chain).end;
            self.trace.chains[chain].read(column, end - self.draws.min(self.limit)..end, values);
        }
    }

    /// Of all the draws, whatever the limit.
    pub fn extent(&self, column: usize) -> Extent {
        let of_chain =
            |&chain: &usize| self.trace.chains[chain].extents(column, self.rows(chain), 1);
        self.used.iter().flat_map(of_chain).fold(Extent::EMPTY, Extent::merge)
    }

    pub fn describe(&self) -> String {
        let trace = self.trace;
        let lengths: Vec<_> = self.used.iter().map(|&chain| trace.kept(chain).len()).collect();
        let unit = if trace.info.is_ensemble { "walker" } else { "chain" };
        let (chains, draws) = (counted(self.used.len(), unit), counted(self.draws, "draw"));
        let longest = lengths.iter().copied().max().unwrap_or(0);
        let mut text = if self.used.is_empty() {
            format!("{} with no draws to use.", counted(trace.chains.len(), "chain"))
        } else if longest > self.draws {
            format!(
                "{chains} of unequal length ({} to {} draws): the figures use the first {draws} \
                 of each.",
                count(self.draws),
                count(longest)
            )
        } else {
            format!("{chains} of {draws}.")
        };
        if !self.used.is_empty() && self.used.len() < trace.chains.len() {
            let empty = (0..trace.chains.len()).filter(|chain| !self.used.contains(chain));
            let ids = list(empty.map(|chain| trace.chains[chain].info.id));
            text += &format!(" Left out for want of draws: chain {ids}.");
        }
        text += &format!(" Burn-in: {}.", describe_burn_in(trace));
        if self.spacing > 1 {
            text += &format!(
                " Condensed: {} are estimated from 1 draw in {}.",
                trace.weight_column().map_or("quantiles, ESS and R-hat", |_| "all figures"),
                count(self.spacing)
            );
        }
        format!("{} {text}", trace.info.read_as).trim_start().into()
    }
}

/// Such as "the first 10% (40 rows a chain)" or "none".
fn describe_burn_in(trace: &Trace) -> String {
    let dropped = || (0..trace.chains.len()).map(|chain| trace.kept(chain).start);
    let (least, most) = (dropped().min().unwrap_or(0), dropped().max().unwrap_or(0));
    let rows = if least == most {
        counted(most, "row")
    } else {
        format!("{} to {} rows", count(least), count(most))
    };
    match trace.burn_in {
        BurnIn::Percent(percent) if percent > 0.0 => {
            format!("the first {percent}% ({rows} a chain)")
        }
        BurnIn::Rows(asked) if asked > 0 => format!("the first {} a chain", counted(asked, "row")),
        BurnIn::Warmup if most > 0 => format!("the sampler's warm-up ({rows} a chain)"),
        _ => "none".into(),
    }
}
