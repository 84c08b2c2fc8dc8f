//! Monte Carlo EM (Wei and Tanner 1990): draw the latent nodes, then maximise over the rest.

use super::Settings;
use crate::diagnostics::{effective_size, mean, variance};
use crate::dist::Rng;
use crate::inference::answer::Answer;
use crate::inference::course::{Course, Figure, Outline, Scale};
use crate::inference::density::Density;
use crate::inference::posterior::record;
use crate::inference::problem::Problem;
use crate::model::{Marks, NodeId, nodes_of};
use crate::sampler::mode::{Ellipsoid, climb};
use crate::sampler::{ChainSetup, Monitors, Recorder, Sweep, Target, augment_probit};
use anyhow::{Context, Result, ensure};
use rand::RngExt;

const ITERATIONS: usize = 100;
/// Draws of the latent nodes at the first iteration, and at the last.
const DRAWS: [usize; 2] = [20, 500];
const WARMUP: u64 = 60;
/// A drift over the last iterations of this many complete-data sds is too much to call settled.
const DRIFT: f64 = 0.5;

/// The complete-data log density, averaged over draws of the latent nodes.
struct Expected {
    heights: Density,
    state: Vec<f64>,
    latents: Vec<NodeId>,
    draws: Vec<Vec<f64>>,
}

impl Target for Expected {
    fn log_density(&mut self, position: &[f64]) -> f64 {
        self.gradient(position, &mut position.to_vec())
    }

    fn gradient(&mut self, position: &[f64], gradient: &mut [f64]) -> f64 {
        let (share, mut total, mut slopes) =
            (1.0 / self.draws.len() as f64, 0.0, gradient.to_vec());
        gradient.fill(0.0);
        for draw in &self.draws {
            self.latents.iter().zip(draw).for_each(|(&node, &x)| self.state[node as usize] = x);
            self.heights.load(&self.state);
            total += share * self.heights.gradient(position, &mut slopes);
            gradient.iter_mut().zip(&slopes).for_each(|(sum, slope)| *sum += share * slope);
        }
        total
    }
}

/// Discrete nodes, and arrays that are effects of other unknowns or as long as the data.
fn usual_latents(problem: &Problem, unknowns: &[usize]) -> Vec<usize> {
    let (model, observations) = (&problem.model, problem.observations().count());
    let mut is_latent = vec![false; model.arrays.len()];
    for &variable in unknowns {
        let array = model.variables[variable].element.array as usize;
        let length = model.arrays[array].values.len();
        let is_effect = nodes_of(&model.prior_of(variable).relation.parameters).next().is_some();
        is_latent[array] |= model.variables[variable].is_discrete
            || (length > 1 && is_effect)
            || (length >= observations && observations > 4);
    }
    let array_of = |variable: usize| model.variables[variable].element.array as usize;
    unknowns.iter().copied().filter(|&variable| is_latent[array_of(variable)]).collect()
}

/// The latent variables and the others, each in order.
fn divide(problem: &Problem, named: &[String]) -> Result<(Vec<usize>, Vec<usize>)> {
    let (model, unknowns) = (&problem.model, problem.unknowns());
    let mut latents = if named.is_empty() { usual_latents(problem, &unknowns) } else { Vec::new() };
    for name in named {
        latents.extend(problem.named(name)?);
    }
    // A node that no data bear on can still split the data, and then its like parents come with it.
    for variable in (0..model.variables.len()).rev().filter(|v| unknowns.binary_search(v).is_err())
    {
        if latents.contains(&variable) {
            let parents = problem.behind(&model.prior_of(variable).relation.parents());
            latents.extend(
                parents.into_iter().filter(|parent| unknowns.binary_search(parent).is_err()),
            );
        }
    }
    latents.sort_unstable();
    latents.dedup();
    let mut parameters = unknowns;
    parameters.retain(|variable| latents.binary_search(variable).is_err());
    ensure!(
        !parameters.is_empty(),
        "every unknown is latent, which leaves EM nothing to maximise over; name fewer with --latent"
    );
    let discrete: Vec<usize> =
        parameters.iter().copied().filter(|&v| model.variables[v].is_discrete).collect();
    ensure!(
        discrete.is_empty(),
        "EM maximises over continuous nodes, so add the discrete {} to --latent",
        model.variables_name(discrete)
    );
    let bounds: Vec<_> = parameters.iter().flat_map(|&v| model.variables[v].bounds).collect();
    ensure!(
        !problem.behind(&bounds).iter().any(|variable| latents.binary_search(variable).is_ok()),
        "a latent node sets the bounds of a parameter, so EM cannot move that parameter"
    );
    Ok((latents, parameters))
}

