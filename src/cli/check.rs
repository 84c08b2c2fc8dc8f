//! `mcmctop check`: validate a model, and show its nodes and the sampler that each would get.

use super::slow::{COMPILING, STARTING, telling};
use super::target::TargetArgs;
use crate::data::Data;
use crate::dist::Family;
use crate::formats::{Variable, variables};
use crate::inference::Plan;
use crate::lang::Span;
use crate::model::{Distribution, Factor, Model, Pass, Passes, Role, UNBOUNDED, Verdict};
use crate::report::{count, counted, list};
use crate::run::{Compiled, Flags};
use crate::sampler::{Assignment, ChainSetup, Opaque};
use crate::stan::{Block, Stan};
use crate::text::inert;
use anyhow::{Context, Result};
use std::io::{self, Write};
use std::process::ExitCode;
use unicode_width::UnicodeWidthStr;

/// A distribution's text is cut at this many characters.
const LONGEST_TEXT: usize = 48;
/// A normal prior around zero with this precision or more may have been meant as a wide one.
const SUSPECT_PRECISION: f64 = 10.0;

/// Validate a model; show its nodes and the sampler that each would get
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  mcmctop check model.bug --data data.R
  mcmctop check eight-schools --sampler gibbs")]
pub struct Args {
    #[command(flatten)]
    target: TargetArgs,
}

pub fn execute(args: Args) -> Result<ExitCode> {
    let recipe = args.target.load(Flags::default())?;
    let compiled = telling(COMPILING, || Compiled::new(&recipe))?;
    compiled.notices.iter().for_each(super::notice);
    let plans = &compiled.plans;
    let start = |((plan, inits), id): ((&Plan, &Data), u32)| {
        let setup = ChainSetup { seed: recipe.seed, id, inits: inits.clone(), warmup: 0 };
        let chain = plan.start(&setup).with_context(|| format!("cannot start chain {id}"))?;
        Ok(chain.steps().into_iter().next().unwrap_or_default().sampler)
    };
    let chains = || plans.iter().zip(&recipe.inputs.inits).zip(1..).map(start).collect();
    let samplers: Vec<String> = telling::<Result<_>>(STARTING, chains)?;

    let mut out = io::stdout().lock();
    if let Some(stan) = &compiled.stan {
        write_program(&mut out, &recipe.title, stan, samplers)?;
        return Ok(ExitCode::SUCCESS);
    }
    let model = compiled.subject.graph("`check`")?.model.clone();
    let observed = model
        .factors
        .iter()
        .flat_map(|factor| &factor.relation.values)
        .filter(|value| value.node().is_none())
        .count();
    writeln!(
        out,
        "{} is valid: {} unobserved and {} observed values.\n",
        inert(&recipe.title),
        count(model.variables.len()),
        count(observed)
    )?;
    write_relations(&mut out, &model)?;
    let reports: Vec<PlanReport> = plans.iter().map(|plan| PlanReport::of(&model, plan)).collect();
    for (first, report) in reports.iter().enumerate() {
        if reports[..first].contains(report) {
            continue;
        }
        let chains = reports.iter().zip(1..).filter(|entry| entry.0 == report);
        let ids: Vec<String> = chains.map(|entry| entry.1.to_string()).collect();
        match ids.len() {
            all if all == reports.len() => writeln!(out)?,
            1 => writeln!(out, "\nChain {}:", ids[0])?,
            _ => writeln!(out, "\nChains {}:", ids.join(", "))?,
        }
        report.write(&mut out)?;
    }
    if let Verdict::Agrees(states @ 1..) = compiled.verdict {
        writeln!(
            out,
            "\nThe compiled density is that of the model as written, at {}.",
            counted(states, "random state")
        )?;
    }
    Ok(ExitCode::SUCCESS)
}

fn write_program(
    out: &mut impl Write,
    title: &str,
    stan: &Stan,
    mut samplers: Vec<String>,
) -> io::Result<()> {
    writeln!(
        out,
        "{} is valid: {}.\n",
        inert(title),
        counted(stan.dimension(), "unconstrained coordinate")
    )?;
    let (names, blocks): (Vec<String>, Vec<Block>) =
        stan.all_columns().map(|(name, block)| (name.into(), block)).unzip();
    let row = |variable: Variable| {
        let block = match blocks[variable.columns[0]] {
            Block::Parameters => "parameters",
            Block::Transformed => "transformed parameters",
            Block::Generated => "generated quantities",
        };
        let extents: Vec<String> = variable.shape.iter().map(usize::to_string).collect();
        [variable.name.into(), extents.join(" x "), block.into()]
    };
    let rows: Vec<_> = variables(&names).into_iter().map(row).collect();
    write_table(out, ["variable", "shape", "block"], &rows)?;
    samplers.dedup();
    let library = stan.library().display().to_string();
    writeln!(
        out,
        "\nThe sampler is {}, on the density that {} gives.",
        list(samplers),
        inert(&library)
    )
}

/// What is shown of a plan. Chains with the same report share it.
#[derive(PartialEq)]
struct PlanReport {
    samplers: Vec<[String; 3]>,
    rejections: Vec<[String; 2]>,
    fired: Passes,
    off: Passes,
}

