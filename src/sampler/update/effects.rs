//! Learns in warm-up how much the data say about each random effect; see [`Effect`].

use super::{Local, State};
use crate::model::{Effect, NodeId, Value};
use std::sync::Arc;

/// The guesses stay fixed after this share of tuning, so that the metric can settle on them.
const LAST_CHANGE: f64 = 0.25;
/// Each guess averages this many iterations at the end of a window.
const AVERAGED: u64 = 4;

pub struct Probe {
    pub effect: Effect,
    pub node: NodeId,
    pub prior_precision: Value,
    /// Its terms, but for its own prior.
    pub likelihood: Local,
}

#[derive(Clone)]
pub struct EffectTuner {
    probes: Arc<[Probe]>,
    /// All that the probes read, from the variables on.
    order: Arc<[NodeId]>,
    /// For each effect: the number of guesses, their summed precision and their summed shift.
    pub sums: Vec<[f64; 3]>,
    /// Whether the first guesses are made before the first step.
    starts_early: bool,
}

impl EffectTuner {
    pub fn new(probes: Vec<Probe>, order: Vec<NodeId>, starts_early: bool) -> Self {
        Self { probes: probes.into(), order: order.into(), sums: Vec::new(), starts_early }
    }

    /// True if the guesses changed, and with them the coordinates.
    pub fn learn(&mut self, state: &mut State) -> bool {
        let Some((tuning, end)) = state
            .tuning
            .filter(|tuning| tuning.progress() < LAST_CHANGE)
            .and_then(|tuning| Some((tuning, tuning.window_end()?)))
        else {
            return false;
        };
        if tuning.now + AVERAGED < end {
            return false;
        }
        self.measure(state);
        let is_due = tuning.now + 1 >= end;
        if is_due {
            self.guess(state);
        }
        is_due
    }

    /// Comes before each step of tuning.
    pub fn prepare(&mut self, state: &mut State) {
        if self.starts_early && state.tuning.is_some_and(|tuning| tuning.now == 0) {
            self.measure(state);
            self.guess(state);
        }
    }

    fn measure(&mut self, state: &mut State) {
        state.graph.evaluate_all(&self.order, state.values);
        self.sums.resize(self.probes.len(), [0.0; 3]);
        for (probe, sums) in self.probes.iter().zip(&mut self.sums) {
            if let Some([precision, shift]) = probe.measure(state) {
                *sums = [sums[0] + 1.0, sums[1] + precision, sums[2] + shift];
            }
        }
    }

    fn guess(&mut self, state: &mut State) {
        for (probe, [count, precision, shift]) in self.probes.iter().zip(self.sums.drain(..)) {
            let guess = if precision > 0.0 { [precision / count, shift / count] } else { [0.0; 2] };
            super::write(&[probe.effect.precision, probe.effect.shift], &guess, state.values);
        }
    }
}

impl Probe {
    /// The likelihood's curvature, and the shift of a normal with that curvature and its slope.
    fn measure(&self, state: &mut State) -> Option<[f64; 2]> {
        let x = state.values[self.node as usize];
        let precision =
            self.prior_precision.read(state.values) + state.values[self.effect.precision as usize];
        let step = 0.05 / precision.sqrt();
        // The centre goes last, to leave the state as it was.
        let [below, above, centre] = [x - step, x + step, x].map(|x| {
            state.values[self.node as usize] = x;
            self.likelihood.log_density(state.graph, state.values)
        });
        let curvature = (2.0 * centre - below - above) / (step * step);
        let shift = curvature * x + (above - below) / (2.0 * step);
        shift.is_finite().then_some([curvature, shift])
    }
}
