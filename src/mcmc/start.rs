//! Where chains begin.

use rand::seq::index;

use super::scan::{local_log_odds, splits};
use crate::random::Stream;
use crate::{Control, Error, Result, Segmentation, Target};

#[derive(Clone, Debug)]
pub enum Start {
    /// Chain by chain: greedy, no changes, as many as fit, and a few at random. Some modes pay
    /// only with many changes at once, and are found only from the full state.
    Varied,
    /// This many changes, placed at random for each chain.
    Random(usize),
    Given(Segmentation),
}

impl Start {
    pub(super) fn for_chain(
        &self,
        chain: usize,
        target: &Target,
        stream: &mut Stream,
        control: &Control,
    ) -> Result<Segmentation> {
        let room = target.size() / target.shortest_interior();
        if let Some(count) = target.prior.fixed_count() {
            return self.with_count(count, target, stream);
        }
        let changes = match (self, chain % 4) {
            (Self::Varied, 0) => greedy(target, control)?,
            (Self::Varied, 1) => Vec::new(),
            (Self::Varied, 2) => {
                (1..room).map(|rank| (rank * target.shortest_interior()) as u32).collect()
            }
            (Self::Varied, _) => scattered(target, (room / 3).min(5), stream),
            (&Self::Random(count), _) if count < room.max(1) => scattered(target, count, stream),
            (&Self::Random(count), _) => {
                let most = room.max(1) - 1;
                return Err(Error::Invalid(format!(
                    "start asks for {count} changes, but only {most} fit."
                )));
            }
            (Self::Given(changes), _) => changes.clone(),
        };
        Ok(changes)
    }

    fn with_count(
        &self,
        count: usize,
        target: &Target,
        stream: &mut Stream,
    ) -> Result<Segmentation> {
        let asked = match self {
            Self::Varied => count,
            Self::Random(asked) => *asked,
            Self::Given(changes) if changes.len() == count => return Ok(changes.clone()),
            Self::Given(changes) => changes.len(),
        };
        if asked != count {
            return Err(Error::Invalid(format!(
                "start has {asked} changes, but the prior allows only {count}."
            )));
        }
        Ok(scattered(target, count, stream))
    }
}

fn scattered(target: &Target, count: usize, stream: &mut Stream) -> Segmentation {
    let slack = target.shortest_interior() - 1;
    let places = (target.size() - 1).saturating_sub((count + 1) * slack);
    let mut picked = index::sample(stream, places, count).into_vec();
    picked.sort_unstable();
    picked.iter().enumerate().map(|(rank, place)| (place + 1 + (rank + 1) * slack) as u32).collect()
}

/// Binary segmentation: split each segment at its best place, for as long as that pays.
fn greedy(target: &Target, control: &Control) -> Result<Segmentation> {
    /// Each level costs one sweep of the series, and a regular series would need very many.
    const LEVELS: usize = 24;
    let (mut changes, mut weights) = (Vec::new(), Vec::new());
    let mut open: Vec<_> = std::iter::once(0..target.size()).collect();
    for _ in 0..LEVELS {
        for segment in std::mem::take(&mut open) {
            splits(target, segment.clone(), &mut weights, control)?;
            let Some((offset, weight)) =
                weights.iter().enumerate().max_by(|a, b| a.1.total_cmp(b.1))
            else {
                continue;
            };
            if weight + local_log_odds(target, changes.len()) > target.log_weight(segment.clone()) {
                let change = segment.start + 1 + offset;
                changes.push(change as u32);
                open.extend([segment.start..change, change..segment.end]);
            }
        }
    }
    changes.sort_unstable();
    Ok(changes)
}
