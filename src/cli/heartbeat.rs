//! Long work with no screen says now and then that it is alive, and how far it has got.

use super::notice;
use crate::inference::StepLog;
use crate::report::{count, digits};
use crossbeam_channel::{RecvTimeoutError, unbounded};
use std::time::{Duration, Instant};

/// The wait doubles from this, so that a log stays short.
const FIRST_WORD: Duration = Duration::from_secs(5);

pub fn with_heartbeat<T>(work: impl FnOnce(&mut StepLog) -> T) -> T {
    let (watcher, progress) = unbounded();
    let listen = move || {
        let (start, mut wait, mut step_log) = (Instant::now(), FIRST_WORD, StepLog::default());
        loop {
            match progress.recv_deadline(start + wait) {
                Ok(progress) => step_log.hear(progress),
                Err(RecvTimeoutError::Disconnected) => return,
                Err(RecvTimeoutError::Timeout) => {}
            }
            if start.elapsed() >= wait {
                notice(format_args!("after {} s: {}", wait.as_secs(), standing(&step_log, wait)));
                step_log.caution.take().inspect(|doubt| notice(doubt));
                wait *= 2;
            }
        }
    };
    std::thread::scope(|scope| {
        scope.spawn(listen);
        work(&mut StepLog::watched(watcher))
    })
}

fn standing(step_log: &StepLog, spent: Duration) -> String {
    let (outline, Some(step), None) = (&step_log.outline, step_log.reached(), &step_log.stage)
    else {
        return step_log.stage.clone().unwrap_or("still working".into());
    };
    let rest = match (outline.last, outline.figures.last()) {
        (Some(last), _) => {
            let left = spent.as_secs() * last.saturating_sub(step) as u64 / step.max(1) as u64;
            let left = Duration::from_secs(if left > 120 { left / 60 * 60 } else { left });
            format!(" of {}, {} to go at this rate", count(last), humantime::format_duration(left))
        }
        (_, Some(headline)) => {
            let value = step_log.latest(outline.figures.len());
            format!(", {} {}", headline.name, digits(value, f64::NAN))
        }
        _ => String::new(),
    };
    format!("{} {}{rest}", outline.step, count(step))
}
