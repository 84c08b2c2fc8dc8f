//! Each chain's mean as it settles, in the funnel that its Monte Carlo error allows.

use super::{number_chains, trace};
use crate::tui::frame::Frame;
use crate::tui::plot::{Axis, Canvas, Chart};
use crate::tui::queries::{Efficiency, RunningMeans};
use crate::tui::scene::Scene;
use ratatui::layout::Rect;

pub fn draw(scene: &Scene, frame: &mut Frame, area: Rect) {
    let inner = frame.panel(area, if area.width >= 24 { "Running mean ±2 MCSE" } else { "Mean" });
    let (column, run) = (scene.state.parameter, scene.run);
    let dots = usize::from(inner.width) * Canvas::grain(frame.theme.glyphs).0;
    let worths = scene.answers.get(Efficiency(column)).unwrap_or_default();
    let Some(means) = scene.answers.get(RunningMeans { column, dots }) else { return };
    let mut ends: Vec<f64> =
        means.chains.iter().filter_map(|points| Some(points.last()?.1)).collect();
    if ends.is_empty() {
        return frame.placeholder(inner, "no draws");
    }
    // The median, so that one stray chain does not drag the funnel off the others.
    ends.sort_by(f64::total_cmp);
    let centre = ends[(ends.len() - 1) / 2].midpoint(ends[ends.len() / 2]);
    // The error of the mean of n draws of a typical chain is this over the root of n.
    let mut errors: Vec<f64> =
        worths.iter().flatten().map(|worth| worth.mcse * (worth.draws as f64).sqrt()).collect();
    errors.retain(|error| error.is_finite());
    errors.sort_by(f64::total_cmp);
    let error = errors.get(errors.len() / 2).copied().unwrap_or(f64::NAN);
    let start = run.chains.iter().map(|chain| chain.shown().start).max().unwrap_or(0) as f64;
    let reach = |row: f64| 2.0 * error / (row - start + 1.0).sqrt();
    // The first means swing so widely that they would flatten the rest.
    let settled =
        means.chains.iter().flat_map(|points| &points[points.len() / 8..]).map(|point| point.1);
    let last = reach(run.rows() as f64);
    let y = Axis::around(settled.chain([centre - 2.0 * last, centre + 2.0 * last])).steadied();
    let chart = Chart::labelled(frame, inner, trace::iterations(scene, &means.rows), y);
    let iteration = |row: f64| run.iteration(0) + row * (run.iteration(1) - run.iteration(0));
    let mut canvas = chart.canvas(frame);
    canvas.pen(frame.theme.muted(), 0, 0.0);
    let count = canvas.size().0 / 2;
    for step in 0..=count {
        let row = means.rows.start as f64 + (means.rows.len() * step) as f64 / count as f64;
        canvas.dot((iteration(row), centre - reach(row)));
        canvas.dot((iteration(row), centre + reach(row)));
    }
    for (chain, points) in means.chains.iter().enumerate() {
        canvas.pen(scene.ink(frame, chain), scene.layer(chain), 0.0);
        canvas.path(points.iter().map(|&(row, mean)| (iteration(row), mean)));
    }
    canvas.show(frame);
    let tips =
        means.chains.iter().map(|points| points.last().map(|&(row, mean)| (iteration(row), mean)));
    number_chains(scene, frame, chart, tips);
}
