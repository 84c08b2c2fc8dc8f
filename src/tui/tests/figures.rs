//! What the plots show without colour, and where findings lead.

use super::Rig;
use crate::trace::{Batch, ChainInfo, Event, RunInfo};
use crate::tui::terminal::Key;
use crate::tui::theme::{Colours, Theme};
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

/// Four chains of one parameter. `step` takes the chain, its last draw and a normal draw.
fn rig(seed: u64, step: fn(usize, f64, f64) -> f64) -> Rig {
    let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(seed);
    let info = RunInfo { parameters: vec!["x".into()], ..RunInfo::default() };
    let mut events = vec![Event::Begin(Box::new(info))];
    for chain in 0..4 {
        let mut last = 0.25;
        let draws = (0..2000).map(|_| {
            last = step(chain, last, rng.sample(StandardNormal));
            last
        });
        let id = chain as u32 + 1;
        events.push(Event::AddChain(ChainInfo { id, thin: 1, ..ChainInfo::default() }));
        events.push(Event::Draws(Batch { chain, width: 1, values: draws.collect() }));
    }
    Rig::themed(events, (80, 24), Theme { colours: Colours::None, ..Theme::default() })
}

#[test]
fn a_trace_names_the_chain_that_is_slow_stuck_or_apart_and_no_other() {
    let named = |rig: Rig| {
        let labels =
            (1..=4).flat_map(|id| ["slow", "stuck", "apart"].map(|it| format!("{id} {it}│")));
        labels.filter(|label| rig.screen().contains(label)).collect::<String>()
    };
    let slow = rig(1, |chain, last, z| if chain == 1 { 0.98 * last + 0.2 * z } else { z });
    assert_eq!(named(slow), "2 slow│");
    assert_eq!(named(rig(1, |chain, last, z| if chain == 2 { last } else { z })), "3 stuck│");
    assert_eq!(named(rig(1, |chain, _, z| if chain == 3 { z + 3.0 } else { z })), "4 apart│");
    for seed in 0..10 {
        assert_eq!(named(rig(seed, |_, last, z| 0.6 * last + 0.8 * z)), "");
    }
}

#[test]
fn only_a_skewed_positive_parameter_takes_a_log_axis_by_itself() {
    rig(1, |_, _, z| (1.5 * z).exp()).shows("↑log").press("L").lacks("↑log");
    rig(1, |_, _, z| z.abs()).lacks("↑log").press("L").shows("↑log");
    rig(1, |_, _, z| (1.5 * z).exp() - 1.0).lacks("↑log").press("L").shows("all above 0");
}

#[test]
fn enter_on_a_finding_opens_the_plot_that_proves_it() {
    let mut modes = rig(1, |chain, _, z| z + if chain < 2 { 8.0 } else { -8.0 });
    modes.press("2").shows("different modes").key(Key::Enter).shows("x: density by chain");
}
