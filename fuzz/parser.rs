//! Fuzzes the parser that `PARSER` names. With no name, it lists them.
#![no_main]

use mcmctop::fuzzing::{PARSERS, Parser};
use std::path::Path;
use std::sync::LazyLock;

static PARSER: LazyLock<&Parser> = LazyLock::new(|| {
    let Ok(name) = std::env::var("PARSER") else {
        PARSERS.iter().for_each(|parser| println!("{}", parser.name));
        std::process::exit(0)
    };
    PARSERS.iter().find(|parser| parser.name == name).expect("PARSER names no parser")
});

fn write_seeds() {
    let corpus = Path::new(env!("CARGO_MANIFEST_DIR")).join("corpus").join(PARSER.name);
    std::fs::create_dir_all(&corpus).unwrap();
    for (number, seed) in (PARSER.seeds)().iter().enumerate() {
        std::fs::write(corpus.join(format!("seed-{number}")), seed).unwrap();
    }
}

libfuzzer_sys::fuzz_target!(init: write_seeds(), |bytes: &[u8]| {
    (PARSER.read)(bytes);
});
