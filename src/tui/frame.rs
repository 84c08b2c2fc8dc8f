//! A frame of the screen: its cells, and what the mouse and the paging keys need to know of it.

use super::action::Action;
use super::terminal::Picture;
use super::theme::Theme;
use crate::text::inert;
use ratatui::buffer::Buffer;
use ratatui::layout::{Margin, Position, Rect};
use ratatui::style::Style;
use ratatui::text::{Line, Span};
use ratatui::widgets::{Block, BorderType, Clear, Widget};
use std::ops::Range;
use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

pub struct Frame<'a> {
    pub buffer: &'a mut Buffer,
    pub theme: Theme,
    pub map: Map,
    /// Where the terminal has pixels, the figures that go over the cells.
    pub pictures: Option<Vec<Picture>>,
}

/// Where things were in the last frame.
#[derive(Clone, Debug, Default)]
pub struct Map {
    targets: Vec<(Rect, Target)>,
    /// Items on a page of the list that the cursor is in, and on a line of it.
    pub page: usize,
    pub across: usize,
    /// The furthest that the text on show can scroll.
    pub scroll_limit: usize,
    /// The other parameter of the pair plot.
    pub partner: usize,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Target {
    Action(Action),
    /// A trace, with the rows that lie across it.
    Rows(Range<usize>),
}

impl Map {
    /// The topmost target under the pointer.
    pub fn target(&self, at: Position) -> Option<&(Rect, Target)> {
        self.targets.iter().rev().find(|(area, _)| area.contains(at))
    }
}

/// Row `index` of `area`, which is empty if there is no such row.
pub fn row(area: Rect, index: usize) -> Rect {
    let y = area.y.saturating_add(index.min(area.height.into()) as u16);
    Rect { y, height: u16::from(y < area.bottom()), ..area }
}

/// `area` without a column at each side.
pub fn padded(area: Rect) -> Rect {
    area.inner(Margin::new(1, 0))
}

/// `text` in at most `width` columns. The middle goes, since indices come last in a name.
pub fn shorten(text: &str, width: usize) -> String {
    if text.width() <= width {
        return text.into();
    }
    fn take(characters: impl Iterator<Item = char>, mut room: usize) -> Vec<char> {
        let fits =
            |c: &char| room.checked_sub(c.width().unwrap_or(1)).map(|left| room = left).is_some();
        characters.take_while(fits).collect()
    }
    let room = width.saturating_sub(1);
    let (head, tail) = (take(text.chars(), room - room / 2), take(text.chars().rev(), room / 2));
    head.into_iter().chain(['…']).chain(tail.into_iter().rev()).collect()
}

/// `text` broken at spaces into lines of at most `width` columns, but for words that are longer.
pub fn wrap(text: &str, width: u16) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for word in text.split_whitespace() {
        match lines.last_mut() {
            Some(line) if line.width() + 1 + word.width() <= width.into() => {
                line.extend([" ", word])
            }
            _ => lines.push(word.into()),
        }
    }
    lines
}

impl<'a> Frame<'a> {
    pub fn new(buffer: &'a mut Buffer, theme: Theme) -> Self {
        Self { buffer, theme, map: Map::default(), pictures: None }
    }

