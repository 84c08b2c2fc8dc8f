use super::*;
use crate::diagnostics::LEAST_DRAWS;
use crate::report::{Criteria, Report};
use crate::trace::{Activity, BurnIn, Trace};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use std::io::Write;
use std::path::Path;

fn read_in_pieces(bytes: &[u8], size: usize) -> anyhow::Result<Trace> {
    let (mut trace, mut reader) =
        (Trace::default(), Reader::new(Path::new("nowhere/t"), &Choices::default()));
    let sink = &mut |event| {
        trace.apply(event);
        Ok(())
    };
    for piece in bytes.chunks(size) {
        reader.feed(piece, sink)?;
        reader.pause(sink)?;
    }
    reader.finish(sink)?;
    Ok(trace)
}

fn read(bytes: impl AsRef<[u8]>) -> Trace {
    read_in_pieces(bytes.as_ref(), 1 << 16).unwrap()
}

fn error(bytes: impl AsRef<[u8]>) -> String {
    read_in_pieces(bytes.as_ref(), 1 << 16).unwrap_err().to_string().replace("nowhere/", "")
}

/// Each parameter with its kept draws, chain by chain.
fn shown(trace: &Trace) -> String {
    let column = |(column, name)| {
        let mut chains = vec![Vec::new(); trace.chains.len()];
        for (chain, values) in chains.iter_mut().enumerate() {
            trace.chains[chain].read(column, trace.kept(chain), values);
        }
        format!("{name}={chains:?}")
    };
    trace.info.parameters.iter().enumerate().map(column).collect::<Vec<_>>().join(" ")
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::default());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn utf16(text: &str) -> Vec<u8> {
    format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect()
}

fn ways_of_saving() -> Vec<Vec<u8>> {
    let clean = "é,x[1]\n1.5,2\n-3,0.25\n";
    let texts = [
        clean,
        "draw,name,value\n1,é,1.5\n2,é,-3\n1,x[1],2\n2,x[1],0.25\n",
        "\u{feff}é,x[1]\r\n1.5,2\r\n-3,0.25",
        "é,x[1]\r1.5,2\r-3,0.25\r",
        "é;x[1]\n1,5;2\n-3;0,25\n",
        "é\tx[1]\t\n1.5\t2\t\n-3\t0.25\t\n",
        "My draws\n\né , x[1]\n\n1.5 , 2\n,\n-3 , 0.25\n\n",
        "\"\",\"é\",\"x[1]\"\n\"1\",\"1.5\",\"2\"\n\"2\",\"-3\",\"0.25\"\n",
        "\"é\" \"x[1]\"\n\"1\" 1.5 2\n\"2\" -3 0.25\n",
        "\"é\"\t\"x[1]\"\t\"\"\n\"1.5\"\t\"2\"\t\"\"\n\"-3\"\t\"0.25\"\t\"\"\n",
        "{\"posterior\": {\"é\": [[\"1.5\", -3]], \"x\": [[[\"2\"], [0.25]]]}}",
        "# é x[1]\n1.5e+00  2\n-3e0  2.5e-01\n",
        "iteration,é,x[ 1 ]\n1,1.5,2\n2,7,7\n3,7,7\niteration,é,x[ 1 ]\n2,-3,0.25\n",
        "{\"é\": 1.5, \"x\": [2]}\n{\"x\": [0.25], \"é\": -3}\n{\"é\": 4",
        "{\"posterior\": {\"é\": [[1.5, -3]], \"x\": [[[2], [0.25]]]}}",
        "{\n \"posterior\": {\"é\": [[1.5, -3]],\n \"x\": [[[2], [0.25]]]}\n}\n",
    ];
    let (start, rest) = clean.as_bytes().split_at(9);
    let packed = [gzip(clean.as_bytes()), [gzip(start), gzip(rest)].concat(), gzip(&utf16(clean))];
    let encoded = [utf16(clean), b"\xe9,x[1]\n1.5,2\n-3,0.25\n".to_vec()];
    texts.map(Vec::from).into_iter().chain(packed).chain(encoded).collect()
}

#[test]
fn every_way_of_saving_reads_alike_however_it_is_cut() {
    for bytes in ways_of_saving() {
        for size in [1, 2, 3, 7, 1000] {
            let text = String::from_utf8_lossy(&bytes);
            let trace = read_in_pieces(&bytes, size).unwrap_or_else(|e| panic!("{text}: {e}"));
            assert_eq!(shown(&trace), "é=[[1.5, -3.0]] x[1]=[[2.0, 0.25]]", "{text} by {size}");
        }
    }
}

