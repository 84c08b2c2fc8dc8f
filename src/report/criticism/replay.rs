//! Recorded draws put back into the graph.

use super::Critic;
use crate::model::{Marks, NodeId, Value};

pub(super) struct Replay {
    /// The unknowns that are needed, each with its draws, chain after chain.
    inputs: Vec<(NodeId, Vec<f64>)>,
    order: Vec<NodeId>,
    pub draws: usize,
}

impl Critic<'_> {
    /// For computing `values` at about `limit` draws a chain. Fails with what was not recorded.
    pub(super) fn replay(&self, values: &[Value], limit: usize) -> Result<Replay, String> {
        let model = self.model;
        let order = model.graph.ancestors(values, &mut Marks::default());
        let needed = order.iter().filter_map(|&node| model.variable_at(Value::at(node)));
        let needed: Vec<_> = needed.map(|variable| (variable, self.column(variable))).collect();
        let absent: Vec<_> = needed.iter().filter(|it| it.1.is_none()).map(|it| it.0).collect();
        if !absent.is_empty() {
            return Err(format!("it needs the draws of {}", model.variables_name(absent)));
        }
        let read = |&(variable, column): &(usize, Option<usize>)| {
            Some((model.variables[variable].node, self.selection.pooled(column?, limit)))
        };
        let inputs: Vec<_> = needed.iter().filter_map(read).collect();
        match inputs.first().map(|input| input.1.len()) {
            Some(draws @ 20..) => Ok(Replay { inputs, order, draws }),
            _ => Err("there are too few draws".into()),
        }
    }

    /// Draws a chain, up to `most`, that keep a replay of the whole graph within about a second.
    pub(super) fn affordable(&self, most: usize) -> usize {
        let graph = &self.model.graph;
        let size = 4 * self.model.variables.len() + graph.len() + graph.operand_count() / 8;
        ((40_000_000 / size.max(1)).clamp(100, most) / self.selection.used.len().max(1)).max(1)
    }

    /// Sets `state` to one of the draws, and computes the values.
    pub(super) fn load(&self, replay: &Replay, draw: usize, state: &mut [f64]) {
        replay.inputs.iter().for_each(|(node, values)| state[*node as usize] = values[draw]);
        self.recompute(replay, state);
    }

    pub(super) fn recompute(&self, replay: &Replay, state: &mut [f64]) {
        self.model.graph.evaluate_all(&replay.order, state);
    }
}
