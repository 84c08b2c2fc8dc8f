//! Turns the difference between two screens into few bytes, and can stop at any byte count.
//!
//! ratatui's own backend sends a frame whole, which on a slow link makes keys wait behind it.

use ratatui::buffer::{Buffer, Cell};
use ratatui::layout::Rect;
use ratatui::style::{Color, Modifier};
use std::fmt::Write;
use unicode_width::UnicodeWidthStr;

const CLEAR: &str = "\x1b[m\x1b[2J";
/// The rows at the bottom, where keys are answered, are painted first.
const ANSWER_ROWS: u16 = 3;

#[derive(Clone, Default)]
pub struct Painter {
    /// What the terminal shows. It has no area if that is unknown.
    shown: Buffer,
    cursor: Option<(u16, u16)>,
    pen: Pen,
}

#[derive(Clone, Copy, Default, PartialEq)]
struct Pen {
    fg: Color,
    bg: Color,
    modifier: Modifier,
}

impl Painter {
    pub fn area(&self) -> Rect {
        self.shown.area
    }

    /// Makes the next painting start from a cleared screen.
    pub fn forget(&mut self) {
        *self = Self::default();
    }

    /// Makes the next painting write all of `area`, blanks too, over whatever is there.
    pub fn forget_within(&mut self, area: Rect) {
        for at in area.intersection(self.shown.area).positions() {
            self.shown[at].set_symbol("");
        }
    }

    /// At most `allowance` bytes that bring the terminal nearer to `target`, and whether they
    /// bring it all the way. Where they cannot, words and numbers go before lines and plots.
    pub fn paint(&mut self, target: &Buffer, allowance: usize) -> (String, bool) {
        let mut out = String::new();
        if self.shown.area != target.area {
            if allowance < CLEAR.len() {
                return (out, false);
            }
            *self = Self { shown: Buffer::empty(target.area), ..Self::default() };
            out.push_str(CLEAR);
        }
        let (mut trial, mut whole) = (self.clone(), out.clone());
        if trial.pass(target, allowance, &mut whole, |_| true) {
            *self = trial;
            return (whole, true);
        }
        let done = self.pass(target, allowance, &mut out, |cell| !is_graphic(cell))
            && self.pass(target, allowance, &mut out, |_| true);
        (out, done)
    }

    fn pass(
        &mut self,
        target: &Buffer,
        allowance: usize,
        out: &mut String,
        chosen: impl Fn(&Cell) -> bool,
    ) -> bool {
        let Rect { width, height, .. } = target.area;
        let split = height.saturating_sub(ANSWER_ROWS);
        for y in (split..height).chain(0..split) {
            let mut x = 0;
            while x < width {
                let cell = &target[(x, y)];
                let columns = cell.symbol().width().max(1) as u16;
                if !look_alike(cell, &self.shown[(x, y)]) && chosen(cell) {
                    let (length, cursor, pen) = (out.len(), self.cursor, self.pen);
                    self.move_to(x, y, out);
                    self.take_pen(cell, out);
                    out.push_str(cell.symbol());
                    if out.len() > allowance {
                        out.truncate(length);
                        (self.cursor, self.pen) = (cursor, pen);
                        return false;
                    }
                    self.shown[(x, y)] = cell.clone();
                    // What a wide character covers matches nothing, so it is painted once uncovered.
                    for covered in x + 1..(x + columns).min(width) {
                        self.shown[(covered, y)].set_symbol("");
                    }
                    // Terminals disagree on the width of wide characters, and on the last column.
                    self.cursor = (columns == 1 && x + 1 < width).then_some((x + 1, y));
                }
                x += columns;
            }
        }
        true
    }

    fn move_to(&self, x: u16, y: u16, out: &mut String) {
        let _ = match self.cursor {
            Some(at) if at == (x, y) => Ok(()),
            Some((from, row)) if row == y && from < x => {
                let gap = (from..x).map(|x| &self.shown[(x, y)]);
                if x - from < 4 && self.pen.leaves_blank() && gap.into_iter().all(is_blank) {
                    write!(out, "{:1$}", "", usize::from(x - from))
                } else {
                    write!(out, "\x1b[{}C", x - from)
                }
            }
            _ => write!(out, "\x1b[{};{}H", y + 1, x + 1),
        };
    }