#[test]
fn damage_is_named_with_its_line() {
    for (text, expected) in [
        ("a,b\n1,2\n3\n4,5\n", "t, line 3: 1 field, but the header has 2"),
        ("a,b\r\n1,2\r\n\r\n3,4,5", "t, line 4: 3 fields, but the header has 2"),
        ("a,b\n1,2,3\n", "t, line 2: 3 fields"),
        ("a\tb\t\n1\t2\t\n3\t\n", "t, line 3: 1 field"),
        ("a,b\n1,2\n3,4x\n", "t, line 3: `4x` in column `b` is not a number"),
        ("a,b\n1,oops\n3,4.5\n", "t, line 2: `oops` in column `b` is not a number"),
        ("a;b\n1,5;2\n0.5;2\n", "t, line 3: `0.5` in column `a`"),
        ("a,b\n1,2\n#DIV/0!,4\n", "t, line 3: `#DIV/0!` in column `a`"),
        ("a,b\nkg,m\n1,2\n", "t, line 2: lines 1 and 2 could both be the header"),
        ("Dear reader,\nthis is no trace.\n", "t, line 2: this is not a trace"),
        ("Just some words\n", "t, line 1: this is not a trace"),
        (
            "K\n;\t[ [ 0.5, 0.0, 0.0 ] ,\n 0.0, 0.0, 0.5 ]\n 0.1, 0.2, 0.5 ]\n",
            "t, line 4: this is not a trace",
        ),
        ("#NEXUS\nbegin trees;\n", "t, line 1: this is a NEXUS file"),
        ("[ID: 1]\nGen\tMove$acc\n1\t0.5\n", "t, line 2: this MrBayes file holds no draws"),
        ("draw,name,value\n1,mu,0.5\n1,mu,0.7\n", "t, line 3: iteration 1 has `mu` twice"),
        ("weight,minuslogpost\n1,2\n-1,2\n", "t, line 3: -1 cannot be a row's weight"),
        ("warmup,x\n1,2\n3,2\n", "t, line 3: `warmup` marks warm-up, but is 3"),
        (".chain,.variable,.value\n1,mu,0.5\n", "t, line 1: the table has a row for each"),
        ("1001 0.5\n1002 0.7\n", "t, line 1: there is no header; if this is a CODA chain"),
        ("{\"a\": 1}\n{\"b\": 1}\n", "t, line 2: `b` was not in the first line"),
        ("{\"a\": 1}\n{\"a\": }\n", "t, line 2: this is not a JSON object"),
        ("{\"posterior\": {\n\"a\": [[1, 2], [3]]}}", "t, line 2: `a` is not rectangular"),
        ("{\"posterior\": {\"a\": [[1, \"1,5\"]]}}", "t, line 1: `1,5` in `a` is not a number"),
        ("[\n{\"a\": 1},\n{\"a\": 2}\n]\n", "t, line 1: this is a JSON array"),
        ("a,b\n#DIV/0!,4\n1.5,2\n", "t, line 2: `#DIV/0!` in column `a`"),
        ("{\n\"N\": 3\n}", "t, line 1: this JSON has no draws"),
        ("\x7fELF\x02\x01\0\0\0\n", "t, line 1: this is not a text file"),
        ("", "t: the file is empty"),
    ] {
        assert!(error(text).starts_with(expected), "{text:?} gave {}", error(text));
    }
    let packed = gzip(b"a,b\n1,2\n3,4\n");
    assert_eq!(error(&packed[..packed.len() - 6]), "t: its gzip stream is damaged or cut short");
}

#[test]
fn limits_are_kept() {
    let names: Vec<_> = (0..=limits::COLUMNS).map(|column| format!("c{column}")).collect();
    let chains: String = (0..=limits::CHAINS).map(|chain| format!("{chain},1\n")).collect();
    assert!(error(format!("{}\n1,2\n", names.join(","))).contains("more columns than the limit"));
    assert!(error(format!("chain,x\n{chains}")).contains("more chains than the limit"));
    assert!(error(vec![b'x'; limits::LINE_BYTES + 1]).contains("longer than the limit"));
    let key = "k".repeat(limits::KEY_BYTES + 1);
    for json in [format!("{{\"{key}\": 1}}\n"), format!("{{\"posterior\": {{\"{key}\": [[1]]}}}}")]
    {
        assert!(error(json).contains("a name is longer than the limit"));
    }
    let blank_megabyte = gzip(&[vec![b' '; 1 << 20], vec![b'\n']].concat());
    assert!(error(blank_megabyte.repeat(200)).contains("unpacks to more than the limit"));
}

