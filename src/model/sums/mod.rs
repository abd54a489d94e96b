//! Running totals of sufficient statistics, and formulas on their differences.

pub mod formula;
pub mod prefix;
pub mod table;
