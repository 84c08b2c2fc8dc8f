//! `mcmctop run`: sample a model.

use super::drive::drive;
use super::drive_args::DriveArgs;
use super::target::TargetArgs;
use super::values::count;
use crate::run::{Flags, Saving};
use anyhow::Result;
use std::num::NonZeroU32;
use std::path::PathBuf;
use std::process::ExitCode;

/// Sample a model and watch its chains
#[derive(clap::Args, Default)]
#[command(after_help = "\
Examples:
  mcmctop run cavendish
  mcmctop run model.bug --data data.R --inits inits.R
  mcmctop run model.bug --data data.json --until-ess 2000 --headless --out run.json
  mcmctop run model.stan --data data.json
  mcmctop run normal --sampler rw --scale 0.3 --no-adapt
  mcmctop run model.bug --data data.json --draws 1e6 --detach

Flags override the run file.")]
pub struct Args {
    #[command(flatten)]
    target: TargetArgs,
    /// Add a column computed from the monitored nodes, such as 'sigma=1/sqrt(tau)'; repeatable
    #[arg(long, value_name = "NAME=EXPR", help_heading = "Model")]
    derive: Vec<String>,
    /// The acceptance rate that auto, nuts, hmc and mala tune to; 0.95 helps against divergences
    #[arg(long, value_name = "RATE", value_parser = rate, allow_negative_numbers = true, help_heading = "Sampling")]
    acceptance: Option<f64>,
    /// The number of chains [default: 4]
    #[arg(long, value_name = "N", value_parser = count::<1, u32>, allow_negative_numbers = true, help_heading = "Sampling")]
    chains: Option<u32>,
    /// Iterations of tuning before the first kept draw [default: 1000, or what a race of plans calls for]
    #[arg(long, value_name = "N", value_parser = count::<0, u64>, allow_negative_numbers = true, help_heading = "Sampling")]
    warmup: Option<u64>,
    /// Keep one iteration in N [default: 1]
    #[arg(long, value_name = "N", value_parser = count::<1, u32>, allow_negative_numbers = true, help_heading = "Sampling")]
    thin: Option<u32>,
    /// One seed gives the same draws at any thread count and pace [default: random]
    #[arg(long, value_name = "N", value_parser = count::<0, u64>, allow_negative_numbers = true, help_heading = "Sampling")]
    seed: Option<u64>,
    #[command(flatten)]
    drive: DriveArgs,
    /// Save the run in DIR as it goes, or carry on if DIR holds this very run [default: in the
    /// state directory, unless it is a demo or over in a moment]
    #[arg(long, value_name = "DIR", help_heading = "Long runs")]
    dir: Option<PathBuf>,
    /// Save nothing as the run goes
    #[arg(long, conflicts_with_all = ["dir", "detach"], help_heading = "Long runs")]
    no_save: bool,
}

impl Args {
    pub fn of_preset(name: &str) -> Self {
        Self { target: TargetArgs::named(name), ..Self::default() }
    }
}

fn rate(text: &str) -> Result<f64, &'static str> {
    let is_rate = |rate: &f64| *rate > 0.0 && *rate < 1.0;
    text.parse().ok().filter(is_rate).ok_or("expected a number between 0 and 1, such as 0.95")
}

pub fn execute(args: Args) -> Result<ExitCode> {
    let mut recipe = args.target.load(Flags {
        derive: args.derive,
        acceptance: args.acceptance,
        chains: args.chains.and_then(NonZeroU32::new),
        warmup: args.warmup,
        thin: args.thin.and_then(NonZeroU32::new),
        seed: args.seed,
        end: args.drive.end(),
        on_screen: args.drive.on_screen(),
        ..Flags::default()
    })?;
    recipe.is_strict = args.drive.strict;
    let saving = match args.dir {
        Some(folder) => Saving::In(folder),
        None if args.no_save => Saving::Never,
        None => Saving::IfWorthIt,
    };
    drive(recipe, saving, &args.drive)
}
