//! The links between the pages, and to the files of the repository.

use crate::page::{Page, ROOT};
use std::path::Path;

fn targets(page: &Page) -> Vec<String> {
    let outside_code: String = page.prose().split('`').step_by(2).collect();
    let links = outside_code.split("](").skip(1).filter_map(|rest| rest.split(')').next());
    links.filter(|target| !target.contains("://")).map(String::from).collect()
}

/// As GitHub makes them of headings.
fn anchors(page: &Page) -> Vec<String> {
    let anchor = |heading: &str| {
        let words = heading.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
        words.chars().filter(|&c| c.is_alphanumeric() || c == '-' || c == '_').collect()
    };
    page.prose().lines().filter(|line| line.starts_with('#')).map(anchor).collect()
}

#[test]
fn every_link_leads_to_a_file_or_a_heading() {
    for page in Page::all() {
        let own = Path::new(ROOT).join(&page.path);
        for target in targets(&page) {
            let (file, anchor) = target.split_once('#').unwrap_or((&target, ""));
            let path = if file.is_empty() { own.clone() } else { own.with_file_name(file) };
            let has_anchor = || anchors(&Page::read(&path)).iter().any(|known| known == anchor);
            let leads = path.exists() && (anchor.is_empty() || has_anchor());
            assert!(leads, "{}: {target} leads nowhere", page.path.display());
        }
    }
}

#[test]
fn the_readme_lists_every_page() {
    let pages = Page::all();
    let listed = targets(&pages[0]);
    for page in &pages[1..] {
        let path = page.path.display().to_string();
        assert!(listed.contains(&path), "README.md has no link to {path}");
    }
}
