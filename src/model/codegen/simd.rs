//! Arithmetic on runs of numbers with the processor's vector instructions, chosen at run time.
//!
//! Runs are whole quads, multiplications are never fused, and sums have a fixed order. So every
//! processor gives the same bits.

pub use pulp::Simd;
use std::ops::{Add, Deref, DerefMut, Div, Mul, Sub};

pub const QUAD: usize = 4;

pub fn padded(length: usize) -> usize {
    length.next_multiple_of(QUAD)
}

/// Compiles the body for each instruction set, with the [`Lanes`] of that set, and runs the best.
/// All that the body calls must be inlined to benefit.
macro_rules! with_lanes {
    (|$lanes:ident| $body:expr) => {
        match $crate::model::simd::best() {
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            Some(simd) => $crate::model::simd::with_avx2(
                simd,
                #[inline(always)]
                || {
                    let $lanes = $crate::model::simd::Lanes(simd);
                    $body
                },
            ),
            // Every aarch64 target has NEON on already, so the body needs no function of its own.
            #[cfg(target_arch = "aarch64")]
            Some(simd) => {
                let $lanes = $crate::model::simd::Lanes(simd);
                $body
            }
            _ => $crate::model::simd::rarely(|| {
                let $lanes = $crate::model::simd::Lanes(pulp::Scalar);
                $body
            }),
        }
    };
}

/// A closure for the body of [`with_lanes`]. One that is not inlined is compiled for the oldest
/// processor, and calls a function for each vector instruction.
macro_rules! inlined {
    ($closure:expr) => {{
        #[inline(always)]
        $closure
    }};
}

/// Compiles the body again for each of a few values of `length`. Over a short run, setting up a
/// loop and checking its bounds cost several times its arithmetic.
macro_rules! unrolled {
    ($length:ident in $($short:literal)|+ => $body:expr) => {
        match $length {
            $($short => {
                let $length: usize = $short;
                $body
            })+
            _ => $body,
        }
    };
}

pub(crate) use {inlined, unrolled, with_lanes};

/// The instruction set whose vectors hold a quad, or half of one, if the processor has it.
#[inline(always)]
pub fn best() -> Option<Best> {
    #[cfg(any(target_arch = "x86", target_arch = "x86_64", target_arch = "aarch64"))]
    return Best::try_new();
    #[cfg(not(any(target_arch = "x86", target_arch = "x86_64", target_arch = "aarch64")))]
    None
}

#[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
type Best = pulp::x86::V3;
#[cfg(target_arch = "aarch64")]
type Best = pulp::aarch64::Neon;
#[cfg(not(any(target_arch = "x86", target_arch = "x86_64", target_arch = "aarch64")))]
type Best = pulp::Scalar;

/// Runs a long loop with AVX-512, where there is any. It must work element by element, with no sum
/// across them, so that the bits stay the same.
#[inline(always)]
#[cfg_attr(not(target_arch = "x86_64"), expect(unused_variables))]
pub fn widely(length: usize, work: impl FnOnce()) {
    #[cfg(target_arch = "x86_64")]
    if length >= 8 * QUAD
        && let Some(simd) = pulp::x86::V4::try_new()
    {
        return simd.vectorize(work);
    }
    work()
}

/// The bound matters: a closure that could be called twice is wrapped in one that is not inlined.
#[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
#[inline(always)]
pub fn with_avx2<Result>(simd: pulp::x86::V3, work: impl FnOnce() -> Result) -> Result {
    simd.vectorize(work)
}

/// Keeps the portable version out of its caller, whose other branch is the hot one.
#[inline(never)]
pub fn rarely<Result>(work: impl FnOnce() -> Result) -> Result {
    work()
}

/// Zeros that start on a quad of the address space, so that no load spans two cache lines.
#[derive(Default)]
pub struct Aligned {
    storage: Box<[f64]>,
    range: std::ops::Range<usize>,
}

impl Aligned {
    pub fn zeros(length: usize) -> Self {
        let storage: Box<[f64]> = vec![0.0; padded(length) + QUAD - 1].into();
        let start = storage.as_ptr().align_offset(size_of::<[f64; QUAD]>()).min(QUAD - 1);
        Self { storage, range: start..start + padded(length) }
    }

    pub fn from_numbers(numbers: &[f64]) -> Self {
        let mut aligned = Self::zeros(numbers.len());
        aligned[..numbers.len()].copy_from_slice(numbers);
        aligned
    }
}

impl Clone for Aligned {
    fn clone(&self) -> Self {
        Self::from_numbers(self)
    }
}

impl Deref for Aligned {
    type Target = [f64];

    #[inline(always)]
    fn deref(&self) -> &[f64] {
        &self.storage[self.range.clone()]
    }
}

impl DerefMut for Aligned {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [f64] {
        &mut self.storage[self.range.clone()]
    }
}

/// As many numbers as one vector register holds.
#[derive(Clone, Copy)]
pub struct Pack<S: Simd>(S, S::f64s);

macro_rules! operators {
    ($($name:ident $method:ident $instruction:ident),*) => {$(
        impl<S: Simd> $name for Pack<S> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(self.0, self.0.$instruction(self.1, other.1))
            }
        }

        impl<S: Simd> $name<f64> for Pack<S> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: f64) -> Self {
                Self(self.0, self.0.$instruction(self.1, self.0.splat_f64s(other)))
            }
        }
    )*};
}

operators!(Add add add_f64s, Sub sub sub_f64s, Mul mul mul_f64s, Div div div_f64s);

