use super::*;
use crate::trace::{TreeRun, TreeSet};
use proptest::prelude::*;

/// The trees of a file that comes in pieces of `piece` bytes.
fn read(text: &[u8], piece: usize) -> anyhow::Result<TreeSet> {
    let (mut file, mut index) = (TreeFile::default(), SplitIndex::default());
    let mut set = TreeSet { runs: vec![TreeRun::default()], ..TreeSet::default() };
    let take = &mut |sample: Sample| {
        let topology = index.topology(&sample, &mut set)?;
        set.runs[0].topologies.push(topology);
        set.runs[0].iterations.extend(sample.iteration);
        Ok(())
    };
    text.chunks(piece).try_for_each(|bytes| file.feed(bytes, take))?;
    file.finish(take)?;
    Ok(set)
}

/// The names of each tree's splits.
fn splits(text: &str) -> Vec<String> {
    let set = read(text.as_bytes(), usize::MAX).unwrap();
    assert_eq!(set, read(text.as_bytes(), 1).unwrap());
    let names =
        |tree: &[u32]| tree.iter().map(|&it| set.name_of(it)).collect::<Vec<_>>().join("; ");
    set.runs[0].topologies.iter().map(|tree| names(tree)).collect()
}

const BEAST: &str = "#NEXUS\r\nBegin taxa; Taxlabels 'a; b' B C D; End;\nBegin trees;\n\
    Translate 1 'a; b', 2 'it''s', 3 \"C c\", 4 D'Orb\n;\n\
    tree STATE_0 [&lnP=-3.1] = [&R] ((1[&r={1,2},s=\"x;\"]:[&q=1]0.1,2:1e-3):1,(3:1,4:1):1);\n\
    tree STATE_50 = (((1,2)[a [nested] one]7:1,3),\n4):0.0;\ntree STATE_100 = ((1,";

#[test]
fn nexus_is_read_through_quotes_comments_and_a_half_written_end() {
    assert_eq!(splits(BEAST), ["a;_b, it's; C_c, D'Orb", "a;_b, it's; a;_b, C_c +1"]);
    assert_eq!(read(BEAST.as_bytes(), 7).unwrap().runs[0].iterations, [0, 50]);
}

#[test]
fn the_root_counts_only_in_rooted_trees() {
    let moved = "((A,B),(C,(D,E)));\n(((A,B),C),(D,E));\n(A,(B,(C,(D,E))));";
    assert_eq!(splits(&format!("((A,B),C,(D,E));\n{moved}")), ["A, B; D, E"; 4]);
    assert_eq!(splits(&format!("[&U] {moved}")), ["A, B; D, E"; 3]);
    assert_eq!(splits(moved)[..2], ["A, B; D, E; C, E +1", "A, B; D, E; A, C +1"]);
}

#[test]
fn a_sampled_ancestor_is_a_taxon_however_it_is_written() {
    for gap in ["\t", " ", ","] {
        let rows = [
            "#RevBayes version (1.2)\nIteration|Posterior|psi",
            "0|-1.5|((A[&index=1]:1)F[&index=4]:1,(B:1,C:1)0.9:1);",
            "10|-1.5|((A:1,F:0):1,((B:1)5,C:1):1);",
        ];
        assert_eq!(splits(&rows.join("\n").replace('|', gap)), ["A, F; B, C"; 2]);
    }
}

#[test]
fn damage_is_named_with_its_line() {
    for (second, cause) in [
        ("((A,B),X);", "X is not a taxon"),
        ("(A,B);", "the tree lacks C"),
        ("((A,B),(A,C));", "the tree has A twice"),
        ("((A,B),C;", "the tree is cut short"),
        ("((A,B),,C);", "a tip has no name"),
        ("((A,B),C));", "the tree's brackets"),
        ("((A,B):0.1 tree c = ((A,B),C);", "`c` is out of place"),
        ("((A[&x,B),C);\ntree c = ((A,B),C);", "a `[` or a quote is not closed"),
    ] {
        let text = format!("#NEXUS\nbegin trees;\ntree a = ((A,B),C);\ntree b = {second}\n");
        let error = format!("{:#}", read(text.as_bytes(), 5).unwrap_err());
        assert!(error.starts_with(&format!("line 4: {cause}")), "{error}");
    }
}

proptest! {
    #[test]
    fn a_changed_file_gives_trees_or_an_error_whatever_its_pieces(
        changes in prop::collection::vec((0..BEAST.len(), prop::sample::select(&b"()[],;:='\"1 \n"[..])), 1..5),
        piece in 1..40_usize,
    ) {
        let mut text = BEAST.as_bytes().to_vec();
        changes.into_iter().for_each(|(at, byte)| text[at] = byte);
        prop_assert_eq!(read(&text, piece).ok(), read(&text, usize::MAX).ok());
    }
}
