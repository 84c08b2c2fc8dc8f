//! Chains against iteration, with warm-up, changes and divergences marked.
//!
//! Overlaid draws soon fill the plot, so where there are more draws than dots, their range is drawn
//! quietly and each chain's local mean goes over it.

use super::{Drawn, MOST_NAMED, WAITING, chain_legend};
use crate::figure::{Axis, Figure, Ink, Layer, Point, Shape, Symbol};
use crate::trace::BurnIn;
use crate::tui::numbers::grouped;
use crate::tui::queries::{History, Stretch, Traces};
use crate::tui::scene::Scene;
use crate::tui::state::Window;
use std::ops::Range;
use std::sync::Arc;

/// A local mean is taken over this share of the axis.
const WINDOW: f64 = 1.0 / 16.0;
/// Fewer stretches than this would single out a healthy chain by chance.
const FEWEST_JUDGED: usize = 20;
/// A chain is slow if its autocorrelation time is this many times a typical other chain's.
const SLOWER: f64 = 5.0;

#[derive(Clone, Copy, PartialEq)]
pub enum Size {
    Small,
    Large,
    /// Shows all that lies in the window, however wild the warm-up.
    Zoomed(Option<Window>),
}

/// The stretches of a column, and the axes that they lie on.
pub struct Trace {
    pub traces: Arc<Traces>,
    empty: Figure,
    size: Size,
    /// For each chain, the word for how it stands out, if it does.
    faults: Vec<Option<&'static str>>,
}

pub fn figure(scene: &Scene, column: usize, size: Size, dots: usize) -> Drawn {
    Ok(Trace::of(scene, column, size, dots)?.figure(scene, 0..scene.run.chains.len()))
}

pub fn iterations(scene: &Scene, rows: &Range<usize>) -> Axis {
    let first = scene.run.iteration(rows.start);
    // A source that counts from 1 still gets a tick at 0.
    let low = if first == 1.0 && rows.len() > 50 { 0.0 } else { first };
    Axis::counting(low, scene.run.iteration(rows.end.max(1) - 1))
}

/// The iteration at a row that need not be whole.
pub fn iteration(scene: &Scene, row: f64) -> f64 {
    scene.run.iteration(0) + row * (scene.run.iteration(1) - scene.run.iteration(0))
}

