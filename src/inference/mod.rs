//! Methods beyond the kernels of `sampler`: approximations, evidence, particles and ABC.
//!
//! A method takes a [`Problem`]. One that ends gives an [`Answer`], and tells its [`Course`] on the
//! way. One that is a Markov chain is a `chain::Mover`, and is started through a [`Plan`].

mod abc;
mod answer;
pub mod approximate;
mod chain;
pub mod compare;
mod course;
mod density;
mod ellipsoid;
mod options;
pub mod particles;
mod plan;
mod posterior;
mod problem;
mod seeded;
mod weights;

pub use answer::Answer;
pub use course::{Course, Figure, Nature, Product, Progress, Scale};
pub use options::Options;
pub use plan::{Plan, SAMPLERS};
pub use problem::Problem;
pub use seeded::Seeds;
pub use weights::{Resampling, Uncertain};