#[test]
fn odd_columns_are_kept_apart_or_left_out_with_a_notice() {
    let trace = read("a,place,a,x[1, 2],on\n1,south,2,NA,TRUE\n3,north,4,inf,FALSE\n5,no");
    let expected = "a=[[1.0, 3.0]] a#2=[[2.0, 4.0]] x[1,2]=[[NaN, inf]] on=[[1.0, 0.0]]";
    assert_eq!(shown(&trace), expected);
    for (notice, part) in trace.notices.iter().zip(["`a#2`", "as text: place", "line 4 is half"]) {
        assert!(notice.contains(part), "{notice}");
    }
    assert_eq!(trace.notices.len(), 3);
}

#[test]
fn a_first_row_that_starts_with_a_missing_value_is_no_comment() {
    assert_eq!(shown(&read("a,b\n#N/A,4\n1.5,2\n")), "a=[[NaN, 1.5]] b=[[4.0, 2.0]]");
}

#[test]
fn text_that_only_looks_like_a_row_or_like_json_is_passed_over() {
    for text in [
        "a,b\n#WARMUP DONE!\n1,2\n3,4\n",
        "a\tb\n#DONE!\n1\t2\n3\t4\n",
        "[{run 1}]\na,b\n1,2\n3,4\n",
    ] {
        assert_eq!(shown(&read(text)), "a=[[1.0, 3.0]] b=[[2.0, 4.0]]", "{text}");
    }
}

#[test]
fn an_empty_quoted_cell_completes_the_last_row() {
    assert_eq!(shown(&read("a,b\n\"1\",\"2\"\n\"3\",\"\"")), "a=[[1.0, 3.0]] b=[[2.0, NaN]]");
}

#[test]
fn a_samplers_last_row_with_no_ending_is_kept_with_a_notice() {
    let trace = read("state\tx\n0\t1.7E-05\n10\t1.9");
    assert!(trace.chains[0].rows() == 2 && trace.notices[0].contains("line 3 has no ending"));
}

#[test]
fn columns_with_no_names_are_numbered_and_pandas_numbers_are_names() {
    assert_eq!(shown(&read("1,2\n3,4\n")), "column1=[[1.0, 3.0]] column2=[[2.0, 4.0]]");
    for text in ["0,1\n3,4\n", ",0,1\n0,3,4\n"] {
        assert_eq!(shown(&read(text)), "0=[[3.0]] 1=[[4.0]]");
    }
}

#[test]
fn each_compilers_odd_numbers_are_numbers() {
    let trace = read("a,b,c,d,e,f,g\n-nan(ind),1.#QNAN0,-1.#INF,******,1.5D+02,2.5-101,2020-100\n");
    let expected = "a=[[NaN]] b=[[NaN]] c=[[-inf]] d=[[NaN]] e=[[150.0]] f=[[2.5e-101]]";
    assert_eq!(shown(&trace), expected);
}

#[test]
fn whole_and_other_weights_mix_and_huge_ones_are_not_repeated() {
    let trace = read("weight,minuslogpost\n3,1\n0,50\n0.5,2\n1e12,4\n");
    assert_eq!(shown(&trace), "minuslogpost=[[1.0, 1.0, 1.0, 2.0, 4.0]]");
    let mean = Report::of(&trace, &Criteria::default()).rows[0].summary.mean;
    assert!((mean - (4.0 + 4e12) / (3.5 + 1e12)).abs() < 1e-14);
}

#[test]
fn each_element_of_a_long_table_keeps_only_the_indices_that_it_has() {
    let rows = "1,a,p,1,5\n1,a,q,1,6\n1,b,p,2,7\n1,b,q,2,8\n2,a,p,3,9\n";
    let folder = tempfile::tempdir().unwrap();
    let (path, mut trace) = (folder.path().join("t.csv"), Trace::default());
    let text = format!("draw,g,h,u,v\n{rows}");
    std::fs::write(&path, &text).unwrap();
    let choices = Choices { index: vec!["g".into(), "h".into()], ..Choices::default() };
    let (mut reader, sink) = (Reader::new(&path, &choices), &mut |event| {
        trace.apply(event);
        Ok(())
    });
    reader.feed(text.as_bytes(), sink).and_then(|()| reader.finish(sink)).unwrap();
    assert_eq!(trace.info.parameters, ["u[a]", "u[b]", "v[a,p]", "v[a,q]", "v[b,p]", "v[b,q]"]);
    assert!(trace.chains[0].rows() == 1 && trace.notices[0].contains("the last draw lacks"));
}

