//! The alias method of Walker (1977), with the construction of Vose (1991).

use rand::RngExt;

use super::Stream;

/// Draws an index in proportion to its weight, in constant time.
///
/// The weights are whole numbers, so the table is exact: an acceptance ratio that uses them uses
/// the very probabilities that were drawn from.
#[derive(Clone, Debug, Default)]
pub struct AliasTable {
    /// For each column: how much of `total` is its own, and who has the rest.
    columns: Vec<(u64, u32)>,
    total: u64,
}

impl AliasTable {
    pub fn new(weights: impl ExactSizeIterator<Item = u32>) -> Self {
        let size = weights.len() as u64;
        let mut total = 0;
        let column = |(index, weight): (usize, u32)| {
            total += u64::from(weight);
            (u64::from(weight) * size, index as u32)
        };
        let mut columns: Vec<(u64, u32)> = weights.enumerate().map(column).collect();
        let (mut small, mut large): (Vec<u32>, Vec<u32>) =
            (0..size as u32).partition(|&index| columns[index as usize].0 < total);
        // A column that is short always has a donor, since the columns average `total`.
        while let (Some(short), Some(&donor)) = (small.pop(), large.last()) {
            columns[short as usize].1 = donor;
            columns[donor as usize].0 -= total - columns[short as usize].0;
            if columns[donor as usize].0 < total {
                small.extend(large.pop());
            }
        }
        Self { columns, total }
    }

    pub fn total(&self) -> u64 {
        self.total
    }

    /// The total weight must be above zero.
    #[inline]
    pub fn sample(&self, stream: &mut Stream) -> usize {
        let index = stream.random_range(0..self.columns.len() as u64) as usize;
        let (own, alias) = self.columns[index];
        if stream.random_range(0..self.total) < own { index } else { alias as usize }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::random::stream;
    use crate::testing::{fits, seeded};

    fn weights() -> impl Strategy<Value = Vec<u32>> {
        let weight = prop_oneof![Just(0), 1..10_u32, 1..1000_u32, any::<u32>()];
        prop::collection::vec(weight, 1..40)
            .prop_filter("all zero", |all| all.iter().any(|&w| w > 0))
    }

    proptest! {
        #![proptest_config(seeded())]

        #[test]
        fn the_columns_hold_each_weight_exactly(weights in weights()) {
            let table = AliasTable::new(weights.iter().copied());
            let mut held = vec![0; weights.len()];
            for (index, &(own, alias)) in table.columns.iter().enumerate() {
                held[index] += own;
                held[alias as usize] += table.total - own;
            }
            let wanted: Vec<u64> = weights.iter().map(|&w| u64::from(w) * weights.len() as u64).collect();
            prop_assert_eq!(held, wanted);
        }

        #[test]
        fn draws_follow_the_weights(weights in weights(), seed: u64) {
            let (table, mut stream) = (AliasTable::new(weights.iter().copied()), stream(seed, 0));
            let mut tally = vec![0; weights.len()];
            (0..5000).for_each(|_| tally[table.sample(&mut stream)] += 1);
            prop_assert!(fits(&tally, &weights.iter().map(|&w| f64::from(w)).collect::<Vec<_>>()));
        }
    }
}
