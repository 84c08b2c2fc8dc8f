//! Autocorrelation as bars, with the band that independent draws would stay within.

use crate::tui::frame::Frame;
use crate::tui::numbers::compact;
use crate::tui::plot::{Axis, Chart};
use crate::tui::queries::Autocorrelation;
use crate::tui::scene::Scene;
use ratatui::layout::Rect;

pub fn draw(scene: &Scene, frame: &mut Frame, area: Rect) {
    let chosen = scene.state.chain;
    let name = if area.width >= 40 { "Autocorrelation" } else { "ACF" };
    let title =
        chosen.map_or(name.into(), |chain| format!("{name}, chain {}", scene.chain_id(chain)));
    let inner = frame.panel(area, &title);
    let Some(correlogram) = scene.answers.get(Autocorrelation(scene.state.parameter)) else {
        return;
    };
    let (acf, chains) = correlogram.of(chosen);
    if acf.len() < 2 {
        return frame.placeholder(inner, "too few different draws");
    }
    let band = 1.96 / ((correlogram.draws * chains) as f64).sqrt();
    let lowest = acf.iter().fold(-band, |lowest, &value| lowest.min(value));
    let y = Axis::new((lowest * 8.0).floor().max(-8.0) / 8.0, 1.0);
    let chart = Chart::labelled(frame, inner, Axis::counting(-0.5, acf.len() as f64 - 0.5), y);
    let mut canvas = chart.canvas(frame);
    for edge in [-band, band] {
        canvas.guide(edge, frame.theme.muted());
    }
    canvas.pen(chosen.map_or(frame.theme.pooled(), |chain| frame.theme.chain(chain)), 0, 1.0);
    let dots = canvas.size().0;
    let lag_at = |dot: usize| dot * acf.len() / dots;
    for dot in 0..dots {
        // Bars that are wide enough get a gap between them.
        if dots < 2 * acf.len() || lag_at(dot + 1) == lag_at(dot) {
            let x = chart.x.at((dot as f64 + 0.5) / dots as f64);
            canvas.line((x, 0.0), (x, acf[lag_at(dot)]));
        }
    }
    canvas.show(frame);
    if correlogram.partial
        && !frame.note(area, format!("≈ last {}", compact(correlogram.draws as f64)))
    {
        frame.note(area, "≈");
    }
}
