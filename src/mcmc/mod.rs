//! The MCMC engine: the adaptive sampler of Benson and Friel (2016), and a block move that mends
//! its stalls.
//!
//! A chain is a state, its moves, an adapter that owns their weights, and a record. Each chain has
//! its own random stream, and chains meet only between rounds, so threads never change a result.

mod adaptation;
mod audit;
mod bits;
mod chain;
mod errors;
mod moves;
mod proposal;
mod record;
mod sampled;
mod sampler;
mod scan;
mod start;
mod state;
#[cfg(test)]
mod tests;
mod warm_up;

pub use adaptation::Adaptation;
pub use errors::Errors;
pub use moves::{Acceptance, SingleMoves};
pub use record::TracePoint;
pub use sampled::Sampled;
pub use sampler::{Kernel, Sampler};
pub use start::Start;

const NOTHING: f64 = f64::NEG_INFINITY;