#[test]
fn decimal_commas_get_their_notice_however_late_they_come() {
    let trace = read("a\tb\n1\t2\n1,250\t3\n2,5\t4\n");
    assert_eq!(trace.notices, ["nowhere/t: commas are read as decimal marks"]);
}

#[test]
fn one_column_from_r_keeps_its_name_and_loses_its_row_names() {
    for row in [" -0,5", " -0.5", "\t-0,5", ";-0,5", ",-0.5"] {
        let text = format!("\"mu\"\n\"1\"{row}\n\"2\"{}\n", row.replace("-0", "2"));
        assert_eq!(shown(&read(&text)), "mu=[[-0.5, 2.5]]", "{text}");
    }
}

#[test]
fn rows_out_of_order_are_not_blamed_on_a_resumed_job_alone() {
    let doubts = |iteration: fn(usize) -> usize| {
        let rows: String = (0..300).map(|row| format!("{},1\n", iteration(row))).collect();
        read(format!("draw,x\n{rows}")).caveats.into_values().map(|it| it.cause).collect::<String>()
    };
    assert!(doubts(|row| 300 - row).contains("`draw` goes back"));
    assert!(doubts(|row| row * 7 % 5).contains("`draw` goes back"));
    assert_eq!(doubts(|row| row - row / 10 * 2), "");
}

#[test]
fn a_chain_column_splits_a_table() {
    let trace = read("chain,draw,x\n0,0,1\n1,0,2\n0,1,3\n1,1,4\n");
    assert_eq!(shown(&trace), "x=[[1.0, 3.0], [2.0, 4.0]]");
    assert_eq!(trace.chains.iter().map(|chain| chain.info.id).collect::<Vec<_>>(), [1, 2]);
    assert_eq!(shown(&read("state,x\n2,1\n1,2\n")), "state=[[2.0, 1.0]] x=[[1.0, 2.0]]");
    assert_eq!(
        shown(&read("{\"chain\":\"a\",\"x\":NaN}\n{\"chain\":\"b\",\"x\":1}\n")),
        "x=[[NaN], [1.0]]"
    );
}

#[test]
fn logs_get_their_programs_burn_in_and_keep_their_dots() {
    for (header, source, percent) in [
        ("state\tfreq.1", "BEAST", 10.0),
        ("Sample\tfreq.1", "BEAST", 10.0),
        ("Iteration\tPosterior", "RevBayes", 10.0),
        ("[ID: 5]\nGen\tlnLike", "MrBayes", 25.0),
    ] {
        let trace = read(format!("{header}\n0\t1\n5000000000\t2\n"));
        assert_eq!((&*trace.info.source, trace.burn_in), (source, BurnIn::Percent(percent)));
        assert!(header.ends_with(&trace.info.parameters[0]));
        assert_eq!(trace.chains[0].info.thin, 5_000_000_000);
    }
}

fn stan_file(save_warmup: &str, body: &str) -> String {
    format!(
        "# stan_version_major = 2\n# num_samples = 3\n# num_warmup = 3\n\
         # save_warmup = {save_warmup}\n# thin = 2\nlp__,divergent__,x.1.2\n{body}"
    )
}

#[test]
fn stans_warm_up_is_told_from_its_draws() {
    let rows = "1,0,1\n2,0,2\n3,1,3\n";
    for (saved, warmup) in [("1", 2), ("true", 2), ("0 (Default)", 0), ("false", 0)] {
        let chain = &read(stan_file(saved, rows)).chains[0];
        assert_eq!((chain.warmup, chain.status.planned_rows), (warmup, Some(warmup + 2)));
    }
    assert!(read(stan_file("1", "1,0,1\n")).kept(0).is_empty());
    let whole = stan_file("1", &format!("{rows}#  0.5 seconds (Total)\n"));
    let joined = read(whole.repeat(2));
    assert_eq!(shown(&joined), "lp__=[[3.0], [3.0]] x[1,2]=[[3.0], [3.0]]");
    assert_eq!(joined.info.stats, ["lp", "diverging"]);
    assert_eq!(joined.chains[1].status.activity, Activity::Finished);
}

#[test]
fn stans_names_get_brackets() {
    let names = ["x.1.2", "z.real", "z.2.imag", "t:1:1.2", "t.1:2.3"].map(stan_names::bracketed);
    assert_eq!(names, ["x[1,2]", "z.real", "z[2].imag", "t:1:1[2]", "t[1]:2[3]"]);
}

