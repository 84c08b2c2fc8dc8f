//! Rows of named values to events, for every format that is written a row at a time.

use super::limits::{check_chains, check_columns};
use super::names::{distinct, tidy};
use super::{Format, Identity, Sink, stan_names};
use crate::trace::{Batch, ChainInfo, ChainStatus, Event, RunInfo, stat};
use anyhow::{Result, ensure};
use rustc_hash::FxHashMap;

/// What a column of the file is for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Role {
    Value,
    Chain,
    Iteration,
    /// Row names and the like.
    Ignored,
    Text,
}

/// Finds the columns that say where a row belongs. `first_row` tells counters from parameters.
pub fn roles(format: Format, header: &[String], first_row: &[Option<f64>]) -> Vec<Role> {
    let names: Vec<_> = header.iter().map(|name| name.to_lowercase()).collect();
    let counts = |column: usize| first_row.get(column).is_none_or(|x| x.is_some_and(is_count));
    let find = |wanted: &[&str]| {
        wanted.iter().find_map(|wanted| names.iter().position(|name| name == wanted))
    };
    let mut roles: Vec<_> = (0..names.len())
        .map(|column| match (column, names[column].as_str()) {
            (0, "" | "unnamed: 0") | (_, ".draw" | "draw__") => Role::Ignored,
            _ if first_row.get(column) == Some(&None) => Role::Text,
            _ => Role::Value,
        })
        .collect();
    let (chain, iteration) = match format {
        Format::Beast | Format::MrBayes => (None, Some(0)),
        Format::RevBayes => (find(&["replicate_id"]), Some(0)),
        // Where the names are reserved ones, a `chain` or a `draw` is a parameter.
        _ if format == Format::Stan || find(&[".chain", "chain__"]).is_some() => {
            (find(&[".chain", "chain__"]), find(&[".iteration", "iter__"]))
        }
        _ => {
            let leading = roles.iter().position(|&role| role != Role::Ignored).filter(|&column| {
                ["sample", "gen", "generation", "step"].contains(&names[column].as_str())
            });
            let is_label = |&column: &usize| counts(column) || first_row[column].is_none();
            let named = find(&[".iteration", "iteration", "iter", "draw"]);
            (
                find(&["chain", "chain_id", "walker"]).filter(is_label),
                named.or(leading).filter(|&column| counts(column)),
            )
        }
    };
    chain.into_iter().for_each(|column| roles[column] = Role::Chain);
    iteration.into_iter().for_each(|column| roles[column] = Role::Iteration);
    roles
}

fn is_count(value: f64) -> bool {
    value >= 0.0 && value.fract() == 0.0
}

pub struct Rows {
    pub identity: Identity,
    /// The file's column for each value of a row.
    sources: Vec<usize>,
    iteration: Option<usize>,
    chains: Vec<ChainRows>,
    by_label: FxHashMap<String, usize>,
    /// The label and the place in `chains` of the latest row.
    current: (String, usize),
    announced: usize,
    /// What is to be sent before any more draws.
    events: Vec<Event>,
    repeats: Repeats,
}

/// How often iterations have gone back, and how many rows that has replaced.
#[derive(Default)]
struct Repeats {
    /// The name of the iteration's column.
    column: String,
    times: usize,
    rows: usize,
    is_doubted: bool,
}

impl Repeats {
    /// More often than jobs are resumed.
    const MANY: usize = 10;

    /// Counts the replacing of `rows` that leaves `left`. Gives a notice the first time, and once
    /// more if it is no longer like a resumed job.
    fn add(&mut self, rows: usize, left: usize, line: u64, iteration: f64) -> Option<String> {
        (self.times, self.rows) = (self.times + 1, self.rows + rows);
        if self.times == 1 {
            return Some(format!(
                "line {line} goes back to iteration {iteration}, as a resumed job does; later rows \
                 replace earlier ones"
            ));
        }
        let is_unsorted = self.times >= Self::MANY && self.rows > Self::MANY * left;
        (is_unsorted && !std::mem::replace(&mut self.is_doubted, true)).then(|| {
            format!(
                "`{}` keeps going back, so most rows are left out: sort the rows by it, or rename \
                 it if it is a parameter",
                self.column
            )
        })
    }
}

