//! Vector arithmetic, with the instruction set chosen at run time.

mod bilinear;
mod double_double;
mod kernels;
mod lanes;
mod level;
mod math;
mod register;

pub use bilinear::{Grid, Terms, from_nodes, to_nodes};
pub use double_double::DoubleDouble;
pub use kernels::{
    add_scaled, exp_in_place, exp_of_sums, extremes, log_dot_exp, log_sum_exp, max_sum,
    position_of_sum,
};
pub use lanes::{Lanes, MAX_LANES, PADDING};
pub use level::Level;
pub(crate) use level::{dispatch, enter};
pub use pulp::Scalar;
pub(crate) use register::unrolled;
pub use register::{Simd, Twice};
