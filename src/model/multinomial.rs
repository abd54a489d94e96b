//! Trials that each end in one of a few outcomes, with chances that change.

use std::ops::Range;

use libm::log;

use super::sums::table::{self, Column};
use super::{Others, Parameters, SegmentModel, SegmentRun};
use crate::simd::{DoubleDouble, Lanes, Scalar, Simd, Twice, dispatch};
use crate::special::log_choose;
use crate::{Control, Result};

/// Segments with up to this many trials are looked up. The tables round as their entries grow, and
/// a short series does not repay long ones.
const MOST_TABULATED: usize = 1 << 20;
const TABULATED_PER_VALUE: usize = 64;

/// Counts of outcomes, with a Dirichlet prior on their chances.
///
/// The evidence leaves out each trial's log chance under the whole series' shares. A segment's
/// posterior is reported as the Dirichlet's parameters.
pub struct Multinomial {
    /// Of each outcome.
    counts: Vec<Column>,
    /// For each outcome, and for all together.
    tables: Vec<Table>,
    /// The most trials that the tables serve.
    tabulated: f64,
    prior: Dirichlet,
    log_constant: f64,
    size: usize,
}

/// One term of the log evidence, by the count that it depends on.
struct Table {
    /// Running totals of the count. They wrap, which leaves small differences right.
    totals: Vec<u32>,
    terms: Vec<f64>,
}

impl Table {
    /// `sign` times [`Lanes::log_gamma_integral`], for each count up to `most`.
    fn new(
        (columns, size): (&[Column], usize),
        most: f64,
        (concentration, rate, sign): (f64, f64, f64),
        control: &Control,
    ) -> Result<Self> {
        #[inline(always)]
        fn fill<S: Simd>(simd: S, first: f64, rate: f64, sign: f64, out: &mut [f64]) {
            for at in (0..out.len()).step_by(S::F64_LANES) {
                let shape = Lanes::numbers(simd) + at as f64 + first;
                (shape.log_gamma_integral(shape.constant(rate)) * sign).store(&mut out[at..]);
            }
        }
        let mut totals = Vec::with_capacity(size + 1);
        for at in 0..=size {
            control.check()?;
            let whole = |column: &Column| (column.high[at] as i64 + column.low[at] as i64) as u32;
            totals.push(columns.iter().map(whole).fold(0, u32::wrapping_add));
        }
        let all: f64 = columns.iter().map(|column| column.magnitude).sum();
        let mut terms = vec![0.0; all.min(most) as usize + 1];
        dispatch!(simd => fill(Twice(simd), concentration, rate, sign, &mut terms));
        Ok(Self { totals, terms })
    }

    fn add(&self, run: &SegmentRun, out: &mut [f64]) {
        let (pivot, terms) = (self.totals[run.pivot], &self.terms[..]);
        let sign = if run.ends_at_pivot() { u32::MAX } else { 1 };
        let add = |(sum, total): (&mut f64, &u32)| {
            *sum += terms[total.wrapping_sub(pivot).wrapping_mul(sign) as usize];
        };
        match &run.others {
            Others::Range(range) => out.iter_mut().zip(&self.totals[range.clone()]).for_each(add),
            Others::List(list) => {
                out.iter_mut().zip(list.iter().map(|&at| &self.totals[at as usize])).for_each(add);
            }
        }
    }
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
        let tabulated = MOST_TABULATED.min(TABULATED_PER_VALUE * size) as f64;
        // Any rate will do, since it cancels between the outcomes and their total.
        let concentration: f64 = concentrations.iter().sum();
        let rate = concentration + 0.25 * tabulated.min(usual.iter().sum());
        let parts = columns.chunks(1).zip(concentrations).zip(&prior.shares);
        let tables = parts
            .map(|((column, &own), share)| (column, (own, rate * share, 1.0)))
            .chain([(&columns[..], (concentration, rate, -1.0))])
            .map(|(columns, term)| Table::new((columns, size), tabulated, term, control))
            .collect::<Result<_>>()?;
        Ok(Self { counts: columns, tables, tabulated, prior, log_constant, size })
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
        f64::EPSILON * (self.tabulated + sizes.chain(&self.prior.concentrations).sum::<f64>())
    }

    fn cost(&self) -> f64 {
        let trials: f64 = self.counts.iter().map(|counts| counts.magnitude).sum();
        let are_most_tabulated = trials / self.size as f64 * 1e3 <= self.tabulated.max(1e4);
        (self.counts.len() + 1) as f64 * if are_most_tabulated { 0.25 } else { 1.4 }
    }

    fn log_evidence(&self, segment: Range<usize>) -> f64 {
        super::run_of_one(self, segment)
    }

    fn log_evidence_run(&self, run: &SegmentRun, out: &mut [f64]) {
        if run.is_empty() || self.counts(run.longest()).sum::<f64>() > self.tabulated {
            return dispatch!(simd => self.kernel(Twice(simd), run, out));
        }
        out[..run.len()].fill(-self.prior.log_mass);
        self.tables.iter().for_each(|table| table.add(run, out));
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
