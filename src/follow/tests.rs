use super::*;
use crate::trace::{Activity, Trace};
use std::io::Write;
use std::path::PathBuf;
use std::time::{Duration, SystemTime};

/// A folder, and a follower of it that moves only when asked.
struct Watched {
    folder: tempfile::TempDir,
    follower: Follower,
    trace: Trace,
}

impl Watched {
    fn new() -> Self {
        let folder = tempfile::tempdir().unwrap();
        let places = Places::new(&[folder.path().into()], None);
        let follower = Follower::new(places, Duration::from_secs(3600));
        Self { folder, follower, trace: Trace::default() }
    }

    fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    fn append(&self, name: &str, text: &str) -> std::fs::File {
        let options = std::fs::File::options().create(true).append(true).clone();
        let mut file = options.open(self.path(name)).unwrap();
        file.write_all(text.as_bytes()).unwrap();
        file
    }

    /// Catches up, and gives each chain's id and rows.
    fn look(&mut self) -> Vec<(u32, usize)> {
        let sink = &mut |event| {
            self.trace.apply(event);
            Ok(())
        };
        self.follower.search(sink).unwrap();
        while self.follower.poll(sink).unwrap() {}
        self.trace.chains.iter().map(|chain| (chain.info.id, chain.rows())).collect()
    }

    fn has_said(&self, words: &str) -> bool {
        self.trace.notices.iter().any(|notice| notice.contains(words))
    }
}

#[test]
fn files_are_picked_up_late_and_rows_wait_for_their_newline() {
    let mut watched = Watched::new();
    assert!(watched.look().is_empty() && watched.has_said("waiting"));
    watched.append("chain2.csv", "a,b\n1,2\n3,4");
    assert_eq!(watched.look(), [(2, 1)]);
    watched.append("chain2.csv", "5\n");
    watched.append("chain1.csv", "b,a\n7,8\n");
    watched.append("other.csv", "c\n1\n");
    assert_eq!(watched.look(), [(2, 2), (1, 1)]);
    assert!(watched.has_said("chain1.csv has appeared") && watched.has_said("not pooled"));
    let mut b = Vec::new();
    watched.trace.chains.iter().for_each(|chain| chain.read(1, 0..chain.rows(), &mut b));
    assert_eq!(b, [2.0, 45.0, 7.0]);
}

#[test]
fn a_file_that_shrinks_or_is_replaced_is_read_again_but_a_longer_copy_goes_on() {
    let mut watched = Watched::new();
    let replace = |watched: &mut Watched, text: &str| {
        watched.append(".new", text);
        std::fs::rename(watched.path(".new"), watched.path("run.csv")).unwrap();
        (watched.look()[0].1, watched.trace.generation)
    };
    assert_eq!(replace(&mut watched, "a\n1\n2\n"), (2, 1));
    assert_eq!(replace(&mut watched, "a\n1\n2\n3\n"), (3, 1));
    assert_eq!(replace(&mut watched, "a\n1\n"), (1, 2));
    assert!(watched.has_said("has shrunk"));
    assert_eq!(replace(&mut watched, "b\n1\n2\n3\n4\n"), (4, 3));
    assert!(watched.has_said("has been replaced") && watched.trace.info.parameters == ["b"]);
    std::fs::remove_file(watched.path("run.csv")).unwrap();
    assert_eq!(watched.look(), [(1, 4)]);
    assert!(watched.has_said("has gone"));
}

#[test]
fn a_samplers_own_files_take_over_from_its_data() {
    let mut watched = Watched::new();
    watched.append("data.csv", "y\n1\n");
    assert_eq!(watched.look(), [(1, 1)]);
    watched.append("fit_2.csv", "lp__,accept_stat__\n1,1\n2,1\n");
    assert_eq!(watched.look(), [(2, 2)]);
    assert!(watched.has_said("fit_2.csv has appeared"));
}

#[test]
fn a_silent_file_is_marked_until_it_grows() {
    let mut watched = Watched::new();
    let long_ago = SystemTime::now() - Duration::from_secs(7200);
    watched.append("c1.csv", "a\n1\n").set_modified(long_ago).unwrap();
    watched.append("c2.csv", "a\n1\n");
    let activities = |watched: &mut Watched| {
        watched.look();
        [0, 1].map(|chain| watched.trace.chains[chain].status.activity)
    };
    assert_eq!(activities(&mut watched), [Activity::Stalled, Activity::Running]);
    watched.append("c1.csv", "2\n");
    assert_eq!(activities(&mut watched), [Activity::Running; 2]);
}

#[test]
fn a_damaged_file_stops_while_the_others_go_on() {
    let mut watched = Watched::new();
    watched.append("c1.csv", "a,b\n1,2\n3\n");
    watched.append("c2.csv", "a,b\n1,2\n");
    watched.look();
    watched.append("c1.csv", "5,6\n");
    watched.append("c2.csv", "5,6\n");
    assert_eq!(watched.look(), [(1, 1), (2, 2)]);
    assert!(watched.trace.failure.unwrap().contains("c1.csv, line 3"));
}

#[test]
fn runs_in_one_folder_are_told_apart_by_their_names() {
    let stan = "lp__,accept_stat__\n1,1\n";
    for (text, names, runs) in [
        ("a\n1\n", "chain1.csv chain2.csv chain10.csv.gz", 1),
        ("a\n1\n", "chain_a.csv chain_b.csv", 1),
        ("a\n1\n", "c1_seed51.csv c2_seed87.csv", 1),
        ("a\n1\n", "birds.log primates.log", 2),
        ("a\n1\n", "old_1.csv old_2.csv new_1.csv new_2.csv", 2),
        ("a\n1\n", "run1_c1.csv run1_c2.csv run2_c1.csv", 2),
        ("chain,a\n1,1\n", "fit1.csv fit2.csv", 2),
        (stan, "m-202601011200-1-5e2a1b.csv m-202601011200-2-5e2a1b.csv", 1),
        (stan, "m-20260101120000_1.csv m-20260101130000_1.csv", 2),
    ] {
        let watched = Watched::new();
        names.split(' ').for_each(|name| drop(watched.append(name, text)));
        let found = Places::new(&[watched.folder.path().into()], None).check();
        let several = |error: anyhow::Error| error.to_string().matches("--run").count();
        assert_eq!(found.map_or_else(several, |()| 1), runs, "{names}");
    }
}

#[test]
fn a_chains_file_is_awaited_until_it_has_rows_to_show() {
    let mut watched = Watched::new();
    watched.append("run.1.log", "state\tx\n0\t1\n10\t2\n");
    for (text, awaited) in [("", true), ("state\tx\n", true), ("0\t1\n", true), ("10\t2\n", false)]
    {
        watched.append("run.2.log", text);
        watched.look();
        assert_eq!(watched.trace.awaited == ["run.2.log"], awaited, "{text:?}");
    }
    assert_eq!(watched.look(), [(1, 2), (2, 2)]);
}

#[test]
fn stans_diagnostic_file_gives_way_to_its_draws() {
    let mut watched = Watched::new();
    watched.append("diagnostic_1.csv", "lp__,accept_stat__,a,p_a,g_a\n1,1,1,1,1\n");
    watched.append("output_1.csv", "lp__,accept_stat__,a,p_a\n1,1,1,1\n");
    watched.look();
    assert_eq!(watched.trace.info.parameters, ["lp__", "a", "p_a"]);
}
