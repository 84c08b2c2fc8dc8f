//! One chain: runs a routine of updates, records draws, and takes changes.

use super::adapt::Tuning;
use super::kernel::{Gauge, Outcome};
use super::plan::Plan;
use super::routine::Routine;
use super::saved::{put, take};
use super::spec::{SamplerSpec, Scan};
use super::update::{InvalidDraw, State, Update};
use super::{ChainSetup, Change, MarkovChain};
use crate::dist::Rng;
use crate::model::{NodeId, Registers, Value};
use crate::trace::StepStatus;
use anyhow::{Context, Result, anyhow, ensure};
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use std::ops::Range;
use std::sync::Arc;

/// Add a layout whenever an old checkpoint would be misread, or would lead to other draws.
const USUAL_LAYOUT: u32 = 1;
/// That of a plan that [`Plan::is_split`].
const SPLIT_LAYOUT: u32 = 2;
/// Scales stay where their squares are ordinary numbers.
const SCALES: Range<f64> = 1e-100..1e100;

#[derive(Clone, serde::Serialize, serde::Deserialize)]
struct Progress {
    iteration: u64,
    /// The latest stretch of tuning, and whether a key asked for it.
    tuning: Range<u64>,
    is_asked_for: bool,
    rng: Rng,
    /// For what is drawn only to be recorded, so that monitoring never changes the other draws.
    record_rng: Rng,
    /// For each group: its summed acceptance and its number of proposals, since tuning ended.
    tallies: Vec<[f64; 2]>,
}

pub struct Chain {
    routine: Arc<Routine>,
    /// `None` for a density that is no model.
    plan: Option<Arc<Plan>>,
    /// The sampler that a key switched to.
    switched_to: Option<String>,
    updates: Vec<Box<dyn Update>>,
    values: Vec<f64>,
    progress: Progress,
    /// The group that a row's statistics describe, and how many of them there are.
    lead: usize,
    stat_count: usize,
    log_density_registers: Option<Registers>,
    scan_order: Vec<usize>,
}

impl Chain {
    /// `start` gives the first values of the leading nodes.
    pub fn new(
        routine: Arc<Routine>,
        plan: Option<Arc<Plan>>,
        setup: &ChainSetup,
        start: impl FnOnce(&mut Rng) -> Result<Vec<f64>>,
    ) -> Result<Self> {
        let [mut rng, record_rng] = streams(setup);
        let values = start(&mut rng)?;
        let progress = Progress {
            iteration: 0,
            tuning: 0..setup.warmup,
            is_asked_for: false,
            rng,
            record_rng,
            tallies: Vec::new(),
        };
        let mut chain = Self::assemble(routine, plan, &values, progress);
        chain.begin()?;
        Ok(chain)
    }

    fn assemble(
        routine: Arc<Routine>,
        plan: Option<Arc<Plan>>,
        start: &[f64],
        mut progress: Progress,
    ) -> Self {
        // Fresh zeros cost no memory until they are used, and compiled blocks use none.
        let mut values = vec![0.0; routine.graph.len()];
        values[..start.len()].copy_from_slice(start);
        progress.tallies = vec![[0.0; 2]; routine.groups.len()];
        let stat_counts = routine.groups.iter().map(|group| {
            match routine.tasks[group.tasks.clone()].first().map(|task| task.update.gauge()) {
                None => 0,
                Some(Gauge { trajectory: Some(_), .. }) => super::STATS.len(),
                Some(Gauge { can_reject: true, .. }) => 3,
                Some(_) => 1,
            }
        });
        let (lead, stat_count) =
            stat_counts.enumerate().rev().max_by_key(|entry| entry.1).unwrap_or_default();
        let updates = routine.tasks.iter().map(|task| task.update.clone()).collect();
        let log_density_registers =
            routine.recorder.log_density.as_ref().map(|program| program.registers());
        Self {
            routine,
            plan,
            switched_to: None,
            updates,
            values,
            progress,
            lead,
            stat_count,
            log_density_registers,
            scan_order: Vec::new(),
        }
    }

    fn begin(&mut self) -> Result<()> {
        let Routine { graph, cached, prelude, .. } = &*self.routine;
        graph.evaluate_all(cached, &mut self.values);
        let drawn = prelude.run(graph, &mut self.values, &mut self.progress.rng);
        graph.evaluate_all(cached, &mut self.values);
        drawn.map_err(|invalid| self.explain(invalid))
    }

    pub fn values(&self) -> &[f64] {
        &self.values
    }

    pub fn is_precise(&self) -> bool {
        self.updates.iter().all(|update| update.is_precise())
    }

