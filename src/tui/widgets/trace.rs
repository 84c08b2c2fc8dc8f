//! Chains against iteration, with warm-up, changes and divergences marked.

use crate::trace::BurnIn;
use crate::tui::frame::{Frame, row};
use crate::tui::numbers::grouped;
use crate::tui::plot::{Axis, Canvas, Chart};
use crate::tui::queries::{History, Stretch, Traces};
use crate::tui::scene::Scene;
use crate::tui::state::Window;
use ratatui::layout::Rect;
use ratatui::text::Span;
use std::ops::Range;

/// How many stretches together tell whether a chain is sluggish there.
const GROUP: usize = 10;

#[derive(Clone, Copy, PartialEq)]
pub enum Size {
    Small,
    Large,
    /// Shows all that lies in the window, however wild the warm-up.
    Zoomed(Option<Window>),
}

pub fn draw(scene: &Scene, frame: &mut Frame, area: Rect, title: &str, column: usize, size: Size) {
    let inner = frame.panel(area, title);
    let Some(traces) = scene.answers.get(query(frame, inner, column, size)) else { return };
    let Some(y) = range(scene, &traces, size) else {
        let none = scene.run.rows() == 0;
        return frame.placeholder(inner, if none { "no draws yet" } else { "no finite values" });
    };
    let chart = Chart { area: inner, x: iterations(scene, &traces.rows), y }.label_y(frame);
    plot(scene, frame, chart, &traces, 0..traces.chains.len());
    if size != Size::Small {
        annotate(scene, frame, chart, &traces);
        let figure = if traces.is_averaged { "mean" } else { "range" };
        let per_dot = format!("{figure} of every {} draws", grouped(traces.length));
        if traces.length > 1 {
            frame.note(area, per_dot);
        }
        chart.label_x(frame);
    }
}

pub fn query(frame: &Frame, inner: Rect, column: usize, size: Size) -> History {
    let dots = usize::from(inner.width) * Canvas::grain(frame.theme.glyphs).0;
    let window = if let Size::Zoomed(window) = size { window } else { None };
    History { column, window, dots, detailed: size != Size::Small }
}

pub fn iterations(scene: &Scene, rows: &Range<usize>) -> Axis {
    let first = scene.run.iteration(rows.start);
    // A source that counts from 1 still gets a tick at 0.
    let low = if first == 1.0 && rows.len() > 50 { 0.0 } else { first };
    Axis::counting(low, scene.run.iteration(rows.end.max(1) - 1))
}

/// Far-off starting values may widen the range only so much, or they would flatten what matters.
pub fn range(scene: &Scene, traces: &Traces, size: Size) -> Option<Axis> {
    let all = traces.range_from(0)?;
    // Just after the burn-in there are too few draws to go by.
    let rows = scene.run.rows();
    let from = scene.run.dropped().min(rows - (rows / 4).min(400));
    let settled = traces.range_from(from).filter(|_| !matches!(size, Size::Zoomed(_)));
    let room = if size == Size::Small { 0.1 } else { 0.25 };
    let limited =
        |kept: Axis| Axis::new(all.low().max(kept.at(-room)), all.high().min(kept.at(1.0 + room)));
    Some(settled.map_or(all, limited).steadied())
}

/// The mean range of each group of stretches.
fn spreads(stretches: &[Stretch]) -> Vec<f64> {
    let range = |stretch: &Stretch| (stretch.extent.max - stretch.extent.min).max(0.0);
    stretches
        .chunks(GROUP)
        .map(|group| group.iter().map(range).sum::<f64>() / group.len() as f64)
        .collect()
}