impl Trace {
    pub fn of(scene: &Scene, column: usize, size: Size, dots: usize) -> Result<Self, &'static str> {
        let window = if let Size::Zoomed(window) = size { window } else { None };
        let is_log = scene.is_log(column);
        let traces =
            scene.answers.get(History { column, window, dots, detailed: size != Size::Small });
        let (traces, is_log) = traces.zip(is_log).ok_or(WAITING)?;
        let why = if scene.run.rows() == 0 { "no draws yet" } else { "no finite values" };
        let y = range(scene, &traces, size, is_log).ok_or(why)?;
        let empty = Figure::new(iterations(scene, &traces.rows), y)
            .named("iteration", scene.run.name(column));
        Ok(Self { faults: faults(scene, &traces), traces, empty, size })
    }

    /// The chosen chains, over the shading of their warm-up.
    pub fn figure(&self, scene: &Scene, chains: Range<usize>) -> Figure {
        let (mut figure, traces, run) = (self.empty.clone(), &self.traces, scene.run);
        let shown = run.chains.iter().take(chains.end).skip(chains.start);
        if let Some(dropped @ 1..) = shown.map(|chain| chain.kept.start).max() {
            let word = match (self.size, run.burn_in) {
                _ if chains.start > 0 => "",
                (Size::Small, _) => "",
                (_, BurnIn::Warmup) => "warm-up",
                _ => "burn-in",
            };
            figure.add(Layer::Behind, Ink::Faint, Shape::Shade(run.iteration(dropped), word));
        }
        for chain in chains.start..chains.end.min(traces.chains.len()) {
            self.add_chain(scene, &mut figure, chain, chains.len() == 1);
        }
        if self.size != Size::Small && chains.end >= traces.chains.len() {
            self.add_events(scene, &mut figure);
        }
        let note = match traces.is_averaged {
            true => format!("mean of every {} draws", grouped(traces.length)),
            false => "range, local means".into(),
        };
        figure.note = (traces.length > 1 && self.size != Size::Small).then_some((Ink::Muted, note));
        Figure { legend: chain_legend(scene), ..figure }
    }

    fn add_chain(&self, scene: &Scene, figure: &mut Figure, chain: usize, is_alone: bool) {
        let (traces, fault, y) = (&self.traces, self.faults[chain], figure.y);
        let span = |Stretch { row, extent }: &Stretch| match extent.count {
            0 => (iteration(scene, *row), f64::NAN, f64::NAN),
            _ => (iteration(scene, *row), extent.min, extent.max),
        };
        let spans: Vec<_> = traces.chains[chain].iter().map(span).collect();
        let mean = |it: &Stretch| if it.extent.count == 0 { f64::NAN } else { it.extent.mean };
        let means = spans.iter().zip(&traces.chains[chain]).map(|(span, it)| (span.0, mean(it)));
        let (ink, mut means) = (scene.ink(chain), means.collect::<Vec<Point>>());
        let above = spans.iter().filter(|span| span.2 > y.high()).map(|it| (it.0, y.high()));
        figure.add(Layer::Data, ink, Shape::Symbols(Symbol::Above, above.collect()));
        let below = spans.iter().filter(|span| span.1 < y.low()).map(|it| (it.0, y.low()));
        figure.add(Layer::Data, ink, Shape::Symbols(Symbol::Below, below.collect()));
        if traces.length > 1 && !traces.is_averaged {
            if is_alone || scene.state.chain.is_none_or(|chosen| chosen == chain) {
                figure.add(Layer::Behind, ink, Shape::Range(spans));
            }
            // The wandering of a slow chain is the thing to see, so it is not smoothed away.
            if !is_alone && matches!(fault, None | Some("apart")) {
                let reach = traces.rows.len() as f64 / traces.length as f64 * WINDOW / 2.0;
                means = smoothed(&means, y, reach.round() as usize);
            }
        }
        if let Some((&end, word)) = means.last().zip(fault) {
            let label = Shape::Label(end, format!("{} {word}", scene.chain_id(chain)));
            figure.add(Layer::Front, Ink::Chain(chain), label);
        }
        let layer = scene.layer(chain).max(fault.map_or(Layer::Data, |_| Layer::Raised));
        let shape = if traces.length > 1 { Shape::Line } else { Shape::Walk };
        figure.add(layer, ink, shape(means));
    }

    fn add_events(&self, scene: &Scene, figure: &mut Figure) {
        let run = scene.run;
        // Divergences are usual while the step size is being tuned.
        for (ink, is_early) in [(Ink::Muted, true), (Ink::Bad, false)] {
            let rows = self.traces.divergent_rows.iter();
            let rows = rows.filter(|&&row| (row < run.dropped() as f64) == is_early);
            let points = rows.map(|&row| (iteration(scene, row), figure.y.low())).collect();
            figure.add(Layer::Front, ink, Shape::Symbols(Symbol::Cross, points));
        }
        let mut marks: Vec<_> = run.chains.iter().flat_map(|chain| &chain.marks).collect();
        marks.retain(|mark| self.traces.rows.contains(&mark.row));
        marks.sort_by_key(|mark| mark.row);
        for mark in marks {
            let event = Shape::Event(run.iteration(mark.row), mark.label.clone());
            figure.add(Layer::Front, Ink::Accent, event);
        }
    }
}

/// Far-off starting values may widen the range only so much, or they would flatten what matters.
fn range(scene: &Scene, traces: &Traces, size: Size, is_log: bool) -> Option<Axis> {
    let all = traces.range_from(0, is_log)?;
    // Just after the burn-in there are too few draws to go by.
    let rows = scene.run.rows();
    let from = scene.run.dropped().min(rows - (rows / 4).min(400));
    let settled = traces.range_from(from, is_log).filter(|_| !matches!(size, Size::Zoomed(_)));
    let room = if size == Size::Small { 0.1 } else { 0.25 };
    Some(settled.map_or(all, |kept| kept.widened(room, all)).steadied())
}

