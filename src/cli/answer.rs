//! Seeing a method through, for `approximate` and `filter`: its screen, its table and its JSON.

use super::target::count;
use super::{NOT_CONVERGED, notice, stopped_by};
use crate::follow::Derive;
use crate::formats::{self, json};
use crate::inference::{Answer, Course, Options, Problem};
use crate::report::{self, Criteria, Report, digits};
use crate::run::{Flags, Pace, Recipe, Session, Signals};
use crate::text::inert;
use crate::trace::{Batch, ChainInfo, Event, RunInfo, Trace};
use crate::tui::{self, Exit};
use anyhow::{Result, anyhow};
use serde_json::{Map, Value, json};
use std::io::{self, BufWriter, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::Arc;
use std::time::Duration;

#[derive(clap::Args)]
pub struct AnswerArgs {
    /// A preset's name, a run file (.toml) or a BUGS model file
    target: PathBuf,
    /// Data as JSON, an R dump, a BUGS list or CSV; repeat to merge several files
    #[arg(long, value_name = "FILE", help_heading = "Model")]
    data: Vec<PathBuf>,
    /// Starting values; `filter` holds its parameters at them
    #[arg(long, value_name = "FILE", help_heading = "Model")]
    inits: Vec<PathBuf>,
    /// Nodes to report, such as a,b,c[1:3]
    #[arg(long, value_name = "NODES", help_heading = "Model")]
    monitor: Vec<String>,
    /// Add a column computed from the monitored nodes, such as 'sigma=1/sqrt(tau)'; repeatable
    #[arg(long, value_name = "NAME=EXPR", help_heading = "Model")]
    derive: Vec<String>,
    /// One seed gives the same results [default: random]
    #[arg(long, value_name = "N", value_parser = count::<0, u64>, allow_negative_numbers = true, help_heading = "Model")]
    seed: Option<u64>,
    /// No screen. Implied when standard output is no terminal
    #[arg(long, help_heading = "Results")]
    headless: bool,
    /// Write the draws and the figures as JSON; - is standard output
    #[arg(long, value_name = "FILE", help_heading = "Results")]
    out: Option<PathBuf>,
    /// Exit with status 3 if the method finds a reason to distrust its result
    #[arg(long, help_heading = "Results")]
    strict: bool,
    #[command(flatten, next_help_heading = "Screen")]
    screen: tui::Args,
}

/// An answer, ready to be shown and written.
struct Sheet {
    trace: Trace,
    report: Report,
    /// The JSON, but for the draws.
    rest: Map<String, Value>,
    text: String,
    is_trusted: bool,
}

/// The name that the command line has for `value`.
pub fn name_of(value: &impl clap::ValueEnum) -> String {
    value.to_possible_value().map(|value| value.get_name().into()).unwrap_or_default()
}

/// Compiles the model, and passes on what there is to say of it.
pub fn compile(recipe: &Recipe) -> Result<Arc<Problem>> {
    let problem = recipe.problem()?;
    let unused = |inits| crate::sampler::unused_inits(&problem.model, inits);
    let unused = problem.inits.iter().find_map(unused);
    let of_model = problem.model.notices(&recipe.settings.step_text());
    recipe.notices.iter().chain(&of_model).chain(&unused).for_each(notice);
    Ok(problem)
}

impl AnswerArgs {
    /// `settings` go into the JSON. The screen opens if the method has a course to show.
    pub fn see_through(
        self,
        method: String,
        settings: Value,
        options: Options,
        work: impl FnOnce(&Arc<Problem>, Options, &mut Course) -> Result<Answer> + Send + 'static,
    ) -> Result<ExitCode> {
        let Self { target, data, inits, derive, seed, out, .. } = self;
        let (monitor, derives) = (super::method::nodes(&self.monitor), !derive.is_empty());
        let flags =
            Flags { data, inits, monitor, derive, seed, method: options, ..Flags::default() };
        let recipe = Recipe::load(&target, &flags)?;
        super::results::check_out(out.as_deref(), &recipe, &crate::run::Saving::Never)?;
        let problem = compile(&recipe)?;
        let title = format!("{}: {method}", recipe.title);
        notice(format_args!("{title}, seed {}", recipe.seed));
        let file = out.clone().filter(|out| out != Path::new("-"));
        let (to_stdout, wrote) =
            (out != file, file.as_ref().map(|file| format!("wrote {}", file.display())));
        let finish = move |course: &mut Course| {
            let mut answer = work(&problem, recipe.settings.method.clone(), course)?;
            answer.facts.extend(course.to_json().map(|steps| ("course".into(), steps)));
            let sheet = Sheet::new(&recipe, answer, (&method, settings), derives)?;
            // At once, so that nothing that happens on the screen can lose it.
            file.map(|file| formats::write_atomically(&file, true, |to| sheet.write(to)))
                .transpose()?;
            Ok(sheet)
        };
        let sheet = match !self.headless && !to_stdout && io::stdout().is_terminal() {
            true => match watch(title, &self.screen, finish)? {
                Ok(sheet) => sheet,
                Err(status) => return Ok(status),
            },
            false => finish(&mut Course::default())?,
        };
        if to_stdout {
            notice(&sheet.text);
            let mut stdout = BufWriter::new(io::stdout().lock());
            sheet.write(&mut stdout)?;
            stdout.flush()?;
        } else {
            write!(io::stdout().lock(), "{}", sheet.text)?;
            wrote.inspect(|said| notice(said));
        }
        Ok(ExitCode::from(if self.strict && !sheet.is_trusted { NOT_CONVERGED } else { 0 }))
    }
}

/// The sheet, or the exit status of one who left before there was any.
fn watch(
    title: String,
    screen: &tui::Args,
    work: impl FnOnce(&mut Course) -> Result<Sheet> + Send + 'static,
) -> Result<Result<Sheet, ExitCode>> {
    let (events, received) = crossbeam_channel::unbounded();
    let (done, result) = crossbeam_channel::bounded(1);
    let trace = Session::collect(received, None, Pace::Unlimited).trace;
    std::thread::spawn(move || {
        let mut course = Course::watched(title, events);
        let sheet = work(&mut course);
        let last = match &sheet {
            Ok(sheet) => Event::Notice(sheet.rest["verdict"].as_str().unwrap_or_default().into()),
            Err(error) => Event::Failed(format!("{error:#}")),
        };
        let _ = done.send(sheet);
        let _ = course.send(last).and_then(|()| course.send(Event::Finished));
    });
    let has_rows = || trace.read().chains.first().is_some_and(|chain| chain.rows() > 0);
    while !has_rows() && !trace.read().finished && Arc::weak_count(&trace) > 0 {
        std::thread::sleep(Duration::from_millis(5));
    }
    if !has_rows() {
        return result.recv().map_err(|_| anyhow!("the method stopped without a result"))?.map(Ok);
    }
    let signals = Signals::catch()?;
    let status = match tui::show_course(&trace, screen, &|| signals.pending())? {
        Exit::Signal(signal) => return Ok(Err(stopped_by(signal))),
        Exit::HungUp => return Ok(Err(stopped_by(Signals::HANG_UP))),
        Exit::Quit | Exit::Detach => ExitCode::SUCCESS,
    };
    result.try_recv().map_or_else(
        |_| {
            notice("stopped before the end, so there is no result");
            Ok(Err(status))
        },
        |sheet| sheet.map(Ok),
    )
}

impl Sheet {
    /// `derives` says that the formulas come from flags. A run file's may be meant for other columns.
    fn new(
        recipe: &Recipe,
        answer: Answer,
        (method, settings): (&str, Value),
        derives: bool,
    ) -> Result<Self> {
        let mut all = Map::from_iter([("method".into(), json!(method))]);
        for part in [settings, json!(recipe.settings.method)] {
            all.extend(
                part.as_object()
                    .into_iter()
                    .flatten()
                    .filter(|e| !e.1.is_null())
                    .map(|(k, v)| (k.clone(), v.clone())),
            );
        }
        let info = RunInfo {
            title: recipe.title.clone(),
            source: "mcmctop".into(),
            parameters: answer.names.clone(),
            seed: Some(recipe.seed),
            model: Some(recipe.model.text.clone()),
            settings: all,
            ..RunInfo::default()
        };
        let (begin, mut trace) = (Event::Begin(Box::new(info)), Trace::default());
        let mut derive = Derive::new(&recipe.settings.derive)?;
        match derive.apply(begin.clone()) {
            Ok(begin) => trace.apply(begin),
            Err(error) if derives => return Err(error),
            Err(_) => {
                derive = Derive::new(&[])?;
                trace.apply(derive.apply(begin)?);
            }
        }
        let (width, is_point) = (answer.names.len(), answer.draws.len() == answer.names.len());
        trace.apply(derive.apply(Event::AddChain(ChainInfo {
            id: 1,
            first_iteration: 1,
            thin: 1,
            ..Default::default()
        }))?);
        trace.apply(derive.apply(Event::Draws(Batch { chain: 0, width, values: answer.draws }))?);
        let mut report = Report::of(&trace, &Criteria::default());
        for row in &mut report.rows {
            let (summary, most) = (&mut row.summary, answer.ess.unwrap_or(f64::INFINITY));
            for ess in [&mut summary.ess_bulk, &mut summary.ess_tail] {
                *ess = if *ess > most { most } else { *ess };
            }
            summary.rhat = f64::NAN;
            summary.mcse_mean = summary.sd * (1.0 / report.draws as f64 + 1.0 / most).sqrt();
            if let Some(figures) = answer.figures.get(&row.name) {
                (summary.mean, summary.sd, summary.mcse_mean) =
                    (figures.mean, figures.sd, figures.error);
                [summary.q5, summary.median, summary.q95] = figures.quantiles;
            }
        }

        let mut buffer = Vec::new();
        json::write(&mut buffer, &trace, &report, json::Options { draws: false, warmup: false })?;
        let mut rest: Map<String, Value> = serde_json::from_slice(&buffer)?;
        let is_trusted = answer.problems.is_empty();
        rest.shift_remove("basis");
        rest.insert("converged".into(), json!(is_trusted));
        rest.insert("verdict".into(), json!(answer.lines.join(" ")));
        rest.insert("findings".into(), json!(answer.problems));
        rest.insert("method".into(), json!(method));
        rest.extend(answer.facts);
        let mut text = table(&report, rest.get("mode"), is_point) + "\n";
        text.extend(answer.lines.iter().map(|line| report::wrapped("", line)));
        text.extend(answer.problems.iter().map(|problem| report::wrapped("  ! ", problem)));
        Ok(Self { trace, report, rest, text, is_trusted })
    }

    fn write(&self, to: &mut dyn Write) -> io::Result<()> {
        json::write_draws_with(to, &self.trace, &self.report, &self.rest)
    }
}

fn table(report: &Report, modes: Option<&Value>, is_point: bool) -> String {
    let modes = modes.and_then(Value::as_object).filter(|_| !is_point);
    let modes = modes.filter(|modes| report.rows.iter().any(|row| modes.contains_key(&row.name)));
    let header = match (is_point, modes) {
        (true, _) => &["name", "at the mode"][..],
        (_, None) => &["name", "mean", "sd", "q5", "median", "q95", "mcse"],
        _ => &["name", "mean", "sd", "q5", "median", "q95", "mcse", "mode"],
    };
    let cells = |row: &report::Row| {
        let s = &row.summary;
        let error = s.mcse_mean.max(s.sd / 1000.0);
        let mode = modes.and_then(|modes| modes.get(&row.name)?.as_f64()).unwrap_or(f64::NAN);
        let mut cells = vec![inert(&row.name).into_owned()];
        cells.extend([s.mean, s.sd, s.q5, s.median, s.q95].map(|figure| digits(figure, error)));
        cells.extend([digits(s.mcse_mean, s.mcse_mean), digits(mode, error)]);
        cells.truncate(header.len());
        cells
    };
    report::aligned(header, report.rows.iter().map(cells))
}
