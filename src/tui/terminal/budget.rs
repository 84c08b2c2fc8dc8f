//! The bandwidth limit, as a bucket of bytes that refills steadily.

use std::time::Instant;

/// The bucket holds this many seconds' worth.
const BURST_SECONDS: f64 = 0.5;
/// Refilling is this much slower than the limit, so that any ten seconds keep to it, burst and all.
const HEADROOM: f64 = 0.94;
/// The share of the bucket that only the answer to a key may use.
const RESERVE: f64 = 0.4;

pub struct Budget {
    rate: f64,
    bytes: f64,
    filled_at: Instant,
}

impl Budget {
    pub fn new(bytes_per_second: f64, now: Instant) -> Self {
        let rate = (bytes_per_second * HEADROOM).min(1e12);
        Self { rate, bytes: rate * BURST_SECONDS, filled_at: now }
    }

    fn capacity(&self) -> f64 {
        self.rate * BURST_SECONDS
    }

    pub fn refill(&mut self, now: Instant) {
        let seconds = now.saturating_duration_since(self.filled_at).as_secs_f64();
        self.bytes = (self.bytes + self.rate * seconds).min(self.capacity());
        self.filled_at = now;
    }

    pub fn allowance(&self, urgent: bool) -> usize {
        (self.bytes - if urgent { 0.0 } else { self.capacity() * RESERVE }) as usize
    }

    pub fn spend(&mut self, bytes: usize) {
        self.bytes -= bytes as f64;
    }

    /// Whether a new frame has the best chance of going out in one piece.
    pub fn is_rested(&self) -> bool {
        self.bytes >= 0.9 * self.capacity()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::time::Duration;

    #[test]
    fn a_greedy_sender_keeps_to_the_limit_and_leaves_room_for_keys() {
        let start = Instant::now();
        let (mut budget, mut sent) = (Budget::new(2000.0, start), 0);
        for tick in 0..=1000 {
            budget.refill(start + Duration::from_millis(10 * tick));
            sent += budget.allowance(false);
            budget.spend(budget.allowance(false));
            assert!(budget.allowance(true) > 350);
        }
        assert!((18_000..=20_000).contains(&(sent + budget.allowance(true))), "{sent}");
    }
}
