//! The arguments that name a model and its sampler, which `run` and `check` share.

use super::slow::{READING, telling};
use crate::model::{Pass, Passes};
use crate::run::{Flags, Recipe, directory, preset_text};
use anyhow::{Result, ensure};
use std::path::{Path, PathBuf};

#[derive(clap::Args, Default)]
pub struct TargetArgs {
    /// A preset's name, a run file (.toml), a BUGS model file, or a run's JSON to replay
    pub target: PathBuf,
    #[command(flatten)]
    model: ModelArgs,
    #[arg(long, value_name = "NAME", value_delimiter = ',', help = sampler_help(false), long_help = sampler_help(true), help_heading = "Sampling")]
    sampler: Vec<String>,
    /// The proposal's scale: the sd for rw, the half-width for rw-uniform
    #[arg(long, value_name = "X", value_parser = positive, allow_negative_numbers = true, help_heading = "Sampling")]
    scale: Option<f64>,
    /// Keep the proposals as they are during warm-up
    #[arg(long, help_heading = "Sampling")]
    no_adapt: bool,
    #[command(flatten)]
    method: super::method::ChainArgs,
}

/// Those that `approximate` and `filter` have too.
#[derive(clap::Args, Default)]
pub struct ModelArgs {
    /// Data as JSON, an R dump, a BUGS list or CSV, or one value as N=64; repeat to merge
    #[arg(long, value_name = "FILE", help_heading = "Model")]
    data: Vec<PathBuf>,
    /// Starting values: one file for all chains, or repeat for each
    #[arg(long, value_name = "FILE", help_heading = "Model")]
    inits: Vec<PathBuf>,
    /// Nodes to record, such as a,b,c[1:3] [default: every unobserved stochastic node]
    #[arg(long, value_name = "NODES", help_heading = "Model")]
    monitor: Vec<String>,
    #[command(flatten)]
    passes: PassArgs,
}

#[derive(clap::Args, Default)]
pub struct PassArgs {
    /// Turn off every pass of the compiler: slower, for when you doubt a result
    #[arg(long, visible_alias = "no-optimize", help_heading = "Model")]
    no_optimise: bool,
    /// Turn off some passes of the compiler; `mcmctop check` names those that a model gets
    #[arg(long, value_name = "NAMES", value_delimiter = ',', help_heading = "Model")]
    passes_off: Vec<Pass>,
}

impl PassArgs {
    pub fn off(&self) -> Passes {
        if self.no_optimise { Passes::ALL } else { self.passes_off.iter().copied().collect() }
    }
}

impl ModelArgs {
    pub fn added_to(&self, other: Flags) -> Flags {
        let (data, inits) = (self.data.clone(), self.inits.clone());
        let passes_off = self.passes.off();
        Flags { data, inits, passes_off, monitor: super::method::nodes(&self.monitor), ..other }
    }
}

impl TargetArgs {
    pub fn named(target: &str) -> Self {
        Self { target: target.into(), ..Self::default() }
    }

    /// Reads the target and its files. `other` holds the flags that only `run` has.
    pub fn load(&self, other: Flags) -> Result<Recipe> {
        let flags = Flags {
            samplers: self.sampler.clone(),
            scale: self.scale,
            no_adapt: self.no_adapt,
            method: self.method.options(),
            ..self.model.added_to(other)
        };
        let recipe = read_recipe(&self.target, &flags)?;
        self.method.check(&recipe).map(|()| recipe)
    }
}

pub fn read_recipe(target: &Path, flags: &Flags) -> Result<Recipe> {
    let name = target.display().to_string();
    ensure!(
        !directory::is_run(target) || preset_text(&name).is_some(),
        "{name} is a saved run; `mcmctop resume {name}` continues it"
    );
    telling(READING, || Recipe::load(target, flags))
}

fn sampler_help(long: bool) -> String {
    let samplers = [crate::sampler::SAMPLERS, crate::inference::SAMPLERS].concat();
    if !long {
        let names: Vec<&str> = samplers.iter().map(|(name, _)| *name).collect();
        return format!("{} [default: auto]", names.join(", "));
    }
    let width = samplers.iter().map(|(name, _)| name.len()).max().unwrap_or(0);
    let lines: String =
        samplers.iter().map(|(name, about)| format!("\n{name:width$}  {about}")).collect();
    format!(
        "The sampler, or several with commas, which the chains take in turn [default: auto]\n{lines}"
    )
}

/// Splits at the commas that are not part of an index.
pub fn split_nodes(list: &str) -> Vec<String> {
    let mut depth = 0;
    let separates = |c| {
        depth += i32::from(c == '[') - i32::from(c == ']');
        c == ',' && depth == 0
    };
    list.split(separates).map(str::trim).filter(|node| !node.is_empty()).map(String::from).collect()
}

pub fn positive(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|x: &f64| *x > 0.0 && x.is_finite())
        .ok_or("expected a number above zero")
}

/// A whole number from `LEAST` up, which may be written as 1e6 or 1_000_000.
pub fn count<const LEAST: u64, T: TryFrom<u64>>(text: &str) -> Result<T, String> {
    let text = text.replace('_', "");
    let is_whole = |x: &f64| x.fract() == 0.0 && (0.0..1e19).contains(x);
    let number = text.parse().ok().or_else(|| Some(text.parse().ok().filter(is_whole)? as u64));
    match number.filter(|&number| number >= LEAST) {
        Some(number) => T::try_from(number).map_err(|_| "it is too large".into()),
        None => Err(format!("expected a whole number, at least {LEAST}")),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn commas_within_an_index_do_not_separate_nodes() {
        assert_eq!(split_nodes("a, b[1,2],c[1:3,],"), ["a", "b[1,2]", "c[1:3,]"]);
    }

    #[test]
    fn counts_are_whole_and_in_range() {
        assert_eq!(count::<1, u32>("2.5e3"), Ok(2500));
        assert_eq!(count::<0, u64>("18446744073709551615"), Ok(u64::MAX));
        for bad in ["0", "-1", "1.5", "nan", "inf", "1e10", ""] {
            assert!(count::<1, u32>(bad).is_err(), "{bad}");
        }
    }
}
