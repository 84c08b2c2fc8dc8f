//! Threads that take turns at chains, always the one that is furthest behind.

use super::chain::{Order, ScheduledChain, TurnReport};
use crate::run::Pace;
use crate::sampler::Change;
use anyhow::{Context, Result, anyhow};
use crossbeam_channel::{Receiver, Sender};
use parking_lot::{Condvar, Mutex, MutexGuard};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::time::{Duration, Instant};

/// Batches that may wait for the store before the samplers do.
const QUEUE: usize = 16;
/// Paced chains wake no more often than this.
const PACE_TICK: Duration = Duration::from_millis(15);
/// A paced chain that falls further behind than this does not make up for it.
const PACE_CREDIT: Duration = Duration::from_millis(250);
/// Samplers recurse, over expressions and trees; the default is 2 MB.
pub const STACK_BYTES: usize = 16 << 20;
const NO_THREAD: &str = "cannot start a sampler thread; --threads asks for fewer";

/// What all chains obey.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Controls {
    /// Kept draws at which each chain rests.
    pub goal: Option<usize>,
    pub pace: Pace,
    pub paused: bool,
}

pub struct Pool {
    shared: Arc<Shared>,
    /// Each chain's turns arrive in order. An error ends its chain.
    pub progress: Receiver<Result<TurnReport>>,
}

struct Shared {
    state: Mutex<State>,
    changed: Condvar,
}

struct State {
    slots: Vec<Slot>,
    controls: Controls,
    stopping: bool,
}

struct Slot {
    /// `None` while a thread has it, or after it has failed.
    chain: Option<ScheduledChain>,
    changes: Vec<Change>,
    /// Rows that it may make although paused.
    steps: usize,
    checkpoint: bool,
    /// When the pace allows its next row.
    due: Instant,
}

impl Pool {
    pub fn start(chains: Vec<ScheduledChain>, threads: usize, controls: Controls) -> Result<Self> {
        let threads = threads.min(chains.len());
        let due = Instant::now();
        let slot = |chain| Slot {
            chain: Some(chain),
            changes: Vec::new(),
            steps: 0,
            checkpoint: false,
            due,
        };
        let state =
            State { slots: chains.into_iter().map(slot).collect(), controls, stopping: false };
        let shared = Arc::new(Shared { state: Mutex::new(state), changed: Condvar::new() });
        let (sender, progress) = crossbeam_channel::bounded(QUEUE);
        let pool = Self { shared, progress };
        for _ in 0..threads {
            let (shared, sender) = (pool.shared.clone(), sender.clone());
            let thread = std::thread::Builder::new().name("sampler".into()).stack_size(STACK_BYTES);
            thread.spawn(move || shared.work(&sender)).context(NO_THREAD)?;
        }
        Ok(pool)
    }

    fn update(&self, change: impl FnOnce(&mut State)) {
        change(&mut self.shared.state.lock());
        self.shared.changed.notify_all();
    }

    pub fn set(&self, controls: Controls) {
        self.update(|state| {
            if (controls.pace, controls.paused) != (state.controls.pace, state.controls.paused) {
                let now = Instant::now();
                state.slots.iter_mut().for_each(|slot| slot.due = now);
            }
            if !controls.paused {
                state.slots.iter_mut().for_each(|slot| slot.steps = 0);
            }
            state.controls = controls;
        });
    }

    pub fn steer(&self, chain: usize, change: Change) {
        self.update(|state| state.slots[chain].changes.push(change));
    }

    pub fn step(&self) {
        self.update(|state| state.slots.iter_mut().for_each(|slot| slot.steps += 1));
    }

    pub fn ask_for_checkpoint(&self, chain: usize) {
        self.update(|state| state.slots[chain].checkpoint = true);
    }

    /// The threads end after their present turns, and `progress` then closes.
    pub fn stop(&self) {
        self.update(|state| state.stopping = true);
    }

    /// Once `progress` has closed: each chain that has not failed, with its position in the trace.
    pub fn take_chains(&self) -> Vec<(usize, ScheduledChain)> {
        let slots = &mut self.shared.state.lock().slots;
        slots.iter_mut().enumerate().filter_map(|(i, slot)| Some((i, slot.chain.take()?))).collect()
    }
}

impl Drop for Pool {
    fn drop(&mut self) {
        self.stop();
    }
}

