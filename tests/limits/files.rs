use crate::support::Sandbox;
use crate::{GIGABYTE, assert_all_refused, assert_refused, capped, numbered};
use flate2::{Compression, write::GzEncoder};
use std::io::Write;

/// A file that starts with `start`. The rest takes no room on the disk.
fn write_sparse(sandbox: &Sandbox, name: &str, start: &str, bytes: u64) {
    let file = std::fs::File::options().write(true).open(sandbox.write(name, start));
    file.unwrap().set_len(bytes).unwrap();
}

fn gzip(text: &str) -> Vec<u8> {
    let mut packed = GzEncoder::new(Vec::new(), Compression::best());
    packed.write_all(text.as_bytes()).unwrap();
    packed.finish().unwrap()
}

#[test]
fn data() {
    let numbers = "more numbers than the limit of 20000000";
    let columns = numbered(100_001, |k| format!("a{k},")) + "b\n1,2\n";
    assert_all_refused(
        "check normal --data d",
        "d",
        &[
            ("y <- 1:1e12", numbers),
            ("y <- array(0, c(1e19, 1e19, 0))", "limit of 20000000"),
            ("y <- rep(1:1e6, 1e6)", numbers),
            ("y <- matrix(0, 1e10, 1e10)", numbers),
            ("Y[,99999999999]\n1\n", numbers),
            (&format!("{{\"y\": [{}1]}}", "1,".repeat(20_000_000)), numbers),
            (&format!("y <- {}", "c(".repeat(100_000)), "deeper than 32 levels"),
            (&format!("{{\"y\": {}", "[".repeat(100_000)), "limit of 16"),
            (&format!("{{\"y\": {}", "{\"a\":".repeat(100_000)), "not valid JSON"),
            (&"a,".repeat(3_000_000), "limit of 4 MiB"),
            (&columns, "limit of 100000"),
        ],
    );
}

#[test]
fn run_files() {
    assert_all_refused(
        "check r.toml",
        "r.toml",
        &[
            (&format!("data = {{ y = {}", "[".repeat(100_000)), "limit of 80 levels"),
            (&format!("{}a = 1", "a.".repeat(100_000)), "limit of 80 levels"),
            ("model = 'x ~ dexp(1)'\nchains = 1e9", "the most is 10000"),
        ],
    );
}

#[test]
fn traces() {
    let columns = numbered(200_001, |k| format!("a{k},")) + "b\n1,2\n";
    let variables = numbered(200_001, |k| format!("\"a{k}\": [[1]],"));
    assert_all_refused(
        "summary t",
        "t",
        &[
            (&columns, "limit of 200000"),
            (&format!("{{\"posterior\": {{{variables}"), "limit of 200000"),
            (&format!("chain,a\n{}", numbered(10_001, |k| format!("{k},1\n"))), "limit of 10000"),
            (&format!("{{\"posterior\": {{\"a\": {}", "[".repeat(100_000)), "limit of 127 levels"),
            (&format!("{{\"a\": {}}}\n", "[".repeat(100_000)), "limit of 127 levels"),
        ],
    );
}

#[test]
fn giant_and_endless_files() {
    let sandbox = Sandbox::new();
    write_sparse(&sandbox, "big.json", "{\"posterior\": {\"a\": [[1, 2", 2 << 30);
    assert_refused(&sandbox, "summary big.json", "limit for JSON of 1 GiB");
    assert_refused(&sandbox, "check normal --data big.json", "limit of 256 MiB");
    assert_refused(&sandbox, "check /dev/zero", "limit of 256 MiB");
    assert_refused(&sandbox, "summary /dev/zero", "limit of 16 MiB");
    assert_refused(&sandbox, "watch - < /dev/zero", "limit of 16 MiB");
}

#[test]
fn gzip_bombs() {
    let sandbox = Sandbox::new();
    let blanks = gzip(&(" ".repeat(1 << 20) + "\n")).repeat(5000);
    for start in ["a\n1\n", "{\"posterior\": {\"a\": [["] {
        sandbox.write("t.gz", [gzip(start), blanks.clone()].concat());
        assert_refused(&sandbox, "summary t.gz", "limit of 500 times its size");
    }
}

#[test]
fn columns_that_imply_huge_arrays_cost_a_formula_nothing() {
    let sandbox = Sandbox::new();
    let header = numbered(100, |k| format!("a{k}[19999999],"));
    sandbox.write("t.csv", format!("{header}b\n{}1\n", "1,".repeat(100)));
    assert!(capped(&sandbox, GIGABYTE, "summary t.csv --derive c=b").status.success());
}

#[test]
fn a_run_of_many_chains_can_be_read_back() {
    let sandbox = Sandbox::new();
    let line = "run normal --chains 1100 --warmup 0 --draws 2 --no-save --out many.json";
    sandbox.succeed(&line.split(' ').collect::<Vec<_>>());
    let summary = sandbox.json(&["summary", "many.json", "--json"]);
    assert_eq!(summary["chains"].as_array().unwrap().len(), 1100);
}
