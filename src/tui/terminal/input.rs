//! What comes from the terminal.

use super::graphics::Reply;
use crate::figure::Colour;
use ratatui::layout::Position;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Input {
    Key(Key),
    Click(Position),
    /// The wheel has turned by a notch: 1 towards the user, -1 away.
    Wheel(Position, isize),
    /// The answer to the question about the background colour.
    #[cfg_attr(not(unix), allow(dead_code))]
    Background(Colour),
    /// An answer to the questions about pixels.
    #[cfg_attr(not(unix), allow(dead_code))]
    Reply(Reply),
    HungUp,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Key {
    Char(char),
    Ctrl(char),
    Up,
    Down,
    Left,
    Right,
    Home,
    End,
    PageUp,
    PageDown,
    Tab,
    BackTab,
    Enter,
    Escape,
    Backspace,
}
