//! The figures of the summary table, from one sort of a parameter's draws.

use super::autocovariance::Autocovariance;
use super::distribution::{is_whole, quantile_by_rank};
use super::mixing::{Halves, split};
use super::moments::{mean, variance};
use super::ranks::{Ranking, finite_range};
use super::{LEAST_DRAWS, shortest};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    Continuous,
    /// Whole numbers only.
    Discrete,
    Constant,
    /// A draw is NaN or infinite.
    NotFinite,
    Empty,
}

#[derive(Clone, Copy, Debug)]
pub struct Summary {
    pub shape: Shape,
    pub mean: f64,
    pub sd: f64,
    pub q5: f64,
    pub median: f64,
    pub q95: f64,
    pub mcse_mean: f64,
    pub ess_bulk: f64,
    /// The lesser ESS of the 5% and 95% quantiles. NaN if one is the greatest value drawn.
    pub ess_tail: f64,
    pub ess_mean: f64,
    /// The greater of the rank-normalised split R-hat and its folded form.
    pub rhat: f64,
}

impl Summary {
    pub fn of(chains: &[&[f64]]) -> Self {
        Workspace::default().summary(chains)
    }

    pub const fn undefined(shape: Shape) -> Self {
        let nan = f64::NAN;
        Self {
            shape,
            mean: nan,
            sd: nan,
            q5: nan,
            median: nan,
            q95: nan,
            mcse_mean: nan,
            ess_bulk: nan,
            ess_tail: nan,
            ess_mean: nan,
            rhat: nan,
        }
    }

    /// The lesser of bulk and tail ESS, of those that are defined.
    pub fn ess(&self) -> f64 {
        self.ess_bulk.min(self.ess_tail)
    }
}

/// Buffers and tables that serve one parameter after another.
#[derive(Default)]
pub struct Workspace {
    /// As `split` lays them out.
    values: Vec<f64>,
    series: Vec<f64>,
    ranking: Ranking,
    autocovariance: Autocovariance,
}

impl Workspace {
    /// Bytes that a workspace needs for each draw, at most.
    pub const BYTES_PER_DRAW: usize = 56;

    pub fn summary(&mut self, chains: &[&[f64]]) -> Summary {
        let half = split(chains, &mut self.values);
        let count = self.values.len();
        let Some((min, max)) = finite_range(&self.values) else {
            return Summary::undefined(if count == 0 { Shape::Empty } else { Shape::NotFinite });
        };
        let mut summary = self.describe(min, max);
        if count < LEAST_DRAWS {
            (summary.q5, summary.q95) = (f64::NAN, f64::NAN);
        }
        if shortest(chains) >= LEAST_DRAWS && min < max {
            self.judge_mixing(&mut summary, half, 2 * half * chains.len());
        }
        summary
    }

    /// Sorts the values, and leaves them standardised in `series`.
    fn describe(&mut self, min: f64, max: f64) -> Summary {
        let Self { values, series, ranking, .. } = self;
        if min == max {
            let sd = if values.len() > 1 { 0.0 } else { f64::NAN };
            let undefined = Summary::undefined(Shape::Constant);
            return Summary { mean: min, sd, q5: min, median: min, q95: min, ..undefined };
        }
        ranking.sort(values, min, max);
        let quantile =
            |p| quantile_by_rank(values.len(), |rank| values[ranking.position_of(rank)], p);
        let (median, range) = (quantile(0.5), max - min);
        // On this scale no square overflows or vanishes.
        series.clear();
        series.extend(values.iter().map(|value| (value - median) / range));
        let whole = values.iter().all(|&value| is_whole(value));
        Summary {
            mean: mean(values),
            sd: variance(series).sqrt() * range,
            q5: quantile(0.05),
            median,
            q95: quantile(0.95),
            ..Summary::undefined(if whole { Shape::Discrete } else { Shape::Continuous })
        }
    }

    /// `used` values lie in halves of length `half`.
    fn judge_mixing(&mut self, summary: &mut Summary, half: usize, used: usize) {
        let Self { values, series, ranking, autocovariance } = self;
        let values = &values[..used];
        summary.ess_mean = Halves::centre(&mut series[..used], half).ess(autocovariance);
        summary.mcse_mean = summary.sd / summary.ess_mean.sqrt();

        let [lower, upper] = [summary.q5, summary.q95].map(|quantile| {
            series.clear();
            series.extend(values.iter().map(|&value| f64::from(value <= quantile)));
            Halves::centre(series, half).ess(autocovariance)
        });
        summary.ess_tail = if upper.is_nan() { upper } else { lower.min(upper) };

        ranking.keep_first(used);
        ranking.normalise(|at| values[at], series);
        let bulk = Halves::centre(series, half);
        summary.ess_bulk = bulk.ess(autocovariance);
        let bulk_rhat = bulk.rhat();

        let median = summary.median;
        ranking.fold(values, median, series);
        ranking.normalise(|at| (values[at] - median).abs(), series);
        summary.rhat = bulk_rhat.max(Halves::centre(series, half).rhat());
    }
}
