//! What keys change in a running chain: its scale, its tuning and its sampler.

use super::Chain;
use crate::sampler::plan::Plan;
use crate::sampler::{Change, SamplerSpec};
use anyhow::{Context, Result, anyhow, ensure};
use std::ops::Range;
use std::sync::Arc;

/// Scales stay where their squares are ordinary numbers.
const SCALES: Range<f64> = 1e-100..1e100;

impl Chain {
    /// Gives the words for the mark on the trace.
    pub(super) fn apply(&mut self, change: &Change) -> Result<String> {
        let scales = || self.updates.iter().filter_map(|update| update.gauge().scale);
        let (description, length) = match change {
            Change::Scale(_) | Change::Tune(_) if scales().next().is_none() => {
                return Err(anyhow!("this chain's draws are exact, so it has no proposal scale"));
            }
            &Change::Scale(factor) => {
                ensure!(
                    scales().all(|scale| SCALES.contains(&(scale * factor))),
                    "the scale cannot go further"
                );
                self.updates.iter_mut().for_each(|update| update.rescale(factor));
                (format!("scale x{}", (factor * 100.0).round() / 100.0), 0)
            }
            &Change::Tune(length) => ("tuning".into(), length),
            Change::Sampler { name, warmup } => {
                (self.switch(name).map(|()| format!("sampler {name}"))?, *warmup)
            }
        };
        self.progress.tuning =
            self.progress.iteration..self.progress.iteration.saturating_add(length);
        self.progress.is_asked_for = true;
        self.progress.tallies.fill([0.0; 2]);
        Ok(description)
    }

    fn switch(&mut self, name: &str) -> Result<()> {
        let mut next = self.with_sampler(name)?;
        if let Some(old) = &self.plan {
            let mut whole = self.values.clone();
            old.completion()
                .run(&self.routine.graph, &mut whole, &mut next.progress.rng)
                .map_err(|invalid| next.explain(invalid))?;
            old.model.variables.iter().for_each(|variable| {
                next.values[variable.node as usize] = whole[variable.node as usize]
            });
        }
        next.begin()?;
        *self = next;
        Ok(())
    }

    /// The same state under another sampler, with nothing drawn yet.
    pub(super) fn with_sampler(&self, name: &str) -> Result<Self> {
        let old = self.plan.as_ref().context("only a model's sampler can be switched")?;
        let plan = Plan::new(
            &old.model,
            &SamplerSpec {
                sampler: name.into(),
                keeps_one_block: old.spec.keeps_one_block,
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
            ..Self::assemble(plan.routine.clone(), Some(plan), values, self.progress.clone())
        }
    }
}