    fn take_pen(&mut self, cell: &Cell, out: &mut String) {
        let pen = Pen::of(cell);
        if pen == self.pen || (is_blank(cell) && self.pen.leaves_blank()) {
            return;
        }
        let mut codes = Vec::new();
        if !pen.modifier.contains(self.pen.modifier) || pen == Pen::default() {
            codes.push("0".into());
            self.pen = Pen::default();
        }
        for (modifier, code) in [(Modifier::BOLD, "1"), (Modifier::REVERSED, "7")] {
            if (pen.modifier - self.pen.modifier).contains(modifier) {
                codes.push(code.into());
            }
        }
        for (old, new, base) in [(self.pen.fg, pen.fg, 30), (self.pen.bg, pen.bg, 40)] {
            codes.push(match new {
                _ if new == old => continue,
                Color::Indexed(index @ 0..8) => (base + index).to_string(),
                Color::Indexed(index @ 8..16) => (base + 52 + index).to_string(),
                Color::Indexed(index) => format!("{};5;{index}", base + 8),
                _ => (base + 9).to_string(),
            });
        }
        let _ = write!(out, "\x1b[{}m", codes.join(";"));
        self.pen = pen;
    }
}

impl Pen {
    fn of(cell: &Cell) -> Self {
        Self { fg: cell.fg, bg: cell.bg, modifier: cell.modifier }
    }

    fn leaves_blank(&self) -> bool {
        self.bg == Color::Reset && !self.modifier.contains(Modifier::REVERSED)
    }
}

fn is_blank(cell: &Cell) -> bool {
    cell.symbol() == " " && Pen::of(cell).leaves_blank()
}

fn look_alike(a: &Cell, b: &Cell) -> bool {
    a.symbol() == b.symbol() && (Pen::of(a) == Pen::of(b) || (is_blank(a) && is_blank(b)))
}

/// Box drawing, blocks, braille and bare shading.
fn is_graphic(cell: &Cell) -> bool {
    let drawn = |c| matches!(c, '\u{2500}'..='\u{259f}' | '\u{2800}'..='\u{28ff}');
    cell.symbol().starts_with(drawn) || (cell.symbol() == " " && cell.bg != Color::Reset)
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::{RngExt, SeedableRng};
    use ratatui::style::Style;

    fn scribble(rng: &mut impl RngExt) -> Buffer {
        let mut buffer = Buffer::empty(Rect::new(0, 0, 24, 6));
        for y in 0..6 {
            let mut x = 0;
            while x < 22 {
                let text = ["a", " ", "  ", "⣿", "─", "平"][rng.random_range(0..6)];
                let ink = Style::new().fg(Color::Indexed(rng.random_range(0..24)));
                let styles =
                    [Style::new(), ink, ink.bold(), ink.reversed(), ink.bg(Color::Indexed(235))];
                x = buffer.set_stringn(x, y, text, 2, styles[rng.random_range(0..5)]).0;
            }
        }
        buffer
    }

    #[test]
    fn an_emulator_ends_up_with_the_target_however_painting_is_cut_short() {
        let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        let (rows, columns) = (6.try_into().unwrap(), 24.try_into().unwrap());
        let (mut painter, mut emulator) =
            (Painter::default(), vt100::Parser::new(rows, columns, 0));
        let colour = |colour| match colour {
            vt100::Color::Idx(index) => Color::Indexed(index),
            _ => Color::Reset,
        };
        for _ in 0..200 {
            emulator.process(painter.paint(&scribble(&mut rng), 300).0.as_bytes());
            let (target, allowance) = (scribble(&mut rng), rng.random_range(40..3000));
            loop {
                let (bytes, done) = painter.paint(&target, allowance);
                assert!(bytes.len() <= allowance);
                emulator.process(bytes.as_bytes());
                if done {
                    break;
                }
            }
            for at in target.area.positions() {
                let seen = emulator.screen().cell(at.y, at.x).unwrap();
                let mut cell = Cell::EMPTY;
                if !seen.is_wide_continuation() {
                    cell.set_symbol(if seen.has_contents() { seen.contents() } else { " " });
                    cell.set_fg(colour(seen.fgcolor())).set_bg(colour(seen.bgcolor()));
                    cell.modifier.set(Modifier::BOLD, seen.bold());
                    cell.modifier.set(Modifier::REVERSED, seen.inverse());
                }
                assert!(look_alike(&cell, &target[at]), "{at}: {cell:?}, not {:?}", target[at]);
            }
            assert_eq!(painter.paint(&target, allowance), (String::new(), true));
        }
    }

    #[test]
    fn words_go_before_plots() {
        let target = Buffer::with_lines(["⣿".repeat(40), "converged".into()]);
        let (bytes, done) = Painter::default().paint(&target, 50);
        assert!(bytes.contains("converged") && !done);
    }
}
