//! Figures as character cells, and the plots that are only a line of characters.

mod canvas;
mod cells;
mod chart;
mod marks;

pub use crate::figure::{Axis, round_up};
pub use cells::{draw, in_panel, note, resolution};
pub use chart::Chart;
pub use marks::{gauge, sparkline};
