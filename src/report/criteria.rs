//! What a run must show to count as converged.

use crate::trace::Trace;

const MAX_RHAT: f64 = 1.01;
const MIN_ESS_PER_CHAIN: f64 = 100.0;

#[derive(Clone, Copy, Debug, PartialEq, clap::Args, serde::Serialize, serde::Deserialize)]
pub struct Criteria {
    /// The verdict needs every R-hat below this
    #[arg(long, value_name = "X", default_value_t = MAX_RHAT, value_parser = above_one)]
    pub max_rhat: f64,
    /// The verdict needs a bulk and tail ESS of this much for each chain
    #[arg(long = "min-ess", value_name = "N")]
    #[arg(default_value_t = MIN_ESS_PER_CHAIN, value_parser = not_negative)]
    pub min_ess_per_chain: f64,
}

impl Default for Criteria {
    fn default() -> Self {
        Self { max_rhat: MAX_RHAT, min_ess_per_chain: MIN_ESS_PER_CHAIN }
    }
}

impl Criteria {
    pub fn needed_ess(&self, chains: usize) -> f64 {
        self.min_ess_per_chain * chains as f64
    }

    /// These criteria, raised so that the chains of `trace` together need an ESS of `ess`.
    pub fn with_total_ess(self, ess: usize, trace: &Trace) -> Self {
        // An ensemble counts as one chain.
        let chains = if trace.info.is_ensemble { 1 } else { trace.chains.len() };
        Self { min_ess_per_chain: self.min_ess_per_chain.max(share(ess as f64, chains)), ..self }
    }
}

/// Rounded down, so that the shares add up to no more than the whole.
pub(super) fn share(whole: f64, parts: usize) -> f64 {
    let parts = parts.max(1) as f64;
    let share = whole / parts;
    if share * parts > whole { share.next_down() } else { share }
}

fn above_one(text: &str) -> Result<f64, &'static str> {
    let valid = |value: &f64| value.is_finite() && *value > 1.0;
    text.parse().ok().filter(valid).ok_or("give a number above 1, such as 1.05")
}

fn not_negative(text: &str) -> Result<f64, &'static str> {
    let valid = |value: &f64| value.is_finite() && *value >= 0.0;
    text.parse().ok().filter(valid).ok_or("give a number that is not negative, such as 200")
}
