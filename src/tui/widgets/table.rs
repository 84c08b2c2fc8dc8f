//! Lays out the columns of a table, dropping the least useful ones until the rest fit.

use crate::tui::frame::Frame;
use ratatui::layout::Rect;
use ratatui::text::{Line, Span};

#[derive(Clone)]
pub struct Field<T> {
    pub id: T,
    pub heading: String,
    pub width: u16,
    /// It takes spare room up to this width.
    pub widest: u16,
    /// The highest ranks are dropped first, and rank 0 never.
    pub rank: u8,
    pub right: bool,
    pub x: u16,
}

impl<T> Field<T> {
    /// A right-aligned column at least as wide as its heading.
    pub fn number(id: T, heading: &str, width: usize, rank: u8) -> Self {
        let width = width.max(heading.chars().count()).min(200) as u16;
        Self { id, heading: heading.into(), width, widest: width, rank, right: true, x: 0 }
    }

    pub fn text(id: T, heading: &str, (width, widest): (usize, usize), rank: u8) -> Self {
        let field = Self::number(id, heading, width.min(widest), rank);
        Self { widest: field.width.max(widest.min(1000) as u16), right: false, ..field }
    }

    /// The field's part of a row.
    pub fn cell(&self, line: Rect) -> Rect {
        Rect { x: self.x, width: self.width.min(line.right().saturating_sub(self.x)), ..line }
    }

    pub fn write<'t>(&self, frame: &mut Frame, line: Rect, text: impl Into<Line<'t>>) {
        if self.right {
            frame.text_right(self.cell(line), text);
        } else {
            frame.text(self.cell(line), text);
        }
    }
}

/// Places the fields across `area`, with gaps that widen from `gaps.0` to `gaps.1` if there is room.
pub fn fit<T>(mut fields: Vec<Field<T>>, area: Rect, gaps: (u16, u16)) -> Vec<Field<T>> {
    let needed = |fields: &[Field<T>]| {
        fields.iter().map(|field| field.width + gaps.0).sum::<u16>().saturating_sub(gaps.0)
    };
    while needed(&fields) > area.width
        && let Some(least) = (0..fields.len())
            .filter(|&index| fields[index].rank > 0)
            .max_by_key(|&index| fields[index].rank)
    {
        fields.remove(least);
    }
    let mut spare = area.width.saturating_sub(needed(&fields));
    while spare > 0 && fields.iter().any(|field| field.width < field.widest) {
        for field in &mut fields {
            let extra = spare.min(1).min(field.widest - field.width);
            (field.width, spare) = (field.width + extra, spare - extra);
        }
    }
    let joints = (fields.len() as u16).saturating_sub(1).max(1);
    let (gap, mut x) = ((gaps.0 + spare / joints).min(gaps.1), area.x);
    for field in &mut fields {
        field.x = x;
        x += field.width + gap;
    }
    fields
}

/// Writes the headings into a panel's top border, which saves a row.
pub fn head_border<T>(frame: &mut Frame, panel: Rect, fields: &[Field<T>]) {
    for field in fields.iter().filter(|field| !field.heading.is_empty()) {
        let heading = Span::styled(format!(" {} ", field.heading), frame.theme.muted());
        let width = heading.width() as u16;
        let start = if field.right {
            (field.x + field.width + 1).saturating_sub(width)
        } else {
            field.x.saturating_sub(1)
        };
        // Neighbours may share the space between them, and a title may push a heading along.
        let room = if field.right { 0 } else { (field.width + 2).saturating_sub(width) };
        let free = |&x: &u16| frame.is_rule(Rect::new(x + 1, panel.y, width - 1, 1));
        if let Some(x) = (start..=start + room).find(free) {
            frame.text(Rect::new(x, panel.y, width, 1), heading);
        }
    }
}
