//! The recursion with one layer for each count, for priors whose count term is not linear.

use std::ops::Range;
use std::sync::atomic::AtomicBool;

use super::draws::Transitions;
use super::pass::sweep;
use super::{NOTHING, Settings, Solved};
use crate::direction::Direction;
use crate::model::SegmentRun;
use crate::random::Carpenter;
use crate::simd::{add_scaled, exp_in_place, log_dot_exp, log_sum_exp, max_sum, position_of_sum};
use crate::special::log_add;
use crate::walk::Walk;
use crate::{Control, Error, Posterior, Result, Segmentation, Target};

/// The most terms that the forward layers may sum, whatever the budget: a few minutes' worth.
const MOST_WORK: u64 = 200_000_000_000;

/// A term of a layer needs no evidence of its own, so this many cost what one pair does.
const TERMS_PER_PAIR: u64 = 4;

/// Rows are counts and columns are positions; the beginning is the 0th change, at position 0.
type Layers = Vec<Vec<f64>>;

struct Layered {
    target: Target,
    /// The weight of all before the `k`-th change at `t`, without the count term.
    forward: Layers,
    /// The weight of all after it, with the count term.
    backward: Layers,
    log_total: f64,
    count_pmf: Vec<f64>,
    probability: Vec<f64>,
}

pub fn solve(target: &Target, settings: Settings, control: &Control) -> Result<Solved> {
    if settings.truncation.is_some() {
        return Err(Error::Invalid(
            "truncation needs a Geometric or NegativeBinomial prior.".into(),
        ));
    }
    let size = target.size();
    let most_changes = target.positions().len().div_ceil(target.shortest_interior());
    let grow = |changes: usize| (changes + changes / 2).max(16).min(most_changes);
    let afford = |changes: usize| {
        let work = (size as u64).pow(2).saturating_mul(changes as u64) / 2;
        // One change needs only a first and a last segment.
        if changes > 1 && work > settings.budget.saturating_mul(TERMS_PER_PAIR).min(MOST_WORK) {
            Err(Error::OverBudget)
        } else {
            Ok(())
        }
    };
    let fixed_count = target.prior.fixed_count();
    afford(fixed_count.unwrap_or(grow(0)))?;
    let next = |&changes: &usize| (changes < most_changes).then(|| grow(changes));
    let limits: Vec<usize> = match fixed_count {
        Some(count) => vec![count],
        None => std::iter::successors(Some(grow(0)), next).collect(),
    };
    let bound = |pair: &[usize]| log_band_ceiling(target, pair[0] + 1..pair[1] + 1, control);
    let ceilings = limits.windows(2).map(bound).collect::<Result<Vec<f64>>>()?;

    let mut forward = origin(size);
    let (mut by_count, mut log_total, mut error_bound) = (Vec::new(), NOTHING, 0.0);
    for (index, &limit) in limits.iter().enumerate() {
        afford(limit)?;
        extend(
            target,
            &mut forward,
            limit,
            |before, weights| log_dot_exp(NOTHING, before, weights),
            control,
        )?;
        by_count = close(target, &forward, |before, weights| log_dot_exp(NOTHING, before, weights));
        log_total = log_sum_exp(&by_count);
        error_bound = libm::exp(log_sum_exp(&ceilings[index..]) - log_total);
        if error_bound <= settings.tolerance {
            break;
        }
    }
    exp_in_place(&mut by_count, -log_total);

    let backward = sweep_back(target, forward.len(), control)?;
    let mut probability = vec![0.0; size];
    for (before, after) in forward.iter().zip(&backward).skip(1) {
        let mut layer = before.clone();
        add_scaled(&mut layer, 1.0, after);
        exp_in_place(&mut layer, -log_total);
        add_scaled(&mut probability, 1.0, &layer);
    }
    probability.iter_mut().for_each(|value| *value = value.min(1.0));
    let target = target.clone();
    Ok(Solved {
        log_total,
        error_bound,
        rounding: f64::EPSILON * log_total.abs() + target.model.rounding(),
        exact_counts: true,
        posterior: Box::new(Layered {
            target,
            forward,
            backward,
            log_total,
            count_pmf: by_count,
            probability,
        }),
    })
}

/// An upper bound on the log weight of all segmentations with a count in `counts`.
///
/// Over those counts the prior's term lies under a straight line, and a plain sweep sums that.
fn log_band_ceiling(target: &Target, counts: Range<usize>, control: &Control) -> Result<f64> {
    let term = |changes| (changes as f64, target.prior.log_count_weight(changes));
    let terms: Vec<(f64, f64)> = counts.map(term).filter(|term| term.1 > NOTHING).collect();
    let (Some(first), Some(last)) = (terms.first(), terms.last()) else { return Ok(NOTHING) };
    // One count alone has no chord; the step up to it serves.
    let from = if terms.len() > 1 { *first } else { term(first.0 as usize - 1) };
    let slope = (last.1 - from.1) / (last.0 - from.0);
    let intercept = terms.iter().map(|(k, weight)| weight - slope * k).fold(NOTHING, f64::max);
    control.expect(target.positions().end);
    let pass = sweep(
        target,
        slope,
        Direction::Forward,
        (Settings::default(), &AtomicBool::new(false)),
        control,
    )?;
    Ok(intercept + pass.log_total + pass.error)
}

/// Where a segment that ends in a change can start, given at most so many changes.
fn starts_before(end: usize, most_changes: usize) -> Range<usize> {
    0..if most_changes > 1 { end } else { 1 }
}

