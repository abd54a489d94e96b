//! What a chain remembers, in memory that does not grow with its length.
//!
//! Nothing here depends on how long the run will be, so a run that is extended has the same
//! record as one that was longer from the start.

use std::collections::VecDeque;

use super::NOTHING;
use super::bits::BitSet;
use super::moves::Walker;
use crate::Segmentation;

/// When a trace or the kept states reach these numbers, every second one is let go.
const TRACE_POINTS: usize = 1 << 15;
const STATES: usize = 1 << 12;
const CHANGES_IN_STATES: usize = 1 << 23;

#[derive(Clone, Copy, Debug)]
pub struct TracePoint {
    pub iteration: usize,
    pub count: usize,
    pub log_posterior: f64,
    pub best_log_posterior: f64,
}

/// Every `interval`-th item of a sequence, where `interval` doubles as needed.
#[derive(Clone, Debug)]
pub struct Thinned<T> {
    pub interval: usize,
    pub items: Vec<T>,
}

impl<T> Thinned<T> {
    fn new() -> Self {
        Self { interval: 1, items: Vec::new() }
    }

    #[inline]
    fn is_due(&self, iteration: usize) -> bool {
        iteration & (self.interval - 1) == 0
    }

    fn halve(&mut self) {
        let mut keep = true;
        self.items.retain(|_| {
            keep = !keep;
            keep
        });
        self.interval *= 2;
    }

    pub fn after(&self, iteration: usize) -> &[T] {
        &self.items[(iteration / self.interval).min(self.items.len())..]
    }
}

/// Totals over the iterations up to one.
#[derive(Clone, Debug, Default)]
struct Totals {
    iteration: usize,
    /// Each position that has been a change, and for how many iterations.
    occupancy: Vec<(u32, u64)>,
    counts: Vec<u64>,
}

/// The best state so far. Only the positions that have been toggled since are ever copied.
#[derive(Clone, Debug)]
pub struct Best {
    pub log_posterior: f64,
    changes: BitSet,
    toggled: Vec<u32>,
    is_toggled: Vec<bool>,
}

impl Best {
    pub fn new(size: usize) -> Self {
        let (changes, is_toggled) = (BitSet::new(size), vec![false; size]);
        Self { log_posterior: NOTHING, changes, toggled: Vec::new(), is_toggled }
    }

    #[inline]
    pub fn observe(&mut self, walker: &mut Walker) {
        for &position in &walker.state.toggled {
            if !std::mem::replace(&mut self.is_toggled[position as usize], true) {
                self.toggled.push(position);
            }
        }
        let log_posterior = walker.log_posterior();
        if log_posterior > self.log_posterior {
            self.log_posterior = log_posterior;
            for position in self.toggled.drain(..).map(|position| position as usize) {
                self.changes.set(position, walker.state.contains(position));
                self.is_toggled[position] = false;
            }
        }
    }

    pub fn segmentation(&self) -> Segmentation {
        self.changes.members().map(|change| change as u32).collect()
    }
}

#[derive(Clone, Debug)]
pub struct Record {
    pub iterations: usize,
    /// `None` discards the iterations up to the largest power of two within the first quarter.
    burn_in: Option<usize>,
    /// The iterations for which each position has been a change; for a current change, less `iterations`.
    occupancy: Vec<i64>,
    held: Vec<bool>,
    counts: Vec<u64>,
    /// The totals where the burn-in ends, and where it will as the run grows.
    marks: VecDeque<Totals>,
    pub trace: Thinned<TracePoint>,
    pub states: Thinned<Segmentation>,
    changes_in_states: usize,
}

impl Record {
    pub fn new(walker: &Walker, burn_in: Option<usize>) -> Self {
        let mut held = vec![false; walker.state.size()];
        walker.state.changes().for_each(|change| held[change as usize] = true);
        Self {
            iterations: 0,
            burn_in,
            occupancy: vec![0; held.len()],
            held,
            counts: Vec::new(),
            marks: VecDeque::from([Totals::default()]),
            trace: Thinned::new(),
            states: Thinned::new(),
            changes_in_states: 0,
        }
    }

    /// Count the walker's state as the next iteration's.
    #[inline]
    pub fn observe(&mut self, walker: &mut Walker, best: &Best) {
        for position in walker.state.toggled.iter().map(|&position| position as usize) {
            if self.held[position] != walker.state.contains(position) {
                self.held[position] = !self.held[position];
                let iterations = self.iterations as i64;
                self.occupancy[position] +=
                    if self.held[position] { -iterations } else { iterations };
            }
        }
        self.iterations += 1;
        let count = walker.state.count();
        if count >= self.counts.len() {
            self.counts.resize(count + 1, 0);
        }
        self.counts[count] += 1;
        if self.trace.is_due(self.iterations) {
            self.keep(walker, best);
        }
        if self
            .burn_in
            .map_or(self.iterations.is_power_of_two(), |iterations| iterations == self.iterations)
        {
            self.marks.push_back(self.totals());
            if self.marks.len() > if self.burn_in.is_some() { 1 } else { 3 } {
                self.marks.pop_front();
            }
        }
    }

    /// States are thinned at least as hard as the trace, so they are due only when it is.
    fn keep(&mut self, walker: &mut Walker, best: &Best) {
        if self.states.is_due(self.iterations) {
            walker.state.refresh();
            self.states.items.push(walker.state.segmentation());
            self.changes_in_states += walker.state.count();
            let kept = self.states.items.len();
            if kept == STATES || (self.changes_in_states > CHANGES_IN_STATES && kept >= 64) {
                self.states.halve();
                self.changes_in_states = self.states.items.iter().map(Vec::len).sum();
            }
        }
        let (count, log_posterior) = (walker.state.count(), walker.log_posterior());
        let best_log_posterior = best.log_posterior.max(log_posterior);
        self.trace.items.push(TracePoint {
            iteration: self.iterations,
            count,
            log_posterior,
            best_log_posterior,
        });
        if self.trace.items.len() == TRACE_POINTS {
            self.trace.halve();
        }
    }

    fn totals(&self) -> Totals {
        let times = self
            .occupancy
            .iter()
            .zip(&self.held)
            .map(|(&base, &held)| base + self.iterations as i64 * i64::from(held));
        let occupancy = (0..)
            .zip(times)
            .filter(|&(_, time)| time > 0)
            .map(|(position, time)| (position, time as u64));
        Totals {
            iteration: self.iterations,
            occupancy: occupancy.collect(),
            counts: self.counts.clone(),
        }
    }

    /// The number of iterations that the estimates leave out.
    pub fn burn_in(&self) -> usize {
        self.marks[0].iteration
    }

    /// Add the number of iterations after the burn-in with a change at each position, and with each count.
    pub fn add_to(&self, occupancy: &mut [f64], counts: &mut Vec<f64>) {
        counts.resize(counts.len().max(self.counts.len()), 0.0);
        for (totals, sign) in [(&self.totals(), 1.0), (&self.marks[0], -1.0)] {
            for &(position, time) in &totals.occupancy {
                occupancy[position as usize] += sign * time as f64;
            }
            counts
                .iter_mut()
                .zip(&totals.counts)
                .for_each(|(sum, &time)| *sum += sign * time as f64);
        }
    }
}
