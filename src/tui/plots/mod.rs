//! The plots of a run, each as a `Figure`. The views, the report's page and `mcmctop plot` all
//! take them from here.

pub mod checks;
mod choice;
pub mod distribution;
pub mod mixing;
pub mod pair;
pub mod trace;
pub mod trees;

pub use choice::{Choice, PlotKind};

use super::numbers::grouped;
use super::scene::Scene;
use crate::figure::{Figure, Ink, Layer, Point, Shape};

/// A figure, or why there is none.
pub type Drawn = Result<Figure, &'static str>;

/// The reason for no figure while its query is being answered.
pub const WAITING: &str = "";
/// More chains than this have no colours of their own, and are not named in a figure.
const MOST_NAMED: usize = 8;

/// How much detail there is room for.
#[derive(Clone, Copy)]
pub struct Resolution {
    /// Points along a line.
    pub dots: usize,
    pub bars: usize,
    /// Points in a cloud.
    pub points: usize,
}

/// Writes each chain's number by its point, for those who cannot tell the colours apart.
pub fn number_chains(
    scene: &Scene,
    figure: &mut Figure,
    points: impl Iterator<Item = Option<Point>>,
) {
    for (chain, point) in points.enumerate() {
        let is_few = scene.run.chains.len() <= MOST_NAMED;
        if let Some(point) = point.filter(|_| scene.state.chain.map_or(is_few, |it| it == chain)) {
            let label = Shape::Label(point, scene.chain_id(chain).to_string());
            figure.add(Layer::Front, Ink::Chain(chain), label);
        }
    }
}

fn chain_legend(scene: &Scene) -> Vec<(Ink, String)> {
    let count = scene.run.chains.len();
    let entry = |chain| (scene.ink(chain), format!("chain {}", scene.chain_id(chain)));
    (0..count).filter(|_| (2..=MOST_NAMED).contains(&count)).map(entry).collect()
}

/// Says so if a figure shows only a part of the draws.
fn thinning_note(stride: usize) -> Option<(Ink, String)> {
    (stride > 1).then(|| (Ink::Muted, format!("≈ 1 draw in {}", grouped(stride))))
}
