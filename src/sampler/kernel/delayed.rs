//! Delayed acceptance (Christen and Fox 2005): a walk whose proposals must pass a cheap density
//! before the real one is computed.

use super::independent::{Fit, HEAVY};
use super::{Gauge, Kernel, Outcome, Point, Target, metropolis};
use crate::dist::Rng;
use crate::sampler::adapt::{Stride, Tuning};
use serde::{Deserialize, Serialize};

/// Bounds the first stage's log ratio, so that a poor surrogate can slow the chain but not trap it.
const SCREEN_LIMIT: f64 = 5.0;

#[derive(Clone, Serialize, Deserialize)]
pub struct DelayedAcceptance {
    stride: Stride,
    /// The surrogate, where the target has none.
    fit: Fit,
    #[serde(skip)]
    proposal: Vec<f64>,
}

impl DelayedAcceptance {
    pub fn new(stride: Stride) -> Self {
        Self { stride, fit: Fit::default(), proposal: Vec::new() }
    }

    fn screen(&mut self, target: &mut dyn Target, point: &Point, tuning: Option<Tuning>) -> f64 {
        let log_ratio =
            match target.surrogate(&self.proposal).zip(target.surrogate(&point.position)) {
                Some((to, from)) => to - from,
                None => self.fit.get(target, point, tuning).map_or(0.0, |ellipsoid| {
                    ellipsoid.log_kernel(1.0, HEAVY, &self.proposal)
                        - ellipsoid.log_kernel(1.0, HEAVY, &point.position)
                }),
            };
        if log_ratio.is_nan() { 0.0 } else { log_ratio.clamp(-SCREEN_LIMIT, SCREEN_LIMIT) }
    }
}

impl Kernel for DelayedAcceptance {
    fn step(
        &mut self,
        target: &mut dyn Target,
        point: &mut Point,
        rng: &mut Rng,
        tuning: Option<Tuning>,
    ) -> Outcome {
        let mut outcome = Outcome { acceptance: 0.0, scale: self.stride.scale };
        self.proposal.resize(point.position.len(), 0.0);
        self.stride.propose(&point.position, &mut self.proposal, rng);
        let screen = self.screen(target, point, tuning);
        if metropolis(screen, rng).1 {
            let log_density = target.log_density(&self.proposal);
            let (acceptance, accepts) = metropolis(log_density - point.log_density - screen, rng);
            outcome.acceptance = acceptance;
            if accepts {
                point.take(&mut self.proposal, log_density);
            }
        }
        self.stride.learn(&point.position, outcome.acceptance, tuning);
        outcome
    }

    fn gauge(&self) -> Gauge {
        Gauge::tuned(self.stride.scale, self.stride.target)
    }

    fn rescale(&mut self, factor: f64) {
        self.stride.scale *= factor;
    }
}
