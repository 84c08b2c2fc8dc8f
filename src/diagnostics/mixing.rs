//! The two kernels, R-hat and ESS, on chains that have been split in half.

use super::autocovariance::Autocovariance;
use super::moments::{centre, dot, variance};
use super::{LEAST_DRAWS, shortest};

/// Lays out the halves of all chains one after another, then the middle draws of chains of odd
/// length. Returns the length of a half.
pub(super) fn split(chains: &[&[f64]], out: &mut Vec<f64>) -> usize {
    let draws = shortest(chains);
    let half = draws / 2;
    out.clear();
    out.reserve_exact(draws * chains.len());
    for chain in chains {
        out.extend_from_slice(&chain[..half]);
        out.extend_from_slice(&chain[draws - half..draws]);
    }
    if draws % 2 == 1 {
        out.extend(chains.iter().map(|chain| chain[half]));
    }
    half
}

/// Half-chains, each centred on its own mean.
pub(super) struct Halves<'a> {
    centred: &'a [f64],
    length: usize,
    /// The mean of the halves' variances.
    within: f64,
    /// The estimate of the posterior variance that counts their disagreement too.
    total: f64,
}

impl<'a> Halves<'a> {
    pub fn centre(series: &'a mut [f64], length: usize) -> Self {
        let means: Vec<f64> = series.chunks_exact_mut(length).map(centre).collect();
        let spread = dot(series, series) / series.len() as f64;
        let within = spread * length as f64 / (length - 1) as f64;
        Self { centred: series, length, within, total: spread + variance(&means) }
    }

    pub fn rhat(&self) -> f64 {
        (self.total / self.within).sqrt()
    }

    pub fn ess(&self, autocovariance: &mut Autocovariance) -> f64 {
        if !self.total.is_normal() {
            return f64::NAN;
        }
        let mut at = autocovariance.of(self.centred, self.length);
        let time = geyer_time(self.length, |lag| 1.0 - (self.within - at(lag)) / self.total);
        let draws = self.centred.len() as f64;
        draws / time.max(1.0 / draws.log10())
    }
}

/// The autocorrelation time by Geyer's initial monotone sequence: pairs of autocorrelations are
/// summed while they stay positive, and none may exceed the one before.
fn geyer_time(length: usize, mut autocorrelation: impl FnMut(usize) -> f64) -> f64 {
    let (mut even, mut pair) = (1.0, 1.0 + autocorrelation(1));
    let (mut lag, mut sum, mut ceiling) = (0, 0.0, f64::INFINITY);
    while lag + 5 < length && pair > 0.0 {
        ceiling = pair.min(ceiling);
        sum += ceiling;
        lag += 2;
        even = autocorrelation(lag);
        pair = even + autocorrelation(lag + 1);
    }
    if lag == 0 {
        // With no pair to sum, posterior reports half the draws.
        return 2.0;
    }
    // Half of the next even term steadies the estimate for antithetic chains.
    2.0 * sum - 1.0 + if pair >= 0.0 { even } else { even.max(0.0) }
}

/// The effective sample size for the mean of the values as they are, without ranking.
pub fn effective_size(chains: &[&[f64]]) -> f64 {
    if shortest(chains) < LEAST_DRAWS {
        return f64::NAN;
    }
    let mut series = Vec::new();
    let half = split(chains, &mut series);
    Halves::centre(&mut series[..2 * half * chains.len()], half).ess(&mut Autocovariance::default())
}
