//! What a method estimates besides its draws. The fields are keys of its JSON.

use super::weights::Uncertain;
use serde::ser::SerializeMap;
use serde::{Serialize, Serializer};

/// Each is there only where the method has it.
#[derive(Default, Serialize)]
pub struct Estimates {
    #[serde(flatten)]
    pub evidence: Option<Evidence>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub mode: Option<Mode>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub mode_error: Option<ByName<f64>>,
    /// At the mode.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub log_density: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub covariance: Option<ModeCovariance>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub normal: Option<NormalFit>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub marginals: Option<ByName<DensityTable>>,
    #[serde(flatten)]
    pub elbo: Option<Elbo>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub weight_ess: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub pareto_k: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tolerance: Option<f64>,
    #[serde(flatten)]
    pub likelihood: Option<FilterLikelihood>,
    #[serde(flatten)]
    pub cost: Option<FilterCost>,
}

pub enum Evidence {
    Estimated(Uncertain),
    /// A prior is improper.
    Undefined,
}

impl Serialize for Evidence {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(None)?;
        match self {
            Self::Estimated(log) => {
                map.serialize_entry("log_evidence", &log.value)?;
                map.serialize_entry("log_evidence_error", &log.error)?;
            }
            Self::Undefined => map.serialize_entry("log_evidence", &())?,
        }
        map.end()
    }
}

#[derive(Serialize)]
#[serde(untagged)]
pub enum Mode {
    At(ByName<f64>),
    /// The density goes on rising. It is written as `null`.
    Unbounded,
}

/// The inverse of the curvature at the mode.
#[derive(Serialize)]
pub struct ModeCovariance {
    pub names: Vec<String>,
    pub matrix: Rows,
}

/// On the unconstrained scale.
#[derive(Serialize)]
pub struct NormalFit {
    pub names: Vec<String>,
    pub mean: Vec<f64>,
    pub covariance: Rows,
}

/// A matrix; `None` if it is too large to write.
pub type Rows = Option<Vec<Vec<f64>>>;

#[derive(Serialize)]
pub struct DensityTable {
    pub x: Vec<f64>,
    pub density: Vec<f64>,
}

#[derive(Serialize)]
pub struct Elbo {
    pub elbo: f64,
    pub elbo_error: f64,
}

#[derive(Serialize)]
pub struct FilterLikelihood {
    pub log_likelihood: f64,
    pub log_likelihood_error: f64,
    pub log_likelihood_variance: f64,
    /// Of each replicate.
    pub log_likelihoods: Vec<f64>,
}

#[derive(Serialize)]
pub struct FilterCost {
    pub particles: usize,
    pub seconds_per_filter: f64,
}

/// Named values in order, which are written as an object.
pub struct ByName<T>(pub Vec<(String, T)>);

impl<T> ByName<T> {
    pub fn new(names: &[String], values: impl IntoIterator<Item = T>) -> Self {
        Self(names.iter().cloned().zip(values).collect())
    }
}

impl<T: Serialize> Serialize for ByName<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.iter().map(|(name, value)| (name, value)))
    }
}