    /// Makes `iterations` and gives the values of `nodes` after each, without recording.
    pub fn sample_nodes(&mut self, nodes: &[NodeId], iterations: usize) -> Option<Vec<Vec<f64>>> {
        let mut columns = vec![Vec::with_capacity(iterations); nodes.len()];
        for _ in 0..iterations {
            self.iterate().ok()?;
            columns
                .iter_mut()
                .zip(nodes)
                .for_each(|(column, &node)| column.push(self.values[node as usize]));
        }
        Some(columns)
    }

    fn run(&mut self, rows: usize, thin: u64, out: &mut Vec<f64>) -> Result<(), InvalidDraw> {
        for _ in 0..rows {
            let mut outcome = Outcome::CERTAIN;
            for _ in 0..thin {
                outcome = self.iterate()?;
            }
            self.record(outcome, out)?;
        }
        Ok(())
    }

    /// Returns the lead group's outcome.
    #[inline(always)]
    fn iterate(&mut self) -> Result<Outcome, InvalidDraw> {
        let (routine, progress) = (&*self.routine, &mut self.progress);
        if progress.iteration == progress.tuning.end {
            progress.tallies.fill([0.0; 2]);
        }
        let tuning = progress.tuning.contains(&progress.iteration).then_some(Tuning {
            start: progress.tuning.start,
            now: progress.iteration,
            end: progress.tuning.end,
        });
        let count = self.updates.len();
        if routine.scan != Scan::Fixed {
            self.scan_order.clear();
            self.scan_order.extend((0..count).map(|i| {
                if routine.scan == Scan::Random { progress.rng.random_range(0..count) } else { i }
            }));
            self.scan_order.shuffle(&mut progress.rng);
        }
        let (mut lead, mut lead_count) = (Outcome { acceptance: 0.0, scale: f64::NAN }, 0u32);
        for turn in 0..count {
            let number = self.scan_order.get(turn).copied().unwrap_or(turn);
            let task = &routine.tasks[number];
            let tuning =
                tuning.filter(|_| progress.is_asked_for || task.adapts.unwrap_or(routine.adapts));
            let outcome = self.updates[number].apply(&mut State {
                graph: &routine.graph,
                values: &mut self.values,
                rng: &mut progress.rng,
                tuning,
            })?;
            routine.graph.evaluate_all(&task.refresh, &mut self.values);
            let tally = &mut progress.tallies[task.group];
            *tally = [tally[0] + outcome.acceptance, tally[1] + 1.0];
            if task.group == self.lead {
                lead = Outcome {
                    acceptance: lead.acceptance + outcome.acceptance,
                    scale: if lead_count == 0 { outcome.scale } else { lead.scale },
                };
                lead_count += 1;
            }
        }
        progress.iteration += 1;
        if lead_count != 1 {
            lead.acceptance /= f64::from(lead_count);
        }
        Ok(lead)
    }

    #[inline(always)]
    fn record(&mut self, outcome: Outcome, out: &mut Vec<f64>) -> Result<(), InvalidDraw> {
        let routine = &*self.routine;
        routine.recorder.record(
            &routine.graph,
            &mut self.values,
            &mut self.progress.record_rng,
            out,
        )?;
        let log_density =
            match routine.recorder.log_density.as_ref().zip(self.log_density_registers.as_mut()) {
                Some((program, registers)) => {
                    program.load(&self.values, registers);
                    program.output(0, registers)
                }
                None if self.stat_count == 0 => return Ok(()),
                None => self.updates[0].log_density(),
            };
        if self.stat_count == 1 {
            out.push(log_density);
            return Ok(());
        }
        out.extend([log_density, outcome.acceptance, outcome.scale]);
        if self.stat_count > 3 {
            let last = self.updates[routine.groups[self.lead].tasks.start]
                .gauge()
                .trajectory
                .unwrap_or_default();
            out.extend_from_slice(&[
                f64::from(last.diverged),
                last.depth.map_or(f64::NAN, f64::from),
                f64::from(last.leapfrogs),
                last.energy,
            ]);
        }
        Ok(())
    }

    fn explain(&mut self, InvalidDraw(node): InvalidDraw) -> anyhow::Error {
        let context = format!("at iteration {}", self.progress.iteration + 1);
        let Some((model, variable)) = self
            .plan
            .as_ref()
            .and_then(|plan| Some((&plan.model, plan.model.variable_at(Value::at(node))?)))
        else {
            return anyhow!("{context}, a latent value could not be drawn");
        };
        let prior = model.prior_of(variable);
        model
            .graph
            .evaluate_all(&(0..model.graph.len() as NodeId).collect::<Vec<_>>(), &mut self.values);
        let error = match prior.log_density.read(&self.values).is_finite() {
            true => crate::lang::SourceError::new(
                prior.span,
                "the distribution that updates it has invalid parameters",
            ),
            false => model.impossible(prior, Some(&self.values)),
        };
        anyhow!(
            "{context}, `{}` could not be drawn: {}",
            model.variable_name(variable),
            error.render(&model.source)
        )
    }

