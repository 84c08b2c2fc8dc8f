//! mcmctop's own JSON, which ArviZ opens as it is.

mod write;

pub use write::{Options, write};

const FORMAT: &str = "mcmctop";
const VERSION: u32 = 1;
