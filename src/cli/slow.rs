//! Says what is being done, when it takes long enough for the user to wonder.

use crossbeam_channel::RecvTimeoutError;
use std::time::Duration;

pub const READING: &str = "reading the model and its data";
pub const COMPILING: &str = "compiling the model";
pub const STARTING: &str = "starting the chains";

const PATIENCE: Duration = Duration::from_secs(3);

/// Does `work`, with a notice of what it is `doing` if it is slow.
pub fn telling<T>(doing: &str, work: impl FnOnce() -> T) -> T {
    if_slow(PATIENCE, || super::notice(format_args!("still {doing}...")), work)
}

fn if_slow<T>(patience: Duration, tell: impl FnOnce() + Send, work: impl FnOnce() -> T) -> T {
    std::thread::scope(|scope| {
        let (_working, done) = crossbeam_channel::bounded::<()>(0);
        // With no thread to be had, the work is done in silence.
        let _ = std::thread::Builder::new().spawn_scoped(scope, move || {
            if done.recv_timeout(patience) == Err(RecvTimeoutError::Timeout) {
                tell();
            }
        });
        work()
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_slow_work_is_told_of_and_while_it_goes_on() {
        let (tell, told) = crossbeam_channel::unbounded();
        let (tell, minute) = (|| tell.send(()).unwrap(), Duration::from_secs(60));
        assert!(if_slow(Duration::ZERO, tell, || told.recv_timeout(minute).is_ok()));
        if_slow(minute, tell, || ());
        assert!(told.is_empty());
    }
}