/// A moving average of the heights on the axis, over `reach` points to each side.
fn smoothed(points: &[Point], y: Axis, reach: usize) -> Vec<Point> {
    let point = |(index, &(x, value)): (usize, &Point)| {
        let near = &points[index.saturating_sub(reach)..points.len().min(index + reach + 1)];
        let heights = near.iter().map(|it| y.fraction(it.1)).filter(|it| it.is_finite());
        let mean = heights.clone().sum::<f64>() / heights.count() as f64;
        (x, if value.is_finite() { y.at(mean) } else { value })
    };
    points.iter().enumerate().map(point).collect()
}

/// A chain's draws after the burn-in, as far as its stretches tell of them.
struct Manner {
    mean: f64,
    sd: f64,
    /// The variance between stretches over that within them. It grows with the autocorrelation
    /// time, and neither the scale nor an outlier changes it.
    inertia: f64,
    has_stopped: bool,
}

impl Manner {
    fn of(stretches: &[Stretch], from: usize, length: usize) -> Option<Self> {
        let is_kept = |it: &&Stretch| it.row >= (from + length / 2) as f64;
        let kept = stretches.iter().filter(is_kept).map(|it| it.extent);
        let kept: Vec<_> = kept.filter(|extent| extent.count == length).collect();
        let last = kept.last().filter(|_| kept.len() >= FEWEST_JUDGED)?.min;
        let count = kept.len() as f64;
        let mean = kept.iter().map(|it| it.mean).sum::<f64>() / count;
        let between = kept.iter().map(|it| (it.mean - mean).powi(2)).sum::<f64>() / count;
        let within = kept.iter().map(|it| it.squares).sum::<f64>() / count / length as f64;
        let latest = &kept[kept.len() * 3 / 4..];
        let has_stopped = latest.iter().all(|it| (it.min, it.max) == (last, last));
        Some(Self { mean, sd: (between + within).sqrt(), inertia: between / within, has_stopped })
    }
}

/// Names the chains that are stuck, slow or apart, by comparison with the others.
fn faults(scene: &Scene, traces: &Traces) -> Vec<Option<&'static str>> {
    let is_judged = traces.chains.len() <= MOST_NAMED && scene.run.weights.is_none();
    let manner = |(chain, stretches): (usize, &Vec<Stretch>)| {
        let from = scene.run.chains.get(chain).filter(|_| is_judged)?.kept.start;
        Manner::of(stretches, from, traces.length)
    };
    let manners: Vec<_> = traces.chains.iter().enumerate().map(manner).collect();
    let fault = |(chain, own): (usize, &Option<Manner>)| {
        let own = own.as_ref()?;
        let others = manners.iter().enumerate().filter(|other| other.0 != chain);
        let moving = others.filter_map(|other| other.1.as_ref()).filter(|it| !it.has_stopped);
        let sorted = |figure: fn(&Manner) -> f64| {
            let mut figures: Vec<f64> = moving.clone().map(figure).collect();
            figures.sort_by(f64::total_cmp);
            figures
        };
        let typical =
            |figure| sorted(figure).get(moving.clone().count().checked_sub(1)? / 2).copied();
        let (inertia, sd) = (typical(|it| it.inertia)?, typical(|it| it.sd)?);
        let far = moving.clone().filter(|it| (it.mean - own.mean).abs() > sd.max(own.sd)).count();
        match () {
            // A whole number may rightly stay as it is for long.
            _ if own.has_stopped => (!traces.is_whole || far > 0).then_some("stuck"),
            _ if own.inertia > SLOWER * inertia => Some("slow"),
            _ => (2 * far > moving.count()).then_some("apart"),
        }
    };
    manners.iter().enumerate().map(fault).collect()
}
