//! Vector arithmetic, with the instruction set chosen at run time.

mod kernels;
mod lanes;
mod level;
mod math;
mod wide;

pub use kernels::{
    Terms, add_scaled, exp_in_place, extremes, log_dot_exp, log_sum_exp, log_sum_exp_bilinear,
    max_sum, position_of_sum,
};
pub use lanes::{Lanes, MAX_LANES};
pub use level::Level;
pub(crate) use level::dispatch;
pub use wide::Wide;
