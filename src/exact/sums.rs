//! Sums over segments that are taken one by one.

use std::ops::Range;

use super::{BATCH, NOTHING, pieces};
use crate::model::SegmentRun;
use crate::simd::log_dot_exp;
use crate::{Control, Result, Target};

/// In logs, `initial` plus the weight of reaching `end` from `starts`, which have these `weights`.
pub fn pull(
    target: &Target,
    (starts, weights): (Range<usize>, &[f64]),
    (end, initial): (usize, f64),
    buffer: &mut Vec<f64>,
    control: &Control,
) -> Result<f64> {
    pieces(starts, BATCH).zip(weights.chunks(BATCH)).try_fold(initial, |sum, (piece, weights)| {
        control.check()?;
        Ok(log_dot_exp(sum, target.log_weight_run(&SegmentRun::range(end, piece), buffer), weights))
    })
}

/// For each position, the weight of the one segment from `origin` to a change there.
pub fn first_segments(target: &Target, origin: usize, control: &Control) -> Result<Vec<f64>> {
    let mut log_weight = Vec::with_capacity(target.size() + 1);
    let mut buffer = Vec::new();
    log_weight.resize(target.positions().start, NOTHING);
    for piece in pieces(target.positions(), BATCH) {
        control.check()?;
        log_weight.extend_from_slice(
            target.log_weight_run(&SegmentRun::range(origin, piece), &mut buffer),
        );
    }
    log_weight.resize(target.size() + 1, NOTHING);
    Ok(log_weight)
}
