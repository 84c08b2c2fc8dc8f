//! Makes a method's moves into a chain that can be paced, steered, saved and resumed.

use crate::dist::Rng;
use crate::sampler::saved::{put, take};
use crate::sampler::{ChainSetup, Change, MarkovChain, Tuning};
use crate::trace::StepStatus;
use anyhow::{Result, bail, ensure};
use rand::SeedableRng;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use std::ops::Range;

/// Raise it whenever a checkpoint's bytes, or the draws that follow from them, change.
const CHECKPOINT_LAYOUT: u32 = 1001;

/// All that changes as the chain runs is in its `State`; the mover has only scratch memory.
pub trait Mover: Send + 'static {
    type State: Clone + Send + Serialize + DeserializeOwned;
    /// Whether warm-up tunes anything.
    const TUNES: bool;

    /// The number of values that `record` gives.
    fn width(&self) -> usize;

    /// One iteration. Returns its acceptance.
    fn step(
        &mut self,
        state: &mut Self::State,
        rng: &mut Rng,
        tuning: Option<Tuning>,
    ) -> Result<f64>;

    fn record(&mut self, state: &Self::State, rng: &mut Rng, out: &mut Vec<f64>) -> Result<()>;

    /// The log density, which may be NaN, and the scale.
    fn readings(&self, state: &Self::State) -> [f64; 2];

    /// All but the acceptance and the scale.
    fn status(&self, state: &Self::State) -> StepStatus;

    /// What the scale keys do, in a few words. After an error `state` is thrown away.
    fn rescale(&mut self, state: &mut Self::State, factor: f64, rng: &mut Rng) -> Result<String>;

    /// What the user should hear when tuning has ended.
    fn advice(&self, _state: &Self::State) -> Option<String> {
        None
    }
}

/// [`Mover::rescale`] for a proposal's scale.
pub fn rescale(scale: &mut f64, factor: f64) -> Result<String> {
    *scale *= factor;
    ensure!((1e-100..1e100).contains(scale), "the scale cannot go further");
    Ok(format!("scale x{}", (factor * 100.0).round() / 100.0))
}

#[derive(Clone, Serialize, Deserialize)]
struct Progress<State> {
    state: State,
    iteration: u64,
    tuning: Range<u64>,
    adapts: bool,
    rng: Rng,
    /// So that what is monitored never changes the other draws.
    record_rng: Rng,
    /// Summed acceptance and proposals since tuning ended.
    tally: [f64; 2],
}

struct Chain<M: Mover> {
    id: u32,
    mover: M,
    progress: Progress<M::State>,
    notice: Option<String>,
}

pub fn start<M: Mover>(
    mut mover: M,
    setup: &ChainSetup,
    adapts: bool,
    first: impl FnOnce(&mut M, &mut Rng) -> Result<M::State>,
) -> Result<Box<dyn MarkovChain>> {
    let [mut rng, record_rng] = [0, 1].map(|purpose| {
        let mut rng = Rng::seed_from_u64(setup.seed);
        rng.set_stream(2 * u64::from(setup.id) + purpose);
        rng
    });
    let (state, tuning) = (first(&mut mover, &mut rng)?, 0..setup.warmup);
    let progress =
        Progress { state, iteration: 0, tuning, adapts, rng, record_rng, tally: [0.0; 2] };
    Ok(Box::new(Chain { id: setup.id, mover, progress, notice: None }))
}

impl<M: Mover> Chain<M> {
    fn iterate(&mut self) -> Result<f64> {
        let Progress { state, iteration, tuning, adapts, rng, tally, .. } = &mut self.progress;
        if *iteration == tuning.end {
            *tally = [0.0; 2];
            self.notice = self.mover.advice(state).map(|text| format!("chain {}: {text}", self.id));
        }
        let now = Tuning { start: tuning.start, now: *iteration, end: tuning.end };
        let acceptance =
            self.mover.step(state, rng, (*adapts && tuning.contains(iteration)).then_some(now))?;
        (*tally, *iteration) = ([tally[0] + acceptance, tally[1] + 1.0], *iteration + 1);
        Ok(acceptance)
    }
}

impl<M: Mover> MarkovChain for Chain<M> {
    fn width(&self) -> usize {
        self.mover.width() + 3
    }

    fn advance(&mut self, rows: usize, thin: u64, out: &mut Vec<f64>) -> Result<()> {
        for _ in 0..rows {
            let acceptance = (0..thin).try_fold(f64::NAN, |_, _| self.iterate())?;
            self.mover.record(&self.progress.state, &mut self.progress.record_rng, out)?;
            let [log_density, scale] = self.mover.readings(&self.progress.state);
            out.extend([log_density, acceptance, scale]);
        }
        Ok(())
    }

    fn skip(&mut self, iterations: u64) -> Result<()> {
        (0..iterations).try_for_each(|_| self.iterate().map(drop))
    }

    fn iteration(&self) -> u64 {
        self.progress.iteration
    }

    fn warmup_end(&self) -> u64 {
        self.progress.tuning.end
    }

    fn steer(&mut self, change: &Change) -> Result<String> {
        let mut next = self.progress.clone();
        let (description, length) = match *change {
            Change::Scale(factor) => {
                (self.mover.rescale(&mut next.state, factor, &mut next.rng)?, 0)
            }
            Change::Tune(length) if M::TUNES => ("tuning".into(), length),
            Change::Tune(_) => bail!("this sampler has nothing to tune"),
            Change::Sampler { .. } => bail!("this sampler's chains cannot switch to another"),
        };
        let tuning = next.iteration..next.iteration.saturating_add(length);
        self.progress = Progress { tuning, adapts: true, tally: [0.0; 2], ..next };
        Ok(description)
    }

    fn steps(&self) -> Vec<StepStatus> {
        let Progress { state, tally: [accepted, proposed], .. } = &self.progress;
        let acceptance = (*proposed > 0.0).then(|| accepted / proposed);
        let scale = Some(self.mover.readings(state)[1]);
        vec![StepStatus { acceptance, scale, ..self.mover.status(state) }]
    }

    fn take_notice(&mut self) -> Option<String> {
        self.notice.take()
    }

    fn save(&self) -> Vec<u8> {
        let mut out = Vec::new();
        put(&mut out, &(CHECKPOINT_LAYOUT, &self.progress));
        out
    }

    fn restore(&mut self, mut saved: &[u8]) -> Result<()> {
        ensure!(
            take::<u32>(&mut saved)? == CHECKPOINT_LAYOUT,
            "the checkpoint is from another version of the samplers"
        );
        let progress = take(&mut saved)?;
        ensure!(saved.is_empty(), "the checkpoint is for another sampler");
        self.progress = progress;
        Ok(())
    }
}
