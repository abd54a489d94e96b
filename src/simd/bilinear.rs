//! Sums of `exp(point . node)` over points for each node, and over nodes for each point.
//!
//! Every sum keeps its relative accuracy, however far the sums lie apart. Where the exponents
//! are moderate, one scale serves all of them, and each term follows from the last node's: by two
//! multiplications along a parabola, and with a short series near one. Otherwise each sum is
//! scaled by its own largest term.

use super::kernels::{LEAST_SHIFT, NOTHING};
use super::{Lanes, MAX_LANES, Simd, dispatch, extremes};

/// Exponents up to this size are moderate.
const MODERATE: f64 = 210.0;

/// Weights further under the largest than this, in logs, are raised to it. With moderate
/// exponents that adds under `exp(-60)` of any sum, and no product becomes subnormal.
const WEIGHT_FLOOR: f64 = -2.0 * MODERATE - 60.0;

/// Taylor series for `exp`, each with the largest argument for which it errs by under 3e-17.
const SHORT_SERIES: (f64, [f64; 6]) = (0.005, [1.0 / 120.0, 1.0 / 24.0, 1.0 / 6.0, 0.5, 1.0, 1.0]);
const LONG_SERIES: (f64, [f64; 9]) = (
    0.06,
    [1.0 / 40320.0, 1.0 / 5040.0, 1.0 / 720.0, 1.0 / 120.0, 1.0 / 24.0, 1.0 / 6.0, 0.5, 1.0, 1.0],
);

/// Registers worked on together, so that no instruction waits for the one before.
const GROUP: usize = 4;

type Group<S> = [Lanes<S>; GROUP];

/// Evaluate `$body` for each register `$k` of a group.
macro_rules! each {
    ($k:ident => $body:expr) => {
        [
            {
                let $k = 0;
                $body
            },
            {
                let $k = 1;
                $body
            },
            {
                let $k = 2;
                $body
            },
            {
                let $k = 3;
                $body
            },
        ]
    };
}

/// Points in a plane, each with a log weight, as three slices of one length.
#[derive(Clone, Copy)]
pub struct Terms<'a> {
    pub log_weight: &'a [f64],
    pub x: &'a [f64],
    pub y: &'a [f64],
}

/// How the `y` of nodes that are evenly spaced in `x` departs from a parabola.
#[derive(Default)]
struct Curve {
    spacing: f64,
    /// The first difference of `y` at the first node.
    rise: f64,
    /// The second differences are `bend + wobbles[node]`.
    bend: f64,
    wobbles: Vec<f64>,
    largest_wobble: f64,
}

/// What is known of a set of nodes, and room to work in.
#[derive(Default)]
pub struct Grid {
    /// The largest magnitudes of `x` and `y`.
    reach: (f64, f64),
    curve: Curve,
    scratch: Vec<f64>,
}

/// The middle of some points, from which their exponents are moderate.
#[derive(Clone, Copy)]
struct Centre {
    x: f64,
    y: f64,
    /// The largest product of a point's `y`, from here, and a node's wobble.
    wobble: f64,
}

fn magnitude(values: &[f64]) -> f64 {
    let (least, largest) = extremes(values);
    largest.max(-least)
}

impl Grid {
    /// There are three nodes or more, evenly spaced in `x`. If `parabolic`, `y = -x^2 / 2`.
    pub fn describe(&mut self, nodes: Terms, parabolic: bool) {
        let (last, curve) = (nodes.x.len() - 1, &mut self.curve);
        self.reach = (magnitude(nodes.x), magnitude(nodes.y));
        curve.spacing = (nodes.x[last] - nodes.x[0]) / last as f64;
        curve.wobbles.clear();
        if parabolic {
            curve.rise = -curve.spacing * (nodes.x[0] + 0.5 * curve.spacing);
            (curve.bend, curve.largest_wobble) = (-curve.spacing * curve.spacing, 0.0);
        } else {
            curve.rise = nodes.y[1] - nodes.y[0];
            curve.wobbles.extend(nodes.y.windows(3).map(|y| (y[2] - y[1]) - (y[1] - y[0])));
            let (least, largest) = extremes(&curve.wobbles);
            (curve.bend, curve.largest_wobble) = (0.5 * (least + largest), 0.5 * (largest - least));
            curve.wobbles.iter_mut().for_each(|wobble| *wobble -= curve.bend);
        }
        curve.wobbles.resize(nodes.x.len(), 0.0);
    }

    /// `None` if the points lie too far apart, or if fewer would take a much shorter series.
    fn centre(&self, points: Terms) -> Option<Centre> {
        let (x, y) = (extremes(points.x), extremes(points.y));
        let spread = (x.1 - x.0) * self.reach.0 + (y.1 - y.0) * self.reach.1;
        let wobble = 0.5 * (y.1 - y.0) * self.curve.largest_wobble;
        let suits = 0.5 * spread <= MODERATE && (wobble <= SHORT_SERIES.0 || points.x.len() <= 256);
        suits.then_some(Centre { x: 0.5 * (x.0 + x.1), y: 0.5 * (y.0 + y.1), wobble })
    }
}

