//! How sure each reported change is, and what its size rests on.
//!
//! A credible interval leaves out a twentieth of a change's probability by design, so the chance
//! that the change is real is taken over a wider window. Its size is the difference between the
//! segments on either side, which are themselves uncertain, so it is a mixture over draws.

use std::f64::consts::FRAC_1_SQRT_2;
use std::ops::Range;

use crate::windows::Change;
use crate::{Control, Posterior, Result, Segmentation};

/// A window that is this sure to hold a change need not be searched further.
const SURE: f64 = 1.0 - 1e-5;

/// The 97.5% point of the standard normal distribution.
const SCORE: f64 = 1.959_963_984_540_054;

/// Fewer draws than this say too little about a size, and more add nothing that shows.
const FEWEST_DRAWS: usize = 40;
const MOST_DRAWS: usize = 400;

/// A reported change, with all that the engine can say about it.
pub struct Jump {
    pub change: Change,
    pub window: Range<usize>,
    pub chances: Chances,
    pub flanks: Vec<Flanks>,
}

/// It uses as many of the draws as give about `most_flanks` flanks in all.
pub fn surround(
    posterior: &dyn Posterior,
    changes: Vec<Change>,
    draws: &[Segmentation],
    most_flanks: usize,
    control: &Control,
) -> Result<Vec<Jump>> {
    let size = posterior.probability().len();
    let wanted = (most_flanks / changes.len().max(1)).clamp(FEWEST_DRAWS, MOST_DRAWS);
    let draws = &draws[..wanted.min(draws.len())];
    let windows = whole_windows(&changes, size);
    let mut pairs: Vec<_> = changes.into_iter().zip(windows).collect();
    control.map(&mut pairs, |(change, window)| {
        control.check()?;
        Ok(Jump {
            chances: chances(posterior, change, window, control)?,
            flanks: flanks(draws, change.position, window, size),
            change: *change,
            window: window.clone(),
        })
    })
}

/// For each change, the positions at which a change counts as that one.
///
/// The doubt in a change's place is small beside the shorter of its two segments, or the change
/// would not have been seen. So a window reaches half that length beyond the credible interval, or
/// the interval's own width if that is more, but only halfway to a neighbour's interval.
fn whole_windows(changes: &[Change], size: usize) -> Vec<Range<usize>> {
    let border = |left: &Change, right: &Change| (left.upper + 1 + right.lower) / 2;
    let window = |(index, change): (usize, &Change)| {
        let (earlier, later) = (changes[..index].last(), changes.get(index + 1));
        let start = earlier.map_or(0, |it| it.position);
        let end = later.map_or(size, |it| it.position);
        let shorter = (change.position - start).min(end - change.position);
        let reach = (shorter / 2).max(change.upper + 1 - change.lower);
        let first = earlier.map_or(1, |it| border(it, change));
        let last = later.map_or(size, |it| border(change, it));
        change.lower.saturating_sub(reach).max(first)..(change.upper + 1 + reach).min(last)
    };
    changes.iter().enumerate().map(window).collect()
}

/// The probability of at least one change near a reported one.
pub struct Chances {
    pub in_interval: f64,
    pub in_window: f64,
}

/// Wide windows are costly and most changes are sure, so the search widens by stages.
fn chances(
    posterior: &dyn Posterior,
    change: &Change,
    window: &Range<usize>,
    control: &Control,
) -> Result<Chances> {
    let mut searched = change.lower..change.upper + 1;
    let in_interval = posterior.probability_between(searched.clone(), control)?;
    let mut in_window = in_interval;
    while in_window < SURE && searched != *window {
        let reach = 3 * searched.len() + 8;
        searched = searched.start.saturating_sub(reach).max(window.start)
            ..(searched.end + reach).min(window.end);
        in_window = in_window.max(posterior.probability_between(searched.clone(), control)?);
    }
    Ok(Chances { in_interval, in_window })
}

