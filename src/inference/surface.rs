//! A log density of unconstrained coordinates, whether a graph or a program gives it.

use super::density::Density;
use super::subject::Program;
use crate::sampler::Target;

#[derive(Clone)]
pub enum Surface {
    Graph(Density),
    Program(Box<dyn Program>),
}

impl Surface {
    pub fn dimension(&self) -> usize {
        match self {
            Self::Graph(density) => density.dimension(),
            Self::Program(program) => program.dimension(),
        }
    }

    /// The variables at `position`.
    pub fn values(&mut self, position: &[f64]) -> Vec<f64> {
        match self {
            Self::Graph(density) => density.values(position),
            Self::Program(program) => program.values(position),
        }
    }

    /// A program does not tell its own, so its heights are those of its coordinates.
    pub fn log_jacobian(&mut self, position: &[f64]) -> f64 {
        match self {
            Self::Graph(density) => density.log_jacobian(position),
            Self::Program(_) => 0.0,
        }
    }

    fn target(&mut self) -> &mut dyn Target {
        match self {
            Self::Graph(density) => density,
            Self::Program(program) => &mut **program,
        }
    }
}

impl Target for Surface {
    fn log_density(&mut self, position: &[f64]) -> f64 {
        self.target().log_density(position)
    }

    fn gradient(&mut self, position: &[f64], gradient: &mut [f64]) -> f64 {
        self.target().gradient(position, gradient)
    }
}
