//! Every format gives the same summary however its files were saved.

use crate::resaved::{FOLDER, ways};
use crate::support::Sandbox;
use crate::{assert_near, fixture, row};
use flate2::{Compression, write::GzEncoder};
use std::io::Write;

fn sample(name: &str) -> String {
    std::fs::read_to_string(fixture(&format!("small/{name}"))).unwrap()
}

fn assert_read(sandbox: &Sandbox, path: &str, way: &str) {
    let json = sandbox.json(&["summary", path, "--burn-in", "0", "--json"]);
    for (name, sum) in [("größe", 2.625), ("b[1]", 7130.375), ("b[2]", 9.0)] {
        assert_near(&row(&json, name)["mean"], sum / 6.0, &format!("{name} in {path} with {way}"));
    }
}

#[test]
fn in_any_encoding_packed_or_not() {
    let sandbox = Sandbox::new();
    let tables = ["table.csv", "chains.csv", "stan.csv", "beast.log", "revbayes.log", "mrbayes.p"];
    for name in tables.into_iter().chain(["lines.jsonl", "arviz.json"]) {
        let path = format!("{FOLDER}/essai {name}");
        for (number, (way, mut bytes)) in ways(&sample(name)).into_iter().enumerate() {
            if number % 3 == 0 {
                let mut packed = GzEncoder::new(Vec::new(), Compression::fast());
                packed.write_all(&bytes).unwrap();
                bytes = packed.finish().unwrap();
            }
            sandbox.write(&path, bytes);
            assert_read(&sandbox, &path, way);
        }
    }
}

#[test]
fn coda_with_its_index() {
    let sandbox = Sandbox::new();
    let [indices, chains] = ["coda/CODAindex.txt", "coda/CODAchain1.txt"].map(|n| ways(&sample(n)));
    for ((way, index), (_, chain)) in indices.into_iter().zip(chains) {
        sandbox.write(&format!("{FOLDER}/été index.txt"), index);
        sandbox.write(&format!("{FOLDER}/été chain1.txt"), chain);
        assert_read(&sandbox, FOLDER, way);
    }
}

#[test]
fn from_a_spreadsheet() {
    let sandbox = Sandbox::new();
    let table = sample("table.csv").replace(',', ";").replace('.', ",").replace("-3", "\"-3\"");
    sandbox.write("t.csv", format!("My draws;;\n;;\n{table};;\n"));
    assert_read(&sandbox, "t.csv", "semicolons");
}

#[test]
fn a_folder_of_folders_names_them() {
    let sandbox = Sandbox::new();
    sandbox.write("all/first/t.csv", sample("table.csv"));
    assert!(sandbox.fail(&["summary", "all"], 1).contains("first"));
}

#[test]
fn waiting_for_a_path_is_said_without_a_terminal() {
    use std::io::{BufRead, BufReader};
    let sandbox = Sandbox::new();
    let mut command = sandbox.command(&["watch", "later.csv"]);
    command.stdout(std::process::Stdio::null()).stderr(std::process::Stdio::piped());
    let mut child = command.spawn().unwrap();
    let said = BufReader::new(child.stderr.take().unwrap()).lines().next();
    child.kill().and_then(|()| child.wait()).unwrap();
    assert_eq!(said.unwrap().unwrap(), "waiting: there is no file or folder later.csv");
}
