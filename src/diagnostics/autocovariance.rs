//! Autocovariances: the first few directly, and all at once by FFT for a slow chain.

use super::moments::{centre, dot};
use pulp::{Simd, WithSimd};
use realfft::RealFftPlanner;
use realfft::num_complex::Complex;

/// Past about this many lags, a transform costs less than carrying on directly.
const DIRECT_LAGS: usize = 64;
/// Lags that are taken together, to share the loads.
const BLOCK: usize = 4;

/// The autocovariances of centred series, averaged over the series, with divisor n.
#[derive(Default)]
pub(super) struct Autocovariance {
    known: Vec<f64>,
    planner: Option<RealFftPlanner<f64>>,
}

impl Autocovariance {
    /// Returns the function from lag to autocovariance for `series`, in parts of `length` each.
    pub fn of<'a>(&'a mut self, series: &'a [f64], length: usize) -> impl FnMut(usize) -> f64 {
        self.known.clear();
        move |lag| {
            while lag >= self.known.len() {
                if lag < DIRECT_LAGS {
                    self.add_block(series, length);
                } else {
                    self.transform(series, length);
                }
            }
            self.known[lag]
        }
    }

    fn add_block(&mut self, series: &[f64], length: usize) {
        let (lag, mut sums) = (self.known.len(), [0.0; BLOCK]);
        for part in series.chunks_exact(length) {
            let products = pulp::Arch::new().dispatch(LaggedProducts(part, &part[lag..]));
            sums.iter_mut().zip(products).for_each(|(sum, product)| *sum += product);
        }
        self.known.extend(sums.map(|sum| sum / series.len() as f64));
    }

    /// The mean autocovariance is the inverse transform of the mean power spectrum.
    fn transform(&mut self, series: &[f64], length: usize) {
        let size = padded_size(length);
        let planner = self.planner.get_or_insert_with(RealFftPlanner::new);
        let (forward, inverse) = (planner.plan_fft_forward(size), planner.plan_fft_inverse(size));
        let (mut spectrum, mut scratch) = (forward.make_output_vec(), forward.make_scratch_vec());
        let mut power = vec![Complex::new(0.0, 0.0); spectrum.len()];
        for part in series.chunks_exact(length) {
            self.known.clear();
            self.known.extend_from_slice(part);
            self.known.resize(size, 0.0);
            forward
                .process_with_scratch(&mut self.known, &mut spectrum, &mut scratch)
                .expect("the buffers were made for this plan");
            power.iter_mut().zip(&spectrum).for_each(|(sum, term)| sum.re += term.norm_sqr());
        }
        inverse.process(&mut power, &mut self.known).expect("a power spectrum is real");
        self.known.truncate(length);
        let divisor = size as f64 * series.len() as f64;
        self.known.iter_mut().for_each(|value| *value /= divisor);
    }
}

/// The sums of `a[i] * b[i + shift]` for each shift of a block. `b` is no longer than `a`.
struct LaggedProducts<'a>(&'a [f64], &'a [f64]);

impl WithSimd for LaggedProducts<'_> {
    type Output = [f64; BLOCK];

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Self::Output {
        let Self(a, b) = self;
        let (vectors, _) = S::as_simd_f64s(&a[..b.len().saturating_sub(BLOCK - 1)]);
        let done = vectors.len() * S::F64_LANES;
        let shifted = |shift: usize| &b[shift.min(b.len())..];
        let others: [_; BLOCK] =
            std::array::from_fn(|shift| &S::as_simd_f64s(shifted(shift)).0[..vectors.len()]);
        let mut sums = [simd.splat_f64s(0.0); BLOCK];
        for (at, &vector) in vectors.iter().enumerate() {
            for shift in 0..BLOCK {
                sums[shift] = simd.add_f64s(sums[shift], simd.mul_f64s(vector, others[shift][at]));
            }
        }
        let mut products = [0.0; BLOCK];
        for shift in 0..BLOCK {
            let rest = a[done..].iter().zip(&shifted(shift)[done..]).map(|(a, b)| a * b);
            products[shift] = simd.reduce_sum_f64s(sums[shift]) + rest.sum::<f64>();
        }
        products
    }
}

/// Long enough that no lag wraps round. Few sizes, so a growing run reuses its plans.
fn padded_size(length: usize) -> usize {
    let power = (2 * length).next_power_of_two();
    if power / 4 * 3 >= 2 * length { power / 4 * 3 } else { power }
}

/// The autocorrelations of one chain from lag 0 to `max_lag`, or as far as the chain goes.
/// Empty for a chain that is constant or not finite.
pub fn autocorrelation(chain: &[f64], max_lag: usize) -> Vec<f64> {
    let mut centred = chain.to_vec();
    centre(&mut centred);
    let variance = dot(&centred, &centred) / chain.len() as f64;
    if !variance.is_normal() {
        return Vec::new();
    }
    let mut autocovariance = Autocovariance::default();
    let lags = 0..=max_lag.min(chain.len() - 1);
    lags.map(autocovariance.of(&centred, chain.len())).map(|value| value / variance).collect()
}