/// The segments `start..position` and `position..end`, which `weight` draws put around a change.
#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Flanks {
    pub start: u32,
    pub position: u32,
    pub end: u32,
    pub weight: u32,
}

/// The distinct flanks of the change at `position`, from the draws that have one in `window`.
///
/// A draw with several there gives its nearest. The list is empty if no draw has any.
fn flanks(
    draws: &[Segmentation],
    position: usize,
    window: &Range<usize>,
    size: usize,
) -> Vec<Flanks> {
    let in_draw = |draw: &Segmentation| {
        let next = draw.partition_point(|&change| (change as usize) < position);
        let nearest = (next.saturating_sub(1)..draw.len().min(next + 1))
            .filter(|&index| window.contains(&(draw[index] as usize)))
            .min_by_key(|&index| position.abs_diff(draw[index] as usize))?;
        Some(Flanks {
            start: draw[..nearest].last().copied().unwrap_or(0),
            position: draw[nearest],
            end: draw.get(nearest + 1).copied().unwrap_or(size as u32),
            weight: 1,
        })
    };
    let mut found: Vec<Flanks> = draws.iter().filter_map(in_draw).collect();
    found.sort_unstable();
    found.dedup_by(|later, kept| {
        let same =
            (later.start, later.position, later.end) == (kept.start, kept.position, kept.end);
        kept.weight += u32::from(same);
        same
    });
    found
}

/// The central 95% interval of a mixture of normal distributions. That of none is NaN.
pub fn mixture_interval(means: &[f64], sds: &[f64], weights: &[u32]) -> [f64; 2] {
    let total: f64 = weights.iter().map(|&weight| f64::from(weight)).sum();
    [-1.0, 1.0].map(|side| {
        let parts = || means.iter().zip(sds).map(|(mean, &sd)| (side * mean, sd));
        let beyond = |value: f64| {
            let tails = parts().map(|(mean, sd)| libm::erfc(FRAC_1_SQRT_2 * (value - mean) / sd));
            tails.zip(weights).map(|(tail, &weight)| 0.5 * tail * f64::from(weight)).sum::<f64>()
        };
        // The mixture's quantile lies among those of its parts.
        let ends = || parts().map(|(mean, sd)| mean + SCORE * sd);
        let (mut low, mut high) =
            (ends().fold(f64::NAN, f64::min), ends().fold(f64::NAN, f64::max));
        let precision = 0.004 * sds.iter().copied().fold(f64::INFINITY, f64::min);
        for _ in 0..40 {
            if high - low <= precision {
                break;
            }
            let middle = low.midpoint(high);
            *(if beyond(middle) > 0.025 * total { &mut low } else { &mut high }) = middle;
        }
        side * low.midpoint(high)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn windows_hold_their_intervals_and_do_not_overlap() {
        let changes = [(2, 4, 30), (31, 31, 31), (400, 500, 520)]
            .map(|(lower, position, upper)| Change { position, lower, upper });
        assert_eq!(whole_windows(&changes, 600), [1..31, 31..45, 279..600]);
    }

    #[test]
    fn each_draw_gives_the_flanks_of_its_nearest_change_in_the_window() {
        let draws = [vec![50], vec![], vec![10, 45, 52], vec![50], vec![10, 70]];
        let found = flanks(&draws, 50, &(40..60), 100);
        let rows: Vec<_> = found.iter().map(|f| (f.start, f.position, f.end, f.weight)).collect();
        assert_eq!(rows, [(0, 50, 100, 2), (45, 52, 100, 1)]);
    }

    #[test]
    fn a_mixture_of_distant_parts_has_each_tail_in_one_of_them() {
        // A quarter of the weight has a tenth below -1.2816; three quarters a thirtieth above 1.8339.
        let [lower, upper] = mixture_interval(&[0.0, 100.0], &[1.0, 2.0], &[1, 3]);
        assert!((lower + 1.2816).abs() < 0.003 && (upper - 103.6678).abs() < 0.003);
    }
}
