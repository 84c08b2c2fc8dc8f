//! What is being run: its settings, its chains, the changes made to it, its notices and its model.

use crate::tui::frame::{Frame, padded, row, wrap};
use crate::tui::numbers::{counted, grouped};
use crate::tui::scene::Scene;
use crate::tui::theme::Theme;
use crate::tui::widgets::header;
use ratatui::layout::Constraint::Fill;
use ratatui::layout::{Layout, Rect};
use ratatui::style::Style;
use ratatui::text::{Line, Span};

const LABEL: usize = 14;
/// A setting can hold a whole data set.
const LONGEST_VALUE: usize = 300;

pub fn draw(scene: &Scene, frame: &mut Frame, area: Rect) {
    let theme = frame.theme;
    let model: Vec<_> = scene
        .run
        .info
        .model
        .iter()
        .flat_map(|text| text.lines())
        .map(|line| source_line(&theme, line))
        .collect();
    if area.width >= 120 && !model.is_empty() {
        let [left, right] = Layout::horizontal([Fill(1), Fill(1)]).areas(area);
        scroll(scene, frame, left, "Run", detail_lines(scene, &theme, left.width));
        scroll(scene, frame, right, "Model", model);
    } else {
        let mut lines = detail_lines(scene, &theme, area.width);
        if !model.is_empty() {
            lines.extend([Line::default(), Line::styled("Model", Style::new().bold())]);
        }
        lines.extend(model);
        scroll(scene, frame, area, "Run", lines);
    }
}

fn source_line(theme: &Theme, line: &str) -> Line<'static> {
    let line = line.replace('\t', "    ");
    let (code, comment) = line.split_at(line.find('#').unwrap_or(line.len()));
    Line::from(vec![code.to_owned().into(), Span::styled(comment.to_owned(), theme.muted())])
}

pub fn scroll(scene: &Scene, frame: &mut Frame, area: Rect, title: &str, lines: Vec<Line>) {
    let inner = padded(frame.panel(area, title));
    let limit = lines.len().saturating_sub(inner.height.into());
    frame.map.page = inner.height.into();
    frame.map.scroll_limit = frame.map.scroll_limit.max(limit);
    if scene.state.cursor < limit {
        frame.note(row(area, usize::from(area.height).saturating_sub(1)), "↓ more");
    }
    for (index, line) in
        lines.into_iter().skip(scene.state.cursor.min(limit)).take(inner.height.into()).enumerate()
    {
        frame.text(row(inner, index), line);
    }
}

/// Sections of labelled facts about the run. A fact that is not known is empty.
pub fn run_details(scene: &Scene) -> [(&'static str, Vec<(String, String)>); 5] {
    let (run, info, criteria) = (scene.run, &scene.run.info, scene.criteria);
    let pair = |label: &str, value: String| (label.to_owned(), value);
    let mut general = vec![
        pair("title", info.title.clone()),
        pair("about", info.about.clone()),
        pair("source", info.source.clone()),
        pair(
            "size",
            format!(
                "{}, {}",
                counted(info.parameters.len(), "parameter"),
                counted(run.chains.len(), "chain")
            ),
        ),
        pair(
            "draws used",
            scene.report.map_or_else(|| header::burn_in(run), |report| report.basis.clone()),
        ),
        pair(
            "criteria",
            format!(
                "R-hat under {}, ESS of {}",
                criteria.max_rhat,
                match info.is_ensemble {
                    true => format!("{:.0} in all", scene.ess_needed()),
                    false => format!("{} for each chain", criteria.min_ess_per_chain),
                }
            ),
        ),
        pair("seed", info.seed.map(|seed| seed.to_string()).unwrap_or_default()),
        pair("error", run.failure.clone().unwrap_or_default()),
    ];
    let has_chains = scene.method.is_none();
    general
        .retain(|(label, _)| has_chains || !["size", "draws used", "criteria"].contains(&&**label));
    let chains = run.chains.iter().filter(|_| has_chains).map(|chain| {
        let rejections = chain.status.steps.iter().filter_map(|step| step.rejections.as_ref());
        let rejections = rejections.map(ToString::to_string).collect();
        let parts =
            [counted(chain.rows(), "row"), chain.samplers(), chain.info.label.clone(), rejections];
        (
            format!("chain {}", chain.info.id),
            parts.into_iter().filter(|part| !part.is_empty()).collect::<Vec<_>>().join(", "),
        )
    });
    let changes = run.chains.iter().flat_map(|chain| {
        let id = chain.info.id;
        chain.marks.iter().map(move |mark| {
            (
                format!("chain {id}"),
                format!("{} at iteration {}", mark.label, grouped(mark.iteration as usize)),
            )
        })
    });
    let settings =
        info.settings.iter().filter(|(_, value)| !value.is_null()).map(|(key, value)| {
            let text = value.as_str().map_or_else(|| value.to_string(), str::to_owned);
            let ellipsis = if text.chars().count() > LONGEST_VALUE { "…" } else { "" };
            (key.clone(), text.chars().take(LONGEST_VALUE).collect::<String>() + ellipsis)
        });
    [
        ("", general),
        ("Notices", run.notices.iter().rev().map(|notice| pair("", notice.clone())).collect()),
        ("Chains", chains.collect()),
        ("Changes", changes.collect()),
        ("Settings", settings.collect()),
    ]
}

fn detail_lines(scene: &Scene, theme: &Theme, width: u16) -> Vec<Line<'static>> {
    let mut lines = Vec::new();
    for (title, entries) in run_details(scene).into_iter().filter(|section| !section.1.is_empty()) {
        if !title.is_empty() {
            lines.extend([Line::default(), Line::styled(title, Style::new().bold())]);
        }
        for (label, value) in entries {
            let mut label =
                if label.is_empty() { "! ".into() } else { format!("{label:<0$} ", LABEL - 1) };
            let blank = " ".repeat(label.chars().count());
            for part in wrap(&value, width.saturating_sub(blank.len() as u16 + 4)) {
                lines.push(Line::from(vec![
                    Span::styled(std::mem::replace(&mut label, blank.clone()), theme.muted()),
                    part.into(),
                ]));
            }
        }
    }
    lines
}
