//! A model's chain as bytes, from which it carries on with the same draws.

use super::Updates;
use crate::sampler::chain::clock::Clock;
use crate::sampler::chain::transition::layout::{SPLIT_UPDATES, UPDATES};
use crate::sampler::chain::transition::take_layout;
use crate::sampler::saved::{put, take};
use anyhow::{Result, ensure};

impl Updates {
    pub(super) fn checkpoint(&self, clock: &Clock) -> Vec<u8> {
        let mut out = Vec::new();
        let state: Vec<f64> =
            self.routine.state.iter().map(|&node| self.values[node as usize]).collect();
        put(&mut out, &self.layout());
        put(&mut out, &(&self.switched_to, clock, state));
        self.updates.iter().for_each(|update| update.save(&mut out));
        out
    }

    pub(super) fn restored(&self, mut saved: &[u8]) -> Result<(Self, Clock)> {
        let layout = take_layout(&mut saved, &[UPDATES, SPLIT_UPDATES])?;
        let (switched_to, clock, state): (Option<String>, Clock, Vec<f64>) = take(&mut saved)?;
        let mut next = self.as_saved(switched_to.as_deref(), layout)?;
        next.updates.iter_mut().try_for_each(|update| update.restore(&mut saved))?;
        let fits = saved.is_empty()
            && layout == next.layout()
            && state.len() == next.routine.state.len()
            && clock.tallies.len() == next.routine.groups.len();
        ensure!(fits, "the checkpoint is for another model or sampler");
        next.routine.state.iter().zip(state).for_each(|(&node, x)| next.values[node as usize] = x);
        next.routine.graph.evaluate_all(&next.routine.cached, &mut next.values);
        Ok((next, clock))
    }

    /// This chain under the plan that a checkpoint was made with.
    fn as_saved(&self, switched_to: Option<&str>, layout: u32) -> Result<Self> {
        let chain = match switched_to {
            Some(name) => self.with_sampler(name)?,
            None => Self::assemble(self.routine.clone(), self.plan.clone(), self.values.clone()),
        };
        match chain.plan.as_ref().filter(|plan| plan.is_split() && layout == UPDATES) {
            Some(plan) => Ok(chain.under(plan.unsplit()?)),
            None => Ok(chain),
        }
    }

    fn layout(&self) -> u32 {
        if self.plan.as_ref().is_some_and(|plan| plan.is_split()) { SPLIT_UPDATES } else { UPDATES }
    }
}
