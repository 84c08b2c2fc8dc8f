//! Imports run one way, as the table of docs/architecture.md says.

use crate::imports::Modules;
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

#[test]
fn the_files_of_a_folder_use_each_other_one_way() {
    let root = Path::new(ROOT).join("src");
    for folder in ["cli", "formats", "inference"] {
        let module = |file: PathBuf| {
            let path = file.strip_prefix(&root).unwrap().with_extension("");
            let parts = path.iter().map(|part| part.to_str().unwrap().to_owned());
            let text = std::fs::read_to_string(&file).unwrap().replace("\r\n", "\n");
            (parts.filter(|part| part != "mod").collect(), text)
        };
        let files = sources(&root.join(folder)).into_iter().filter(|it| !it.ends_with("tests.rs"));
        let circles = Modules(files.map(module).collect()).circles();
        assert!(circles.is_empty(), "each of these uses the other in a circle: {circles:?}");
    }
}

#[test]
fn a_circle_is_found_through_braces_and_re_exports() {
    let circles = |last: &str| {
        let files = [
            ("top", "mod a; mod b; pub use a::A; fn own() { b::go() }"),
            ("top/a", "use super::{b::{self, B}}; pub struct A;"),
            ("top/b", last),
        ];
        let module = |(path, text): (&str, &str)| {
            (path.split('/').map(String::from).collect(), text.to_owned())
        };
        Modules(files.into_iter().map(module).collect()).circles()
    };
    assert!(circles("pub struct B; // super::A").is_empty());
    assert_eq!(circles("use crate::top::A;"), [["top/a", "top/b"], ["top/b", "top/a"]]);
    assert_eq!(circles("fn go() { super::own() }"), [["top/b", "top/mod"], ["top/mod", "top/b"]]);
}
