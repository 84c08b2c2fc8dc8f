//! Pilot runs: short chains that no user sees, made to judge a plan or to find a start.

use super::Plan;
use super::candidate::Loss;
use super::conflict::Conflict;
use crate::data::Data;
use crate::diagnostics::{autocorrelation, mean, variance};
use crate::dist::Rng;
use crate::model::NodeId;
use crate::sampler::chain::Chain;
use crate::sampler::policy::pilots;
use crate::sampler::start::starting_values;
use crate::sampler::{ChainSetup, MarkovChain};
use anyhow::Result;
use rand::RngExt;

/// What a pilot run that mixed well found.
pub struct Pilot {
    pub scales: Vec<Scale>,
    /// Whether its last draws were far from being spoilt by rounding.
    pub is_precise: bool,
}

/// An sd or a precision, and where a pilot run found it.
pub struct Scale {
    pub variable: usize,
    pub typical: f64,
}

impl Pilot {
    /// Runs `plan`, which passes if the positive variables `scales` mix well and no prior conflicts.
    pub fn judge(plan: &Plan, scales: &[usize], warmup: usize) -> Result<Self, Loss> {
        let nodes: Vec<NodeId> = scales.iter().map(|&v| plan.model.variables[v].node).collect();
        let mut chain =
            plan.pilot_chain(pilots::SEED, warmup, &Data::new()).map_err(|_| Loss::PilotFailed)?;
        chain.skip(warmup as u64).map_err(|_| Loss::PilotFailed)?;
        let columns = chain.sample_nodes(&nodes, pilots::DRAWS).ok_or(Loss::PilotFailed)?;
        let scales = scales.iter().zip(&columns).map(|(&v, draws)| Scale::well_mixed(v, draws));
        let scales = scales.collect::<Result<_, _>>()?;
        match Conflict::find(&plan.model, chain.values()) {
            Some(conflict) => Err(Loss::Conflict(conflict)),
            None => Ok(Self { scales, is_precise: chain.is_precise() }),
        }
    }
}

impl Scale {
    fn well_mixed(variable: usize, draws: &[f64]) -> Result<Self, Loss> {
        let logs: Vec<f64> = draws.iter().map(|draw| draw.ln()).collect();
        let is_determined = variance(&logs).sqrt() < pilots::WIDEST_SD;
        if !is_determined {
            return Err(Loss::PoorlyDetermined(variable));
        }
        match autocorrelation(&logs, 1).get(1) {
            Some(&lag_one) if lag_one < pilots::MOST_AUTOCORRELATION => {
                Ok(Self { variable, typical: mean(draws) })
            }
            _ => Err(Loss::MixesSlowly(variable)),
        }
    }
}

impl Plan {
    /// From `inits`, and the usual starting values for the rest.
    pub(super) fn pilot_chain(&self, seed: u64, warmup: usize, inits: &Data) -> Result<Chain> {
        let start = |rng: &mut _| starting_values(&self.model, &self.is_active, inits, rng);
        self.pilot_chain_from(seed, warmup, start)
    }

    pub(super) fn pilot_chain_from(
        &self,
        seed: u64,
        warmup: usize,
        start: impl FnOnce(&mut Rng) -> Result<Vec<f64>>,
    ) -> Result<Chain> {
        let setup = ChainSetup { seed, id: 0, inits: Data::new(), warmup: warmup as u64 };
        Chain::new(self.routine.clone(), None, &setup, start)
    }

    /// The last state of whichever of a few pilot runs ends highest, unless all fail.
    pub(super) fn best_pilot_end(&self, rng: &mut Rng) -> Option<Vec<f64>> {
        let ends = (0..pilots::MIXTURE_RUNS).filter_map(|_| self.pilot_end(rng.random()).ok());
        ends.max_by(|a, b| a.0.total_cmp(&b.0)).map(|best| best.1)
    }

    /// The log density and the state.
    fn pilot_end(&self, seed: u64) -> Result<(f64, Vec<f64>)> {
        let (mut chain, mut rows) =
            (self.pilot_chain(seed, pilots::MIXTURE_ITERATIONS, &Data::new())?, Vec::new());
        chain.advance(pilots::MIXTURE_ITERATIONS, 1, &mut rows)?;
        let log_density = rows[rows.len() - chain.width() + self.parameters.len()];
        Ok((log_density, chain.values()[..self.model.graph.len()].to_vec()))
    }
}
