//! Running totals of sufficient statistics, and formulas on their differences.

pub mod formula;
pub mod frames;
pub mod gaps;
pub mod normal;
pub mod observed;
pub mod prefix;
pub mod products;
pub mod scratch;
pub mod table;
