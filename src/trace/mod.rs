//! `Event`, and the store of draws.

mod draws;
mod event;
mod extent;
mod spill;
mod store;
mod table;

pub use event::*;
pub use extent::Extent;
pub use store::*;
