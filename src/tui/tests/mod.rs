//! The screen on seeded runs, with no terminal and with every query answered before each look.

mod behaviour;
mod figures;
mod methods;
mod runs;
mod sizes;
mod snapshots;
mod trees;
mod weights;

use super::Options;
use super::app::{App, Request};
use super::terminal::{Input, Key};
use super::theme::Theme;
use crate::run::{Command, Pace, Session};
use crate::trace::{Event, Trace};
use crossbeam_channel::{Receiver, unbounded};
use parking_lot::RwLock;
use ratatui::Terminal;
use ratatui::backend::TestBackend;
use ratatui::layout::Position;
use std::sync::Arc;
use std::time::Instant;

const SAMPLERS: &[(&str, &str)] =
    &[("rw", "random walk with normal steps"), ("nuts", "the no-U-turn sampler")];

struct Rig {
    app: App,
    trace: Arc<RwLock<Trace>>,
    commands: Receiver<Command>,
    terminal: Terminal<TestBackend>,
}

impl Rig {
    fn new(events: Vec<Event>, size: (u16, u16)) -> Self {
        Self::themed(events, size, Theme::default())
    }

    /// A run is steerable if its source is mcmctop.
    fn themed(events: Vec<Event>, size: (u16, u16), theme: Theme) -> Self {
        let mut trace = Trace::default();
        events.into_iter().for_each(|event| trace.apply(event));
        let (sender, commands) = unbounded();
        let sender = (trace.info.source == "mcmctop").then_some(sender);
        let trace = Arc::new(RwLock::new(trace));
        let session = Session { trace, commands: sender, pace: Pace::Limited(500.0) };
        let options = Options { samplers: SAMPLERS, ..Options::default() };
        Self::of_session(session, &options, commands, size, theme)
    }

    fn of_session(
        session: Session,
        options: &Options,
        commands: Receiver<Command>,
        (width, height): (u16, u16),
        theme: Theme,
    ) -> Self {
        let trace = Arc::clone(&session.trace);
        let app = App::new(session, options, theme).unwrap();
        let mut rig = Self {
            app,
            trace,
            commands,
            terminal: Terminal::new(TestBackend::new(width, height)).unwrap(),
        };
        rig.settle();
        rig
    }

    fn settle(&mut self) {
        loop {
            self.app.follow_method(Instant::now());
            self.app.catch_up(Instant::now());
            self.terminal.draw(|frame| self.app.draw(frame.buffer_mut())).unwrap();
            if !self.app.analysis.answer_now(&self.trace) {
                return;
            }
        }
    }

    fn send(&mut self, input: Input) -> Option<Request> {
        let request = self.app.handle(input);
        self.settle();
        request
    }

    fn key(&mut self, key: Key) -> &mut Self {
        self.send(Input::Key(key));
        self
    }

    fn press(&mut self, keys: &str) -> &mut Self {
        keys.chars().fold(self, |rig, key| rig.key(Key::Char(key)))
    }

    fn place_of(&self, text: &str) -> Position {
        let screen = self.screen();
        let found = screen
            .lines()
            .zip(0..)
            .find_map(|(line, y)| Some((line[..line.find(text)?].chars().count() as u16, y)));
        found.unwrap_or_else(|| panic!("no {text:?} in\n{screen}")).into()
    }

    fn click(&mut self, text: &str) -> &mut Self {
        self.send(Input::Click(self.place_of(text)));
        self
    }

    /// Waits for the next background task, such as a move of the burn-in.
    fn finish_task(&mut self) -> &mut Self {
        self.app.hear(self.app.background.outcomes.recv().unwrap());
        self.settle();
        self
    }

    fn apply(&mut self, events: Vec<Event>) {
        events.into_iter().for_each(|event| self.trace.write().apply(event));
        self.settle();
    }

    fn screen(&self) -> String {
        let buffer = self.terminal.backend().buffer();
        let lines = buffer.content.chunks(usize::from(buffer.area.width).max(1));
        lines
            .map(|cells| {
                cells.iter().map(|cell| cell.symbol()).collect::<String>().trim_end().to_owned()
                    + "\n"
            })
            .collect()
    }

    #[track_caller]
    fn shows(&mut self, text: &str) -> &mut Self {
        self.place_of(text);
        self
    }

    #[track_caller]
    fn lacks(&mut self, text: &str) -> &mut Self {
        assert!(!self.screen().contains(text), "{text:?} is in\n{}", self.screen());
        self
    }

    fn sent(&self) -> Vec<Command> {
        self.commands.try_iter().collect()
    }
}
