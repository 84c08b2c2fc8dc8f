//! One sort of the pooled draws, and the normal scores of their ranks.

use statrs::function::erf::erfc_inv;
use std::f64::consts::SQRT_2;
use std::hint::select_unpredictable;

const DIGIT_BITS: u32 = 11;
const DIGITS: usize = 1 << DIGIT_BITS;

/// The order of some finite values.
#[derive(Default)]
pub(super) struct Ranking {
    /// Positions in the low half of each entry; the high half is working space.
    order: Vec<u64>,
    spare: Vec<u64>,
    /// Normal scores of the lower half of the ranks 1, 1.5, 2 and so on. The rest mirror them.
    scores: Vec<f64>,
}

fn position(entry: u64) -> usize {
    entry as u32 as usize
}

impl Ranking {
    /// A radix sort on each value's place between `min` and `max` puts nearly all in order, and
    /// a comparison sort settles those that share a place.
    pub fn sort(&mut self, values: &[f64], min: f64, max: f64) {
        let last = (DIGITS * DIGITS - 1) as u32;
        let scale = f64::from(last) / (max - min);
        let key = |value: f64| u64::from((((value - min) * scale) as u32).min(last));
        self.order.clear();
        self.order.extend(values.iter().zip(0u32..).map(|(&x, at)| key(x) << 32 | u64::from(at)));
        self.spare.resize(values.len(), 0);
        sort_by_digit(&self.order, &mut self.spare, 32);
        sort_by_digit(&self.spare, &mut self.order, 32 + DIGIT_BITS);
        for run in self.order.chunk_by_mut(|a, b| a >> 32 == b >> 32).filter(|run| run.len() > 1) {
            run.sort_unstable_by(|&a, &b| values[position(a)].total_cmp(&values[position(b)]));
        }
    }

    /// The position of the value of this rank, from 0.
    pub fn position_of(&self, rank: usize) -> usize {
        position(self.order[rank])
    }

    /// Leaves out the values from position `count` on.
    pub fn keep_first(&mut self, count: usize) {
        if count < self.order.len() {
            self.order.retain(|&entry| position(entry) < count);
        }
    }

    /// Reorders by distance from `centre`, by merging the values on its two sides.
    pub fn fold(&mut self, values: &[f64], centre: f64, scratch: &mut Vec<f64>) {
        let Self { order, spare, .. } = self;
        let mut above = order.partition_point(|&entry| values[position(entry)] < centre);
        let (mut below, distances) = (above, scratch);
        distances.clear();
        distances.extend(order.iter().map(|&entry| (values[position(entry)] - centre).abs()));
        spare.truncate(order.len());
        let mut filled = 0;
        while below > 0 && above < order.len() {
            let nearer_low = distances[below - 1] < distances[above];
            spare[filled] = order[select_unpredictable(nearer_low, below - 1, above)];
            below -= usize::from(nearer_low);
            above += usize::from(!nearer_low);
            filled += 1;
        }
        spare.truncate(filled);
        spare.extend(order[..below].iter().rev().chain(&order[above..]));
        std::mem::swap(order, spare);
    }

    /// Writes the normal score of each value's rank at its position. Ties share their mean rank.
    pub fn normalise(&mut self, value_at: impl Fn(usize) -> f64, out: &mut Vec<f64>) {
        let count = self.order.len();
        if self.scores.len() != count {
            self.scores.clear();
            self.scores.extend((0..count).map(|step| blom_score(1.0 + step as f64 / 2.0, count)));
        }
        out.resize(count, 0.0);
        // A Metropolis chain's ties come at random, so neither pass may branch on them.
        let (mut first, mut previous) = (0, f64::NAN);
        for (entry, rank) in self.order.iter_mut().zip(0u64..) {
            let value = value_at(position(*entry));
            first = select_unpredictable(value == previous, first, rank);
            (*entry, previous) = (first << 32 | position(*entry) as u64, value);
        }
        let mut last = count.saturating_sub(1);
        for (rank, &entry) in self.order.iter().enumerate().rev() {
            let first = (entry >> 32) as usize;
            let (step, mirrored) = (first + last, 2 * (count - 1) - first - last);
            out[position(entry)] =
                if step < count { self.scores[step] } else { -self.scores[mirrored] };
            last = select_unpredictable(first == rank, rank.wrapping_sub(1), last);
        }
    }
}

fn sort_by_digit(from: &[u64], to: &mut [u64], shift: u32) {
    let digit = |entry: u64| (entry >> shift) as usize % DIGITS;
    let mut next = [0u32; DIGITS];
    from.iter().for_each(|&entry| next[digit(entry)] += 1);
    let mut total = 0;
    for slot in &mut next {
        total += std::mem::replace(slot, total);
    }
    for &entry in from {
        let slot = &mut next[digit(entry)];
        to[*slot as usize] = entry;
        *slot += 1;
    }
}

fn blom_score(rank: f64, count: usize) -> f64 {
    -SQRT_2 * erfc_inv(2.0 * (rank - 0.375) / (count as f64 + 0.25))
}

/// The least and greatest value, unless there is none or one is not finite.
pub(super) fn finite_range(values: &[f64]) -> Option<(f64, f64)> {
    let (mut min, mut max, mut finite) = (*values.first()?, values[0], true);
    for &value in values {
        min = if value < min { value } else { min };
        max = if value > max { value } else { max };
        finite &= value.is_finite();
    }
    finite.then_some((min, max))
}

/// Each value replaced by the normal score of its rank. Empty if one is not finite.
pub fn normal_scores(values: &[f64]) -> Vec<f64> {
    let (mut ranking, mut scores) = (Ranking::default(), Vec::new());
    if let Some((min, max)) = finite_range(values) {
        ranking.sort(values, min, max);
        ranking.normalise(|at| values[at], &mut scores);
    }
    scores
}
