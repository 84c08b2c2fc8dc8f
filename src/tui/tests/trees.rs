//! The view of trees, and the list of runs.

use super::snapshots::check;
use super::{Rig, runs};
use crate::report::{Criteria, Report};
use crate::trace::{Event, Split, TreeRun, TreeSet, Trees};
use crate::tui::chooser::{self, Choices};
use crate::tui::theme::Theme;
use crate::tui::{RunFigures, RunLine, RunList};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use ratatui::buffer::Buffer;
use ratatui::layout::Rect;

/// Each run favours one side of each of three choices, some runs more than others.
fn with_trees(runs: u64, length: u64) -> Vec<Event> {
    let run = |seed: u64| {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let chance = |choice: u32| 0.1 + 0.15 * f64::from(choice) * (1 + seed) as f64 / 2.0;
        let tree = |_| (0..3).map(|it| 2 * it + u32::from(rng.random_bool(chance(it)))).collect();
        let (topologies, iterations) = ((0..length).map(tree).collect(), (0..length).collect());
        TreeRun {
            file: format!("{seed}.t"),
            topologies,
            iterations,
            spacing: 1,
            ..TreeRun::default()
        }
    };
    let set = TreeSet {
        taxa: ["Homo", "Pan", "Gorilla", "Pongo", "Macaca", "Lemur", "Tarsius"]
            .map(String::from)
            .into(),
        splits: (0..6).map(|it| Split { size: 2 + it / 2, ends: [it, it + 1] }).collect(),
        runs: (0..runs).map(run).collect(),
        ..TreeSet::default()
    };
    let trees = Trees { sets: vec![set], max_asdsf: 0.01, ..Trees::default() };
    runs::followed().into_iter().chain([Event::Trees(trees.into())]).collect()
}

fn small_sizes() -> impl Iterator<Item = (u16, u16)> {
    (0..=40).flat_map(|width| (0..=18).map(move |height| (width, height)))
}

#[test]
fn a_finding_on_trees_leads_to_their_view() {
    let mut rig = Rig::new(with_trees(3, 500), (80, 24));
    check("trees", rig.press("2").key(super::Key::Enter).screen());
}

#[test]
fn trees_are_drawn_at_every_small_size() {
    for (runs, length) in [(1, 1), (1, 40), (2, 0), (4, 40)] {
        let mut rig = Rig::new(with_trees(runs, length), (80, 24));
        assert!(rig.press("tc").screen().contains("Split frequencies"));
        for (width, height) in small_sizes() {
            rig.terminal.backend_mut().resize(width, height);
            rig.settle();
        }
    }
}

#[test]
fn the_list_keeps_its_cursor_on_a_run_as_others_come() {
    let mut rig = Rig::new(runs::followed(), (80, 16));
    let trace = rig.trace.read().clone();
    let mut figures = RunFigures::of(&trace, &Report::of(&trace, &Criteria::default()));
    (figures.planned_draws, figures.seconds_left) = (Some(1000), Some(400.0));
    let line = |name: &str, figures| RunLine {
        name: name.into(),
        folder: "/tmp/Rtmp4x".into(),
        run: Some(name.into()),
        sampler: "Stan",
        state: "running",
        program: Some("volatility".into()),
        pid: Some(4242),
        figures,
    };
    let (sender, news) = crossbeam_channel::unbounded();
    let (mut list, mut cursor) = (RunList::new(news, ""), 0);
    let chosen = line("volatility-*.csv", Some(figures));
    for lines in [vec![chosen.clone()], vec![line("new\x1b[2J.csv", None), chosen]] {
        sender.send(lines).unwrap();
        assert!(list.refresh(&mut cursor));
    }
    let draw = |buffer: &mut Buffer| _ = chooser::draw(buffer, Theme::default(), &list, cursor);
    rig.terminal.draw(|frame| draw(frame.buffer_mut())).unwrap();
    check("run_list", rig.screen());
    small_sizes()
        .for_each(|(width, height)| draw(&mut Buffer::empty(Rect::new(0, 0, width, height))));
}
