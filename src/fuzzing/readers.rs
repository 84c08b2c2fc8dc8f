//! Gives bytes to each parser, and checks what comes back.

use super::DIVIDER;
use crate::data::{self, Data};
use crate::follow::{Derive, Filter};
use crate::formats::{ArrayReader, Choices, Growth, Reader, Rectangle, csv, json, netcdf};
use crate::lang::Source;
use crate::model::Model;
use crate::report::{Criteria, Report};
use crate::run::{Flags, Job, Recipe, directory};
use crate::trace::{Batch, Event, RunInfo, Trace};
use anyhow::Result;
use std::path::{Path, PathBuf};

/// Writes a file in this thread's scratch folder.
fn file(name: &str, bytes: &[u8]) -> PathBuf {
    thread_local!(static FOLDER: tempfile::TempDir = tempfile::tempdir().unwrap());
    let path = FOLDER.with(|folder| folder.path().join(name));
    // Some file systems flush a file that is cut short and written again.
    let _ = std::fs::remove_file(&path);
    std::fs::write(&path, bytes).unwrap();
    path
}

fn halves(bytes: &[u8]) -> (&[u8], &[u8]) {
    memchr::memmem::find(bytes, DIVIDER)
        .map_or((bytes, &[]), |at| (&bytes[..at], &bytes[at + DIVIDER.len()..]))
}

/// A refusal must say something.
fn accepted<T>(outcome: Result<T>) -> Option<T> {
    outcome.inspect_err(|error| assert!(!format!("{error:#}").trim().is_empty())).ok()
}

fn read_data(bytes: &[u8]) -> Option<Data> {
    let data = accepted(crate::text::decode(bytes.into()).and_then(|text| data::parse(&text)))?;
    for array in data.values() {
        let size = array.dims.iter().fold(1usize, |size, &extent| size.saturating_mul(extent));
        assert_eq!(size, array.values.len());
    }
    Some(data)
}

pub fn data(bytes: &[u8]) -> bool {
    read_data(bytes).is_some()
}

fn compile(text: &[u8], data: &Data) -> Option<Model> {
    let source = Source { name: "model".into(), text: String::from_utf8_lossy(text).into() };
    accepted(Model::compile(&source, data, crate::model::Passes::NONE))
}

/// A model, and then its data.
pub fn model(bytes: &[u8]) -> bool {
    let (text, data) = halves(bytes);
    let convert = |read| accepted(data::for_model(read, &String::from_utf8_lossy(text), ""));
    compile(text, &read_data(data).and_then(convert).unwrap_or_default())
        .map(|model| model.notices(""))
        .is_some()
}

/// Whether a string in the text could be a path that leads out of the scratch folder.
fn may_name_other_file(bytes: &[u8]) -> bool {
    let dense: Vec<u8> = bytes.iter().copied().filter(|byte| !byte.is_ascii_whitespace()).collect();
    dense.windows(2).any(|pair| {
        matches!(pair, [b'"' | b'\'' | b'.' | b'\\', b'/'] | [b'\\', b'u' | b'U' | b'x' | b'\\'])
    })
}

/// Plans the samplers too.
fn job(name: &str, bytes: &[u8]) -> bool {
    let plan = || Recipe::load(&file(name, bytes), &Flags::default()).and_then(Job::compile);
    !may_name_other_file(bytes) && accepted(plan()).is_some()
}

pub fn run_file(bytes: &[u8]) -> bool {
    job("run.toml", bytes)
}

pub fn replay(bytes: &[u8]) -> bool {
    job("run.json", bytes)
}

/// An argument on each line.
pub fn flags(bytes: &[u8]) -> bool {
    let text = String::from_utf8_lossy(bytes);
    accepted(crate::cli::parse_only(std::iter::once("mcmctop").chain(text.lines()))).is_some()
}

/// One text as a monitored node, a derived quantity and a pattern of parameters.
pub fn selection(bytes: &[u8]) -> bool {
    let text = [String::from_utf8_lossy(bytes).into_owned()];
    let nodes = b"mu ~ dexp(1); for (i in 1:2) { b[i] ~ dexp(1); M[i, 1:2] ~ ddirch(b) }";
    let model = compile(nodes, &Data::new()).unwrap();
    let filter = |derive: &[String], include: &[String]| {
        let mut filter = Filter::new(Derive::new(derive)?, include, &[], None)?;
        let parameters = ["mu", "b[1]", "b[2]", "M[1,1]", "M[2,2]", "pi(A)"].map(String::from);
        let info = RunInfo { parameters: parameters.into(), ..RunInfo::default() };
        filter.apply(Event::Begin(Box::new(info)))?;
        filter.apply(Event::Draws(Batch { chain: 0, width: 6, values: vec![0.5; 6] })).map(drop)
    };
    let outcomes =
        [model.scope().elements(&text[0]).map(drop), filter(&text, &[]), filter(&[], &text)];
    outcomes.into_iter().filter_map(accepted).count() > 0
}

