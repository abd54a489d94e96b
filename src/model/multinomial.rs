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
    outcomes: Vec<Outcome>,
    /// The kernel's value for no data, which is the log of the prior's normaliser.
    log_mass: f64,
    log_constant: f64,
    size: usize,
}

struct Outcome {
    counts: Column,
    concentration: f64,
    share: f64,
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
        let total: f64 = columns.iter().map(|counts| counts.magnitude + 1.0).sum();
        let outcome = |(counts, &concentration): (Column, &f64)| {
            let share = (counts.magnitude + 1.0) / total;
            Outcome { counts, concentration, share }
        };
        let outcomes: Vec<Outcome> = columns.into_iter().zip(concentrations).map(outcome).collect();
        let log_constant =
            outcomes.iter().map(|each| each.counts.magnitude * log(each.share)).sum();
        let mut model = Self { outcomes, log_mass: 0.0, log_constant, size };
        model.log_mass = model.log_evidence(0..0);
        Ok(model)
    }

    fn counts(&self, segment: Range<usize>) -> impl Iterator<Item = (f64, &Outcome)> {
        self.outcomes.iter().map(move |each| (each.counts.sum(segment.clone()).value().sum(), each))
    }

    #[inline(always)]
    fn kernel<S: Simd>(&self, simd: S, run: &SegmentRun, out: &mut [f64]) {
        let sign = table::sign(run);
        for at in (0..run.len()).step_by(S::F64_LANES) {
            let mut total = Lanes::splat(simd, 0.0);
            for each in &self.outcomes {
                total =
                    total + (each.counts.sums(simd, run, sign, at).value() + each.concentration);
            }
            // The rates cancel but for the shares, and keep every term small.
            let mut sum = -total.log_gamma_integral(total) - self.log_mass;
            for each in &self.outcomes {
                let shape = each.counts.sums(simd, run, sign, at).value() + each.concentration;
                sum = sum + shape.log_gamma_integral(total * each.share);
            }
            sum.store(&mut out[at..]);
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
        let sizes = self.outcomes.iter().map(|each| each.counts.magnitude + each.concentration);
        f64::EPSILON * sizes.sum::<f64>()
    }

    fn cost(&self) -> f64 {
        2.0 * (self.outcomes.len() + 1) as f64
    }

    fn log_evidence(&self, segment: Range<usize>) -> f64 {
        super::run_of_one(self, segment)
    }

    fn log_evidence_run(&self, run: &SegmentRun, out: &mut [f64]) {
        dispatch!(simd => self.kernel(Twice(simd), run, out));
    }

    fn log_likelihood_ceiling(&self, segment: Range<usize>) -> f64 {
        let total: f64 = self.counts(segment.clone()).map(|(count, _)| count).sum();
        let seen = self.counts(segment).filter(|&(count, _)| count > 0.0);
        seen.map(|(count, each)| count * log(count / (total * each.share))).sum()
    }

    fn posterior(&self, segment: Range<usize>, out: &mut Parameters) {
        out.row(
            "concentrations",
            self.counts(segment).map(|(count, each)| count + each.concentration),
        );
    }
}