#[derive(Default)]
pub struct ChainRows {
    pub info: ChainInfo,
    pub warmup: usize,
    pub status: ChainStatus,
    pub rows: usize,
    /// Its place among the file's chains, once it has been sent.
    position: Option<usize>,
    /// The last rows, which have not been sent.
    pending: Vec<f64>,
    /// Rows, warm-up and status as the receiver knows them.
    sent: (usize, usize, ChainStatus),
    stretches: Vec<Stretch>,
}

/// Rows from `row` on, whose iterations go up evenly from `iteration`.
#[derive(Clone, Copy)]
struct Stretch {
    row: usize,
    iteration: u64,
    step: u64,
}

impl Rows {
    /// `info` lacks only its columns. `run` is for the file's identity.
    pub fn new(
        format: Format,
        header: &[String],
        roles: &[Role],
        mut info: RunInfo,
        run: String,
    ) -> Result<Self> {
        check_columns(header.len())?;
        let with_role = |role: Role| (0..roles.len()).filter(move |&column| roles[column] == role);
        let plain = |name: &String| name.trim_start_matches('.').to_lowercase();
        let is_long_form = with_role(Role::Text)
            .any(|column| ["parameter", "variable", "name"].contains(&&*plain(&header[column])))
            && header.iter().any(|name| plain(name) == "value");
        ensure!(!is_long_form, "the table has a row for each value: give each parameter a column");

        let (mut sources, mut stat_sources) = (Vec::new(), Vec::new());
        for column in with_role(Role::Value) {
            let name = &header[column];
            let stat = stan_names::stat_named(name);
            if let Some(stat) = stat {
                info.stats.push(stat.into());
                stat_sources.push(column);
            }
            // Stan's users judge the log density with the parameters.
            if stat.is_none_or(|stat| stat == stat::LOG_DENSITY) {
                info.parameters.push(match format {
                    _ if name.is_empty() => format!("column{}", column + 1),
                    Format::Stan => stan_names::bracketed(name),
                    _ => tidy(name),
                });
                sources.push(column);
            }
        }
        ensure!(!sources.is_empty(), "no column holds numbers, so this is not a trace");
        sources.extend(stat_sources);
        distinct(&mut info.stats);

        let mut notices: Vec<_> = (distinct(&mut info.parameters).first())
            .map(|renamed| format!("two columns have one name; the later is called `{renamed}`"))
            .into_iter()
            .collect();
        let text: Vec<_> = with_role(Role::Text).map(|column| &header[column]).collect();
        if !text.is_empty() {
            notices.push(format!("left out as text: {}", crate::report::list(text)));
        }
        let mut columns = header.to_vec();
        columns.sort_unstable();
        let whole_run = roles.contains(&Role::Chain);
        let begin = Event::Begin(Box::new(info));
        let iteration = with_role(Role::Iteration).next();
        let column = iteration.map(|column| header[column].clone());
        Ok(Self {
            identity: Identity { format, columns, run, whole_run },
            sources,
            iteration,
            chains: Vec::new(),
            by_label: FxHashMap::default(),
            current: (String::new(), 0),
            announced: 0,
            events: [begin].into_iter().chain(notices.into_iter().map(Event::Notice)).collect(),
            repeats: Repeats { column: column.unwrap_or_default(), ..Repeats::default() },
        })
    }

    pub fn notice(&mut self, notice: String) {
        self.events.push(Event::Notice(notice));
    }

    /// Makes the chain of this label the one that rows go to. A file with no chain column has one
    /// chain, whose label is empty.
    pub fn select(&mut self, label: &str) -> Result<&mut ChainRows> {
        if self.chains.is_empty() || self.current.0 != label {
            let count = self.chains.len();
            let place = *self.by_label.entry(label.into()).or_insert(count);
            if place == count {
                check_chains(count + 1)?;
                let id = label.parse::<u32>().ok();
                let from_zero = u32::from(self.by_label.contains_key("0"));
                let info = ChainInfo {
                    id: id.map_or(0, |id| id.saturating_add(from_zero)),
                    label: if id.is_some() { String::new() } else { label.into() },
                    first_iteration: 1,
                    thin: 1,
                };
                self.chains.push(ChainRows { info, ..ChainRows::default() });
            }
            self.current = (label.into(), place);
        }
        Ok(&mut self.chains[self.current.1])
    }

