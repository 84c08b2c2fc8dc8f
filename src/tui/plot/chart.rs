//! The part of a panel that is plotted in, and the labels of its axes.

use crate::figure::{Axis, Figure};
use crate::tui::frame::Frame;
use ratatui::layout::Rect;
use ratatui::text::Span;

/// Labels get at least this many columns, so that the plot seldom shifts when they change.
const LEAST_GUTTER: usize = 4;

#[derive(Clone, Copy)]
pub struct Chart {
    pub area: Rect,
    pub x: Axis,
    pub y: Axis,
}

impl Chart {
    pub fn of(area: Rect, figure: &Figure) -> Self {
        Self { area, x: figure.x, y: figure.y }
    }

    /// Takes a gutter on the left for labels, if there is room.
    pub fn label_y(self, frame: &mut Frame) -> Self {
        let Self { area, y, .. } = self;
        let ticks = y.ticks(usize::from(area.height / 3).clamp(2, 8));
        let widest = ticks.labels.iter().map(|label| label.1.len()).max().unwrap_or(0);
        let gutter = widest.max(LEAST_GUTTER) as u16;
        if area.is_empty() || area.width < 3 * gutter {
            return self;
        }
        let muted = frame.theme.muted();
        for (value, label) in ticks.labels {
            let place = Rect { y: self.row(value), width: gutter, height: 1, ..area };
            frame.text(place, Span::styled(format!("{label:>0$}", usize::from(gutter)), muted));
        }
        let border = Rect { y: area.bottom(), height: 1, ..area };
        if let Some(base) = ticks.base {
            frame.text(border, Span::styled(format!("↑ from {base} "), muted));
        } else if y.is_log() && frame.is_rule(Rect { width: 4, ..border }) {
            frame.text(border, Span::styled("↑log", muted));
        }
        Self {
            area: Rect { x: area.x + gutter + 1, width: area.width - gutter - 1, ..area },
            ..self
        }
    }

    /// Writes labels into the border below, each centred on its value.
    pub fn label_x(self, frame: &mut Frame) -> Self {
        let Self { area, x, .. } = self;
        if area.is_empty() {
            return self;
        }
        let muted = frame.theme.muted();
        let ticks = x.ticks(usize::from(area.width / 8).clamp(2, 10));
        let roomy = area.x >= 2 && frame.is_rule(Rect::new(area.x - 2, area.bottom(), 2, 1));
        let first = if roomy { area.x - 2 } else { area.x };
        let (mut free, mut end) = (first, area.right());
        let scale = (x.is_log() && area.width >= 24).then(|| " log→".into());
        if let Some(note) = ticks.base.map(|base| format!(" from {base}")).or(scale) {
            let note = Span::styled(note, muted);
            end = end.saturating_sub(note.width() as u16).max(area.x);
            frame.text(Rect::new(end, area.bottom(), area.right() - end, 1), note);
        }
        for (value, label) in ticks.labels {
            let width = label.len() as u16 + 2;
            let centred = self.column(value).saturating_sub(width / 2);
            let start = centred.min(end.saturating_sub(width)).max(first);
            let border = Rect::new(start, area.bottom(), width, 1);
            // A label that has to move far would point at the wrong value.
            let near = start.abs_diff(centred) <= width / 2 + 1;
            if near && start >= free && border.right() <= end && frame.is_rule(border) {
                frame.text(border, Span::styled(format!(" {label} "), muted));
                free = border.right();
            }
        }
        self
    }

    pub fn column(&self, x: f64) -> u16 {
        self.area.x + self.x.part(x, self.area.width.into()) as u16
    }

    pub fn row(&self, y: f64) -> u16 {
        self.area.bottom().saturating_sub(1 + self.y.part(y, self.area.height.into()) as u16)
    }
}
