//! Trials that each end in one of a few outcomes, with chances that change.

use std::ops::Range;

use libm::log;

use super::sums::table::{self, Column};
use super::{Parameters, SegmentModel, SegmentRun};
use crate::simd::{DoubleDouble, Lanes, Scalar, Simd, Twice, dispatch};
use crate::special::log_choose;
use crate::{Control, Result};

/// Counts of outcomes, with a Dirichlet prior on their chances.
///
/// The evidence leaves out each trial's log chance under the whole series' shares. A segment's
/// posterior is reported as the Dirichlet's parameters.
pub struct Multinomial {
    /// Of each outcome.
    counts: Vec<Column>,
    prior: Dirichlet,
    log_constant: f64,
    size: usize,
}

/// The algebra of [`Multinomial`].
pub(super) struct Dirichlet {
    concentrations: Vec<f64>,
    shares: Vec<f64>,
    /// The log of the prior's normaliser.
    log_mass: f64,
}

impl Dirichlet {
    /// The evidence leaves out each trial's log chance under the shares of `usual` counts.
    pub(super) fn new(concentrations: &[f64], usual: &[f64]) -> Self {
        let total: f64 = usual.iter().sum();
        let shares = usual.iter().map(|count| count / total).collect();
        let mut prior = Self { concentrations: concentrations.to_vec(), shares, log_mass: 0.0 };
        prior.log_mass =
            dispatch!(simd => prior.log_evidence(simd, |_| Lanes::splat(simd, 0.0)).largest());
        prior
    }

    /// `count` gives the segments' counts of one outcome.
    #[inline(always)]
    pub(super) fn log_evidence<S: Simd>(
        &self,
        simd: S,
        count: impl Fn(usize) -> Lanes<S>,
    ) -> Lanes<S> {
        let mut total = Lanes::splat(simd, 0.0);
        for (outcome, &concentration) in self.concentrations.iter().enumerate() {
            total = total + (count(outcome) + concentration);
        }
        // The rates cancel but for the shares, and keep every term small.
        let mut sum = -total.log_gamma_integral(total) - self.log_mass;
        for (outcome, &concentration) in self.concentrations.iter().enumerate() {
            let shape = count(outcome) + concentration;
            sum = sum + shape.log_gamma_integral(total * self.shares[outcome]);
        }
        sum
    }
}

impl Multinomial {
    /// `successes ~ Binomial(trials, theta)` with `theta ~ Beta(a, b)`. `trials` has an entry for
    /// each position, or one for all. Both hold whole numbers, with no more successes than trials.
    pub fn binomial(
        successes: &[f64],
        trials: &[f64],
        (a, b): (f64, f64),
        control: &Control,
    ) -> Result<Self> {
        let counts = |index: usize| {
            let failures = trials[index.min(trials.len() - 1)] - successes[index];
            if failures.is_nan() { [0.0; 2] } else { [successes[index], failures] }
        };
        let write =
            |index, out: &mut [_]| out.copy_from_slice(&counts(index).map(DoubleDouble::exact));
        let mut model = Self::new(successes.len(), &[a, b], control, &write)?;
        for index in 0..successes.len() {
            control.check()?;
            let [won, lost] = counts(index);
            if won > 0.0 && lost > 0.0 {
                model.log_constant += log_choose((won + lost) as usize, won.min(lost) as usize);
            }
        }
        Ok(model)
    }

    /// One trial at each position, whose outcome is the index `codes` into `concentrations`.
    pub fn categorical(codes: &[f64], concentrations: &[f64], control: &Control) -> Result<Self> {
        Self::new(codes.len(), concentrations, control, &|index, out| {
            for (code, count) in out.iter_mut().enumerate() {
                *count = DoubleDouble::exact(f64::from(codes[index] == code as f64));
            }
        })
    }

    fn new(
        size: usize,
        concentrations: &[f64],
        control: &Control,
        counts: &dyn Fn(usize, &mut [DoubleDouble<Scalar>]),
    ) -> Result<Self> {
        let row = vec![DoubleDouble::exact(0.0); concentrations.len()];
        let columns = table::columns((size, row), control, |index, row| counts(index, row))?;
        let usual: Vec<f64> = columns.iter().map(|counts| counts.magnitude + 1.0).collect();
        let prior = Dirichlet::new(concentrations, &usual);
        let outcomes = columns.iter().zip(&prior.shares);
        let log_constant = outcomes.map(|(counts, &share)| counts.magnitude * log(share)).sum();
        Ok(Self { counts: columns, prior, log_constant, size })
    }

    fn counts(&self, segment: Range<usize>) -> impl Iterator<Item = f64> {
        self.counts.iter().map(move |counts| counts.sum(segment.clone()).value().sum())
    }

    #[inline(always)]
    fn kernel<S: Simd>(&self, simd: S, run: &SegmentRun, out: &mut [f64]) {
        let sign = table::sign(run);
        for at in (0..run.len()).step_by(S::F64_LANES) {
            let evidence = self.prior.log_evidence(
                simd,
                #[inline(always)]
                |outcome| self.counts[outcome].sums(simd, run, sign, at).value(),
            );
            evidence.store(&mut out[at..]);
        }
    }
}

impl SegmentModel for Multinomial {
    fn size(&self) -> usize {
        self.size
    }

    fn log_constant(&self) -> f64 {
        self.log_constant
    }

    fn rounding(&self) -> f64 {
        let sizes = self.counts.iter().map(|counts| &counts.magnitude);
        f64::EPSILON * sizes.chain(&self.prior.concentrations).sum::<f64>()
    }

    fn cost(&self) -> f64 {
        2.0 * (self.counts.len() + 1) as f64
    }

    fn log_evidence(&self, segment: Range<usize>) -> f64 {
        super::run_of_one(self, segment)
    }

    fn log_evidence_run(&self, run: &SegmentRun, out: &mut [f64]) {
        dispatch!(simd => self.kernel(Twice(simd), run, out));
    }

    fn log_likelihood_ceiling(&self, segment: Range<usize>) -> f64 {
        let total: f64 = self.counts(segment.clone()).sum();
        let seen = self.counts(segment).zip(&self.prior.shares).filter(|&(count, _)| count > 0.0);
        seen.map(|(count, share)| count * log(count / (total * share))).sum()
    }

    fn posterior(&self, segment: Range<usize>, out: &mut Parameters) {
        out.row(
            "concentrations",
            self.counts(segment)
                .zip(&self.prior.concentrations)
                .map(|(count, prior)| count + prior),
        );
    }
}
