//! Values that lie far from the median of the five around them: a Hampel filter.

use crate::{Control, Result};

/// Normal noise passes this many standard deviations about once in 100,000 values.
const FAR: f64 = 4.5;
/// The noise on each side is judged from this many differences between neighbours.
const NEIGHBOURS: usize = 21;
/// Of two independent standard normals.
const MEDIAN_DISTANCE: f64 = 0.9539;
/// A few neighbours often understate the noise, so it is taken as the usual noise, but within
/// these multiples of theirs.
const CAUTION: [f64; 2] = [1.2, 1.5];

/// Far is judged by the noise on whichever side is louder, so that the start of a loud stretch is
/// not taken for spikes. Three far values in a row carry the median with them, and so stay.
///
/// `usual` is the noise of the whole series. Among ties it is `among_ties`, and never under `least`.
pub fn spikes(
    values: &[f64],
    [usual, among_ties, least]: [f64; 3],
    control: &Control,
) -> Result<Vec<u32>> {
    let (size, mut found) = (values.len(), Vec::new());
    if size < 10 {
        return Ok(found);
    }
    let reach = NEIGHBOURS.min(size - 1);
    for (at, value) in values.iter().enumerate() {
        control.check()?;
        let five = &values[at.saturating_sub(2).min(size - 5)..][..5];
        let distance = (value - median_of_five(five)).abs();
        if distance <= FAR * least {
            continue;
        }
        // A value's own two moves say nothing of the noise around it.
        let sides = [at.saturating_sub(reach + 1), at + 1]
            .map(|start| &values[start.min(size - 1 - reach)..][..=reach]);
        let limit = distance * (MEDIAN_DISTANCE / (FAR * CAUTION[0]));
        if sides.iter().any(|side| moves(side).filter(|&size| size < limit).count() <= reach / 2) {
            continue;
        }
        let local = median_move(sides[0]).max(median_move(sides[1])) / MEDIAN_DISTANCE;
        let [low, high] = CAUTION.map(|factor| factor * local);
        if distance > FAR * if local > least { usual.max(low).min(high) } else { among_ties } {
            found.push(at as u32);
        }
    }
    Ok(found)
}

#[inline]
fn moves(values: &[f64]) -> impl Iterator<Item = f64> {
    values.iter().zip(&values[1..]).map(|(one, next)| (next - one).abs())
}

fn median_move(values: &[f64]) -> f64 {
    let mut sizes: Vec<_> = moves(values).collect();
    *sizes.select_nth_unstable_by((values.len() - 1) / 2, f64::total_cmp).1
}

#[inline]
fn median_of_five(x: &[f64]) -> f64 {
    // The least and the greatest of the first four cannot be the median.
    let (low, high) = (x[0].min(x[1]).max(x[2].min(x[3])), x[0].max(x[1]).min(x[2].max(x[3])));
    low.min(high).max(low.max(high).min(x[4]))
}
