//! Pure functions of draws, after Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021).
//!
//! `chains` is always one slice of draws a chain; each is cut to the length of the shortest.
//! A figure that the draws cannot support is NaN.

mod autocovariance;
mod details;
mod distribution;
mod ensemble;
mod hidden;
mod mixing;
mod moments;
mod ranks;
mod splits;
mod summary;
#[cfg(test)]
mod tests;
mod weighted;

pub use autocovariance::autocorrelation;
pub use details::{Details, ebfmi};
pub use distribution::quantile;
pub use ensemble::{integrated_time, period};
pub use hidden::hidden_chains;
pub use mixing::effective_size;
pub use moments::{correlation, dot, mean, variance};
pub use ranks::normal_scores;
pub use splits::{Frequencies, SplitCounts, Topology, asdsf, distances};
pub use summary::{Shape, Summary, Workspace};
pub use weighted::{Weights, resampled};

/// The fewest draws a chain that R-hat and ESS need: three in each half.
pub const LEAST_DRAWS: usize = 6;

fn shortest(chains: &[&[f64]]) -> usize {
    chains.iter().map(|chain| chain.len()).min().unwrap_or(0)
}

/// The draws that all chains have, one chain after another.
fn pooled(chains: &[&[f64]]) -> Vec<f64> {
    let draws = shortest(chains);
    chains.iter().flat_map(|chain| &chain[..draws]).copied().collect()
}