/// Draws the chosen chains, over the shading of their warm-up.
pub fn plot(scene: &Scene, frame: &mut Frame, chart: Chart, traces: &Traces, chains: Range<usize>) {
    let (first, thin) = (scene.run.iteration(0), scene.run.iteration(1) - scene.run.iteration(0));
    let spreads: Vec<_> = traces.chains.iter().map(|stretches| spreads(stretches)).collect();
    let widest = |group: usize| {
        spreads.iter().filter_map(|chain| chain.get(group)).fold(0.0, |a: f64, &b| a.max(b))
    };
    let widest: Vec<f64> =
        (0..spreads.iter().map(Vec::len).max().unwrap_or(0)).map(widest).collect();
    let mut canvas = chart.canvas(frame);
    let mut beyond = Vec::new();
    for (chain, stretches) in
        traces.chains.iter().enumerate().filter(|(chain, _)| chains.contains(chain))
    {
        let style = scene.ink(frame, chain);

        let mut previous: Option<(f64, f64, f64)> = None;
        for (index, Stretch { row, extent }) in stretches.iter().enumerate() {
            if extent.count == 0 {
                previous = None;
                continue;
            }
            let x = first + row * thin;
            let (low, high) = if traces.is_averaged {
                (extent.mean, extent.mean)
            } else {
                (extent.min, extent.max)
            };
            let leap = previous.map_or(0.0, |(_, a, b)| (low - b).max(a - high).max(0.0));
            // A sluggish chain is drawn through the band that the others make, not lost in it.
            let sluggish = spreads[chain][index / GROUP] < 0.3 * widest[index / GROUP];
            canvas.pen(
                style,
                scene.layer(chain) + u8::from(sluggish),
                (-(high - low + leap) / chart.y.width()) as f32,
            );
            canvas.line((x, low), (x, high));
            if let Some((before, a, b)) = previous {
                let from = extent.mean.clamp(a, b);
                canvas.line((before, from), (x, from.clamp(low, high)));
            }
            previous = Some((x, low, high));
            if high > chart.y.high() || low < chart.y.low() {
                beyond.push((chart.column(x), high > chart.y.high(), style));
            }
        }
    }
    let dropped =
        scene.run.chains.iter().take(chains.end).skip(chains.start).map(|chain| chain.kept.start);
    shade(scene, frame, chart, dropped.max().unwrap_or(0));
    canvas.show(frame);
    for (x, above, style) in beyond.into_iter().filter(|_| chart.area.height > 2) {
        let (y, arrow) =
            if above { (chart.area.y, '↑') } else { (chart.area.bottom() - 1, '↓') };
        frame.symbol(x, y, arrow, style);
    }
}

/// The columns that lie before row `dropped`.
fn before(scene: &Scene, chart: Chart, dropped: usize) -> Rect {
    let share = chart.x.fraction(scene.run.iteration(dropped)).clamp(0.0, 1.0);
    let width = if dropped == 0 { 0.0 } else { share * f64::from(chart.area.width) };
    Rect { width: width.round() as u16, ..chart.area }
}

fn shade(scene: &Scene, frame: &mut Frame, chart: Chart, dropped: usize) {
    let area = before(scene, chart, dropped);
    if area.is_empty() {
        return;
    }
    let faint = frame.theme.faint();
    if let Some(tint) = frame.theme.shade() {
        frame.buffer.set_style(area, tint);
    } else {
        for at in row(area, 0).positions() {
            frame.symbol(at.x, at.y, '░', faint);
        }
        for y in area.y + 1..area.bottom() {
            frame.symbol(area.right() - 1, y, '┊', faint);
        }
    }
}

/// Names the shading, marks changes and divergences, and lets the mouse at the rows.
pub fn annotate(scene: &Scene, frame: &mut Frame, chart: Chart, traces: &Traces) {
    let (run, theme, area) = (scene.run, frame.theme, chart.area);
    if area.is_empty() {
        return;
    }
    let shaded = before(scene, chart, run.dropped());
    if shaded.width >= 9 {
        let label = if run.burn_in == BurnIn::Warmup { "warm-up" } else { "burn-in" };
        frame.text(
            Rect { x: shaded.right() - 8, width: 7, ..shaded },
            Span::styled(label, theme.muted()),
        );
    }
    for &row in &traces.divergent_rows {
        // Divergences are usual while the step size is being tuned.
        let style = if row < run.dropped() as f64 { theme.muted() } else { theme.bad() };
        frame.symbol(chart.column(run.iteration(row as usize)), area.bottom() - 1, '×', style);
    }
    let mut marks: Vec<_> = run.chains.iter().flat_map(|chain| &chain.marks).collect();
    marks.retain(|mark| traces.rows.contains(&mark.row));
    marks.sort_by_key(|mark| mark.row);
    let column = |row| chart.column(run.iteration(row));
    for mark in &marks {
        frame.symbol(column(mark.row), area.bottom(), '▲', theme.accent());
    }
    if let Some(last) = marks.last() {
        let label = Span::styled(format!(" {} ", last.label), theme.accent());
        let (x, width) = (column(last.row), label.width().min(200) as u16);
        let sides = [x + 1, x.saturating_sub(width)].map(|x| Rect::new(x, area.bottom(), width, 1));
        if let Some(place) = sides.into_iter().find(|&place| frame.is_rule(place)) {
            frame.text(place, label);
        }
    }
    frame.on_rows(area, traces.rows.clone());
}
