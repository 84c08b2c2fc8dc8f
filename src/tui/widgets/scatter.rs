//! The chosen parameter against another, with divergences and one chain's latest path.

use super::number_chains;
use crate::tui::frame::Frame;
use crate::tui::numbers::counted;
use crate::tui::plot::Chart;
use crate::tui::queries::{Cloud, Pair};
use crate::tui::scene::Scene;
use ratatui::layout::Rect;
use ratatui::style::Style;
use ratatui::text::Span;

/// With no `partner` it takes the first other parameter listed, or else the chosen one's last draw.
pub fn draw(scene: &Scene, frame: &mut Frame, area: Rect, partner: Option<usize>) {
    let others = scene.listing.iter().copied();
    let partner = partner
        .into_iter()
        .chain(others)
        .find(|&other| other != scene.state.parameter)
        .unwrap_or(scene.state.parameter);
    frame.map.partner = partner;
    let (chosen, theme) = (scene.state.parameter, frame.theme);
    let (up, along) = (scene.run.name(chosen), scene.run.name(partner));
    let title = if partner == chosen {
        scene.title("each draw ↑ against the one before →")
    } else {
        format!("{up} ↑ against {along} →")
    };
    let inner = frame.panel(area, &title);
    let points = (inner.area() as usize * 2).clamp(200, 8000);
    let Some(cloud) = scene.answers.get(Pair { x: partner, y: chosen, points }) else { return };
    let Cloud { x, y, chains, paths, divergences } = &*cloud;
    let chart = Chart::labelled(frame, inner, *x, *y);
    let mut canvas = chart.canvas(frame);
    for (chain, points) in chains.iter().enumerate() {
        let style = scene.ink(frame, chain);
        for &point in points {
            // A rank from the point's own low bits gives no chain the upper hand.
            canvas.pen(
                style,
                scene.layer(chain),
                f32::from((point.0.to_bits() ^ point.1.to_bits()) as u8),
            );
            canvas.dot(point);
        }
    }
    if scene.method.is_some() {
        return canvas.show(frame);
    }
    let followed = scene.state.chain.unwrap_or(0);
    canvas.pen(Style::new().bold(), 5, 0.0);
    // Long jumps would scribble over the cloud, so the path is drawn back only so far.
    let path = paths.get(followed).map_or(&[][..], Vec::as_slice);
    let mut walked = 0.0;
    for step in path.windows(2).rev() {
        canvas.line(step[0], step[1]);
        walked += ((step[0].0 - step[1].0) / x.width()).hypot((step[0].1 - step[1].1) / y.width());
        if walked > 1.2 {
            break;
        }
    }
    canvas.show(frame);
    let visible =
        |point: &(f64, f64)| x.contains(point.0) && y.contains(point.1) && !chart.area.is_empty();
    for point in divergences.iter().filter(|point| visible(point)) {
        frame.symbol(chart.column(point.0), chart.row(point.1), '×', theme.bad().bold());
    }
    let heads = || paths.iter().map(|path| path.last().copied().filter(visible));
    for (chain, head) in
        heads().enumerate().filter(|&(chain, _)| chain == followed || paths.len() <= 8)
    {
        if let Some(point) = head {
            frame.symbol(chart.column(point.0), chart.row(point.1), '●', scene.ink(frame, chain));
        }
    }
    number_chains(scene, frame, chart, heads());
    if divergences.is_empty() {
        frame.note(area, format!("path of chain {}", scene.chain_id(followed)));
    } else {
        frame.note(
            area,
            Span::styled(format!("× {}", counted(divergences.len(), "divergence")), theme.bad()),
        );
    }
}
