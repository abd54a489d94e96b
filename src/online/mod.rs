//! Watching a series as it arrives, in bounded memory.
//!
//! The forward recursion is a filter for the start of the current segment (Fearnhead and Liu, 2007;
//! Adams and MacKay, 2007). [`Filter`] runs it, and [`Watcher`] keeps spikes from it and says when
//! a change has become sure. Nothing depends on how the values are batched.

mod filter;
mod hazard;
mod merging;
mod starts;
mod state;
#[cfg(test)]
mod tests;
mod watcher;

pub use filter::{Filter, Setup};
pub use hazard::Hazard;
pub use merging::MOST_STARTS;
pub use state::State;
pub use watcher::{Alarm, Rules, Watcher};
