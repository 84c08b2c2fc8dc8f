//! `mcmctop compare`: evidence, Bayes factors and information criteria.

use super::answer::{compile, name_of};
use super::target::{count, positive};
use super::{NOT_CONVERGED, notice, screen_options, stopped_by};
use crate::diagnostics::Summary;
use crate::inference::Uncertain;
use crate::inference::compare::{self, Candidate, Method, jump::Crossing};
use crate::report::{self, Criteria, digits};
use crate::run::{self, End, Flags, Job, Pace, Recipe, Run, Signals};
use crate::sampler::SamplerSpec;
use crate::text::inert;
use crate::trace::Trace;
use crate::tui::{self, Exit};
use anyhow::{Context, Result, bail, ensure};
use serde_json::{Value, json};
use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Duration;

/// A chain across models is cheap, so it makes this many draws for each of `--draws`.
const CROSSINGS: usize = 10;
const WATCHED_PACE: Pace = Pace::Limited(2500.0);
const LEAST_VISITS: f64 = 100.0;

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
    /// Exit with status 3 if there is a reason to distrust the figures
    #[arg(long)]
    strict: bool,
    /// No screen for chains across models. Implied when standard output is no terminal
    #[arg(long)]
    headless: bool,
    #[command(flatten, next_help_heading = "Screen")]
    screen: tui::Args,
}

struct Entry {
    name: String,
    candidate: Candidate,
    prior: f64,
    probability: Option<Uncertain>,
}

pub fn execute(mut args: Args) -> Result<ExitCode> {
    args.json |= args.out.take_if(|out| out == Path::new("-")).is_some();
    let (method, models) = (args.method, args.targets.len());
    ensure!(
        args.prior.is_empty() || args.prior.len() == models,
        "--prior gives {} odds for {}",
        args.prior.len(),
        report::counted(models, "model")
    );
    ensure!(models > 1 || !method.crosses_models(), "a chain across models needs at least two");
    let odds = if args.prior.is_empty() { vec![1.0; models] } else { args.prior.clone() };
    let priors: Vec<f64> = odds.iter().map(|own| own / odds.iter().sum::<f64>()).collect();

    let (chains, mut loaded) = (std::num::NonZeroU32::new(args.chains.into()), Vec::new());
    let mut flags = Flags {
        data: args.data.clone(),
        inits: args.inits.clone(),
        chains,
        warmup: args.warmup,
        seed: args.seed,
        ..Flags::default()
    };
    for target in &args.targets {
        let mut recipe = Recipe::load(target, &flags)?;
        super::results::check_out(args.out.as_deref(), &recipe, &crate::run::Saving::Never)?;
        flags.seed.get_or_insert(recipe.seed);
        // Each model has streams of its own, so that their errors are independent.
        recipe.seed = recipe.seed.wrapping_add((loaded.len() as u64) << 32);
        recipe.settings.monitor.clear();
        let problem = compile(&recipe)?;
        let posterior = compare::check(&problem, method).with_context(|| recipe.title.clone())?;
        loaded.push((recipe, problem, posterior));
    }
    let (first, seed) = (loaded[0].0.clone(), loaded[0].0.seed);
    notice(format_args!("{}: {}, seed {seed}", report::counted(models, "model"), name_of(&method)));
    let titles: Vec<String> = loaded.iter().map(|model| model.0.title.clone()).collect();
    let is_ambiguous = (1..models).any(|i| titles[..i].contains(&titles[i]));
    let paths = || args.targets.iter().map(|target| target.display().to_string()).collect();
    let names: Vec<String> = if is_ambiguous { paths() } else { titles };
    let (mut findings, mut candidates) = (Vec::new(), Vec::new());
    if loaded.windows(2).any(|pair| compare::observed(&pair[0].1) != compare::observed(&pair[1].1))
    {
        findings.push("The models' observed values differ, and their figures can be compared only if they describe the same data on the same scale.".to_owned());
    }
    for ((recipe, problem, posterior), name) in loaded.into_iter().zip(&names) {
        let candidate =
            compare::assess(&problem, posterior, method, recipe.settings.warmup, args.draws);
        candidates.push(candidate.with_context(|| name.clone())?);
    }
    let evidence: Option<Vec<Uncertain>> =
        candidates.iter().map(|candidate| candidate.evidence).collect();
    let mut probabilities = evidence.map(|evidence| compare::probabilities(&evidence, &priors));
    if method.crosses_models() {
        let trace = match cross(&args, first, Crossing::new(&candidates, &priors, method), &names)?
        {
            Ok(trace) => trace,
            Err(signal) => return Ok(stopped_by(signal)),
        };
        probabilities = Some(read_visits(&trace, &priors, &mut candidates)?);
    }
    let mut entries = Vec::new();
    for (i, (name, candidate)) in names.into_iter().zip(candidates).enumerate() {
        findings.extend(candidate.problems.iter().map(|problem| format!("{name}: {problem}")));
        let probability = probabilities.as_ref().map(|all| all[i]);
        entries.push(Entry { name, candidate, prior: priors[i], probability });
    }

    let document = json!({
        "format": "mcmctop-comparison", "version": 1, "method": name_of(&method), "seed": seed,
        "models": entries.iter().map(|entry| entry.to_json(&entries)).collect::<Vec<_>>(),
        "findings": findings,
    });
    let write = |to: &mut dyn Write| writeln!(to, "{document:#}");
    args.out.as_ref().map(|out| crate::formats::write_atomically(out, true, write)).transpose()?;
    match args.json {
        true => write(&mut io::stdout().lock())?,
        false => write!(io::stdout().lock(), "{}", tables(&entries, &findings))?,
    }
    Ok(ExitCode::from(if args.strict && !findings.is_empty() { NOT_CONVERGED } else { 0 }))
}

