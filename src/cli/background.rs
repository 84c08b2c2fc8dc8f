//! Going on without a terminal: after a hang-up in this process, after a detach in a new one.

use super::drive_args::DriveArgs;
use super::notice;
use crate::run::directory::{OUTPUT, short_name};
use crate::run::remote::Link;
use crate::run::{Ending, Pace};
use anyhow::{Context, Result, ensure};
use std::fs::File;
use std::io::{self, IsTerminal, Write};
use std::path::Path;
use std::process::{Command, ExitCode, Stdio};
use std::time::Duration;

/// Which of standard output and standard error are a terminal. Once it has hung up, none says so.
pub struct Streams([bool; 2]);

impl Streams {
    pub fn now() -> Self {
        Self([io::stdout().is_terminal(), io::stderr().is_terminal()])
    }

    /// Sends what would have gone to the terminal to the run directory, or else nowhere.
    pub fn leave_terminal(&self, folder: Option<&Path>) {
        #[cfg(unix)]
        {
            let own = folder
                .filter(|_| self.0.contains(&true))
                .and_then(|folder| open_output(folder).ok());
            let Some(file) = own.or_else(|| File::create("/dev/null").ok()) else { return };
            let [stdout, stderr] = self.0;
            let _ = stdout.then(|| rustix::stdio::dup2_stdout(&file));
            let _ = stderr.then(|| rustix::stdio::dup2_stderr(&file));
        }
        #[cfg(not(unix))]
        let _ = (self.0, folder);
    }
}

fn open_output(folder: &Path) -> Result<File> {
    let path = folder.join(OUTPUT);
    let file = File::options().create(true).append(true).open(&path);
    file.with_context(|| format!("cannot write {}", path.display()))
}

/// Puts this process beyond the reach of the terminal's signals.
pub fn leave_session() {
    #[cfg(unix)]
    let _ = rustix::process::setsid();
}

/// Resumes a stopped run in a process of its own, and waits until that has taken it over.
pub fn detach(ending: Ending, args: &DriveArgs, stan_library: Option<&Path>) -> Result<ExitCode> {
    ensure!(cfg!(unix), "a run can be detached on Unix only");
    let folder = ending.folder.as_deref().context("a run that is not saved cannot be detached")?;
    let name = short_name(folder);
    let mut command = resume_command(folder, &ending, args)?;
    if let Some(library) = stan_library {
        command.arg("--stan-library").arg(std::path::absolute(library)?);
    }
    ending
        .saved
        .with_context(|| format!("cannot detach; `mcmctop resume {name}` continues the run"))?;
    let output = open_output(folder)?;
    command.stdin(Stdio::null()).stdout(output.try_clone()?).stderr(output);
    let others = Link::connect_all(folder).map_or(0, |links| links.len());
    let mut child = command.spawn().context("cannot start the detached process")?;
    // Where the file system has no sockets, the wait ends with no answer.
    for _ in 0..2000 {
        if let Some(status) = child.try_wait()? {
            let output = folder.join(OUTPUT);
            ensure!(status.success(), "the detached run failed; {} says why", output.display());
            break;
        }
        if Link::connect_all(folder).is_ok_and(|links| links.len() > others) {
            break;
        }
        std::thread::sleep(Duration::from_millis(5));
    }
    notice(format_args!(
        "detached, as process {}\n  mcmctop attach {name}     shows the run\n  \
         mcmctop runs stop {name}  stops it",
        child.id()
    ));
    writeln!(io::stdout().lock(), "{}", folder.display())?;
    Ok(ExitCode::SUCCESS)
}

fn resume_command(folder: &Path, ending: &Ending, args: &DriveArgs) -> Result<Command> {
    let mut command = Command::new(std::env::current_exe().context("cannot find mcmctop itself")?);
    command.args(["resume", "--in-background", "--headless"]).arg(std::path::absolute(folder)?);
    command.args(args.save_warmup.then_some("--save-warmup"));
    command.args(args.log_likelihood.then_some("--log-likelihood"));
    if let Some(out) = &args.out {
        command.arg("--out").arg(std::path::absolute(out)?);
    }
    let rate = match ending.pace {
        Pace::Limited(rate) => rate.to_string(),
        Pace::Unlimited => "max".into(),
    };
    let time_left = ending.time_left.map(|time| time.as_secs_f64().max(1e-3));
    let values = [
        ("rate", Some(rate)),
        ("max-time", time_left.map(|seconds| seconds.to_string())),
        ("threads", args.threads.map(|threads| threads.to_string())),
        ("max-rhat", Some(args.criteria.max_rhat.to_string())),
        ("min-ess", Some(args.criteria.min_ess_per_chain.to_string())),
    ];
    command
        .args(values.into_iter().filter_map(|(flag, value)| Some(format!("--{flag}={}", value?))));
    command.args(args.chain_ids.iter().map(|id| format!("--chain-ids={id}")));
    Ok(command)
}
