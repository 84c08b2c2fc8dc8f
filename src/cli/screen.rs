//! What the commands that sample give the screen.

use crate::report::Criteria;
use crate::run::Signals;
use crate::tui;

/// For the screen of one of our own runs.
pub fn screen_options(
    args: &tui::Args,
    criteria: Criteria,
    signals: &Signals,
    can_detach: bool,
) -> tui::Options {
    let signals = signals.clone();
    tui::Options {
        args: args.clone(),
        criteria,
        pending_signal: Some(Box::new(move || signals.pending())),
        samplers: crate::sampler::SAMPLERS,
        can_detach,
        is_listed: false,
        method: None,
    }
}
