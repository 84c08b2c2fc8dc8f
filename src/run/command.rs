//! What flows back from the keys to the samplers.

use crossbeam_channel::Sender;
use serde::{Deserialize, Serialize};
use std::path::PathBuf;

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

/// What the supervisor is asked, by the run's owner or through its socket.
pub enum Request {
    Command(Command),
    /// Say where the run is saved, after starting to save it if `start` says so.
    Folder {
        start: bool,
        reply: Sender<Option<PathBuf>>,
    },
    /// Someone has attached, so saves are due sooner.
    #[cfg(unix)]
    Wake,
    Stop {
        save: bool,
    },
}

/// A limit on draws a second in each chain.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Pace {
    Limited(f64),
    Unlimited,
}

impl Pace {
    /// For presets on a terminal, and for any run that nothing else would end.
    pub const WATCHABLE: Self = Self::Limited(250.0);
}

impl std::str::FromStr for Pace {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match text.parse::<f64>() {
            _ if text == "max" => Ok(Self::Unlimited),
            Ok(rate) if rate > 0.0 && rate.is_finite() => Ok(Self::Limited(rate)),
            _ => Err("expected a number of draws a second above zero, or `max`".into()),
        }
    }
}

impl Command {
    /// The chain that the command is for, if it is for only one.
    pub fn chain_mut(&mut self) -> Option<&mut usize> {
        match self {
            Self::Scale { chain, .. } | Self::Tune { chain } | Self::Sampler { chain, .. } => {
                chain.as_mut()
            }
            _ => None,
        }
    }
}
