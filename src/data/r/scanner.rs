//! The words, numbers and strings of R data.

use crate::data::cell::excerpt;
use anyhow::{Result, anyhow};

/// A place in the text, always past any blanks and comments.
#[derive(Clone)]
pub struct Scanner<'a> {
    text: &'a str,
    at: usize,
}

impl<'a> Scanner<'a> {
    pub fn new(text: &'a str, offset: usize) -> Self {
        let mut scanner = Self { text, at: 0 };
        scanner.skip(offset);
        scanner
    }

    pub fn rest(&self) -> &'a str {
        &self.text[self.at..]
    }

    pub fn line(&self) -> usize {
        self.text[..self.at].matches('\n').count() + 1
    }

    pub fn place(&self) -> String {
        // The end of the file is where its last word ends.
        let read =
            if self.rest().is_empty() { self.text.trim_end() } else { &self.text[..self.at] };
        let before = read.rsplit('\n').next().unwrap_or("");
        format!("line {}, column {}", read.matches('\n').count() + 1, before.chars().count() + 1)
    }

    pub fn expected(&self, what: &str) -> anyhow::Error {
        match self.rest().lines().next() {
            Some(found) => anyhow!("expected {what}, found {}", excerpt(found)),
            None => anyhow!("expected {what}, but the file ends"),
        }
    }

    fn skip(&mut self, length: usize) {
        let mut rest = self.rest()[length..].trim_start();
        while rest.starts_with('#') {
            rest = rest.split_once('\n').map_or("", |(_, next)| next.trim_start());
        }
        self.at = self.text.len() - rest.len();
    }

    pub fn eat(&mut self, symbol: &str) -> bool {
        let found = self.rest().starts_with(symbol);
        if found {
            self.skip(symbol.len());
        }
        found
    }

    fn peek_word(&self) -> &'a str {
        let rest = self.rest();
        let in_word = |c: char| c.is_alphanumeric() || c == '.' || c == '_';
        &rest[..rest.find(|c| !in_word(c)).unwrap_or(rest.len())]
    }

    pub fn word(&mut self) -> Option<&'a str> {
        let word = self.peek_word();
        (word.starts_with(|c: char| !c.is_ascii_digit()) && self.eat(word)).then_some(word)
    }

    /// The text between a pair of quotes or backticks, with its escapes as they stand.
    pub fn string(&mut self) -> Option<&'a str> {
        let quote = self.rest().chars().next().filter(|c| matches!(c, '"' | '\'' | '`'))?;
        let inside = &self.rest()[1..];
        let mut escaped = false;
        let length = inside.find(|c| {
            let closes = c == quote && !escaped;
            escaped = c == '\\' && !escaped;
            closes
        })?;
        self.skip(length + 2);
        Some(&inside[..length])
    }

    /// Takes a name and one of `signs` after it, or else nothing.
    fn name_before(&mut self, signs: &[&str]) -> Option<String> {
        let mut ahead = self.clone();
        let name = ahead.word().or_else(|| ahead.string())?;
        signs.iter().find(|sign| ahead.eat(sign))?;
        *self = ahead;
        Some(name.into())
    }

    /// `name <-` or `name =`, but not the `sep=;` with which a spreadsheet starts a table.
    pub fn assignment(&mut self) -> Option<String> {
        let separator = self.rest().strip_prefix("sep=");
        if separator.is_some_and(|rest| rest.starts_with([',', ';', '\t', '|'])) {
            return None;
        }
        self.name_before(&["<-", "="])
    }

    /// `name =` before an argument.
    pub fn label(&mut self) -> Option<String> {
        self.name_before(&["="])
    }

    pub fn at_list(&self) -> bool {
        let mut ahead = self.clone();
        matches!(ahead.word(), Some("list" | "structure" | "data.frame")) && ahead.eat("(")
    }

    /// Takes any one expression, and gives its text.
    pub fn code(&mut self) -> &'a str {
        self.expression().0
    }

    /// Takes a formula such as `y ~ log(x)`, if that comes next.
    pub fn formula(&mut self) -> bool {
        let mut ahead = self.clone();
        let (_, is_formula) = ahead.expression();
        if is_formula {
            *self = ahead;
        }
        is_formula
    }

    /// Takes an expression, and says whether it has a `~` outside all brackets. Outside them it
    /// ends at a comma, a semicolon, a closing bracket, or a line's end that follows no operator.
    fn expression(&mut self) -> (&'a str, bool) {
        let (start, mut depth, mut is_formula) = (self.at, 0usize, false);
        while let Some(next) = self.rest().chars().next() {
            let from = self.at;
            match next {
                ',' | ';' | ')' | ']' | '}' if depth == 0 => break,
                '(' | '[' | '{' => depth += 1,
                ')' | ']' | '}' => depth -= 1,
                '~' => is_formula |= depth == 0,
                _ => {}
            }
            let length = match next {
                '"' | '\'' | '`' => match self.string() {
                    Some(inside) => inside.len() + 2,
                    None => break,
                },
                _ => {
                    self.skip(next.len_utf8());
                    next.len_utf8()
                }
            };
            let is_open = depth > 0 || "~+-*/:^|%=&".contains(next);
            if !is_open && self.text[from + length..self.at].contains('\n') {
                break;
            }
        }
        (&self.text[start..self.at], is_formula)
    }

    /// A number with its sign, a logical value or a missing one, if that comes next.
    pub fn number(&mut self) -> Result<Option<f64>> {
        let negative = self.eat("-") || self.eat("−");
        let signed = negative || self.eat("+");
        let mut word = self.peek_word();
        let numeral = word.trim_start_matches('.').starts_with(|c: char| c.is_ascii_digit());
        let is_hexadecimal = word.starts_with("0x") || word.starts_with("0X");
        if numeral
            && word.ends_with(if is_hexadecimal { ['p', 'P'] } else { ['e', 'E'] })
            && self.rest()[word.len()..].starts_with(['+', '-'])
        {
            let exponent = Self { at: self.at + word.len() + 1, ..*self }.peek_word();
            word = &self.rest()[..word.len() + 1 + exponent.len()];
        }
        let size = match word {
            "NA" | "NA_real_" | "NA_integer_" | "NaN" => Some(f64::NAN),
            "Inf" => Some(f64::INFINITY),
            "TRUE" | "T" => Some(1.0),
            "FALSE" | "F" => Some(0.0),
            _ if is_hexadecimal => hexadecimal(word[2..].trim_end_matches('L')),
            _ if numeral => word.strip_suffix('L').unwrap_or(word).parse().ok(),
            _ if signed => None,
            _ => return Ok(None),
        };
        let size = size.ok_or_else(|| self.expected("a number"))?;
        self.skip(word.len());
        Ok(Some(if negative { -size } else { size }))
    }
}

/// What follows `0x` in a number such as `0x1.8p+1`, which R writes so as to lose no digit.
fn hexadecimal(text: &str) -> Option<f64> {
    let (digits, exponent) = text.split_once(['p', 'P']).unwrap_or((text, "0"));
    let (whole, fraction) = digits.split_once('.').unwrap_or((digits, ""));
    let mantissa = u128::from_str_radix(&[whole, fraction].concat(), 16).ok()?;
    let exponent =
        exponent.parse::<i32>().ok()?.checked_sub(i32::try_from(4 * fraction.len()).ok()?)?;
    Some(libm::ldexp(mantissa as f64, exponent))
}
