//! What MALA, HMC and NUTS share: leapfrog steps under a metric, and the tuning of both.

use super::{Gauge, Point, Target, Trajectory, acceptance_of};
use crate::dist::Rng;
use crate::model::dot;
use crate::sampler::adapt::{DualAveraging, Metric, MetricEstimator, Tuning, Windows};
use rand::RngExt;
use rand_distr::StandardNormal;
use serde::{Deserialize, Serialize};

/// An energy error this large is a divergence.
pub const DIVERGENCE: f64 = 1000.0;

/// A state of the dynamics, in the metric's coordinates about the trajectory's start.
#[derive(Clone, Default)]
pub struct Phase {
    pub offset: Vec<f64>,
    pub momentum: Vec<f64>,
    force: Vec<f64>,
    pub point: Point,
    pub energy: f64,
}

impl Phase {
    pub fn new(dimension: usize) -> Self {
        let zeros = vec![0.0; dimension];
        let point = Point { position: zeros.clone(), gradient: zeros.clone(), log_density: 0.0 };
        Self { offset: zeros.clone(), momentum: zeros.clone(), force: zeros, point, energy: 0.0 }
    }
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Dynamics {
    /// NaN until one is given or found.
    pub step_size: f64,
    target_acceptance: f64,
    metric: Option<Metric>,
    tuner: Option<Tuner>,
    #[serde(skip)]
    pub last: Trajectory,
}

#[derive(Clone, Serialize, Deserialize)]
struct Tuner {
    windows: Windows,
    step_size: DualAveraging,
    estimator: MetricEstimator,
}

impl Dynamics {
    pub fn new(step_size: Option<f64>, target_acceptance: f64) -> Self {
        Self {
            step_size: step_size.unwrap_or(f64::NAN),
            target_acceptance,
            metric: None,
            tuner: None,
            last: Trajectory::default(),
        }
    }

    /// Readies the point and the settings for a trajectory.
    pub fn prepare(
        &mut self,
        target: &mut dyn Target,
        point: &mut Point,
        rng: &mut Rng,
        tuning: Option<Tuning>,
    ) {
        if point.gradient.is_empty() {
            point.gradient.resize(point.position.len(), 0.0);
            target.gradient(&point.position, &mut point.gradient);
        }
        if self.metric.is_none() {
            // Before any draw, the gradient is the only hint of each coordinate's scale.
            let is_guessed = tuning.is_some() && self.step_size.is_nan();
            let guess = |slope: &f64| {
                if is_guessed && slope.is_finite() {
                    slope.abs().max(1.0).sqrt().recip()
                } else {
                    1.0
                }
            };
            self.metric = Some(Metric::diagonal(point.gradient.iter().map(guess).collect()));
        }
        if self.step_size.is_nan() {
            self.step_size = self.find_step_size(1.0, target, point, rng);
        }
        if let Some(tuner) =
            self.tuner.take_if(|tuner| tuning.is_none_or(|tuning| !tuner.windows.is_for(tuning)))
        {
            self.step_size = tuner.step_size.settled();
        }
    }

    /// Sets `start` to `point` with a fresh momentum.
    pub fn launch(&self, point: &Point, start: &mut Phase, rng: &mut Rng) {
        start.offset.fill(0.0);
        start.momentum.fill_with(|| rng.sample(StandardNormal));
        self.metric().pull_back(&point.gradient, &mut start.force);
        start.energy = 0.5 * dot(&start.momentum, &start.momentum) - point.log_density;
    }

    /// One step of length `time`. `origin` is the position at the trajectory's start.
    #[inline]
    pub fn leapfrog(
        &self,
        target: &mut dyn Target,
        origin: &[f64],
        time: f64,
        from: &Phase,
        to: &mut Phase,
    ) {
        let (metric, half) = (self.metric(), 0.5 * time);
        let old = from.offset.iter().zip(&from.momentum).zip(&from.force);
        for ((offset, momentum), ((old_offset, old_momentum), force)) in
            to.offset.iter_mut().zip(&mut to.momentum).zip(old)
        {
            *momentum = old_momentum + half * force;
            *offset = old_offset + time * *momentum;
        }
        metric.place(origin, &to.offset, &mut to.point.position);
        to.point.log_density = target.gradient(&to.point.position, &mut to.point.gradient);
        metric.pull_back(&to.point.gradient, &mut to.force);
        to.momentum
            .iter_mut()
            .zip(&to.force)
            .for_each(|(momentum, force)| *momentum += half * force);
        to.energy = 0.5 * dot(&to.momentum, &to.momentum) - to.point.log_density;
    }

    pub fn learn(
        &mut self,
        target: &mut dyn Target,
        point: &Point,
        acceptance: f64,
        rng: &mut Rng,
        tuning: Option<Tuning>,
    ) {
        let Some(tuning) = tuning else { return };
        let fresh = |windows, step_size| Tuner {
            windows,
            step_size: DualAveraging::new(step_size),
            estimator: MetricEstimator::new(point.position.len()),
        };
        let mut tuner =
            self.tuner.take().unwrap_or_else(|| fresh(Windows::new(tuning), self.step_size));
        self.step_size = tuner.step_size.learn(acceptance, self.target_acceptance);
        if tuner.windows.is_open() {
            tuner.estimator.add(&point.position, &point.gradient);
        }
        if tuner.windows.closes(tuning) {
            self.metric = Some(tuner.estimator.estimate(self.metric(), target.cost()));
            self.step_size = self.find_step_size(0.5, target, point, rng);
            tuner = fresh(tuner.windows, self.step_size);
        }
        self.tuner = Some(tuner);
    }

    pub fn gauge(&self) -> Gauge {
        let gauge = Gauge::tuned(self.step_size, self.target_acceptance);
        Gauge {
            scale: gauge.scale.filter(|scale| !scale.is_nan()).or(Some(1.0)),
            trajectory: Some(self.last),
            ..gauge
        }
    }

    pub fn rescale(&mut self, factor: f64) {
        self.step_size =
            factor * self.tuner.take().map_or(self.step_size, |tuner| tuner.step_size.settled());
    }

    fn metric(&self) -> &Metric {
        self.metric.as_ref().expect("prepare() comes first")
    }

    /// Halves `step_size` until a single step is likely to be accepted.
    fn find_step_size(
        &self,
        mut step_size: f64,
        target: &mut dyn Target,
        point: &Point,
        rng: &mut Rng,
    ) -> f64 {
        let (mut start, mut end) =
            (Phase::new(point.position.len()), Phase::new(point.position.len()));
        self.launch(point, &mut start, rng);
        for _ in 0..100 {
            self.leapfrog(target, &point.position, step_size, &start, &mut end);
            if acceptance_of(start.energy - end.energy) > 0.5 {
                break;
            }
            step_size *= 0.5;
        }
        step_size
    }
}
