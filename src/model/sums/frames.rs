//! Running totals of products that restart every few values, and so mostly need one float.
//!
//! Each *frame* measures its variables from its own means, and sums their products from its own
//! beginning. Only its *anchor*, the total of all earlier frames, is a double-double. A frame
//! that holds a huge jump keeps a second float for each of its totals as well.

use std::array;

use super::products::{Number, cell, difference, products, products_given, shifted, sum};
use super::table;
use crate::simd::{DoubleDouble, Lanes, PADDING, Scalar, Simd, unrolled};
use crate::{Control, Result};

/// The boundaries in a frame. Its sum of squared times grows as the cube of this.
pub const FRAME: usize = 128;
/// A column holds the total of its whole frame too.
const STRIDE: usize = FRAME + 1;

/// A frame does without second floats if that magnifies no rounding by more than this.
const CALM: f64 = 1e7;
/// Up to this square of a scaled variable, no formula on the sums overflows.
const LARGEST_SQUARE: f64 = 1e100;

type Exact = DoubleDouble<Scalar>;

/// How one variable is scaled, and what the prior makes of it.
#[derive(Clone, Copy)]
pub struct Unit {
    pub centre: f64,
    pub scale: f64,
    /// A variance that is added to each square.
    pub blur: f64,
    /// The least that the prior adds to a sum of squares.
    pub ridge: f64,
}

impl Unit {
    pub const CONSTANT: Self = Self { centre: 0.0, scale: 1.0, blur: 0.0, ridge: 0.0 };
}

struct Frame<const N: usize, const C: usize> {
    centre: [f64; N],
    /// Each variable's sum of squares about the centre.
    squares: [f64; N],
    anchor: [Exact; C],
    low: Option<Box<[f64]>>,
}

/// Totals of the `C` products of `N` variables: the constant, the regressors and one response.
///
/// Without `LINKED`, a segment's sums are the total at its end less that at its start. With it,
/// each term is that of a value given the one before. The sums are then the total at the last
/// value, less that at the first, plus the first's own products; and variable 1 is the time.
pub struct Frames<const N: usize, const C: usize, const LINKED: bool> {
    frames: Vec<Frame<N, C>>,
    /// For each frame, a column for each product, and with `LINKED` one for each variable.
    high: Vec<f64>,
    blurs: [f64; N],
    /// For each variable, a safe bound on the rounding error of any sum of its squares.
    pub uncertainty: [f64; N],
    /// The largest total of squares.
    pub magnitude: f64,
    /// The largest square of a response.
    pub largest_square: f64,
}

/// The totals at some boundaries, about the series' own centre.
#[derive(Clone, Copy)]
pub struct Totals<S: Simd, const C: usize> {
    pub products: [DoubleDouble<S>; C],
    pub time: Lanes<S>,
}

/// The segments between one boundary and those of one frame, in single floats about its centre.
pub struct Window<'a, const N: usize, const C: usize, const LINKED: bool> {
    columns: &'a [f64],
    /// The totals and the time at the one boundary.
    fixed: [f64; C],
    time: f64,
    blurs: [f64; N],
    pub centre: [f64; N],
    /// For each variable, the size of the totals whose roundings are in its sum of squares.
    pub magnitudes: [f64; N],
}

impl<const N: usize, const C: usize, const LINKED: bool> Frames<N, C, LINKED> {
    const BLOCK: usize = (C + if LINKED { N - 1 } else { 0 }) * STRIDE;

    pub fn check_room(size: usize) -> Result<()> {
        table::check_room(size, (8 * Self::BLOCK + size_of::<Frame<N, C>>()).div_ceil(FRAME))
    }

    /// `values` gives the position and the variables of each of `count` observed values.
    /// `autocorrelation` takes a gap in time.
    #[inline(always)]
    pub fn new(
        (count, mut values): (usize, impl Iterator<Item = (usize, [f64; N])>),
        units: [Unit; N],
        autocorrelation: impl Fn(f64) -> f64,
        control: &Control,
    ) -> Result<Self> {
        let length = count / FRAME + 1;
        let mut this = Self {
            frames: Vec::with_capacity(length),
            high: vec![0.0; length * Self::BLOCK + PADDING],
            blurs: units.map(|unit| unit.blur),
            uncertainty: [0.0; N],
            magnitude: 0.0,
            largest_square: 0.0,
        };
        let (mut anchor, inverses) = ([Exact::exact(0.0); C], units.map(|unit| 1.0 / unit.scale));
        // A frame's own values, between the one before them and the one after.
        let mut rows: Vec<[Exact; N]> = Vec::with_capacity(FRAME + 2);
        let (mut links, mut time) = (Vec::with_capacity(FRAME + 2), 0.0);
        for index in 0..length {
            control.check()?;
            let first = index.min(1);
            for (position, raw) in values.by_ref().take(first + STRIDE - rows.len()) {
                let mut row = [Exact::exact(1.0); N];
                unrolled!(j in 0..N => if j > 0 {
                    row[j] = (Exact::exact(raw[j]) + -units[j].centre) * inverses[j];
                    let square = row[j].parts().0.powi(2);
                    if square > LARGEST_SQUARE || square.is_nan() {
                        return Err(table::too_large(position));
                    }
                });
                this.largest_square = this.largest_square.max(row[N - 1].parts().0.powi(2));
                rows.push(row);
                links.push(autocorrelation(raw[1] - std::mem::replace(&mut time, raw[1])));
            }
            let total = this.push((&rows, first), &links[first..], anchor, &units);
            anchor = sum(anchor, total).map(Exact::normalised);
            let done = rows.len().min(first + FRAME - 1);
            rows.drain(..done);
            links.drain(..done);
        }
        for j in 0..N {
            let total = anchor[cell(j, j)].parts().0.abs();
            this.uncertainty[j] += table::LOST * total;
            this.magnitude = this.magnitude.max(total);
        }
        Ok(this)
    }