fn as_json(trace: &Trace) -> Vec<u8> {
    let (mut out, report) = (Vec::new(), Report::of(trace, &Criteria::default()));
    json::write(&mut out, trace, &report, json::Options { draws: true, warmup: true }).unwrap();
    out
}

#[test]
fn json_nests_whole_arrays_and_leaves_out_what_is_absent() {
    let trace = read("m[1,1],m[2,1],m[1,2],m[2,2],c[2],divergent__,energy__\n1,2,3,4,inf,1,nan\n");
    let json: serde_json::Value = serde_json::from_slice(&as_json(&trace)).unwrap();
    let expected = serde_json::json!({"m": [[[[1.0, 3.0], [2.0, 4.0]]]], "c[2]": [[null]]});
    assert_eq!(json["posterior"], expected);
    assert_eq!(json["sample_stats"], serde_json::json!({"diverging": [[true]]}));
}

#[test]
fn exported_names_are_inert() {
    let (trace, mut out) = (read("=cmd(),a\x1b[31m\n1,2\n"), Vec::new());
    csv::write(&mut out, &trace, &Rectangle::used_by(&Report::of_chains(&trace))).unwrap();
    assert!(out.starts_with(".chain,.iteration,.draw,'=cmd(),\"a\u{fffd}[31m\"\n".as_bytes()));
    assert_eq!(read(out).info.parameters[0], "=cmd()");
}

#[test]
fn thinning_counts_from_the_first_kept_draw() {
    let mut trace = read(format!("x\n{}", (0..10).map(|x| format!("{x}\n")).collect::<String>()));
    trace.burn_in = BurnIn::Rows(4);
    let thin = thinned(trace, 3, false);
    assert_eq!((shown(&thin), thin.chains[0].warmup), ("x=[[4.0, 7.0]]".into(), 1));
    assert_eq!(shown(&read(as_json(&thin))), shown(&thin));
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 1000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default()
    })]

    #[test]
    fn damaged_files_give_the_same_outcome_however_they_are_cut(
        file in prop::sample::select([ways_of_saving(), vec![stan_file("1", "1,0,1\n").into()]].concat()),
        edits in prop::collection::vec(
            (any::<prop::sample::Index>(), 0..3usize, prop::sample::select(&b"09.,;\t\n\r \"#[]{}:-ex\0\xff"[..])),
            1..4,
        ),
        size in 1..9usize,
    ) {
        let mut bytes = file;
        for (place, removed, byte) in edits {
            let at = place.index(bytes.len());
            bytes.splice(at..bytes.len().min(at + removed), [byte]);
        }
        let outcome = |size| read_in_pieces(&bytes, size).ok().inspect(|t| drop(as_json(t))).map(|t| shown(&t));
        prop_assert_eq!(outcome(size), outcome(1000));
    }

    #[test]
    fn later_rows_replace_earlier_ones_but_never_a_whole_chain(
        iterations in prop::collection::vec(0..30u32, 1..40), size in 1..40usize
    ) {
        let (mut text, mut kept) = ("iteration,x\n".to_owned(), Vec::<(u32, f64)>::new());
        let mut chains: Vec<Vec<f64>> = Vec::new();
        for (iteration, value) in iterations.into_iter().zip((0..).map(|row| f64::from(row) + 0.5)) {
            text += &format!("{iteration},{value}\n");
            if kept.len() >= LEAST_DRAWS && iteration <= kept[0].0 {
                chains.push(kept.drain(..).map(|row| row.1).collect());
            }
            kept.retain(|earlier| earlier.0 < iteration);
            kept.push((iteration, value));
        }
        chains.push(kept.iter().map(|row| row.1).collect());
        prop_assert_eq!(shown(&read_in_pieces(text.as_bytes(), size).unwrap()), format!("x={chains:?}"));
    }

    #[test]
    fn floats_survive_every_writer(values in prop::collection::vec(any::<f64>(), 1..20)) {
        let trace = read(format!("x\n{}", values.iter().map(|x| format!("{x:e}\n")).collect::<String>()));
        let (kept, expected) = (Rectangle::used_by(&Report::of_chains(&trace)), format!("x=[{values:?}]"));
        let (mut table, mut chain) = (Vec::new(), Vec::new());
        csv::write(&mut table, &trace, &kept).unwrap();
        stan::write(&mut chain, &trace, &kept, 0, false).unwrap();
        for written in [as_json(&trace), table, chain] {
            prop_assert!(shown(&read(written)).ends_with(&expected));
        }
    }
}
