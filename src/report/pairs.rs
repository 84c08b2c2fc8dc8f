//! The most strongly correlated pairs of parameters.

use super::selection::Selection;
use crate::diagnostics::{correlation, mean, variance};

/// Parameters after these are not compared: the work grows with the square of their number.
const PARAMETERS_COMPARED: usize = 500;
/// The search uses about this many draws; the pairs that it finds are then measured on all.
const DRAWS_SEARCHED: usize = 2000;
const MOST_PAIRS: usize = 10;
const WORTH_LISTING: f64 = 0.3;

#[derive(Clone, Copy, Debug)]
pub struct Pair {
    pub parameters: [usize; 2],
    pub correlation: f64,
}

/// The strongest first.
pub(super) fn strongest(selection: &Selection) -> Vec<Pair> {
    let limit = DRAWS_SEARCHED.div_ceil(selection.used.len().max(1));
    let standardised = |values: Vec<f64>| -> Vec<f64> {
        let (centre, size) = (mean(&values), (variance(&values) * values.len() as f64).sqrt());
        values.iter().map(|value| (value - centre) / size).collect()
    };
    let count = selection.trace.info.parameters.len().min(PARAMETERS_COMPARED);
    let samples: Vec<_> =
        (0..count).map(|index| standardised(selection.pooled(index, limit))).collect();
    let mut pairs = Vec::new();
    for (a, b) in (0..count).flat_map(|a| (a + 1..count).map(move |b| (a, b))) {
        let correlation = crate::diagnostics::dot(&samples[a], &samples[b]);
        pairs.push(Pair { parameters: [a, b], correlation });
    }
    keep_strongest(&mut pairs, 2 * MOST_PAIRS, WORTH_LISTING / 2.0);
    for pair in &mut pairs {
        let [a, b] = pair.parameters.map(|parameter| selection.pooled(parameter, usize::MAX));
        pair.correlation = correlation(&a, &b);
    }
    keep_strongest(&mut pairs, MOST_PAIRS, WORTH_LISTING);
    pairs
}

fn keep_strongest(pairs: &mut Vec<Pair>, count: usize, least: f64) {
    pairs.retain(|pair| pair.correlation.abs() >= least);
    pairs.sort_by(|a, b| b.correlation.abs().total_cmp(&a.correlation.abs()));
    pairs.truncate(count);
}
