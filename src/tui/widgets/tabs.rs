//! The row of views.

use crate::tui::action::Action;
use crate::tui::frame::Frame;
use crate::tui::keys;
use crate::tui::scene::Scene;
use crate::tui::views::View;
use ratatui::layout::Rect;
use ratatui::text::{Line, Span};

pub fn draw(scene: &Scene, frame: &mut Frame, area: Rect) {
    let (theme, current) = (frame.theme, scene.state.view);
    let views = scene.state.views();
    let place = views.iter().position(|&view| view == current).unwrap_or(0);
    let tab = |view: View, keyed: bool, pad: &str| {
        let key = if keyed { keys::name_for(Action::Show(view)) + " " } else { String::new() };
        if view == current {
            return Line::styled(
                format!("{pad}{key}{}{pad}", view.name()),
                theme.accent().reversed().bold(),
            );
        }
        let name = Span::styled(format!("{}{pad}", view.name()), theme.muted());
        Line::from(vec![Span::styled(format!("{pad}{key}"), theme.accent()), name])
    };
    // From the roomiest form to the tightest.
    let forms = [(true, " ", 0), (true, "", 2), (true, "", 1), (false, " ", 0), (false, "", 1)];
    let width = |(keyed, pad, gap): (bool, &str, u16), views: &[View]| {
        let widths = views.iter().map(|&view| tab(view, keyed, pad).width() as u16 + gap);
        widths.sum::<u16>() - gap
    };
    let form =
        forms.into_iter().find(|&form| width(form, &views) <= area.width).unwrap_or(forms[4]);
    let last = (place + 1).min(views.len() - 1);
    let fits = |first: &usize| width(form, &views[*first..=last]) <= area.width;
    let first = (0..place).find(fits).unwrap_or(place);
    let mut x = area.x;
    for &view in &views[first..] {
        let place = Rect { x, width: area.right().saturating_sub(x), ..area };
        let end = frame.text(place, tab(view, form.0, form.1));
        frame.on_click(Rect { width: end.saturating_sub(x), ..place }, Action::Show(view));
        x = end.max(x) + form.2;
    }
}