    /// Add the frame whose values begin at `rows[first]`, and return its total.
    #[inline(always)]
    fn push(
        &mut self,
        (rows, first): (&[[Exact; N]], usize),
        links: &[f64],
        anchor: [Exact; C],
        units: &[Unit; N],
    ) -> [Exact; C] {
        let own = &rows[first..];
        let mut centre = [0.0; N];
        for row in own {
            unrolled!(j in 0..N => if j > 0 { centre[j] += row[j].parts().0 });
        }
        centre = centre.map(|total| total / own.len().max(1) as f64);

        let high = &mut self.high[self.frames.len() * Self::BLOCK..][..Self::BLOCK];
        let mut total = Self::accumulate(
            (own, links, self.blurs),
            0.0,
            #[inline(always)]
            |value, j| (value.parts().0 - centre[j]) + value.parts().1,
            #[inline(always)]
            |at, value| high[at] = value,
        )
        .map(Exact::exact);
        let squares: [f64; N] = array::from_fn(|j| total[cell(j, j)].parts().0);
        let mut low = None;
        if is_calm(rows, squares, units) {
            for (bound, squares) in self.uncertainty.iter_mut().zip(squares) {
                *bound = bound.max(4.0 * FRAME as f64 * f64::EPSILON * squares);
            }
        } else {
            let low = low.insert(vec![0.0; Self::BLOCK + PADDING].into_boxed_slice());
            total = Self::accumulate(
                (own, links, self.blurs),
                Exact::exact(0.0),
                #[inline(always)]
                |value, j| value + -centre[j],
                #[inline(always)]
                |at, value| (high[at], low[at]) = value.normalised().parts(),
            );
        }
        self.frames.push(Frame { centre, squares, anchor, low });
        shifted(total, centre)
    }

    /// Write a frame's columns, and return their last totals. `centred` takes one variable.
    #[inline(always)]
    fn accumulate<T: Number>(
        (rows, links, blurs): (&[[Exact; N]], &[f64], [f64; N]),
        zero: T,
        centred: impl Fn(Exact, usize) -> T,
        mut write: impl FnMut(usize, T),
    ) -> [T; C] {
        let (mut total, mut before) = ([zero; C], [zero; N]);
        let used = rows.len().min(FRAME + usize::from(LINKED));
        for (at, exact) in rows[..used].iter().enumerate() {
            let mut row = [zero + 1.0; N];
            unrolled!(j in 0..N => if j > 0 { row[j] = centred(exact[j], j) });
            if !LINKED {
                total = sum(total, products(row, blurs));
            } else if at > 0 {
                total = sum(total, products_given(row, (before, links[at]), blurs));
            }
            unrolled!(c in 0..C => write(c * STRIDE + at + usize::from(!LINKED), total[c]));
            unrolled!(j in 0..N => if LINKED && j > 0 { write((C + j - 1) * STRIDE + at, row[j]) });
            before = row;
        }
        total
    }

    #[inline(always)]
    fn columns(&self, frame: usize) -> &[f64] {
        &self.high[frame * Self::BLOCK..][..Self::BLOCK + PADDING]
    }

    /// The totals from `boundary` on, as far as its frame goes, for starts or for ends.
    #[inline(always)]
    pub fn totals<S: Simd>(&self, simd: S, boundary: usize, is_start: bool) -> Totals<S, C> {
        let (frame, high) = (&self.frames[boundary / FRAME], self.columns(boundary / FRAME));
        let one = DoubleDouble::single(Lanes::splat(simd, 1.0));
        let (mut local, mut row, at) = ([one; C], [one; N], boundary % FRAME);
        let low = frame.low.as_deref();
        unrolled!(c in 0..C => local[c] = read_both(simd, (high, low), c, at));
        unrolled!(j in 0..N => if LINKED && j > 0 {
            row[j] = read_both(simd, (high, low), C + j - 1, at);
        });
        if LINKED && is_start {
            local = difference(local, products(row, self.blurs));
        }
        let mut products = shifted(local, frame.centre);
        unrolled!(c in 0..C => products[c] = products[c] + frame.anchor[c].splat(simd));
        Totals { products, time: (row[1] + frame.centre[1]).value() }
    }

