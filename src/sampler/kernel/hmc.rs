//! Hamiltonian Monte Carlo with a set trajectory. With one step it is MALA.

use super::hamiltonian::{DIVERGENCE, Dynamics, Phase};
use super::{Gauge, Kernel, Outcome, Point, Target, Trajectory, metropolis};
use crate::dist::Rng;
use crate::sampler::adapt::Tuning;
use rand::RngExt;
use serde::{Deserialize, Serialize};

const LANGEVIN_ACCEPTANCE: f64 = 0.574;
const HAMILTONIAN_ACCEPTANCE: f64 = 0.75;
const MOST_LEAPFROGS: f64 = 1024.0;

#[derive(Clone, Serialize, Deserialize)]
pub struct Hmc {
    dynamics: Dynamics,
    /// `None` for about a quarter of a standard normal's period, varied to avoid resonance.
    leapfrogs: Option<u32>,
    is_langevin: bool,
    #[serde(skip)]
    phases: Option<[Phase; 2]>,
}

impl Hmc {
    pub fn new(step_size: Option<f64>, acceptance: Option<f64>, leapfrogs: Option<u32>) -> Self {
        Self {
            dynamics: Dynamics::new(step_size, acceptance.unwrap_or(HAMILTONIAN_ACCEPTANCE)),
            leapfrogs,
            is_langevin: false,
            phases: None,
        }
    }

    pub fn langevin(step_size: Option<f64>, acceptance: Option<f64>) -> Self {
        Self {
            dynamics: Dynamics::new(step_size, acceptance.unwrap_or(LANGEVIN_ACCEPTANCE)),
            leapfrogs: Some(1),
            is_langevin: true,
            phases: None,
        }
    }
}

impl Kernel for Hmc {
    fn step(
        &mut self,
        target: &mut dyn Target,
        point: &mut Point,
        rng: &mut Rng,
        tuning: Option<Tuning>,
    ) -> Outcome {
        self.dynamics.prepare(target, point, rng, tuning);
        let scale = self.dynamics.step_size;
        let [now, next] = self
            .phases
            .get_or_insert_with(|| std::array::from_fn(|_| Phase::new(point.position.len())));
        self.dynamics.launch(point, now, rng);
        let planned = self.leapfrogs.unwrap_or_else(|| {
            (rng.random_range(0.8..2.4) / scale).ceil().min(MOST_LEAPFROGS) as u32
        });
        let mut trajectory = Trajectory { energy: now.energy, ..Trajectory::default() };
        // Stopping for anything but an impossible point would not be reversible.
        while trajectory.leapfrogs < planned && now.energy.is_finite() {
            self.dynamics.leapfrog(target, scale, now, next);
            std::mem::swap(now, next);
            trajectory.leapfrogs += 1;
        }
        let gain = trajectory.energy - now.energy;
        trajectory.diverged = gain.is_nan() || gain < -DIVERGENCE;
        let (acceptance, accepts) = metropolis(gain, rng);
        if accepts {
            self.dynamics.land(point, now);
            trajectory.energy = now.energy;
        }
        self.dynamics.last = trajectory;
        self.dynamics.learn(target, point, acceptance, rng, tuning);
        Outcome { acceptance, scale }
    }

    fn gauge(&self) -> Gauge {
        let gauge = self.dynamics.gauge();
        Gauge { trajectory: gauge.trajectory.filter(|_| !self.is_langevin), ..gauge }
    }

    fn rescale(&mut self, factor: f64) {
        self.dynamics.rescale(factor);
    }
}
