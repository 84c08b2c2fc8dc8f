//! Lists presets/*.toml for `run::presets`, so that adding a preset needs no code.

use std::{env, fs, io, path::PathBuf};

fn main() -> io::Result<()> {
    println!("cargo::rerun-if-changed=presets");
    let mut entries = String::new();
    for entry in fs::read_dir("presets")? {
        let file = entry?.file_name();
        if let Some(name) = file.to_str().and_then(|file| file.strip_suffix(".toml")) {
            let path = format!(r#"concat!(env!("CARGO_MANIFEST_DIR"), "/presets/{name}.toml")"#);
            entries += &format!("({name:?}, include_str!({path})),");
        }
    }
    let out = PathBuf::from(env::var_os("OUT_DIR").expect("cargo sets OUT_DIR"));
    fs::write(out.join("presets.rs"), format!("&[{entries}]"))
}