impl<S: Simd> Pack<S> {
    #[inline(always)]
    pub fn sqrt(self) -> Self {
        Self(self.0, self.0.sqrt_f64s(self.1))
    }

    /// Zero where `self` is, even if `other` is not finite there.
    #[inline(always)]
    pub fn times_unless_zero(self, other: Self) -> Self {
        let zero = self.0.splat_f64s(0.0);
        Self(self.0, self.0.select_f64s(self.0.equal_f64s(self.1, zero), zero, (self * other).1))
    }
}

/// Loops over runs. Each stops at the end of its shortest run, which must be whole quads.
#[derive(Clone, Copy)]
pub struct Lanes<S>(pub S);

impl<S: Simd> Lanes<S> {
    #[inline(always)]
    pub fn splat(self, x: f64) -> Pack<S> {
        Pack(self.0, self.0.splat_f64s(x))
    }

    #[inline(always)]
    pub fn fill(self, out: &mut [f64], x: f64) {
        for out in S::as_mut_simd_f64s(out).0 {
            *out = self.0.splat_f64s(x);
        }
    }

    /// Sets `out` to `function` of itself, `a` and `b`.
    #[inline(always)]
    pub fn set(
        self,
        out: &mut [f64],
        a: &[f64],
        b: &[f64],
        function: impl Fn(Pack<S>, Pack<S>, Pack<S>) -> Pack<S>,
    ) {
        for ((out, &a), &b) in S::as_mut_simd_f64s(out)
            .0
            .iter_mut()
            .zip(S::as_simd_f64s(a).0)
            .zip(S::as_simd_f64s(b).0)
        {
            *out = function(Pack(self.0, *out), Pack(self.0, a), Pack(self.0, b)).1;
        }
    }

    #[inline(always)]
    pub fn add_scaled(self, out: &mut [f64], factor: f64, x: &[f64]) {
        self.set(out, x, x, inlined!(|sum, x, _| sum + x * factor));
    }

    /// The sum of `term` over two runs of the same length.
    #[inline(always)]
    pub fn sum(self, a: &[f64], b: &[f64], term: impl Fn(Pack<S>, Pack<S>) -> Pack<S>) -> f64 {
        // Four quads of partial sums hide the latency of an addition.
        let ((a_blocks, a_rest), (b_blocks, b_rest)) =
            (a.as_chunks::<{ 4 * QUAD }>(), b.as_chunks::<{ 4 * QUAD }>());
        let mut quad = [0.0; QUAD];
        if !a_blocks.is_empty() {
            let mut sums = [0.0; 4 * QUAD];
            for (a, b) in a_blocks.iter().zip(b_blocks) {
                self.set(&mut sums, a, b, inlined!(|sum, a, b| sum + term(a, b)));
            }
            for half in sums.as_chunks::<{ 2 * QUAD }>().0 {
                self.set(
                    &mut quad,
                    &half[..QUAD],
                    &half[QUAD..],
                    inlined!(|sum, a, b| sum + (a + b)),
                );
            }
        }
        for (a, b) in a_rest.as_chunks::<QUAD>().0.iter().zip(b_rest.as_chunks::<QUAD>().0) {
            self.set(&mut quad, a, b, inlined!(|sum, a, b| sum + term(a, b)));
        }
        add_up(quad)
    }

    #[inline(always)]
    pub fn total(self, x: &[f64]) -> f64 {
        self.sum(x, x, inlined!(|x, _| x))
    }

    #[inline(always)]
    pub fn dot(self, a: &[f64], b: &[f64]) -> f64 {
        self.sum(a, b, inlined!(|a, b| a * b))
    }

    /// The dot products of `ends[1] - ends[0]` with two runs, in one pass.
    #[inline(always)]
    pub fn span_dots(self, ends: [&[f64]; 2], others: [&[f64]; 2]) -> [f64; 2] {
        let [from, to, first, second] =
            [ends[0], ends[1], others[0], others[1]].map(|run| run.as_chunks::<QUAD>().0);
        let (mut span, mut sums) = ([0.0; QUAD], [[0.0; QUAD]; 2]);
        for (((from, to), first), second) in from.iter().zip(to).zip(first).zip(second) {
            self.set(&mut span, to, from, inlined!(|_, to, from| to - from));
            self.set(&mut sums[0], &span, first, inlined!(|sum, a, b| sum + a * b));
            self.set(&mut sums[1], &span, second, inlined!(|sum, a, b| sum + a * b));
        }
        [add_up(sums[0]), add_up(sums[1])]
    }
}

#[inline(always)]
fn add_up(quad: [f64; QUAD]) -> f64 {
    (quad[0] + quad[2]) + (quad[1] + quad[3])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sums_are_right_and_have_the_same_bits_with_any_instructions() {
        let numbers: Vec<f64> = (1..200).map(|i| f64::from(i).sin() * f64::from(i)).collect();
        for length in (0..100).step_by(QUAD) {
            let (a, b) = (&numbers[1..][..length], &numbers[98..][..length]);
            let plain: f64 = a.iter().zip(b).map(|(a, b)| a * b).sum();
            let portable = Lanes(pulp::Scalar).dot(a, b);
            assert!((portable - plain).abs() < 1e-9, "{portable}, not {plain}");
            assert_eq!(with_lanes!(|lanes| lanes.dot(a, b)), portable);
            // Two to a register, as with NEON.
            let pairs = Lanes(pulp::Scalar128b);
            assert_eq!(pairs.dot(a, b), portable);
            assert_eq!(
                pairs.span_dots([a, b], [b, a]),
                Lanes(pulp::Scalar).span_dots([a, b], [b, a])
            );
        }
    }
}
