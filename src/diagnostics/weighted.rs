//! The figures of draws that carry importance weights.

use super::{Shape, Summary, dot, effective_size, pooled, shortest};
use statrs::function::erf::erfc_inv;

/// Each draw's share of the whole, one chain after another.
pub struct Weights {
    shares: Vec<f64>,
    draws: usize,
}

impl Weights {
    /// A NaN is no weight at all, since that is how JSON keeps the log of zero.
    pub fn from_logs(chains: &[&[f64]]) -> Self {
        let mut shares = pooled(chains);
        let top = shares.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        shares.iter_mut().for_each(|it| *it = if it.is_nan() { 0.0 } else { (*it - top).exp() });
        let total: f64 = shares.iter().sum();
        shares.iter_mut().for_each(|share| *share /= total);
        Self { shares, draws: shortest(chains) }
    }

    /// How many equal weights these are worth (Kish's effective number).
    pub fn effective_number(&self) -> f64 {
        dot(&self.shares, &self.shares).recip()
    }

    fn moments(&self, values: &[f64]) -> (f64, f64) {
        let from = |centre: f64| values.iter().zip(&self.shares).map(move |(x, w)| (x - centre, w));
        let mean = values[0] + from(values[0]).map(|(gap, share)| gap * share).sum::<f64>();
        (mean, from(mean).map(|(gap, share)| gap * gap * share).sum())
    }

    /// The variance of the values over that of their weighted mean, by the delta method. That is
    /// too hopeful where a few weights dominate, so it is held to their effective number.
    fn ess(&self, values: &[f64]) -> f64 {
        let (mean, variance) = self.moments(values);
        let terms: Vec<f64> =
            values.iter().zip(&self.shares).map(|(x, w)| w * (x - mean)).collect();
        let chains: Vec<&[f64]> = terms.chunks_exact(self.draws).collect();
        let error = dot(&terms, &terms) * terms.len() as f64 / effective_size(&chains);
        (variance / error).min(self.effective_number())
    }

    /// `plain` is the summary of `chains` without weights. Its R-hat stays, because the chains
    /// must agree on what they sampled.
    pub fn summary(&self, chains: &[&[f64]], plain: Summary) -> Summary {
        if !matches!(plain.shape, Shape::Continuous | Shape::Discrete) {
            return plain;
        }
        let values = pooled(chains);
        let mut order: Vec<usize> = (0..values.len()).collect();
        order.sort_unstable_by(|&a, &b| values[a].total_cmp(&values[b]));
        let (mut scores, mut below, mut quantiles) = (vec![0.0; values.len()], 0.0, [f64::NAN; 3]);
        for ties in order.chunk_by(|&a, &b| values[a] == values[b]) {
            let share: f64 = ties.iter().map(|&at| self.shares[at]).sum();
            let middle = (below + share / 2.0).clamp(1e-12, 1.0 - 1e-12);
            ties.iter().for_each(|&at| scores[at] = -erfc_inv(2.0 * middle));
            below += share;
            for (quantile, probability) in quantiles.iter_mut().zip([0.05, 0.5, 0.95]) {
                if quantile.is_nan() && below >= probability {
                    *quantile = values[ties[0]];
                }
            }
        }
        let (mean, variance) = self.moments(&values);
        let sd = (variance * values.len() as f64 / (values.len() - 1) as f64).sqrt();
        let [q5, median, q95] = quantiles;
        let of_tail = |cut: f64| {
            self.ess(&values.iter().map(|&value| f64::from(value <= cut)).collect::<Vec<_>>())
        };
        let mut summary = Summary { mean, sd, q5, median, q95, ..plain };
        if !plain.ess_bulk.is_nan() {
            (summary.ess_mean, summary.ess_bulk) = (self.ess(&values), self.ess(&scores));
            summary.mcse_mean = sd / summary.ess_mean.sqrt();
        }
        if !plain.ess_tail.is_nan() {
            summary.ess_tail = of_tail(q5).min(of_tail(q95));
        }
        summary
    }
}

/// As many draws of equal weight, in their order: each is repeated in proportion to its weight.
pub fn resampled(values: &[f64], log_weights: &[f64]) -> Vec<f64> {
    let count = values.len().min(log_weights.len());
    let shares = Weights::from_logs(&[&log_weights[..count]]).shares;
    let (mut picked, mut reached) = (Vec::with_capacity(count), 0.0);
    for (&value, share) in values.iter().zip(shares) {
        reached += share * count as f64;
        picked.resize((reached.round() as usize).clamp(picked.len(), count), value);
    }
    picked.resize(count, f64::NAN);
    picked
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::diagnostics::mean;
    use rand::{RngExt, SeedableRng};
    use rand_chacha::ChaCha8Rng;
    use rand_distr::StandardNormal;

    /// Draws of N(0, 1) are weighed towards N(0.7, 1).
    #[test]
    fn the_standard_error_is_that_of_repeated_runs() {
        const RUNS: usize = 200;
        let mut rng = ChaCha8Rng::seed_from_u64(1);
        for correlation in [0.0, 0.8f64] {
            let mut squared_z = || {
                let (mut at, spread) =
                    (rng.sample(StandardNormal), (1.0 - correlation.powi(2)).sqrt());
                let mut step = |_| {
                    at = correlation * at + spread * rng.sample::<f64, _>(StandardNormal);
                    at
                };
                let draws: Vec<f64> = (0..3000).map(&mut step).collect();
                let logs: Vec<f64> = draws.iter().map(|x| 0.7 * x).collect();
                let found = Weights::from_logs(&[&logs]).summary(&[&draws], Summary::of(&[&draws]));
                assert!(
                    (mean(&resampled(&draws, &logs)) - found.mean).abs() < 4.0 / 3000f64.sqrt()
                );
                ((found.mean - 0.7) / found.mcse_mean).powi(2)
            };
            let found = mean(&(0..RUNS).map(|_| squared_z()).collect::<Vec<_>>());
            assert!((found - 1.0).abs() < 4.0 * (2.0 / RUNS as f64).sqrt(), "{found}");
        }
    }

    #[test]
    fn one_overwhelming_weight_is_one_draw() {
        let draws: Vec<f64> = (0..1000).map(|at| f64::from(at * 617 % 1000)).collect();
        let logs: Vec<f64> = (0..1000).map(|at| if at == 400 { 20.0 } else { 0.0 }).collect();
        let found = Weights::from_logs(&[&logs]).summary(&[&draws], Summary::of(&[&draws]));
        assert!(found.ess_bulk < 1.01 && found.ess_mean < 1.01);
    }
}
