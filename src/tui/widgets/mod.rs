//! The parts that views are put together from.

pub mod acf;
pub mod advice_line;
pub mod chains;
pub mod density;
pub mod findings;
pub mod footer;
pub mod header;
pub mod help;
pub mod menu;
pub mod parameters;
pub mod running_mean;
pub mod scatter;
pub mod step_log;
pub mod table;
pub mod tabs;
pub mod trace;

use super::frame::{Frame, row};
use super::numbers::grouped;
use super::plot::Chart;
use super::scene::Scene;
use ratatui::layout::Rect;
use ratatui::text::Span;
use std::ops::Range;

/// The page of a list that holds `cursor`, which is stated in the panel's lower border.
pub fn page(
    frame: &mut Frame,
    panel: Rect,
    count: usize,
    cursor: usize,
    room: usize,
) -> Range<usize> {
    let start = cursor.min(count.saturating_sub(1)) / room.max(1) * room;
    let shown = start..(start + room).min(count);
    if shown.len() < count && room > 0 {
        let place =
            format!("{}–{} of {}", grouped(shown.start + 1), grouped(shown.end), grouped(count));
        frame.note(row(panel, usize::from(panel.height).saturating_sub(1)), place);
    }
    shown
}

/// Marks a row if it is the chosen one, and returns the rest of it.
pub fn pointer(frame: &mut Frame, line: Rect, chosen: bool) -> Rect {
    if chosen && !line.is_empty() {
        frame.buffer.set_style(line, frame.theme.selected());
        frame.symbol(line.x, line.y, '▶', frame.theme.accent());
    }
    Rect { x: line.x + line.width.min(1), width: line.width.saturating_sub(1), ..line }
}

/// Says so if a panel shows only a part of the draws.
pub fn thinning_note(frame: &mut Frame, panel: Rect, stride: usize) {
    if stride > 1 && !frame.note(panel, format!("≈ 1 draw in {}", grouped(stride))) {
        frame.note(panel, "≈");
    }
}

/// Writes each chain's number by its point, for those who cannot tell the colours apart.
pub fn number_chains(
    scene: &Scene,
    frame: &mut Frame,
    chart: Chart,
    points: impl Iterator<Item = Option<(f64, f64)>>,
) {
    let mut taken: Vec<Rect> = Vec::new();
    for (chain, point) in points.enumerate() {
        let wanted =
            scene.state.chain.map_or(scene.run.chains.len() <= 8, |chosen| chosen == chain);
        let Some((x, y)) = point.filter(|_| wanted && !chart.area.is_empty()) else { continue };
        let label =
            Span::styled(scene.chain_id(chain).to_string(), frame.theme.chain(chain).bold());
        let (x, y, width) = (chart.column(x), chart.row(y), label.width() as u16);
        let offsets = [1, 0, -1, 3, -3]
            .into_iter()
            .flat_map(|across| [0, 1, -1, 2, -2].map(|down| (across, down)));
        let mut places = offsets.map(|(across, down)| {
            Rect::new(x.saturating_add_signed(across), y.saturating_add_signed(down), width, 1)
        });
        let free = |place: &Rect| {
            chart.area.union(*place) == chart.area
                && !taken.iter().any(|other| other.intersects(*place))
        };
        if let Some(place) = places.find(free) {
            frame.text(place, label);
            // With a margin, so that 2 and 3 do not read as 23.
            taken.push(Rect { x: place.x.saturating_sub(1), width: width + 2, ..place });
        }
    }
}
