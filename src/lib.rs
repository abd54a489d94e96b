//! Bayesian changepoint detection: the engines behind the Python package `shiftpoint`.
//!
//! A [`Target`] joins a [`model::SegmentModel`] to a [`prior::ChangePrior`], and an engine turns
//! it into a [`Posterior`]. A change at `t` makes `y[t]` the first value of a segment, and
//! segments are half open.
//!
//! The model is a product partition model (Barry and Hartigan, 1992). A segment's "evidence" is its
//! marginal likelihood. "The paper" is Benson and Friel (2016); `docs/references.md` lists all.

pub mod approximate;
#[cfg(feature = "python")]
mod bindings;
mod control;
mod direction;
mod error;
pub mod exact;
pub mod jumps;
pub mod mcmc;
pub mod model;
pub mod online;
pub mod pilot;
mod posterior;
pub mod prior;
pub mod random;
pub mod robust;
pub mod simd;
mod special;
mod target;
#[cfg(test)]
mod testing;
mod walk;
pub mod windows;

pub use control::Control;
pub use error::{Error, Result};
pub use posterior::{Posterior, Segmentation};
pub use target::Target;
