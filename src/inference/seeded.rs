//! An approximation at the service of chains: as their start, their proposal, or a curve over
//! their histograms.

use super::approximate::marginal::{Curve, Marginal, curves};
use super::approximate::{Settings, laplace, variational};
use super::chain::{self, Mover};
use super::course::Course;
use super::ellipsoid::{HEAVY, NORMAL};
use super::options::{Approximation, Options};
use super::plan::Method;
use super::posterior::Posterior;
use super::problem::Problem;
use crate::data::Data;
use crate::dist::Rng;
use crate::sampler::mode::Ellipsoid;
use crate::sampler::{Assignment, ChainSetup, SamplerSpec, Target, Tuning, metropolis};
use crate::trace::{ExactDensity, StepStatus};
use anyhow::{Context, Result};
use rand::SeedableRng;
use serde::{Deserialize, Serialize};
use std::sync::Arc;

/// Draws tried for a start with some density, before the centre is taken.
const ATTEMPTS: usize = 100;

/// The fit depends on the model alone, so that a restarted or resumed run has the same one.
fn fit(problem: &Arc<Problem>, approximation: Approximation) -> Result<(Posterior, Ellipsoid)> {
    let (mut posterior, rng) = (Posterior::smooth(problem)?, &mut Rng::seed_from_u64(0));
    let normal = match approximation {
        Approximation::Laplace => laplace::fit(&mut posterior, rng)?.swap_remove(0).normal,
        Approximation::Variational => {
            variational::fit(&mut posterior, &Settings::default(), &mut Course::default(), rng)?
                .normal
        }
    };
    Ok((posterior, normal))
}

fn valid_draw(posterior: &mut Posterior, normal: &Ellipsoid, rng: &mut Rng) -> Vec<f64> {
    let mut draws = (0..ATTEMPTS).map(|_| normal.sample(NORMAL, rng));
    let found = draws.find(|position| posterior.density.log_density(position).is_finite());
    found.unwrap_or_else(|| normal.centre.clone())
}

/// What `start_from` and `overlay` add to a run.
pub struct Seeds {
    start: Option<(Posterior, Ellipsoid)>,
    /// Each with its label.
    overlays: Vec<(Curve, &'static str)>,
}

impl Seeds {
    pub fn new(problem: &Arc<Problem>, options: &Options) -> Result<Self> {
        let start = options.start_from.map(|approximation| fit(problem, approximation));
        let start = start.transpose().context("cannot start from an approximation")?;
        let mut overlays = Vec::new();
        if let Some(approximation) = options.overlay {
            let (mut posterior, normal) =
                fit(problem, approximation).context("cannot overlay an approximation")?;
            let axes = 0..posterior.dimension();
            let (marginals, label) = match approximation {
                Approximation::Laplace => {
                    (laplace::marginals(&mut posterior, &normal).0, "Laplace")
                }
                Approximation::Variational => {
                    (axes.map(|axis| Marginal::normal(&normal, axis)).collect(), "variational")
                }
            };
            let curves = curves(&posterior, &marginals).into_iter();
            overlays.extend(curves.map(|curve| (curve, label)));
        }
        Ok(Self { start, overlays })
    }

    /// Gives the nodes that have no starting value one from the approximation.
    pub fn start(&self, setup: &ChainSetup) -> ChainSetup {
        let Some((posterior, normal)) = &self.start else { return setup.clone() };
        let (mut posterior, mut rng) = (posterior.clone(), Rng::seed_from_u64(!setup.seed));
        rng.set_stream(setup.id.into());
        let (position, problem) =
            (valid_draw(&mut posterior, normal, &mut rng), &posterior.problem);
        let (mut state, mut inits) = (vec![0.0; problem.model.graph.len()], Data::new());
        posterior.density.write(&position, &mut state);
        problem.put(&posterior.density.variables(&problem.model), &state, &mut inits);
        inits.extend(setup.inits.clone());
        ChainSetup { inits, ..setup.clone() }
    }

    /// The curves of those of `parameters` that have one.
    pub fn overlays(&self, parameters: &[String]) -> Vec<ExactDensity> {
        let overlay = |(Curve { name, points, .. }, label): &(Curve, &str)| {
            let parameter = parameters.iter().position(|known| known == name)?;
            let mut points = points.clone();
            points.retain(|point| point.0.is_finite() && point.1.is_finite());
            Some(ExactDensity { parameter, points, label: Some(label.to_string()) })
        };
        self.overlays.iter().filter_map(overlay).collect()
    }
}

/// Metropolis-Hastings with independent Student-t proposals.
#[derive(Clone)]
struct Independent {
    posterior: Posterior,
    proposal: Ellipsoid,
    nodes: String,
}

#[derive(Clone, Serialize, Deserialize)]
struct State {
    position: Vec<f64>,
    log_density: f64,
    log_jacobian: f64,
    scale: f64,
}

impl Independent {
    fn at(&mut self, position: Vec<f64>, scale: f64) -> State {
        let density = &mut self.posterior.density;
        let (log_density, log_jacobian) =
            (density.log_density(&position), density.log_jacobian(&position));
        State { position, log_density, log_jacobian, scale }
    }
}

impl Mover for Independent {
    type State = State;
    const TUNES: bool = false;

    fn width(&self) -> usize {
        self.posterior.names.len()
    }

    fn step(&mut self, state: &mut State, rng: &mut Rng, _: Option<Tuning>) -> Result<f64> {
        let mut position = state.position.clone();
        self.proposal.draw(state.scale, HEAVY, &mut position, rng);
        let next = self.at(position, state.scale);
        let weight =
            |at: &State| at.log_density - self.proposal.log_kernel(at.scale, HEAVY, &at.position);
        let (acceptance, accepts) = metropolis(weight(&next) - weight(state), rng);
        if accepts {
            *state = next;
        }
        Ok(acceptance)
    }

    fn record(&mut self, state: &State, rng: &mut Rng, out: &mut Vec<f64>) -> Result<()> {
        self.posterior.record(&state.position, rng, out)
    }

    fn readings(&self, state: &State) -> [f64; 2] {
        [state.log_density - state.log_jacobian, state.scale]
    }

    fn status(&self, _: &State) -> StepStatus {
        StepStatus {
            sampler: "variational".into(),
            nodes: self.nodes.clone(),
            ..Default::default()
        }
    }

    fn rescale(&mut self, state: &mut State, factor: f64, _: &mut Rng) -> Result<String> {
        chain::rescale(&mut state.scale, factor)
    }
}

pub fn plan(problem: &Arc<Problem>, spec: &SamplerSpec, _: &Options) -> Result<Method> {
    let (posterior, proposal) = fit(problem, Approximation::Variational)?;
    let (variables, parameters) =
        (posterior.density.variables(&problem.model), posterior.names.clone());
    let mover =
        Independent { nodes: problem.model.variables_name(variables.clone()), posterior, proposal };
    let scale = spec.scale.unwrap_or(1.0);
    let start = move |setup: &ChainSetup| {
        chain::start(mover.clone(), setup, false, |mover, rng| {
            // Far out in the tails, an independence sampler would never move.
            let position = match setup.inits.is_empty() {
                true => valid_draw(&mut mover.posterior, &mover.proposal, rng),
                false => mover.posterior.start(&setup.inits, rng)?,
            };
            Ok(mover.at(position, scale))
        })
    };
    let assignments =
        vec![Assignment { variables, sampler: "variational", reason: "it was asked for" }];
    Ok(Method { parameters, assignments, start: Box::new(start) })
}
