//! Holds back panic messages while the screen is up, since leaving it would wipe them out.

use parking_lot::Mutex;
use std::io::Write;
use std::sync::Once;

/// `Some` while messages are held.
static HELD: Mutex<Option<Vec<String>>> = Mutex::new(None);
const MOST_HELD: usize = 8;

pub fn hold() {
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let usual = std::panic::take_hook();
        std::panic::set_hook(Box::new(move |panic| match HELD.lock().as_mut() {
            Some(held) if held.len() < MOST_HELD => held.push(panic.to_string()),
            Some(_) => {}
            None => usual(panic),
        }));
    });
    *HELD.lock() = Some(Vec::new());
}

pub fn release() {
    let mut held = HELD.lock().take().unwrap_or_default();
    held.dedup();
    for message in held {
        let _ = writeln!(std::io::stderr(), "mcmctop {message}");
    }
}
