//! Every parser as a function of bytes, for the fuzzer in `fuzz/` and for seeded tests.
//!
//! Each panics if the parser does, or if what it gives is not sound.

mod readers;
mod seeds;
#[cfg(test)]
mod tests;

pub struct Parser {
    pub name: &'static str,
    /// Returns whether the input was accepted.
    pub read: fn(&[u8]) -> bool,
    /// Sound inputs to start from.
    pub seeds: fn() -> Vec<Vec<u8>>,
}

/// Stands between two files in one input.
const DIVIDER: &[u8] = b"\n====\n";

pub const PARSERS: &[Parser] = &[
    Parser { name: "model", read: readers::model, seeds: seeds::models },
    Parser { name: "r-data", read: readers::data, seeds: seeds::r_data },
    Parser { name: "table-data", read: readers::data, seeds: seeds::table_data },
    Parser { name: "json-data", read: readers::data, seeds: seeds::json_data },
    Parser { name: "run-file", read: readers::run_file, seeds: seeds::run_files },
    Parser { name: "replay", read: readers::replay, seeds: seeds::replays },
    Parser { name: "flags", read: readers::flags, seeds: seeds::flags },
    Parser { name: "selection", read: readers::selection, seeds: seeds::selections },
    Parser { name: "table-trace", read: readers::trace, seeds: seeds::table_traces },
    Parser { name: "json-trace", read: readers::trace, seeds: seeds::json_traces },
    Parser { name: "numpy", read: readers::trace, seeds: seeds::numpy },
    Parser { name: "hdf5", read: readers::hdf5, seeds: seeds::hdf5 },
    Parser { name: "zarr", read: readers::zarr, seeds: seeds::zarr },
    Parser { name: "coda", read: readers::coda, seeds: seeds::coda },
    Parser { name: "trees", read: readers::trees, seeds: seeds::trees },
    Parser { name: "saved-run", read: readers::saved_run, seeds: seeds::saved_runs },
    #[cfg(unix)]
    Parser { name: "keys", read: readers::keys, seeds: seeds::keys },
];
