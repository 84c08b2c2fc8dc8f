//! The verdict, what it rests on, and every finding.

use crate::tui::advice::verdict;
use crate::tui::numbers::grouped;
use crate::tui::scene::Scene;
use crate::tui::surface::{Surface, padded, row};
use crate::tui::widgets::findings::{list, paragraph};
use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Rect};
use ratatui::style::Style;

pub fn draw(scene: &Scene, surface: &mut Surface, area: Rect) {
    let theme = surface.theme;
    let Some(report) = scene.report else { return surface.placeholder(area, "assessing…") };
    let parts = [(&*report.verdict(), Style::new().bold()), (&report.basis, theme.muted())];
    let lines = paragraph(&theme, verdict(scene).0, &parts, area.width.saturating_sub(4).min(110));
    let height = (lines.len() as u16 + 2).min(area.height / 2);
    let [top, rest] = Layout::vertical([Length(height), Fill(1)]).areas(area);
    let inner = padded(surface.panel(top, "Verdict"));
    for (index, line) in lines.into_iter().enumerate() {
        surface.text(row(inner, index), line);
    }
    let inner = surface.panel(rest, "Findings, worst first");
    let Some(last) = report.findings.len().checked_sub(1) else {
        return surface.placeholder(inner, "nothing amiss");
    };
    let cursor = scene.state.cursor.min(last);
    surface.map.scroll_limit = last;
    surface.note(rest, format!("{} of {}", cursor + 1, grouped(last + 1)));
    list(scene, surface, inner, 0, Some(cursor));
}
