//! Colours and characters, for what the terminal can show.

use crate::figure::{Colour, Ink, is_dark};
use ratatui::buffer::Buffer;
use ratatui::style::{Color, Style};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum Glyphs {
    #[default]
    Braille,
    Block,
    Ascii,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Colours {
    #[default]
    Many,
    Sixteen,
    None,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Background {
    Dark,
    Light,
}

impl Background {
    pub fn of(colour: Colour) -> Self {
        if is_dark(colour) { Self::Dark } else { Self::Light }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Theme {
    pub glyphs: Glyphs,
    pub colours: Colours,
    /// Where it is unknown, only colours that read on both are used.
    pub background: Option<Background>,
}

/// A colour as an index for a dark, a light and an unknown background, and among 16 colours.
type Shades = [u8; 4];

/// After the palette of Okabe and Ito, whose hues stay apart under common colour blindness.
const CHAINS: [Shades; 8] = [
    [75, 25, 32, 4],
    [214, 172, 172, 3],
    [36, 29, 36, 6],
    [175, 168, 169, 5],
    [185, 100, 142, 2],
    [166, 124, 166, 1],
    [105, 92, 98, 12],
    [152, 67, 73, 13],
];

impl Theme {
    fn ink(&self, shades: Shades) -> Style {
        let index = match (self.colours, self.background) {
            (Colours::None, _) => return Style::new(),
            (Colours::Sixteen, _) => shades[3],
            (Colours::Many, Some(Background::Dark)) => shades[0],
            (Colours::Many, Some(Background::Light)) => shades[1],
            (Colours::Many, None) => shades[2],
        };
        Style::new().fg(Color::Indexed(index))
    }

    fn tint(&self, dark: u8, light: u8) -> Option<Style> {
        let index = if self.background? == Background::Dark { dark } else { light };
        (self.colours == Colours::Many).then(|| Style::new().bg(Color::Indexed(index)))
    }

    /// The colour of a figure's mark.
    pub fn style(&self, ink: Ink) -> Style {
        match ink {
            Ink::Chain(chain) => self.chain(chain),
            Ink::Pooled => self.pooled(),
            Ink::Strong => Style::new().bold(),
            Ink::Muted => self.muted(),
            Ink::Faint => self.faint(),
            Ink::Accent => self.accent(),
            Ink::Good => self.good(),
            Ink::Warning => self.warning(),
            Ink::Bad => self.bad(),
        }
    }

    pub fn chain(&self, chain: usize) -> Style {
        self.ink(CHAINS[chain % CHAINS.len()])
    }

    /// Labels, and text of second rank.
    pub fn muted(&self) -> Style {
        if self.colours == Colours::Many { self.ink([246, 242, 244, 8]) } else { Style::new() }
    }

    /// Borders and guides.
    pub fn faint(&self) -> Style {
        self.ink([240, 249, 243, 8])
    }

    /// What belongs to all chains together.
    pub fn pooled(&self) -> Style {
        self.ink([67, 68, 67, 6])
    }

    pub fn accent(&self) -> Style {
        self.ink([117, 25, 32, 6])
    }

    pub fn good(&self) -> Style {
        self.ink([78, 29, 35, 2])
    }

    pub fn warning(&self) -> Style {
        self.ink([221, 130, 172, 3])
    }

    pub fn bad(&self) -> Style {
        self.ink([203, 160, 167, 1])
    }

    /// The background of warm-up, where a tint is safe.
    pub fn shade(&self) -> Option<Style> {
        self.tint(235, 254)
    }

    /// The row under the cursor.
    pub fn selected(&self) -> Style {
        self.tint(237, 253).unwrap_or_default().bold()
    }

    /// Replaces what the terminal's font or encoding lacks.
    pub fn restrict(&self, buffer: &mut Buffer) {
        if self.glyphs == Glyphs::Braille {
            return;
        }
        for cell in buffer.content.iter_mut().filter(|cell| !cell.symbol().is_ascii()) {
            let symbol = cell.symbol().chars().next().unwrap_or(' ');
            if self.glyphs == Glyphs::Ascii {
                cell.set_char(ascii(symbol));
            } else if let Some(square) = square_corner(symbol) {
                cell.set_char(square);
            }
        }
    }
}

fn square_corner(symbol: char) -> Option<char> {
    "╭╮╰╯".chars().zip("┌┐└┘".chars()).find(|pair| pair.0 == symbol).map(|pair| pair.1)
}

fn ascii(symbol: char) -> char {
    match symbol {
        '─' | '−' | '–' | '╌' => '-',
        '│' | '┊' | '┃' => '|',
        '╭' | '╮' | '╰' | '╯' | '┤' | '├' | '┴' | '┬' | '✓' => '+',
        '━' | '╸' | '▅' => '=',
        '▁' => '_',
        '▂' | '·' | '…' | '░' => '.',
        '▃' | '▄' | '▒' => ':',
        '▆' | '▇' | '█' | '▓' | '▀' | '■' | '▌' => '#',
        '▲' | '↑' => '^',
        '▼' | '↓' => 'v',
        '▶' | '→' | '›' | '≥' => '>',
        '←' | '‹' => '<',
        '✗' | '×' => 'x',
        '●' | '◆' => 'o',
        '≈' | '±' => '~',
        _ => '?',
    }
}
