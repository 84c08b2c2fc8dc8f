//! Random-walk Metropolis.

use super::{Gauge, Kernel, Outcome, Point, Target, metropolis};
use crate::dist::Rng;
use crate::sampler::adapt::{Stride, Tuning};
use serde::{Deserialize, Serialize};

#[derive(Clone, Serialize, Deserialize)]
pub struct Walk {
    pub stride: Stride,
    /// Steps in each iteration.
    pub repeats: u32,
    #[serde(skip)]
    proposal: Vec<f64>,
}

impl Walk {
    pub fn new(stride: Stride) -> Self {
        Self { stride, repeats: 1, proposal: Vec::new() }
    }

    /// A step on the target raised to the power `heat`. Returns the probability of accepting.
    #[inline(always)]
    pub fn step_at(
        &mut self,
        heat: f64,
        target: &mut dyn Target,
        point: &mut Point,
        rng: &mut Rng,
        tuning: Option<Tuning>,
    ) -> f64 {
        self.proposal.resize(point.position.len(), 0.0);
        self.stride.propose(&point.position, &mut self.proposal, rng);
        let log_density = target.log_density(&self.proposal);
        let (acceptance, accepts) = metropolis(heat * (log_density - point.log_density), rng);
        if accepts {
            point.take(&mut self.proposal, log_density);
        }
        self.stride.learn(&point.position, acceptance, tuning);
        acceptance
    }
}

impl Kernel for Walk {
    fn step(
        &mut self,
        target: &mut dyn Target,
        point: &mut Point,
        rng: &mut Rng,
        tuning: Option<Tuning>,
    ) -> Outcome {
        let (scale, mut acceptance) = (self.stride.scale, 0.0);
        for _ in 0..self.repeats {
            acceptance = self.step_at(1.0, target, point, rng, tuning);
        }
        Outcome { acceptance, scale }
    }

    fn gauge(&self) -> Gauge {
        Gauge::tuned(self.stride.scale, self.stride.target)
    }

    fn rescale(&mut self, factor: f64) {
        self.stride.scale *= factor;
    }
}
