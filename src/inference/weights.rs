//! Importance weights: their mean, their effective number, their tail, and resampling by them.

use crate::diagnostics::{mean, variance};
use crate::dist::Rng;
use rand::RngExt;
use rand_distr::Exp1;
use serde::{Deserialize, Serialize};

/// Above this Pareto k, an importance estimate converges too slowly to be of use.
pub const LARGEST_K: f64 = 0.7;

/// A figure and its standard error, which is NaN where there is none to give.
#[derive(Clone, Copy, Debug)]
pub struct Uncertain {
    pub value: f64,
    pub error: f64,
}

pub struct Weights {
    /// They add up to one.
    pub shares: Vec<f64>,
    pub log_mean: f64,
}

impl Weights {
    /// `None` if every weight is zero.
    pub fn from_logs(logs: &[f64]) -> Option<Self> {
        let mut shares = Vec::new();
        let log_mean = normalise(logs, &mut shares) - (logs.len() as f64).ln();
        log_mean.is_finite().then_some(Self { shares, log_mean })
    }

    pub fn ess(&self) -> f64 {
        effective_number(&self.shares)
    }

    /// The log of the mean weight, from draws that are worth `ess` independent ones.
    pub fn estimate(&self, ess: f64) -> Uncertain {
        let error = (variance(&self.shares) / ess).sqrt() * self.shares.len() as f64;
        Uncertain { value: self.log_mean, error }
    }

    /// Weights that are all nearly equal have no tail to speak of, whatever shape it is given.
    pub fn is_reliable(&self, pareto_k: f64) -> bool {
        let largest = self.shares.iter().copied().fold(0.0, f64::max);
        pareto_k <= LARGEST_K || largest * (self.shares.len() as f64) < 3.0
    }

    pub fn pareto_k(&self) -> f64 {
        smooth(&mut self.shares.clone())
    }
}

/// Sets `shares` in proportion to exp(`logs`), and returns the log of their total.
pub fn normalise(logs: &[f64], shares: &mut Vec<f64>) -> f64 {
    let top = logs.iter().fold(f64::NEG_INFINITY, |top, &log| if log > top { log } else { top });
    shares.clear();
    shares.extend(logs.iter().map(|log| (log - top).exp()));
    let total: f64 = shares.iter().sum();
    shares.iter_mut().for_each(|share| *share *= total.recip());
    if top.is_finite() { top + total.ln() } else { f64::NEG_INFINITY }
}

pub fn log_sum(logs: &[f64]) -> f64 {
    normalise(logs, &mut Vec::new())
}

pub fn effective_number(shares: &[f64]) -> f64 {
    crate::diagnostics::dot(shares, shares).recip()
}

/// Replaces the largest weights by the quantiles of a generalised Pareto distribution fitted to
/// them, and returns its shape k (Vehtari, Simpson, Gelman, Yao and Gabry 2024).
pub fn smooth(weights: &mut [f64]) -> f64 {
    let count = weights.len();
    let length = (count as f64 / 5.0).min(3.0 * (count as f64).sqrt()).ceil() as usize;
    if length < 5 {
        return f64::INFINITY;
    }
    let mut order: Vec<usize> = (0..count).collect();
    let by_weight = |a: &usize, b: &usize| weights[*a].total_cmp(&weights[*b]);
    let (_, &mut below, tail) = order.select_nth_unstable_by(count - length - 1, by_weight);
    tail.sort_unstable_by(by_weight);
    let (cutoff, largest) = (weights[below], weights[tail[length - 1]]);
    let excesses: Vec<f64> = tail.iter().map(|&i| weights[i] - cutoff).collect();
    let (k, scale) = fit_pareto(&excesses);
    if !k.is_finite() {
        // Ties: the weights take a few values, or all but a few are zero.
        return if cutoff > 1e-3 * largest { f64::NEG_INFINITY } else { f64::INFINITY };
    }
    for (rank, &i) in tail.iter().enumerate() {
        let survival = 1.0 - (rank as f64 + 0.5) / length as f64;
        weights[i] = (cutoff + scale * (-k * survival.ln()).exp_m1() / k).min(largest);
    }
    k
}

