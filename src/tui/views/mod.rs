//! A file for each view.

mod chains;
mod checks;
mod density;
mod findings;
mod growth;
mod intervals;
mod method;
mod overview;
mod pairs;
mod ranks;
mod run;
mod traces;
mod trees;
mod zoom;

pub use run::run_details;

use super::frame::Frame;
use super::scene::Scene;
use super::widgets::parameters;
use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Rect};
use unicode_width::UnicodeWidthStr;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum View {
    #[default]
    Overview,
    Findings,
    Table,
    Traces,
    Zoom,
    Density,
    Ranks,
    Pairs,
    Intervals,
    Growth,
    Chains,
    Trees,
    Prior,
    Fit,
    Run,
}

impl View {
    pub const ALL: [Self; 15] = {
        use View::*;
        [
            Overview, Findings, Table, Traces, Zoom, Density, Ranks, Pairs, Intervals, Growth,
            Chains, Trees, Prior, Fit, Run,
        ]
    };

    pub fn name(self) -> &'static str {
        match self {
            Self::Overview => "Overview",
            Self::Findings => "Findings",
            Self::Table => "Table",
            Self::Traces => "Traces",
            Self::Zoom => "Zoom",
            Self::Density => "Density",
            Self::Ranks => "Ranks",
            Self::Pairs => "Pairs",
            Self::Intervals => "Intervals",
            Self::Growth => "ESS",
            Self::Chains => "Chains",
            Self::Trees => "Trees",
            Self::Prior => "Prior",
            Self::Fit => "Fit",
            Self::Run => "Run",
        }
    }

    pub fn draw(self, scene: &Scene, frame: &mut Frame, area: Rect) {
        match (self, scene.method.map(|method| (method, &method.result))) {
            (Self::Run, _) | (_, None) => {}
            (Self::Overview, Some((own, _))) => return method::overview(scene, own, frame, area),
            (Self::Findings, Some((_, Some(result)))) => {
                return method::findings(scene, result, frame, area);
            }
            _ if scene.report.is_none() => {
                return frame.placeholder(area, "this view shows the result, once there is one");
            }
            _ => {}
        }
        let draw = match self {
            Self::Run => run::draw,
            _ if scene.run.info.parameters.is_empty() => {
                return frame.placeholder(area, "no draws yet");
            }
            Self::Overview => overview::draw,
            Self::Findings => findings::draw,
            Self::Table => return parameters::draw(scene, frame, area, true),
            Self::Traces => traces::draw,
            Self::Zoom => zoom::draw,
            Self::Density => density::draw,
            Self::Ranks => ranks::draw,
            Self::Pairs => pairs::draw,
            Self::Intervals => intervals::draw,
            Self::Growth => growth::draw,
            Self::Chains => chains::draw,
            Self::Trees => trees::draw,
            Self::Prior => checks::prior,
            Self::Fit => checks::fit,
        };
        draw(scene, frame, area);
    }
}

/// The width of the narrow table of parameters on a screen this wide.
fn list_width(scene: &Scene, width: u16) -> u16 {
    // A sample, since there may be thousands.
    let names = &scene.run.info.parameters;
    let longest = names
        .iter()
        .rev()
        .step_by(names.len() / 64 + 1)
        .map(|name| name.width())
        .max()
        .unwrap_or(0);
    let figures = if width >= 150 {
        39
    } else if width >= 100 {
        34
    } else {
        32
    };
    (longest.clamp(4, 32) as u16 + figures).min((width * 9 / 20).max(width.min(82) / 2))
}

/// Puts the table of parameters beside a view of one of them if there is room, and returns the rest.
fn beside_list(scene: &Scene, frame: &mut Frame, area: Rect) -> Rect {
    if area.width < 140 || scene.run.info.parameters.len() < 2 {
        return area;
    }
    let [list, rest] =
        Layout::horizontal([Length(list_width(scene, area.width)), Fill(1)]).areas(area);
    parameters::draw(scene, frame, list, false);
    rest
}

/// Cuts `area` into equal cells, row by row.
fn grid(area: Rect, across: usize, down: usize) -> impl Iterator<Item = Rect> {
    let edge = |length: u16, part: usize, parts: usize| (usize::from(length) * part / parts) as u16;
    (0..across * down).map(move |index| {
        let (column, row) = (index % across, index / across);
        let (x, y) = (edge(area.width, column, across), edge(area.height, row, down));
        Rect::new(
            area.x + x,
            area.y + y,
            edge(area.width, column + 1, across) - x,
            edge(area.height, row + 1, down) - y,
        )
    })
}

/// The (across, down) that shows most of `count` cells of at least `least`, as near its shape as can be.
fn arrange(area: Rect, count: usize, least: (u16, u16)) -> (usize, usize) {
    let (most_across, most_down) =
        (usize::from(area.width / least.0).max(1), usize::from(area.height / least.1).max(1));
    let count = count.clamp(1, most_across * most_down);
    let shapes =
        (count.div_ceil(most_down)..=most_across).map(|across| (across, count.div_ceil(across)));
    // The shorter side of a cell, in units of the least, counts; so does leaving no cell empty.
    let merit = |&(across, down): &(usize, usize)| {
        let wide = f64::from(area.width) / across as f64 / f64::from(least.0);
        let tall = f64::from(area.height) / down as f64 / f64::from(least.1);
        wide.min(tall) * count as f64 / (across * down) as f64
    };
    shapes.max_by(|a, b| merit(a).total_cmp(&merit(b))).unwrap_or((1, 1))
}
