//! Axes, dots and bars: what every plot is made of.

mod axis;
mod canvas;
mod chart;
mod marks;

pub use axis::{Axis, round_up};
pub use canvas::Canvas;
pub use chart::Chart;
pub use marks::{columns, gauge, sparkline};
