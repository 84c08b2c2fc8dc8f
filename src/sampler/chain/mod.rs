//! One chain: runs a routine of updates, records draws, and takes changes.

mod checkpoint;
mod steer;

use super::adapt::Tuning;
use super::kernel::{Gauge, Outcome};
use super::plan::Plan;
use super::routine::Routine;
use super::spec::Scan;
use super::update::{InvalidDraw, State, Update};
use super::{ChainSetup, Change, MarkovChain};
use crate::dist::Rng;
use crate::model::{NodeId, Registers, Value};
use crate::trace::StepStatus;
use anyhow::{Result, anyhow};
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use std::ops::Range;
use std::sync::Arc;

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
        let mut chain = Self::assemble(routine, plan, values, progress);
        chain.begin()?;
        Ok(chain)
    }

    fn assemble(
        routine: Arc<Routine>,
        plan: Option<Arc<Plan>>,
        mut values: Vec<f64>,
        mut progress: Progress,
    ) -> Self {
        values.reserve_exact(routine.graph.len() - values.len());
        values.resize(routine.graph.len(), 0.0);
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
            )
            .with_help("check any `draw`, `propose` or `weight` of your own, or use `slice`"),
            false => model.impossible(prior, Some(&self.values)),
        };
        anyhow!(
            "{context}, `{}` could not be drawn: {}",
            model.variable_name(variable),
            error.render(&model.source)
        )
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
        self.apply(change)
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
        self.checkpoint()
    }

    fn restore(&mut self, saved: &[u8]) -> Result<()> {
        self.restored(saved).map(|chain| *self = chain)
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
