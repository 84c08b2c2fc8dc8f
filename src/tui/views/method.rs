//! Overview and Findings for a method that is no Markov chain: its step log, and what it concludes.

use super::grid;
use crate::inference::Product;
use crate::report::Report;
use crate::run::method::MethodResult;
use crate::tui::frame::{Frame, padded, row, wrap};
use crate::tui::method::Method;
use crate::tui::scene::Scene;
use crate::tui::state::Tone;
use crate::tui::theme::Theme;
use crate::tui::widgets::findings::paragraph;
use crate::tui::widgets::{density, step_log};
use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Rect};
use ratatui::style::Style;
use ratatui::text::Line;

/// Rows for a variable's plot, before a second is put under it.
const PLOT_HEIGHT: u16 = 8;
const FIGURE_WIDTH: u16 = 26;

pub fn overview(scene: &Scene, method: &Method, frame: &mut Frame, area: Rect) {
    let (step_log, has_ended) = (&method.step_log, scene.run.finished);
    let (figures, variables) = (step_log.outline.figures.len(), step_log.outline.variables.len());
    if step_log.reached().is_none() {
        let waiting = if has_ended { None } else { step_log.stage.as_deref() };
        return frame.placeholder(area, waiting.unwrap_or("no steps"));
    }
    // Where only one kind of plot fits, a series is worth more than its figures.
    let below = match area.height {
        _ if variables == 0 => area.height,
        11.. => (area.height / 3 + 1).min(14),
        _ if method.nature.product == Product::Series => 0,
        _ => area.height,
    };
    let [upper, lower] = Layout::vertical([Fill(1), Length(below)]).areas(area);
    let across = figures.min(usize::from(area.width / FIGURE_WIDTH)).max(1);
    for (index, cell) in (figures - across..figures).zip(grid(lower, across, 1)) {
        step_log::figure(frame, cell, step_log, index, has_ended);
    }
    if upper.is_empty() {
        return;
    }
    let width = if area.width >= 64 { (area.width / 3).clamp(30, 52) } else { 0 };
    let [side, plots] = Layout::horizontal([Length(width), Fill(1)]).areas(upper);
    sidebar(scene, method, frame, side);
    let (chosen, down) =
        (scene.state.followed, usize::from(plots.height / PLOT_HEIGHT).clamp(1, variables));
    let first = (chosen / down * down).min(variables - down);
    for (index, cell) in (first..).zip(grid(plots, 1, down)) {
        step_log::variable(frame, cell, step_log, (index, down > 1 && index == chosen), has_ended);
    }
}

/// The variables, and as room allows the chosen one's histogram and some words.
fn sidebar(scene: &Scene, method: &Method, frame: &mut Frame, area: Rect) {
    let (names, theme) = (&method.step_log.outline.variables, frame.theme);
    let width = area.width.saturating_sub(4);
    let (title, words): (_, Vec<Line>) = match &method.result {
        Some(result) => (
            "Result",
            result.lines.iter().flat_map(|line| wrap(line, width)).map(Line::from).collect(),
        ),
        None => {
            let lines = wrap(&scene.run.info.about, width).into_iter();
            ("What to watch for", lines.map(|line| Line::styled(line, theme.muted())).collect())
        }
    };
    let mut spare = area.height.saturating_sub(names.len() as u16 + 3);
    let text_rows =
        Some(words.len().min(100) as u16 + 2).filter(|&rows| rows <= spare).unwrap_or(0);
    spare -= text_rows;
    let has_draws = method.nature.product == Product::Draws
        && names
            .get(scene.state.followed)
            .is_some_and(|it| it == scene.run.name(scene.state.parameter));
    let plot_rows = if has_draws && spare >= 6 { spare } else { 0 };
    let [list, plot, text] =
        Layout::vertical([Fill(1), Length(plot_rows), Length(text_rows)]).areas(area);
    // Only what is monitored is in the report.
    let is_known =
        |report: &&Report| names.iter().all(|name| report.rows.iter().any(|it| it.name == *name));
    let mode = scene.report.filter(|_| method.nature.product == Product::Point).filter(is_known);
    step_log::list(frame, list, &method.step_log, scene.state.followed, mode);
    if plot_rows > 0 {
        density::draw(scene, frame, plot, false);
    }
    let inner = padded(frame.panel(text, title));
    for (index, line) in words.into_iter().enumerate() {
        frame.text(row(inner, index), line);
    }
}

pub fn findings(scene: &Scene, result: &MethodResult, frame: &mut Frame, area: Rect) {
    let lines = conclusions(&frame.theme, result, area.width.saturating_sub(4).min(110));
    super::run::scroll(scene, frame, area, "Findings", lines);
}

fn conclusions(theme: &Theme, result: &MethodResult, width: u16) -> Vec<Line<'static>> {
    let passed = "The method's own checks give no reason to distrust its result.";
    let doubts = result.problems.iter().map(|problem| (Tone::Bad, problem.as_str()));
    let verdict = doubts.chain(result.problems.is_empty().then_some((Tone::Good, passed)));
    let all = verdict.chain(result.lines.iter().map(|line| (Tone::Plain, line.as_str())));
    let flow = |(tone, text)| paragraph(theme, tone, &[(text, Style::new())], width);
    all.map(flow).collect::<Vec<_>>().join(&Line::default())
}
