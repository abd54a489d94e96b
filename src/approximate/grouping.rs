//! Cutting a range of starts into groups that predict a node's ends almost alike.

use std::ops::Range;

use super::Accuracy;
use super::kernels::{centre, errors, nearest};
use super::probes::{LAST, MIDDLE, Probed, grow};
use super::tree::Group;
use crate::simd::{PADDING, log_sum_exp};
use crate::{Control, Result};

/// A gain further than this from the member's counts as this far: the weight is simply wrong.
const FARTHEST: f64 = 10.0;

/// A member has at least this part of its group's mean share. A start with next to none may match
/// the others at the probes by chance, and nowhere else.
const FAIR_SHARE: f64 = 0.1;

/// The most parts that a range is cut into at once.
const MOST_PARTS: usize = 6;

pub struct Grouper {
    accuracy: Accuracy,
    pending: Vec<Range<usize>>,
    errors: Vec<f64>,
}

impl Grouper {
    pub fn new(accuracy: Accuracy) -> Self {
        Self { accuracy, pending: Vec::new(), errors: Vec::new() }
    }

    /// Append the groups of `probed` in rising order. Its shares are parts of the log weights
    /// `totals`, and `log_weight` is the sweep's.
    pub fn group(
        &mut self,
        (probed, totals): (Probed, [f64; 3]),
        log_weight: &[f64],
        groups: &mut Vec<Group>,
        control: &Control,
    ) -> Result<()> {
        let (Probed { first, anchored, gains, shares }, threshold) =
            (probed, self.accuracy.threshold);
        grow(&mut self.errors, shares.len() + PADDING);
        self.pending.push(0..shares.len());
        while let Some(range) = self.pending.pop() {
            control.check()?;
            let starts = first + range.start..first + range.end;
            let part = (&shares[range.clone()], gains.map(|gains| &gains[range.clone()]));
            let (share, mean) =
                if let &[share] = part.0 { (share, [0.0; 2]) } else { centre(part.0, part.1) };
            if share < self.accuracy.negligible_share() {
                continue;
            }
            if range.len() == 1 {
                groups.push(Group::new(
                    starts.clone(),
                    starts.start,
                    share,
                    log_weight[starts.start],
                ));
                continue;
            }
            let mut error = errors(part, (mean, FARTHEST), &mut self.errors);
            if error <= threshold {
                let member = nearest(part, mean, FAIR_SHARE * share / range.len() as f64);
                let (own, member) = (part.1.map(|gains| gains[member]), range.start + member);
                error = errors(part, (own, FARTHEST), &mut self.errors);
                let log_sum = log_sum_exp(&anchored[range.clone()]);
                // A member that gains far more than the others would lift them all above their
                // shares, and the error, which is in proportion to those, does not show it.
                let lifted =
                    libm::exp(log_sum + (own[0] - totals[MIDDLE]).max(own[1] - totals[LAST]));
                if error <= threshold && lifted <= share + threshold {
                    let log_offset = log_weight[first + member] + (log_sum - anchored[member]);
                    groups.push(Group::new(starts, first + member, share.max(lifted), log_offset));
                    continue;
                }
            }
            self.cut(range, error);
        }
        Ok(())
    }

    /// Cut `range` into parts with like shares of its `error`, and queue them.
    fn cut(&mut self, range: Range<usize>, error: f64) {
        // Each part has less of the share, and narrower gains as well.
        let parts = ((error / self.accuracy.threshold).sqrt() as usize).clamp(2, MOST_PARTS);
        let (queued, mut start) = (self.pending.len(), 0);
        for _ in 1..parts {
            let end = start + reach(&self.errors[start..range.len()], error / parts as f64).max(1);
            let end = if start == 0 { end.min(range.len() - 1) } else { end };
            if end >= range.len() {
                break;
            }
            self.pending.push(range.start + start..range.start + end);
            start = end;
        }
        self.pending.push(range.start + start..range.end);
        self.pending[queued..].reverse();
    }
}

/// How many of `errors` come nearest to adding up to `wanted`.
fn reach(errors: &[f64], wanted: f64) -> usize {
    let (mut left, mut count) = (wanted, 0);
    for [a, b, c, d, e, f, g, h] in errors.as_chunks().0 {
        let sum = ((a + c) + (e + g)) + ((b + d) + (f + h));
        if sum >= left {
            break;
        }
        (left, count) = (left - sum, count + 8);
    }
    for &error in &errors[count..] {
        if 0.5 * error >= left {
            break;
        }
        (left, count) = (left - error, count + 1);
    }
    count
}

/// Move to `handed` the stretches of `groups` that cost less to probe again, for each half of the
/// node's `ends`, than to carry across them all.
///
/// Many small groups mean that the gains differ widely. That is often because the ends hold a
/// change, beyond which these starts have no share, so that narrower nodes can drop them.
pub fn hand_down(groups: &mut Vec<Group>, ends: usize, handed: &mut Vec<Range<usize>>) {
    /// What probing a start again costs, as a multiple of what it can save on one segment.
    const PROBING: usize = 10;
    /// The fixed cost of probing a range, in starts.
    const OVERHEAD: usize = 16;

    let is_small = |group: &Group| PROBING * group.starts().len() <= ends;
    let together =
        |one: &Group, next: &Group| is_small(one) && is_small(next) && one.end == next.first;
    let (mut kept, mut at) = (0, 0);
    while at < groups.len() {
        let count =
            1 + groups[at..].windows(2).take_while(|two| together(&two[0], &two[1])).count();
        let starts = groups[at].first as usize..groups[at + count - 1].end as usize;
        if count > 1 && count * ends > PROBING * (starts.len() + OVERHEAD) {
            handed.push(starts);
        } else {
            groups.copy_within(at..at + count, kept);
            kept += count;
        }
        at += count;
    }
    groups.truncate(kept);
}

/// Sort `ranges`, which do not overlap, and join those that touch.
pub fn coalesce(ranges: &mut Vec<Range<usize>>) {
    ranges.sort_unstable_by_key(|range| range.start);
    ranges.dedup_by(|next, last| {
        let touch = last.end == next.start;
        last.end = if touch { next.end } else { last.end };
        touch
    });
}
