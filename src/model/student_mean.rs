//! Student t values of a known scale, about a level that changes.

use std::f64::consts::PI;
use std::ops::Range;

use libm::log;

use super::quadrature::lattice::{Lattice, Profile, Rule, Totals};
use crate::simd::{Lanes, Simd, dispatch};
use crate::special::log_rising;
use crate::{Control, Result};

/// The most running totals that are kept: 256 MB.
const MOST_TOTALS: usize = 1 << 25;

/// This many factors `1 + distance^2` share a logarithm. Distances under 1e18 cannot overflow it.
const FACTORS: usize = 8;

/// `y ~ t(df)` about a level, with `values` and the nodes in units of `scale`.
pub fn student_mean(
    values: &[f64],
    (df, scale): (f64, f64),
    rule: Rule,
    control: &Control,
) -> Result<Lattice> {
    let profile = Student::new(values, df, &rule.nodes, MOST_TOTALS, control)?;
    let observed = values.iter().filter(|value| !value.is_nan()).count() as f64;
    let log_peak = log_rising(0.5 * df, 0.5) - 0.5 * log(df * PI) - log(scale);
    Ok(Lattice::new(Box::new(profile), rule, observed * log_peak))
}

/// Totals at every `stride`-th boundary. The values up to the nearest one are summed when needed.
struct Student {
    totals: Totals,
    stride: usize,
    /// Both over the square root of the degrees of freedom.
    values: Vec<f64>,
    nodes: Vec<f64>,
    power: f64,
}

impl Student {
    fn new(values: &[f64], df: f64, nodes: &[f64], room: usize, control: &Control) -> Result<Self> {
        let scaled = |numbers: &[f64]| numbers.iter().map(|number| number / df.sqrt()).collect();
        let stride = (values.len() * nodes.len()).div_ceil(room);
        let mut row = vec![0.0; nodes.len()];
        let mut rows = Vec::with_capacity((values.len() / stride + 1) * nodes.len());
        let mut student = Self {
            totals: Totals { rows: Vec::new(), nodes: nodes.len() },
            stride,
            values: scaled(values),
            nodes: scaled(nodes),
            power: -0.5 * (df + 1.0),
        };
        rows.extend_from_slice(&row);
        for start in (0..values.len() / stride).map(|index| index * stride) {
            control.check()?;
            student.advance(start, start + stride, &mut row);
            rows.extend_from_slice(&row);
        }
        student.totals.rows = rows;
        Ok(student)
    }

    /// Turn totals up to the boundary `from` into totals up to `to`.
    fn advance(&self, from: usize, to: usize, totals: &mut [f64]) {
        if from != to {
            let power = if from < to { self.power } else { -self.power };
            let values = &self.values[super::between(from, to)];
            dispatch!(simd => self.kernel(simd, values, power, totals));
        }
    }

    #[inline(always)]
    fn kernel<S: Simd>(&self, simd: S, values: &[f64], power: f64, totals: &mut [f64]) {
        for group in values.chunks(FACTORS) {
            let nodes = self.nodes.chunks_exact(S::F64_LANES);
            for (totals, nodes) in totals.chunks_exact_mut(S::F64_LANES).zip(nodes) {
                let nodes = Lanes::load(simd, nodes);
                let mut product = nodes.constant(1.0);
                for &value in group {
                    if !value.is_nan() {
                        let distance = nodes - value;
                        product = product * distance.mul_add(distance, 1.0);
                    }
                }
                product.ln().mul_add(power, Lanes::load(simd, totals)).store(totals);
            }
        }
    }
}

impl Profile for Student {
    fn size(&self) -> usize {
        self.values.len()
    }

    fn write(&self, segment: Range<usize>, offsets: &[f64], out: &mut [f64]) {
        if self.stride == 1 {
            return self.totals.write(segment, offsets, out);
        }
        if segment.len() <= self.stride.max(FACTORS) {
            out.copy_from_slice(offsets);
            return self.advance(segment.start, segment.end, out);
        }
        let nearest = |at: usize| ((at + self.stride / 2) / self.stride).min(self.totals.size());
        let rows = nearest(segment.start)..nearest(segment.end);
        self.totals.write(rows.clone(), offsets, out);
        self.advance(segment.start, rows.start * self.stride, out);
        self.advance(rows.end * self.stride, segment.end, out);
    }

    fn magnitude(&self) -> f64 {
        self.totals.magnitude()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sparse_totals_give_the_same_likelihoods_as_the_plain_sum() {
        let value = |i: i32| if i % 7 == 3 { f64::NAN } else { 9.0 * f64::from(i).sin() };
        let values: Vec<f64> = (0..61).map(value).collect();
        let nodes: Vec<f64> = (-8..8).map(f64::from).collect();
        for room in [10_000, 300, 50] {
            let student = Student::new(&values, 3.0, &nodes, room, &Control::new(1)).unwrap();
            for segment in (0..61).flat_map(|start| (start..=61).map(move |end| start..end)) {
                let mut found = [0.0; 16];
                student.write(segment.clone(), &[0.5; 16], &mut found);
                for (found, node) in found.iter().zip(&nodes) {
                    let seen = values[segment.clone()].iter().filter(|value| !value.is_nan());
                    let terms = seen.map(|value| -2.0 * ((value - node).powi(2) / 3.0).ln_1p());
                    assert!((found - 0.5 - terms.sum::<f64>()).abs() < 1e-11, "{segment:?}");
                }
            }
        }
    }
}
