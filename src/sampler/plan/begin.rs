//! Where a plan's chains begin, when the usual starting values would not serve.

use super::{Plan, Scale};
use crate::data::Data;
use crate::dist::Rng;
use crate::model::Distribution;
use crate::sampler::start::{given_values, starting_values};
use crate::sampler::{ChainSetup, MarkovChain};
use anyhow::Result;
use rand::RngExt;

/// Mixtures of up to this many factors get this many starts, each run for this many iterations.
const LARGEST_SCOUTED: usize = 50_000;
const SCOUTS: usize = 3;
const SCOUTING: usize = 30;
/// Gibbs sampling leaves a scale that is too small by a larger factor only slowly.
const FURTHEST_SCALE: f64 = 20.0;

impl Plan {
    /// The first values of a chain's nodes.
    pub(super) fn first_values(&self, setup: &ChainSetup, rng: &mut Rng) -> Result<Vec<f64>> {
        let inits = &setup.inits;
        // The usual starts are near the prior. With chains at both, R-hat shows a second mode.
        if let Some(conflict) = &self.conflict
            && inits.is_empty()
            && setup.id.is_multiple_of(2)
        {
            return Ok(conflict.values.clone());
        }
        // Made even for a mixture, because it says what is wrong when there is no start.
        let mut first = starting_values(&self.model, &self.is_active, inits, rng)?;
        if let Some(scales) = &self.split {
            let given = given_values(&self.model, inits)?;
            for scale in scales.iter().filter(|scale| given[scale.variable].is_nan()) {
                self.start_near(scale, &mut first, rng);
            }
        }
        let is_mixture =
            self.dormant.iter().any(|draw| draw.distribution == Distribution::LogWeights);
        let has_scouts = is_mixture
            && inits.is_empty()
            && !self.routine.tasks.is_empty()
            && self.model.factors.len() <= LARGEST_SCOUTED;
        Ok(has_scouts.then(|| self.best_scout(rng)).flatten().unwrap_or(first))
    }

    /// Whether `inits` put a scale of a split model where its chain might stick.
    pub(super) fn would_stick_at(&self, inits: &Data) -> Result<bool> {
        let Some(scales) = &self.split else { return Ok(false) };
        let given = given_values(&self.model, inits)?;
        // A precision is too large where an sd is too small.
        let is_far = |scale: &Scale| {
            (given[scale.variable] / scale.typical).ln().abs() > FURTHEST_SCALE.ln()
        };
        Ok(scales.iter().any(is_far))
    }

    /// Within a factor of e of where the trial found it.
    fn start_near(&self, scale: &Scale, values: &mut [f64], rng: &mut Rng) {
        let variable = &self.model.variables[scale.variable];
        let [lower, upper] = variable.bounds.map(|bound| bound.read(values));
        let start = scale.typical * rng.random_range(-1.0..1.0f64).exp();
        values[variable.node as usize] =
            if lower < start && start < upper { start } else { scale.typical };
    }

    /// A mixture has poor local modes, such as two components on one cluster, that a chain never
    /// leaves. So where labels are summed out, a chain starts where the best of a few scouts ended.
    fn best_scout(&self, rng: &mut Rng) -> Option<Vec<f64>> {
        let scout = |_| {
            let (mut chain, mut rows) = (self.trial_chain(rng.random(), SCOUTING)?, Vec::new());
            chain.advance(SCOUTING, 1, &mut rows).ok()?;
            let log_density = rows[rows.len() - chain.width() + self.parameters.len()];
            Some((log_density, chain.values()[..self.model.graph.len()].to_vec()))
        };
        (0..SCOUTS).filter_map(scout).max_by(|a, b| a.0.total_cmp(&b.0)).map(|best| best.1)
    }
}
