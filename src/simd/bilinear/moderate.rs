//! The sums where the exponents are moderate, so that one scale serves all of them.

use super::{Centre, GROUP, Grid, MODERATE, Path, Terms, merge};
use crate::simd::kernels::NOTHING;
use crate::simd::{Lanes, Simd, extremes};

/// Weights further under the largest than this, in logs, are raised to it. With moderate
/// exponents that adds under `exp(-60)` of any sum, and spares the slow subnormal products.
const WEIGHT_FLOOR: f64 = -2.0 * MODERATE - 60.0;

type Group<S> = [Lanes<S>; GROUP];

/// Evaluate `$body` for each register `$k` of a group, in order.
macro_rules! each {
    ($k:ident => $body:expr) => { each!($k, $body, 0 1 2 3) };
    ($k:ident, $body:expr, $($number:literal)*) => { [$({ let $k = $number; $body }),*] };
}

impl Terms<'_> {
    /// One register of log weights, each with its dot product with `(x, y)`.
    #[inline(always)]
    fn tilted<S: Simd>(self, simd: S, at: usize, (x, y): (f64, f64)) -> Lanes<S> {
        let weight = Lanes::load_or(simd, &self.log_weight[at..], NOTHING);
        let weight = Lanes::load(simd, &self.y[at..]).mul_add(y, weight);
        Lanes::load(simd, &self.x[at..]).mul_add(x, weight)
    }
}

/// One group of `values`, with `padding` where they run out, less `origin`.
#[inline(always)]
fn load_group<S: Simd>(simd: S, values: &[f64], origin: f64, padding: f64) -> Group<S> {
    each!(k => Lanes::load_or(simd, values.get(k * S::F64_LANES..).unwrap_or(&[]), padding) - origin)
}

/// For each of two `steps` in the points' `y`, what it multiplies each node's term by.
#[inline(always)]
fn set_factors<S: Simd>(simd: S, nodes: Terms, steps: [f64; 2], factors: &mut [Vec<f64>; 2]) {
    for (factors, step) in factors.iter_mut().zip(steps) {
        factors.resize(nodes.y.len(), 0.0);
        for at in (0..factors.len()).step_by(S::F64_LANES) {
            (Lanes::load(simd, &nodes.y[at..]) * step).exp_in_range().store(&mut factors[at..]);
        }
    }
}

#[inline(always)]
pub fn to_nodes<S: Simd>(
    simd: S,
    (points, centre): (Terms, Centre),
    nodes: Terms,
    grid: &mut Grid,
    sums: &mut [f64],
) {
    let (lanes, top) = (S::F64_LANES, extremes(points.log_weight).1);
    if top == NOTHING {
        return;
    }
    let Grid { spacing, registers, factors, weights: totals, .. } = grid;
    let (spacing, first) = (*spacing, (nodes.x[0], nodes.y[0]));
    registers.clear();
    registers.resize(sums.len() * lanes, 0.0);
    if let Path::Even { step } = centre.path {
        set_factors(simd, nodes, [step, -step * lanes as f64], factors);
    }
    for at in (0..points.x.len()).step_by(GROUP * lanes) {
        let weight = load_group(simd, &points.log_weight[at..], top, NOTHING);
        let scale = each!(k => weight[k].max(WEIGHT_FLOOR));
        let x = load_group(simd, &points.x[at..], centre.x, centre.x);
        let slots = registers.chunks_exact_mut(lanes);
        if let Path::Even { .. } = centre.path {
            // Horner's rule over the points leaves each sum relative to the last register's `y`.
            let mut term = each!(k => x[k].mul_add(first.0, scale[k]).exp_in_range());
            let ratio = each!(k => (x[k] * spacing).exp_in_range());
            for (slot, &factor) in slots.zip(&factors[1]) {
                let sum = Lanes::load(simd, slot).mul_add(factor, term[0]).mul_add(factor, term[1]);
                sum.mul_add(factor, term[2]).mul_add(factor, term[3]).store(slot);
                term = each!(k => term[k] * ratio[k]);
            }
            continue;
        }
        let y = load_group(simd, &points.y[at..], centre.y, centre.y);
        macro_rules! terms_at {
            ($node:expr) => {
                each!(k => x[k].mul_add($node.0, y[k].mul_add($node.1, scale[k])).exp_in_range())
            };
        }
        if let Path::Parabola = centre.path {
            let rise = -spacing * (first.0 + 0.5 * spacing);
            let mut term = terms_at!(first);
            let mut ratio = each!(k => x[k].mul_add(spacing, y[k] * rise).exp_in_range());
            let decay = each!(k => (y[k] * (-spacing * spacing)).exp_in_range());
            for slot in slots {
                add_group(term, slot);
                term = each!(k => term[k] * ratio[k]);
                ratio = each!(k => ratio[k] * decay[k]);
            }
        } else {
            for (node, slot) in slots.enumerate() {
                add_group(terms_at!((nodes.x[node], nodes.y[node])), slot);
            }
        }
    }

    let slots = registers.chunks_exact(lanes);
    totals.clear();
    let mut origin = (centre.x, centre.y);
    if let Path::Even { step } = centre.path {
        origin.1 =
            points.y[0] + step * (points.x.len().next_multiple_of(GROUP * lanes) - lanes) as f64;
        for (slot, factor) in slots.zip(&factors[0]) {
            totals.push(slot.iter().rfold(0.0, |sum, part| sum * factor + part));
        }
    } else {
        for slot in slots {
            totals.push(Lanes::load(simd, slot).sum());
        }
    }
    for at in (0..sums.len()).step_by(lanes) {
        let new = nodes.tilted(simd, at, origin) + top;
        let factor = Lanes::load_or(simd, &totals[at..], 1.0);
        merge(Lanes::load(simd, &sums[at..]), new, factor).store(&mut sums[at..]);
    }
}

