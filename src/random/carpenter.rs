//! Many draws from one discrete distribution in a single sweep (Carpenter and others, 1999).

use rand::RngExt;
use rand_distr::Exp1;

use super::Stream;

/// Sorted uniforms, made from exponential spacings, are laid along the cumulative probabilities.
///
/// The caller offers the outcomes in any order, and may stop once all draws are placed, so
/// the probabilities of the outcomes that come later are never needed.
#[derive(Default)]
pub struct Carpenter {
    /// Rising; uniform on `0..scale`.
    points: Vec<f64>,
    scale: f64,
    placed: usize,
    covered: f64,
    /// The likeliest outcome offered so far, and its probability.
    fallback: (usize, f64),
    tally: Vec<(usize, usize)>,
}

impl Carpenter {
    /// Begin `size` draws from a new distribution.
    pub fn start(&mut self, size: usize, stream: &mut Stream) {
        let mut sum = 0.0;
        self.points.clear();
        self.points.extend((0..size).map(|_| {
            sum += stream.sample::<f64, _>(Exp1);
            sum
        }));
        self.scale = sum + stream.sample::<f64, _>(Exp1);
        (self.placed, self.covered, self.fallback) = (0, 0.0, (0, -1.0));
        self.tally.clear();
    }

    pub fn is_done(&self) -> bool {
        self.placed == self.points.len()
    }

    /// Pass over outcomes with this total probability, if no draw falls among them.
    pub fn skip(&mut self, probability: f64) -> bool {
        let limit = (self.covered + probability) * self.scale;
        let empty = self.points.get(self.placed).is_none_or(|&point| point >= limit);
        // `finish` needs one possible outcome to fall back on.
        let skipped = empty && self.fallback.1 > 0.0;
        if skipped {
            self.covered += probability;
        }
        skipped
    }

    /// Offer the outcomes `first, first + 1, ...` with these probabilities.
    pub fn offer(&mut self, first: usize, probabilities: &[f64]) {
        /// Few stretches of this many outcomes hold a draw, and their sum says which.
        const STRETCH: usize = 8;
        let (stretches, rest) = probabilities.as_chunks::<STRETCH>();
        for (index, stretch) in stretches.iter().enumerate() {
            let [a, b, c, d, e, f, g, h] = stretch;
            if !self.skip(((a + b) + (c + d)) + ((e + f) + (g + h))) {
                self.offer_each(first + index * STRETCH, stretch);
            }
        }
        self.offer_each(first + stretches.len() * STRETCH, rest);
    }

    fn offer_each(&mut self, first: usize, probabilities: &[f64]) {
        for (outcome, &probability) in (first..).zip(probabilities) {
            if probability > self.fallback.1 {
                self.fallback = (outcome, probability);
            }
            self.covered += probability;
            let (before, limit) = (self.placed, self.covered * self.scale);
            while self.points.get(self.placed).is_some_and(|&point| point < limit) {
                self.placed += 1;
            }
            if self.placed > before {
                self.tally.push((outcome, self.placed - before));
            }
        }
    }

    /// Each outcome drawn, and how often. If rounding left the probabilities short of one, the
    /// draws that remain go to the likeliest outcome offered.
    pub fn finish(&mut self) -> &[(usize, usize)] {
        if !self.is_done() {
            self.tally.push((self.fallback.0, self.points.len() - self.placed));
            self.placed = self.points.len();
        }
        &self.tally
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::random::stream;
    use crate::testing::{fits, seeded};

    proptest! {
        #![proptest_config(seeded())]

        #[test]
        fn draws_follow_the_probabilities_in_groups_of_any_size(
            weights in prop::collection::vec(prop_oneof![Just(0.0), 0.0..1.0, 0.0..1e-3], 0..30),
            group in prop::sample::select(vec![1, 3, 3000]),
            piece in 1..8_usize,
            seed: u64,
        ) {
            let total = weights.iter().sum::<f64>() + 0.5;
            let chances: Vec<f64> = weights.iter().chain(&[0.5]).map(|weight| weight / total).collect();
            let (mut sampler, mut stream) = (Carpenter::default(), stream(seed, 0));
            let mut tally = vec![0; chances.len()];
            for _ in 0..3000 / group {
                sampler.start(group, &mut stream);
                for (index, part) in chances.chunks(piece).enumerate().rev() {
                    if !sampler.skip(part.iter().sum()) {
                        sampler.offer(index * piece, part);
                    }
                }
                sampler.finish().iter().for_each(|&(outcome, times)| tally[outcome] += times);
            }
            prop_assert_eq!(tally.iter().sum::<usize>(), 3000);
            prop_assert!(fits(&tally, &chances));
        }
    }

    #[test]
    fn draws_left_over_go_to_a_possible_outcome() {
        let mut sampler = Carpenter::default();
        sampler.start(10, &mut stream(0, 0));
        sampler.offer(4, &[0.0, 1e-30, 0.0]);
        assert_eq!(sampler.finish(), [(5, 10)]);
    }
}
