//! NumPy's `.npy` and `.npz`, turned into the text of a table, so that all that is known of
//! tables holds for them too.

mod archive;
mod array;
mod table;

use super::Choices;
use super::limits::check_array;
use anyhow::{Result, ensure};
use array::{Array, Header};
pub use table::MARK;
use table::Table;

/// Whether a file that starts so is one of the two.
pub fn opens(start: &[u8]) -> bool {
    start.starts_with(array::MAGIC) || start.starts_with(archive::MAGIC)
}

/// The bytes of a file, held until they are all there.
#[derive(Default)]
pub struct Held {
    bytes: Vec<u8>,
    is_taken: bool,
}

impl Held {
    /// Returns the table once `bytes` complete it.
    pub fn add(&mut self, bytes: &[u8], last: bool, choices: &Choices) -> Result<Option<Table>> {
        ensure!(!self.is_taken || bytes.is_empty(), "something follows its NumPy array");
        if self.is_taken {
            return Ok(None);
        }
        check_array(self.bytes.len())?;
        self.bytes.extend_from_slice(bytes);
        let arrays = if self.bytes.starts_with(archive::MAGIC) {
            archive::check_start(&self.bytes)?;
            if !archive::is_whole(&self.bytes) && !last {
                return Ok(None);
            }
            archive::arrays(&std::mem::take(&mut self.bytes), choices.group.as_deref())?
        } else {
            let end = Header::parse(&self.bytes)?.map_or(usize::MAX, |header| header.end());
            if self.bytes.len() < end && !last {
                return Ok(None);
            }
            vec![Array::new(String::new(), std::mem::take(&mut self.bytes))?]
        };
        self.is_taken = true;
        Table::of(arrays, choices).map(Some)
    }
}