fn origin(size: usize) -> Layers {
    let mut layer = vec![NOTHING; size];
    layer[0] = 0.0;
    vec![layer]
}

/// Add forward layers up to `limit` changes. `combine` sums, or maximises, over the last start.
fn extend(
    target: &Target,
    layers: &mut Layers,
    limit: usize,
    combine: impl Fn(&[f64], &[f64]) -> f64,
    control: &Control,
) -> Result<()> {
    let (known, mut buffer) = (layers.len(), Vec::new());
    layers.resize(limit + 1, vec![NOTHING; target.size()]);
    control.expect(target.positions().len());
    for end in target.positions() {
        control.check()?;
        let starts = starts_before(end, limit);
        let weights = target.log_weight_run(&SegmentRun::range(end, starts.clone()), &mut buffer);
        for count in known..=limit.min(end) {
            control.check()?;
            layers[count][end] =
                combine(&layers[count - 1][count - 1..starts.end], &weights[count - 1..]);
        }
        control.advance(1);
    }
    Ok(())
}

/// For each count, `combine` over the last segment, with the prior's term.
fn close(target: &Target, layers: &Layers, combine: impl Fn(&[f64], &[f64]) -> f64) -> Vec<f64> {
    let (size, mut buffer) = (target.size(), Vec::new());
    let last = target.log_weight_run(&SegmentRun::range(size, 0..size), &mut buffer);
    let total = |(count, layer): (usize, &Vec<f64>)| {
        combine(layer, last) + target.prior.log_count_weight(count)
    };
    layers.iter().enumerate().map(total).collect()
}

fn sweep_back(target: &Target, depth: usize, control: &Control) -> Result<Layers> {
    let (size, mut buffer) = (target.size(), Vec::new());
    let count_weights: Vec<f64> = (0..depth).map(|k| target.prior.log_count_weight(k)).collect();
    let mut layers = vec![vec![NOTHING; size]; depth];
    control.expect(target.positions().len() + 1);
    for start in target.positions().rev().chain([0]) {
        let last = target.log_weight(start..size);
        let ends = start + 1..if start == 0 || depth > 2 { size } else { start + 1 };
        let weights = target.log_weight_run(&SegmentRun::range(start, ends), &mut buffer);
        for count in 0..depth.min(start + 1) {
            control.check()?;
            let stop = last + count_weights[count];
            let next = layers.get(count + 1);
            layers[count][start] =
                next.map_or(stop, |next| log_dot_exp(stop, weights, &next[start + 1..]));
        }
        control.advance(1);
    }
    Ok(layers)
}

impl Posterior for Layered {
    fn probability(&self) -> &[f64] {
        &self.probability
    }

    fn probability_between(&self, window: Range<usize>, control: &Control) -> Result<f64> {
        let (mut log_weight, mut buffer) = (NOTHING, Vec::new());
        for end in window.clone() {
            let starts = starts_before(window.start, self.forward.len() - 1);
            let weights = self.target.log_weight_run(&SegmentRun::range(end, starts), &mut buffer);
            for (before, after) in self.forward.iter().zip(&self.backward[1..]) {
                control.check()?;
                log_weight =
                    log_add(log_weight, log_dot_exp(NOTHING, weights, before) + after[end]);
            }
        }
        Ok(libm::exp(log_weight - self.log_total).min(1.0))
    }

    fn count_pmf(&self, _: u64, _: &Control) -> Result<Vec<f64>> {
        Ok(self.count_pmf.clone())
    }

    fn draws(&self, size: usize, seed: u64, control: &Control) -> Result<Vec<Segmentation>> {
        Walk::new(self, size, seed).segmentations(control)
    }

    fn best(&self, control: &Control) -> Result<Segmentation> {
        let (target, mut buffer) = (&self.target, Vec::new());
        let mut layers = origin(target.size());
        extend(target, &mut layers, self.forward.len() - 1, max_sum, control)?;
        let totals = close(target, &layers, max_sum);
        let count = (0..totals.len()).rev().max_by(|&a, &b| totals[a].total_cmp(&totals[b]));
        let mut changes = vec![0; count.unwrap_or(0)];
        let mut end = target.size();
        for (change, layer) in changes.iter_mut().zip(&layers[1..]).rev() {
            let weights = target.log_weight_run(&SegmentRun::range(end, 0..end), &mut buffer);
            end = position_of_sum(weights, layer, max_sum(weights, layer));
            *change = end as u32;
        }
        Ok(changes)
    }
}

impl Transitions for Layered {
    const COUNT_MATTERS: bool = true;

    fn size(&self) -> usize {
        self.target.size()
    }

    fn offer(
        &self,
        (start, count): (usize, usize),
        sampler: &mut Carpenter,
        buffer: &mut Vec<f64>,
        _: &Control,
    ) -> Result<()> {
        let (target, log_total) = (&self.target, self.backward[count][start]);
        let stop = target.log_weight(start..target.size()) + target.prior.log_count_weight(count);
        sampler.offer(target.size(), &[libm::exp(stop - log_total)]);
        let Some(next) = self.backward.get(count + 1) else { return Ok(()) };
        for ends in super::pieces(start + 1..target.size(), 64) {
            if sampler.is_done() {
                break;
            }
            let weights = target.log_weight_run(&SegmentRun::range(start, ends.clone()), buffer);
            add_scaled(weights, 1.0, &next[ends.clone()]);
            exp_in_place(weights, -log_total);
            sampler.offer(ends.start, weights);
        }
        Ok(())
    }
}
