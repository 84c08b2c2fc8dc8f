//! What the user has chosen.

use super::analysis::Run;
use super::listing::Order;
use super::views::View;
use crate::run::Pace;
use crate::trace::BurnIn;
use std::ops::Range;
use std::time::Instant;

#[derive(Debug, Default)]
pub struct State {
    pub view: View,
    pub mode: Mode,
    pub parameter: usize,
    /// The other parameter of a pair plot; `None` for the most correlated one.
    pub partner: Option<usize>,
    /// The chain that stands out and is steered; `None` for all alike.
    pub chain: Option<usize>,
    pub order: Order,
    /// The rows that Zoom shows; `None` for all.
    pub window: Option<Window>,
    pub stacked: bool,
    /// Whether Zoom shows the log density in place of the parameter.
    pub log_density: bool,
    /// The position in a view that is a text and not a list of parameters.
    pub cursor: usize,
    /// Draws a second in each chain, which still holds while `full_speed` lifts the limit.
    pub rate: f64,
    pub full_speed: bool,
    pub message: Option<Message>,
    pub steerable: bool,
    pub detachable: bool,
    pub samplers: &'static [(&'static str, &'static str)],
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Mode {
    #[default]
    Browsing,
    /// With the lines scrolled.
    Help(usize),
    /// With the item under the cursor.
    Samplers(usize),
    ConfirmRestart,
    Finding,
    BurnIn(Moving),
}

/// A burn-in that is being moved.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Moving {
    pub from: BurnIn,
    /// Where the mark is now, which the trace may not have heard yet.
    pub rows: usize,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Window {
    pub length: usize,
    /// `None` follows the newest draws.
    pub end: Option<usize>,
}

#[derive(Clone, Debug)]
pub struct Message {
    pub text: String,
    pub tone: Tone,
    /// `None` keeps it until the next key.
    pub until: Option<Instant>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tone {
    Plain,
    Good,
    Warning,
    Bad,
}

impl State {
    /// "chain 3" or "all chains".
    pub fn steered(&self, run: &Run) -> String {
        let chosen = self.chain.and_then(|chain| run.chains.get(chain));
        chosen.map_or_else(|| "all chains".into(), |chain| format!("chain {}", chain.info.id))
    }

    pub fn pace(&self) -> Pace {
        if self.full_speed { Pace::Unlimited } else { Pace::Limited(self.rate) }
    }
}

impl Window {
    pub fn rows(self, available: usize) -> Range<usize> {
        let start = self.end.unwrap_or(available).min(available).saturating_sub(self.length);
        start..start + self.length
    }
}
