//! Each `NAME/` must give the figures in `NAME.expected.json`, which are from R's posterior 1.4.0.

use crate::support::Sandbox;
use crate::{assert_near, fixture, row};
use serde_json::Value;

/// Returns how many cases there were.
fn check_all(folder: &str) -> usize {
    let files = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let files: Vec<_> = files.map(|path| path.to_str().unwrap().to_owned()).collect();
    files.iter().filter_map(|file| file.strip_suffix(".expected.json")).map(check).count()
}

fn check(case: &str) {
    let expected = std::fs::read(format!("{case}.expected.json")).unwrap();
    let expected: Value = serde_json::from_slice(&expected).unwrap();
    let burn_in = expected["burn_in"].as_u64().map(|rows| format!("--burn-in={rows}"));
    let args: Vec<_> = ["summary", "--json", case].into_iter().chain(burn_in.as_deref()).collect();
    let found = Sandbox::new().json(&args);
    assert_eq!(found["chains"].as_array().unwrap().len(), expected["chains"], "{case}");
    assert_eq!(found["basis"]["draws"], expected["draws_per_chain"], "{case}");
    for (name, figures) in expected["parameters"].as_object().unwrap() {
        for (figure, value) in figures.as_object().unwrap() {
            let (found, what) = (&row(&found, name)[figure], format!("{case}: {figure} of {name}"));
            match value.as_f64() {
                Some(value) => assert_near(found, value, &what),
                None => assert!(found.is_null(), "{what} is {found}"),
            }
        }
    }
}

#[test]
fn the_fixtures_match_posterior() {
    assert_eq!(check_all(&fixture("")), 5);
}

#[test]
#[ignore = "needs ../shared"]
fn the_shared_traces_match_posterior() {
    assert!(check_all(concat!(env!("CARGO_MANIFEST_DIR"), "/../shared/traces")) >= 9);
}
