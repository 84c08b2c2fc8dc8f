//! How far a chain has come: its iteration, its stretch of tuning and its random streams.

use crate::dist::Rng;
use crate::sampler::ChainSetup;
use crate::sampler::adapt::Tuning;

use serde::{Deserialize, Serialize};
use std::ops::Range;

/// Checkpoints hold its fields in this order.
#[derive(Clone, Serialize, Deserialize)]
pub struct Clock {
    pub iteration: u64,
    /// The latest stretch of tuning, and whether a key asked for it.
    pub stretch: Range<u64>,
    pub is_asked_for: bool,
    pub rng: Rng,
    /// For what is drawn only to be recorded, so that monitoring never changes the other draws.
    pub record_rng: Rng,
    /// For each step of an iteration, since tuning ended.
    pub tallies: Vec<Tally>,
}

impl Clock {
    pub fn new(setup: &ChainSetup, steps: usize) -> Self {
        let [rng, record_rng] = setup.streams();
        let tallies = vec![Tally::default(); steps];
        Self {
            iteration: 0,
            stretch: 0..setup.warmup,
            is_asked_for: false,
            rng,
            record_rng,
            tallies,
        }
    }

    /// Where this iteration stands in the tuning, for a step that `adapts` unasked or does not.
    #[inline]
    pub fn tuning(&self, adapts: bool) -> Option<Tuning> {
        let Range { start, end } = self.stretch;
        let is_tuning = self.stretch.contains(&self.iteration) && (adapts || self.is_asked_for);
        is_tuning.then_some(Tuning { start, now: self.iteration, end })
    }

    /// Begins a stretch of tuning that a key asked for. It may be empty.
    pub fn retune(&mut self, iterations: u64) {
        self.stretch = self.iteration..self.iteration.saturating_add(iterations);
        self.is_asked_for = true;
        self.tallies.fill(Tally::default());
    }
}

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct Tally {
    accepted: f64,
    proposed: f64,
}

impl Tally {
    #[inline]
    pub fn add(&mut self, acceptance: f64) {
        self.accepted += acceptance;
        self.proposed += 1.0;
    }

    pub fn rate(self) -> Option<f64> {
        (self.proposed > 0.0).then(|| self.accepted / self.proposed)
    }
}
