//! Peak memory of long runs and large files: `cargo bench --bench memory`. It needs Linux, and
//! 8 GB of free disk for a minute or two.

#[cfg(target_os = "linux")]
#[path = "../tests/support/pty.rs"]
mod pty;

#[cfg(not(target_os = "linux"))]
fn main() {
    eprintln!("this benchmark reads /proc, which only Linux has");
}

#[cfg(target_os = "linux")]
fn main() -> std::io::Result<()> {
    linux::main()
}

#[cfg(target_os = "linux")]
mod linux {
    use super::pty::{self, Pty};
    use rand::{RngExt, SeedableRng};
    use std::io::{self, BufWriter, Write};
    use std::path::Path;
    use std::process::{Command, Stdio};
    use std::time::Duration;

    const BINARY: &str = env!("CARGO_BIN_EXE_mcmctop");
    const FILE_ROWS: usize = 10_500_000;

    /// The kernel's own high-water mark, in MB.
    fn peak(process: u32) -> Option<f64> {
        let status = std::fs::read_to_string(format!("/proc/{process}/status")).ok()?;
        let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?;
        Some(line.split_whitespace().next()?.parse::<f64>().ok()? * 1024.0 / 1e6)
    }

    fn headless(folder: &Path, args: &str) -> io::Result<f64> {
        let mut command = Command::new(BINARY);
        command
            .args(args.split(' '))
            .current_dir(folder)
            .stdout(Stdio::null())
            .stderr(Stdio::null());
        let (mut child, mut highest) = (command.spawn()?, 0.0);
        loop {
            highest = peak(child.id()).unwrap_or(highest);
            if let Some(status) = child.try_wait()? {
                assert!(status.success(), "{args} failed");
                return Ok(highest);
            }
            std::thread::sleep(Duration::from_millis(2));
        }
    }

    /// Until the screen shows `done`, and then for as long as its diagnostics may take.
    fn on_screen(folder: &Path, args: &str, done: &str) -> f64 {
        let args: Vec<&str> = args.split(' ').collect();
        let mut terminal = Pty::spawn(pty::command(BINARY, &args, folder), (120, 40));
        while !terminal.screen().contains(done) {
            assert_eq!(terminal.status(), None, "{}", terminal.screen());
            terminal.watch(Duration::from_millis(200));
        }
        terminal.watch(Duration::from_secs(3));
        peak(terminal.id()).expect("the program is still running")
    }

    fn write_trace(path: &Path) -> io::Result<()> {
        let mut file = BufWriter::new(std::fs::File::create(path)?);
        let (mut rng, mut number) =
            (rand_chacha::ChaCha8Rng::seed_from_u64(1), zmij::Buffer::new());
        writeln!(file, "a,b,c,d,e,f,g,h,i,j")?;
        for cell in 1..=10 * FILE_ROWS {
            file.write_all(number.format(rng.random::<f64>()).as_bytes())?;
            file.write_all(if cell % 10 == 0 { b"\n" } else { b"," })?;
        }
        file.flush()
    }

    pub fn main() -> io::Result<()> {
        let scratch = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR"))?;
        let folder = scratch.path();
        let show = |what: &str, megabytes: f64| println!("{what:52} {megabytes:4.0} MB");
        for (all, each) in [("10", "2.5e6"), ("100", "25e6")] {
            let args = format!("run normal --draws {each} --no-save --out /dev/null");
            show(
                &format!("{all} million draws, headless, with the JSON"),
                headless(folder, &args)?,
            );
        }
        let run = "run normal --draws 25e6 --rate max --dir saved";
        show("100 million draws, on the screen and saved", on_screen(folder, run, "finished"));
        show("the same run, resumed", headless(folder, "resume saved --draws 26e6")?);
        std::fs::remove_dir_all(folder.join("saved"))?;

        let path = folder.join("trace.csv");
        write_trace(&path)?;
        let what = format!("following a file of {:.1} GB", path.metadata()?.len() as f64 / 1e9);
        show(&what, on_screen(folder, "watch trace.csv", "10,500,000"));
        Ok(())
    }
}
