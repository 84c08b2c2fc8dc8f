//! The screen's plots as files: one figure, or a page about the whole run.

mod page;

pub use page::page;

use super::analysis::{Answers, Run};
use super::plots::{Choice, PlotKind, Resolution};
use super::scene::Scene;
use super::speed::Speeds;
use super::state::State;
use crate::figure::{Drawing, Point};
use crate::report::Report;
use crate::trace::Trace;
use anyhow::{Result, anyhow};
use parking_lot::RwLock;
use std::sync::Arc;

/// What `mcmctop plot` is to draw.
pub struct PlotRequest {
    pub kind: PlotKind,
    /// Across and up. They are the same but for a pair.
    pub parameters: [usize; 2],
    /// Whether they go on log axes, where that is not left to their skew.
    pub is_log: Option<bool>,
    pub title: String,
    pub size: Point,
}

/// Lends a scene in which every query is answered as it is asked.
fn with_scene<T>(
    trace: &Trace,
    report: &Report,
    state: &State,
    lend: impl FnOnce(&Scene) -> T,
) -> T {
    let mut trace = trace.clone();
    // No more draws will come to this copy, so its axes need no room for them.
    trace.finished = true;
    let run = Arc::new(Run::of(&trace, &Run { generation: u64::MAX, ..Run::default() }));
    let answers = &Answers::immediate(RwLock::new(trace), Arc::clone(&run));
    let (run, speeds, criteria, report) =
        (&*run, &Speeds::default(), report.criteria, Some(report));
    let (method, listing, logged) = (None, &[][..], None);
    lend(&Scene { state, run, answers, speeds, criteria, report, method, listing, logged })
}

/// The drawing, and words that describe it.
pub fn plot(trace: &Trace, report: &Report, request: &PlotRequest) -> Result<(Drawing, String)> {
    let PlotRequest { kind, parameters, is_log, ref title, size } = *request;
    let logs = is_log.into_iter().flat_map(|is_log| parameters.map(|it| (it, is_log))).collect();
    with_scene(trace, report, &State { logs, ..State::default() }, |scene| {
        let choice = Choice { partner: parameters[0], ..Choice::new(kind, parameters[1]) };
        let about = choice.title(scene);
        let room = Resolution { dots: size.0 as usize, bars: size.0 as usize / 12, points: 4000 };
        let figure = choice.figure(scene, room).map_err(|why| anyhow!("{about}: {why}"))?;
        let is_refused = is_log == Some(true) && !figure.x.is_log() && !figure.y.is_log();
        anyhow::ensure!(
            !is_refused,
            "{about}: a log axis needs continuous draws above 0, in a trace, density, histogram or pair"
        );
        Ok((Drawing::whole(&figure, title, size), about))
    })
}
