//! `Event`, and the store of draws.

mod caveat;
mod draws;
mod event;
mod extent;
mod missing;
mod spill;
mod store;
mod table;

pub use caveat::Caveat;
pub use event::*;
pub use extent::Extent;
pub use missing::MissingDraws;
pub use store::*;
