//! Cutting a range of starts into groups that predict a node's ends almost alike.

use std::ops::Range;

use super::Accuracy;
use super::kernels::{Spread, spread};
use super::probes::Probed;
use super::tree::Group;
use crate::simd::log_sum_exp;
use crate::{Control, Result};

/// A gain further than this from the member's counts as this far: the weight is simply wrong.
const FARTHEST: f64 = 10.0;

#[derive(Default)]
pub struct Grouper {
    pending: Vec<Range<usize>>,
    errors: Vec<f64>,
}

impl Grouper {
    /// Append the groups of `probed` in rising order. `log_weight` is the sweep's.
    pub fn group(
        &mut self,
        (probed, log_weight): (Probed, &[f64]),
        accuracy: Accuracy,
        groups: &mut Vec<Group>,
        control: &Control,
    ) -> Result<()> {
        let Probed { first, logs, gains, shares, totals } = probed;
        if self.errors.len() < shares.len() {
            self.errors = vec![0.0; shares.len()];
        }
        self.pending.push(0..shares.len());
        while let Some(range) = self.pending.pop() {
            control.check()?;
            let errors = &mut self.errors[..range.len()];
            let Spread { share, error, member } = match &shares[range.clone()] {
                &[share] => Spread { share, error: 0.0, member: 0 },
                shares => {
                    spread(shares, gains.map(|gains| &gains[range.clone()]), FARTHEST, errors)
                }
            };
            if share < accuracy.negligible_share() {
                continue;
            }
            let member = range.start + member;
            if error <= accuracy.threshold {
                let log_sum = match &logs[range.clone()] {
                    &[log] => log,
                    logs => log_sum_exp(logs),
                };
                // A member that gains far more than the others would lift them all above their
                // shares, and the error, which is in proportion to those, does not show it.
                let lifted = (gains[0][member] - totals[1]).max(gains[1][member] - totals[2]);
                let lifted = libm::exp(log_sum + lifted);
                if lifted <= share + accuracy.threshold || range.len() == 1 {
                    groups.push(Group {
                        first: (first + range.start) as u32,
                        end: (first + range.end) as u32,
                        member: (first + member) as u32,
                        share: share.max(lifted) as f32,
                        log_offset: log_weight[first + member] + (log_sum - logs[member]),
                    });
                    continue;
                }
            }
            let cut = range.start + median(errors, error).clamp(1, range.len() - 1);
            self.pending.extend([cut..range.end, range.start..cut]);
        }
        Ok(())
    }
}

/// How many of `errors` come nearest to adding up to half of their `total`.
fn median(errors: &[f64], total: f64) -> usize {
    let (mut left, mut count) = (0.5 * total, 0);
    for chunk in errors.chunks_exact(8) {
        let sum: f64 = chunk.iter().sum();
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
    const PROBING: usize = 14;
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
