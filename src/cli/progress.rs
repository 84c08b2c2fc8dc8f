//! What a headless run says on standard error as it goes.

use super::notice;
use crate::report::count;
use crate::trace::Trace;
use indicatif::{ProgressBar, ProgressStyle};

#[derive(Default)]
pub struct ProgressDisplay {
    /// Made at the first update, which a run of a moment never has. It draws on terminals only.
    bar: Option<ProgressBar>,
    /// The generation of the trace, and how many of its notices have been told.
    told: (u64, usize),
}

/// What is needed of a trace, to be shown without its lock.
pub struct Snapshot {
    generation: u64,
    notices: Vec<String>,
    rows: usize,
    planned: Option<usize>,
    stage: String,
}

impl ProgressDisplay {
    pub fn introduce(&mut self, trace: &Trace) {
        let ids: Vec<String> = trace.chains.iter().map(|chain| chain.info.id.to_string()).collect();
        let all = trace.info.settings.get("chains").and_then(|chains| chains.as_u64());
        let chains = match ids.len() {
            own if all != Some(own as u64) => {
                format!("chain {} of {}", ids.join(", "), all.unwrap_or(0))
            }
            1 => "1 chain".into(),
            own => format!("{own} chains"),
        };
        notice(format_args!(
            "{}: {chains}, seed {}",
            trace.info.title,
            trace.info.seed.unwrap_or(0)
        ));
        self.tell(trace.generation, &trace.notices);
    }

    pub fn snapshot(trace: &Trace) -> Snapshot {
        let chains = || trace.chains.iter();
        let stage = match chains().map(|chain| chain.rows().checked_sub(chain.warmup)).min() {
            Some(Some(draws)) => format!("{} draws", count(draws)),
            _ => "warm-up".into(),
        };
        let add = |sum: usize, planned: Option<usize>| Some(sum.saturating_add(planned?));
        Snapshot {
            generation: trace.generation,
            notices: trace.notices.clone(),
            rows: chains().map(|chain| chain.rows()).sum(),
            planned: chains().map(|chain| chain.status.planned_rows).try_fold(0, add),
            stage,
        }
    }

    pub fn show(&mut self, snapshot: Snapshot) {
        self.tell(snapshot.generation, &snapshot.notices);
        let bar = self.bar.get_or_insert_with(|| {
            let template = match snapshot.planned {
                Some(_) => "{msg} [{wide_bar}] {percent}%, {eta} left",
                None => "{msg} in {elapsed}; Ctrl-C stops",
            };
            let style = ProgressStyle::with_template(template).expect("the template is valid");
            ProgressBar::no_length()
                .with_style(style.progress_chars("=> "))
                .with_position(snapshot.rows as u64)
        });
        bar.set_length(snapshot.planned.unwrap_or(0) as u64);
        bar.set_position(snapshot.rows as u64);
        bar.set_message(snapshot.stage);
    }

    /// For good, as the terminal has gone.
    pub fn hide(&mut self) {
        self.bar = Some(ProgressBar::hidden());
    }

    /// The screen has shown those so far.
    pub fn skip_notices(&mut self, trace: &Trace) {
        self.told = (trace.generation, trace.notices.len());
    }

    pub fn finish(&mut self, trace: &Trace) {
        self.bar.take().inspect(|bar| bar.finish_and_clear());
        self.tell(trace.generation, &trace.notices);
    }

    fn tell(&mut self, generation: u64, notices: &[String]) {
        let told = if self.told.0 == generation { self.told.1 } else { 0 };
        for text in notices.iter().skip(told) {
            match &self.bar {
                Some(bar) => bar.suspend(|| notice(text)),
                None => notice(text),
            }
        }
        self.told = (generation, notices.len());
    }
}
