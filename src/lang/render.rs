//! Errors as text, with the source lines that they point at.

use super::{Source, SourceError, Span};
use crate::text::inert;
use unicode_width::UnicodeWidthStr;

/// How many characters of a long line are shown before a place, of it, and after it.
const CONTEXT: usize = 80;

impl SourceError {
    /// The cause, `file:line:column`, each source line with its place marked, and the help.
    pub fn render(&self, source: &Source) -> String {
        let places: Vec<_> = self
            .labels
            .iter()
            .map(|(span, label)| (Place::of(*span, &source.text), label))
            .collect();
        let width = places.iter().map(|(place, _)| place.line.to_string().len()).max().unwrap_or(0);
        let margin = " ".repeat(width);
        let mut lines = vec![self.message.clone()];
        let mut shown = None;
        for (place, label) in &places {
            if shown.is_none() {
                lines.push(format!("{margin}--> {}:{}:{}", source.name, place.line, place.column));
            }
            let Place { line, before, marked, after, .. } = place;
            let excerpt = format!("{line:width$} | {before}{marked}{after}");
            let mark = if shown.is_none() { "^" } else { "-" }.repeat(marked.width().max(1));
            if shown.as_ref() != Some(&excerpt) {
                lines.push(excerpt.clone());
            }
            lines.push(format!("{margin} | {}{mark} {label}", " ".repeat(before.width())));
            shown = Some(excerpt);
        }
        lines.extend(self.help.iter().map(|help| format!("{margin} = help: {help}")));
        let lines = lines.iter().flat_map(|text| text.lines());
        lines.map(|line| inert(line.trim_end())).collect::<Vec<_>>().join("\n")
    }
}

/// The first line of a span, cut into the span and its two sides.
struct Place {
    line: usize,
    column: usize,
    before: String,
    marked: String,
    after: String,
}

impl Place {
    fn of(span: Span, text: &str) -> Self {
        let (earlier, rest) = text.split_at_checked(span.start as usize).unwrap_or((text, ""));
        let before = earlier.rsplit('\n').next().unwrap_or("");
        let rest = rest.lines().next().unwrap_or("");
        let length = span.end.saturating_sub(span.start) as usize;
        let (marked, after) = rest.split_at_checked(length).unwrap_or((rest, ""));
        let column = before.chars().count() + 1;
        let before = match before.char_indices().nth_back(CONTEXT) {
            Some((cut, _)) => format!("...{}", printable(&before[cut..])),
            None => printable(before),
        };
        let line = earlier.matches('\n').count() + 1;
        Self { line, column, before, marked: clipped(marked), after: clipped(after) }
    }
}

fn clipped(text: &str) -> String {
    match text.char_indices().nth(CONTEXT) {
        Some((cut, _)) => format!("{}...", printable(&text[..cut])),
        None => printable(text),
    }
}

fn printable(text: &str) -> String {
    inert(&text.replace('\t', "    ")).into_owned()
}
