//! From values to alarms.
//!
//! A value that would make a change by itself is *held* until the next ones show whether it was a
//! spike. It was, if the series so far predicts them better than it does. A spike counts as missing.

use super::{Filter, Setup};

/// The most rows that are held, missing ones included. Nothing has confirmed a value by then.
const MOST_HELD: usize = 1024;

/// A value that begins a segment with less chance than this has the support of those before it.
const SHARED_SURPRISE: f64 = 0.1;

#[derive(Clone, Copy, Debug)]
pub struct Rules {
    /// The chance of a change at which there is an alarm.
    pub threshold: f64,
    /// A value is held if by itself it makes a change this likely.
    pub surprise: f64,
    /// Whether spikes count in [`Watcher::probability_since`], as they do for a model that has no
    /// outliers of its own. That takes a second filter, from the first spike on.
    pub counts_spikes: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Alarm {
    pub position: u64,
    /// The central 95% credible interval of the position, both ends included.
    pub lower: u64,
    pub upper: u64,
    /// Where the segment before it most likely began.
    pub previous: u64,
    pub certainty: f64,
}

pub struct Watcher {
    pub(super) rules: Rules,
    pub(super) filter: Filter,
    pub(super) with_spikes: Option<Filter>,
    pub(super) held: Vec<f64>,
    /// How many of the held rows are observed.
    pub(super) far: u64,
    /// The positions of the spikes, for the caller to take away.
    pub spikes: Vec<u64>,
    missing: Vec<f64>,
}

impl Watcher {
    /// Alarms are for changes from `floor` on.
    pub fn new(setup: Setup, rules: Rules, floor: u64) -> Self {
        let missing = vec![f64::NAN; setup.model.inputs()];
        let filter = Filter::new(setup, floor);
        let (held, spikes) = (Vec::new(), Vec::new());
        Self { rules, filter, with_spikes: None, held, far: 0, spikes, missing }
    }

    /// The number of floats in a row.
    pub fn inputs(&self) -> usize {
        self.missing.len()
    }

    /// The position of the next value.
    pub fn now(&self) -> u64 {
        self.filter.now + (self.held.len() / self.inputs()) as u64
    }

    pub fn floor(&self) -> u64 {
        self.filter.floor
    }

    /// Take the next value, and return the alarm that then stands, if any. It stands until
    /// [`Self::acknowledge`].
    pub fn push(&mut self, row: &[f64]) -> Option<Alarm> {
        if !self.record(row) || self.filter.share_from_floor < self.rules.threshold {
            return None;
        }
        self.filter.regroup();
        self.alarm()
    }

    /// Take the next value with no look at the alarm. Returns false if it is held.
    pub fn record(&mut self, row: &[f64]) -> bool {
        let is_confirmed = self.far > 0 && {
            let support = self.filter.support(&self.held, row);
            let is_full = self.held.len() >= MOST_HELD * row.len();
            if is_full || support.is_some_and(|support| support < 0.0) {
                self.drop_held();
            }
            self.far += u64::from(self.far > 0 && support.is_some());
            self.far >= self.filter.setup.min_length.clamp(2, 3)
        };
        self.with_spikes.iter_mut().for_each(|filter| filter.push(row));
        if self.far == 0 {
            if !self.filter.weigh(row) {
                self.spikes.push(self.filter.now);
            }
            if !self.is_far() {
                self.filter.take(row);
                return true;
            }
            self.far = 1;
        }
        self.held.extend_from_slice(row);
        if is_confirmed {
            self.held.chunks(row.len()).for_each(|row| self.filter.push(row));
            self.held.clear();
            self.far = 0;
        }
        is_confirmed
    }

    /// Where segments have a noise of their own, the starts just before a far value share its doubt.
    fn is_far(&self) -> bool {
        let (filter, surprise) = (&self.filter, self.filter.surprise());
        surprise >= self.rules.surprise
            || surprise >= SHARED_SURPRISE
                && filter.chance_from(filter.floor) >= self.rules.surprise
    }

    fn drop_held(&mut self) {
        if self.rules.counts_spikes && self.with_spikes.is_none() {
            self.with_spikes = Some(self.with_held());
        }
        for _ in self.held.chunks(self.missing.len()) {
            self.spikes.push(self.filter.now);
            self.filter.push(&self.missing);
        }
        self.held.clear();
        self.far = 0;
    }

    fn with_held(&self) -> Filter {
        let mut filter = self.filter.clone();
        self.held.chunks(self.inputs()).for_each(|row| filter.push(row));
        filter
    }

    pub fn alarm(&self) -> Option<Alarm> {
        let mut starts = self.filter.posterior();
        starts.retain(|(start, ..)| start.from >= self.filter.floor);
        let certainty: f64 = starts.iter().map(|&(.., share)| share).sum();
        if certainty < self.rules.threshold {
            return None;
        }
        let quantile = |level: f64| {
            let mut left = level * certainty;
            starts.iter().find(|&&(.., share)| {
                left -= share;
                left <= 0.0
            })
        };
        let densities =
            starts.iter().map(|(start, end, share)| (share / (end - start.from) as f64, start));
        let (_, best) = densities.max_by(|one, other| one.0.total_cmp(&other.0))?;
        // A start just before the true one can stand in for it until that is old enough.
        let is_new = self.filter.now < best.position + 2 * self.filter.setup.min_length;
        if is_new && self.filter.chance_too_young() > 0.5 {
            return None;
        }
        Some(Alarm {
            position: best.position,
            lower: quantile(0.025)?.0.from.min(best.position),
            upper: (quantile(0.975)?.1 - 1).max(best.position),
            previous: best.previous,
            certainty: certainty.min(1.0),
        })
    }

    /// From here on, alarms are for changes after the values that the filter has taken.
    pub fn acknowledge(&mut self) {
        self.filter.floor = self.filter.now;
    }

    pub fn probability_since(&self, position: u64) -> f64 {
        match &self.with_spikes {
            Some(filter) => filter.probability_since(position),
            None if self.rules.counts_spikes && self.far > 0 => {
                self.with_held().probability_since(position)
            }
            None => self.filter.probability_since(position),
        }
    }
}
