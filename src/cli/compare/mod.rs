//! `mcmctop compare`: evidence, Bayes factors and information criteria.

mod comparison;
mod crossing;

use super::answer::{compile, name_of};
use super::heartbeat::with_heartbeat;
use super::results::check_out;
use super::target::{PassArgs, count, positive, read_recipe};
use super::{NOT_CONVERGED, notice, stopped_by, terminal_width};
use crate::inference::Problem;
use crate::inference::compare::{self, Method};
use crate::report::counted;
use crate::run::{Flags, Recipe, Saving};
use crate::tui;
use anyhow::{Context, Result, ensure};
use comparison::{Comparison, Entry};
use std::io::{self, Write};
use std::num::NonZeroU32;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::Arc;

/// Compare models by evidence, Bayes factors and information criteria
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  mcmctop compare counts-poisson counts-geometric
  mcmctop compare linear.bug quadratic.bug --data data.json --json
  mcmctop compare counts-poisson counts-geometric --method reversible-jump

Evidence depends on the width of every prior, however vague. The criteria do not.")]
pub struct Args {
    /// Presets, run files or BUGS model files, all for the same observations
    #[arg(required = true, value_name = "TARGET")]
    targets: Vec<PathBuf>,
    /// Data for all the models; repeat to merge several files
    #[arg(long, value_name = "FILE")]
    data: Vec<PathBuf>,
    /// Starting values for all the models: one file for all chains, or repeat for each
    #[arg(long, value_name = "FILE")]
    inits: Vec<PathBuf>,
    #[command(flatten)]
    passes: PassArgs,
    /// How to estimate the evidence
    #[arg(long, default_value = "bridge")]
    method: Method,
    /// The models' prior odds, such as 3,1 [default: equal]
    #[arg(long, value_name = "ODDS", value_delimiter = ',', value_parser = positive)]
    prior: Vec<f64>,
    /// Chains for each model
    #[arg(long, value_name = "N", default_value = "4", value_parser = count::<1, u8>)]
    chains: u8,
    /// Iterations of tuning in each chain [default: 1000]
    #[arg(long, value_name = "N", value_parser = count::<0, u64>)]
    warmup: Option<u64>,
    /// Kept draws in each chain
    #[arg(long, value_name = "N", default_value = "2500", value_parser = count::<100, usize>)]
    draws: usize,
    /// One seed gives the same results [default: random]
    #[arg(long, value_name = "N", value_parser = count::<0, u64>)]
    seed: Option<u64>,
    /// Print JSON in place of the tables
    #[arg(long)]
    json: bool,
    /// Write the JSON to a file; - is the same as --json
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// Write the draws of the chains across models, as the JSON of a run
    #[arg(long, value_name = "FILE")]
    draws_out: Option<PathBuf>,
    /// Exit with status 3 if there is a reason to distrust the figures
    #[arg(long)]
    strict: bool,
    /// No screen for chains across models. Implied when standard output is no terminal
    #[arg(long)]
    headless: bool,
    #[command(flatten, next_help_heading = "Screen")]
    screen: tui::Args,
}

pub fn execute(mut args: Args) -> Result<ExitCode> {
    args.json |= args.out.take_if(|out| out == Path::new("-")).is_some();
    args.check()?;
    let recipes = args.load()?;
    let comparison = &mut assess(&args, &recipes)?;
    if args.method.crosses_models() {
        match crossing::run(&args, &recipes, comparison)? {
            Ok(trace) => crossing::read_visits(&trace, comparison)?,
            Err(signal) => return Ok(stopped_by(signal)),
        }
    }
    let document = comparison.to_json(&name_of(&args.method), recipes[0].seed);
    let write = |to: &mut dyn Write| writeln!(to, "{document:#}");
    args.out.as_ref().map(|out| crate::formats::write_atomically(out, true, write)).transpose()?;
    match args.json {
        true => write(&mut io::stdout().lock())?,
        false => write!(io::stdout().lock(), "{}", comparison.text(terminal_width()))?,
    }
    let is_doubted = args.strict && !comparison.all_findings().is_empty();
    Ok(ExitCode::from(if is_doubted { NOT_CONVERGED } else { 0 }))
}

impl Args {
    fn check(&self) -> Result<()> {
        let (models, crosses) = (self.targets.len(), self.method.crosses_models());
        ensure!(
            self.prior.is_empty() || self.prior.len() == models,
            "--prior gives {} odds for {}",
            self.prior.len(),
            counted(models, "model")
        );
        ensure!(models > 1 || !crosses, "a chain across models needs at least two");
        if let Some(draws) = &self.draws_out {
            ensure!(crosses, "--draws-out goes with --method reversible-jump or carlin-chib");
            ensure!(
                draws != Path::new("-") && self.out.as_ref() != Some(draws),
                "--draws-out needs a file of its own"
            );
        }
        Ok(())
    }

