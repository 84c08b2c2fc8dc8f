//! Quantiles, intervals and frequencies.

use super::pooled;
use std::collections::BTreeMap;

/// More distinct values than this are not listed.
const MOST_LEVELS: usize = 50;

/// The quantile of sorted values, by linear interpolation (R's type 7).
pub fn quantile(sorted: &[f64], probability: f64) -> f64 {
    quantile_by_rank(sorted.len(), |rank| sorted[rank], probability)
}

pub(super) fn quantile_by_rank(count: usize, at: impl Fn(usize) -> f64, probability: f64) -> f64 {
    if count == 0 {
        return f64::NAN;
    }
    // Counting from 1 rounds as R does, which decides the side of a draw that lies on the quantile.
    let place = 1.0 + (count - 1) as f64 * probability.clamp(0.0, 1.0);
    let (low, high) = (at(place.floor() as usize - 1), at(place.ceil() as usize - 1));
    if low == high { low } else { (1.0 - place.fract()) * low + place.fract() * high }
}

/// The shortest interval that holds `mass` of the sorted values.
pub fn highest_density_interval(sorted: &[f64], mass: f64) -> (f64, f64) {
    let span = ((sorted.len() as f64 * mass) as usize).min(sorted.len().saturating_sub(1));
    let intervals = sorted.iter().zip(&sorted[span..]).map(|(&low, &high)| (low, high));
    intervals.min_by(|a, b| (a.1 - a.0).total_cmp(&(b.1 - b.0))).unwrap_or((f64::NAN, f64::NAN))
}

pub(super) fn is_whole(value: f64) -> bool {
    value.abs() < 1e15 && value == value as i64 as f64
}

/// Each value with its share of the draws, in order, if all are whole numbers and few differ.
pub fn frequencies(chains: &[&[f64]]) -> Option<Vec<(f64, f64)>> {
    let values = pooled(chains);
    let mut counts = BTreeMap::new();
    for &value in &values {
        *counts.entry(value as i64).or_insert(0usize) += 1;
        if !is_whole(value) || counts.len() > MOST_LEVELS {
            return None;
        }
    }
    let share = |(value, count)| (value as f64, count as f64 / values.len() as f64);
    (!values.is_empty()).then(|| counts.into_iter().map(share).collect())
}