    /// For the segments between `pivot` and the boundaries of frame number `index`.
    #[inline(always)]
    pub fn window(&self, pivot: usize, is_end: bool, index: usize) -> Window<'_, N, C, LINKED> {
        let (home, frame, columns) = (pivot / FRAME, &self.frames[index], self.columns(index));
        let (own, at) = (self.columns(home), pivot % FRAME);
        let mut fixed: [f64; C] = array::from_fn(|c| own[c * STRIDE + at]);
        let mut row: [f64; N] =
            array::from_fn(|j| if LINKED && j > 0 { own[(C + j - 1) * STRIDE + at] } else { 1.0 });
        let mut magnitudes = frame.squares;
        if home != index {
            let whole = |columns: &[f64]| array::from_fn(|c| columns[c * STRIDE + FRAME]);
            let shift = difference(self.frames[home].centre, frame.centre);
            row = sum(row, shift);
            if is_end {
                fixed = sum(shifted(fixed, shift), whole(columns));
                if home > index + 1 {
                    fixed = sum(fixed, self.between(index + 1, home, frame.centre));
                }
            } else {
                fixed = shifted(difference(fixed, whole(own)), shift);
                if home + 1 < index {
                    fixed = difference(fixed, self.between(home + 1, index, frame.centre));
                }
            }
            magnitudes = sum(magnitudes, self.frames[home].squares);
        }
        if LINKED && !is_end {
            fixed = difference(fixed, products(row, self.blurs));
        }
        unrolled!(j in 0..N => magnitudes[j] += fixed[cell(j, j)].abs());
        Window { columns, fixed, time: row[1], blurs: self.blurs, centre: frame.centre, magnitudes }
    }

    /// The sums over whole frames, about `centre`.
    #[inline(always)]
    fn between(&self, first: usize, end: usize, centre: [f64; N]) -> [f64; C] {
        let sums = difference(self.frames[end].anchor, self.frames[first].anchor);
        let sums = shifted(sums, centre.map(|value| -value));
        array::from_fn(|c| sums[c].value().sum())
    }
}

impl<const N: usize, const C: usize, const LINKED: bool> Window<'_, N, C, LINKED> {
    /// The sums for a register of the frame's boundaries, and with `LINKED` the time from the
    /// first value to the last.
    #[inline(always)]
    pub fn sums<S: Simd>(
        &self,
        simd: S,
        boundary: usize,
        is_end: bool,
    ) -> ([Lanes<S>; C], Lanes<S>) {
        let (one, at) = (Lanes::splat(simd, 1.0), boundary % FRAME);
        let (mut sums, mut row) = ([one; C], [one; N]);
        unrolled!(c in 0..C => {
            let (moving, fixed) = (read(simd, self.columns, c, at), one.constant(self.fixed[c]));
            sums[c] = if is_end { fixed - moving } else { moving - fixed };
        });
        unrolled!(j in 0..N => if LINKED && j > 0 { row[j] = read(simd, self.columns, C + j - 1, at) });
        if LINKED && is_end {
            return (sum(sums, products(row, self.blurs)), one.constant(self.time) - row[1]);
        }
        (sums, row[1] - self.time)
    }
}

#[inline(always)]
fn read<S: Simd>(simd: S, columns: &[f64], column: usize, at: usize) -> Lanes<S> {
    Lanes::load(simd, &columns[column * STRIDE + at..][..S::F64_LANES])
}

#[inline(always)]
fn read_both<S: Simd>(
    simd: S,
    (high, low): (&[f64], Option<&[f64]>),
    column: usize,
    at: usize,
) -> DoubleDouble<S> {
    let high = read(simd, high, column, at);
    match low {
        Some(low) => DoubleDouble { high, low: read(simd, low, column, at) },
        None => DoubleDouble::single(high),
    }
}

/// Whether single floats serve the worst segment that touches these values: two neighbours that
/// are close in a regressor and far apart in the response, so that their line is steep.
#[inline(always)]
fn is_calm<const N: usize>(rows: &[[Exact; N]], squares: [f64; N], units: &[Unit; N]) -> bool {
    /// The response's rounding weighs more in a long run of ties.
    const TIES: f64 = 30.0;
    let (mut least, mut steepest) = ([f64::INFINITY; N], 0.0);
    for pair in rows.windows(2) {
        unrolled!(j in 0..N => if j > 0 {
            let step = (pair[1][j].parts().0 - pair[0][j].parts().0).powi(2);
            least[j] = if step < least[j] { step } else { least[j] };
            steepest = if j == N - 1 && step > steepest { step } else { steepest };
        });
    }
    let leverage: f64 = (1..N - 1).map(|j| squares[j] / (least[j] + units[j].ridge)).sum();
    let response = (TIES * squares[N - 1] + steepest * leverage) / units[N - 1].ridge.min(1.0);
    leverage + response <= CALM
}
