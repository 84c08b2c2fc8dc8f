//! One self-contained HTML page about a run. It has no script, and loads nothing.

use super::with_scene;
use crate::figure::{Drawing, Point, escaped};
use crate::report::{ChainReport, Report, Row};
use crate::trace::Trace;
use crate::tui::advice::verdict_on;
use crate::tui::listing::{Column, worst_first};
use crate::tui::numbers::{MISSING, counted, fixed, grouped, percent, significant};
use crate::tui::plots::distribution::family;
use crate::tui::plots::{Choice, PlotKind, Resolution};
use crate::tui::queries::Correlations;
use crate::tui::scene::Scene;
use crate::tui::state::{State, Tone};
use crate::tui::views::run_details;
use crate::tui::widgets::parameters::figure;
use std::cell::Cell;
use std::collections::BTreeMap;

/// Parameters that get their own plots, and pairs and arrays likewise.
const MOST_PLOTTED: usize = 12;
const MOST_PAIRS: usize = 6;
/// An array of this many elements is drawn as a band.
const BANDED: std::ops::RangeInclusive<usize> = 5..=2000;
/// A longer table shows only its worst rows until it is opened.
const MOST_ROWS: usize = 60;
/// Plots stop once they have taken this many bytes, which leaves room for 10,000 rows in 3 MB.
const PLOT_BYTES: usize = 1_300_000;
const LONGEST_MODEL: usize = 100_000;

struct Page<'a> {
    scene: &'a Scene<'a>,
    report: &'a Report,
    worst: Vec<usize>,
    spent: Cell<usize>,
}

pub fn page(trace: &Trace, report: &Report) -> String {
    with_scene(trace, report, &State::default(), |scene| {
        let page = Page { scene, report, worst: worst_first(report), spent: Cell::new(0) };
        let (info, (tone, word)) = (&trace.info, verdict_on(report));
        let (title, style) = (escaped(&info.title), include_str!("page.css"));
        let size =
            [counted(info.parameters.len(), "parameter"), counted(trace.chains.len(), "chain")];
        let sections = [
            ("Findings", page.findings()),
            ("Summary", page.summary()),
            ("Chains", page.chains()),
            ("Traces, densities and ranks", page.parameters()),
            ("Pairs", page.pairs()),
            ("Arrays", page.bands()),
            ("How the run was made", page.making()),
        ];
        let filled = sections.iter().filter(|section| !section.1.is_empty());
        let body: String =
            filled.map(|(title, html)| format!("<h2>{title}</h2>\n{html}\n")).collect();
        format!(
            "<!DOCTYPE html>\n<html lang=en><meta charset=utf-8>\n\
             <meta http-equiv=Content-Security-Policy content=\"default-src 'none'; style-src 'unsafe-inline'\">\n\
             <meta name=viewport content=\"width=device-width\">\n\
             <title>{title}: {word}</title>\n<style>\n{style}</style>\n<h1>{title}</h1>\n\
             <p class=muted>{}, from {}. Report by mcmctop {}.</p>\n\
             <div class=\"verdict {tone:?}\"><b>{} {word}</b><p>{}</p><p class=muted>{}</p></div>\n\
             {body}</html>\n",
            size.join(" in "),
            escaped(&info.source),
            env!("CARGO_PKG_VERSION"),
            tone.sign(),
            escaped(&report.verdict()),
            escaped(&report.basis),
        )
    })
}

/// Its cells are HTML already. End tags are left out where HTML allows, since they would double it.
fn table<'h>(
    headings: impl IntoIterator<Item = &'h str>,
    rows: impl Iterator<Item = Vec<String>>,
) -> String {
    let head: String = headings.into_iter().map(|heading| format!("<th>{heading}")).collect();
    let body: String = rows.map(|cells| format!("<tr><td>{}\n", cells.join("<td>"))).collect();
    format!("<div class=wide><table><thead><tr>{head}<tbody>\n{body}</table></div>")
}

/// Plots side by side, under a sentence on how to read them.
fn gallery(advice: &str, plots: String) -> String {
    match plots.is_empty() {
        true => plots,
        false => format!("<p class=muted>{advice}</p><div class=grid>{plots}</div>"),
    }
}

