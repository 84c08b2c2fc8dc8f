//! Plots made of whole characters: columns, sparklines and gauges.

use super::Axis;
use crate::tui::frame::Frame;
use crate::tui::theme::Theme;
use ratatui::layout::Rect;
use ratatui::style::Style;
use ratatui::text::{Line, Span};

const EIGHTHS: [char; 8] = ['▁', '▂', '▃', '▄', '▅', '▆', '▇', '█'];

/// A column of blocks for each height, which is a share of the area's, from left to right.
pub fn columns(
    frame: &mut Frame,
    area: Rect,
    heights: impl IntoIterator<Item = f64>,
    style: Style,
) {
    for (x, height) in (area.x..area.right()).zip(heights) {
        let eighths = (height * f64::from(area.height) * 8.0).round() as usize;
        // What is there at all stays visible.
        let mut left = eighths.max(usize::from(height > 0.0));
        for y in (area.y..area.bottom()).rev() {
            if left == 0 {
                break;
            }
            frame.symbol(x, y, EIGHTHS[left.min(8) - 1], style);
            left -= left.min(8);
        }
    }
}

/// A character for each value, blank where it is not finite.
pub fn sparkline(values: impl IntoIterator<Item = f64>, axis: Axis) -> String {
    // The full block is left out, so that sparklines on consecutive rows do not touch.
    let block = |value: f64| if value.is_finite() { EIGHTHS[axis.part(value, 7)] } else { ' ' };
    values.into_iter().map(block).collect()
}

/// A bar filled to `share`, with a mark at `target`.
pub fn gauge(
    share: f64,
    target: Option<f64>,
    width: u16,
    style: Style,
    theme: &Theme,
) -> Line<'static> {
    let halves = (share.clamp(0.0, 1.0) * f64::from(width) * 2.0).round() as u16;
    let mark = target.map(|target| Axis::new(0.0, 1.0).part(target, width.into()) as u16);
    let cell = |x: u16| match halves.saturating_sub(2 * x) {
        _ if mark == Some(x) => Span::styled("┃", theme.muted()),
        0 => Span::styled("─", theme.faint()),
        1 => Span::styled("╸", style),
        _ => Span::styled("━", style),
    };
    (0..width).map(cell).collect()
}
