//! Figures that are worked out only on request.

use super::distribution::{frequencies, highest_density_interval, quantile};
use super::mixing::effective_size;
use super::moments::{mean, variance};
use super::{LEAST_DRAWS, pooled, shortest};
use statrs::distribution::{Beta, ContinuousCDF};

/// The mass of the highest-density interval: the same as lies between q5 and q95.
const INTERVAL_MASS: f64 = 0.9;

#[derive(Clone, Debug)]
pub struct Details {
    pub mcse_sd: f64,
    pub mcse_q5: f64,
    pub mcse_median: f64,
    pub mcse_q95: f64,
    /// The standard error of the mean from batches of √n draws.
    pub batch_se: f64,
    /// Draws for each effective draw of the mean.
    pub autocorrelation_time: f64,
    /// The expected squared jump distance.
    pub jump_distance: f64,
    /// Geweke's z of the chain where it is furthest from zero.
    pub geweke_z: f64,
    pub hdi: (f64, f64),
    pub frequencies: Option<Vec<(f64, f64)>>,
}

impl Details {
    pub fn of(chains: &[&[f64]]) -> Self {
        let (draws, values) = (shortest(chains), pooled(chains));
        if draws < LEAST_DRAWS || values.iter().any(|value| !value.is_finite()) {
            return Self { frequencies: frequencies(chains), ..Self::UNDEFINED };
        }
        let chains: Vec<&[f64]> = values.chunks_exact(draws).collect();
        let mut sorted = values.clone();
        sorted.sort_unstable_by(f64::total_cmp);
        let [mcse_q5, mcse_median, mcse_q95] =
            [0.05, 0.5, 0.95].map(|probability| quantile_error(&chains, &sorted, probability));
        let by_chain = |figure: fn(&[f64]) -> f64| chains.iter().map(move |chain| figure(chain));
        Self {
            mcse_sd: sd_error(&values, draws),
            mcse_q5,
            mcse_median,
            mcse_q95,
            batch_se: batch_means_error(&chains),
            autocorrelation_time: values.len() as f64 / effective_size(&chains),
            jump_distance: by_chain(mean_squared_jump).sum::<f64>() / chains.len() as f64,
            geweke_z: by_chain(geweke_z)
                .filter(|z| !z.is_nan())
                .max_by(|a, b| a.abs().total_cmp(&b.abs()))
                .unwrap_or(f64::NAN),
            hdi: highest_density_interval(&sorted, INTERVAL_MASS),
            frequencies: frequencies(&chains),
        }
    }

    const UNDEFINED: Self = Self {
        mcse_sd: f64::NAN,
        mcse_q5: f64::NAN,
        mcse_median: f64::NAN,
        mcse_q95: f64::NAN,
        batch_se: f64::NAN,
        autocorrelation_time: f64::NAN,
        jump_distance: f64::NAN,
        geweke_z: f64::NAN,
        hdi: (f64::NAN, f64::NAN),
        frequencies: None,
    };
}

fn effective_size_of_pooled(values: &[f64], draws: usize) -> f64 {
    effective_size(&values.chunks_exact(draws).collect::<Vec<_>>())
}

/// The error of the mean squared deviation, carried to its root by the delta method.
fn sd_error(values: &[f64], draws: usize) -> f64 {
    let centre = mean(values);
    let squares: Vec<f64> = values.iter().map(|value| (value - centre).powi(2)).collect();
    let count = squares.len() as f64;
    let spread = variance(&squares) * (count - 1.0) / count;
    (spread / effective_size_of_pooled(&squares, draws) / mean(&squares)).sqrt() / 2.0
}

/// Half the distance between the order statistics one standard error either side of a quantile.
fn quantile_error(chains: &[&[f64]], sorted: &[f64], probability: f64) -> f64 {
    const ONE_SD_BELOW: f64 = 0.158_655_3;
    let cut = quantile(sorted, probability);
    let below: Vec<f64> =
        chains.iter().copied().flatten().map(|&value| f64::from(value <= cut)).collect();
    let ess = effective_size_of_pooled(&below, chains[0].len());
    let Ok(share) = Beta::new(ess * probability + 1.0, ess * (1.0 - probability) + 1.0) else {
        return f64::NAN;
    };
    let rank = |p| share.inverse_cdf(p) * sorted.len() as f64;
    let at = |rank: f64| sorted[(rank as usize).clamp(1, sorted.len()) - 1];
    (at(rank(1.0 - ONE_SD_BELOW).ceil()) - at(rank(ONE_SD_BELOW).floor())) / 2.0
}

fn batch_means_error(chains: &[&[f64]]) -> f64 {
    let size = chains[0].len().isqrt();
    let means: Vec<f64> =
        chains.iter().flat_map(|chain| chain.chunks_exact(size)).map(mean).collect();
    (variance(&means) * size as f64 / (chains.len() * chains[0].len()) as f64).sqrt()
}

fn mean_squared_jump(chain: &[f64]) -> f64 {
    let jumps = chain.windows(2).map(|pair| (pair[1] - pair[0]).powi(2));
    jumps.sum::<f64>() / (chain.len() as f64 - 1.0)
}

/// The mean of the first tenth of a chain less that of its last half, in standard errors.
fn geweke_z(chain: &[f64]) -> f64 {
    let (early, late) = (&chain[..chain.len() / 10], &chain[chain.len() / 2..]);
    let squared_error = |part: &[f64]| variance(part) / effective_size(&[part]);
    (mean(early) - mean(late)) / (squared_error(early) + squared_error(late)).sqrt()
}

/// The energy Bayesian fraction of missing information of one Hamiltonian chain.
pub fn ebfmi(energy: &[f64]) -> f64 {
    mean_squared_jump(energy) / variance(energy)
}
