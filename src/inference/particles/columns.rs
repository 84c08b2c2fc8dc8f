//! Runs a schedule's tasks on all particles at once, with a column of numbers for each node.

use super::schedule::{SHARED, Schedule, Task, inputs};
use crate::dist::special::LN_SQRT_2PI;
use crate::dist::{Family, Rng};
use crate::model::{
    Distribution, NodeId, Op, Stochastic, UNBOUNDED, Unary, Value, as_log_density, nodes_of,
};
use rand::RngExt;
use rand_distr::StandardNormal;

/// A node's value in each particle.
#[derive(Clone, Copy)]
pub struct Lane<'a> {
    /// Empty if it is the same in all.
    own: &'a [f64],
    shared: f64,
}

impl Lane<'_> {
    #[inline(always)]
    pub fn at(self, particle: usize) -> f64 {
        self.own.get(particle).copied().unwrap_or(self.shared)
    }

    /// `function` of the value, which is worked out only once if that is shared.
    #[inline(always)]
    fn mapped(self, function: impl Fn(f64) -> f64) -> impl Fn(usize) -> f64 {
        let shared = function(self.shared);
        move |particle| self.own.get(particle).map_or(shared, |&x| function(x))
    }
}

#[derive(Clone, Default)]
pub struct Columns {
    pub columns: Vec<Vec<f64>>,
    /// A value for every node: the shared ones, and scratch for one particle at a time.
    pub state: Vec<f64>,
}

#[inline(always)]
fn fill(out: &mut [f64], mut value: impl FnMut(usize) -> f64) {
    out.iter_mut().enumerate().for_each(|(particle, x)| *x = value(particle));
}

impl Columns {
    pub fn lane(&self, schedule: &Schedule, value: Value) -> Lane<'_> {
        match value.node().map_or(SHARED, |node| schedule.columns[node as usize]) {
            SHARED => Lane { own: &[], shared: value.read(&self.state) },
            column => Lane { own: &self.columns[column as usize], shared: f64::NAN },
        }
    }

    pub fn run(
        &mut self,
        schedule: &Schedule,
        task: &Task,
        log_weights: &mut [f64],
        rng: &mut Rng,
    ) {
        match task {
            &Task::Compute(node) => {
                let column = schedule.columns[node as usize] as usize;
                let mut out = std::mem::take(&mut self.columns[column]);
                self.compute(schedule, node, &mut out);
                self.columns[column] = out;
            }
            Task::Draw(relation) => self.draw(schedule, relation, log_weights, rng),
            &Task::Weigh(sign, term) => {
                let term = self.lane(schedule, term);
                for (particle, log) in log_weights.iter_mut().enumerate() {
                    *log = as_log_density(*log + sign * term.at(particle));
                }
            }
        }
    }

    fn compute(&mut self, schedule: &Schedule, node: NodeId, out: &mut [f64]) {
        let (graph, op) = (&schedule.graph, schedule.graph.op(node));
        let operands = inputs(graph, node);
        if op == Op::Output {
            let call = nodes_of(graph.operands(node)).next().unwrap_or(node);
            return fill(out, |particle| {
                self.load(schedule, operands, particle);
                graph.evaluate(call, &mut self.state);
                self.state[node as usize]
            });
        }
        let lanes: smallvec::SmallVec<[Lane; 8]> =
            operands.iter().map(|&operand| self.lane(schedule, operand)).collect();
        match (op, &lanes[..]) {
            (Op::Linear, [offset, terms @ ..]) => {
                out.fill(offset.shared);
                for pair in terms.chunks_exact(2) {
                    let (coefficient, term) = (pair[0].shared, pair[1]);
                    out.iter_mut().enumerate().for_each(|(i, x)| *x += coefficient * term.at(i));
                }
            }
            (Op::Unary(Unary::Exp), &[x]) => fill(out, |i| x.at(i).exp()),
            (Op::Unary(function), &[x]) => fill(out, |i| function.evaluate(x.at(i))),
            (Op::Binary(function), &[a, b]) => fill(out, |i| function.evaluate(a.at(i), b.at(i))),
            (Op::Density(Family::Normal), &[x, mean, precision]) => {
                let height = precision.mapped(|precision| 0.5 * precision.ln() - LN_SQRT_2PI);
                fill(out, |i| height(i) - 0.5 * precision.at(i) * (x.at(i) - mean.at(i)).powi(2));
            }
            _ => fill(out, |i| op.evaluate(lanes.len(), |operand| lanes[operand].at(i))),
        }
    }

    /// Puts one particle's `values` into the state.
    fn load(&mut self, schedule: &Schedule, values: &[Value], particle: usize) {
        for node in nodes_of(values) {
            self.state[node as usize] = self.lane(schedule, Value::at(node)).at(particle);
        }
    }

    /// A particle that cannot be drawn gets no weight.
    fn draw(
        &mut self,
        schedule: &Schedule,
        relation: &Stochastic,
        log_weights: &mut [f64],
        rng: &mut Rng,
    ) {
        let column = |node: NodeId| schedule.columns[node as usize] as usize;
        if let (Distribution::Scalar(Family::Normal), UNBOUNDED, Some(node)) =
            (relation.distribution, relation.bounds, relation.values[0].node())
        {
            let mut out = std::mem::take(&mut self.columns[column(node)]);
            let [mean, precision] = [0, 1].map(|i| self.lane(schedule, relation.parameters[i]));
            let sd = precision.mapped(|precision| precision.sqrt().recip());
            for (i, (x, log)) in out.iter_mut().zip(log_weights).enumerate() {
                *x = mean.at(i) + sd(i) * rng.sample::<f64, _>(StandardNormal);
                *log = if x.is_finite() { *log } else { f64::NEG_INFINITY };
            }
            drop(sd);
            self.columns[column(node)] = out;
            return;
        }
        let parents = relation.parents();
        for (particle, log) in log_weights.iter_mut().enumerate() {
            self.load(schedule, &parents, particle);
            if !relation.draw(&mut self.state, rng) {
                *log = f64::NEG_INFINITY;
            }
            for node in nodes_of(&relation.values) {
                self.columns[column(node)][particle] = self.state[node as usize];
            }
        }
    }
}
