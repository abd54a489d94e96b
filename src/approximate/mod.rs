//! The approximate engine: the exact recursion, with distant starts merged. It takes n log n time
//! under any model, and any prior that is a product over segments.
//!
//! `docs/algorithms.md` explains the method, and how its error is measured.

mod best;
mod draws;
mod far_field;
mod flows;
mod grouping;
mod kept;
mod kernels;
mod layers;
mod probes;
mod pruning;
mod solution;
mod sweep;
#[cfg(test)]
mod tests;
mod transpose;
mod tree;
mod view;

use self::solution::Solution;
use self::sweep::Sweep;
use self::transpose::{Marginals, marginals};
use self::view::View;
use crate::control::pieces;
use crate::direction::Direction;
use crate::simd::extremes;
use crate::{Control, Error, Posterior, Result, Segmentation, Target};

/// Runs are cut to this many segments, to stay in cache and to stay cancellable.
const BATCH: usize = 512;

const NOTHING: f64 = f64::NEG_INFINITY;

/// The error is measured in the summed probability of this many neighbouring positions.
const WINDOWS: [usize; 3] = [1, 10, 100];

/// The most times that the sweeps are run, each more tightly than the last.
const ROUNDS: usize = 4;

/// How closely one sweep follows the exact recursion.
#[derive(Clone, Copy, Debug)]
struct Accuracy {
    /// The most that a group's starts may be misweighed, as a share of the weight at an end.
    threshold: f64,
    log_negligible_share: f64,
    /// A sweep that needs more groups than this gives up, to spare the memory.
    most_groups: usize,
    /// The room for [`kept::Kept`], in words of four bytes.
    most_kept: usize,
}

impl Accuracy {
    /// The first threshold, as a part of the tolerance. Few series then need a second round.
    const FIRST: f64 = 0.1;
    /// The first round has no limit of memory, so it is never tighter than this.
    const TIGHTEST_FIRST: f64 = 1e-5;
    /// Starts with this part of the threshold are dropped. It leaves room for a share that is much
    /// larger between the probes than at them.
    const DROPPED: f64 = 1e-3;
    /// The part of the threshold that each level of the transpose may leave out, over all ends.
    const UNSENT: f64 = 0.01;
    /// 64 MB, which holds all the weights for several hundred thousand values.
    const KEPT: usize = 1 << 24;

    fn new(threshold: f64, most_groups: usize) -> Self {
        let log_negligible_share = libm::log(Self::DROPPED * threshold);
        Self { threshold, log_negligible_share, most_groups, most_kept: Self::KEPT }
    }

    fn first(tolerance: f64) -> Self {
        Self::new((Self::FIRST * tolerance).max(Self::TIGHTEST_FIRST), usize::MAX)
    }

    /// For a series of `size` whose error has to shrink by `factor`.
    fn tightened(self, factor: f64, size: usize) -> Self {
        Self::new(self.threshold / (2.0 * factor).clamp(4.0, 1e3), 4 * size + (1 << 22))
    }

    fn negligible_share(self) -> f64 {
        Self::DROPPED * self.threshold
    }

    fn negligible_flow(self) -> f64 {
        Self::UNSENT * self.threshold
    }
}

/// A posterior, with how far to trust it.
pub struct Solved {
    pub posterior: Box<dyn Posterior>,
    /// The log evidence, less [`Target::log_constant`].
    pub log_total: f64,
    /// The measured error in the summed probability of 1, 10 or 100 neighbouring positions.
    pub error_estimate: f64,
    /// Roughly the rounding error in the logs that the probabilities come from.
    pub rounding: f64,
}