    /// Adds a row, which has a value for each column of the file.
    pub fn push(&mut self, label: &str, row: &[f64], line: u64) -> Result<()> {
        self.select(label)?;
        let chain = &mut self.chains[self.current.1];
        if let Some(iteration) = self.iteration.map(|column| row[column]) {
            ensure!(is_count(iteration), "the iteration, {iteration}, is not a whole number");
            let kept = chain.rows_before(iteration as u64);
            if kept < chain.rows {
                let notice = self.repeats.add(chain.rows - kept, kept, line, iteration);
                self.events.extend(chain.truncate(kept, self.sources.len()));
                self.events.extend(notice.map(Event::Notice));
            }
            chain.record(iteration as u64);
        }
        chain.pending.extend(self.sources.iter().map(|&column| row[column]));
        chain.rows += 1;
        Ok(())
    }

    /// Gives a file with a header and no rows its one chain, and lets a lone row be sent.
    pub fn end(&mut self) -> Result<()> {
        if self.chains.is_empty() {
            self.select("")?;
        }
        self.iteration = None;
        Ok(())
    }

    pub fn flush(&mut self, sink: &mut Sink) -> Result<()> {
        self.events.drain(..).try_for_each(&mut *sink)?;
        for chain in &mut self.chains {
            if chain.position.is_none() {
                // The step between iterations is known from the second row.
                if self.iteration.is_some() && chain.rows < 2 {
                    continue;
                }
                if let Some(first) = chain.stretches.first() {
                    (chain.info.first_iteration, chain.info.thin) = (first.iteration, first.step);
                }
                sink(Event::AddChain(chain.info.clone()))?;
                chain.position = Some(self.announced);
                self.announced += 1;
            }
            chain.flush(self.sources.len(), sink)?;
        }
        Ok(())
    }
}

impl ChainRows {
    /// How many rows have an earlier iteration.
    fn rows_before(&self, iteration: u64) -> usize {
        let later = self.stretches.partition_point(|stretch| stretch.iteration < iteration);
        let Some(stretch) = self.stretches[..later].last() else { return 0 };
        let end = self.stretches.get(later).map_or(self.rows, |next| next.row);
        let steps = (iteration - stretch.iteration).div_ceil(stretch.step);
        end.min(stretch.row.saturating_add(steps as usize))
    }

    /// Notes the iteration of the next row.
    fn record(&mut self, iteration: u64) {
        if let Some(last) = self.stretches.last_mut() {
            let (rows, gap) = ((self.rows - last.row) as u64, iteration - last.iteration);
            if rows == 1 {
                last.step = gap;
            }
            if rows.checked_mul(last.step) == Some(gap) {
                return;
            }
        }
        self.stretches.push(Stretch { row: self.rows, iteration, step: 1 });
    }

    /// Returns the event that is needed if some of the rows dropped have been sent.
    fn truncate(&mut self, rows: usize, width: usize) -> Option<Event> {
        self.rows = rows;
        self.stretches.truncate(self.stretches.partition_point(|stretch| stretch.row < rows));
        self.pending.truncate(rows.saturating_sub(self.sent.0) * width);
        let chain = self.position.filter(|_| rows < self.sent.0)?;
        self.sent.0 = rows;
        Some(Event::Truncate { chain, rows })
    }

    fn flush(&mut self, width: usize, sink: &mut Sink) -> Result<()> {
        let Some(chain) = self.position else { return Ok(()) };
        if self.warmup != self.sent.1 {
            sink(Event::Warmup { chain, rows: self.warmup })?;
        }
        if !self.pending.is_empty() {
            sink(Event::Draws(Batch { chain, width, values: std::mem::take(&mut self.pending) }))?;
        }
        if self.status != self.sent.2 {
            sink(Event::Status { chain, status: self.status.clone() })?;
        }
        self.sent = (self.rows, self.warmup, self.status.clone());
        Ok(())
    }
}
