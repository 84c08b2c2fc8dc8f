//! Long work with no screen says now and then that it is alive, and how far it has got.

use super::notice;
use crate::inference::Course;
use crate::report::count;
use crossbeam_channel::{RecvTimeoutError, unbounded};
use std::time::{Duration, Instant};

/// The wait doubles from this, so that a log stays short.
const FIRST_WORD: Duration = Duration::from_secs(5);

pub fn with_heartbeat<T>(work: impl FnOnce(&mut Course) -> T) -> T {
    let (watcher, progress) = unbounded();
    let listen = move || {
        let (start, mut wait, mut course) = (Instant::now(), FIRST_WORD, Course::default());
        loop {
            match progress.recv_deadline(start + wait) {
                Ok(progress) => course.hear(progress),
                Err(RecvTimeoutError::Disconnected) => return,
                Err(RecvTimeoutError::Timeout) => {}
            }
            if start.elapsed() >= wait {
                notice(format_args!("after {} s: {}", wait.as_secs(), standing(&course)));
                wait *= 2;
            }
        }
    };
    std::thread::scope(|scope| {
        scope.spawn(listen);
        work(&mut Course::watched(watcher))
    })
}

fn standing(course: &Course) -> String {
    let end = course.outline.last.map(|last| format!(" of {}", count(last))).unwrap_or_default();
    let step = course.reached().map(|step| format!("{} {}{end}", course.outline.step, count(step)));
    course.stage.clone().or(step).unwrap_or("still working".into())
}
