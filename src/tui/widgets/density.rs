//! A parameter's histogram or its density by chain, under the exact density where that is known.

use super::thinning_note;
use crate::tui::frame::{Frame, padded, row};
use crate::tui::numbers::{percent, significant};
use crate::tui::plot::{Axis, Chart, columns, gauge};
use crate::tui::queries::{Densities, Distribution, Form, Level};
use crate::tui::scene::Scene;
use ratatui::layout::Rect;
use ratatui::style::Style;
use ratatui::text::{Line, Span};

pub fn draw(scene: &Scene, frame: &mut Frame, area: Rect, by_chain: bool) {
    let query =
        Distribution { column: scene.state.parameter, bins: area.width.saturating_sub(2).into() };
    let shape = scene.answers.get(query);
    let discrete = shape.as_ref().is_some_and(|shape| matches!(shape.form, Form::Discrete(_)));
    let title = match (discrete, by_chain) {
        (true, false) => "Frequencies".into(),
        (true, true) => scene.title("frequencies"),
        (false, false) => "Histogram".into(),
        (false, true) => scene.title("density by chain"),
    };
    let inner = frame.panel(area, &title);
    let Some(shape) = shape else { return };
    match &shape.form {
        Form::Empty => frame.placeholder(inner, "no draws"),
        Form::Discrete(levels) if levels.len() + usize::from(by_chain) <= inner.height.into() => {
            frequencies(scene, frame, padded(inner), levels, by_chain);
        }
        Form::Discrete(levels) => spikes(frame, inner, levels),
        Form::Continuous(densities) => {
            if let Some(label) = continuous(scene, frame, inner, densities, by_chain) {
                let about = if shape.stride > 1 { "≈ " } else { "" };
                frame.note(
                    area,
                    vec![about.into(), Span::styled(format!("··· {label}"), Style::new().bold())],
                );
                return;
            }
        }
    }
    thinning_note(frame, area, shape.stride);
}

/// Names the curve that is drawn over the draws, if there is one.
fn continuous(
    scene: &Scene,
    frame: &mut Frame,
    inner: Rect,
    densities: &Densities,
    by_chain: bool,
) -> Option<String> {
    let Densities { axis, histogram, curves } = densities;
    let known = &scene.run.info.exact_densities;
    let exact = known.iter().find(|exact| exact.parameter == scene.state.parameter);
    let peak = |points: &[(f64, f64)]| {
        points
            .iter()
            .filter(|point| axis.contains(point.0))
            .map(|point| point.1)
            .fold(0.0, f64::max)
    };
    let pooled = histogram.iter().copied().fold(0.0, f64::max);
    // A stuck chain is a spike, which may leave the plot rather than flatten the other chains.
    let mut peaks: Vec<f64> =
        curves.iter().map(|curve| peak(curve)).filter(|&peak| peak > 0.0).collect();
    peaks.sort_by(f64::total_cmp);
    let own = match peaks.last() {
        Some(&highest) if by_chain => highest.min(3.0 * peaks[(peaks.len() - 1) / 2]),
        _ => pooled,
    };
    let top = own.max(exact.map_or(0.0, |exact| peak(&exact.points).min(2.0 * own)));
    let mut chart = Chart { area: inner, x: *axis, y: Axis::new(0.0, top).steadied() };
    if by_chain {
        chart = chart.label_y(frame);
    }
    let mut canvas = chart.label_x(frame).canvas(frame);
    if by_chain {
        for (chain, curve) in curves.iter().enumerate() {
            canvas.pen(scene.ink(frame, chain), scene.layer(chain), 0.0);
            canvas.path(curve.iter().copied());
        }
    } else {
        let width = usize::from(inner.width);
        let bin = |x: usize| histogram[(2 * x + 1) * histogram.len() / (2 * width)];
        columns(frame, inner, (0..width).map(|x| chart.y.fraction(bin(x))), frame.theme.pooled());
    }
    if let Some(exact) = exact {
        canvas.pen(Style::new().bold(), 1, -1.0);
        canvas.path(exact.points.iter().copied());
    }
    canvas.show(frame);
    if by_chain {
        let summit =
            |curve: &Vec<(f64, f64)>| curve.iter().copied().max_by(|a, b| a.1.total_cmp(&b.1));
        super::number_chains(scene, frame, chart, curves.iter().map(summit));
    }
    exact.map(|exact| exact.label.clone().unwrap_or_else(|| "exact".into()))
}

fn level_name(level: &Level) -> String {
    let whole = level.value.fract() == 0.0 && level.value.abs() < 1e6;
    if whole { format!("{}", level.value + 0.0) } else { significant(level.value, 6) }
}

/// A bar for each value, and the share that each chain gives it.
fn frequencies(scene: &Scene, frame: &mut Frame, inner: Rect, levels: &[Level], by_chain: bool) {
    let theme = frame.theme;
    let label = levels.iter().map(|level| level_name(level).len()).max().unwrap_or(0);
    let shown =
        if by_chain { scene.run.chains.len().min(usize::from(inner.width) / 10) } else { 0 };
    let bar = inner.width.saturating_sub((label + 7 + 6 * shown) as u16);
    if by_chain {
        let ids = (0..shown).map(|chain| {
            Span::styled(format!("{:>6}", scene.chain_id(chain)), theme.chain(chain).bold())
        });
        frame.text_right(
            inner,
            Line::from_iter([Span::styled("all", theme.muted())].into_iter().chain(ids)),
        );
    }
    for (index, level) in levels.iter().enumerate() {
        let mut line = Line::from(format!("{:>label$} ", level_name(level)));
        line.extend(gauge(level.share, None, bar, theme.pooled(), &theme));
        line.push_span(format!("{:>6}", percent(level.share)));
        for (chain, &share) in level.by_chain.iter().enumerate().take(shown) {
            line.push_span(Span::styled(format!("{:>6}", percent(share)), theme.chain(chain)));
        }
        frame.text(row(inner, index + usize::from(by_chain)), line);
    }
}

/// Upright bars, for more values than there are rows.
fn spikes(frame: &mut Frame, inner: Rect, levels: &[Level]) {
    let values = Axis::around(levels.iter().map(|level| level.value));
    let x = Axis::counting(values.low() - 0.5, values.high() + 0.5);
    let chart = Chart { area: inner, x, y: Axis::new(0.0, 1.0) }.label_x(frame);
    let mut shares = vec![0.0; usize::from(inner.width).max(1)];
    for level in levels {
        shares[x.part(level.value, inner.width.into())] += level.share;
    }
    let top = shares.iter().copied().fold(0.0, f64::max);
    columns(frame, chart.area, shares.iter().map(|share| share / top), frame.theme.pooled());
}
