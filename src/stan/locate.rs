//! Finds stanli's library. Only the user's own choices count: never a saved run, a run file or
//! the current folder.

use super::bridge::INSTALL;
use anyhow::{Context, Result};
use std::env;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

const VARIABLE: &str = "MCMCTOP_STAN_LIBRARY";
const FILE: &str = if cfg!(windows) {
    "stanli.dll"
} else if cfg!(target_os = "macos") {
    "libstanli.dylib"
} else {
    "libstanli.so"
};
/// Prints the package's folder without importing it, or anything from the current folder.
const ASK: &str = "import sys; sys.path[:] = filter(None, sys.path); import importlib.util as u; \
                   print(u.find_spec('stanli').submodule_search_locations[0])";

pub fn stanli(named: Option<&Path>) -> Result<PathBuf> {
    let set = |name: &str| env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from);
    if let Some(path) = named.map(Path::to_owned).or_else(|| set(VARIABLE)) {
        return Ok(in_package(&path).or_else(|| in_environment(&path)).unwrap_or(path));
    }
    let ours = env::current_exe().and_then(|program| program.canonicalize()).ok();
    let ours = ours.and_then(|program| Some(program.parent()?.parent()?.to_owned()));
    let environments = [set("VIRTUAL_ENV"), set("CONDA_PREFIX"), ours].into_iter().flatten();
    let found = environments.filter_map(|folder| in_environment(&folder)).next();
    found.or_else(|| ["python3", "python"].into_iter().find_map(ask)).with_context(|| {
        format!(
            "a Stan program needs stanli, which is not in the active Python environment or in the \
             one that holds mcmctop. Install it with `{INSTALL}`, or name its {FILE} with \
             --stan-library or {VARIABLE}"
        )
    })
}

fn in_package(folder: &Path) -> Option<PathBuf> {
    Some(folder.join("_bin").join(FILE)).filter(|file| file.is_file())
}

fn in_environment(prefix: &Path) -> Option<PathBuf> {
    let mut versions: Vec<PathBuf> =
        prefix.join("lib").read_dir().into_iter().flatten().flatten().map(|it| it.path()).collect();
    versions.sort();
    let mut homes = versions.into_iter().rev().chain([prefix.join("Lib")]);
    homes.find_map(|home| in_package(&home.join("site-packages/stanli")))
}

fn ask(python: &str) -> Option<PathBuf> {
    let mut command = Command::new(python);
    let answer = command.args(["-c", ASK]).stdin(Stdio::null()).stderr(Stdio::null()).output();
    in_package(Path::new(String::from_utf8(answer.ok()?.stdout).ok()?.trim_end()))
}
