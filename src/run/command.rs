//! What flows back from the keys to the samplers.

use serde::{Deserialize, Serialize};

/// `chain` is a position in the trace; `None` means every chain.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Command {
    Scale {
        chain: Option<usize>,
        factor: f64,
    },
    Tune {
        chain: Option<usize>,
    },
    Sampler {
        chain: Option<usize>,
        name: String,
    },
    /// Starts again from new seeds.
    Restart,
    Pause(bool),
    /// Pauses, and makes one more draw in each chain.
    Step,
    Pace(Pace),
}

/// A limit on draws a second in each chain.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Pace {
    Limited(f64),
    Unlimited,
}
