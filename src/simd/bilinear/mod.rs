//! Sums of `exp(point . node)` over points for each node, and over nodes for each point.
//!
//! Every sum keeps its relative accuracy, however far the sums lie apart. Where the exponents
//! are moderate, one scale serves all of them, and most terms follow from a neighbour by
//! multiplication. Otherwise each sum is scaled by its own largest term.

mod moderate;

use super::kernels::{LEAST_SHIFT, NOTHING};
use super::{Lanes, MAX_LANES, Simd, dispatch, extremes};

/// Exponents up to this size are moderate.
const MODERATE: f64 = 210.0;

/// Registers worked on together, so that no instruction waits for the one before.
const GROUP: usize = 4;

/// Rounding grows with the number of points that one chain of multiplications runs through.
const MOST_POINTS: usize = 2048;

/// Points count as evenly spaced if that moves no exponent by more than this, which is rounding.
const UNEVENNESS: f64 = 1e-13;

/// Points in a plane, each with a log weight, as three slices of one length.
#[derive(Clone, Copy)]
pub struct Terms<'a> {
    pub log_weight: &'a [f64],
    pub x: &'a [f64],
    pub y: &'a [f64],
}

/// What is known of a set of nodes, and room to work in.
#[derive(Default)]
pub struct Grid {
    /// The largest magnitudes of `x` and `y`.
    reach: (f64, f64),
    spacing: f64,
    parabolic: bool,
    /// A register for each node.
    registers: Vec<f64>,
    weights: Vec<f64>,
    factors: [Vec<f64>; 2],
}

/// How one term follows from another.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Path {
    /// The points are evenly spaced in `y`, so that half of a term follows from the last point's,
    /// and the other half from the last node's.
    Even { step: f64 },
    /// The exponent is a parabola in the node's number, so the ratio of neighbours is geometric.
    Parabola,
    /// Each term takes an `exp`.
    Free,
}

/// The middle of some points, from which their exponents are moderate.
#[derive(Clone, Copy)]
struct Centre {
    x: f64,
    y: f64,
    path: Path,
}

fn magnitude(values: &[f64]) -> f64 {
    let (least, largest) = extremes(values);
    largest.max(-least)
}

/// The step between `values`, if they lie within `slack` of a straight line.
fn even_step(values: &[f64], slack: f64) -> Option<f64> {
    #[inline(always)]
    fn kernel<S: Simd>(simd: S, values: &[f64], step: f64) -> f64 {
        let (mut numbers, mut worst) = (Lanes::numbers(simd), Lanes::splat(simd, 0.0));
        for chunk in values.chunks(S::F64_LANES) {
            let miss = Lanes::load(simd, chunk) - numbers.mul_add(step, values[0]);
            worst = worst.max(numbers.if_below(values.len() as f64, miss.max(-miss), 0.0));
            numbers = numbers + S::F64_LANES as f64;
        }
        worst.largest()
    }
    let step = (values[values.len() - 1] - values[0]) / (values.len() - 1).max(1) as f64;
    (dispatch!(simd => kernel(simd, values, step)) <= slack).then_some(step)
}

impl Grid {
    /// There are two nodes or more, evenly spaced in `x`. If `parabolic`, `y = -x^2 / 2`.
    pub fn describe(&mut self, nodes: Terms, parabolic: bool) {
        let last = nodes.x.len() - 1;
        self.reach = (nodes.x[last].max(-nodes.x[0]), magnitude(nodes.y));
        self.spacing = (nodes.x[last] - nodes.x[0]) / last as f64;
        self.parabolic = parabolic;
    }

