//! Checks of what the compiler made, and what to do when one fails.

mod block;
mod compare;
mod fallback;

pub use block::BlockProbe;
pub use compare::{Agreement, Mismatch, Reference, log_densities_agree};
pub use fallback::{Checked, Verdict, without_faulty_passes};

use super::{Distribution, Graph, Stochastic, Value, log_density_of};
use crate::dist::special::log_add_exp;

/// The log density of a draw's nodes, where all nodes are as in `values`.
pub fn log_density_at(draw: &Stochastic, values: &[f64]) -> f64 {
    if draw.distribution == Distribution::LogWeights {
        let (first, weights) = (draw.parameters[0].read(values), &draw.parameters[1..]);
        let logs = weights.iter().map(|weight| super::as_log_density(weight.read(values)));
        let drawn = (0..)
            .zip(logs.clone())
            .find(|&(k, _)| first + f64::from(k) == draw.values[0].read(values));
        return drawn
            .map_or(f64::NEG_INFINITY, |(_, log)| log - logs.fold(f64::NEG_INFINITY, log_add_exp));
    }
    let mut fixed = draw.clone();
    for value in fixed.values.iter_mut().chain(&mut fixed.parameters).chain(&mut fixed.bounds) {
        *value = Value::of(value.read(values));
    }
    log_density_of(&mut Graph::default(), &fixed, &|_| false).read(&[])
}
