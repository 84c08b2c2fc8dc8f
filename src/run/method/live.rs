//! A method at work under the keys.
//!
//! The method runs on a thread of its own, and hands over each step. A supervisor paces or pauses
//! it by being slow to take the step, which is all that it does to it: so neither changes a result.

use super::{MethodResult, Task};
use crate::formats::{write_atomically, write_new};
use crate::inference::{LogEntry, StepLog};
use crate::run::pace::Pacer;
use crate::run::recipe::random_seed;
use crate::run::{Command, Pace, Session};
use crate::trace::{Event, Trace};
use anyhow::{Context, Result, anyhow};
use crossbeam_channel::{Receiver, Sender, at, bounded, never, select_biased, unbounded};
use parking_lot::RwLock;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

/// The first pace spreads a method's steps over about this many seconds.
const WATCHABLE_SECONDS: f64 = 6.0;
const SLOWEST_FIRST_PACE: f64 = 2.0;
/// How long a method that nobody watches may still take, besides the time that it was held back.
const GRACE: Duration = Duration::from_secs(1);
/// As much as the main thread has, where the method runs when there is no screen.
const STACK_BYTES: usize = 8 << 20;

/// What the screen hears besides the trace, which holds only the result.
pub enum News {
    /// All that came before is void.
    Begin,
    Logged(LogEntry),
    /// The pace that the method has been given, in steps a second.
    Pace(f64),
    Paused(bool),
    Ended(Arc<MethodResult>),
}

pub struct Live {
    /// Once all copies of it are gone, the method is hurried to its end or given up.
    pub session: Session,
    pub news: Receiver<News>,
    /// Hears of the first step, or of an end before there was one.
    pub under_way: Receiver<()>,
    pub ending: Receiver<Ending>,
}

#[derive(Default)]
pub struct Ending {
    /// Of the latest attempt that ended.
    pub result: Option<Result<Arc<MethodResult>>>,
    /// What came of writing it to the file.
    pub wrote: Option<Result<String>>,
}

impl Live {
    /// Each result goes to `out` at once, so that no later key can lose it.
    pub fn start(task: Task, out: Option<PathBuf>) -> Result<Self> {
        let ((commands, commanded), (tell, news)) = (unbounded(), unbounded());
        let ((signal, under_way), (end, ending)) = (bounded(1), bounded(1));
        let trace = Arc::new(RwLock::new(Trace::default()));
        let session =
            Session { trace: trace.clone(), commands: Some(commands), pace: Pace::Unlimited };
        let mut supervisor = Supervisor {
            task,
            trace,
            news: tell,
            under_way: signal,
            attempt: None,
            pacer: Pacer::new(Pace::Unlimited, false, Instant::now()),
            has_pace: false,
            shown: 0,
            tolerance: None,
            out: out.map(|path| Out { path, is_ours: false }),
            ending: Ending::default(),
        };
        supervisor.begin(0);
        let thread = std::thread::Builder::new().name("supervisor".into());
        thread
            .spawn(move || end.send(supervisor.run(commanded)))
            .context("cannot start a thread")?;
        Ok(Self { session, news, under_way, ending })
    }
}

/// One run of the method. Dropping it stops the method at its next step.
struct Attempt {
    entries: Receiver<LogEntry>,
    worker: JoinHandle<Result<MethodResult>>,
    /// A step that is being held back, and since when.
    waiting: Option<(Vec<f64>, Instant)>,
    held: Duration,
    headline: usize,
}

struct Supervisor {
    task: Task,
    trace: Arc<RwLock<Trace>>,
    news: Sender<News>,
    under_way: Sender<()>,
    attempt: Option<Attempt>,
    pacer: Pacer,
    /// False until a key sets it, or the method has said how many steps it takes.
    has_pace: bool,
    /// The steps of the latest attempt, and the headline figure of the last.
    shown: usize,
    tolerance: Option<f64>,
    out: Option<Out>,
    ending: Ending,
}