    /// Writes a line in the first row of `area`, with an ellipsis if it is cut, and returns its end.
    /// All text comes through here, which is what keeps it inert.
    pub fn text<'t>(&mut self, area: Rect, line: impl Into<Line<'t>>) -> u16 {
        let (area, mut line) = (row(area, 0).intersection(self.buffer.area), line.into());
        if area.is_empty() {
            return area.x;
        }
        for span in &mut line.spans {
            if let std::borrow::Cow::Owned(safe) = inert(&span.content) {
                span.content = safe.into();
            }
        }
        let end = self.buffer.set_line(area.x, area.y, &line, area.width).0;
        if line.width() > area.width.into() {
            self.symbol(area.right() - 1, area.y, '…', Style::new());
        }
        end
    }

    /// Writes a line against the right edge of `area`, and returns its start.
    pub fn text_right<'t>(&mut self, area: Rect, line: impl Into<Line<'t>>) -> u16 {
        let line = line.into();
        let width = line.width().min(area.width.into()) as u16;
        let x = area.right() - width;
        self.text(Rect { x, width, ..area }, line);
        x
    }

    pub fn symbol(&mut self, x: u16, y: u16, symbol: char, style: Style) {
        if let Some(cell) = self.buffer.cell_mut((x, y)) {
            cell.set_char(symbol).set_style(plain(style));
        }
    }

    /// Whether all of `area` is plain border.
    pub fn is_rule(&self, area: Rect) -> bool {
        area.positions().all(|at| self.buffer.cell(at).is_some_and(|cell| cell.symbol() == "─"))
    }

    /// Draws a box, and returns its inside.
    pub fn panel(&mut self, area: Rect, title: &str) -> Rect {
        if area.width < 3 || area.height < 2 {
            return Rect { width: 0, height: 0, ..area };
        }
        let border = Block::bordered().border_type(BorderType::Rounded);
        border.border_style(self.theme.faint()).render(area, self.buffer);
        if !title.is_empty() {
            let title = shorten(title, usize::from(area.width).saturating_sub(4));
            self.text(padded(area), Span::styled(format!(" {title} "), plain(Style::new().bold())));
        }
        area.inner(Margin::new(1, 1))
    }

    /// Recolours the lines of a panel's border, and leaves the words in it.
    pub fn highlight_border(&mut self, panel: Rect) {
        for at in panel.positions() {
            if let Some(cell) =
                self.buffer.cell_mut(at).filter(|cell| "─│╭╮╰╯".contains(cell.symbol()))
            {
                cell.set_style(self.theme.accent());
            }
        }
    }

    /// Writes a note at the right of a panel's top border, if it fits. Says whether it did.
    pub fn note<'t>(&mut self, panel: Rect, note: impl Into<Line<'t>>) -> bool {
        let mut note = note.into();
        let width = note.width() as u16 + 2;
        let place = Rect::new(panel.right().saturating_sub(width + 1), panel.y, width, 1);
        let fits = width > 2 && place.x > panel.x && self.is_rule(place);
        if fits {
            note.spans.insert(0, " ".into());
            note.spans.push(" ".into());
            note.style = plain(self.theme.muted()).patch(note.style);
            self.text(place, note);
        }
        fits
    }

    /// Says in the middle of `area` why it is empty.
    pub fn placeholder(&mut self, area: Rect, text: &str) {
        let lines = wrap(text, area.width);
        let top = usize::from(area.height).saturating_sub(lines.len()) / 2;
        for (index, line) in lines.into_iter().enumerate() {
            let margin = area.width.saturating_sub(line.width() as u16) / 2;
            let place = row(area, top + index).inner(Margin::new(margin, 0));
            self.text(place, Span::styled(line, self.theme.muted()));
        }
    }

    /// Clears a box in the middle of `within`, hides what it covers from the mouse, and returns it.
    pub fn popup(&mut self, within: Rect, (width, height): (u16, u16)) -> Rect {
        let (width, height) = (width.min(within.width), height.min(within.height));
        let (x, y) =
            (within.x + (within.width - width) / 2, within.y + (within.height - height) / 2);
        let area = Rect::new(x, y, width, height);
        Clear.render(area, self.buffer);
        self.on_click(within, Action::Cancel);
        area
    }

    pub fn on_click(&mut self, area: Rect, action: Action) {
        self.map.targets.push((area, Target::Action(action)));
    }

    pub fn on_rows(&mut self, area: Rect, rows: Range<usize>) {
        self.map.targets.push((area, Target::Rows(rows)));
    }
}

/// `style`, made to replace the colour underneath even if it has none of its own.
fn plain(style: Style) -> Style {
    Style::new().fg(ratatui::style::Color::Reset).patch(style)
}
