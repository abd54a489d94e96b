use super::evidence::Evidence;
use super::*;

const PRIOR: SegmentPrior = SegmentPrior { blur: 0.25, level_weight: 0.01 };
const SLOW: Noise = Noise { persistence: 0.9, share: 0.4 };

/// Values with no pattern, between -1 and 1.
fn jitter(size: usize) -> Vec<f64> {
    (0..size).map(|i| (1e4 * (i as f64).sin()).fract()).collect()
}

#[test]
fn the_tables_give_the_evidence_of_a_filter_begun_at_the_segment() {
    let times: Vec<_> = (0..90).map(|i| f64::from(i) + 0.4 * f64::from(i / 7)).collect();
    let values: Vec<_> = jitter(90).iter().zip(&times).map(|(e, t)| 3.0 + 0.1 * t + e).collect();
    let points = Points { times: &times, values: &values };
    for noise in [Noise::default(), Noise { persistence: 0.7, share: 1.0 }, SLOW] {
        let tables = Evidence::new(points, noise, PRIOR);
        for segment in [0..90, 0..3, 17..22, 40..90] {
            let part = points.part(segment.clone());
            let direct = log_evidences(part, &[], &[noise], PRIOR, &Control::new(1)).unwrap()[0];
            assert!(
                (tables.of([segment.clone()])[0] - direct).abs() < 1e-8,
                "{noise:?} {segment:?}"
            );
        }
    }
}

#[test]
fn the_slow_part_is_its_covariance_times_the_weighted_white_part() {
    let residuals = jitter(40);
    let slow = slow_part(&residuals, &[], SLOW, &Control::new(1)).unwrap();
    for (i, found) in slow.iter().enumerate() {
        let term = |j: usize| 0.9_f64.powi(i.abs_diff(j) as i32) * (residuals[j] - slow[j]);
        assert!((found - 0.4 / 0.6 * (0..40).map(term).sum::<f64>()).abs() < 1e-10);
    }
}

#[test]
fn the_search_finds_plain_steps_in_every_piece_and_none_at_the_borders() {
    let changes = [100, 104, 32_771, 50_000];
    let times: Vec<_> = (0..70_000).map(f64::from).collect();
    let mut values = jitter(times.len());
    for segment in segments(&changes, times.len()).step_by(2) {
        values[segment].iter_mut().for_each(|value| *value += 10.0);
    }
    let points = Points { times: &times, values: &values };
    let found = segmentations(points, Noise::default(), PRIOR, &[11.0, 1e9], &Control::new(1));
    assert_eq!(found.unwrap(), [changes.to_vec(), vec![]]);
}

#[test]
fn two_far_values_are_spikes_and_three_are_not() {
    let mut values = jitter(200);
    [30, 80, 81, 150, 151, 152].iter().for_each(|&at| values[at] += 20.0);
    assert_eq!(spikes(&values, [0.6, 0.6, 0.0], &Control::new(1)).unwrap(), [30, 80, 81]);
}

#[test]
fn order_statistics_match_a_sort_with_ties_and_repeated_ranks() {
    let mut values: Vec<_> = jitter(500).iter().map(|value| (40.0 * value).round()).collect();
    let (mut sorted, ranks) = (values.clone(), [0, 0, 1, 77, 250, 250, 251, 499]);
    sorted.sort_by(f64::total_cmp);
    let found = order_statistics(&mut values, &ranks, &Control::new(1)).unwrap();
    assert_eq!(found, ranks.map(|rank| sorted[rank]));
}

#[test]
fn scores_keep_the_order_of_skewed_values_and_even_out_their_tails() {
    let (times, control) = (vec![0.0; 4000], Control::new(2));
    let values: Vec<_> = jitter(4000).iter().map(|e| -(1.0 - e.abs()).ln()).collect();
    let points = Points { times: &times, values: &values };
    let scores = scored(points, &maps(points, (&[], &[0.0]), &control).unwrap(), &control).unwrap();
    let mut pairs: Vec<_> = values.iter().zip(scores).collect();
    pairs.sort_by(|one, other| one.0.total_cmp(other.0));
    assert!(pairs.is_sorted_by_key(|pair| pair.1));
    let [low, middle, high] = [200, 2000, 3800].map(|rank| pairs[rank].1);
    assert!((middle - pairs[2000].0).abs() < 1e-3);
    assert!(((high - middle) / (middle - low) - 1.0).abs() < 0.05);
}

#[test]
fn a_shift_of_narrow_modes_parts_a_stretch() {
    let times: Vec<_> = (0..600).map(f64::from).collect();
    let value = |(row, e): (usize, f64)| 0.01 * e + e.signum() * if row < 400 { 1.0 } else { 1.1 };
    let values: Vec<_> = jitter(600).into_iter().enumerate().map(value).collect();
    let margins = Margins { shifted: 17.0, first: 4.0, sudden: 4.0 };
    let points = Points { times: &times, values: &values };
    assert_eq!(refined(points, &[], margins, &Control::new(1)).unwrap(), (vec![400], vec![0.0; 2]));
}