/// The shape and scale by Zhang and Stephens (2009), with the shape drawn a little towards 0.5.
fn fit_pareto(sorted: &[f64]) -> (f64, f64) {
    let count = sorted.len() as f64;
    let (quartile, largest) = (sorted[(count / 4.0 + 0.5) as usize - 1], sorted[sorted.len() - 1]);
    let shape = |rate: f64| mean(&sorted.iter().map(|x| (-rate * x).ln_1p()).collect::<Vec<_>>());
    let points = 30 + count.sqrt() as usize;
    let rates: Vec<f64> = (1..=points)
        .map(|j| 1.0 / largest + (1.0 - (points as f64 / (j as f64 - 0.5)).sqrt()) / 3.0 / quartile)
        .collect();
    let profile = |&rate: &f64| {
        let k = shape(rate);
        count * ((-rate / k).ln() - k - 1.0)
    };
    let mut shares = Vec::new();
    normalise(&rates.iter().map(profile).collect::<Vec<_>>(), &mut shares);
    let rate = crate::diagnostics::dot(&rates, &shares);
    let k = shape(rate);
    ((count * k + 5.0) / (count + 10.0), -k / rate)
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub enum Resampling {
    #[default]
    Systematic,
    Multinomial,
}

impl Resampling {
    /// Fills `picks`, in increasing order, with positions chosen by their `shares`.
    pub fn pick(self, shares: &[f64], picks: &mut [u32], rng: &mut Rng) {
        let count = picks.len();
        let last = shares.iter().rposition(|&share| share > 0.0).unwrap_or(0);
        let (mut at, mut reached) = (0, shares[0]);
        let mut find = |level: f64| {
            while reached <= level && at < last {
                at += 1;
                reached += shares[at];
            }
            at as u32
        };
        match self {
            Self::Systematic => {
                let (offset, step) = (rng.random::<f64>(), (count as f64).recip());
                for (i, pick) in picks.iter_mut().enumerate() {
                    *pick = find((i as f64 + offset) * step);
                }
            }
            Self::Multinomial => {
                // Running sums of exponentials are sorted uniforms, but for their scale.
                let mut total = 0.0;
                let mut next = |_| {
                    total += rng.sample::<f64, _>(Exp1);
                    total
                };
                let sums: Vec<f64> = (0..=count).map(&mut next).collect();
                picks.iter_mut().zip(&sums).for_each(|(pick, sum)| *pick = find(sum / total));
            }
        }
    }
}

/// `count` positions chosen by their `shares`, in random order.
pub fn resample(shares: &[f64], count: usize, rng: &mut Rng) -> Vec<u32> {
    let mut picks = vec![0; count];
    Resampling::Systematic.pick(shares, &mut picks, rng);
    rand::seq::SliceRandom::shuffle(&mut picks[..], rng);
    picks
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::SeedableRng;

    #[test]
    fn the_shape_of_a_pareto_tail_is_recovered() {
        for k in [0.2, 0.5, 0.9] {
            let quantile = |i: i32| ((f64::from(i) + 0.5) / 40_000.0).powf(-k);
            let found = smooth(&mut (0..40_000).map(quantile).collect::<Vec<_>>());
            assert!((found - k).abs() < 0.02, "{found} for {k}");
        }
    }

    #[test]
    fn resampling_is_unbiased_and_never_picks_a_zero_weight() {
        let (shares, mut rng) = ([0.0, 0.15, 0.6, 0.0, 0.25, 0.0], Rng::seed_from_u64(1));
        for scheme in [Resampling::Systematic, Resampling::Multinomial] {
            let (mut counts, mut picks) = ([0.0; 6], [0; 3]);
            for _ in 0..10_000 {
                scheme.pick(&shares, &mut picks, &mut rng);
                picks.iter().for_each(|&pick| counts[pick as usize] += 1.0);
            }
            for (count, share) in counts.into_iter().zip(shares) {
                let error = f64::sqrt(30_000.0 * share * (1.0 - share));
                assert!((count - 30_000.0 * share).abs() <= 4.0 * error, "{scheme:?}: {counts:?}");
            }
        }
    }
}