pub fn answer(
    problem: &Problem,
    settings: &Settings,
    course: &mut Course,
    rng: &mut Rng,
) -> Result<Answer> {
    let (model, (latents, parameters)) =
        (&*problem.model, divide(problem, &settings.options.latent)?);
    let mut graph = model.graph.clone();
    let mut active = problem.active();
    latents.iter().for_each(|&variable| active[model.variables[variable].factor as usize] = true);
    let active = model.factors.iter().zip(active).filter(|entry| entry.1);
    let terms = graph.flatten(active.map(|entry| (1.0, entry.0.log_density)));
    let (terms, normals) = match latents.is_empty() {
        true => augment_probit(model, &mut graph, terms),
        false => (terms, Vec::new()),
    };
    let mut nodes: Vec<NodeId> = latents.iter().map(|&v| model.variables[v].node).collect();
    nodes.extend(normals.iter().flat_map(|draw| nodes_of(&draw.values)));
    let over = match (latents.is_empty(), normals.is_empty()) {
        (false, _) => format!("Monte Carlo EM over {}", model.variables_name(latents.clone())),
        (true, false) => "Monte Carlo EM over a latent normal for each probit trial".into(),
        (true, true) => "EM with no latent node, which is plain maximisation".into(),
    };
    let normals = Sweep::new(&graph, normals, &mut Marks::default(), |_| true);
    let mut heights = Density::heights(model, &mut graph, &terms, &parameters);
    let mut monitors = Monitors::new(model, &mut graph, &problem.monitors)?;
    let names: Vec<String> =
        heights.variables(model).into_iter().map(|v| model.variable_name(v)).collect();

    let state = problem.start(&problem.inits[0], graph.len(), rng)?;
    let mut position = heights.read(&state);
    let mut expected = Expected { heights, state, latents: nodes, draws: Vec::new() };
    let is_random = !expected.latents.is_empty();
    let iterations = if is_random { settings.iterations.unwrap_or(ITERATIONS).max(8) } else { 1 };
    let last_draws = settings.points.unwrap_or(DRAWS[1]) as f64;
    course.begin(Outline {
        step: "iteration",
        last: Some(iterations),
        rows: iterations,
        figures: vec![Figure::new("expected log density", Scale::Linear)],
        variables: names.clone(),
        is_banded: false,
    })?;
    let mut path: Vec<Vec<f64>> = Vec::new();
    for iteration in 1..=iterations {
        // Few draws are enough while the steps are long.
        let growth = (iteration as f64 / (0.75 * iterations as f64)).min(1.0);
        let count = (DRAWS[0] as f64 * (last_draws / DRAWS[0] as f64).powf(growth)).ceil() as usize;
        let Expected { state, latents: nodes, draws, .. } = &mut expected;
        let read = |state: &[f64]| nodes.iter().map(|&node| state[node as usize]).collect();
        draws.clear();
        if latents.is_empty() {
            for _ in 0..if is_random { count } else { 1 } {
                ensure!(
                    normals.run(&graph, state, rng).is_ok(),
                    "a probit predictor is not finite"
                );
                draws.push(read(state));
            }
        } else {
            let mut inits = Default::default();
            problem.put(&latents, state, &mut inits);
            let setup = ChainSetup { seed: rng.random(), id: 1, inits, warmup: WARMUP };
            let run = problem.sample("auto", (&parameters, state), &[setup], count).with_context(|| format!("at iteration {iteration} the latent nodes cannot be drawn; the parameters may have run to a bound, where there is no mode"))?;
            for draw in run.concat() {
                problem.set(&draw, state);
                draws.push(read(state));
            }
        }
        let height = climb(&mut expected, &mut position);
        ensure!(height.is_finite(), "the complete-data density is zero at iteration {iteration}");
        expected.heights.write(&position, &mut expected.state);
        course.add(iteration, &[height], &expected.heights.values(&position))?;
        path.push(position.clone());
    }

    let tail = &path[path.len() - path.len().div_ceil(4)..];
    let along = |axis: usize| tail.iter().map(|point| point[axis]).collect::<Vec<f64>>();
    let mode: Vec<f64> = (0..position.len()).map(|axis| mean(&along(axis))).collect();
    let mut answer = Answer::new(&[], format!("{over}."));
    let values: Vec<Vec<f64>> = tail.iter().map(|point| expected.heights.values(point)).collect();
    let error = |i: usize| {
        let series: Vec<f64> = values.iter().map(|row| row[i]).collect();
        let ess = effective_size(&[&series]).min(series.len() as f64);
        if is_random { (variance(&series) / ess).sqrt() } else { 0.0 }
    };
    answer.by_name("mode", &names, &expected.heights.values(&mode));
    answer.by_name("mode_error", &names, &(0..names.len()).map(error).collect::<Vec<_>>());
    let drifts = |normal: Ellipsoid| {
        (0..mode.len()).any(|axis| {
            let series = along(axis);
            let (early, late) = series.split_at(series.len() / 2);
            (mean(late) - mean(early)).abs() > DRIFT * normal.sd(axis)
        })
    };
    match Ellipsoid::at_mode(&mut expected, &mode).map(drifts) {
        Some(false) => {}
        Some(true) => answer.problems.push("EM is still moving. Give more --iterations.".into()),
        None => answer.problems.push("EM has ended on a bound or a ridge, not at a peak.".into()),
    }

    // Only what the parameters determine has a value at the mode.
    let is_determined = |value| problem.behind(&[value]).iter().all(|v| parameters.contains(v));
    let is_known = |value: crate::model::Value| {
        value.node().is_none_or(|node| (node as usize) < model.graph.len()) && is_determined(value)
    };
    (answer.names, monitors.values) =
        monitors.names.into_iter().zip(monitors.values).filter(|entry| is_known(entry.1)).unzip();
    ensure!(!answer.names.is_empty(), "the monitored nodes are all latent; monitor a parameter");
    expected.heights.write(&mode, &mut expected.state);
    let recorder = Recorder::new(&graph, monitors.values, &[], None);
    record(model, &recorder, &graph, &mut expected.state, rng, &mut answer.draws)?;
    Ok(answer)
}
