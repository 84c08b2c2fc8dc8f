//! The top line: what is running, how far it has got, and the verdict.

use crate::trace::{Activity, BurnIn};
use crate::tui::action::{Action, BurnInEdit};
use crate::tui::advice::verdict;
use crate::tui::analysis::{Chain, Run};
use crate::tui::numbers::{compact, counted, duration, fixed, grouped};
use crate::tui::plot::gauge;
use crate::tui::scene::Scene;
use crate::tui::surface::{Surface, shorten};
use crate::tui::views::View;
use ratatui::layout::Rect;
use ratatui::style::Style;
use ratatui::text::{Line, Span};

const GAP: u16 = 2;

/// A narrow header drops the highest ranks.
struct Item {
    line: Line<'static>,
    rank: u8,
    on_click: Option<Action>,
}

pub fn draw(scene: &Scene, surface: &mut Surface, area: Rect) {
    let (tone, words) = verdict(scene);
    let badge = Span::styled(
        format!(" {} {words} ", tone.sign()),
        tone.style(&surface.theme).reversed().bold(),
    );
    let end = surface.text_right(area, badge);
    surface
        .on_click(Rect { x: end, width: area.right() - end, ..area }, Action::Show(View::Findings));

    let mut items = items(scene, surface, area.width);
    let width =
        |items: &[Item]| items.iter().map(|item| item.line.width() as u16 + GAP).sum::<u16>();
    while width(&items) > end - area.x {
        let Some(least) = (0..items.len()).max_by_key(|&index| items[index].rank) else { break };
        items.remove(least);
    }
    let mut x = area.x + 1;
    for Item { line, rank, on_click } in items {
        let width = line.width() as u16;
        let place = Rect { x: if rank == EVIDENCE { end - width - 1 } else { x }, width, ..area };
        x = surface.text(place, line) + GAP;
        if let Some(action) = on_click {
            surface.on_click(place, action);
        }
    }
}

/// The rank of the figures behind the verdict, which stand next to it.
const EVIDENCE: u8 = 7;

fn items(scene: &Scene, surface: &Surface, width: u16) -> Vec<Item> {
    let (run, theme) = (scene.run, surface.theme);
    let mut items = Vec::new();
    let mut add = |rank, line: Line<'static>, on_click| items.push(Item { line, rank, on_click });
    let muted = |text: String| Line::styled(text, theme.muted());
    add(5, Line::styled("mcmctop", theme.accent().bold()), None);
    add(
        2,
        Line::styled(shorten(&run.info.title, usize::from(width / 5).max(8)), Style::new().bold()),
        Some(Action::Show(View::Run)),
    );
    add(8, muted(counted(run.chains.len(), "chain")), None);

    let (done, total) = progress(run);
    let (word, style) = match activity(scene) {
        word @ ("paused" | "stalled") => (word, theme.warning().bold()),
        word @ "failed" => (word, theme.bad().bold()),
        word => (word, Style::new()),
    };
    let count = total
        .filter(|&total| total > done)
        .map_or(counted(done, "draw"), |total| format!("{}/{}", grouped(done), grouped(total)));
    add(0, Line::from(vec![Span::styled(word, style), format!(" {count}").into()]), None);
    if let Some(total) = total.filter(|&total| total > done && !run.finished) {
        add(
            4,
            gauge(
                done as f64 / total as f64,
                None,
                (width / 10).clamp(6, 24),
                theme.accent(),
                &theme,
            ),
            None,
        );
    }
    if let Some(seconds) = scene.speeds.seconds_left(run) {
        add(3, muted(format!("{} left", duration(seconds))), None);
    }
    if scene.state.steerable && !run.finished {
        let paced = format!("pace {}/s", compact(scene.state.rate));
        add(6, muted(if scene.state.full_speed { "full speed".into() } else { paced }), None);
    }
    if run.failure.is_some() && !run.has_failed() {
        add(1, Line::styled("✗ error", theme.bad().bold()), Some(Action::Show(View::Run)));
    }
    let stalled = run.count(Activity::Stalled);
    if stalled > 0 && word != "stalled" {
        add(
            2,
            Line::styled(format!("! {stalled} stalled"), theme.warning()),
            Some(Action::Show(View::Chains)),
        );
    }
    if word != "warm-up" || run.burn_in != BurnIn::Warmup {
        add(1, muted(burn_in(run)), Some(Action::BurnIn(BurnInEdit::Begin)));
    }
    if let Some(report) = scene.report
        && let (Some((_, rhat)), Some((_, ess))) = (report.worst_rhat(), report.least_ess())
    {
        let (about, rhat) =
            (scene.approximately(), fixed(rhat.min(99.0), if rhat < 1.1 { 3 } else { 2 }));
        add(
            EVIDENCE,
            muted(format!("worst R-hat {about}{rhat}  ESS {about}{}", compact(ess.floor()))),
            Some(Action::WorstFirst),
        );
    }
    items
}

fn in_warm_up(run: &Run) -> bool {
    !run.chains.is_empty() && run.chains.iter().all(|chain| chain.rows() < chain.warmup)
}

fn activity(scene: &Scene) -> &'static str {
    let run = scene.run;
    let all = |activity| run.count(activity) == run.chains.len();
    match () {
        _ if run.has_failed() => "failed",
        _ if run.finished => "finished",
        _ if run.chains.is_empty() => "waiting",
        _ if all(Activity::Finished) => "finished",
        _ if run.is_paused() => "paused",
        _ if all(Activity::Stalled) => "stalled",
        _ if in_warm_up(run) => "warm-up",
        _ if scene.state.steerable => "sampling",
        _ => "following",
    }
}

/// The draws of the average chain, and how many are planned: in warm-up, or else after it.
fn progress(run: &Run) -> (usize, Option<usize>) {
    let mean = |each: &dyn Fn(&Chain) -> Option<usize>| {
        run.chains.iter().map(each).sum::<Option<usize>>()?.checked_div(run.chains.len())
    };
    if in_warm_up(run) {
        return (mean(&|chain| Some(chain.rows())).unwrap_or(0), mean(&|chain| Some(chain.warmup)));
    }
    let after = |chain: &Chain, rows: usize| {
        rows.saturating_sub(if run.burn_in == BurnIn::Warmup { chain.warmup } else { 0 })
    };
    let planned = mean(&|chain| Some(after(chain, chain.status.planned_rows?)));
    (mean(&|chain| Some(after(chain, chain.rows()))).unwrap_or(0), planned)
}

pub fn burn_in(run: &Run) -> String {
    let least = run.chains.iter().map(|chain| chain.kept.start).min().unwrap_or(0);
    let from = if least < run.dropped() { grouped(least) + "–" } else { String::new() };
    let rows = from + &grouped(run.dropped());
    match run.burn_in {
        BurnIn::Percent(percent) if percent > 0.0 => format!("burn-in {percent}%"),
        _ if run.dropped() == 0 => "no burn-in".into(),
        BurnIn::Warmup => format!("warm-up {rows}"),
        _ => format!("burn-in {rows}"),
    }
}
