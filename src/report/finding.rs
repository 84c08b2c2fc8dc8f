//! One thing that the user should know about a run, and what to do about it.

use std::fmt;

#[derive(Clone, Debug, PartialEq)]
pub struct Finding {
    pub kind: Kind,
    pub severity: Severity,
    /// A position in the trace, where the finding is about one chain.
    pub chain: Option<usize>,
    pub parameter: Option<usize>,
    /// A sentence on what was seen.
    pub cause: String,
    /// A sentence on what to do, which names no key or flag.
    pub remedy: String,
    /// How to do that on mcmctop's command line.
    pub flags: Option<String>,
}

/// In order of urgency.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Severity {
    /// A reason why the verdict fails.
    Problem,
    /// Worth mending whatever the verdict.
    Warning,
    Note,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    TooFewDraws,
    /// A chain has no draws after its burn-in.
    Waiting,
    /// Two chains have the same draws.
    Copies,
    /// A chain is so short that the figures leave out most of the others' draws.
    Short,
    /// A followed file has stopped growing.
    Stalled,
    /// Something was guessed or dropped in reading the files, or stands beside them.
    Reading,
    /// The draws carry importance weights.
    Weights,
    NotFinite,
    Stuck,
    StepsTooSmall,
    StepsTooLarge,
    /// Chains mix well by themselves, but in different places.
    Modes,
    /// Chains agree on the centre but not on the spread.
    Spread,
    /// `burn_in` counts rows from the start of a chain; `None` if the drift lasts to the end.
    Drifting {
        burn_in: Option<usize>,
    },
    Correlation {
        other: usize,
    },
    Divergences,
    TreeDepth,
    Energy,
    /// About this many more in each chain.
    MoreDraws {
        draws: usize,
    },
    Thinning {
        by: usize,
    },
    OneChain,
    /// The runs disagree on this one of the report's sets of trees, or move too slowly in it.
    Trees {
        set: usize,
    },
    /// Whether PMMH has enough.
    Particles,
    /// That of ABC.
    Tolerance,
}

impl Finding {
    pub(super) fn new(
        kind: Kind,
        severity: Severity,
        cause: impl Into<String>,
        remedy: impl Into<String>,
    ) -> Self {
        let (cause, remedy) = (cause.into(), remedy.into());
        Self { kind, severity, chain: None, parameter: None, cause, remedy, flags: None }
    }

    /// Records the chain, if the finding is about just one.
    pub(super) fn in_chains(self, chains: &[usize]) -> Self {
        Self { chain: (chains.len() == 1).then(|| chains[0]), ..self }
    }

    pub(super) fn about(self, parameter: usize) -> Self {
        Self { parameter: Some(parameter), ..self }
    }

    /// The remedy, with the flags that carry it out.
    pub fn remedy_with_flags(&self) -> String {
        match &self.flags {
            Some(flags) => format!("{} ({flags}).", self.remedy.trim_end_matches('.')),
            None => self.remedy.clone(),
        }
    }

    pub(super) fn with_flags(self, flags: Option<String>) -> Self {
        Self { flags, ..self }
    }
}

/// The wording for the command line and for JSON.
impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{} {}", self.cause, self.remedy_with_flags())
    }
}
