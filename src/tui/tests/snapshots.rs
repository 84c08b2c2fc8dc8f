//! Every view as text. To accept a change: `INSTA_UPDATE=always cargo test --lib tui`.

use super::{Rig, SAMPLERS, runs};
use crate::tui::action::Action;
use crate::tui::terminal::Key;
use crate::tui::theme::{Glyphs, Theme};
use crate::tui::{chooser, keys};

pub fn check(name: &str, screen: String) {
    insta::with_settings!({ prepend_module_to_snapshot => false, omit_expression => true }, {
        insta::assert_snapshot!(name, screen);
    });
}

#[test]
fn every_view_of_a_sick_run() {
    let mut rig = Rig::new(runs::own(true), (80, 24));
    for view in rig.app.state.views() {
        check(&view.name().to_lowercase(), rig.press(&keys::name_for(Action::Show(view))).screen());
    }
    check("help", rig.press("1?").screen());
    check("samplers", rig.press("?cm").screen());
    check("frequencies", rig.key(Key::Escape).key(Key::Escape).press("6jj").screen());
    check("stacked", rig.press("kk5szzz").screen());
}

#[test]
fn a_healthy_run_from_tiny_to_large() {
    for (width, height) in [(20, 5), (50, 14), (120, 40), (200, 55)] {
        check(
            &format!("healthy_{width}x{height}"),
            Rig::new(runs::own(false), (width, height)).screen(),
        );
    }
}

#[test]
fn followed_files() {
    let mut rig = Rig::new(runs::followed(), (100, 30));
    check("followed", rig.screen());
    check("followed_pairs", rig.press("8j").screen());
    check("followed_band", rig.press("9jjj").screen());
}

#[test]
fn plainer_terminals() {
    for (name, glyphs) in [("block", Glyphs::Block), ("ascii", Glyphs::Ascii)] {
        check(
            name,
            Rig::themed(runs::own(true), (80, 24), Theme { glyphs, ..Theme::default() }).screen(),
        );
    }
}

#[test]
fn hard_numbers() {
    let mut rig = Rig::new(runs::hard(&[200, 200]), (100, 30));
    check("hard_overview", rig.screen());
    check("hard_traces", rig.press("4").screen());
}

#[test]
fn the_chooser() {
    let mut rig = Rig::new(Vec::new(), (80, 16));
    rig.terminal
        .draw(|frame| {
            _ = chooser::draw(frame.buffer_mut(), Theme::default(), &chooser::Presets(SAMPLERS), 1)
        })
        .unwrap();
    check("chooser", rig.screen());
}
