//! `Event`, and the store of draws.

mod event;
mod store;

pub use event::*;
pub use store::*;
