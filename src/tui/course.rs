//! The course of a method that is no Markov chain: a panel for each figure, against its steps.
//!
//! The first column of the trace counts the steps, and `x q5` and `x q95` are a band around `x`.
//! Most methods are done in a moment, so the screen plays their steps at a pace of its own.

use super::action::{Action, Steer};
use super::args::Args;
use super::event_loop::TICK;
use super::keys::{self, Scope};
use super::numbers::significant;
use super::plot::{Axis, Chart};
use super::surface::{Surface, padded, row, wrap};
use super::terminal::{Input, Terminal};
use super::{Exit, INTERRUPT};
use crate::trace::Trace;
use anyhow::Result;
use parking_lot::RwLock;
use ratatui::buffer::Buffer;
use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Rect};
use ratatui::style::Style;
use ratatui::text::Span;
use std::time::Instant;

/// Seconds that the steps take to play, unless they are so few that this would drag.
const DURATION: f64 = 5.0;
const SLOWEST: f64 = 10.0;
const LEAST_HEIGHT: u16 = 5;
/// Points along a curve.
const POINTS: usize = 1000;
const HINTS: [(&str, &str); 6] = [
    ("q", "quit"),
    ("space", "pause"),
    (".", "step"),
    ("f", "to the end"),
    ("r", "replay"),
    ("j/k", "scroll"),
];

#[derive(Clone, Copy, Default, PartialEq)]
struct Playback {
    rows: f64,
    is_paused: bool,
    first_panel: usize,
}

/// Shows `trace` until the user leaves. `pending_signal` is as in `Options`.
pub fn show_course(
    trace: &RwLock<Trace>,
    args: &Args,
    pending_signal: &dyn Fn() -> Option<i32>,
) -> Result<Exit> {
    let settings = args.settings();
    let mut terminal = Terminal::open(&settings)?;
    let (mut theme, mut playback, mut clock) =
        (settings.theme, Playback::default(), Instant::now());
    let mut drawn = None;
    loop {
        if let Some(signal) = pending_signal().or_else(|| terminal.attend_to_signals()) {
            return Ok(Exit::Signal(signal));
        }
        let (trace, area) = (trace.read().clone(), terminal.area());
        let Some(chain) = trace.chains.first() else { return Ok(Exit::Quit) };
        let seconds = std::mem::replace(&mut clock, Instant::now()).elapsed().as_secs_f64();
        let pace =
            (chain.status.planned_rows.unwrap_or(chain.rows()) as f64 / DURATION).max(SLOWEST);
        let advance = if playback.is_paused { 0.0 } else { pace * seconds };
        playback.rows = (playback.rows + advance).max(1.0).min(chain.rows() as f64);
        let now = Some((trace.revision, Playback { rows: playback.rows.floor(), ..playback }));
        if (now != drawn && terminal.is_ready()) || !terminal.is_painted(area) {
            let mut frame = Buffer::empty(area);
            draw(&mut Surface::new(&mut frame, theme), &trace, &mut playback);
            theme.restrict(&mut frame);
            terminal.paint(&frame, true);
            drawn = now;
        }
        let applies = |scope| matches!(scope, Scope::Steering | Scope::Browsing | Scope::Always);
        let action = match terminal.inputs.recv_timeout(TICK) {
            Ok(Input::HungUp) => return Ok(Exit::HungUp),
            Ok(Input::Key(key)) => keys::action(key, applies),
            Ok(Input::Wheel(_, notch)) => Some(Action::Move(notch)),
            Ok(Input::Background(background)) => {
                (theme.background, drawn) = (Some(background), None);
                None
            }
            _ => None,
        };
        match action {
            Some(Action::Quit) => return Ok(Exit::Quit),
            Some(Action::Interrupt) => return Ok(Exit::Signal(INTERRUPT)),
            Some(Action::Steer(Steer::Pause)) => playback.is_paused ^= true,
            Some(Action::Steer(Steer::Step)) => {
                (playback.rows, playback.is_paused) = (playback.rows + 1.0, true)
            }
            Some(Action::Steer(Steer::FullSpeed)) => playback.rows = f64::INFINITY,
            Some(Action::Steer(Steer::Restart)) => {
                (playback.rows, playback.is_paused) = (0.0, false)
            }
            Some(Action::Move(by)) => {
                playback.first_panel = playback.first_panel.saturating_add_signed(by)
            }
            Some(Action::Suspend) => _ = terminal.suspend(),
            Some(Action::Redraw) => terminal.repaint(),
            _ => {}
        }
    }
}