impl Page<'_> {
    fn has_room(&self, share: f64) -> bool {
        (self.spent.get() as f64) < share * PLOT_BYTES as f64
    }

    fn plot(&self, choice: Choice, size: Point) -> String {
        // Many chains share the points that a few would have.
        let dots = (size.0 as usize * 2 / self.scene.run.chains.len().max(4)).max(24);
        let room = Resolution { dots, bars: size.0 as usize / 10, points: 2000 };
        let title = choice.title(self.scene);
        let picture = match choice.figure(self.scene, room) {
            Ok(figure) => Drawing::whole(&figure, "", size).svg(&title),
            Err(why) => format!("<p class=muted>{why}</p>"),
        };
        self.spent.set(self.spent.get() + picture.len());
        format!("<figure><figcaption>{}</figcaption>{picture}</figure>", escaped(&title))
    }

    fn findings(&self) -> String {
        let items = self.report.findings.iter().map(|finding| {
            let proof = match Choice::proving(finding, &self.worst) {
                Some(_) if !self.has_room(0.5) => String::new(),
                Some(choice) => self.plot(choice, (600.0, 270.0)),
                None => self.chains(),
            };
            let tone = Tone::of(finding.severity);
            let (cause, remedy) = (escaped(&finding.cause), lines(&finding.remedy_with_flags(), "<br>"));
            format!(
                "<div class=\"finding {tone:?}\"><div><p><b>{} {cause}</b></p><p>{remedy}</p></div>{proof}</div>\n",
                tone.sign()
            )
        });
        items.collect()
    }

    fn summary(&self) -> String {
        let cells = |row: &Row| {
            let cell = |column| match column {
                Column::Name if row.passes => escaped(&row.name),
                Column::Name => format!("{} <b>✗</b>", escaped(&row.name)),
                _ => figure(column, &row.summary),
            };
            Column::ALL.map(cell).to_vec()
        };
        let (headings, rows) = (Column::ALL.map(Column::heading), &self.report.rows);
        let whole = table(headings, rows.iter().map(cells));
        let failing = rows.iter().filter(|row| !row.passes).count();
        let legend = format!(
            "<p class=muted>Each estimate has the digits that its Monte Carlo error supports. \
             Marked ✗, for R-hat or ESS: {} of {}.</p>",
            grouped(failing),
            grouped(rows.len())
        );
        let aligned = &self.report.aligned;
        let legend = match aligned.is_empty() {
            true => legend,
            false => format!(
                "{legend}<h3>With the labels aligned</h3>{}<h3>As drawn</h3>",
                table(headings, aligned.iter().map(cells))
            ),
        };
        if rows.len() <= MOST_ROWS {
            return legend + &whole;
        }
        let worst =
            table(headings, self.worst.iter().take(MOST_ROWS / 3).map(|&it| cells(&rows[it])));
        format!(
            "{legend}<h3>The {} worst</h3>{worst}<details><summary>All {}</summary>{whole}</details>",
            MOST_ROWS / 3,
            counted(rows.len(), "parameter")
        )
    }

    fn chains(&self) -> String {
        type Figure = fn(&ChainReport) -> Option<String>;
        let mut columns: Vec<(&str, Figure)> = vec![
            ("chain", |chain| Some(chain.id.to_string())),
            ("draws", |chain| Some(grouped(chain.kept.len()))),
            ("accepted", |chain| chain.acceptance.map(percent)),
            ("step size", |chain| chain.step_size.map(|size| significant(size, 3))),
            ("divergent", |chain| chain.divergences.map(grouped)),
            ("at max depth", |chain| chain.depth_hits.map(grouped)),
            ("E-BFMI", |chain| chain.ebfmi.map(|value| fixed(value, 2))),
        ];
        let chains = &self.report.chains;
        columns.retain(|(_, figure)| chains.iter().any(|chain| figure(chain).is_some()));
        let cells =
            |chain| columns.iter().map(|it| it.1(chain).unwrap_or(MISSING.into())).collect();
        table(columns.iter().map(|column| column.0), chains.iter().map(cells))
    }

    /// All the parameters in their order if they are few, and else the worst and then the scalars.
    fn plotted(&self) -> Vec<usize> {
        if self.worst.len() <= MOST_PLOTTED {
            return (0..self.worst.len()).collect();
        }
        let (worst, rest) = self.worst.split_at(MOST_PLOTTED / 2);
        let (scalars, elements): (Vec<usize>, Vec<usize>) =
            rest.iter().partition(|&&it| family(self.scene.run.name(it)).is_empty());
        worst.iter().copied().chain(scalars).chain(elements).take(MOST_PLOTTED).collect()
    }

    fn parameters(&self) -> String {
        let row = |parameter| {
            let kinds =
                [(PlotKind::Trace, 420.0), (PlotKind::Density, 315.0), (PlotKind::Ranks, 315.0)];
            let plots =
                kinds.map(|(kind, width)| self.plot(Choice::new(kind, parameter), (width, 210.0)));
            let name = escaped(self.scene.run.name(parameter));
            format!("<div class=row><h3>{name}</h3>{}</div>\n", plots.concat())
        };
        let rows: Vec<_> =
            self.plotted().into_iter().take_while(|_| self.has_room(0.8)).map(row).collect();
        let part = match self.worst.len() {
            all if all > rows.len() => {
                format!(" These are {} of {}, beginning with the worst.", rows.len(), grouped(all))
            }
            _ => String::new(),
        };
        format!(
            "<p class=muted>Chains that agree have traces that overlap, densities that coincide \
             and level ranks.{part}</p>{}",
            rows.concat()
        )
    }

    fn pairs(&self) -> String {
        let plotted = self.plotted();
        let Some(answer) = self.scene.answers.get(Correlations(plotted.clone())) else {
            return String::new();
        };
        let mut pairs: Vec<_> =
            (0..plotted.len()).flat_map(|i| (0..i).map(move |j| (i, j))).collect();
        let strength = |&(i, j): &(usize, usize)| answer.0[i][j].abs();
        pairs.retain(|pair| strength(pair).is_finite());
        pairs.sort_by(|a, b| strength(b).total_cmp(&strength(a)));
        let plot = |&(i, j): &(usize, usize)| {
            let choice = Choice { partner: plotted[j], ..Choice::new(PlotKind::Pairs, plotted[i]) };
            self.plot(choice, (345.0, 300.0))
        };
        let plots = pairs.iter().take(MOST_PAIRS).take_while(|_| self.has_room(0.93)).map(plot);
        gallery("The most correlated pairs among the parameters above.", plots.collect())
    }

    fn bands(&self) -> String {
        let mut arrays = BTreeMap::new();
        for (parameter, row) in self.report.rows.iter().enumerate() {
            arrays.entry(family(&row.name)).or_insert((parameter, 0)).1 += 1;
        }
        arrays.retain(|name, (_, length)| !name.is_empty() && BANDED.contains(length));
        let firsts = arrays.values().take(MOST_PAIRS).take_while(|_| self.has_room(1.0));
        let plots = firsts.map(|it| self.plot(Choice::new(PlotKind::Band, it.0), (345.0, 230.0)));
        gallery("The median and the 90% interval of each element.", plots.collect())
    }

    fn making(&self) -> String {
        let mut html = String::new();
        for (title, mut entries) in run_details(self.scene) {
            entries.retain(|entry| !entry.1.is_empty());
            let entry = |(label, value): &(String, String)| {
                format!("<dt>{}<dd>{}\n", escaped(label), escaped(value))
            };
            if !entries.is_empty() {
                let heading =
                    if title.is_empty() { String::new() } else { format!("<h3>{title}</h3>") };
                html +=
                    &format!("{heading}<dl>{}</dl>", entries.iter().map(entry).collect::<String>());
            }
        }
        if let Some(model) = &self.scene.run.info.model {
            let shown: String = model.chars().take(LONGEST_MODEL).collect();
            let rest = if shown.len() < model.len() { "\n…" } else { "" };
            html += &format!("<h3>Model</h3><pre>{}{rest}</pre>", lines(&shown, "\n"));
        }
        html
    }
}

/// Escapes text and keeps its lines.
fn lines(text: &str, joint: &str) -> String {
    text.lines().map(|line| escaped(&line.replace('\t', "    "))).collect::<Vec<_>>().join(joint)
}