    /// `None` if the points are too many, or lie too far apart.
    fn centre(&self, points: Terms) -> Option<Centre> {
        if points.x.len() > MOST_POINTS {
            return None;
        }
        let (x, count) = (extremes(points.x), points.x.len());
        let centre = |y: (f64, f64), path| {
            let spread = (x.1 - x.0) * self.reach.0 + (y.1 - y.0).abs() * self.reach.1;
            let centre = Centre { x: 0.5 * (x.0 + x.1), y: 0.5 * (y.0 + y.1), path };
            (0.5 * spread <= MODERATE).then_some(centre)
        };
        // The even path has more to set up, and runs on to the end of a group.
        if (!self.parabolic || count >= 256)
            && let Some(step) = even_step(points.y, UNEVENNESS / self.reach.1)
            && let span = step * count.next_multiple_of(GROUP * MAX_LANES) as f64
            && let Some(centre) = centre((points.y[0], points.y[0] + span), Path::Even { step })
        {
            return Some(centre);
        }
        centre(extremes(points.y), if self.parabolic { Path::Parabola } else { Path::Free })
    }
}

impl Terms<'_> {
    /// Two halves, if each still fills much of a group of registers. Neighbours lie closer together.
    fn halves(self) -> Option<(Self, Self)> {
        let middle = self.x.len().next_power_of_two() / 2;
        let [w, x, y] = [self.log_weight, self.x, self.y].map(|column| column.split_at(middle));
        let first = Self { log_weight: w.0, x: x.0, y: y.0 };
        (middle >= GROUP * MAX_LANES / 2)
            .then_some((first, Self { log_weight: w.1, x: x.1, y: y.1 }))
    }
}

/// In logs, add to each node's entry of `sums` its weight times the weighted sum over `points`.
pub fn to_nodes(points: Terms, nodes: Terms, grid: &mut Grid, sums: &mut [f64]) {
    if let Some(centre) = grid.centre(points) {
        dispatch!(simd => moderate::to_nodes(simd, (points, centre), nodes, grid, sums));
    } else if let Some((first, second)) = points.halves() {
        to_nodes(first, nodes, grid, sums);
        to_nodes(second, nodes, grid, sums);
    } else {
        scaled_apart(points, nodes, sums);
    }
}

/// In logs, add to each point's entry of `sums` its weight times the weighted sum over `nodes`.
pub fn from_nodes(nodes: Terms, points: Terms, grid: &mut Grid, sums: &mut [f64]) {
    if let Some(centre) = grid.centre(points) {
        dispatch!(simd => moderate::from_nodes(simd, nodes, (points, centre), grid, sums));
    } else if let Some((first, second)) = points.halves() {
        let sums = sums.split_at_mut(first.x.len());
        from_nodes(nodes, first, grid, sums.0);
        from_nodes(nodes, second, grid, sums.1);
    } else {
        scaled_apart(nodes, points, sums);
    }
}

/// `ln(exp(old) + exp(new) * factor)`, for a factor between `exp(-700)` and `exp(700)`.
#[inline(always)]
fn merge<S: Simd>(old: Lanes<S>, new: Lanes<S>, factor: Lanes<S>) -> Lanes<S> {
    let gap = old - new.max(LEAST_SHIFT);
    let small = gap.min(-gap).exp();
    old.max(new) + gap.if_below(0.0, small + factor, small.mul_add(factor, 1.0)).ln()
}

