//! Seeded streams, and ways to sample from a list of weights.

mod alias;
mod carpenter;

use rand::SeedableRng;

pub use alias::AliasTable;
pub use carpenter::Carpenter;

/// The one generator in use: xoshiro256++ (Blackman and Vigna, 2021), seeded by SplitMix64.
/// Its output is the same on every platform.
pub type Stream = rand_xoshiro::Xoshiro256PlusPlus;

/// The `index`-th of a seed's streams. They lie 2^128 draws apart, so they never overlap.
pub fn stream(seed: u64, index: usize) -> Stream {
    let mut stream = Stream::seed_from_u64(seed);
    for _ in 0..index {
        stream.jump();
    }
    stream
}

#[cfg(test)]
mod tests {
    use rand::Rng;

    #[test]
    fn the_generator_is_xoshiro256_plus_plus_seeded_by_splitmix64() {
        // The first and fourth outputs of SplitMix64 from seed 0.
        let (first, fourth) = (0xe220_a839_7b1d_cdaf_u64, 0xf88b_b8a8_724c_81ec_u64);
        let wanted = first.wrapping_add(fourth).rotate_left(23).wrapping_add(first);
        assert_eq!(super::stream(0, 0).next_u64(), wanted);
    }
}
