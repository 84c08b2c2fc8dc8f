//! The transition of a bare density, with no model behind it: one kernel on all its coordinates.

use super::Chain;
use super::clock::Clock;
use super::readings::{push_stats, stat_count, step_status};
use super::transition::{Transition, check_rescale, layout, take_layout};
use crate::dist::Rng;
use crate::sampler::kernel::{self, Kernel, Outcome, Point, Target};
use crate::sampler::saved::{put, take};
use crate::sampler::spec::{Sampler, SamplerSpec};
use crate::sampler::{ChainSetup, MarkovChain};
use crate::trace::StepStatus;
use anyhow::{Context, Result, bail, ensure};
use rand::RngExt;

/// Random points that are tried for a start with some density.
const ATTEMPTS: usize = 100;

/// A chain on a density of `dimension` real numbers. Without a `start`, it begins near zero.
pub fn chain_for_density(
    mut density: impl Target + Send + 'static,
    dimension: usize,
    start: Option<&[f64]>,
    spec: &SamplerSpec,
    setup: &ChainSetup,
) -> Result<Box<dyn MarkovChain>> {
    ensure!(
        dimension > 0 && start.is_none_or(|start| start.len() == dimension),
        "the starting point must have {dimension} values, and at least one"
    );
    let sampler = NamedKernel::new(spec, dimension)?;
    let begin = |clock: &mut Clock| {
        let point = first_point(&mut density, dimension, start, &mut clock.record_rng)?;
        Ok(Bare { density, point, sampler, adapts: spec.adapt })
    };
    Ok(Box::new(Chain::start(setup, 1, begin)?))
}

fn first_point(
    density: &mut impl Target,
    dimension: usize,
    start: Option<&[f64]>,
    rng: &mut Rng,
) -> Result<Point> {
    for _ in 0..ATTEMPTS {
        let position = match start {
            Some(start) => start.to_vec(),
            None => (0..dimension).map(|_| rng.random_range(-2.0..2.0)).collect(),
        };
        let log_density = density.log_density(&position);
        if log_density.is_finite() {
            return Ok(Point { position, log_density, gradient: Vec::new() });
        }
    }
    bail!("found no starting point with a finite log density")
}

struct NamedKernel {
    name: &'static str,
    kernel: Box<dyn Kernel>,
    stat_count: usize,
}

impl NamedKernel {
    fn new(spec: &SamplerSpec, dimension: usize) -> Result<Self> {
        let sampler = Sampler::from_name(&spec.sampler)?;
        // These differ from the plain walks only in what a model's plan does around them.
        let is_plain =
            !matches!(sampler, Sampler::SingleWalk | Sampler::LogNormal | Sampler::Multiplicative);
        let kernel = kernel::for_sampler(sampler, dimension, &spec.default_step()?)
            .filter(|_| is_plain)
            .with_context(|| format!("`{}` needs a model, not just a density", spec.sampler))?;
        let name = if sampler == Sampler::Auto { Sampler::Nuts } else { sampler }.name();
        Ok(Self { name, stat_count: stat_count(&kernel.gauge()), kernel })
    }

    fn with_defaults(name: &str, dimension: usize) -> Result<Self> {
        Self::new(&SamplerSpec { sampler: name.into(), ..SamplerSpec::default() }, dimension)
    }
}

struct Bare<Density> {
    density: Density,
    point: Point,
    sampler: NamedKernel,
    adapts: bool,
}

impl<Density: Target + Send + 'static> Transition for Bare<Density> {
    fn width(&self) -> usize {
        self.point.position.len() + self.sampler.stat_count
    }

    fn iterate(&mut self, clock: &mut Clock) -> Result<Outcome> {
        let (kernel, tuning) = (&mut self.sampler.kernel, clock.tuning(self.adapts));
        let outcome = kernel.step(&mut self.density, &mut self.point, &mut clock.rng, tuning);
        clock.tallies[0].add(outcome.acceptance);
        Ok(outcome)
    }

    fn record(&mut self, outcome: Outcome, _: &mut Clock, out: &mut Vec<f64>) -> Result<()> {
        let NamedKernel { kernel, stat_count, .. } = &self.sampler;
        out.extend_from_slice(&self.point.position);
        push_stats(*stat_count, self.point.log_density, outcome, || kernel.gauge(), out);
        Ok(())
    }

    fn steps(&self, clock: &Clock) -> Vec<StepStatus> {
        vec![step_status(self.sampler.name, "all", self.sampler.kernel.gauge(), clock.tallies[0])]
    }

    /// Every kernel has a scale.
    fn check_tunable(&self) -> Result<()> {
        Ok(())
    }

    fn rescale(&mut self, factor: f64, _: &mut Rng) -> Result<String> {
        let description = check_rescale(self.sampler.kernel.gauge().scale, factor)?;
        self.sampler.kernel.rescale(factor);
        Ok(description)
    }

    fn switch(&mut self, sampler: &str, _: &mut Clock) -> Result<()> {
        self.sampler = NamedKernel::with_defaults(sampler, self.point.position.len())?;
        Ok(())
    }

    fn save(&self, clock: &Clock) -> Vec<u8> {
        let mut out = Vec::new();
        put(&mut out, &(layout::BARE, self.sampler.name, clock, &self.point));
        self.sampler.kernel.save(&mut out);
        out
    }

    fn restore(&mut self, mut saved: &[u8]) -> Result<Clock> {
        take_layout(&mut saved, &[layout::BARE])?;
        let (name, clock, point): (String, Clock, Point) = take(&mut saved)?;
        let dimension = self.point.position.len();
        let mut sampler = NamedKernel::with_defaults(&name, dimension)?;
        sampler.kernel.restore(&mut saved)?;
        let fits =
            saved.is_empty() && point.position.len() == dimension && clock.tallies.len() == 1;
        ensure!(fits, "the checkpoint is for another density or sampler");
        (self.point, self.sampler) = (point, sampler);
        Ok(clock)
    }
}
