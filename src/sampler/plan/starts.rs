//! Where a plan's chains begin, when the usual starting values would not serve.

use super::Plan;
use super::pilot::Scale;
use crate::data::Data;
use crate::dist::Rng;

use crate::sampler::policy::pilots::LARGEST_MIXTURE;
use crate::sampler::policy::starts::FURTHEST_SCALE;
use crate::sampler::start::{completed_values, given_values, starting_values};
use crate::sampler::{ChainSetup, Edition};
use anyhow::Result;
use rand::RngExt;

impl Plan {
    /// The first values of a chain's nodes.
    pub(super) fn first_values(&self, setup: &ChainSetup, rng: &mut Rng) -> Result<Vec<f64>> {
        let inits = &setup.inits;
        if let Some(state) = self.start_by_conflict(setup, rng)? {
            return Ok(state);
        }
        // Made even for a mixture, because it says what is wrong when there is no start.
        let mut first = starting_values(&self.model, &self.is_active, inits, rng)?;
        if let Some(scales) = &self.split {
            let given = given_values(&self.model, inits)?;
            for scale in scales.iter().filter(|scale| given[scale.variable].is_nan()) {
                self.start_near(scale, &mut first, rng);
            }
        }
        if inits.is_empty()
            && self.is_small_mixture()
            && let Some(best) = self.best_pilot_end(rng)
        {
            return Ok(best);
        }
        Ok(first)
    }

    /// The state that a conflict with a prior gives this chain, with the user's values in place.
    /// `None` if it gives none, or those values do not go with it.
    fn start_by_conflict(&self, setup: &ChainSetup, rng: &mut Rng) -> Result<Option<Vec<f64>>> {
        let Some(state) = self.conflict.as_ref().and_then(|conflict| conflict.start_of(setup.id))
        else {
            return Ok(None);
        };
        if setup.inits.is_empty() {
            return Ok(Some(state.to_vec()));
        }
        if self.spec.edition < Edition::Races {
            return Ok(None);
        }
        let mut given = given_values(&self.model, &setup.inits)?;
        for (x, variable) in
            given.iter_mut().zip(&self.model.variables).filter(|entry| entry.0.is_nan())
        {
            *x = state[variable.node as usize];
        }
        // Nothing is left to choose, so a second attempt would be the same.
        Ok(completed_values(&self.model, &self.is_active, given, 0, rng).ok())
    }

    /// A mixture has poor local modes, such as two components on one cluster, that a chain never
    /// leaves. So where labels are summed out, a chain starts where the best of a few pilot runs ended.
    fn is_small_mixture(&self) -> bool {
        self.is_mixture
            && !self.routine.tasks.is_empty()
            && self.model.factors.len() <= LARGEST_MIXTURE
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

    /// Within a factor of e of where the pilot run found it.
    fn start_near(&self, scale: &Scale, values: &mut [f64], rng: &mut Rng) {
        let variable = &self.model.variables[scale.variable];
        let [lower, upper] = variable.bounds.map(|bound| bound.read(values));
        let start = scale.typical * rng.random_range(-1.0..1.0f64).exp();
        values[variable.node as usize] =
            if lower < start && start < upper { start } else { scale.typical };
    }
}
