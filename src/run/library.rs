//! The public library: sample a density written in Rust, and diagnose draws from anywhere.

use super::recipe::{ChainSettings, End, Inputs, Recipe, Settings};
use super::{Job, Options, Run, available_threads};
use crate::lang::Source;
use crate::report::{self, Criteria, Report};
use crate::sampler::{SamplerSpec, Target, chain_for_density};
use crate::trace::Trace;
use anyhow::{bail, ensure};
use std::num::NonZeroU32;
use std::sync::Arc;
use std::time::Duration;
use std::{fmt, io};

/// A log density on all real vectors of some length, known up to a constant.
pub trait LogDensity: Send + Sync + 'static {
    /// The name of each coordinate. `b[1]` and `b[2]` make a vector in the JSON.
    fn names(&self) -> Vec<String>;

    /// Minus infinity or NaN rejects the position.
    fn log_density(&self, position: &[f64]) -> f64;

    /// Fills `gradient`, and gives the log density. The default gives `None`, and finite
    /// differences are then used.
    fn gradient(&self, position: &[f64], gradient: &mut [f64]) -> Option<f64> {
        let _ = (position, gradient);
        None
    }
}

/// Why a density could not be sampled.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Error(String);

/// Runs chains on threads. The defaults are those of `mcmctop run`, with NUTS as the sampler.
///
/// ```
/// struct Normal;
///
/// impl mcmctop::LogDensity for Normal {
///     fn names(&self) -> Vec<String> {
///         vec!["x".into()]
///     }
///
///     fn log_density(&self, position: &[f64]) -> f64 {
///         -0.5 * (position[0] - 3.0).powi(2)
///     }
/// }
///
/// let draws = mcmctop::Runner::new().seed(1).run(Normal)?;
/// let x = draws.summary(0);
/// assert!((x.mean - 3.0).abs() < 4.0 * x.mcse_mean);
/// # Ok::<(), mcmctop::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Runner {
    sampler: String,
    chains: usize,
    warmup: u64,
    draws: usize,
    threads: usize,
    seed: Option<u64>,
    start: Option<Vec<f64>>,
}

impl Default for Runner {
    fn default() -> Self {
        Self::new()
    }
}

impl Runner {
    /// Four chains of 1,000 draws after 1,000 of warm-up, from a random seed.
    pub fn new() -> Self {
        let (sampler, threads) = ("nuts".into(), available_threads());
        Self { sampler, chains: 4, warmup: 1000, draws: 1000, threads, seed: None, start: None }
    }

    /// A name that `--sampler` takes, such as `"rw"`, `"slice"` or `"mala"`.
    pub fn sampler(self, name: &str) -> Self {
        Self { sampler: name.into(), ..self }
    }

    /// The number of chains.
    pub fn chains(self, chains: usize) -> Self {
        Self { chains, ..self }
    }

    /// Iterations of tuning before the first kept draw.
    pub fn warmup(self, warmup: u64) -> Self {
        Self { warmup, ..self }
    }

    /// Kept draws in each chain.
    pub fn draws(self, draws: usize) -> Self {
        Self { draws, ..self }
    }

    /// The most threads to sample on. It does not change the draws.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads, ..self }
    }

    /// One seed always gives the same draws.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed: Some(seed), ..self }
    }

    /// Where every chain starts. By default each starts at random, within 2 of the origin.
    pub fn start(self, position: &[f64]) -> Self {
        Self { start: Some(position.into()), ..self }
    }

    /// Samples until every chain has its draws. A panic in the density becomes an error.
    pub fn run(&self, density: impl LogDensity) -> Result<Draws, Error> {
        let trace = self.sample(Arc::new(density)).map_err(|error| Error(format!("{error:#}")))?;
        let mut report = Report::of(&trace, &Criteria::default());
        // The caller has no command line.
        report.findings.iter_mut().for_each(|finding| finding.flags = None);
        Ok(Draws { report, trace })
    }

    fn sample(&self, density: Arc<dyn LogDensity>) -> anyhow::Result<Trace> {
        ensure!(
            self.chains.min(self.draws).min(self.threads) > 0,
            "chains, draws and threads must be at least 1"
        );
        let spec = SamplerSpec { sampler: self.sampler.clone(), ..SamplerSpec::default() };
        let chain =
            ChainSettings { label: String::new(), spec: spec.clone(), inits: None, replay: None };
        let settings = Settings {
            method: Default::default(),
            warmup: self.warmup,
            thin: NonZeroU32::MIN,
            end: End { draws: Some(self.draws), ..End::default() },
            monitor: Vec::new(),
            derive: Vec::new(),
            data: Vec::new(),
            may_split: true,
            passes_off: Default::default(),
            checksum: 0,
            per_chain: vec![chain; self.chains],
        };
        let inputs = Inputs { inits: vec![Default::default(); self.chains], ..Inputs::default() };
        let no_model = Source { name: String::new(), text: String::new() };
        let seed = self.seed.unwrap_or_else(super::recipe::random_seed);
        let recipe = Recipe::settled("density".into(), no_model, seed, settings, inputs);

        let (names, start) = (density.names(), self.start.clone());
        let (dimension, target) = (names.len(), WithGradient(Plain(density)));
        let starter = move |_, setup: &_| {
            chain_for_density(target.clone(), dimension, start.as_deref(), &spec, setup)
        };
        let options = Options { threads: self.threads, ..Options::default() };
        let run = Run::start(Job::new(recipe, names, Box::new(starter))?, options)?;
        while !run.wait(Duration::from_secs(3600)) {}
        let trace = run.stop(false)?.trace;
        match trace.failure {
            Some(failure) => bail!(failure),
            None => Ok(trace),
        }
    }
}