/// What `summary` and `export` do with a trace.
fn report_on(trace: &Trace) {
    let report = Report::of(trace, &Criteria::default());
    let options = json::Options { draws: true, warmup: true };
    json::write(&mut std::io::sink(), trace, &report, options).unwrap();
    netcdf::write(&mut std::io::sink(), trace, &report, Default::default()).unwrap();
    csv::write(&mut std::io::sink(), trace, &Rectangle::used_by(&report)).unwrap();
}

/// The input's length decides where it is cut into pieces.
fn read_trace(path: &Path, bytes: &[u8]) -> bool {
    let (mut trace, mut reader) = (Trace::default(), Reader::new(path, &Choices::default()));
    let sink = &mut |event| {
        trace.apply(event);
        Ok(())
    };
    let mut pieces = bytes.chunks(1 + bytes.len() % 97);
    let fed =
        pieces.try_for_each(|piece| reader.feed(piece, sink).and_then(|()| reader.pause(sink)));
    accepted(fed.and_then(|()| reader.finish(sink))).map(|()| report_on(&trace)).is_some()
}

pub fn trees(bytes: &[u8]) -> bool {
    file("phylogeny.trees", bytes);
    let (log, mut trace) = (file("phylogeny.log", b"state\tx\n0\t1\n10\t2\n"), Trace::default());
    let sink = &mut |event| {
        trace.apply(event);
        Ok(())
    };
    crate::follow::read(crate::follow::Places::new(&[log], None), sink).unwrap();
    report_on(&trace);
    trace.trees.is_some_and(|trees| trees.faults.is_empty())
}

pub fn trace(bytes: &[u8]) -> bool {
    read_trace(Path::new("nowhere/trace"), bytes)
}

fn read_arrays(path: &Path) -> bool {
    let mut trace = Trace::default();
    let looked = ArrayReader::new(path, &Choices::default()).poll(&mut |event| {
        trace.apply(event);
        Ok(())
    });
    matches!(accepted(looked), Some(Growth::Grown)).then(|| report_on(&trace)).is_some()
}

pub fn hdf5(bytes: &[u8]) -> bool {
    read_arrays(&file("trace.nc", bytes))
}

/// An array's metadata, and then its first chunk.
pub fn zarr(bytes: &[u8]) -> bool {
    let (metadata, chunk) = halves(bytes);
    let store = file("zarr.json", br#"{"node_type": "group"}"#).with_file_name("");
    std::fs::create_dir_all(store.join("x/c/0")).unwrap();
    file("x/zarr.json", metadata);
    // A reader waits for the fellows of a new chunk.
    let chunk = std::fs::File::options().write(true).open(file("x/c/0/0", chunk)).unwrap();
    chunk.set_modified(std::time::UNIX_EPOCH).unwrap();
    read_arrays(&store)
}

/// An index, and then a chain.
pub fn coda(bytes: &[u8]) -> bool {
    let (index, chain) = halves(bytes);
    read_trace(&file("CODAindex.txt", index).with_file_name("CODAchain1.txt"), chain)
}

/// Mends the checksums of a log's records, or no change would get past them.
fn reseal(mut log: &mut [u8]) {
    while let Some((header, rest)) = log.split_first_chunk_mut::<16>() {
        let length = u32::from_le_bytes(header.as_chunks().0[1]) as usize;
        let (payload, rest) = rest.split_at_mut(length.min(rest.len()));
        header[8..12].copy_from_slice(&crc32fast::hash(payload).to_le_bytes());
        let own = crc32fast::hash(&header[..12]);
        header[12..].copy_from_slice(&own.to_le_bytes());
        log = rest;
    }
}

/// A manifest, and then the log of chain 1.
pub fn saved_run(bytes: &[u8]) -> bool {
    let (manifest, log) = halves(bytes);
    let mut log = log.to_vec();
    reseal(&mut log);
    file("chain-1.draws", &log);
    let (manifest, mut trace) = (file("mcmctop.json", manifest), Trace::default());
    let read = directory::read(manifest.parent().unwrap(), &mut |event| trace.apply(event));
    accepted(read).map(|()| report_on(&trace)).is_some()
}

/// The keys must be the same wherever the bytes are cut.
#[cfg(unix)]
pub fn keys(bytes: &[u8]) -> bool {
    let decode = |size: usize| {
        let mut decoder = crate::tui::Decoder::default();
        let inputs: Vec<_> = bytes.chunks(size).flat_map(|piece| decoder.feed(piece)).collect();
        (inputs, decoder.time_out())
    };
    let whole = decode(bytes.len().max(1));
    assert_eq!(whole, decode(1));
    !whole.0.is_empty()
}