impl Terms<'_> {
    /// Two halves, if each is still worth a group of registers. Neighbours lie closer together.
    fn halves(self) -> Option<(Self, Self)> {
        let middle = self.x.len().next_power_of_two() / 2;
        let [w, x, y] = [self.log_weight, self.x, self.y].map(|column| column.split_at(middle));
        let first = Self { log_weight: w.0, x: x.0, y: y.0 };
        (middle >= GROUP * MAX_LANES).then_some((first, Self { log_weight: w.1, x: x.1, y: y.1 }))
    }

    /// One register of log weights, each with its dot product with `centre`.
    #[inline(always)]
    fn tilted<S: Simd>(self, simd: S, at: usize, centre: Centre) -> Lanes<S> {
        let weight = Lanes::load_or(simd, &self.log_weight[at..], NOTHING);
        let weight = Lanes::load(simd, &self.y[at..]).mul_add(centre.y, weight);
        Lanes::load(simd, &self.x[at..]).mul_add(centre.x, weight)
    }

    /// One group's coordinates, from `centre`.
    #[inline(always)]
    fn centred<S: Simd>(self, simd: S, at: usize, centre: Centre) -> [Group<S>; 2] {
        let (x, y) =
            (load_group(simd, &self.x[at..], centre.x), load_group(simd, &self.y[at..], centre.y));
        [each!(k => x[k] - centre.x), each!(k => y[k] - centre.y)]
    }
}

/// In logs, add to each node's entry of `sums` its weight times the weighted sum over `points`.
pub fn to_nodes(points: Terms, nodes: Terms, grid: &mut Grid, sums: &mut [f64]) {
    if let Some(centre) = grid.centre(points) {
        dispatch!(simd => moderate_to_nodes(simd, (points, centre), nodes, grid, sums));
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
        dispatch!(simd => moderate_from_nodes(simd, nodes, (points, centre), grid, sums));
    } else if let Some((first, second)) = points.halves() {
        let sums = sums.split_at_mut(first.x.len());
        from_nodes(nodes, first, grid, sums.0);
        from_nodes(nodes, second, grid, sums.1);
    } else {
        scaled_apart(nodes, points, sums);
    }
}

#[inline(always)]
fn load_group<S: Simd>(simd: S, values: &[f64], padding: f64) -> Group<S> {
    each!(k => Lanes::load_or(simd, values.get(k * S::F64_LANES..).unwrap_or(&[]), padding))
}

/// Call `visit` with each node's number and the terms `exp(scale + point . node)` of a group.
#[inline(always)]
fn along_nodes<S: Simd>(
    scale: Group<S>,
    [x, y]: [Group<S>; 2],
    nodes: Terms,
    (curve, wobble): (&Curve, f64),
    mut visit: impl FnMut(usize, Group<S>),
) {
    macro_rules! term_at {
        ($node:expr) => {
            each!(k => x[k].mul_add(nodes.x[$node], y[k].mul_add(nodes.y[$node], scale[k])).exp_in_range())
        };
    }
    if wobble > LONG_SERIES.0 {
        for node in 0..nodes.x.len() {
            visit(node, term_at!(node));
        }
        return;
    }
    let mut term = term_at!(0);
    let mut ratio = each!(k => x[k].mul_add(curve.spacing, y[k] * curve.rise).exp_in_range());
    let decay = each!(k => (y[k] * curve.bend).exp_in_range());
    macro_rules! walk {
        ($k:ident, $wobble:pat => $factor:expr) => {
            for (node, &$wobble) in curve.wobbles.iter().enumerate() {
                visit(node, term);
                term = each!(k => term[k] * ratio[k]);
                ratio = each!($k => ratio[$k] * $factor);
            }
        };
    }
    if wobble == 0.0 {
        walk!(k, _ => decay[k]);
    } else if wobble <= SHORT_SERIES.0 {
        walk!(k, wobble => (decay[k] * (y[k] * wobble).polynomial(SHORT_SERIES.1)));
    } else {
        walk!(k, wobble => (decay[k] * (y[k] * wobble).polynomial(LONG_SERIES.1)));
    }
}

/// `ln(exp(old) + exp(new) * factor)`, for a factor between `exp(-700)` and `exp(700)`.
#[inline(always)]
fn merge<S: Simd>(old: Lanes<S>, new: Lanes<S>, factor: Lanes<S>) -> Lanes<S> {
    let gap = old - new.max(LEAST_SHIFT);
    let small = gap.min(-gap).exp();
    old.max(new) + gap.if_below(0.0, small + factor, small.mul_add(factor, 1.0)).ln()
}

