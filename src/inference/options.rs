//! A run file's `[method]` table, and the flags that override it.

use super::approximation::Method;
use super::weights::Resampling;
use anyhow::{Result, ensure};
use serde::{Deserialize, Serialize};

pub const MOST_PARTICLES: usize = 10_000_000;

/// docs/methods.md describes each key.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Options {
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub latent: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub particles: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub resampling: Option<Resampling>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub propose: Option<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub summaries: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tolerance: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub start_from: Option<Method>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub overlay: Option<Method>,
}

impl Options {
    pub fn is_empty(&self) -> bool {
        *self == Self::default()
    }

    pub fn overridden_by(self, flags: Self) -> Result<Self> {
        let list = |given: Vec<String>, own| if given.is_empty() { own } else { given };
        let options = Self {
            latent: list(flags.latent, self.latent),
            particles: flags.particles.or(self.particles),
            resampling: flags.resampling.or(self.resampling),
            propose: flags.propose.or(self.propose),
            summaries: list(flags.summaries, self.summaries),
            tolerance: flags.tolerance.or(self.tolerance),
            start_from: flags.start_from.or(self.start_from),
            overlay: flags.overlay.or(self.overlay),
        };
        ensure!(
            options.particles.is_none_or(|count| (2..=MOST_PARTICLES).contains(&count)),
            "`particles` must be from 2 to {MOST_PARTICLES}"
        );
        ensure!(
            options.tolerance.is_none_or(|tolerance| tolerance >= 0.0 && tolerance.is_finite()),
            "`tolerance` must be a number, zero or more"
        );
        Ok(options)
    }
}
