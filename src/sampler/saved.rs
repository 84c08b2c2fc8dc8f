//! Writing a chain's state piece by piece, and reading it back in the same order.

use anyhow::{Context, Result};
use serde::Serialize;
use serde::de::DeserializeOwned;

pub fn put(out: &mut Vec<u8>, piece: &impl Serialize) {
    *out = postcard::to_extend(piece, std::mem::take(out))
        .expect("plain data always serialises into memory");
}

pub fn take<Piece: DeserializeOwned>(bytes: &mut &[u8]) -> Result<Piece> {
    let (piece, rest) =
        postcard::take_from_bytes(bytes).context("the checkpoint does not fit this sampler")?;
    *bytes = rest;
    Ok(piece)
}
