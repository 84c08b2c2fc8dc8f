//! What the screen knows of a method that is no Markov chain.

use crate::inference::{Course, Nature};
use crate::run::method::{News, Sheet};
use std::sync::Arc;
use std::time::{Duration, Instant};

/// Steps are timed for this long before they say how long the rest will take.
const LEAST_TIMED: Duration = Duration::from_millis(500);

pub struct Method {
    pub nature: Nature,
    pub course: Course,
    pub is_paused: bool,
    /// The result, once there is one.
    pub sheet: Option<Arc<Sheet>>,
    pub seconds_left: Option<f64>,
    /// When it was first and last heard at work.
    at_work: Option<[Instant; 2]>,
    /// When the present pace was first seen, and at which step.
    timed_from: Option<(Instant, usize)>,
}

impl Method {
    pub fn new(nature: Nature) -> Self {
        let course = Course::default();
        Self {
            nature,
            course,
            is_paused: false,
            sheet: None,
            seconds_left: None,
            at_work: None,
            timed_from: None,
        }
    }

    pub fn hear(&mut self, news: News, now: Instant) {
        match news {
            News::Begin => *self = Self::new(self.nature),
            News::Progress(progress) => {
                self.at_work = Some([self.at_work.map_or(now, |[first, _]| first), now]);
                self.course.hear(progress);
                self.seconds_left = self.time_left(now);
            }
            News::Ended(sheet) => {
                (self.sheet, self.course.stage, self.seconds_left) = (Some(sheet), None, None)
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
        let (step, last) = (self.course.reached()?, self.course.outline.last?);
        let (since, first) = *self.timed_from.get_or_insert((now, step));
        let is_known = !self.is_paused && now - since >= LEAST_TIMED && first < step && step < last;
        is_known.then(|| (now - since).as_secs_f64() * (last - step) as f64 / (step - first) as f64)
    }
}
