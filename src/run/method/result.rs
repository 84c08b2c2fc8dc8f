//! A method's answer as a trace and a report, so that it is shown and written as a run is.

use super::Task;
use crate::follow::Derive;
use crate::formats::json;
use crate::inference::{Answer, Nature, Product};
use crate::report::{self, Criteria, Report, digits};
use crate::text::inert;
use crate::trace::{Batch, ChainInfo, Event, RunInfo, Trace};
use anyhow::Result;
use serde_json::{Map, Value, json};
use std::io::{self, Write};
use std::sync::Arc;

pub struct MethodResult {
    pub trace: Trace,
    pub report: Arc<Report>,
    /// Sentences for people.
    pub lines: Vec<String>,
    /// Reasons to distrust it.
    pub problems: Vec<String>,
    /// The JSON, but for the draws.
    rest: Map<String, Value>,
    is_point: bool,
}

impl MethodResult {
    pub(super) fn new(task: &Task, mut answer: Answer) -> Result<Self> {
        let info = RunInfo { parameters: answer.names.clone(), ..task.info() };
        let (begin, mut trace) = (Event::Begin(Box::new(info)), Trace::default());
        let mut derive = Derive::new(&task.recipe.settings.derive)?;
        match derive.apply(begin.clone()) {
            Ok(begin) => trace.apply(begin),
            Err(error) if task.must_derive => return Err(error),
            Err(_) => {
                derive = Derive::new(&[])?;
                trace.apply(begin);
            }
        }
        if !answer.steps.is_empty() {
            answer.problems.extend(across_steps(&derive, answer.steps.clone()));
        }
        let chain = ChainInfo { id: 1, first_iteration: 1, thin: 1, ..ChainInfo::default() };
        let (width, values) = (answer.names.len(), std::mem::take(&mut answer.draws));
        trace.apply(Event::AddChain(chain));
        trace.apply(derive.apply(Event::Draws(Batch { chain: 0, width, values }))?);
        Self::of(trace, task.nature, answer)
    }

    /// All that there is of a method that has not ended.
    pub fn unfinished(info: &RunInfo, nature: Nature, step_log: Option<Value>) -> Result<Self> {
        let mut trace = Trace::default();
        trace.apply(Event::Begin(Box::new(RunInfo { parameters: Vec::new(), ..info.clone() })));
        let mut answer = Answer::new(&[], "The method has not ended, so it has no result.".into());
        answer.problems.push("Only the steps so far are here.".into());
        answer.fact("course", step_log);
        Self::of(trace, nature, answer)
    }

    fn of(trace: Trace, nature: Nature, answer: Answer) -> Result<Self> {
        let (report, mut buffer) = (report(&trace, &answer), Vec::new());
        json::write(&mut buffer, &trace, &report, json::Options { draws: false, warmup: false })?;
        let mut rest: Map<String, Value> = serde_json::from_slice(&buffer)?;
        let Answer { lines, problems, facts, .. } = answer;
        rest.shift_remove("basis");
        rest.insert("converged".into(), json!(problems.is_empty()));
        rest.insert("verdict".into(), json!(lines.join(" ")));
        rest.insert("findings".into(), json!(problems));
        rest.insert("method".into(), json!(nature.name));
        rest.extend(facts);
        let is_point = nature.product == Product::Point;
        Ok(Self { trace, report: Arc::new(report), lines, problems, rest, is_point })
    }

    pub fn write(&self, to: &mut dyn Write) -> io::Result<()> {
        json::write_draws_with(to, &self.trace, &self.report, &self.rest)
    }

    /// The table, and the sentences under it within the terminal's `width`.
    pub fn text(&self, width: Option<usize>) -> String {
        let mut text = self.table() + "\n";
        text.extend(self.lines.iter().map(|line| report::wrapped(width, "", line)));
        text.extend(self.problems.iter().map(|problem| report::wrapped(width, "  ! ", problem)));
        text
    }

    fn table(&self) -> String {
        let rows = &self.report.rows;
        let mode = |row: &report::Row| self.rest.get("mode")?.get(&row.name);
        let header = match () {
            () if self.is_point => &["name", "at the mode"][..],
            () if rows.iter().any(|row| mode(row).is_some()) => {
                &["name", "mean", "sd", "q5", "median", "q95", "mcse", "mode"]
            }
            () => &["name", "mean", "sd", "q5", "median", "q95", "mcse"],
        };
        let cells = |row: &report::Row| {
            let (s, mode) = (&row.summary, mode(row).and_then(Value::as_f64).unwrap_or(f64::NAN));
            let error = s.mcse_mean.max(s.sd / 1000.0);
            let mut cells = vec![inert(&row.name).into_owned()];
            cells.extend([s.mean, s.sd, s.q5, s.median, s.q95].map(|figure| digits(figure, error)));
            cells.extend([digits(s.mcse_mean, s.mcse_mean), digits(mode, error)]);
            cells.truncate(header.len());
            cells
        };
        report::aligned(header, rows.iter().map(cells))
    }
}

/// A doubt for each derived column that joins a filter's draws from different `steps`.
fn across_steps(derive: &Derive, mut steps: Vec<Option<usize>>) -> Vec<String> {
    let mut doubts = Vec::new();
    for (name, formula) in derive.names().zip(derive.formulas()) {
        let mut read = formula.columns().filter_map(|column| steps[column]);
        let first = read.next();
        if read.any(|step| Some(step) != first) {
            doubts.push(format!(
                "`{name}` joins draws from different steps, which are no path, so its figures are \
                 wrong. Define it in the model with `<-`, and monitor it."
            ));
        }
        steps.push(first);
    }
    doubts
}

/// The draws' summary, but for what the method knows better and what only chains have.
fn report(trace: &Trace, answer: &Answer) -> Report {
    let mut report = Report::of(trace, &Criteria::default());
    let most = answer.ess.unwrap_or(f64::INFINITY);
    report.findings.clear();
    for row in &mut report.rows {
        let summary = &mut row.summary;
        for ess in [&mut summary.ess_bulk, &mut summary.ess_tail] {
            *ess = if *ess > most { most } else { *ess };
        }
        (summary.rhat, row.passes) = (f64::NAN, true);
        summary.mcse_mean = summary.sd * (1.0 / report.draws as f64 + 1.0 / most).sqrt();
        if let Some(figures) = answer.figures.get(&row.name) {
            (summary.mean, summary.sd, summary.mcse_mean) =
                (figures.mean, figures.sd, figures.error);
            [summary.q5, summary.median, summary.q95] = figures.quantiles;
        }
    }
    report
}
