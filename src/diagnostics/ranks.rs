//! One sort of the pooled draws, and the normal scores of their ranks.

use super::{pooled, shortest};
use statrs::function::erf::erfc_inv;
use std::f64::consts::SQRT_2;

const DIGIT_BITS: u32 = 11;
const DIGITS: usize = 1 << DIGIT_BITS;

/// The order of some finite values.
#[derive(Default)]
pub(super) struct Ranking {
    /// Positions in the low half of each entry; the high half is a coarse sort key.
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
    pub fn fold(&mut self, values: &[f64], centre: f64) {
        let order = &self.order;
        let mut above = order.partition_point(|&entry| values[position(entry)] < centre);
        let mut below = above;
        self.spare.clear();
        while below > 0 && above < order.len() {
            let (low, high) = (order[below - 1], order[above]);
            let nearer_low = centre - values[position(low)] < values[position(high)] - centre;
            self.spare.push(std::hint::select_unpredictable(nearer_low, low, high));
            below -= usize::from(nearer_low);
            above += usize::from(!nearer_low);
        }
        self.spare.extend(order[..below].iter().rev().chain(&order[above..]));
        std::mem::swap(&mut self.order, &mut self.spare);
    }

    /// Writes the normal score of each value's rank at its position. Ties share their mean rank.
    pub fn normalise(&mut self, value_at: impl Fn(usize) -> f64, out: &mut Vec<f64>) {
        let count = self.order.len();
        if self.scores.len() != count {
            self.scores.clear();
            self.scores.extend((0..count).map(|step| blom_score(1.0 + step as f64 / 2.0, count)));
        }
        out.resize(count, 0.0);
        self.each_tie(value_at, |first, tie| {
            let step = 2 * first + tie.len() - 1;
            let mirrored = 2 * (count - 1) - step;
            let score = if step < count { self.scores[step] } else { -self.scores[mirrored] };
            tie.iter().for_each(|&entry| out[position(entry)] = score);
        });
    }

    /// Visits each run of equal values with the rank of its first, from 0.
    fn each_tie(&self, value_at: impl Fn(usize) -> f64, mut visit: impl FnMut(usize, &[u64])) {
        let mut first = 0;
        for tie in self.order.chunk_by(|&a, &b| value_at(position(a)) == value_at(position(b))) {
            visit(first, tie);
            first += tie.len();
        }
    }

    /// `None` if a value is not finite.
    fn of(values: &[f64]) -> Option<Self> {
        let (min, max) = finite_range(values)?;
        let mut ranking = Self::default();
        ranking.sort(values, min, max);
        Some(ranking)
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

/// Each draw replaced by the normal score of its rank among all draws. Empty if one is not finite.
pub fn normal_scores(chains: &[&[f64]]) -> Vec<Vec<f64>> {
    let values = pooled(chains);
    let Some(mut ranking) = Ranking::of(&values) else { return Vec::new() };
    let mut scores = Vec::new();
    ranking.normalise(|at| values[at], &mut scores);
    scores.chunks_exact(shortest(chains)).map(<[f64]>::to_vec).collect()
}

/// For each chain, how many of its draws fall in each of `bins` equal ranges of the pooled
/// ranks. Chains that agree give flat histograms, for discrete values too: the ranks of a tie are
/// dealt out evenly to each chain's part of it. All counts are 0 if a draw is not finite.
pub fn rank_histograms(chains: &[&[f64]], bins: usize) -> Vec<Vec<usize>> {
    let mut counts = vec![vec![0; bins]; chains.len()];
    let (values, draws) = (pooled(chains), shortest(chains));
    let Some(ranking) = Ranking::of(&values).filter(|_| bins > 0) else { return counts };
    let mut members = Vec::new();
    ranking.each_tie(
        |at| values[at],
        |first, tie| {
            members.clear();
            members.extend(tie.iter().map(|&entry| position(entry) / draws));
            members.sort_unstable();
            for part in members.chunk_by(|a, b| a == b) {
                for turn in 0..part.len() {
                    let rank = first + (2 * turn + 1) * tie.len() / (2 * part.len());
                    counts[part[0]][rank * bins / values.len()] += 1;
                }
            }
        },
    );
    counts
}
