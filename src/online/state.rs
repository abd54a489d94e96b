//! A watcher as named arrays, and back. The names and the layouts are part of the saved format.

use std::collections::BTreeMap;

use super::starts::{Start, Starts, Stretch};
use super::{Filter, Rules, Setup, Watcher};
use crate::model::updatable::{Statistic, Sums};
use crate::{Error, Result};

pub type State = BTreeMap<String, Vec<f64>>;

/// The floats that a start takes before its sums.
const FIELDS: usize = 5;

fn damaged(name: &str) -> Error {
    Error::Invalid(format!("its filter is damaged, at {name:?}"))
}

fn floats(statistics: impl IntoIterator<Item = Statistic>) -> impl Iterator<Item = f64> {
    statistics.into_iter().flat_map(|statistic| <[f64; 2]>::from(statistic.parts()))
}

fn statistics(floats: &[f64]) -> Vec<Statistic> {
    floats.chunks_exact(2).map(|pair| Sums::statistic(pair[0], pair[1])).collect()
}

fn write_starts(starts: &Starts) -> Vec<f64> {
    let mut out = Vec::new();
    for (index, start) in starts.list.iter().enumerate() {
        out.extend([start.position, start.from, start.previous].map(|position| position as f64));
        out.extend([start.log_weight, f64::from(start.carries)]);
        out.extend(floats(starts.sums.get(index)));
    }
    out
}

/// `None` unless they are whole, in order, and before `end`.
fn read_starts(floats: &[f64], width: usize, end: u64) -> Option<Starts> {
    let (mut starts, mut free) = (Starts::new(width), 0);
    for (index, row) in floats.chunks(FIELDS + 2 * width).enumerate() {
        let (&[position, from, previous, log_weight, carries], sums) = row.split_first_chunk()?;
        let [position, from, previous] = [position, from, previous].map(|position| position as u64);
        if sums.len() != 2 * width || from < free || position < from || position >= end {
            return None;
        }
        free = position + 1;
        starts.list.push(Start { position, from, previous, log_weight, carries: carries > 0.0 });
        starts.sums.push_zeros();
        starts.sums.set(index, &statistics(sums));
    }
    Some(starts)
}

struct Reader<'a> {
    state: &'a State,
    prefix: &'a str,
}

impl Reader<'_> {
    fn array(&self, name: &str) -> Result<&[f64]> {
        let found = self.state.get(&format!("{}{name}", self.prefix));
        found.map(Vec::as_slice).ok_or_else(|| damaged(name))
    }

    fn sized(&self, name: &str, size: usize) -> Result<&[f64]> {
        Some(self.array(name)?).filter(|array| array.len() == size).ok_or_else(|| damaged(name))
    }

    fn position(&self, name: &str) -> Result<u64> {
        let number = self.sized(name, 1)?[0];
        if (0.0..9e15).contains(&number) { Ok(number as u64) } else { Err(damaged(name)) }
    }

    fn filter(&self, setup: Setup) -> Result<Filter> {
        let (width, origin) = (setup.model.width(), setup.origin);
        let mut filter = Filter::new(setup, self.position("floor")?);
        filter.now = self.position("now")?;
        filter.anchor = self.position("anchor")?;
        filter.empty_from = self.position("empty_from")?;
        filter.empty_at_anchor = self.position("empty_at_anchor")?;
        filter.log_total = self.sized("log_total", 1)?[0];
        filter.memory = self.sized("memory", filter.memory.len())?.to_vec();
        filter.since_anchor = Stretch {
            first: statistics(self.sized("first", 2 * width)?),
            later: statistics(self.sized("later", 2 * width)?),
            observed: filter.empty_from > filter.anchor,
        };
        let starts = |name: &str, end| {
            read_starts(self.array(name)?, width, end).ok_or_else(|| damaged(name))
        };
        filter.kept = starts("kept", filter.anchor)?;
        filter.active = starts("active", filter.now + 1)?;
        let new = (filter.active.list.len() - filter.active.before(filter.anchor)) as u64;
        let is_whole = (origin..=filter.now).contains(&filter.anchor)
            && filter.anchor + new == filter.now + 1
            && filter.kept.list.is_empty() == (filter.anchor == origin);
        if is_whole { Ok(filter) } else { Err(damaged("anchor")) }
    }
}

fn write_filter(filter: &Filter, prefix: &str, state: &mut State) {
    let arrays = [
        ("now", vec![filter.now as f64]),
        ("floor", vec![filter.floor as f64]),
        ("anchor", vec![filter.anchor as f64]),
        ("empty_from", vec![filter.empty_from as f64]),
        ("empty_at_anchor", vec![filter.empty_at_anchor as f64]),
        ("log_total", vec![filter.log_total]),
        ("memory", filter.memory.clone()),
        ("first", floats(filter.since_anchor.first.clone()).collect()),
        ("later", floats(filter.since_anchor.later.clone()).collect()),
        ("kept", write_starts(&filter.kept)),
        ("active", write_starts(&filter.active)),
    ];
    state.extend(arrays.map(|(name, array)| (format!("{prefix}{name}"), array)));
}

impl Watcher {
    pub fn state(&self) -> State {
        let mut state = State::from([
            ("held".to_owned(), self.held.clone()),
            ("far".to_owned(), vec![self.far as f64]),
        ]);
        write_filter(&self.filter, "", &mut state);
        if let Some(filter) = &self.with_spikes {
            write_filter(filter, "with_spikes.", &mut state);
        }
        state
    }

    /// The watcher that gave `state`, which had this setup and these rules.
    pub fn restore(setup: Setup, rules: Rules, state: &State) -> Result<Self> {
        let (reader, mut watcher) =
            (Reader { state, prefix: "" }, Self::new(setup.clone(), rules, 0));
        watcher.filter = reader.filter(setup.clone())?;
        if state.contains_key("with_spikes.now") {
            watcher.with_spikes = Some(Reader { state, prefix: "with_spikes." }.filter(setup)?);
        }
        (watcher.held, watcher.far) = (reader.array("held")?.to_vec(), reader.position("far")?);
        let is_whole = watcher.held.len().is_multiple_of(watcher.inputs())
            && watcher.held.is_empty() == (watcher.far == 0);
        if is_whole { Ok(watcher) } else { Err(damaged("held")) }
    }
}