impl PlanReport {
    fn of(model: &Model, plan: &Plan) -> Self {
        let row = |assignment: &Assignment| {
            [assignment.nodes(model), assignment.sampler.into(), assignment.reason.into()]
        };
        let (rejections, fired, off) = match plan {
            Plan::Kernels(plan) => (plan.rejections(), plan.passes_fired(), plan.passes_off()),
            // A method compiles its own densities, so only the passes on the model are known.
            Plan::Method(_) => (Vec::new(), model.graph.fired(), model.graph.passes_off()),
        };
        Self { samplers: plan.assignments().iter().map(row).collect(), rejections, fired, off }
    }

    fn write(&self, out: &mut impl Write) -> io::Result<()> {
        write_table(out, ["nodes", "sampler", "why"], &self.samplers)?;
        if !self.rejections.is_empty() {
            writeln!(out)?;
            write_table(out, ["plan not chosen", "why"], &self.rejections)?;
        }
        if !self.fired.is_empty() {
            let row = |pass: Pass| [pass.name(), pass.action(), pass.preserves()].map(String::from);
            let rows: Vec<_> = self.fired.iter().map(row).collect();
            writeln!(out)?;
            write_table(out, ["pass that fired", "what it does", "what it preserves"], &rows)?;
        }
        match self.off {
            Passes::NONE => Ok(()),
            Passes::ALL => writeln!(out, "\nEvery pass is off."),
            some => writeln!(out, "\nPasses that are off: {}.", Vec::from(some).join(", ")),
        }
    }
}

/// A row for each `~` and `target +=` of the text.
fn write_relations(out: &mut impl Write, model: &Model) -> io::Result<()> {
    let mut factors: Vec<&Factor> = model.factors.iter().collect();
    factors.sort_by_key(|factor| (factor.span.start, factor.role == Role::Likelihood));
    let (mut rows, mut is_suspect) = (Vec::new(), false);
    for alike in factors.chunk_by(|a, b| {
        a.span == b.span && (a.role == Role::Likelihood) == (b.role == Role::Likelihood)
    }) {
        let (first, relation) = (alike[0], &alike[0].relation);
        let values = alike.iter().flat_map(|factor| &factor.relation.values);
        let is_fixed = alike.iter().all(|factor| factor.relation.parameters == relation.parameters);
        let fixed: Option<Vec<f64>> =
            relation.parameters.iter().map(|value| value.constant().filter(|_| is_fixed)).collect();
        let (nodes, note) = match (first.role, first.element, relation.distribution, fixed) {
            (_, None, ..) => ("target".into(), String::new()),
            (Role::Likelihood, Some(element), ..) => {
                let name = model.arrays[element.array as usize].name.clone();
                (
                    name,
                    format!(
                        "{} observed",
                        count(
                            values.filter(|value| value.node().is_none()).count().max(alike.len())
                        )
                    ),
                )
            }
            (_, _, distribution, fixed) => {
                let sd = match (distribution, &fixed) {
                    (Distribution::Scalar(family), Some(fixed)) => {
                        is_suspect |= family == Family::Normal
                            && fixed[0] == 0.0
                            && fixed[1] >= SUSPECT_PRECISION;
                        family.sd(fixed).filter(|sd| sd.is_finite())
                    }
                    _ => None,
                };
                let before = if relation.bounds == UNBOUNDED { "" } else { " before truncation" };
                let rounded = sd.and_then(|sd| format!("{sd:.2e}").parse::<f64>().ok());
                let note = rounded.map(|sd| format!("prior sd {sd}{before}")).unwrap_or_default();
                (model.variables_name(values.filter_map(|&value| model.variable_at(value))), note)
            }
        };
        rows.push([nodes, right_side(model, first.span), note]);
    }
    write_table(out, ["nodes", "distribution", ""], &rows)?;
    if is_suspect {
        writeln!(
            out,
            "\nThe second argument of dnorm is a precision, 1 / sd^2: a wide prior needs a small one."
        )?;
    }
    Ok(())
}

fn right_side(model: &Model, statement: Span) -> String {
    let text = statement.of(&model.source.text);
    let right =
        text.split_once('~').or_else(|| text.split_once("+=")).map_or(text, |sides| sides.1);
    let right = right.split_whitespace().collect::<Vec<_>>().join(" ");
    match right.char_indices().nth(LONGEST_TEXT) {
        Some((cut, _)) => format!("{}...", &right[..cut]),
        None => right,
    }
}

fn write_table<const COLUMNS: usize>(
    out: &mut impl Write,
    heading: [&str; COLUMNS],
    rows: &[[String; COLUMNS]],
) -> io::Result<()> {
    let rows: Vec<[_; COLUMNS]> = std::iter::once(heading)
        .chain(rows.iter().map(|row| row.each_ref().map(String::as_str)))
        .map(|row| row.map(inert))
        .collect();
    let widths: [usize; COLUMNS] =
        std::array::from_fn(|column| rows.iter().map(|row| row[column].width()).max().unwrap_or(0));
    for row in &rows {
        let mut line = String::new();
        for (cell, width) in row.iter().zip(widths) {
            line += cell;
            line += &" ".repeat(width + 2 - cell.width());
        }
        writeln!(out, "{}", line.trim_end())?;
    }
    Ok(())
}
