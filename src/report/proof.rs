//! The plot that proves a finding, in terms that any renderer can follow.

use super::{Finding, Kind};

#[derive(Clone, Debug, PartialEq)]
pub struct Proof {
    pub plot: Plot,
    /// For `Pairs` the horizontal one, then the vertical one. It may be empty, or short of a
    /// partner, where the finding singles none out.
    pub parameters: Vec<usize>,
    /// Whether the first parameter, which is then positive, needs a log axis.
    pub log_axis: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Plot {
    /// The chains' traces on one axis.
    Trace,
    /// A trace for each chain.
    Lanes,
    /// A density for each chain.
    Density,
    /// The prior over the posterior.
    Prior,
    /// A scatter, with any divergences marked.
    Pairs,
    /// ESS and R-hat against the number of draws.
    Growth,
    /// The sampler's figures for each chain.
    Chains,
    /// The set of trees at this place in the report.
    Trees(usize),
}

impl Finding {
    pub fn proof(&self) -> Proof {
        let plot = match self.kind {
            Kind::Correlation { .. }
            | Kind::Divergences
            | Kind::Funnel { .. }
            | Kind::NotIdentified => Plot::Pairs,
            Kind::Modes | Kind::Spread | Kind::LabelSwitching => Plot::Density,
            Kind::PriorBound | Kind::PriorConflict => Plot::Prior,
            Kind::MoreDraws { .. } | Kind::Chance => Plot::Growth,
            Kind::Copies | Kind::Short => Plot::Lanes,
            Kind::TreeDepth | Kind::Energy | Kind::Stalled | Kind::Waiting => Plot::Chains,
            Kind::Trees { set } => Plot::Trees(set),
            _ => Plot::Trace,
        };
        let mut parameters = self.parameters();
        parameters.truncate(if plot == Plot::Pairs { 2 } else { 1 });
        Proof {
            plot,
            parameters,
            log_axis: matches!(self.kind, Kind::Funnel { is_positive: true, .. }),
        }
    }
}