/// Runs the chains across the models, and gives their trace or the signal that stopped them.
fn cross(
    args: &Args,
    mut recipe: Recipe,
    crossing: Crossing,
    names: &[String],
) -> Result<Result<Trace, i32>> {
    let on_screen = !args.headless && !args.json && io::stdout().is_terminal();
    let numbered: Vec<String> =
        names.iter().zip(1..).map(|(name, number)| format!("{number} is {name}")).collect();
    (recipe.title, recipe.about) = (names.join(" or "), format!("Model {}.", numbered.join(", ")));
    let settings = &mut recipe.settings;
    settings.end = End { draws: Some(args.draws * CROSSINGS), ..End::default() };
    (settings.derive, recipe.exact, recipe.notices) = Default::default();
    for chain in &mut settings.per_chain {
        (chain.label, chain.replay) = Default::default();
        chain.spec = SamplerSpec { sampler: name_of(&args.method), ..SamplerSpec::default() };
    }
    let job =
        Job::new(recipe, vec!["model".into()], Box::new(move |_, setup| crossing.start(setup)))?;
    let pace = if on_screen { WATCHED_PACE } else { Pace::Unlimited };
    let (signals, run) =
        (Signals::catch()?, Run::start(job, run::Options { pace, ..Default::default() })?);
    if on_screen {
        let options = screen_options(&args.screen, Criteria::default(), &signals, false);
        match tui::show(run.session().clone(), tui::Options { samplers: &[], ..options })? {
            Exit::Signal(signal) => return Ok(Err(signal)),
            Exit::HungUp => return Ok(Err(Signals::HANG_UP)),
            Exit::Quit | Exit::Detach => {}
        }
        // Leaving the screen early costs no precision.
        run.command(run::Command::Pace(Pace::Unlimited));
        run.command(run::Command::Pause(false));
    }
    while !run.wait(Duration::from_millis(50)) {
        if let Some(signal) = signals.pending() {
            return Ok(Err(signal));
        }
    }
    let trace = run.stop(false)?.trace;
    match &trace.failure {
        Some(failure) => bail!("{failure}"),
        None => Ok(Ok(trace)),
    }
}

/// The share of the draws in each model. The most visited model keeps its own evidence, and the
/// others' follows from their shares.
fn read_visits(
    trace: &Trace,
    priors: &[f64],
    candidates: &mut [Candidate],
) -> Result<Vec<Uncertain>> {
    let mut chains = vec![Vec::new(); trace.chains.len()];
    (0..chains.len()).for_each(|c| trace.chains[c].read(0, trace.kept(c), &mut chains[c]));
    let summary = |model: usize| {
        let is_in = |chain: &Vec<f64>| {
            chain.iter().map(|&at| f64::from(at == model as f64 + 1.0)).collect()
        };
        let indicators: Vec<Vec<f64>> = chains.iter().map(is_in).collect();
        Summary::of(&indicators.iter().map(Vec::as_slice).collect::<Vec<_>>())
    };
    let visits: Vec<Summary> = (0..priors.len()).map(summary).collect();
    let most =
        (0..visits.len()).max_by(|&a, &b| visits[a].mean.total_cmp(&visits[b].mean)).unwrap_or(0);
    let anchor = candidates[most]
        .evidence
        .filter(|_| visits[most].mean > 0.0)
        .context("the chains kept no draw")?;
    for (model, candidate) in candidates.iter_mut().enumerate().filter(|entry| entry.0 != most) {
        let (own, top) = (&visits[model], &visits[most]);
        let value = anchor.value + (own.mean / priors[model]).ln() - (top.mean / priors[most]).ln();
        let error = anchor.error.hypot(own.mcse_mean / own.mean + top.mcse_mean / top.mean);
        candidate.evidence = value.is_finite().then_some(Uncertain { value, error });
        if own.mean == 0.0 || own.mean * own.ess_mean < LEAST_VISITS {
            let why = "The chains seldom or never went there. --prior can favour it, or `--method bridge` measure it.";
            candidate.problems.push(why.into());
        }
    }
    Ok(visits
        .iter()
        .map(|visits| Uncertain { value: visits.mean, error: visits.mcse_mean })
        .collect())
}

