//! The terminal through crossterm, where there is no Unix device or job control.

use super::{Input, Interruption, Key};
use crossbeam_channel::Sender;
use crossterm::event::{self, Event, KeyCode, KeyModifiers, MouseButton, MouseEventKind};
use ratatui::layout::Position;
use std::io;
use std::sync::Arc;
use std::time::Duration;

pub use crossterm::terminal::size;

pub fn output() -> io::Result<io::Stdout> {
    #[cfg(windows)]
    if !crossterm::ansi_support::supports_ansi() {
        return Err(io::Error::other("this console cannot show escape sequences"));
    }
    Ok(io::stdout())
}

/// Sends input until it is dropped.
pub struct Reader {
    _alive: Arc<()>,
}

impl Reader {
    pub fn start(inputs: Sender<Input>) -> io::Result<Self> {
        let alive = Arc::new(());
        let owner = Arc::downgrade(&alive);
        let read = move |inputs: &Sender<Input>| -> io::Result<()> {
            while owner.strong_count() > 0 {
                if event::poll(Duration::from_millis(20))?
                    && owner.strong_count() > 0
                    && let Some(input) = translate(event::read()?)
                {
                    let _ = inputs.send(input);
                }
            }
            Ok(())
        };
        std::thread::Builder::new().name("keys".into()).spawn(move || {
            if read(&inputs).is_err() {
                let _ = inputs.send(Input::HungUp);
            }
        })?;
        Ok(Self { _alive: alive })
    }
}

fn translate(event: Event) -> Option<Input> {
    if let Event::Mouse(mouse) = event {
        let at = Position::new(mouse.column, mouse.row);
        return match mouse.kind {
            MouseEventKind::Down(MouseButton::Left) => Some(Input::Click(at)),
            MouseEventKind::ScrollUp => Some(Input::Wheel(at, -1)),
            MouseEventKind::ScrollDown => Some(Input::Wheel(at, 1)),
            _ => None,
        };
    }
    let key = event.as_key_press_event()?;
    Some(Input::Key(match key.code {
        KeyCode::Char(c) if key.modifiers == KeyModifiers::CONTROL => Key::Ctrl(c),
        KeyCode::Char(c) => Key::Char(c),
        KeyCode::Up => Key::Up,
        KeyCode::Down => Key::Down,
        KeyCode::Left => Key::Left,
        KeyCode::Right => Key::Right,
        KeyCode::Home => Key::Home,
        KeyCode::End => Key::End,
        KeyCode::PageUp => Key::PageUp,
        KeyCode::PageDown => Key::PageDown,
        KeyCode::Tab => Key::Tab,
        KeyCode::BackTab => Key::BackTab,
        KeyCode::Enter => Key::Enter,
        KeyCode::Esc => Key::Escape,
        KeyCode::Backspace => Key::Backspace,
        _ => return None,
    }))
}

pub fn catch_signals(_: bool) {}

pub fn interruption() -> Option<Interruption> {
    None
}

pub fn can_suspend() -> bool {
    false
}

pub fn request_stop() {}

pub fn stop() {}
