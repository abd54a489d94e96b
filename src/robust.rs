//! Robust figures from a bounded sample of a series, for estimating hyperparameters and checking
//! models. In NumPy, their many small steps would be most of the work on a short series.
//!
//! Values are halved before they are subtracted or added, so that nothing overflows.

const MEDIAN_ABS_NORMAL: f64 = 0.674_489_750_196_081_7;

/// Moves are measured against their spread in blocks of this many.
const BLOCK: usize = 32;
/// Fewer moves than this say too little for a check.
const FEWEST_MOVES: usize = 40;

/// It reorders `values`, and is NaN for none.
pub fn median(values: &mut [f64]) -> f64 {
    let count = values.len();
    if count == 0 {
        return f64::NAN;
    }
    let (below, &mut upper, _) = values.select_nth_unstable_by(count / 2, f64::total_cmp);
    let largest_below = || below.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    upper.midpoint(if count % 2 == 1 { upper } else { largest_below() })
}

/// Scaled first, so that the squares neither overflow nor vanish.
pub fn root_mean_square(values: &[f64]) -> f64 {
    let largest = values.iter().fold(0.0, |most, value| value.abs().max(most));
    let unit = if largest > 0.0 { largest } else { 1.0 };
    let squares: f64 = values.iter().map(|value| (value / unit).powi(2)).sum();
    largest * (squares / values.len() as f64).sqrt()
}

/// Half of each distance between neighbours, and what kind of move it is.
pub struct Moves {
    pub sizes: Vec<f64>,
    /// Whether it is no tie.
    pub moved: Vec<bool>,
    /// Noise moves a value both on arrival and on leaving, so a move between ties is a step.
    pub noisy: Vec<bool>,
}

impl Moves {
    pub fn new(observed: &[f64]) -> Self {
        let sizes: Vec<f64> = half_moves(observed).map(f64::abs).collect();
        let is_move = |(size, value): (&f64, &f64)| *size > 2.0 * f64::EPSILON * value.abs();
        let moved: Vec<bool> = sizes.iter().zip(observed.iter().skip(1)).map(is_move).collect();
        let did = |at: usize| moved.get(at) == Some(&true);
        let noisy = (0..moved.len()).map(|at| did(at) && (did(at.wrapping_sub(1)) || did(at + 1)));
        Self { noisy: noisy.collect(), sizes, moved }
    }

    fn sizes_where<'a>(&'a self, kinds: &'a [bool]) -> impl Iterator<Item = f64> {
        self.sizes.iter().zip(kinds).filter(|pair| *pair.1).map(|pair| *pair.0)
    }
}

fn half_moves(values: &[f64]) -> impl Iterator<Item = f64> {
    values.windows(2).map(|pair| 0.5 * pair[1] - 0.5 * pair[0])
}

/// Standard deviations of a series' noise.
#[cfg_attr(feature = "python", derive(pyo3::IntoPyObject))]
pub struct Noise {
    pub shown: f64,
    /// What a grid of values hides.
    pub hidden: f64,
}

impl Noise {
    /// From the differences between neighbours, each times its entry of `factors` if it has one.
    ///
    /// Steps and spikes are left out. Ties count only where the values lie on a grid: elsewhere a
    /// run of equal values is a stuck sensor, and says nothing about the noise.
    pub fn new(observed: &[f64], factors: &[f64]) -> Self {
        let mut all = Moves::new(observed);
        all.sizes.iter_mut().zip(factors).for_each(|(size, factor)| *size *= factor);
        let ties = all.moved.iter().filter(|&&moved| !moved).count();
        if ties == all.moved.len() {
            let size = observed.first().map(|value| value.abs()).filter(|&size| size > 0.0);
            return Self { shown: size.unwrap_or(1.0), hidden: 0.0 };
        }
        let mut moves: Vec<f64> = all.sizes_where(&all.noisy).collect();
        if moves.is_empty() {
            let least = all.sizes_where(&all.moved).fold(f64::INFINITY, f64::min);
            return Self {
                shown: least / if all.sizes.len() > 1 { 10.0 } else { 1.0 },
                hidden: 0.0,
            };
        }
        let rough = median(&mut moves) / MEDIAN_ABS_NORMAL;
        let grid = moves.iter().copied().fold(f64::INFINITY, f64::min);
        let ties = if grid > rough / 20.0 { ties } else { 0 };
        moves.retain(|&size| size <= 4.0 * rough);
        let share = moves.len() as f64 / (moves.len() + ties) as f64;
        // A value on a grid is only known to within a step, which is a noise of step / sqrt(12).
        let hidden = if ties > 0 { 2.0 * grid / 12_f64.sqrt() } else { 0.0 };
        Self { shown: 2.0 * (root_mean_square(&moves) * (share / 2.0).sqrt()), hidden }
    }
}