impl Entry {
    /// Against the model with the most evidence.
    fn log_bayes_factor(&self, all: &[Self]) -> Option<f64> {
        let values = all.iter().filter_map(|entry| Some(entry.candidate.evidence?.value));
        Some(self.candidate.evidence?.value - values.reduce(f64::max)?)
    }

    fn loo_behind(&self, all: &[Self]) -> Option<(f64, Option<f64>)> {
        let rated = all.iter().filter_map(|entry| Some((entry.candidate.criteria.loo?, entry)));
        self.candidate
            .criteria
            .loo_behind(&rated.min_by(|a, b| a.0.total_cmp(&b.0))?.1.candidate.criteria)
    }

    fn to_json(&self, all: &[Self]) -> Value {
        let (evidence, factor, behind) =
            (self.candidate.evidence, self.log_bayes_factor(all), self.loo_behind(all));
        let mut object = json!({
            "name": self.name,
            "log_evidence": evidence.map(|e| e.value), "log_evidence_error": evidence.map(|e| e.error),
            "probability": self.probability.map(|p| p.value),
            "probability_error": self.probability.map(|p| p.error), "prior_probability": self.prior,
            "bayes_factor": factor.map(f64::exp), "log_bayes_factor": factor,
            "loo_difference": behind.map(|b| b.0), "loo_difference_error": behind.and_then(|b| b.1),
        });
        if let (Value::Object(object), Value::Object(more)) =
            (&mut object, json!(self.candidate.criteria))
        {
            object.extend(more);
        }
        object
    }
}

fn tables(entries: &[Entry], findings: &[String]) -> String {
    let shown = |figure: Option<f64>, error: f64| digits(figure.unwrap_or(f64::NAN), error);
    let small = |x: f64| if x > 0.0 && x < 1e-4 { format!("{x:.1e}") } else { format!("{x:.4}") };
    let evidence = |entry: &Entry| {
        let cells = [
            Some(inert(&entry.name).into()),
            entry.candidate.evidence.map(|evidence| evidence.to_string()),
            entry.log_bayes_factor(entries).map(|log| small(log.exp())),
            entry.probability.map(|p| if p.error > 1e-4 { p.to_string() } else { small(p.value) }),
        ];
        cells.map(|cell| cell.unwrap_or("-".into())).into()
    };
    let criteria = |entry: &Entry| {
        let (c, behind) = (&entry.candidate.criteria, entry.loo_behind(entries));
        let figures = [
            c.dic,
            c.p_dic,
            c.aic,
            c.bic,
            c.waic,
            c.loo,
            c.p_loo,
            behind.map(|b| b.0),
            behind.and_then(|b| b.1),
        ];
        [inert(&entry.name).into()]
            .into_iter()
            .chain(figures.map(|figure| shown(figure, 0.2)))
            .collect()
    };
    let weighed = entries.iter().filter(|entry| entry.probability.is_some());
    let rated = entries.iter().filter(|entry| entry.candidate.criteria.dic.is_some());
    let mut parts = vec![
        report::aligned(
            &["model", "log evidence", "Bayes factor", "probability"],
            weighed.map(evidence),
        ),
        report::aligned(
            &["model", "DIC", "p_DIC", "AIC", "BIC", "WAIC", "LOO", "p_LOO", "LOO gap", "its se"],
            rated.clone().map(criteria),
        ),
    ];
    let mut notes = String::new();
    if rated.clone().next().is_some() {
        notes += "The criteria are on the scale of the deviance: lower is better.\n";
    }
    if rated.count() < entries.len() {
        notes += "A model with `target +=` terms or without observations has no criteria.\n";
    }
    parts.push(
        findings.iter().fold(notes, |notes, finding| notes + &report::wrapped("  ! ", finding)),
    );
    parts.retain(|part| !part.is_empty());
    parts.join("\n")
}
