//! The run files in presets/, built into the binary.

use serde::Deserialize;

const FILES: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/presets.rs"));

pub struct Preset {
    pub name: &'static str,
    pub about: String,
}

/// What the list needs of a run file.
#[derive(Default, Deserialize)]
struct Heading {
    #[serde(default)]
    about: String,
    order: Option<i64>,
}

/// All presets, by `order` and then by name.
pub fn presets() -> Vec<Preset> {
    let mut listed: Vec<_> = FILES
        .iter()
        .map(|&(name, text)| {
            let Heading { about, order } = toml::from_str(text).unwrap_or_default();
            let about = about.split_whitespace().collect::<Vec<_>>().join(" ");
            (order.unwrap_or(i64::MAX), Preset { name, about })
        })
        .collect();
    listed.sort_by_key(|(order, preset)| (*order, preset.name));
    listed.into_iter().map(|(_, preset)| preset).collect()
}

/// The run file of the preset `name`.
pub fn preset_text(name: &str) -> Option<&'static str> {
    FILES.iter().find(|(known, _)| *known == name).map(|(_, text)| *text)
}

/// What to try in place of a name that is no preset.
pub fn preset_hint(name: &str) -> String {
    crate::text::did_you_mean(name, FILES.iter().map(|(known, _)| *known))
        .unwrap_or_else(|| "`mcmctop presets` lists them".into())
}
