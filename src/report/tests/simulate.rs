//! Chains whose faults are known.

use crate::trace::{Batch, ChainInfo, Event, RunInfo, Trace};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

pub const CHAINS: usize = 4;

/// The draws of one parameter, chain by chain.
pub type Draws = Vec<Vec<f64>>;

pub struct Simulator(ChaCha8Rng);

impl Simulator {
    pub fn new(seed: u64) -> Self {
        Self(ChaCha8Rng::seed_from_u64(seed))
    }

    fn normal(&mut self) -> f64 {
        self.0.sample(StandardNormal)
    }

    /// Each chain starts from a draw of N(0, 1).
    fn run(&mut self, draws: usize, mut step: impl FnMut(&mut Self, f64) -> f64) -> Draws {
        let mut chain = || {
            let start = Some(self.normal());
            std::iter::successors(start, |&x| Some(step(self, x))).take(draws).collect()
        };
        (0..CHAINS).map(|_| chain()).collect()
    }

    /// Stationary autoregressions with a N(0, 1) margin.
    pub fn chains(&mut self, coefficient: f64, draws: usize) -> Draws {
        let noise = (1.0 - coefficient.powi(2)).sqrt();
        self.run(draws, |simulator, x| coefficient * x + noise * simulator.normal())
    }

    /// Random-walk Metropolis on N(0, 1).
    pub fn walks(&mut self, scale: f64, draws: usize) -> Draws {
        self.run(draws, |simulator, x| {
            let proposal = x + scale * simulator.normal();
            let accepts = simulator.0.random::<f64>().ln() < (x * x - proposal * proposal) / 2.0;
            if accepts { proposal } else { x }
        })
    }
}

pub fn add(chain: &mut [f64], offset_at: impl Fn(f64) -> f64) {
    chain.iter_mut().zip(0..).for_each(|(value, draw)| *value += offset_at(f64::from(draw)));
}

pub fn trace_of(parameters: &[Draws], stats: &[(&str, Draws)]) -> Trace {
    let mut trace = Trace::default();
    trace.apply(Event::Begin(Box::new(RunInfo {
        parameters: (1..=parameters.len()).map(|index| format!("p{index}")).collect(),
        stats: stats.iter().map(|(name, _)| (*name).into()).collect(),
        ..RunInfo::default()
    })));
    let columns: Vec<_> = parameters.iter().chain(stats.iter().map(|(_, draws)| draws)).collect();
    for (chain, id) in (0..CHAINS).zip(1..) {
        trace.apply(Event::AddChain(ChainInfo { id, ..ChainInfo::default() }));
        let row = |draw: usize| columns.iter().map(move |column| column[chain][draw]);
        let values = (0..columns[0][chain].len()).flat_map(row).collect();
        trace.apply(Event::Draws(Batch { chain, width: columns.len(), values }));
    }
    trace
}
