//! Findings as paragraphs: the cause, the remedy and the keys for it.

use super::pointer;
use crate::report::Finding;
use crate::tui::action::Action;
use crate::tui::advice::keys_for;
use crate::tui::scene::Scene;
use crate::tui::state::Tone;
use crate::tui::surface::{Surface, row};
use crate::tui::theme::Theme;
use ratatui::layout::Rect;
use ratatui::style::Style;
use ratatui::text::{Line, Span};
use unicode_width::UnicodeWidthStr;

/// Sentences of several styles, flowed under a sign.
pub fn paragraph(
    theme: &Theme,
    tone: Tone,
    parts: &[(&str, Style)],
    width: u16,
) -> Vec<Line<'static>> {
    let mut lines = Vec::new();
    let mut line = Line::from(Span::styled(tone.sign(), tone.style(theme).bold()));
    for &(text, style) in parts {
        for word in text.split_whitespace() {
            if line.spans.len() > 1 && line.width() + 1 + word.width() > width.into() {
                lines.push(std::mem::replace(&mut line, Line::from(" ")));
            }
            line.push_span(Span::styled(format!(" {word}"), style));
        }
    }
    lines.push(line);
    lines
}

/// In at most `room` lines if it can: the remedy gives way to the keys, which say the same.
pub fn describe(
    scene: &Scene,
    theme: &Theme,
    finding: &Finding,
    width: u16,
    room: usize,
) -> Vec<Line<'static>> {
    let keys = keys_for(scene, finding).unwrap_or_default();
    let flow = |remedy| {
        let parts = [
            (finding.cause.as_str(), Style::new()),
            (remedy, theme.muted()),
            (&keys, theme.accent()),
        ];
        paragraph(theme, Tone::of(finding.severity), &parts, width)
    };
    let whole = flow(&finding.remedy);
    if whole.len() > room && !keys.is_empty() { flow("") } else { whole }
}

/// The findings from `first` on, as many as fit, with a pointer at `cursor`.
pub fn list(scene: &Scene, surface: &mut Surface, area: Rect, first: usize, cursor: Option<usize>) {
    let findings = scene.report.map_or(&[][..], |report| &report.findings);
    let theme = surface.theme;
    let flow = |finding| {
        describe(scene, &theme, finding, area.width.saturating_sub(3).min(110), usize::MAX)
    };
    let height = |from: usize, to: usize| {
        findings[from..=to].iter().map(|finding| flow(finding).len() + 1).sum::<usize>()
    };
    let in_view = |&from: &usize| {
        cursor.is_none_or(|cursor| {
            from >= cursor || height(from, cursor) <= usize::from(area.height) + 1
        })
    };
    let (first, mut y) = ((first..findings.len()).find(in_view).unwrap_or(first), 0);
    for (index, finding) in findings.iter().enumerate().skip(first) {
        for (part, line) in flow(finding).into_iter().enumerate() {
            let place = row(area, y);
            if part == 0 && cursor == Some(index) {
                pointer(surface, Rect { width: place.width.min(1), ..place }, true);
            }
            let margin = if cursor.is_some() { 2 } else { 1 };
            surface.text(
                Rect { x: place.x + margin, width: place.width.saturating_sub(margin), ..place },
                line,
            );
            surface.on_click(place, Action::Pick(index));
            y += 1;
        }
        y += 1;
    }
}
