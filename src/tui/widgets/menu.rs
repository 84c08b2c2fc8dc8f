//! A list of names to choose from, each with a line about it.

use super::{page, pointer};
use crate::tui::action::Action;
use crate::tui::frame::{Frame, row};
use ratatui::layout::Rect;
use ratatui::style::Style;
use ratatui::text::Span;
use unicode_width::UnicodeWidthStr;

fn name_width(items: &[(&str, &str)]) -> usize {
    items.iter().map(|item| item.0.width()).max().unwrap_or(0)
}

/// The columns and rows that would show all of it.
pub fn size(items: &[(&str, &str)]) -> (u16, u16) {
    let about = items.iter().map(|item| item.1.width()).max().unwrap_or(0);
    ((name_width(items) + about + 7).min(1000) as u16, items.len() as u16 + 2)
}

pub fn draw(frame: &mut Frame, area: Rect, title: &str, items: &[(&str, &str)], cursor: usize) {
    let (inner, width) = (frame.panel(area, title), name_width(items));
    let shown = page(frame, area, items.len(), cursor, inner.height.into());
    frame.map.page = inner.height.into();
    for (line, index) in shown.enumerate() {
        let (place, (name, about)) = (row(inner, line), items[index]);
        let style = if index == cursor { Style::new() } else { frame.theme.muted() };
        let place = pointer(frame, place, index == cursor);
        let name = Span::styled(format!(" {name:<width$}  "), frame.theme.accent());
        frame.text(
            Rect { width: place.width.saturating_sub(1), ..place },
            vec![name, Span::styled(about, style)],
        );
        frame.on_click(place, Action::Pick(index));
    }
}