#[inline(always)]
fn add_group<S: Simd>(term: Group<S>, slot: &mut [f64]) {
    ((term[0] + term[1]) + (term[2] + term[3]) + Lanes::load(term[0].simd, slot)).store(slot);
}

#[inline(always)]
pub fn from_nodes<S: Simd>(
    simd: S,
    nodes: Terms,
    (points, centre): (Terms, Centre),
    grid: &mut Grid,
    sums: &mut [f64],
) {
    let Grid { spacing, registers, factors, weights, .. } = grid;
    let (lanes, count, spacing) = (S::F64_LANES, nodes.x.len(), *spacing);
    weights.resize(count.next_multiple_of(lanes), 0.0);
    let mut top = Lanes::splat(simd, NOTHING);
    for at in (0..count).step_by(lanes) {
        let log_weight = nodes.tilted(simd, at, (centre.x, centre.y));
        top = top.max(log_weight);
        log_weight.store(&mut weights[at..]);
    }
    let top = top.largest();
    if top == NOTHING {
        return;
    }
    // On the even path the weights begin at the first point's `y`, and move along with the points.
    let shift = if let Path::Even { .. } = centre.path { points.y[0] - centre.y } else { 0.0 };
    for at in (0..count).step_by(lanes) {
        let log_weight = (Lanes::load(simd, &weights[at..]) - top).max(WEIGHT_FLOOR);
        let log_weight = Lanes::load(simd, &nodes.y[at..]).mul_add(shift, log_weight);
        log_weight.exp_in_range().store(&mut weights[at..]);
    }
    let weights = &weights[..count];
    if let Path::Even { step } = centre.path {
        set_factors(simd, nodes, [step, step * lanes as f64], factors);
        registers.resize(count * lanes, 0.0);
        for (node, slot) in registers.chunks_exact_mut(lanes).enumerate() {
            let mut weight = weights[node];
            for lane in slot {
                (*lane, weight) = (weight, weight * factors[0][node]);
            }
        }
    }

    for at in (0..sums.len()).step_by(GROUP * lanes) {
        let x = load_group(simd, &points.x[at..], centre.x, centre.x);
        let y = load_group(simd, &points.y[at..], centre.y, centre.y);
        let mut total = [Lanes::splat(simd, 0.0); GROUP];
        // Horner's rule over the nodes leaves each sum relative to the first node's exponent.
        let first = match centre.path {
            Path::Even { .. } => {
                let ratio = each!(k => (x[k] * spacing).exp_in_range());
                for (slot, &factor) in registers.chunks_exact_mut(lanes).zip(&factors[1]).rev() {
                    let mut weight = Lanes::load(simd, slot);
                    total = each!(k => {
                        let sum = total[k].mul_add(ratio[k], weight);
                        weight = weight * factor;
                        sum
                    });
                    weight.store(slot);
                }
                (nodes.x[0], 0.0)
            }
            Path::Parabola => {
                let rise = -spacing * (nodes.x[count - 1] + 0.5 * spacing);
                let mut ratio = each!(k => x[k].mul_add(spacing, y[k] * rise).exp_in_range());
                let growth = each!(k => (y[k] * (spacing * spacing)).exp_in_range());
                for &weight in weights.iter().rev() {
                    total = each!(k => total[k].mul_add(ratio[k], weight));
                    ratio = each!(k => ratio[k] * growth[k]);
                }
                (nodes.x[0], nodes.y[0])
            }
            Path::Free => {
                for (node, &weight) in weights.iter().enumerate() {
                    let exponent = each!(k => x[k].mul_add(nodes.x[node], y[k] * nodes.y[node]));
                    total = each!(k => exponent[k].exp_in_range().mul_add(weight, total[k]));
                }
                (0.0, 0.0)
            }
        };
        let old = load_group(simd, &sums[at..], 0.0, 0.0);
        let new = load_group(simd, &points.log_weight[at..], -top, 0.0);
        let new = each!(k => x[k].mul_add(first.0, y[k].mul_add(first.1, new[k])));
        let merged = each!(k => merge(old[k], new[k], total[k]));
        for (result, slot) in merged.into_iter().zip(sums[at..].chunks_mut(lanes)) {
            result.store(slot);
        }
    }
}
