//! `mcmctop check`: validate a model, and show its nodes and the sampler that each would get.

use super::slow::{COMPILING, STARTING, telling};
use super::target::TargetArgs;
use crate::data::Data;
use crate::dist::Family;
use crate::inference::Plan;
use crate::lang::Span;
use crate::model::{Distribution, Factor, Model, Role, UNBOUNDED};
use crate::report::count;
use crate::run::{Compiled, Flags};
use crate::sampler::{ChainSetup, unused_inits};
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
    let Compiled { model, plans, .. } = telling(COMPILING, || Compiled::new(&recipe))?;
    let mut unused: Vec<String> =
        recipe.inputs.inits.iter().filter_map(|inits| unused_inits(&model, inits)).collect();
    unused.dedup();
    recipe
        .notices
        .iter()
        .chain(&model.notices(&recipe.settings.step_text()))
        .chain(&unused)
        .chain(plans[0].notices())
        .for_each(super::notice);
    let start = |((plan, inits), id): ((&Plan, &Data), u32)| {
        let setup = ChainSetup { seed: recipe.seed, id, inits: inits.clone(), warmup: 0 };
        plan.start(&setup).map(drop).with_context(|| format!("cannot start chain {id}"))
    };
    telling(STARTING, || plans.iter().zip(&recipe.inputs.inits).zip(1..).try_for_each(start))?;

    let mut out = io::stdout().lock();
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
    let mut shown: Vec<Vec<[String; 3]>> = Vec::new();
    let tables: Vec<_> = plans.iter().map(|plan| sampler_rows(&model, plan)).collect();
    for rows in &tables {
        if shown.contains(rows) {
            continue;
        }
        let ids: Vec<String> = tables
            .iter()
            .zip(1..)
            .filter(|entry| entry.0 == rows)
            .map(|entry| entry.1.to_string())
            .collect();
        match ids.len() {
            all if all == tables.len() => writeln!(out)?,
            some => {
                writeln!(out, "\nChain{} {}:", if some == 1 { "" } else { "s" }, ids.join(", "))?
            }
        }
        write_table(&mut out, ["nodes", "sampler", "why"], rows)?;
        shown.push(rows.clone());
    }
    Ok(ExitCode::SUCCESS)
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

fn sampler_rows(model: &Model, plan: &Plan) -> Vec<[String; 3]> {
    plan.assignments()
        .iter()
        .map(|assignment| {
            [assignment.nodes(model), assignment.sampler.into(), assignment.reason.into()]
        })
        .collect()
}

fn write_table(out: &mut impl Write, heading: [&str; 3], rows: &[[String; 3]]) -> io::Result<()> {
    let rows: Vec<[_; 3]> = std::iter::once(heading)
        .chain(rows.iter().map(|row| [&*row[0], &row[1], &row[2]]))
        .map(|row| row.map(inert))
        .collect();
    let widths = [0, 1].map(|column| rows.iter().map(|row| row[column].width()).max().unwrap_or(0));
    for row in &rows {
        let [first, second] = [0, 1].map(|column| " ".repeat(widths[column] - row[column].width()));
        writeln!(
            out,
            "{}",
            format!("{}{first}  {}{second}  {}", row[0], row[1], row[2]).trim_end()
        )?;
    }
    Ok(())
}
