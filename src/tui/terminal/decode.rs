//! A terminal's bytes as keys, clicks and answers, by xterm's conventions.

use super::graphics::Reply;
use super::{Input, Key};
use ratatui::layout::Position;

const ESCAPE: u8 = 0x1b;
const BELL: u8 = 0x07;

#[derive(Default)]
pub struct Decoder {
    pending: Vec<u8>,
}

/// The bytes that were used and what they meant, if anything; `None` if more must come first.
type Decoded = Option<(usize, Option<Input>)>;

impl Decoder {
    pub fn feed(&mut self, bytes: &[u8]) -> Vec<Input> {
        self.pending.extend_from_slice(bytes);
        let (mut inputs, mut start) = (Vec::new(), 0);
        while let Some((used, input)) = decode(&self.pending[start..]) {
            start += used;
            inputs.extend(input);
        }
        self.pending.drain(..start);
        inputs
    }

    /// Whether a sequence has begun and not ended.
    pub fn is_waiting(&self) -> bool {
        !self.pending.is_empty()
    }

    /// Whether all that is pending could be the Escape key.
    pub fn holds_escape(&self) -> bool {
        self.pending == [ESCAPE]
    }

    /// Gives up on the rest of a sequence.
    pub fn time_out(&mut self) -> Option<Input> {
        let input = self.holds_escape().then_some(Input::Key(Key::Escape));
        self.pending.clear();
        input
    }
}

fn decode(bytes: &[u8]) -> Decoded {
    let key = match *bytes {
        [] | [ESCAPE] => return None,
        // A terminal without the newer mouse reports sends three raw bytes, which are not keys.
        [ESCAPE, b'[', b'M', ..] => return (bytes.len() >= 6).then_some((6, None)),
        // F1 to F5 on the Linux console end in a letter, which is no key either.
        [ESCAPE, b'[', b'[', ..] => return (bytes.len() >= 4).then_some((4, None)),
        [ESCAPE, b'[' | b'O', ref rest @ ..] => {
            let end = rest.iter().position(|byte| !(0x20..0x40).contains(byte))?;
            return Some((end + 3, control(&String::from_utf8_lossy(&rest[..end]), rest[end])));
        }
        [ESCAPE, b']', ref rest @ ..] => {
            let end = rest.iter().position(|&byte| byte == BELL || byte == b'\\')?;
            return Some((end + 3, background(&String::from_utf8_lossy(&rest[..end]))));
        }
        [ESCAPE, b'P', ref rest @ ..] if matches!(rest, [] | [b'>', ..]) => {
            let end = rest.iter().position(|&byte| byte == b'\\')?;
            let name = Reply::read(&String::from_utf8_lossy(&rest[..end]));
            return Some((end + 3, name.map(Input::Reply)));
        }
        [ESCAPE, ..] => Key::Escape,
        [b'\r' | b'\n', ..] => Key::Enter,
        [b'\t', ..] => Key::Tab,
        [0x7f | 0x08, ..] => Key::Backspace,
        [byte @ 1..=26, ..] => Key::Ctrl(char::from(b'a' + byte - 1)),
        [first, ..] => {
            let length = (first.leading_ones() as usize).clamp(1, 4);
            let Ok(text) = std::str::from_utf8(bytes.get(..length)?) else {
                return Some((1, None));
            };
            let typed = text.chars().find(|c| !c.is_control());
            return Some((length, typed.map(|c| Input::Key(Key::Char(c)))));
        }
    };
    Some((1, Some(Input::Key(key))))
}

fn control(parameters: &str, last: u8) -> Option<Input> {
    if parameters.starts_with('?') {
        return Reply::read(&format!("{parameters}{}", char::from(last))).map(Input::Reply);
    }
    if let Some(report) = parameters.strip_prefix('<') {
        let mut fields = report.split(';');
        let mut number = || fields.next()?.parse::<u16>().ok();
        let (button, x, y) = (number()?, number()?, number()?);
        let at = Position::new(x.saturating_sub(1), y.saturating_sub(1));
        return match (button, last) {
            (0, b'M') => Some(Input::Click(at)),
            (64, b'M') => Some(Input::Wheel(at, -1)),
            (65, b'M') => Some(Input::Wheel(at, 1)),
            _ => None,
        };
    }
    Some(Input::Key(match (last, parameters.split(';').next()?) {
        (b'A', _) => Key::Up,
        (b'B', _) => Key::Down,
        (b'C', _) => Key::Right,
        (b'D', _) => Key::Left,
        (b'Z', _) => Key::BackTab,
        (b'H', _) | (b'~', "1" | "7") => Key::Home,
        (b'F', _) | (b'~', "4" | "8") => Key::End,
        (b'~', "5") => Key::PageUp,
        (b'~', "6") => Key::PageDown,
        _ => return None,
    }))
}

/// Reads `11;rgb:RRRR/GGGG/BBBB`, whose channels have one to four hexadecimal digits.
fn background(answer: &str) -> Option<Input> {
    let mut channels = answer.strip_prefix("11;rgb:")?.split('/').map(|channel| {
        let mut digits = channel.chars().map_while(|digit| digit.to_digit(16));
        let high = digits.next()?;
        Some((16 * high + digits.next().unwrap_or(high)) as u8)
    });
    Some(Input::Background([channels.next()??, channels.next()??, channels.next()??]))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sequences_decode_wherever_they_are_cut() {
        let bytes = "qσ\x1b[A\x1bOB\x1b[1;5C\x1b[6~\x1b[Z\x03\r\x1b[<0;12;3M\x1b[<0;12;3m\
                     \x1b[<65;1;1M\x1b[M qr\x1b[15~\x1b[[D\x1b]11;rgb:ffff/fdfd/f0f0\x1b\\\x1b]11;rgb:1c/1c/1c\x07\
                     \x1bP>|tmux 3.5a\x1b\\\x1b[?1;2;4c";
        let keys = [Key::Char('q'), Key::Char('σ'), Key::Up, Key::Down, Key::Right, Key::PageDown];
        let keys = keys.into_iter().chain([Key::BackTab, Key::Ctrl('c'), Key::Enter]);
        let mut expected: Vec<_> = keys.map(Input::Key).collect();
        expected.extend([
            Input::Click(Position::new(11, 2)),
            Input::Wheel(Position::new(0, 0), 1),
            Input::Background([0xff, 0xfd, 0xf0]),
            Input::Background([0x1c; 3]),
            Input::Reply(Reply::Multiplexer),
            Input::Reply(Reply::Sixel),
        ]);
        for size in 1..=bytes.len() {
            let mut decoder = Decoder::default();
            let pieces = bytes.as_bytes().chunks(size);
            assert_eq!(pieces.flat_map(|piece| decoder.feed(piece)).collect::<Vec<_>>(), expected);
            assert!(!decoder.is_waiting());
        }
    }

    #[test]
    fn escape_alone_is_a_key_once_nothing_follows() {
        let mut decoder = Decoder::default();
        assert_eq!(decoder.feed(b"\x1b"), []);
        assert_eq!(decoder.time_out(), Some(Input::Key(Key::Escape)));
        assert_eq!(decoder.feed(b"\xff\xfe\x00abc\x1b[1").len(), 3);
        assert_eq!(decoder.time_out(), None);
    }
}
