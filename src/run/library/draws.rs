//! The draws that the library gives, and the summary of any draws.

use crate::report::{self, Criteria, Report};
use crate::trace::Trace;
use std::{fmt, io};

/// What a [`Runner`](crate::Runner) made. It prints as the table and the verdict of `mcmctop run`.
pub struct Draws {
    trace: Trace,
    report: Report,
}

impl Draws {
    pub(super) fn new(trace: Trace, criteria: &Criteria) -> Self {
        let mut report = Report::of(&trace, criteria);
        // The caller has no command line.
        report.findings.iter_mut().for_each(|finding| finding.flags = None);
        Self { trace, report }
    }

    /// The kept draws of a coordinate, for each chain. Panics if there is no such coordinate.
    pub fn values(&self, coordinate: usize) -> Vec<Vec<f64>> {
        assert!(coordinate < self.report.rows.len(), "there is no coordinate {coordinate}");
        let read = |(index, chain): (usize, &crate::trace::ChainTrace)| {
            let mut values = Vec::new();
            chain.read(coordinate, self.trace.kept(index), &mut values);
            values
        };
        self.trace.chains.iter().enumerate().map(read).collect()
    }

    /// Panics if there is no such coordinate.
    pub fn summary(&self, coordinate: usize) -> Summary {
        Summary::from_diagnostics(self.report.rows[coordinate].summary)
    }

    /// Whether every R-hat is below 1.01 and every ESS at least 100 a chain. That is no proof.
    pub fn converged(&self) -> bool {
        self.report.converged
    }

    /// The seed that gives these draws again.
    pub fn seed(&self) -> u64 {
        self.trace.info.seed.unwrap_or_default()
    }

    /// Writes the JSON of `mcmctop run --out`, which `mcmctop watch` and ArviZ open.
    pub fn write_json(&self, mut out: impl io::Write) -> io::Result<()> {
        crate::formats::json::write(&mut out, &self.trace, &self.report, Default::default())
    }
}

impl fmt::Display for Draws {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(report::table(&self.report, None).trim_end())
    }
}

impl fmt::Debug for Draws {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter
            .debug_struct("Draws")
            .field("names", &self.trace.info.parameters)
            .finish_non_exhaustive()
    }
}

/// Estimates and diagnostics of one quantity. Those that its draws cannot support are NaN.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Summary {
    /// The mean of all chains' draws.
    pub mean: f64,
    /// Their standard deviation.
    pub sd: f64,
    /// Their 5% quantile.
    pub q5: f64,
    /// Their median.
    pub median: f64,
    /// Their 95% quantile.
    pub q95: f64,
    /// The Monte Carlo standard error of `mean`.
    pub mcse_mean: f64,
    /// The effective sample size of the rank-normalised draws.
    pub ess_bulk: f64,
    /// The lesser effective sample size of the 5% and 95% quantiles.
    pub ess_tail: f64,
    /// The greater of the rank-normalised split R-hat and its folded form.
    pub rhat: f64,
}

impl Summary {
    /// Of chains from any sampler, without their warm-up. They are cut to the shortest.
    pub fn of(chains: &[impl AsRef<[f64]>]) -> Self {
        let chains: Vec<&[f64]> = chains.iter().map(AsRef::as_ref).collect();
        Self::from_diagnostics(crate::diagnostics::Summary::of(&chains))
    }

    fn from_diagnostics(summary: crate::diagnostics::Summary) -> Self {
        let crate::diagnostics::Summary {
            mean,
            sd,
            q5,
            median,
            q95,
            mcse_mean,
            ess_bulk,
            ess_tail,
            rhat,
            ..
        } = summary;
        Self { mean, sd, q5, median, q95, mcse_mean, ess_bulk, ess_tail, rhat }
    }
}
