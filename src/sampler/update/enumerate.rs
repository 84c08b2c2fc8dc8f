//! Gibbs sampling of a discrete variable, by the density of each of its values.

use super::{Applied, Conditional, InvalidDraw, Local, State, Update};
use crate::model::Graph;
use crate::model::{NodeId, choose_by_log_weight};
use crate::sampler::kernel::Outcome;
use smallvec::SmallVec;
use std::sync::Arc;

#[derive(Clone)]
pub struct Enumerate {
    pub node: NodeId,
    pub first: f64,
    pub count: usize,
    pub local: Arc<Local>,
}

impl Update for Enumerate {
    fn work(&self, graph: &Graph, turns: u64) -> u64 {
        turns * self.count as u64 * (10 + self.local.work(graph))
    }

    fn conditional(&self) -> Conditional<'_> {
        Conditional::Terms(&self.local)
    }

    fn apply(&mut self, state: &mut State) -> Applied {
        let log_weight = |k: usize| {
            state.values[self.node as usize] = self.first + k as f64;
            self.local.log_density(state.graph, state.values)
        };
        let mut weights: SmallVec<[f64; 16]> = (0..self.count).map(log_weight).collect();
        let chosen = choose_by_log_weight(&mut weights, state.rng).ok_or(InvalidDraw(self.node))?;
        state.values[self.node as usize] = self.first + chosen as f64;
        Ok(Outcome::CERTAIN)
    }
}
