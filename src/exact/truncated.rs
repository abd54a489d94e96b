//! The recursion as Fearnhead (2006) and the paper truncate it, which has no error bound.

use super::pass::Pass;
use super::reach::Reach;
use super::{NOTHING, pieces};
use crate::model::SegmentRun;
use crate::special::log_add;
use crate::{Control, Result, Target};

/// Sweep backward, ending each sum at the first term that is under `share` of it. Then sweep
/// forward over exactly the segments that were kept, so that the two describe one distribution.
pub fn sweeps(
    target: &Target,
    log_odds: f64,
    share: f64,
    control: &Control,
) -> Result<(Pass, Pass, Reach)> {
    let (size, positions) = (target.size(), target.positions());
    let log_share = libm::log(share);
    let mut backward = vec![NOTHING; size + 1];
    let mut last = vec![0; size + 1];
    let mut buffer = Vec::new();
    for start in positions.clone().rev().chain([0]) {
        let first = if start == 0 { positions.start } else { start + target.shortest_interior() };
        let mut sum = NOTHING;
        last[start] = 'sum: {
            for piece in pieces(first..positions.end, 32) {
                control.check()?;
                let weights =
                    target.log_weight_run(&SegmentRun::range(start, piece.clone()), &mut buffer);
                for (end, weight) in piece.zip(weights) {
                    let term = *weight + backward[end];
                    sum = log_add(sum, term);
                    if term > NOTHING && term - sum < log_share {
                        break 'sum end as u32;
                    }
                }
            }
            sum = log_add(sum, target.log_weight(start..size));
            size as u32
        };
        backward[start] = sum + log_odds;
        control.advance(1);
    }
    let log_total = std::mem::replace(&mut backward[0], NOTHING) - log_odds;

    let reach = Reach::truncated(last);
    let mut forward = vec![NOTHING; size + 1];
    for end in positions {
        control.check()?;
        forward[end] =
            reach.arrivals(target, &forward, (end, end), &mut buffer, control)? + log_odds;
        control.advance(1);
    }
    let pass = |log_weight| Pass {
        log_weight,
        log_total,
        oldest: Vec::new(),
        error: f64::INFINITY,
        used_nodes: false,
    };
    Ok((pass(forward), pass(backward), reach))
}
