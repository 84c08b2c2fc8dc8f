//! What the screen knows of a method that is no Markov chain.

use crate::inference::{Nature, StepLog};
use crate::run::method::{MethodResult, News};
use std::sync::Arc;
use std::time::{Duration, Instant};

/// Steps are timed for this long before they say how long the rest will take.
const LEAST_TIMED: Duration = Duration::from_millis(500);

pub struct Method {
    pub nature: Nature,
    pub step_log: StepLog,
    pub is_paused: bool,
    /// The result, once there is one.
    pub result: Option<Arc<MethodResult>>,
    pub seconds_left: Option<f64>,
    /// When it was first and last heard at work.
    at_work: Option<[Instant; 2]>,
    /// When the present pace was first seen, and at which step.
    timed_from: Option<(Instant, usize)>,
}

impl Method {
    pub fn new(nature: Nature) -> Self {
        let step_log = StepLog::default();
        Self {
            nature,
            step_log,
            is_paused: false,
            result: None,
            seconds_left: None,
            at_work: None,
            timed_from: None,
        }
    }

    pub fn hear(&mut self, news: News, now: Instant) {
        match news {
            News::Begin => *self = Self::new(self.nature),
            News::Logged(entry) => {
                self.at_work = Some([self.at_work.map_or(now, |[first, _]| first), now]);
                self.step_log.hear(entry);
                self.seconds_left = self.time_left(now);
            }
            News::Ended(result) => {
                (self.result, self.step_log.stage, self.seconds_left) = (Some(result), None, None)
            }
            // It answers every command, so also a change of pace.
            News::Paused(is_paused) => {
                (self.is_paused, self.timed_from, self.seconds_left) = (is_paused, None, None)
            }
            News::Pace(_) => {}
        }
    }

    /// By the clock, so with its pauses.
    pub fn seconds_spent(&self) -> Option<f64> {
        self.at_work.map(|[first, last]| (last - first).as_secs_f64())
    }

    fn time_left(&mut self, now: Instant) -> Option<f64> {
        let (step, last) = (self.step_log.reached()?, self.step_log.outline.last?);
        let (since, first) = *self.timed_from.get_or_insert((now, step));
        let is_known = !self.is_paused && now - since >= LEAST_TIMED && first < step && step < last;
        is_known.then(|| (now - since).as_secs_f64() * (last - step) as f64 / (step - first) as f64)
    }
}
