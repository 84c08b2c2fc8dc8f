//! Handing a model's state to another sampler.

use super::Updates;
use crate::sampler::SamplerSpec;
use crate::sampler::chain::clock::{Clock, Tally};
use crate::sampler::plan::Plan;
use anyhow::{Context, Result};
use std::sync::Arc;

impl Updates {
    /// What the old sampler had summed or integrated out is drawn, since the new one may move it.
    pub(super) fn switched(&self, name: &str, clock: &mut Clock) -> Result<Self> {
        let mut next = self.with_sampler(name)?;
        if let Some(old) = &self.plan {
            let mut whole = self.values.clone();
            old.completion()
                .run(&self.routine.graph, &mut whole, &mut clock.rng)
                .map_err(|invalid| next.explain(invalid, clock))?;
            old.model.variables.iter().for_each(|variable| {
                next.values[variable.node as usize] = whole[variable.node as usize]
            });
        }
        next.begin(clock)?;
        clock.tallies = vec![Tally::default(); next.routine.groups.len()];
        Ok(next)
    }

    /// The same state under another sampler, with nothing drawn yet.
    pub(super) fn with_sampler(&self, name: &str) -> Result<Self> {
        let old = self.plan.as_ref().context("a pilot run cannot switch its sampler")?;
        let plan = Plan::new(
            &old.model,
            &SamplerSpec {
                sampler: name.into(),
                edition: old.spec.edition,
                ..SamplerSpec::default()
            },
            &old.monitors,
        )?;
        Ok(Self { switched_to: Some(name.into()), ..self.under(plan) })
    }

    pub(super) fn under(&self, plan: Arc<Plan>) -> Self {
        let values = self.values[..plan.model.graph.len()].to_vec();
        Self {
            switched_to: self.switched_to.clone(),
            misses: self.misses.clone(),
            ..Self::assemble(plan.routine.clone(), Some(plan), values)
        }
    }
}
