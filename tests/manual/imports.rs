//! Which files of a folder use which, read from the paths in their text.

use std::collections::BTreeMap;

/// A module or an item, from the root of the crate.
pub type ModulePath = Vec<String>;

/// The text of each module's file.
pub struct Modules(pub BTreeMap<ModulePath, String>);

/// Words, `::` and single marks, without comments and the tests at the end.
fn tokens(text: &str) -> Vec<&str> {
    let is_word = |c: char| c.is_alphanumeric() || c == '_';
    let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
    let mut tokens = Vec::new();
    for line in code.lines() {
        let mut rest = line.split("//").next().unwrap().trim();
        while let Some(first) = rest.chars().next() {
            let length = match first {
                _ if is_word(first) => rest.find(|c| !is_word(c)).unwrap_or(rest.len()),
                _ if rest.starts_with("::") => 2,
                _ => first.len_utf8(),
            };
            tokens.push(&rest[..length]);
            rest = rest[length..].trim_start();
        }
    }
    tokens
}

/// Takes a path off the front of `tokens`. One with braces, such as `a::{b, c::d}`, gives several.
fn take_paths(tokens: &mut &[&str], mut prefix: ModulePath, found: &mut Vec<ModulePath>) {
    match **tokens {
        ["{", ..] => {
            while tokens[0] != "}" {
                *tokens = &tokens[1..];
                if tokens[0] != "}" {
                    take_paths(tokens, prefix.clone(), found);
                }
                *tokens = &tokens[tokens.iter().position(|&it| it == "," || it == "}").unwrap()..];
            }
            *tokens = &tokens[1..];
        }
        [word, "::", ..] => {
            prefix.push(word.into());
            *tokens = &tokens[2..];
            take_paths(tokens, prefix, found);
        }
        [word, ..] => {
            prefix.extend((word != "self").then(|| word.into()));
            *tokens = &tokens[1..];
            found.push(prefix);
        }
        [] => {}
    }
}

impl Modules {
    /// The paths into the crate that `module` writes, and whether it only passes each one on.
    fn paths(&self, module: &ModulePath) -> Vec<(ModulePath, bool)> {
        let (all, mut paths) = (tokens(&self.0[module]), Vec::new());
        let mut rest = &all[..];
        while rest.len() > 1 {
            if rest[1] != "::" {
                rest = &rest[1..];
                continue;
            }
            let before = &all[..all.len() - rest.len()];
            let is_passed_on = matches!(before, [.., "pub" | ")", "use"]);
            let mut written = Vec::new();
            take_paths(&mut rest, Vec::new(), &mut written);
            for path in written {
                let ups = path.iter().take_while(|word| *word == "super").count();
                let whole = match &*path[0] {
                    "crate" => path[1..].to_vec(),
                    _ => [&module[..module.len() - ups], &path[ups..]].concat(),
                };
                let is_child = || self.0.contains_key(&whole[..=module.len()]);
                if path[0] == "crate" || ups > 0 || is_child() {
                    paths.push((whole, is_passed_on));
                }
            }
        }
        paths
    }

    /// The module that defines what `path` names, if it is one of these.
    fn home(&self, path: &[String]) -> Option<ModulePath> {
        let depth = (1..=path.len()).rfind(|&depth| self.0.contains_key(&path[..depth]))?;
        let module = path[..depth].to_vec();
        let Some(item) = path.get(depth) else { return Some(module) };
        let words = tokens(&self.0[&module]);
        let kinds = ["fn", "struct", "enum", "trait", "type", "const"];
        let is_own = words.windows(2).any(|pair| kinds.contains(&pair[0]) && pair[1] == item);
        match self.paths(&module).into_iter().find(|(other, _)| other.last() == Some(item)) {
            Some((source, _)) if !is_own => self.home(&source),
            _ => Some(module),
        }
    }

    /// Uses between the members of each folder. A subfolder is one member, and so is `mod.rs`.
    fn uses(&self) -> Vec<[String; 2]> {
        let mut uses = Vec::new();
        for user in self.0.keys() {
            for (path, _) in self.paths(user).into_iter().filter(|(_, is_passed_on)| !is_passed_on)
            {
                let Some(used) = self.home(&path).filter(|used| used != user) else { continue };
                let shared = user.iter().zip(&used).take_while(|(a, b)| a == b).count();
                uses.push([user, &used].map(|module| match module.get(..=shared) {
                    Some(member) => member.join("/"),
                    None => module.join("/") + "/mod",
                }));
            }
        }
        uses.sort();
        uses.dedup();
        uses
    }

    /// The uses that lie on a circle, or between two.
    pub fn circles(&self) -> Vec<[String; 2]> {
        let mut uses = self.uses();
        loop {
            let before = uses.clone();
            uses.retain(|[user, used]| {
                before.iter().any(|it| it[0] == *used) && before.iter().any(|it| it[1] == *user)
            });
            if uses == before {
                return uses;
            }
        }
    }
}
