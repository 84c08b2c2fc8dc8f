//! The updates of one iteration, as a plan hands them to its chains.

use super::record::Recorder;
use super::spec::Scan;
use super::update::{Sweep, Update};
use crate::model::{Graph, NodeId};
use std::ops::Range;
use std::sync::Arc;

/// What the chains of a plan share: an iteration's updates, and what to record.
pub struct Routine {
    pub graph: Graph,
    pub tasks: Vec<Task>,
    pub groups: Vec<Group>,
    pub scan: Scan,
    pub adapts: bool,
    /// The nodes that updates expect to find current.
    pub cached: Vec<NodeId>,
    /// The inputs that make up a chain's state.
    pub state: Vec<NodeId>,
    /// Gives the inputs that are no variables their first values.
    pub prelude: Arc<Sweep>,
    pub recorder: Recorder,
}

pub struct Task {
    /// Each chain works on a copy.
    pub update: Box<dyn Update>,
    /// The cached nodes that depend on what it sets.
    pub refresh: Box<[NodeId]>,
    pub group: usize,
    /// Whether it adapts in the first warm-up, if that differs from the run's setting.
    pub adapts: Option<bool>,
}

/// Tasks that are reported as one step.
pub struct Group {
    pub sampler: &'static str,
    pub nodes: String,
    pub tasks: Range<usize>,
}
