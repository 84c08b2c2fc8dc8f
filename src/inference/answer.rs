//! What a method has found, and the course that it took to get there.

use super::problem::Problem;
use super::weights::Uncertain;
use crate::report::digits;
use crate::trace::{Batch, ChainInfo, ChainStatus, Event, RunInfo};
use anyhow::{Result, ensure};
use crossbeam_channel::Sender;
use serde_json::{Map, Value, json};
use std::collections::BTreeMap;

/// The most variables whose course is shown and kept.
pub const FOLLOWED: usize = 12;
pub const PROBABILITIES: [f64; 3] = [0.05, 0.5, 0.95];

#[derive(Default)]
pub struct Answer {
    pub names: Vec<String>,
    /// Row after row. A method that finds a point has one row.
    pub draws: Vec<f64>,
    /// By name, where the method knows better than its draws do.
    pub figures: BTreeMap<String, Figures>,
    /// What the draws are worth, where that is less than their number.
    pub ess: Option<f64>,
    /// Keys of the JSON.
    pub facts: Map<String, Value>,
    /// Sentences for people.
    pub lines: Vec<String>,
    /// Reasons to distrust it.
    pub problems: Vec<String>,
}

#[derive(Clone, Copy, Debug)]
pub struct Figures {
    pub mean: f64,
    pub sd: f64,
    /// At [`PROBABILITIES`].
    pub quantiles: [f64; 3],
    /// The Monte Carlo error of the mean.
    pub error: f64,
}

impl Figures {
    /// Of (value, share) pairs. The error is that of self-normalised importance sampling.
    pub fn weighted(mut points: Vec<(f64, f64)>) -> Self {
        points.retain(|point| point.1 > 0.0);
        let mean: f64 = points.iter().map(|(x, share)| x * share).sum();
        let root = |power: i32| {
            points
                .iter()
                .map(|(x, share)| (x - mean).powi(2) * share.powi(power))
                .sum::<f64>()
                .sqrt()
        };
        let (sd, error) = (root(1), root(2));
        points.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        // Each value stands at the middle of its share.
        let (mut levels, mut below) = (Vec::new(), 0.0);
        for alike in points.chunk_by(|a, b| a.0 == b.0) {
            let share: f64 = alike.iter().map(|point| point.1).sum();
            levels.push((below + share / 2.0, alike[0].0));
            below += share;
        }
        Self { mean, sd, quantiles: PROBABILITIES.map(|p| interpolate(&levels, p)), error }
    }
}

/// The broken line through `points`, which are in order, and level beyond its ends.
pub fn interpolate(points: &[(f64, f64)], x: f64) -> f64 {
    let after = points.partition_point(|point| point.0 < x);
    match (points.get(after.wrapping_sub(1)), points.get(after)) {
        (Some(a), Some(b)) => a.1 + (b.1 - a.1) * (x - a.0) / (b.0 - a.0),
        (Some(end), None) | (None, Some(end)) => end.1,
        (None, None) => f64::NAN,
    }
}

impl std::fmt::Display for Uncertain {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self.error {
            error if error > 5e-7 => {
                write!(out, "{} +/- {}", digits(self.value, error), digits(error, error))
            }
            error if error.is_nan() => write!(out, "{:.3}", self.value),
            _ => write!(out, "{:.6}", (self.value * 1e6).round() / 1e6 + 0.0),
        }
    }
}

impl Answer {
    pub fn new(names: &[String], line: String) -> Self {
        Self { names: names.to_vec(), lines: vec![line], ..Self::default() }
    }

    pub fn fact(&mut self, key: &str, value: impl serde::Serialize) {
        self.facts.insert(key.into(), json!(value));
    }

    pub fn evidence(&mut self, problem: &Problem, evidence: Uncertain) {
        let line = match problem.improper() {
            Some(name) if problem.observations().next().is_some() => {
                self.fact("log_evidence", Value::Null);
                let why = format!("There is no log evidence: the prior of `{name}` is improper.");
                return self.lines.push(why);
            }
            Some(_) => format!("Log normalising constant: {evidence}."),
            None => format!("Log evidence: {evidence}."),
        };
        self.fact("log_evidence", evidence.value);
        self.fact("log_evidence_error", evidence.error);
        self.lines.push(line);
    }

    pub fn by_name(&mut self, key: &str, names: &[String], values: &[f64]) {
        let pairs = names.iter().cloned().zip(values.iter().map(|&x| json!(x)));
        self.facts.insert(key.into(), Value::Object(pairs.collect()));
    }
}

/// The figures of each step of a method, kept for the JSON and sent to whoever watches.
#[derive(Default)]
pub struct Course {
    watcher: Option<Sender<Event>>,
    title: String,
    columns: Vec<String>,
    rows: Vec<f64>,
}

impl Course {
    pub fn watched(title: String, watcher: Sender<Event>) -> Self {
        Self { watcher: Some(watcher), title, ..Self::default() }
    }

    /// The first column counts the steps. `x q5` and `x q95` after `x` are its band.
    pub fn begin(&mut self, columns: Vec<String>, planned_rows: Option<usize>) -> Result<()> {
        let info = RunInfo {
            title: self.title.clone(),
            parameters: columns.clone(),
            ..RunInfo::default()
        };
        (self.columns, self.rows) = (columns, Vec::new());
        self.send(Event::Begin(Box::new(info)))?;
        self.send(Event::AddChain(ChainInfo { id: 1, ..ChainInfo::default() }))?;
        let status = ChainStatus { planned_rows, ..ChainStatus::default() };
        self.send(Event::Status { chain: 0, status })
    }

    /// Columns for `own` figures, and then for the first of `names`.
    pub fn columns(own: &[&str], names: &[String]) -> Vec<String> {
        let own = own.iter().map(|name| name.to_string());
        own.chain(names.iter().take(FOLLOWED).cloned()).collect()
    }

    /// Values beyond the columns are dropped. Fails once the watcher has left.
    pub fn add(&mut self, own: &[f64], more: &[f64]) -> Result<()> {
        let width = self.columns.len();
        let values: Vec<f64> = own.iter().chain(more).copied().take(width).collect();
        self.rows.extend(&values);
        self.send(Event::Draws(Batch { chain: 0, width, values }))
    }

    pub fn send(&self, event: Event) -> Result<()> {
        let is_heard = self.watcher.as_ref().is_none_or(|watcher| watcher.send(event).is_ok());
        ensure!(is_heard, "stopped before the end");
        Ok(())
    }

    /// Each column by its name; `None` for a method that takes no steps.
    pub fn to_json(&self) -> Option<Value> {
        let column = |(i, name): (usize, &String)| {
            let values = self.rows.iter().skip(i).step_by(self.columns.len());
            (name.clone(), values.copied().collect())
        };
        let columns = self.columns.iter().enumerate().map(column);
        (!self.rows.is_empty()).then(|| Value::Object(columns.collect()))
    }
}