    /// The same state under another sampler, with nothing drawn yet.
    fn with_sampler(&self, name: &str) -> Result<Self> {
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

    fn under(&self, plan: Arc<Plan>) -> Self {
        let values = &self.values[..plan.model.graph.len()];
        Self {
            switched_to: self.switched_to.clone(),
            ..Self::assemble(plan.routine.clone(), Some(plan), values, self.progress.clone())
        }
    }

    /// This chain under the plan that a checkpoint was made with.
    fn as_saved(&self, switched_to: Option<&str>, layout: u32) -> Result<Self> {
        let chain = match switched_to {
            Some(name) => self.with_sampler(name)?,
            None => Self::assemble(
                self.routine.clone(),
                self.plan.clone(),
                &self.values,
                self.progress.clone(),
            ),
        };
        match chain.plan.as_ref().filter(|plan| plan.is_split() && layout == USUAL_LAYOUT) {
            Some(plan) => Ok(chain.under(plan.unsplit()?)),
            None => Ok(chain),
        }
    }

    fn layout(&self) -> u32 {
        if self.plan.as_ref().is_some_and(|plan| plan.is_split()) {
            SPLIT_LAYOUT
        } else {
            USUAL_LAYOUT
        }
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

    fn status(&self, number: usize) -> StepStatus {
        let (group, [accepted, proposed]) =
            (&self.routine.groups[number], self.progress.tallies[number]);
        let gauge = self.updates[group.tasks.clone()]
            .first()
            .map(|update| update.gauge())
            .unwrap_or_default();
        let acceptance = (gauge.can_reject && proposed > 0.0).then(|| accepted / proposed);
        let Gauge { scale, target_acceptance, swap_rates, .. } = gauge;
        StepStatus {
            sampler: group.sampler.into(),
            nodes: group.nodes.clone(),
            acceptance,
            target_acceptance,
            scale,
            swap_rates,
            ..StepStatus::default()
        }
    }
}

impl MarkovChain for Chain {
    fn width(&self) -> usize {
        self.routine.recorder.values.len() + self.stat_count
    }

    fn advance(&mut self, rows: usize, thin: u64, out: &mut Vec<f64>) -> Result<()> {
        out.reserve(rows * self.width());
        self.run(rows, thin, out).map_err(|invalid| self.explain(invalid))
    }

    fn skip(&mut self, iterations: u64) -> Result<()> {
        let skipped = (0..iterations).try_for_each(|_| self.iterate().map(drop));
        skipped.map_err(|invalid| self.explain(invalid))
    }

    fn iteration(&self) -> u64 {
        self.progress.iteration
    }

    fn warmup_end(&self) -> u64 {
        self.progress.tuning.end
    }

    fn steer(&mut self, change: &Change) -> Result<String> {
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

    fn steps(&self) -> Vec<StepStatus> {
        let others = (0..self.routine.groups.len()).filter(|&number| number != self.lead);
        (self.lead..self.routine.groups.len())
            .take(1)
            .chain(others)
            .map(|number| self.status(number))
            .collect()
    }

    fn save(&self) -> Vec<u8> {
        let mut out = Vec::new();
        let state: Vec<f64> =
            self.routine.state.iter().map(|&node| self.values[node as usize]).collect();
        put(&mut out, &self.layout());
        put(&mut out, &(&self.switched_to, &self.progress, state));
        self.updates.iter().for_each(|update| update.save(&mut out));
        out
    }

    fn restore(&mut self, mut saved: &[u8]) -> Result<()> {
        let layout: u32 = take(&mut saved)?;
        ensure!(
            [USUAL_LAYOUT, SPLIT_LAYOUT].contains(&layout),
            "the checkpoint is from another version of the samplers"
        );
        let (switched_to, progress, state): (Option<String>, Progress, Vec<f64>) =
            take(&mut saved)?;
        let mut next = self.as_saved(switched_to.as_deref(), layout)?;
        next.updates.iter_mut().try_for_each(|update| update.restore(&mut saved))?;
        let fits = saved.is_empty()
            && layout == next.layout()
            && state.len() == next.routine.state.len()
            && progress.tallies.len() == next.routine.groups.len();
        ensure!(fits, "the checkpoint is for another model or sampler");
        next.routine.state.iter().zip(state).for_each(|(&node, x)| next.values[node as usize] = x);
        next.routine.graph.evaluate_all(&next.routine.cached, &mut next.values);
        *self = Self { progress, ..next };
        Ok(())
    }
}

/// One seed gives every chain two ChaCha streams of its own.
pub fn streams(setup: &ChainSetup) -> [Rng; 2] {
    [0, 1].map(|purpose| {
        let mut rng = Rng::seed_from_u64(setup.seed);
        rng.set_stream(2 * u64::from(setup.id) + purpose);
        rng
    })
}
