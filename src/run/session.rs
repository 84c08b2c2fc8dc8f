//! A live trace and the way back to its source: all that the screen holds of a run.

use super::{Command, Pace};
use crate::trace::{Event, Trace};
use crossbeam_channel::{Receiver, Sender};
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

impl Session {
    /// Starts a thread that adds `events` to the trace, until their source or the session is gone.
    pub fn collect(events: Receiver<Event>, commands: Option<Sender<Command>>, pace: Pace) -> Self {
        let trace = Arc::new(RwLock::new(Trace::default()));
        let watched = Arc::downgrade(&trace);
        std::thread::spawn(move || {
            for event in events {
                let Some(trace) = watched.upgrade() else { return };
                trace.write().apply(event);
            }
        });
        Self { trace, commands, pace }
    }
}