/// Has the samplers' default gradient, by differences.
#[derive(Clone)]
struct Plain(Arc<dyn LogDensity>);

#[derive(Clone)]
struct WithGradient(Plain);

fn finite_or_rejected(log_density: f64) -> f64 {
    if log_density.is_finite() { log_density } else { f64::NEG_INFINITY }
}

impl Target for Plain {
    fn log_density(&mut self, position: &[f64]) -> f64 {
        finite_or_rejected(self.0.log_density(position))
    }
}

impl Target for WithGradient {
    fn log_density(&mut self, position: &[f64]) -> f64 {
        self.0.log_density(position)
    }

    fn gradient(&mut self, position: &[f64], gradient: &mut [f64]) -> f64 {
        let given = self.0.0.gradient(position, gradient);
        given.map_or_else(|| self.0.gradient(position, gradient), finite_or_rejected)
    }
}

/// What a [`Runner`] made. It prints as the table and the verdict of `mcmctop run`.
pub struct Draws {
    trace: Trace,
    report: Report,
}

impl Draws {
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

#[cfg(test)]
mod tests {
    use super::*;

    /// Gamma(5, 1), which is NaN below zero; with its gradient, if that is wanted.
    struct Gamma(bool);

    impl LogDensity for Gamma {
        fn names(&self) -> Vec<String> {
            vec!["x".into()]
        }

        fn log_density(&self, position: &[f64]) -> f64 {
            assert!(position[0] != 1234.0, "a planted bug");
            4.0 * position[0].ln() - position[0]
        }

        fn gradient(&self, position: &[f64], gradient: &mut [f64]) -> Option<f64> {
            gradient[0] = if self.0 { 4.0 / position[0] - 1.0 } else { f64::NAN };
            self.0.then(|| self.log_density(position))
        }
    }

    #[test]
    fn samplers_find_the_mean_of_a_density() {
        for (sampler, gradient) in
            [("nuts", true), ("nuts", false), ("rw", false), ("slice", false)]
        {
            let draws =
                Runner::new().sampler(sampler).draws(5000).seed(1).run(Gamma(gradient)).unwrap();
            let x = draws.summary(0);
            assert!(
                draws.converged() && (x.mean - 5.0).abs() < 4.0 * x.mcse_mean,
                "{sampler}: {draws}"
            );
            assert_eq!(Summary::of(&draws.values(0)).rhat, x.rhat);
        }
    }

    #[test]
    fn advice_names_no_flags() {
        let said = Runner::new().chains(1).draws(20).seed(1).run(Gamma(true)).unwrap().to_string();
        assert!(said.contains("With one chain") && !said.contains("--"), "{said}");
    }

    #[test]
    fn what_cannot_be_run_is_an_error() {
        for (runner, expected) in [
            (Runner::new().chains(0), "at least 1"),
            (Runner::new().sampler("gibbs"), "needs a model"),
            (Runner::new().start(&[1.0, 2.0]), "starting point"),
            (Runner::new().start(&[-1.0]), "finite log density"),
            (Runner::new().start(&[1234.0]), "a planted bug"),
        ] {
            let error = runner.run(Gamma(true)).unwrap_err().to_string();
            assert!(error.contains(expected), "{error}");
        }
    }
}
