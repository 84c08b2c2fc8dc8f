//! A live trace and the way back to its source: all that the screen holds of a run.

use super::{Command, Pace};
use crate::trace::Trace;
use crossbeam_channel::Sender;
use parking_lot::RwLock;
use std::sync::Arc;

#[derive(Clone)]
pub struct Session {
    /// A collector thread writes it. Readers copy what they need and let go quickly.
    pub trace: Arc<RwLock<Trace>>,
    /// `None` where the source cannot be steered, as with followed files.
    pub commands: Option<Sender<Command>>,
    /// The pace at the start.
    pub pace: Pace,
}
