//! The flags of `approximate` that tune a method.

use super::options::Options;

/// What is left out takes the method's own default.
#[derive(Clone, Debug, Default)]
pub struct Settings {
    pub draws: usize,
    pub points: Option<usize>,
    pub iterations: Option<usize>,
    pub covariance: Option<Covariance>,
    pub schedule: Schedule,
    pub temperature: Option<f64>,
    pub options: Options,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Covariance {
    MeanField,
    Full,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum Schedule {
    /// Falls by one factor at each sweep
    #[default]
    Geometric,
    /// Falls as one over the log of the sweep
    Logarithmic,
}
