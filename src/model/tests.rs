//! The models that keep their totals in frames, against sums taken afresh for each segment.

use std::ops::Range;

use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus;

use super::linear::conjugate::Conjugate;
use super::piecewise_linear::LevelOrLine;
use super::sums::gaps::{autocorrelation_across, loss};
use super::sums::normal::Extent;
use super::sums::products::{products, products_given, sum};
use super::*;
use crate::Control;
use crate::simd::{DoubleDouble, Lanes, Scalar};

const SIZE: usize = 2700;

/// Noise, steps, huge jumps, a steep ramp, a faint one, and ties; each without gaps and with.
fn series() -> Vec<Vec<f64>> {
    let signals: [fn(f64, f64) -> f64; 6] = [
        |_, noise| noise,
        |t, noise| 9.0 * (t / 150.0).floor() % 27.0 + noise,
        |t, noise| if (256.0..700.0).contains(&t) { 1e8 + noise } else { noise },
        |t, noise| 1e4 * (t - 383.0).max(0.0) + noise,
        |t, noise| 0.4 * t + noise,
        |t, noise| if t < 900.0 { 3.0 } else { noise.round() },
    ];
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(0);
    let mut draw = |signal: fn(f64, f64) -> f64, missing: f64| {
        let value = |t: usize| {
            let is_missing = rng.random_bool(missing) || missing > 0.0 && (1000..1300).contains(&t);
            if is_missing { f64::NAN } else { signal(t as f64, rng.sample(StandardNormal)) }
        };
        (0..SIZE).map(value).collect()
    };
    signals.into_iter().flat_map(|signal| [draw(signal, 0.0), draw(signal, 0.1)]).collect()
}

/// Ranges and lists, from a start and to an end, about pivots on and beside the edges of frames.
fn assert_matches(model: &impl SegmentModel, wanted: impl Fn(Range<usize>) -> f64) {
    for pivot in [0, 1, 127, 128, 256, 382, 701, 1100, 2560, SIZE] {
        for others in [0..pivot, pivot + 1..SIZE + 1] {
            let is_checked = |&other: &usize| other.abs_diff(pivot) < 6 || other % 127 < 2;
            let list: Vec<u32> = others.clone().filter(is_checked).map(|at| at as u32).collect();
            let (mut by_range, mut by_list) = (vec![0.0; others.len()], vec![0.0; list.len()]);
            model.log_evidence_run(&SegmentRun::range(pivot, others.clone()), &mut by_range);
            model.log_evidence_run(&SegmentRun::list(pivot, &list), &mut by_list);
            for (&other, listed) in list.iter().zip(by_list) {
                let segment = between(pivot, other as usize);
                let (wanted, alone) =
                    (wanted(segment.clone()), model.log_evidence(segment.clone()));
                for found in [by_range[other as usize - others.start], listed, alone] {
                    assert!((found - wanted).abs() < 2e-9, "{segment:?}: {found} is not {wanted}");
                }
            }
        }
    }
}

/// `values[at]` less `origin`, exactly.
fn offset(values: &[f64], at: usize, origin: f64) -> DoubleDouble<Scalar> {
    DoubleDouble::exact(values[at]) + -origin
}

#[test]
fn the_default_matches_direct_sums_at_even_and_uneven_times() {
    let even: Vec<f64> = (0..SIZE).map(|t| t as f64).collect();
    let uneven: Vec<f64> = even.iter().map(|t| (t / 3.0).floor().powf(1.2) + 1e6).collect();
    for (index, values) in series().iter().enumerate() {
        for (times, correlation) in [(&even, 0.0), (&even, 0.995), (&uneven, 0.6)] {
            let prior = PiecewiseLinearPrior {
                correlation,
                sigma: 1.0,
                shape: 1.0,
                resolution: 0.5 * (index % 3) as f64,
                prior_mean: 0.5,
                prior_sd: values.iter().fold(3.0, |most, value| value.max(most)),
                trend_probability: 0.3,
            };
            let given = (times == &uneven).then_some(&times[..]);
            let model = PiecewiseLinear::new(values, given, (prior, 2.0), &Control::new(1));
            assert_matches(&model.unwrap(), |segment| {
                let seen: Vec<usize> = segment.filter(|&at| !values[at].is_nan()).collect();
                let (Some(&first), Some(&last)) = (seen.first(), seen.last()) else { return -2.0 };
                let one = DoubleDouble::exact(1.0);
                let row = |at| [one, offset(times, at, times[first]), offset(values, at, 0.5)];
                let across = |from: usize, to: usize| {
                    autocorrelation_across(times[to] - times[from], correlation)
                };
                let blurs = [0.0, 0.0, prior.resolution.powi(2)];
                let sums = seen.windows(2).fold(products(row(first), blurs), |sums, pair| {
                    let before = (row(pair[0]), across(pair[0], pair[1]));
                    sum(sums, products_given(row(pair[1]), before, blurs))
                        .map(DoubleDouble::normalised)
                });
                let [count, duration] = [seen.len() as f64, times[last] - times[first]]
                    .map(|value| Lanes::splat(Scalar, value));
                let before = (0..first).rfind(|&at| !values[at].is_nan());
                LevelOrLine::new(prior).log_evidence(sums, Extent { count, duration }).sum()
                    + loss(before.map_or(0.0, |before| across(before, first)))
                    - 2.0
            });
        }
    }
}

fn assert_linear_matches<const N: usize, const C: usize>(columns: &[&[f64]], centred: bool) {
    let variables: Vec<Variable> = (columns.iter())
        .map(|values| Variable { values, centre: 0.5, scale: 1.0, resolution: 0.0 })
        .collect();
    let widest = columns[N - 2].iter().fold(3.0, |most, value| value.max(most));
    let prior = LinearPrior { shape: 1.5, level_weight: widest.powi(-2), centred };
    let (regressors, responses) = variables.split_at(N - 2);
    let model = Linear::new(regressors, responses, prior, &Control::new(1)).unwrap();
    assert_matches(&model, |segment| {
        let seen = segment.filter(|&at| columns.iter().all(|values| !values[at].is_nan()));
        let mut sums = seen.fold([DoubleDouble::exact(0.0); C], |sums, at| {
            let row: [_; N] = std::array::from_fn(|j| match j {
                0 => DoubleDouble::exact(1.0),
                _ => offset(columns[j - 1], at, 0.5),
            });
            sum(sums, products(row, [0.0; N])).map(DoubleDouble::normalised)
        });
        Conjugate::new(prior, (N - 1, 1)).log_evidence(&mut sums, (N - 1, 1)).sum()
    });
}

#[test]
fn linear_models_match_direct_sums() {
    let times: Vec<f64> = (0..SIZE).map(|t| 0.1 * t as f64).collect();
    for values in series() {
        let lagged = |lag: usize| [&vec![0.0; lag], &values[..SIZE - lag]].concat();
        assert_linear_matches::<2, 3>(&[&values], false);
        assert_linear_matches::<3, 6>(&[&times, &values], true);
        assert_linear_matches::<4, 10>(&[&lagged(1), &lagged(2), &values], false);
    }
}
