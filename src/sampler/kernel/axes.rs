//! A random walk along each coordinate in turn, each with a scale of its own.

use super::{Gauge, Kernel, Outcome, Point, Target, Walk};
use crate::dist::Rng;
use crate::sampler::adapt::{Shape, Stride, Tuning};
use serde::{Deserialize, Serialize};

/// With no coordinates it stands still.
#[derive(Clone, Serialize, Deserialize)]
pub struct Axes(Vec<Walk>);

/// `target` as a function of one coordinate.
struct Along<'a> {
    target: &'a mut dyn Target,
    position: &'a mut [f64],
    axis: usize,
}

impl Target for Along<'_> {
    fn log_density(&mut self, position: &[f64]) -> f64 {
        self.position[self.axis] = position[0];
        self.target.log_density(self.position)
    }
}

impl Axes {
    pub fn new(dimension: usize, scale: Option<f64>) -> Self {
        Self(vec![Walk::new(Stride::new(Shape::Normal, 1, scale)); dimension])
    }

    /// The geometric mean.
    fn scale(&self) -> f64 {
        (self.0.iter().map(|walk| walk.stride.scale.ln()).sum::<f64>() / self.0.len() as f64).exp()
    }
}

impl Kernel for Axes {
    fn step(
        &mut self,
        target: &mut dyn Target,
        point: &mut Point,
        rng: &mut Rng,
        tuning: Option<Tuning>,
    ) -> Outcome {
        let (scale, mut accepted) = (self.scale(), 0.0);
        let mut own =
            Point { position: vec![0.0], log_density: point.log_density, ..Point::default() };
        for (axis, walk) in self.0.iter_mut().enumerate() {
            own.position[0] = point.position[axis];
            let along = &mut Along { target, position: &mut point.position, axis };
            accepted += walk.step_at(1.0, along, &mut own, rng, tuning);
            point.position[axis] = own.position[0];
        }
        point.log_density = own.log_density;
        point.gradient.clear();
        Outcome { acceptance: accepted / self.0.len() as f64, scale }
    }

    fn gauge(&self) -> Gauge {
        self.0
            .first()
            .map_or_else(Gauge::default, |walk| Gauge::tuned(self.scale(), walk.stride.target))
    }

    fn rescale(&mut self, factor: f64) {
        self.0.iter_mut().for_each(|walk| walk.rescale(factor));
    }
}
