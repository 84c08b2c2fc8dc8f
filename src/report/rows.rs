//! The summary of every parameter.

use super::Criteria;
use super::selection::{Column, Selection};
use crate::diagnostics::{Details, LEAST_DRAWS, Shape, Summary, Workspace};

/// A thread pays for itself from about this many values.
const VALUES_PER_THREAD: usize = 200_000;
/// What all threads together may use, unless one alone needs more.
const WORKING_BYTES: usize = 80 << 20;

#[derive(Clone, Debug)]
pub struct Row {
    pub name: String,
    pub summary: Summary,
    /// Whether it meets the criteria. A constant does.
    pub passes: bool,
    pub details: Option<Box<Details>>,
}

impl Row {
    /// How many times too few the draws are, by the worse of R-hat and ESS. Above 1 fails.
    pub fn badness(&self, criteria: &Criteria, chains: usize) -> f64 {
        let Summary { shape, rhat, .. } = self.summary;
        if shape == Shape::NotFinite {
            return f64::INFINITY;
        }
        // R-hat² - 1 falls in proportion to the draws.
        let by_rhat = (rhat.powi(2) - 1.0) / (criteria.max_rhat.powi(2) - 1.0);
        by_rhat.max(criteria.needed_ess(chains) / self.summary.ess()).max(0.0)
    }
}

#[derive(Default)]
struct Buffers {
    column: Column,
    workspace: Workspace,
}

pub(super) fn summarise(selection: &Selection, criteria: &Criteria) -> Vec<Row> {
    let needed_ess = criteria.needed_ess(selection.used.len());
    let weights = selection.weights();
    for_each_parameter(selection, |parameter, buffers| {
        selection.read_spread(parameter, usize::MAX, &mut buffers.column);
        let mut summary = buffers.workspace.summary(&buffers.column.chains());
        if selection.spacing > 1 {
            complete_condensed(&mut summary, selection, parameter, buffers);
        }
        if let Some(weights) = &weights {
            selection.read_spread(parameter, usize::MAX, &mut buffers.column);
            summary = weights.summary(&buffers.column.chains(), summary);
        }
        let passes = match summary.shape {
            Shape::Constant => selection.draws >= LEAST_DRAWS,
            _ => summary.rhat < criteria.max_rhat && summary.ess() >= needed_ess,
        };
        let name = selection.trace.info.parameters[parameter].clone();
        Row { name, summary, passes, details: None }
    })
}

/// Brings the summary of evenly spaced draws as near as it can come to that of all the draws.
fn complete_condensed(
    summary: &mut Summary,
    selection: &Selection,
    parameter: usize,
    Buffers { column, workspace }: &mut Buffers,
) {
    let chains = selection.used.len();
    let extent = selection.extent(parameter);
    if extent.count < selection.draws * chains {
        *summary = Summary::undefined(Shape::NotFinite);
        return;
    }
    summary.mean = extent.mean;
    summary.sd = (extent.squares / (extent.count - 1) as f64).sqrt();

    // Spaced draws that are still correlated have lost little. If they are nearly independent
    // their ESS is only a floor, and the latest consecutive draws tell the rate at which it grows.
    let spaced = (selection.draws / selection.spacing * chains) as f64;
    if summary.ess_bulk.max(summary.ess_tail) > 0.3 * spaced {
        selection.read_latest(parameter, column);
        let latest = workspace.summary(&column.chains());
        let growth = selection.draws as f64 / selection.limit as f64;
        let improve = |ess: &mut f64, of_latest: f64| {
            if *ess > 0.3 * spaced && of_latest > 20.0 * chains as f64 {
                *ess = ess.max(of_latest * growth);
            }
        };
        improve(&mut summary.ess_bulk, latest.ess_bulk);
        improve(&mut summary.ess_tail, latest.ess_tail);
        improve(&mut summary.ess_mean, latest.ess_mean);
    }
    summary.mcse_mean = summary.sd / summary.ess_mean.sqrt();
}

pub(super) fn add_details(selection: &Selection, rows: &mut [Row]) {
    let details = for_each_parameter(selection, |parameter, buffers| {
        selection.read_equal(parameter, usize::MAX, &mut buffers.column);
        Box::new(Details::of(&buffers.column.chains()))
    });
    rows.iter_mut().zip(details).for_each(|(row, details)| row.details = Some(details));
}

/// On several threads if the job is big enough, and memory allows.
fn for_each_parameter<T: Send>(
    selection: &Selection,
    work: impl Fn(usize, &mut Buffers) -> T + Sync,
) -> Vec<T> {
    let parameters = selection.trace.info.parameters.len();
    let values = selection.draws.min(selection.limit) * selection.used.len();
    let bytes = values * (Workspace::BYTES_PER_DRAW + size_of::<f64>());
    let wanted = (values * parameters / VALUES_PER_THREAD).min(WORKING_BYTES / bytes.max(1));
    let threads = match wanted {
        0 | 1 => 1,
        _ => std::thread::available_parallelism().map_or(1, usize::from).min(wanted),
    };
    let share = |thread: usize| -> Vec<T> {
        let mut buffers = Buffers::default();
        let own = thread * parameters / threads..(thread + 1) * parameters / threads;
        own.map(|parameter| work(parameter, &mut buffers)).collect()
    };
    std::thread::scope(|scope| {
        let others: Vec<_> =
            (1..threads).map(|thread| scope.spawn(move || share(thread))).collect();
        let mut results = share(0);
        for other in others {
            results.extend(other.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
        }
        results
    })
}
