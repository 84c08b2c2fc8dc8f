//! A kernel on a density that is no model.

use super::{Applied, State, Update, write};
use crate::model::NodeId;
use crate::sampler::kernel::{Gauge, Kernel, Point, Target};
use crate::sampler::saved;
use anyhow::Result;

/// Its coordinates are the first nodes of the state.
#[derive(Clone)]
pub struct External<Density> {
    pub density: Density,
    pub kernel: Box<dyn Kernel>,
    pub nodes: Vec<NodeId>,
    pub point: Point,
}

impl<Density: Target + Clone + Send + Sync> Update for External<Density> {
    fn apply(&mut self, state: &mut State) -> Applied {
        let outcome = self.kernel.step(&mut self.density, &mut self.point, state.rng, state.tuning);
        write(&self.nodes, &self.point.position, state.values);
        Ok(outcome)
    }

    fn gauge(&self) -> Gauge {
        self.kernel.gauge()
    }

    fn rescale(&mut self, factor: f64) {
        self.kernel.rescale(factor);
    }

    fn run_alone(&mut self) -> bool {
        true
    }

    fn log_density(&self) -> f64 {
        self.point.log_density
    }

    fn save(&self, out: &mut Vec<u8>) {
        saved::put(out, &self.point);
        self.kernel.save(out);
    }

    fn restore(&mut self, bytes: &mut &[u8]) -> Result<()> {
        self.point = saved::take(bytes)?;
        self.kernel.restore(bytes)
    }
}