fn scaled_apart(sources: Terms, sinks: Terms, sums: &mut [f64]) {
    #[inline(always)]
    fn kernel<S: Simd>(simd: S, sources: Terms, sinks: Terms, sums: &mut [f64]) {
        let count = sources.log_weight.len();
        let (weights, xs, ys) = (sources.log_weight, &sources.x[..count], &sources.y[..count]);
        for at in (0..sums.len()).step_by(S::F64_LANES) {
            let (x, y) = (Lanes::load(simd, &sinks.x[at..]), Lanes::load(simd, &sinks.y[at..]));
            let mut largest = x.constant(NOTHING);
            for i in 0..count {
                largest = largest.max(x.mul_add(xs[i], y.mul_add(ys[i], weights[i])));
            }
            let shift = -largest.max(LEAST_SHIFT);
            let mut sum = x.constant(0.0);
            for i in 0..count {
                sum = sum + x.mul_add(xs[i], y.mul_add(ys[i], shift + weights[i])).exp();
            }
            let new = largest + Lanes::load(simd, &sinks.log_weight[at..]);
            merge(Lanes::load(simd, &sums[at..]), new, sum).store(&mut sums[at..]);
        }
    }
    dispatch!(simd => kernel(simd, sources, sinks, sums));
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::special::log_add;

    fn assert_sums(sources: Terms, sinks: Terms, before: f64, found: &[f64]) {
        for (j, &found) in found.iter().enumerate() {
            let dot = |i: usize| sources.x[i] * sinks.x[j] + sources.y[i] * sinks.y[j];
            let term = |i: usize| sources.log_weight[i] + sinks.log_weight[j] + dot(i);
            let wanted = (0..sources.x.len()).map(term).fold(before, log_add);
            assert!(found == wanted || (found - wanted).abs() < 2e-12, "{found} is not {wanted}");
        }
    }

    fn assert_both_ways(points: Terms, nodes: Terms, grid: &mut Grid, before: f64) {
        let mut sums = vec![before; nodes.x.len()];
        to_nodes(points, nodes, grid, &mut sums);
        assert_sums(points, nodes, before, &sums);
        let mut sums = vec![before; points.x.len()];
        from_nodes(nodes, points, grid, &mut sums);
        assert_sums(nodes, points, before, &sums);
    }

    #[test]
    fn sums_over_evenly_spaced_points_keep_their_relative_accuracy() {
        let offsets: Vec<f64> = (0..61).map(|i| 0.02 * f64::from(i - 30)).collect();
        let curvatures: Vec<f64> = offsets.iter().map(|x| x - x.exp_m1()).collect();
        let (nodes, mut grid) =
            (Terms { log_weight: &offsets, x: &offsets, y: &curvatures }, Grid::default());
        grid.describe(nodes, false);
        for (count, step, bump) in
            [(1, 0.0, 0.0), (50, 24.0, 0.0), (2048, -0.5, 0.0), (77, -3.0, 0.0), (77, -3.0, 1e-9)]
        {
            let x: Vec<f64> = (0..count).map(|i| 40.0 * f64::from(i).sin()).collect();
            let log_weight: Vec<f64> = x.iter().map(|x| 20.0 * x).collect();
            let mut y: Vec<f64> = (0..count).map(|i| 7.0 + step * f64::from(i)).collect();
            y[x.len() / 2] += bump;
            let points = Terms { log_weight: &log_weight, x: &x, y: &y };
            let path = if bump == 0.0 { Path::Even { step } } else { Path::Free };
            assert_eq!(grid.centre(points).unwrap().path, path);
            assert_both_ways(points, nodes, &mut grid, NOTHING);
        }
    }

    #[test]
    fn sums_keep_their_relative_accuracy_on_every_path() {
        let offsets: Vec<f64> = (0..37).map(|i| 0.1 * f64::from(i - 20)).collect();
        let curvatures: Vec<f64> = offsets.iter().map(|x| -0.5 * x * x).collect();
        let nodes = Terms { log_weight: &offsets, x: &offsets, y: &curvatures };
        let mut grid = Grid::default();
        for (count, size, spread) in
            [(1, 1.0, 1.0), (45, 50.0, 900.0), (70, 900.0, 3.0), (9, 1.0, NOTHING)]
        {
            let wave = |scale: f64| {
                (0..count).map(|i| scale * f64::from(i + 1).sin().abs()).collect::<Vec<_>>()
            };
            let (log_weight, x, y) = (&wave(spread), &wave(-size), &wave(size));
            let points = Terms { log_weight, x, y };
            for (parabolic, before) in [(false, 1.0), (true, 1.0), (true, NOTHING)] {
                grid.describe(nodes, parabolic);
                assert_eq!(grid.centre(points).is_some(), size < 100.0);
                assert_both_ways(points, nodes, &mut grid, before);
            }
        }
    }
}
