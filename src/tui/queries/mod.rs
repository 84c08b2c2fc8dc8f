//! What the views ask of the draws. Each takes a time that does not grow with the run.

mod checks;
mod distribution;
mod history;
mod joint;
mod mixing;
mod summaries;

pub use checks::{ModelChecks, PriorCurve};
pub use distribution::{
    Densities, Distribution, Form, Level, Outline, RankCounts, Ranks, Shape, Skew,
};
pub use history::{History, Recent, RunningMeans, Stretch, Traces};
pub use joint::{Cloud, Correlations, Pair};
pub use mixing::{Autocorrelation, Correlogram, Efficiency, Growth};
pub use summaries::{Assessment, Further, Marginal};
