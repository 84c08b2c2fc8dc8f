//! Holds README.md and docs/ to the program: their commands run, their run files and models are
//! accepted, their flags exist and their links lead somewhere.
//!
//! A page's blocks are tried in order in one sandbox, which starts with `files/all` and
//! `files/PAGE`. The latter's `prepare.sh` makes the files that are too large to keep.
#![cfg(unix)]

mod commands;
mod imports;
mod layers;
mod links;
mod page;
#[path = "../support/pty.rs"]
mod pty;
mod reader;
#[path = "../support/mod.rs"]
mod support;
mod usage;

use page::Page;
use reader::Reader;

#[test]
fn the_examples_of_every_page_work() {
    std::thread::scope(|scope| {
        for page in Page::all().into_iter().filter(|page| !page.blocks().is_empty()) {
            scope.spawn(move || Reader::of(&page).try_all(&page));
        }
    });
}

#[test]
#[ignore = "needs stanli"]
fn the_examples_of_stan_programs_work() {
    let page = Page::all().into_iter().find(|page| page.name() == "stan").unwrap();
    let mut reader = Reader::of(&page);
    reader.has_stanli = true;
    reader.try_all(&page);
}

#[test]
fn a_wrong_example_is_caught() {
    for (block, expected) in [
        ("sh\nmcmctop run normal --drawz 5", "--drawz"),
        ("sh\nmcmctop summary absent.csv | head -1", "absent.csv"),
        ("sh\nfrobnicate", "does not know how to run"),
        ("sh\nssh host mcmctop attach --colour", "--colour"),
        ("sh\nscripts/absent.sh", "absent.sh"),
        ("toml\nchainz = 2", "chainz"),
        ("bugs\nmodel { z ~ dnrom(0, 1) }", "dnrom"),
        ("cobol\nSTOP RUN", "cobol"),
    ] {
        let page = Page { path: "docs/wrong.md".into(), text: format!("```{block}\n```\n") };
        let panic = std::panic::catch_unwind(|| Reader::of(&page).try_all(&page)).unwrap_err();
        let message = panic.downcast_ref::<String>().unwrap();
        assert!(message.contains(expected), "{block}: {message}");
    }
}
