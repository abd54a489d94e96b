//! The instructions that the kernels need, on one register or on two side by side.

use pulp::bytemuck::Pod;

/// A token for an instruction set, and for how many floats it works on at a time.
pub trait Simd: Copy {
    type Floats: Pod;
    const F64_LANES: usize = size_of::<Self::Floats>() / size_of::<f64>();

    fn splat(self, value: f64) -> Self::Floats;
    /// Zeros fill the lanes that `slice` is too short for.
    fn partial_load(self, slice: &[f64]) -> Self::Floats;
    fn partial_store(self, slice: &mut [f64], a: Self::Floats);
    fn sum(self, a: Self::Floats) -> f64;
    fn largest(self, a: Self::Floats) -> f64;
    fn least(self, a: Self::Floats) -> f64;

    fn neg(self, a: Self::Floats) -> Self::Floats;
    fn sqrt(self, a: Self::Floats) -> Self::Floats;
    fn add(self, a: Self::Floats, b: Self::Floats) -> Self::Floats;
    fn sub(self, a: Self::Floats, b: Self::Floats) -> Self::Floats;
    fn mul(self, a: Self::Floats, b: Self::Floats) -> Self::Floats;
    fn div(self, a: Self::Floats, b: Self::Floats) -> Self::Floats;
    fn max(self, a: Self::Floats, b: Self::Floats) -> Self::Floats;
    fn min(self, a: Self::Floats, b: Self::Floats) -> Self::Floats;
    /// Add the bits as integers.
    fn add_bits(self, a: Self::Floats, b: Self::Floats) -> Self::Floats;
    fn mul_add(self, a: Self::Floats, b: Self::Floats, c: Self::Floats) -> Self::Floats;
    fn negate_mul_add(self, a: Self::Floats, b: Self::Floats, c: Self::Floats) -> Self::Floats;
    fn fused(self, a: Self::Floats, b: Self::Floats, c: Self::Floats) -> Self::Floats;
    /// `c` where `a < b`, and `d` elsewhere.
    fn if_below(
        self,
        a: Self::Floats,
        b: Self::Floats,
        c: Self::Floats,
        d: Self::Floats,
    ) -> Self::Floats;
}

macro_rules! by_instruction {
    ($($method:ident($($operand:ident),*) -> $result:ty = $instruction:ident;)*) => {$(
        #[inline(always)]
        fn $method(self, $($operand: Self::Floats),*) -> $result {
            self.$instruction($($operand),*)
        }
    )*};
}

impl<S: pulp::Simd> Simd for S {
    type Floats = S::f64s;

    by_instruction! {
        sum(a) -> f64 = reduce_sum_f64s;
        largest(a) -> f64 = reduce_max_f64s;
        least(a) -> f64 = reduce_min_f64s;
        neg(a) -> S::f64s = neg_f64s;
        sqrt(a) -> S::f64s = sqrt_f64s;
        add(a, b) -> S::f64s = add_f64s;
        sub(a, b) -> S::f64s = sub_f64s;
        mul(a, b) -> S::f64s = mul_f64s;
        div(a, b) -> S::f64s = div_f64s;
        max(a, b) -> S::f64s = max_f64s;
        min(a, b) -> S::f64s = min_f64s;
        mul_add(a, b, c) -> S::f64s = mul_add_e_f64s;
        negate_mul_add(a, b, c) -> S::f64s = negate_mul_add_e_f64s;
        fused(a, b, c) -> S::f64s = mul_add_f64s;
    }

    #[inline(always)]
    fn splat(self, value: f64) -> S::f64s {
        self.splat_f64s(value)
    }

    #[inline(always)]
    fn partial_load(self, slice: &[f64]) -> S::f64s {
        self.partial_load_f64s(slice)
    }

    #[inline(always)]
    fn partial_store(self, slice: &mut [f64], a: S::f64s) {
        self.partial_store_f64s(slice, a);
    }

    #[inline(always)]
    fn add_bits(self, a: S::f64s, b: S::f64s) -> S::f64s {
        let sum = self.add_u64s(self.transmute_u64s_f64s(a), self.transmute_u64s_f64s(b));
        self.transmute_f64s_u64s(sum)
    }

    #[inline(always)]
    fn if_below(self, a: S::f64s, b: S::f64s, c: S::f64s, d: S::f64s) -> S::f64s {
        self.select_f64s(self.less_than_f64s(a, b), c, d)
    }
}

/// Two registers as one. In a long formula each step waits for the one before, and a core cannot
/// look far enough ahead to start on the next segments meanwhile. This puts them side by side.
#[derive(Clone, Copy)]
pub struct Twice<S>(pub S);

macro_rules! on_both {
    ($($method:ident($($operand:ident),*);)*) => {$(
        #[inline(always)]
        fn $method(self, $($operand: Self::Floats),*) -> Self::Floats {
            [self.0.$method($($operand[0]),*), self.0.$method($($operand[1]),*)]
        }
    )*};
}

impl<S: Simd> Simd for Twice<S> {
    type Floats = [S::Floats; 2];

    on_both! {
        neg(a);
        sqrt(a);
        add(a, b);
        sub(a, b);
        mul(a, b);
        div(a, b);
        max(a, b);
        min(a, b);
        add_bits(a, b);
        mul_add(a, b, c);
        negate_mul_add(a, b, c);
        fused(a, b, c);
        if_below(a, b, c, d);
    }

    #[inline(always)]
    fn splat(self, value: f64) -> Self::Floats {
        [self.0.splat(value); 2]
    }

    #[inline(always)]
    fn partial_load(self, slice: &[f64]) -> Self::Floats {
        let (first, second) = slice.split_at(slice.len().min(S::F64_LANES));
        [self.0.partial_load(first), self.0.partial_load(second)]
    }

    #[inline(always)]
    fn partial_store(self, slice: &mut [f64], a: Self::Floats) {
        let (first, second) = slice.split_at_mut(slice.len().min(S::F64_LANES));
        self.0.partial_store(first, a[0]);
        self.0.partial_store(second, a[1]);
    }

    #[inline(always)]
    fn sum(self, a: Self::Floats) -> f64 {
        self.0.sum(self.0.add(a[0], a[1]))
    }

    #[inline(always)]
    fn largest(self, a: Self::Floats) -> f64 {
        self.0.largest(self.0.max(a[0], a[1]))
    }

    #[inline(always)]
    fn least(self, a: Self::Floats) -> f64 {
        self.0.least(self.0.min(a[0], a[1]))
    }
}

/// A loop over up to ten indices, written out. An array that only such loops touch can stay in
/// registers, and the compiler does not unroll a long body unasked.
macro_rules! unrolled {
    ($index:ident in 0..$count:expr => $body:expr) => {
        const { assert!($count <= 10) };
        unrolled!($index, $count, $body, 0 1 2 3 4 5 6 7 8 9)
    };
    ($index:ident, $count:expr, $body:expr, $($value:literal)*) => {$(
        let $index: usize = $value;
        if const { $value < $count } {
            $body;
        }
    )*};
}
pub(crate) use unrolled;
