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
