//! Imports run one way, as the table of docs/architecture.md says.

use crate::page::{Page, ROOT, entries};
use std::path::{Path, PathBuf};

fn sources(folder: &Path) -> Vec<PathBuf> {
    let within = |path: PathBuf| if path.is_dir() { sources(&path) } else { vec![path] };
    let files = entries(folder).into_iter().flat_map(within);
    files.filter(|path| path.extension().is_some_and(|extension| extension == "rs")).collect()
}

#[test]
fn each_folder_uses_only_those_above_it() {
    let page = Page::read(&Path::new(ROOT).join("docs/architecture.md"));
    let rows = page.text.lines().skip_while(|line| !line.starts_with("| Folder")).skip(2);
    let layers: Vec<&str> = rows.map_while(|row| row.split('`').nth(1)).collect();
    for folder in entries(&Path::new(ROOT).join("src")).into_iter().filter(|path| path.is_dir()) {
        let name = folder.file_name().unwrap().to_str().unwrap();
        let level = layers.iter().position(|layer| *layer == name);
        let level = level.unwrap_or_else(|| panic!("docs/architecture.md lacks src/{name}"));
        for file in sources(&folder) {
            let text = std::fs::read_to_string(&file).unwrap();
            for path in text.split("crate::").skip(1) {
                // `use crate::{a::B, c}` names several.
                let named = match path.strip_prefix('{') {
                    Some(list) => list.split(';').next().unwrap(),
                    None => path.split(|c: char| !c.is_alphanumeric()).next().unwrap(),
                };
                let mut words = named.split(|c: char| !c.is_alphanumeric() && c != '_');
                let below = words.find(|word| layers[level + 1..].contains(word));
                assert_eq!(below, None, "{} uses a folder below its own", file.display());
            }
        }
    }
}