    fn load(&self) -> Result<Vec<Recipe>> {
        let mut flags = Flags {
            data: self.data.clone(),
            inits: self.inits.clone(),
            chains: NonZeroU32::new(self.chains.into()),
            warmup: self.warmup,
            seed: self.seed,
            passes_off: self.passes.off(),
            ..Flags::default()
        };
        let load = |(target, position): (&PathBuf, u64)| {
            let mut recipe = read_recipe(target, &flags)?;
            for out in [&self.out, &self.draws_out] {
                check_out(out.as_deref(), &recipe, &Saving::Never)?;
            }
            flags.seed.get_or_insert(recipe.seed);
            // Each model has streams of its own, so that their errors are independent.
            recipe.seed = recipe.seed.wrapping_add(position << 32);
            recipe.settings.monitor.clear();
            Ok(recipe)
        };
        self.targets.iter().zip(0..).map(load).collect()
    }

    /// The titles, or the paths if those are not all different.
    fn names(&self, recipes: &[Recipe]) -> Vec<String> {
        let titles: Vec<String> = recipes.iter().map(|recipe| recipe.title.clone()).collect();
        let is_ambiguous = (1..titles.len()).any(|i| titles[..i].contains(&titles[i]));
        let paths = self.targets.iter().map(|target| target.display().to_string());
        if is_ambiguous { paths.collect() } else { titles }
    }
}

/// Each model by itself.
fn assess(args: &Args, recipes: &[Recipe]) -> Result<Comparison> {
    let (method, mut problems, mut posteriors) = (args.method, Vec::new(), Vec::new());
    for recipe in recipes {
        let problem = compile(recipe)?;
        posteriors.push(compare::check(&problem, method).with_context(|| recipe.title.clone())?);
        problems.push(problem);
    }
    let models = counted(recipes.len(), "model");
    notice(format_args!("{models}: {}, seed {}", name_of(&method), recipes[0].seed));
    let odds = if args.prior.is_empty() { vec![1.0; recipes.len()] } else { args.prior.clone() };
    let priors: Vec<f64> = odds.iter().map(|own| own / odds.iter().sum::<f64>()).collect();
    let mut comparison = Comparison::default();
    with_heartbeat(|step_log| {
        for (i, (name, posterior)) in args.names(recipes).into_iter().zip(posteriors).enumerate() {
            let stage = &mut |doing: &str| step_log.stage(format!("{doing} {name}"));
            let warmup = recipes[i].settings.warmup;
            let candidate =
                compare::assess(&problems[i], posterior, method, warmup, args.draws, stage);
            let candidate = candidate.with_context(|| name.clone())?;
            comparison.entries.push(Entry { name, candidate, prior: priors[i], probability: None });
        }
        anyhow::Ok(())
    })?;
    let evidence: Option<Vec<_>> =
        comparison.entries.iter().map(|it| it.candidate.evidence).collect();
    let probabilities =
        evidence.iter().flat_map(|evidence| compare::probabilities(evidence, &priors));
    comparison.entries.iter_mut().zip(probabilities).for_each(|(it, p)| it.probability = Some(p));
    caution(&problems, &mut comparison);
    Ok(comparison)
}

/// What makes the models' figures unlike each other.
fn caution(problems: &[Arc<Problem>], comparison: &mut Comparison) {
    let Comparison { entries, findings, notes, .. } = comparison;
    let mut counts: Vec<usize> =
        entries.iter().map(|it| it.candidate.criteria.pointwise.len()).collect();
    counts.retain(|&count| count > 0);
    if problems.windows(2).any(|pair| compare::observed(&pair[0]) != compare::observed(&pair[1])) {
        let why = "The models' observed values differ, and their figures can be compared only if \
                   they describe the same data on the same scale.";
        findings.push(why.into());
    } else if counts.windows(2).any(|pair| pair[0] != pair[1]) {
        let why = "The models split the data into different numbers of observations, one for each \
                   `~`, so their LOO and WAIC predict different things.";
        notes.push(why.into());
    }
    for (entry, problem) in entries.iter().zip(problems) {
        if problem.has_terms() && entry.candidate.evidence.is_some() {
            let why =
                "Its evidence holds only if its `target +=` terms are normalised log densities.";
            notes.push(format!("{}: {why}", entry.name));
        }
    }
}
