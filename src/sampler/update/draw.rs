//! Direct draws: from a full conditional, or forward from priors.

use super::{Applied, Conditional, InvalidDraw, State, Update};
use crate::dist::Rng;
use crate::model::{Graph, Marks, NodeId, Op, Stochastic, nodes_of};
use crate::sampler::kernel::Outcome;
use std::sync::Arc;

/// Draws in turn, each after the nodes that its parameters need.
#[derive(Default)]
pub struct Sweep {
    pub draws: Vec<(Box<[NodeId]>, Stochastic)>,
}

impl Sweep {
    /// Each node is computed once, so `draws` must come after those that they depend on. Nodes
    /// that are in `seen` are not computed.
    pub fn new(
        graph: &Graph,
        draws: impl IntoIterator<Item = Stochastic>,
        seen: &mut Marks,
    ) -> Self {
        let keep = |node| graph.op(node) != Op::Input;
        Self {
            draws: draws
                .into_iter()
                .map(|draw| (graph.ancestors_where(&draw.parents(), seen, keep).into(), draw))
                .collect(),
        }
    }

    pub fn run(&self, graph: &Graph, values: &mut [f64], rng: &mut Rng) -> Result<(), InvalidDraw> {
        for (order, draw) in &self.draws {
            graph.evaluate_all(order, values);
            if !draw.draw(values, rng) {
                return Err(InvalidDraw(nodes_of(&draw.values).next().unwrap_or_default()));
            }
        }
        Ok(())
    }
}

#[derive(Clone)]
pub struct Draw(pub Arc<Sweep>);

impl Update for Draw {
    fn work(&self, graph: &Graph, turns: u64) -> u64 {
        turns
            * self
                .0
                .draws
                .iter()
                .map(|(order, draw)| graph.work(order) + 50 * draw.values.len() as u64)
                .sum::<u64>()
    }

    fn conditional(&self) -> Conditional<'_> {
        Conditional::Draws(&self.0)
    }

    fn apply(&mut self, state: &mut State) -> Applied {
        self.0.run(state.graph, state.values, state.rng).map(|()| Outcome::CERTAIN)
    }
}
