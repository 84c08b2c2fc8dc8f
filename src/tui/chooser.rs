//! A list to choose from before there is a run to show: the presets, or a `RunList`.

use super::action::Action;
use super::args::Args;
use super::event_loop::TICK;
use super::frame::{Frame, Map, Target, padded, row, wrap};
use super::keys::{self, Scope};
use super::terminal::{Input, Terminal};
use super::theme::{Background, Theme};
use super::widgets::{footer, menu};
use anyhow::Result;
use ratatui::buffer::Buffer;
use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Rect};
use ratatui::text::Span;

const OWN_WORK: [(&str, &str); 2] = [
    ("mcmctop run model.bug --data data.json", "runs your own BUGS or JAGS model"),
    ("mcmctop watch DIR", "follows Stan, BEAST, MrBayes or JAGS"),
];

fn applies(scope: Scope) -> bool {
    matches!(scope, Scope::Menu | Scope::Always)
}

/// What is chosen from.
pub(super) trait Choices {
    fn count(&self) -> usize;
    fn draw(&self, frame: &mut Frame, area: Rect, cursor: usize);

    /// Takes in any change, and says whether there was one.
    fn refresh(&mut self, _cursor: &mut usize) -> bool {
        false
    }
}

/// By (name, about).
pub(super) struct Presets<'a>(pub &'a [(&'a str, &'a str)]);

/// Lets the user choose a preset by (name, about), or leave. `pending_signal` is as in `Options`.
pub fn choose(
    items: &[(&str, &str)],
    args: &Args,
    pending_signal: impl Fn() -> Option<i32>,
) -> Result<Option<usize>> {
    ask(&mut Presets(items), 0, args, &pending_signal)
}

pub(super) fn ask(
    items: &mut dyn Choices,
    mut cursor: usize,
    args: &Args,
    pending_signal: &dyn Fn() -> Option<i32>,
) -> Result<Option<usize>> {
    let settings = args.settings();
    let mut terminal = Terminal::open(&settings)?;
    let (mut theme, mut map) = (settings.theme, Map::default());
    let mut stale = true;
    while pending_signal().or_else(|| terminal.attend_to_signals()).is_none() {
        let area = terminal.area();
        stale |= items.refresh(&mut cursor);
        if std::mem::take(&mut stale) || !terminal.is_painted(area) {
            let mut buffer = Buffer::empty(area);
            map = draw(&mut buffer, theme, items, cursor);
            terminal.paint(&buffer, true);
        }
        let Ok(input) = terminal.inputs.recv_timeout(TICK) else { continue };
        stale = true;
        let action = match input {
            Input::HungUp => break,
            Input::Key(key) => keys::action(key, applies),
            Input::Wheel(_, notch) => Some(Action::Move(notch)),
            Input::Click(at) => match map.target(at) {
                Some((_, Target::Action(action))) => Some(*action),
                _ => None,
            },
            Input::Background(colour) => {
                theme.background = Some(Background::of(colour));
                None
            }
            Input::Reply(_) => None,
        };
        let moved =
            |by: isize| cursor.saturating_add_signed(by).min(items.count().saturating_sub(1));
        match action {
            Some(Action::Move(by)) => cursor = moved(by),
            Some(Action::Page(by)) => cursor = moved(by * map.page as isize),
            Some(Action::Jump(by)) => cursor = moved(by * isize::MAX),
            Some(Action::Accept) if items.count() > 0 => return Ok(Some(cursor)),
            Some(Action::Pick(index)) if index == cursor => return Ok(Some(cursor)),
            Some(Action::Pick(index)) => cursor = index,
            Some(Action::Cancel | Action::Interrupt) => break,
            Some(Action::Suspend) => _ = terminal.suspend(),
            Some(Action::Redraw) => terminal.repaint(),
            _ => {}
        }
    }
    Ok(None)
}

pub(super) fn draw(buffer: &mut Buffer, theme: Theme, items: &dyn Choices, cursor: usize) -> Map {
    let [top, body, bottom] = Layout::vertical([Length(1), Fill(1), Length(1)]).areas(buffer.area);
    let mut frame = Frame::new(buffer, theme);
    let name = Span::styled(" mcmctop", theme.accent().bold());
    frame.text(top, vec![name, Span::styled("  watch Markov chains converge", theme.muted())]);
    items.draw(&mut frame, body, cursor);
    footer::draw(&mut frame, bottom, applies);
    theme.restrict(frame.buffer);
    frame.map
}

impl Choices for Presets<'_> {
    fn count(&self) -> usize {
        self.0.len()
    }

    fn draw(&self, frame: &mut Frame, area: Rect, cursor: usize) {
        let roomy = u16::from(area.height >= 14);
        let list = menu::size(self.0).1.min(area.height.saturating_sub(7 * roomy));
        let heights = [Length(list), Length(5 * roomy), Length(2 * roomy), Fill(1)];
        let [list, about, own, _] = Layout::vertical(heights).areas(area);
        menu::draw(frame, list, "Choose an example", self.0, cursor);
        if let Some((name, text)) = self.0.get(cursor) {
            let inner = padded(frame.panel(about, &format!("mcmctop run {name}")));
            for (index, line) in wrap(text, inner.width).into_iter().enumerate() {
                frame.text(row(inner, index), line);
            }
        }
        for (index, (command, does)) in OWN_WORK.into_iter().enumerate() {
            let does = Span::styled(does, frame.theme.muted());
            frame.text(row(own, index), vec![format!(" {command:<40}").into(), does]);
        }
    }
}
