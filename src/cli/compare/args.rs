//! The arguments of `compare`, and the models that they name.

use crate::cli::results::check_out;
use crate::cli::target::{PassArgs, StanArgs, read_recipe};
use crate::cli::values::{count, positive};
use crate::inference::compare::Method;
use crate::report::counted;
use crate::run::{Flags, Recipe, Saving};
use crate::tui;
use anyhow::{Result, ensure};
use std::num::NonZeroU32;
use std::path::{Path, PathBuf};

/// Compare models by evidence, Bayes factors and information criteria
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  mcmctop compare counts-poisson counts-geometric
  mcmctop compare linear.bug quadratic.bug --data data.json --json
  mcmctop compare counts-poisson counts-geometric --method reversible-jump

Evidence depends on the width of every prior, however vague. The criteria do not.")]
pub struct Args {
    /// Presets, run files or BUGS or Stan models, all for the same observations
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
    #[command(flatten)]
    stan: StanArgs,
    /// How to estimate the evidence
    #[arg(long, default_value = "bridge")]
    pub method: Method,
    /// The models' prior odds, such as 3,1 [default: equal]
    #[arg(long, value_name = "ODDS", value_delimiter = ',', value_parser = positive)]
    pub prior: Vec<f64>,
    /// Chains for each model
    #[arg(long, value_name = "N", default_value = "4", value_parser = count::<1, u8>)]
    chains: u8,
    /// Iterations of tuning in each chain [default: 1000]
    #[arg(long, value_name = "N", value_parser = count::<0, u64>)]
    warmup: Option<u64>,
    /// Kept draws in each chain
    #[arg(long, value_name = "N", default_value = "2500", value_parser = count::<100, usize>)]
    pub draws: usize,
    /// One seed gives the same results [default: random]
    #[arg(long, value_name = "N", value_parser = count::<0, u64>)]
    seed: Option<u64>,
    /// Print JSON in place of the tables
    #[arg(long)]
    pub json: bool,
    /// Write the JSON to a file; - is the same as --json
    #[arg(long, value_name = "FILE")]
    pub out: Option<PathBuf>,
    /// Write the draws of the chains across models, as the JSON of a run
    #[arg(long, value_name = "FILE")]
    pub draws_out: Option<PathBuf>,
    /// Exit with status 3 if there is a reason to distrust the figures
    #[arg(long)]
    pub strict: bool,
    /// No screen for chains across models. Implied when standard output is no terminal
    #[arg(long)]
    pub headless: bool,
    #[command(flatten, next_help_heading = "Screen")]
    pub screen: tui::Args,
}

impl Args {
    pub fn check(&self) -> Result<()> {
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

    pub fn load(&self) -> Result<Vec<Recipe>> {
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
            // It is for those of the targets that are Stan's and not compiled.
            recipe.stan_library = recipe.stan_library.or(self.stan.stan_library.clone());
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
    pub fn names(&self, recipes: &[Recipe]) -> Vec<String> {
        let titles: Vec<String> = recipes.iter().map(|recipe| recipe.title.clone()).collect();
        let is_ambiguous = (1..titles.len()).any(|i| titles[..i].contains(&titles[i]));
        let paths = self.targets.iter().map(|target| target.display().to_string());
        if is_ambiguous { paths.collect() } else { titles }
    }
}