impl Supervisor {
    fn run(mut self, mut commands: Receiver<Command>) -> Ending {
        let mut deadline = None;
        while deadline.is_none() || self.attempt.is_some() {
            let listening = self.attempt.as_ref().filter(|attempt| attempt.waiting.is_none());
            let entries = listening.map_or_else(never, |attempt| attempt.entries.clone());
            select_biased! {
                recv(commands) -> command => match command {
                    Ok(command) => self.obey(command),
                    Err(_) => (commands, deadline) = (never(), Some(self.hurry())),
                },
                recv(deadline.map_or_else(never, at)) -> _ => break,
                recv(self.next_step().map_or_else(never, at)) -> _ => self.release(),
                recv(entries) -> entry => match entry {
                    Ok(entry) => self.hear(entry),
                    Err(_) => self.conclude(),
                },
            }
        }
        self.ending
    }

    fn tell(&self, news: News) {
        let _ = self.news.send(news);
    }

    fn notice(&self, text: String) {
        self.trace.write().apply(Event::Notice(text));
    }

    /// The first `free` steps, and at least one, are not held back.
    fn begin(&mut self, free: usize) {
        self.trace.write().apply(Event::Begin(Box::new(self.task.info())));
        self.tell(News::Begin);
        let ((watcher, entries), task) = (bounded(0), self.task.clone());
        let thread = std::thread::Builder::new().name("method".into()).stack_size(STACK_BYTES);
        (self.attempt, self.shown, self.tolerance) = (None, 0, None);
        self.pacer = Pacer::new(self.pacer.pace(), false, Instant::now());
        self.pacer.let_through(free.max(1));
        match thread.spawn(move || task.perform(&mut StepLog::watched(watcher))) {
            Ok(worker) => {
                let held = Duration::ZERO;
                self.attempt = Some(Attempt { entries, worker, waiting: None, held, headline: 0 });
            }
            Err(error) => self.end(Err(error).context("cannot start a thread")),
        }
    }

    fn obey(&mut self, command: Command) {
        match command {
            Command::Pause(paused) => self.set_paused(paused),
            Command::Pace(pace) => self.set_pace(pace),
            Command::Step => {
                self.set_paused(true);
                self.pacer.let_through(1);
            }
            Command::Restart => {
                let seed = random_seed();
                self.task.subject = self.task.subject.with_seed(seed);
                self.task.recipe.seed = seed;
                self.begin(0);
            }
            Command::Scale { factor, .. } => self.scale_tolerance(factor),
            Command::Tune { .. } | Command::Sampler { .. } => {}
        }
        self.tell(News::Paused(self.pacer.is_paused()));
    }

    fn set_pace(&mut self, pace: Pace) {
        self.pacer.set(pace, self.pacer.is_paused(), Instant::now());
        self.has_pace = true;
    }

    fn set_paused(&mut self, is_paused: bool) {
        self.pacer.set(self.pacer.pace(), is_paused, Instant::now());
    }

    /// Begins again with the same seed, so that the result is the one that `--tolerance` gives.
    fn scale_tolerance(&mut self, factor: f64) {
        let aim = &mut self.task.recipe.settings.method.tolerance;
        let from = if self.attempt.is_some() { aim.or(self.tolerance) } else { self.tolerance };
        // Three digits are few enough to type again.
        let rounded = from.and_then(|from| format!("{:.2e}", from * factor).parse::<f64>().ok());
        let Some(tolerance) = rounded.filter(|tolerance| tolerance.is_normal()) else {
            return self.notice("There is no tolerance above zero to change.".into());
        };
        *aim = Some(tolerance);
        self.begin(self.shown);
        self.notice(format!("Aiming for the tolerance {tolerance}. The seed stays the same."));
    }

