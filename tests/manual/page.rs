//! A page of the manual, taken apart.

use std::path::{Path, PathBuf};

pub const ROOT: &str = env!("CARGO_MANIFEST_DIR");

pub struct Page {
    /// From the root of the repository.
    pub path: PathBuf,
    pub text: String,
}

pub struct Block {
    /// Such as "docs/remote.md:12".
    pub place: String,
    pub language: String,
    pub text: String,
}

/// The entries of a folder, in order.
pub fn entries(folder: &Path) -> Vec<PathBuf> {
    let listed = std::fs::read_dir(folder).into_iter().flatten();
    let mut paths: Vec<_> = listed.map(|entry| entry.unwrap().path()).collect();
    paths.sort();
    paths
}

impl Page {
    pub fn all() -> Vec<Self> {
        let mut paths = entries(&Path::new(ROOT).join("docs"));
        paths.retain(|path| path.extension().is_some_and(|extension| extension == "md"));
        assert!(!paths.is_empty());
        paths.insert(0, Path::new(ROOT).join("README.md"));
        paths.iter().map(|path| Self::read(path)).collect()
    }

    pub fn read(path: &Path) -> Self {
        let text = std::fs::read_to_string(path).unwrap();
        Self { path: path.strip_prefix(ROOT).unwrap().into(), text }
    }

    pub fn name(&self) -> &str {
        self.path.file_stem().unwrap().to_str().unwrap()
    }

    /// The fenced blocks. One with no label is told by its text.
    pub fn blocks(&self) -> Vec<Block> {
        let (mut lines, mut blocks) = (self.text.lines().zip(1..), Vec::new());
        while let Some((line, number)) = lines.next() {
            let Some(label) = line.trim().strip_prefix("```") else { continue };
            let inside = lines.by_ref().take_while(|(line, _)| line.trim() != "```");
            let text: String = inside.map(|(line, _)| format!("{line}\n")).collect();
            let language = match label {
                "" if text.lines().any(|line| line.starts_with("mcmctop ")) => "sh",
                "" if text.contains("model {") => "bugs",
                "" => "text",
                label => label,
            };
            let place = format!("{}:{number}", self.path.display());
            blocks.push(Block { place, language: language.into(), text });
        }
        blocks
    }

    /// The text outside the blocks.
    pub fn prose(&self) -> String {
        self.text.split("```").step_by(2).collect()
    }

    /// What stands between backticks in the prose.
    pub fn code_spans(&self) -> Vec<String> {
        self.prose().split('`').skip(1).step_by(2).map(|span| span.replace('\n', " ")).collect()
    }
}

impl Block {
    /// The file that a first line such as `# model.bug` tells the reader to save it as.
    pub fn file_name(&self) -> Option<&str> {
        let first = self.text.lines().next()?;
        let name = first
            .strip_prefix("# ")
            .or(first.strip_prefix("// ").filter(|_| self.language == "stan"))?;
        (name.contains('.') && !name.contains(' ')).then_some(name)
    }
}
