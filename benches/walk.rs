//! The cost of the runner: `cargo bench --bench walk`.
//!
//! Each figure is the best of a few runs, taken in turn. mcmctop's times are those of the whole
//! process, from its start to the printed table.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;
use std::hint::black_box;
use std::process::{Command, Stdio};
use std::time::Instant;

const ROUNDS: usize = 3;
const DRAWS: usize = 50_000_000;
const SCALE: f64 = 2.4;

/// Costly enough that storing its draws is a small part of the work, as for most real models.
const REGRESSION: &str = "model {
  for (i in 1:400) { y[i] ~ dt(a + b * sin(i), 1, 4) }
  a ~ dnorm(0, 0.01)
  b ~ dnorm(0, 0.01)
}";

fn by_hand() {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    let (mut x, mut log_density) = (0.0, 0.0);
    let mut draws = Vec::with_capacity(DRAWS);
    for _ in 0..DRAWS {
        let proposal = x + SCALE * rng.sample::<f64, _>(StandardNormal);
        let proposed = -0.5 * proposal * proposal;
        if proposed >= log_density || rng.random::<f64>() < (proposed - log_density).exp() {
            (x, log_density) = (proposal, proposed);
        }
        draws.push(x);
    }
    black_box(draws);
}

fn best_seconds<const N: usize>(jobs: [&dyn Fn(); N]) -> [f64; N] {
    let mut best = [f64::INFINITY; N];
    for _ in 0..ROUNDS {
        for (job, best) in jobs.iter().zip(&mut best) {
            let start = Instant::now();
            job();
            *best = best.min(start.elapsed().as_secs_f64());
        }
    }
    best
}

fn main() -> std::io::Result<()> {
    let folder = tempfile::tempdir()?;
    let run = |flags: &str| {
        let _ = std::fs::remove_dir_all(folder.path().join("saved"));
        let mut command = Command::new(env!("CARGO_BIN_EXE_mcmctop"));
        command.args(["run", "--seed", "1"]).args(flags.split(' ')).current_dir(folder.path());
        let output = command.stdout(Stdio::null()).output().expect("mcmctop starts");
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    };

    let walk = format!("normal --sampler rw --scale {SCALE} --no-adapt --chains 1 --draws {DRAWS}");
    let [hand, stored, saved] =
        best_seconds([&by_hand, &|| run(&format!("{walk} --no-save")), &|| {
            run(&format!("{walk} --dir saved"))
        }]);
    println!("A random walk on N(0, 1), one chain of {DRAWS} draws");
    for (name, seconds) in
        [("by hand", hand), ("into the store", stored), ("and a run directory", saved)]
    {
        let nanoseconds = seconds * 1e9 / DRAWS as f64;
        println!(
            "  {name:20} {nanoseconds:5.1} ns a draw   {:.2} of the speed by hand",
            hand / seconds
        );
    }

    let y: Vec<f64> =
        (1..=400).map(|i| f64::from(i).sin() + f64::from(i * 37 % 11) / 5.0).collect();
    std::fs::write(folder.path().join("model.bug"), REGRESSION)?;
    std::fs::write(folder.path().join("data.json"), serde_json::json!({ "y": y }).to_string())?;
    println!("Four chains on two threads, against one");
    for (name, job) in [
        ("a robust regression", "model.bug --data data.json --sampler nuts --draws 40000"),
        ("the walk", "normal --draws 12000000"),
    ] {
        let with = |threads: u8| run(&format!("{job} --no-save --threads {threads}"));
        let [one, two] = best_seconds([&|| with(1), &|| with(2)]);
        println!("  {name:20} {one:5.2} s and {two:5.2} s: {:.2} times", one / two);
    }
    Ok(())
}
