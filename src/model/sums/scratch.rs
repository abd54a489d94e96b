//! Where [`super::normal`] keeps a chunk of segments between its loops.

use std::cell::RefCell;

use crate::simd::{Lanes, PADDING, Simd};

/// The segments that are reduced before their logarithms are taken.
pub(super) const CHUNK: usize = 256;

/// What a segment's evidence depends on. But for a constant, it is
/// `Gamma(shape) e^shape / (rate^shape sqrt(determinant))`.
#[derive(Clone, Copy)]
pub struct Reduced<T> {
    pub rate: T,
    pub determinant: T,
    /// For [`super::normal::LeastSquares::mix`].
    pub extra: [T; 2],
}

type Line = [f64; CHUNK + PADDING];

pub struct Scratch {
    pub shape: Line,
    pub reduced: Reduced<Line>,
    /// Ratios that are half way to their logarithms.
    pub halves: [[Line; 2]; 2],
}

pub(super) static ZEROS: Line = [0.0; CHUNK + PADDING];

thread_local!(pub(super) static SCRATCH: RefCell<Scratch> = const {
    let line = [1.0; CHUNK + PADDING];
    let reduced = Reduced { rate: line, determinant: line, extra: [line; 2] };
    RefCell::new(Scratch { shape: line, reduced, halves: [[line; 2]; 2] })
});

impl Scratch {
    #[inline(always)]
    pub(super) fn store<S: Simd>(
        &mut self,
        at: usize,
        shape: Lanes<S>,
        reduced: Reduced<Lanes<S>>,
    ) {
        write(shape, &mut self.shape, at);
        write(reduced.rate, &mut self.reduced.rate, at);
        write(reduced.determinant, &mut self.reduced.determinant, at);
        write(reduced.extra[0], &mut self.reduced.extra[0], at);
        write(reduced.extra[1], &mut self.reduced.extra[1], at);
    }
}

/// One register of a line of the scratch.
#[inline(always)]
pub fn read<S: Simd>(simd: S, line: &Line, at: usize) -> Lanes<S> {
    Lanes::load(simd, &line[at % CHUNK..][..S::F64_LANES])
}

#[inline(always)]
pub fn write<S: Simd>(value: Lanes<S>, line: &mut Line, at: usize) {
    value.store(&mut line[at % CHUNK..][..S::F64_LANES]);
}

#[inline(always)]
pub fn begin_log<S: Simd>([one, other]: [Lanes<S>; 2], halves: &mut [Line; 2], at: usize) {
    let [s, exponent] = one.split_ratio(other);
    write(s, &mut halves[0], at);
    write(exponent, &mut halves[1], at);
}

#[inline(always)]
pub fn end_log<S: Simd>(simd: S, halves: &[Line; 2], at: usize) -> Lanes<S> {
    Lanes::ln_of_split([read(simd, &halves[0], at), read(simd, &halves[1], at)])
}