/// Sweep the series from each end, and take the difference of the two posteriors for the error.
///
/// One sweep merges the starts of segments and the other their ends, so they err in different
/// places. The result may still be over `tolerance`, if tightening did not get it there.
pub fn solve(target: &Target, tolerance: f64, control: &Control) -> Result<Solved> {
    // An error can be somewhat larger than the difference that shows it.
    let goal = 0.6 * tolerance;
    let mut accuracy = Accuracy::first(tolerance);
    let mut solved = round(target, accuracy, control)?;
    for _ in 1..ROUNDS {
        // No threshold mends an error that is due to rounding.
        if !(solved.error_estimate > goal.max(solved.rounding) && solved.log_total.is_finite()) {
            break;
        }
        accuracy = accuracy.tightened(solved.error_estimate / goal, target.size());
        match round(target, accuracy, control) {
            Err(Error::OverBudget) => break,
            tighter => solved = tighter?,
        }
    }
    Ok(solved)
}

/// The log evidence less [`Target::log_constant`], from one sweep with no check of its error, and
/// the best segmentation if that is wanted.
pub fn log_total(
    target: &Target,
    (tolerance, with_best): (f64, bool),
    control: &Control,
) -> Result<(f64, Option<Segmentation>)> {
    let accuracy = Accuracy { most_kept: 0, ..Accuracy::first(tolerance) };
    let sweep = Sweep::new(view(target, Direction::Forward)?, accuracy, control)?;
    let best = with_best.then(|| best::segmentation(&sweep, control)).transpose()?;
    Ok((sweep.log_total + target.prior.log_count_weight(0), best))
}

fn view(target: &Target, direction: Direction) -> Result<View> {
    let log_odds = target.prior.log_odds().ok_or_else(|| {
        Error::Invalid(
            "The approximate engine needs a prior that is a product over segments.".into(),
        )
    })?;
    Ok(View { target: target.clone(), direction, log_odds })
}

fn round(target: &Target, accuracy: Accuracy, control: &Control) -> Result<Solved> {
    if let Some(count) = target.prior.fixed_count() {
        let accuracy = Accuracy { most_kept: accuracy.most_kept / count.max(1), ..accuracy };
        return layers::round((target, count), accuracy, control);
    }
    control.expect(3 * target.positions().end);
    let mut passes = control.map(&mut [Direction::Forward, Direction::Backward], |direction| {
        let sweep = Sweep::new(view(target, *direction)?, accuracy, control)?;
        let marginals = marginals(&sweep, accuracy, control)?;
        Ok(((*direction == Direction::Forward).then_some(sweep), marginals))
    })?;
    let (mirrored, forward) = (passes.remove(1).1, passes.remove(0));
    let (Some(sweep), Marginals { probability, lost }) = forward else {
        unreachable!("the forward sweep is kept")
    };
    let error_estimate = largest_difference(&probability, mirrored.probability, control)?.max(lost);
    let mut largest_log = sweep.log_total.abs();
    for piece in pieces(target.positions(), BATCH) {
        control.check()?;
        largest_log = largest_log.max(extremes(&sweep.log_weight[piece]).1);
    }
    Ok(Solved {
        log_total: sweep.log_total + target.prior.log_count_weight(0),
        error_estimate,
        rounding: f64::EPSILON * largest_log + target.model.rounding(),
        posterior: Box::new(Solution { sweep, probability }),
    })
}

/// The largest difference over `WINDOWS` between `probability` and `mirrored` read backward.
fn largest_difference(
    probability: &[f64],
    mut mirrored: Vec<f64>,
    control: &Control,
) -> Result<f64> {
    let (len, mut sum, mut largest) = (mirrored.len(), 0.0, 0.0_f64);
    for piece in pieces(0..len, BATCH) {
        control.check()?;
        for step in piece.clone() {
            sum += mirrored[step] - probability[len - 1 - step];
            mirrored[step] = sum;
        }
        for width in WINDOWS {
            let differences =
                piece.clone().map(|step| mirrored[step] - mirrored[step.saturating_sub(width)]);
            largest = differences
                .fold(largest, |largest, it| if it.abs() > largest { it.abs() } else { largest });
        }
    }
    Ok(if sum.is_finite() { largest } else { f64::INFINITY })
}
