//! Chains across models. Each model's unknowns are standardised by a normal distribution fitted to
//! its own draws, which gives Green's (2003) automatic reversible jumps, and Carlin and Chib's
//! (1995) pseudo-priors.

use super::{Candidate, Method};
use crate::dist::Rng;
use crate::inference::chain::{self, Mover};
use crate::inference::density::Density;
use crate::inference::ellipsoid::NORMAL;
use crate::inference::weights::normalise;
use crate::sampler::mode::Ellipsoid;
use crate::sampler::{ChainSetup, MarkovChain, Target, Tuning, metropolis};
use crate::trace::StepStatus;
use anyhow::Result;
use rand::RngExt;
use rand_distr::StandardNormal;
use serde::{Deserialize, Serialize};

#[derive(Clone)]
pub struct Fitted {
    density: Density,
    normal: Ellipsoid,
    /// One of its draws, standardised.
    start: Vec<f64>,
}

impl Fitted {
    pub(super) fn new(density: Density, chains: &[Vec<Vec<f64>>]) -> Result<Self> {
        let normal = super::evidence::normal_of(&chains.concat())?;
        Ok(Self { density, start: normal.standardise(&chains[0][0]), normal })
    }
}

#[derive(Clone)]
pub struct Crossing {
    models: Vec<Fitted>,
    log_priors: Vec<f64>,
    method: Method,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct State {
    at: Place,
    scale: f64,
}

#[derive(Clone, Serialize, Deserialize)]
struct Place {
    model: usize,
    standardised: Vec<f64>,
    log_density: f64,
    /// The joint density over the fitted normal's. Both kinds of jump compare just this.
    log_weight: f64,
}

impl Crossing {
    pub fn new(candidates: &[Candidate], priors: &[f64], method: Method) -> Self {
        let models = candidates.iter().filter_map(|candidate| candidate.fitted.clone()).collect();
        Self { models, log_priors: priors.iter().map(|prior| prior.ln()).collect(), method }
    }

    /// The chains begin in different models.
    pub fn start(&self, setup: &ChainSetup) -> Result<Box<dyn MarkovChain>> {
        chain::start(self.clone(), setup, false, |mover, _| {
            let model = (setup.id as usize - 1) % mover.models.len();
            Ok(State { at: mover.place(model, mover.models[model].start.clone()), scale: 1.0 })
        })
    }

    fn place(&mut self, model: usize, standardised: Vec<f64>) -> Place {
        let Fitted { density, normal, .. } = &mut self.models[model];
        let position = normal.place(&standardised);
        let log_density = self.log_priors[model] + density.log_density(&position);
        let log_weight = log_density - normal.log_density(NORMAL, &position);
        Place { model, standardised, log_density, log_weight }
    }

    /// A place in `model` that shares the leading coordinates `kept`; the rest are drawn.
    fn enter(&mut self, model: usize, kept: &[f64], rng: &mut Rng) -> Place {
        let fresh = std::iter::repeat_with(|| rng.sample::<f64, _>(StandardNormal));
        let dimension = self.models[model].start.len();
        self.place(model, kept.iter().copied().chain(fresh).take(dimension).collect())
    }
}

impl Mover for Crossing {
    type State = State;
    const TUNES: bool = false;

    fn width(&self) -> usize {
        1
    }

    fn step(&mut self, state: &mut State, rng: &mut Rng, _: Option<Tuning>) -> Result<f64> {
        let (at, count) = (&mut state.at, self.models.len());
        let size = state.scale * 2.38 / (at.standardised.len() as f64).sqrt();
        let moved = at.standardised.iter().map(|z| z + size * rng.sample::<f64, _>(StandardNormal));
        let next = self.place(at.model, moved.collect());
        if metropolis(next.log_density - at.log_density, rng).1 {
            *at = next;
        }
        if self.method == Method::ReversibleJump {
            let next =
                self.enter((at.model + rng.random_range(1..count)) % count, &at.standardised, rng);
            let (acceptance, accepts) = metropolis(next.log_weight - at.log_weight, rng);
            if accepts {
                *at = next;
            }
            return Ok(acceptance);
        }
        let visit =
            |model| if model == at.model { at.clone() } else { self.enter(model, &[], rng) };
        let (mut places, mut shares): (Vec<Place>, _) =
            ((0..count).map(visit).collect(), Vec::new());
        normalise(&places.iter().map(|place| place.log_weight).collect::<Vec<_>>(), &mut shares);
        let leaving = 1.0 - shares[at.model];
        *at = places.swap_remove(crate::dist::multivariate::draw_categorical(&shares, rng));
        Ok(leaving)
    }

    fn record(&mut self, state: &State, _: &mut Rng, out: &mut Vec<f64>) -> Result<()> {
        out.push(state.at.model as f64 + 1.0);
        Ok(())
    }

    fn readings(&self, state: &State) -> [f64; 2] {
        [state.at.log_density, state.scale]
    }

    fn status(&self, _: &State) -> StepStatus {
        let jumps = self.method == Method::ReversibleJump;
        let sampler = if jumps { "reversible-jump" } else { "carlin-chib" };
        StepStatus { sampler: sampler.into(), nodes: "model".into(), ..StepStatus::default() }
    }

    fn rescale(&mut self, state: &mut State, factor: f64, _: &mut Rng) -> Result<String> {
        chain::rescale(&mut state.scale, factor)
    }
}
