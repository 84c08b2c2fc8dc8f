//! Long work with no screen says now and then that it is alive, and how far it has got.

use super::notice;
use crate::inference::Course;
use crate::report::{count, digits};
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
                notice(format_args!("after {} s: {}", wait.as_secs(), standing(&course, wait)));
                course.caution.take().inspect(|doubt| notice(doubt));
                wait *= 2;
            }
        }
    };
    std::thread::scope(|scope| {
        scope.spawn(listen);
        work(&mut Course::watched(watcher))
    })
}

fn standing(course: &Course, spent: Duration) -> String {
    let (outline, Some(step), None) = (&course.outline, course.reached(), &course.stage) else {
        return course.stage.clone().unwrap_or("still working".into());
    };
    let rest = match (outline.last, outline.figures.last()) {
        (Some(last), _) => {
            let left = spent.as_secs() * last.saturating_sub(step) as u64 / step.max(1) as u64;
            let left = Duration::from_secs(if left > 120 { left / 60 * 60 } else { left });
            format!(" of {}, {} to go at this rate", count(last), humantime::format_duration(left))
        }
        (_, Some(headline)) => {
            let value = course.latest(outline.figures.len());
            format!(", {} {}", headline.name, digits(value, f64::NAN))
        }
        _ => String::new(),
    };
    format!("{} {}{rest}", outline.step, count(step))
}
