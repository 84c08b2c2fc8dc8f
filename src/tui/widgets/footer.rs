//! The keys that matter most here and now, as many as fit.

use crate::tui::frame::{Frame, padded};
use crate::tui::keys::{self, Binding, Scope};
use ratatui::layout::Rect;
use ratatui::text::Span;
use unicode_width::UnicodeWidthStr;

const GAP: usize = 2;

pub fn draw(frame: &mut Frame, area: Rect, applies: impl Fn(Scope) -> bool) {
    let area = padded(area);
    let hinted = |binding: &'static Binding| Some((binding, binding.hint?));
    let local = |scope| matches!(scope, Scope::In(_));
    let of_view = keys::bindings(|scope| applies(scope) && local(scope));
    let others = keys::bindings(|scope| applies(scope) && !local(scope));
    let mut hints: Vec<_> = of_view.chain(others).filter_map(hinted).collect();
    let width = |hints: &[(&Binding, (&str, u8))]| -> usize {
        hints
            .iter()
            .map(|(binding, (word, _))| binding.brief().width() + 1 + word.len() + GAP)
            .sum()
    };
    while width(&hints) > usize::from(area.width) + GAP {
        // Of equal ranks the earliest goes, so that help and quit are the last to.
        let Some(least) = (0..hints.len()).rev().max_by_key(|&index| hints[index].1.1) else {
            break;
        };
        hints.remove(least);
    }
    let (theme, mut x) = (frame.theme, area.x);
    for (binding, (word, _)) in hints {
        let key = Span::styled(binding.brief(), theme.accent().bold());
        let place = Rect { x, width: area.right().saturating_sub(x), ..area };
        let end = frame.text(place, vec![key, Span::styled(format!(" {word}"), theme.muted())]);
        frame.on_click(Rect { width: end - x, ..place }, binding.keys[0].1);
        if let [(first, _), (_, opposite), ..] = binding.keys
            && let Some(rest) =
                binding.brief().strip_prefix(&keys::name(*first)).filter(|rest| !rest.is_empty())
        {
            let second = x + (keys::name(*first).width() + rest.width() - 1) as u16;
            frame.on_click(Rect { x: second, width: 1, ..place }, *opposite);
        }
        x = end + GAP as u16;
    }
}
