//! A set of positions that finds a position's neighbours in a few steps.

/// Each level has a bit for each word of the level below that is not empty.
#[derive(Clone, Debug)]
pub struct BitSet {
    levels: Vec<Vec<u64>>,
}

impl BitSet {
    /// For members in `0..=largest`.
    pub fn new(largest: usize) -> Self {
        let sizes = std::iter::successors(Some(largest / 64 + 1), |&size| {
            (size > 1).then(|| size.div_ceil(64))
        });
        Self { levels: sizes.map(|size| vec![0; size]).collect() }
    }

    #[inline]
    pub fn contains(&self, position: usize) -> bool {
        self.levels[0][position / 64] >> (position % 64) & 1 == 1
    }

    #[inline]
    pub fn set(&mut self, mut position: usize, mut present: bool) {
        for level in &mut self.levels {
            let (word, bit) = (&mut level[position / 64], position % 64);
            *word = *word & !(1 << bit) | u64::from(present) << bit;
            (position, present) = (position / 64, *word != 0);
        }
    }

    /// The least member above `position`.
    #[inline]
    pub fn after(&self, position: usize) -> Option<usize> {
        self.search(position, |bit| !1 << bit, u64::trailing_zeros)
    }

    /// The largest member below `position`.
    #[inline]
    pub fn before(&self, position: usize) -> Option<usize> {
        self.search(position, |bit| (1 << bit) - 1, u64::ilog2)
    }

    #[inline]
    fn search(
        &self,
        mut position: usize,
        side: impl Fn(usize) -> u64,
        nearest: impl Fn(u64) -> u32,
    ) -> Option<usize> {
        for (height, level) in self.levels.iter().enumerate() {
            let word = level[position / 64] & side(position % 64);
            position /= 64;
            if word != 0 {
                let descend =
                    |index: usize, level: &Vec<u64>| index * 64 + nearest(level[index]) as usize;
                return Some(
                    self.levels[..height]
                        .iter()
                        .rev()
                        .fold(position * 64 + nearest(word) as usize, descend),
                );
            }
        }
        None
    }

    /// The members above zero, in rising order.
    pub fn members(&self) -> impl Iterator<Item = usize> {
        std::iter::successors(self.after(0), |&member| self.after(member))
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::seeded())]

        #[test]
        fn neighbours_match_an_ordered_set(
            largest in prop::sample::select(vec![1, 63, 64, 4095, 4096, 300_000]),
            steps in prop::collection::vec((any::<usize>(), any::<usize>(), any::<bool>()), 0..100),
        ) {
            let (mut bits, mut ordered) = (BitSet::new(largest), BTreeSet::new());
            for (position, probe, removing) in steps {
                let (position, probe) = (position % (largest + 1), probe % (largest + 1));
                if let Some(&member) = ordered.range(position..).next().filter(|_| removing) {
                    ordered.remove(&member);
                    bits.set(member, false);
                } else {
                    ordered.insert(position);
                    bits.set(position, true);
                }
                prop_assert_eq!(bits.after(probe), ordered.range(probe + 1..).next().copied());
                prop_assert_eq!(bits.before(probe), ordered.range(..probe).next_back().copied());
            }
        }
    }
}
