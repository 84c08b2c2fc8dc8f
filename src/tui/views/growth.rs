//! ESS and R-hat against the draws so far. ESS should climb in a line, and R-hat fall towards 1.

use super::{beside_list, grid};
use crate::tui::frame::Frame;
use crate::tui::listing::Column;
use crate::tui::numbers::compact;
use crate::tui::plot::{Axis, Chart};
use crate::tui::queries::Growth;
use crate::tui::scene::Scene;
use crate::tui::widgets::thinning_note;
use ratatui::layout::Rect;
use ratatui::text::Span;

pub fn draw(scene: &Scene, frame: &mut Frame, area: Rect) {
    let (area, theme) = (beside_list(scene, frame, area), frame.theme);
    let stages = scene.answers.get(Growth(scene.state.parameter));
    let (needed, most) = (scene.ess_needed(), scene.criteria.max_rhat);
    let ess = [(Column::Ess, "bulk", theme.accent()), (Column::TailEss, "tail", theme.warning())];
    let rhat = [(Column::Rhat, "R-hat", theme.accent())];
    let panels = [
        ("ESS against draws in each chain", &ess[..], needed, format!("needs {}", compact(needed))),
        ("R-hat against draws in each chain", &rhat[..], most, format!("needs under {most}")),
    ];
    for ((title, lines, threshold, aim), panel) in panels.into_iter().zip(grid(area, 1, 2)) {
        let inner = frame.panel(panel, &scene.title(title));
        let Some(stages) = &stages else { continue };
        let series = |column: Column| {
            stages.points.iter().map(move |(draws, summary)| (*draws as f64, column.value(summary)))
        };
        // The first values of R-hat are wild, and would flatten the rest.
        let values = || {
            lines
                .iter()
                .flat_map(|line| series(line.0).skip(stages.points.len() / 8))
                .map(|point| point.1)
        };
        let Some(&(draws, _)) = stages.points.last().filter(|_| values().any(f64::is_finite))
        else {
            frame.placeholder(inner, "too few different draws");
            continue;
        };
        let floor = if lines[0].0 == Column::Rhat { 1.0 } else { 0.0 };
        let y = Axis::around(values().chain([floor, floor + 1.2 * (threshold - floor)])).steadied();
        let y = if floor == 0.0 { Axis::counting(0.0, y.high()) } else { y };
        let chart = Chart::labelled(frame, inner, Axis::counting(0.0, draws as f64), y);
        let mut canvas = chart.canvas(frame);
        canvas.guide(threshold, theme.good());
        for &(column, _, style) in lines.iter().rev() {
            canvas.pen(style, 1, 0.0);
            canvas.path(series(column));
        }
        canvas.show(frame);
        let line_at = |value: f64| Rect {
            y: chart.row(value),
            height: chart.area.height.min(1),
            ..chart.area
        };
        frame.text(line_at(threshold), Span::styled(aim + " ", theme.good()));
        let mut end = chart.area;
        for &(column, name, style) in lines.iter().filter(|_| lines.len() > 1) {
            let Some((_, last)) = series(column).next_back().filter(|point| point.1.is_finite())
            else {
                continue;
            };
            let line = line_at(last);
            let width = if end.y == line.y && end.height == 1 { end.width } else { line.width };
            let start = frame
                .text_right(Rect { width, ..line }, Span::styled(format!(" {name}"), style.bold()));
            end = Rect { width: start - line.x, ..line };
        }
        thinning_note(frame, panel, stages.stride);
    }
}
