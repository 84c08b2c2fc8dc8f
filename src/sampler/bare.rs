//! A chain on a bare density, with no model behind it.

use super::chain::{Chain, streams};
use super::kernel::{self, Point, Target};
use super::record::Recorder;
use super::routine::{Group, Routine, Task};
use super::spec::{Sampler, SamplerSpec};
use super::update::External;
use super::{ChainSetup, MarkovChain};
use crate::model::{Graph, NodeId, Properties, Value};
use anyhow::{Context, Result, ensure};
use rand::RngExt;
use std::sync::Arc;

/// A chain on a density of `dimension` real numbers. Without a `start`, it begins near zero.
pub fn chain_for_density<Density>(
    mut density: Density,
    dimension: usize,
    start: Option<&[f64]>,
    spec: &SamplerSpec,
    setup: &ChainSetup,
) -> Result<Box<dyn MarkovChain>>
where
    Density: Target + Clone + Send + Sync + 'static,
{
    ensure!(
        dimension > 0 && start.is_none_or(|start| start.len() == dimension),
        "the starting point must have {dimension} values, and at least one"
    );
    let (sampler, step) = (Sampler::from_name(&spec.sampler)?, spec.default_step()?);
    let is_plain =
        !matches!(sampler, Sampler::SingleWalk | Sampler::LogNormal | Sampler::Multiplicative);
    let kernel = kernel::for_sampler(sampler, dimension, &step)
        .filter(|_| is_plain)
        .with_context(|| format!("`{}` needs a model, not just a density", spec.sampler))?;
    let [_, mut rng] = streams(setup);
    let mut attempt = |_| {
        let position = start.map_or_else(
            || (0..dimension).map(|_| rng.random_range(-2.0..2.0)).collect(),
            <[f64]>::to_vec,
        );
        let log_density = density.log_density(&position);
        log_density.is_finite().then_some(Point { position, log_density, gradient: Vec::new() })
    };
    let point = (0..100)
        .find_map(&mut attempt)
        .context("found no starting point with a finite log density")?;

    let mut graph = Graph::default();
    let nodes: Vec<NodeId> =
        (0..dimension).map(|_| graph.input(0, Properties::default())).collect();
    let recorder =
        Recorder::new(&graph, nodes.iter().map(|&node| Value::at(node)).collect(), &[], None);
    let task = Task {
        update: Box::new(External { density, kernel, nodes: nodes.clone(), point }),
        refresh: Box::default(),
        group: 0,
        adapts: None,
    };
    let group = Group {
        sampler: if sampler == Sampler::Auto { "nuts" } else { sampler.name() },
        nodes: "all".into(),
        tasks: 0..1,
    };
    let routine = Routine {
        graph,
        tasks: vec![task],
        groups: vec![group],
        scan: Default::default(),
        adapts: spec.adapt,
        cached: Vec::new(),
        state: nodes,
        prelude: Arc::default(),
        recorder,
    };
    Ok(Box::new(Chain::new(Arc::new(routine), None, setup, |_| Ok(Vec::new()))?))
}