fn draw(surface: &mut Surface, trace: &Trace, playback: &mut Playback) {
    let (area, theme, names) = (surface.buffer.area, surface.theme, &trace.info.parameters);
    let (rows, chain) = (playback.rows as usize, &trace.chains[0]);
    let is_over = trace.finished && rows == chain.rows();
    let words = trace.failure.as_ref().or(trace.notices.last()).filter(|_| is_over);
    let lines = words.map(|words| wrap(words, area.width.saturating_sub(2))).unwrap_or_default();
    let heights = [Length(1), Fill(1), Length((area.height / 8).min(3)), Length(1)];
    let [top, body, ending, bottom] = Layout::vertical(heights).areas(area);
    let (stage, style) = match () {
        () if is_over && trace.failure.is_some() => ("failed", theme.bad()),
        () if is_over => ("finished", theme.good()),
        () if playback.is_paused => ("paused", theme.warning()),
        () => ("running", theme.muted()),
    };
    let title = Span::raw(format!("  {}  ", trace.info.title));
    surface.text(
        top,
        vec![Span::styled(" mcmctop", theme.accent().bold()), title, Span::styled(stage, style)],
    );
    for (index, line) in lines.into_iter().take(ending.height.into()).enumerate() {
        surface.text(row(padded(ending), index), line);
    }
    let hint = |&(key, does): &(&'static str, &str)| {
        [
            Span::styled(key, theme.accent().bold()),
            Span::styled(format!(" {does}  "), theme.muted()),
        ]
    };
    surface.text(padded(bottom), HINTS.iter().flat_map(hint).collect::<Vec<_>>());

    let panels: Vec<usize> = (1..names.len())
        .filter(|&c| !names[c].ends_with(" q5") && !names[c].ends_with(" q95"))
        .collect();
    let shown = usize::from(body.height / LEAST_HEIGHT).max(1).min(panels.len());
    playback.first_panel = playback.first_panel.min(panels.len() - shown);
    let panels = &panels[playback.first_panel..][..shown];
    let is_banded = |column: usize| names.get(column + 1).is_some_and(|next| next.ends_with(" q5"));
    let roomy = usize::from(body.height) >= (shown + 2) * usize::from(LEAST_HEIGHT);
    let shares = panels.iter().map(|&column| Fill(if roomy && is_banded(column) { 2 } else { 1 }));
    for (&column, &place) in panels.iter().zip(Layout::vertical(shares).split(body).iter()) {
        panel(surface, place, trace, (column, is_banded(column)), rows);
    }
}

fn panel(
    surface: &mut Surface,
    area: Rect,
    trace: &Trace,
    (column, is_banded): (usize, bool),
    rows: usize,
) {
    let (chain, names, theme) = (&trace.chains[0], &trace.info.parameters, surface.theme);
    let read = |column: usize, rows: std::ops::Range<usize>| {
        let mut values = Vec::new();
        chain.read_thinned(column, rows, POINTS, &mut values);
        values
    };
    let latest =
        |column: usize| read(column, rows.saturating_sub(1)..rows).pop().unwrap_or(f64::NAN);
    let what = if is_banded { ": median and 90% band" } else { "" };
    let inner = surface.panel(area, &format!("{}{what}", names[column]));
    surface.note(area, format!("{} at {} {}", significant(latest(column), 4), names[0], latest(0)));
    let steps = read(0, 0..rows);
    let curves: Vec<Vec<f64>> =
        (column..=column + 2 * usize::from(is_banded)).map(|c| read(c, 0..rows)).collect();
    let first = steps.first().copied().unwrap_or(0.0);
    let planned = chain.status.planned_rows.unwrap_or(chain.rows());
    let last = first
        + (latest(0) - first).max(1.0) * planned.saturating_sub(1) as f64
            / rows.saturating_sub(1).max(1) as f64;
    let y =
        Axis::around(curves.iter().flatten().copied().filter(|value| value.is_finite())).steadied();
    let chart = Chart::labelled(surface, inner, Axis::counting(first, last.max(first + 1.0)), y);
    let mut canvas = chart.canvas(surface);
    for (index, curve) in curves.iter().enumerate() {
        match (index, is_banded) {
            (0, true) => canvas.pen(Style::new().bold(), 1, 1.0),
            (0, false) => canvas.pen(theme.chain(0), 1, 1.0),
            _ => canvas.pen(theme.pooled(), 1, 0.0),
        }
        canvas.path(steps.iter().copied().zip(curve.iter().copied()));
    }
    canvas.show(surface);
}