#[inline(always)]
fn moderate_to_nodes<S: Simd>(
    simd: S,
    (points, centre): (Terms, Centre),
    nodes: Terms,
    grid: &mut Grid,
    sums: &mut [f64],
) {
    let top = extremes(points.log_weight).1;
    if top == NOTHING {
        return;
    }
    // A register of partial sums for each node.
    let partial = &mut grid.scratch;
    partial.clear();
    partial.resize(sums.len() * S::F64_LANES, 0.0);
    for at in (0..points.x.len()).step_by(GROUP * S::F64_LANES) {
        let weight = load_group(simd, &points.log_weight[at..], NOTHING);
        let scale = each!(k => (weight[k] - top).max(WEIGHT_FLOOR));
        along_nodes(
            scale,
            points.centred(simd, at, centre),
            nodes,
            (&grid.curve, centre.wobble),
            #[inline(always)]
            |node, term| {
                let slot = &mut partial[node * S::F64_LANES..][..S::F64_LANES];
                ((term[0] + term[1]) + (term[2] + term[3]) + Lanes::load(simd, slot)).store(slot);
            },
        );
    }
    for node in 0..sums.len() {
        partial[node] = Lanes::load(simd, &partial[node * S::F64_LANES..][..S::F64_LANES]).sum();
    }
    for at in (0..sums.len()).step_by(S::F64_LANES) {
        let new = nodes.tilted(simd, at, centre) + top;
        let factor = Lanes::load_or(simd, &partial[at..sums.len()], 1.0);
        merge(Lanes::load(simd, &sums[at..]), new, factor).store(&mut sums[at..]);
    }
}

#[inline(always)]
fn moderate_from_nodes<S: Simd>(
    simd: S,
    nodes: Terms,
    (points, centre): (Terms, Centre),
    grid: &mut Grid,
    sums: &mut [f64],
) {
    let weights = &mut grid.scratch;
    weights.resize(nodes.x.len().next_multiple_of(S::F64_LANES), 0.0);
    let mut top = Lanes::splat(simd, NOTHING);
    for at in (0..nodes.x.len()).step_by(S::F64_LANES) {
        let log_weight = nodes.tilted(simd, at, centre);
        top = top.max(log_weight);
        log_weight.store(&mut weights[at..]);
    }
    let top = top.largest();
    if top == NOTHING {
        return;
    }
    for chunk in weights.chunks_exact_mut(S::F64_LANES) {
        (Lanes::load(simd, chunk) - top).max(WEIGHT_FLOOR).exp_in_range().store(chunk);
    }
    let zeros = [Lanes::splat(simd, 0.0); GROUP];
    for at in (0..sums.len()).step_by(GROUP * S::F64_LANES) {
        let mut total = zeros;
        along_nodes(
            zeros,
            points.centred(simd, at, centre),
            nodes,
            (&grid.curve, centre.wobble),
            #[inline(always)]
            |node, term| {
                total = each!(k => term[k].mul_add(weights[node], total[k]));
            },
        );
        let old = load_group(simd, &sums[at..], 0.0);
        let new = load_group(simd, &points.log_weight[at..], 0.0);
        let merged = each!(k => merge(old[k], new[k] + top, total[k]));
        for (result, slot) in merged.into_iter().zip(sums[at..].chunks_mut(S::F64_LANES)) {
            result.store(slot);
        }
    }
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

    #[test]
    fn sums_near_a_parabola_keep_their_relative_accuracy() {
        let offsets: Vec<f64> = (0..60).map(|i| 0.02 * f64::from(i - 30)).collect();
        let curvatures: Vec<f64> = offsets.iter().map(|x| x - x.exp_m1()).collect();
        let (nodes, mut grid) =
            (Terms { log_weight: &offsets, x: &offsets, y: &curvatures }, Grid::default());
        grid.describe(nodes, false);
        for (size, limits) in [(40.0, 0.004..0.005), (480.0, 0.05..0.06), (900.0, 0.06..1.0)] {
            let y: Vec<f64> = (0..50).map(|i| size * f64::from(i) / 49.0).collect();
            let points = Terms { log_weight: &offsets[..50], x: &offsets[..50], y: &y };
            assert!(limits.contains(&grid.centre(points).unwrap().wobble));
            let mut sums = vec![NOTHING; 60];
            to_nodes(points, nodes, &mut grid, &mut sums);
            assert_sums(points, nodes, NOTHING, &sums);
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
                let mut sums = vec![before; offsets.len()];
                to_nodes(points, nodes, &mut grid, &mut sums);
                assert_sums(points, nodes, before, &sums);
                let mut sums = vec![before; x.len()];
                from_nodes(nodes, points, &mut grid, &mut sums);
                assert_sums(nodes, points, before, &sums);
            }
        }
    }
}
