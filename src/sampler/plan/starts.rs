//! Where a plan's chains begin, when the usual starting values would not serve.

use super::Plan;
use super::pilot::Scale;
use crate::data::Data;
use crate::dist::Rng;
use crate::model::Distribution;
use crate::sampler::ChainSetup;
use crate::sampler::policy::pilots::LARGEST_MIXTURE;
use crate::sampler::policy::starts::FURTHEST_SCALE;
use crate::sampler::start::{given_values, starting_values};
use anyhow::Result;
use rand::RngExt;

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
        if inits.is_empty()
            && self.is_small_mixture()
            && let Some(best) = self.best_pilot_end(rng)
        {
            return Ok(best);
        }
        Ok(first)
    }

    /// A mixture has poor local modes, such as two components on one cluster, that a chain never
    /// leaves. So where labels are summed out, a chain starts where the best of a few pilot runs ended.
    fn is_small_mixture(&self) -> bool {
        self.dormant.iter().any(|draw| draw.distribution == Distribution::LogWeights)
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