/// What plainly contradicts noise that is independent and light-tailed.
#[cfg_attr(feature = "python", derive(pyo3::IntoPyObject))]
pub struct Faults {
    /// At lag 1.
    pub correlation: Option<f64>,
    /// The share of values that lie far out and come straight back.
    pub spikes: Option<f64>,
}

impl Faults {
    pub fn new(observed: &[f64]) -> Self {
        let moves = standard_moves(observed);
        if moves.len() < FEWEST_MOVES {
            return Self { correlation: None, spikes: None };
        }
        Self { correlation: correlation(&moves), spikes: spikes(&moves) }
    }
}

/// Differences over the largest of their standard deviations nearby.
fn standard_moves(values: &[f64]) -> Vec<f64> {
    let moves: Vec<f64> = half_moves(values).collect();
    let Some(last) = moves.len().checked_sub(BLOCK) else { return moves };
    let sd = |start: usize| {
        let mut sizes: [f64; BLOCK] = std::array::from_fn(|at| moves[start.min(last) + at].abs());
        // Three in four normal values lie within 1.15 standard deviations.
        *sizes.select_nth_unstable_by(3 * BLOCK / 4, f64::total_cmp).1 / 1.15
    };
    let sds: Vec<f64> = (0..moves.len()).step_by(BLOCK).map(sd).collect();
    let mut standard = Vec::with_capacity(moves.len());
    for (index, block) in moves.chunks(BLOCK).enumerate() {
        let nearby = &sds[index.saturating_sub(1)..sds.len().min(index + 2)];
        let local = nearby.iter().copied().fold(0.0, f64::max);
        let usable = block.iter().filter(|step| local > 1e-100 * step.abs());
        standard.extend(usable.map(|step| step / local));
    }
    standard
}

/// Neighbouring moves of AR(1) noise have the correlation `(rho - 1) / 2`.
fn correlation(moves: &[f64]) -> Option<f64> {
    let (mut count, mut power, mut cross) = (0.0_f64, 0.0, 0.0);
    for pair in moves.windows(2).filter(|pair| pair[0].abs() < 3.0 && pair[1].abs() < 3.0) {
        count += 1.0;
        power += pair[0] * pair[0] + pair[1] * pair[1];
        cross += pair[0] * pair[1];
    }
    let rho = 1.0 + 4.0 * cross / power;
    (rho.abs() > (6.5 / count.sqrt()).max(0.4)).then_some(rho.min(1.0))
}

fn spikes(moves: &[f64]) -> Option<f64> {
    let is_far = |at: usize| moves.get(at).is_some_and(|step| step.abs() > 3.7);
    // A burst of far moves is a noisy segment, and no spike.
    let is_spike = |&at: &usize| {
        let is_alone = !is_far(at.wrapping_sub(1)) && !is_far(at + 2);
        is_far(at + 1) && is_alone && moves[at] * moves[at + 1] < 0.0
    };
    let far = (0..moves.len()).filter(|&at| is_far(at));
    let (spikes, count) = (far.clone().filter(is_spike).count(), moves.len() as f64);
    // Two true steps in a row look the same, and happen by chance.
    let steps = (far.count() - 2 * spikes) as f64;
    let expected = 1.0 + count / 4000.0 + 3.0 * steps * steps / count;
    (spikes as f64 > expected).then_some(spikes as f64 / count)
}