    /// Lifts every limit, and says until when the end is worth waiting for.
    fn hurry(&mut self) -> Instant {
        self.set_pace(Pace::Unlimited);
        self.set_paused(false);
        self.release();
        Instant::now() + GRACE + self.attempt.as_ref().map_or(Duration::ZERO, |own| own.held)
    }

    /// When to let go of the step that is being held back.
    fn next_step(&self) -> Option<Instant> {
        let is_holding = self.attempt.as_ref().is_some_and(|attempt| attempt.waiting.is_some());
        self.pacer.next_due(Instant::now()).filter(|_| is_holding)
    }

    fn release(&mut self) {
        let now = Instant::now();
        let Some(attempt) = &mut self.attempt else { return };
        let Some((row, since)) = attempt.waiting.take() else { return };
        self.pacer.spend(1, now, now);
        attempt.held += now - since;
        self.tolerance = Some(row[attempt.headline]).filter(|_| self.task.nature.has_tolerance);
        self.shown += 1;
        self.tell(News::Logged(LogEntry::Step(row)));
        let _ = self.under_way.try_send(());
    }

    fn hear(&mut self, entry: LogEntry) {
        let Some(attempt) = &mut self.attempt else { return };
        match &entry {
            LogEntry::Step(row) => return attempt.waiting = Some((row.clone(), Instant::now())),
            LogEntry::Outline(outline) => {
                attempt.headline = outline.figures.len();
                if !self.has_pace {
                    let rate = first_pace(outline.rows);
                    self.set_pace(Pace::Limited(rate));
                    self.tell(News::Pace(rate));
                }
            }
            LogEntry::Stage(_) | LogEntry::Caution(_) => {}
        }
        self.tell(News::Logged(entry));
    }

    fn conclude(&mut self) {
        if let Some(attempt) = self.attempt.take() {
            let panicked = |_| Err(anyhow!("the method has panicked, which is a bug"));
            self.end(attempt.worker.join().unwrap_or_else(panicked));
        }
    }

    fn end(&mut self, performed: Result<MethodResult>) {
        let result = performed.map(Arc::new);
        let wrote =
            self.out.as_mut().zip(result.as_ref().ok()).map(|(out, result)| out.write(result));
        let mut trace = self.trace.write();
        match &result {
            Ok(result) => {
                let (generation, revision) = (trace.generation + 1, trace.revision + 1);
                *trace = Trace { generation, revision, ..result.trace.clone() };
                self.tell(News::Ended(result.clone()));
            }
            Err(error) => trace.apply(Event::Failed(format!("{error:#}"))),
        }
        if let Some(wrote) = &wrote {
            let said = wrote.as_ref().map_or_else(|error| format!("{error:#}"), String::clone);
            trace.apply(Event::Notice(said));
        }
        trace.apply(Event::Finished);
        self.ending = Ending { result: Some(result), wrote };
        let _ = self.under_way.try_send(());
    }
}

/// Steps a second, to one digit.
fn first_pace(rows: usize) -> f64 {
    let rate = (rows as f64 / WATCHABLE_SECONDS).max(SLOWEST_FIRST_PACE);
    format!("{rate:.0e}").parse().unwrap_or(rate)
}

struct Out {
    path: PathBuf,
    /// Whether it holds an earlier result of this screen, which is moved and not overwritten.
    is_ours: bool,
}

impl Out {
    fn write(&mut self, result: &MethodResult) -> Result<String> {
        let (path, mut said) = (&self.path, format!("wrote {}", self.path.display()));
        if self.is_ours && path.is_file() {
            let stem = format!("{}-earlier", path.file_stem().unwrap_or_default().display());
            let folder = path.parent().unwrap_or(Path::new(""));
            let beside = write_new(folder, &stem, "json", |_| Ok(()))?;
            std::fs::rename(path, &beside)
                .with_context(|| format!("cannot write {}", beside.display()))?;
            said += &format!("; the earlier result is now {}", beside.display());
        }
        write_atomically(path, true, |to| result.write(to))?;
        self.is_ours = true;
        Ok(said)
    }
}
