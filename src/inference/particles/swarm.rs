//! The particle filter itself: draw, weigh and resample, step by step.

use super::columns::{Columns, Lane};
use super::schedule::Schedule;
use crate::dist::Rng;
use crate::inference::weights::{Resampling, effective_number, normalise};
use crate::model::Value;
use crate::report::count;
use anyhow::{Result, ensure};
use std::sync::Arc;

const MOST_NUMBERS: usize = 200_000_000;

#[derive(Clone)]
pub struct Swarm {
    pub schedule: Arc<Schedule>,
    resampling: Resampling,
    columns: Columns,
    log_weights: Vec<f64>,
    /// The weights after the last step, adding up to one.
    pub shares: Vec<f64>,
    pub ess: f64,
    pub log_likelihood: f64,
    picks: Vec<u32>,
    spare: Vec<f64>,
    /// Whether the last step began by resampling.
    has_resampled: bool,
}

/// Every particle's draws and parent at every step, from which one path can be traced back.
#[derive(Clone, Default)]
pub struct Genealogy {
    draws: Vec<f64>,
    /// Empty for a step that did not resample.
    parents: Vec<Vec<u32>>,
}

impl Swarm {
    pub fn new(schedule: Schedule, resampling: Resampling) -> Self {
        let state = vec![0.0; schedule.graph.len()];
        Self {
            columns: Columns { columns: vec![Vec::new(); schedule.column_count], state },
            schedule: Arc::new(schedule),
            resampling,
            log_weights: Vec::new(),
            shares: Vec::new(),
            ess: 0.0,
            log_likelihood: 0.0,
            picks: Vec::new(),
            spare: Vec::new(),
            has_resampled: false,
        }
    }

    /// Fails if `particles`, each with `extra` more numbers, would not fit in memory.
    pub fn check_room(&self, particles: usize, extra: usize) -> Result<()> {
        let each = self.schedule.column_count + extra + 4;
        ensure!(
            particles.saturating_mul(each) <= MOST_NUMBERS,
            "{} particles of {} numbers each would not fit in memory",
            count(particles),
            count(each)
        );
        Ok(())
    }

    /// Where the variables outside the series are set.
    pub fn state(&mut self) -> &mut [f64] {
        &mut self.columns.state
    }

    pub fn lane(&self, value: Value) -> Lane<'_> {
        self.columns.lane(&self.schedule, value)
    }

    pub fn begin(&mut self, particles: usize) {
        self.schedule.graph.evaluate_all(&self.schedule.shared, &mut self.columns.state);
        let columns = self.columns.columns.iter_mut();
        columns.chain([&mut self.spare]).for_each(|column| column.resize(particles, 0.0));
        self.picks.resize(particles, 0);
        self.log_weights.clear();
        self.log_weights.resize(particles, 0.0);
        (self.ess, self.log_likelihood) = (particles as f64, 0.0);
    }

    /// False if no particle has any weight left.
    pub fn step(&mut self, now: usize, rng: &mut Rng) -> bool {
        let (schedule, particles) = (&*self.schedule, self.picks.len() as f64);
        self.has_resampled = self.ess < particles / 2.0;
        if self.has_resampled {
            self.resampling.pick(&self.shares, &mut self.picks, rng);
            for &column in &schedule.steps[now - 1].carried {
                let column = &mut self.columns.columns[column as usize];
                self.spare
                    .iter_mut()
                    .zip(&self.picks)
                    .for_each(|(x, &pick)| *x = column[pick as usize]);
                std::mem::swap(column, &mut self.spare);
            }
            // The mean weight is always the likelihood so far.
            self.log_weights.fill(self.log_likelihood);
        }
        for task in &schedule.steps[now].tasks {
            self.columns.run(schedule, task, &mut self.log_weights, rng);
        }
        self.log_likelihood = normalise(&self.log_weights, &mut self.shares) - particles.ln();
        self.ess = effective_number(&self.shares);
        self.log_likelihood.is_finite()
    }

    /// The log of an unbiased estimate of the likelihood.
    pub fn run(
        &mut self,
        particles: usize,
        mut genealogy: Option<&mut Genealogy>,
        rng: &mut Rng,
    ) -> f64 {
        self.begin(particles);
        if let Some(genealogy) = &mut genealogy {
            genealogy.draws.clear();
            genealogy.parents.resize(self.schedule.steps.len(), Vec::new());
        }
        for now in 0..self.schedule.steps.len() {
            if !self.step(now, rng) {
                break;
            }
            let Some(genealogy) = &mut genealogy else { continue };
            genealogy.parents[now].clear();
            genealogy.parents[now].extend(if self.has_resampled { &self.picks[..] } else { &[] });
            for &node in &self.schedule.steps[now].drawn {
                genealogy
                    .draws
                    .extend(&self.columns.columns[self.schedule.columns[node as usize] as usize]);
            }
        }
        self.log_likelihood
    }

    /// The draws that led to `particle`, the last first.
    pub fn path(&self, genealogy: &Genealogy, mut particle: usize) -> Vec<f64> {
        let (mut columns, mut path) = (genealogy.draws.rchunks_exact(self.picks.len()), Vec::new());
        for (step, parents) in self.schedule.steps.iter().zip(&genealogy.parents).rev() {
            path.extend(columns.by_ref().take(step.drawn.len()).map(|column| column[particle]));
            particle = parents.get(particle).map_or(particle, |&parent| parent as usize);
        }
        path
    }
}