impl Shared {
    fn work(&self, sender: &Sender<Result<TurnReport>>) {
        let mut state = self.state.lock();
        while !state.stopping {
            let now = Instant::now();
            let Some((index, mut chain, mut order)) = state.next_turn(now) else {
                match state.next_due() {
                    Some(due) => _ = self.changed.wait_until(&mut state, due.max(now + PACE_TICK)),
                    None => self.changed.wait(&mut state),
                }
                continue;
            };
            let rows_before = chain.position().rows;
            // Sending before the chain is put back keeps its batches in order.
            let goes_on = MutexGuard::unlocked(&mut state, || {
                let progress = without_panic(|| chain.take_turn(&mut order))
                    .with_context(|| format!("chain {} stopped", chain.id()));
                let succeeded = progress.is_ok();
                sender.send(progress).is_ok() && succeeded
            });
            if goes_on {
                let rows = chain.position().rows - rows_before;
                state.put_back(index, chain, order, rows, now);
                // This thread may take another chain next, and leave this one to a thread at rest.
                self.changed.notify_one();
            }
        }
    }
}

impl State {
    fn next_turn(&mut self, now: Instant) -> Option<(usize, ScheduledChain, Order)> {
        let controls = self.controls;
        let ready = self.slots.iter().enumerate().filter_map(|(index, slot)| {
            let chain = slot.chain.as_ref()?;
            let at = chain.position();
            let urgent = !slot.changes.is_empty() || slot.checkpoint || at.change_is_due();
            (urgent || slot.allowance(controls, now) > 0).then_some((!urgent, at.rows, index))
        });
        let (.., index) = ready.min()?;
        let slot = &mut self.slots[index];
        let order = Order {
            most_rows: slot.allowance(controls, now),
            changes: std::mem::take(&mut slot.changes),
            goal: controls.goal,
            checkpoint: std::mem::take(&mut slot.checkpoint),
        };
        Some((index, slot.chain.take()?, order))
    }

    fn next_due(&self) -> Option<Instant> {
        let Controls { pace: Pace::Limited(_), paused: false, goal } = self.controls else {
            return None;
        };
        self.slots.iter().filter(|slot| slot.remaining(goal) > 0).map(|slot| slot.due).min()
    }

    fn put_back(
        &mut self,
        index: usize,
        chain: ScheduledChain,
        order: Order,
        rows: usize,
        began: Instant,
    ) {
        let slot = &mut self.slots[index];
        slot.chain = Some(chain);
        slot.changes.splice(0..0, order.changes);
        slot.steps = slot.steps.saturating_sub(rows);
        if let Pace::Limited(rate) = self.controls.pace {
            // A turn that began at a faster pace must not leave a long wait behind it.
            let earned = Duration::from_secs_f64((rows as f64 / rate).min(86_400.0));
            let longest = Duration::from_secs_f64(rate.recip().min(86_400.0));
            let earliest = began.checked_sub(PACE_CREDIT).unwrap_or(began);
            slot.due = (slot.due.max(earliest) + earned).min(Instant::now() + longest);
        }
    }
}

impl Slot {
    fn remaining(&self, goal: Option<usize>) -> usize {
        self.chain.as_ref().map_or(0, |chain| chain.position().remaining(goal))
    }

    /// The rows that it may make now.
    fn allowance(&self, controls: Controls, now: Instant) -> usize {
        let allowed = match controls.pace {
            _ if controls.paused => self.steps,
            Pace::Unlimited => usize::MAX,
            Pace::Limited(_) if now < self.due => 0,
            Pace::Limited(rate) => {
                (1.0 + (now - self.due).min(PACE_CREDIT).as_secs_f64() * rate) as usize
            }
        };
        if self.remaining(controls.goal) == 0 { 0 } else { allowed }
    }
}

/// A panic in a sampler is a bug, but must not cost the draws so far.
pub fn without_panic<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str);
        let text = text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("no message");
        Err(anyhow!("the sampler panicked: {text}"))
    })
}

/// `make(0)` to `make(count - 1)`, on up to `threads` threads: finding a start can be slow.
pub fn start_each<T: Send>(
    count: usize,
    threads: usize,
    make: impl Fn(usize) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    let share = count.div_ceil(threads).max(1);
    let make_share = |first: usize| -> Result<Vec<T>> {
        (first..count.min(first + share)).map(|index| without_panic(|| make(index))).collect()
    };
    std::thread::scope(|scope| {
        let mut others = Vec::new();
        for first in (share..count).step_by(share) {
            let thread = std::thread::Builder::new().stack_size(STACK_BYTES);
            let make_share = &make_share;
            others.push(thread.spawn_scoped(scope, move || make_share(first)).context(NO_THREAD)?);
        }
        let mut all = make_share(0)?;
        for thread in others {
            all.extend(thread.join().expect("panics are caught")?);
        }
        Ok(all)
    })
}
