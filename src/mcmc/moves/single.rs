//! The paper's moves, which add, delete or adjust one change. With flat weights they are those of
//! Wyse and Friel (2010).

use rand::RngExt;

use super::{Walker, tally};

#[derive(Clone, Copy, Debug)]
pub struct SingleMoves {
    /// The chance that an iteration tries to add, and not to delete; the paper's `p`.
    pub add_probability: f64,
    /// Whether each iteration also tries to adjust a change.
    pub adjust: bool,
}

impl Default for SingleMoves {
    fn default() -> Self {
        Self { add_probability: 0.5, adjust: true }
    }
}

/// An add or a delete that was accepted.
#[derive(Clone, Copy, Debug)]
pub struct Accepted {
    pub position: usize,
    pub added: bool,
    /// The Metropolis-Hastings ratio, before it is cut off at one.
    pub ratio: f64,
}

impl SingleMoves {
    /// One of the paper's iterations. An add with no room, or a delete with no change, is rejected.
    /// Under a fixed count, each needs the other, and the two are tried as one move.
    #[inline]
    pub fn iterate(self, walker: &mut Walker) -> Option<Accepted> {
        let accepted = if walker.target.prior.fixed_count().is_some() {
            let moved = relocate(walker);
            tally(&mut walker.acceptance.add, moved);
            tally(&mut walker.acceptance.delete, moved);
            None
        } else if walker.stream.random::<f64>() < self.add_probability {
            let accepted = self.add(walker);
            tally(&mut walker.acceptance.add, accepted.is_some());
            accepted
        } else {
            let accepted = self.delete(walker);
            tally(&mut walker.acceptance.delete, accepted.is_some());
            accepted
        };
        if self.adjust && walker.state.count() > 0 {
            let moved = adjust(walker);
            tally(&mut walker.acceptance.adjust, moved);
        }
        accepted
    }

    /// The chance of proposing to delete `position`, over that of proposing to add it. `free` is
    /// the sum of the add weights without the change, and `held` of the delete weights with it.
    #[inline]
    fn odds_of_return(self, walker: &Walker, position: usize, free: u64, held: u64) -> f64 {
        let (add, delete) =
            (walker.proposal.add_weight(position), walker.proposal.delete_weight(position));
        ((1.0 - self.add_probability) * delete as f64 * free as f64)
            / (self.add_probability * add as f64 * held as f64)
    }

    #[inline]
    fn add(self, walker: &mut Walker) -> Option<Accepted> {
        let Walker { target, state, proposal, stream, .. } = walker;
        let position = proposal.pick_to_add(state, stream)?;
        let (start, end) = state.neighbours(position);
        let (left, right) = (target.log_weight(start..position), target.log_weight(position..end));
        let (count, gain) = (state.count(), left + right - state.log_weight_from(start));
        let (free, held) = (
            proposal.free_weight(),
            proposal.change_weight(state) + proposal.delete_weight(position),
        );
        let prior = walker.log_count_weight(count + 1) - walker.log_count_weight(count);
        let ratio =
            walker.accepts(gain + prior, self.odds_of_return(walker, position, free, held))?;
        walker.state.reweigh(start, left);
        walker.proposal.insert(&mut walker.state, position, right);
        Some(Accepted { position, added: true, ratio })
    }

    #[inline]
    fn delete(self, walker: &mut Walker) -> Option<Accepted> {
        let Walker { target, state, proposal, stream, .. } = walker;
        let position = proposal.pick_to_delete(state, stream)?;
        let (start, end) = state.neighbours(position);
        let merged = target.log_weight(start..end);
        let (count, gain) = (
            state.count(),
            merged - state.log_weight_from(start) - state.log_weight_from(position),
        );
        let (free, held) =
            (proposal.free_weight() + proposal.add_weight(position), proposal.change_weight(state));
        let prior = walker.log_count_weight(count - 1) - walker.log_count_weight(count);
        let ratio = walker
            .accepts(gain + prior, self.odds_of_return(walker, position, free, held).recip())?;
        walker.proposal.remove(&mut walker.state, position);
        walker.state.reweigh(start, merged);
        Some(Accepted { position, added: false, ratio })
    }
}

/// Move any one change to a position that is drawn as for an add.
fn relocate(walker: &mut Walker) -> bool {
    let Walker { target, state, proposal, stream, .. } = walker;
    let Some(new) = proposal.pick_to_add(state, stream).filter(|_| state.count() > 0) else {
        return false;
    };
    let old = state.change(stream.random_range(0..state.count() as u64) as usize);
    let ((before, after), (start, end)) = (state.neighbours(old), state.neighbours(new));
    let merged = target.log_weight(before..after);
    let (start, end, whole) = match start == old || end == old {
        true => (before, after, merged),
        false => (start, end, state.log_weight_from(start)),
    };
    let (left, right) = (target.log_weight(start..new), target.log_weight(new..end));
    let loss = state.log_weight_from(before) + state.log_weight_from(old) - merged;
    let (free, there, back) =
        (proposal.free_weight(), proposal.add_weight(new), proposal.add_weight(old));
    let odds_of_return =
        (back as f64 * free as f64) / (there as f64 * (free - there + back) as f64);
    let accepted = walker.accepts(left + right - whole - loss, odds_of_return).is_some();
    if accepted {
        walker.proposal.remove(&mut walker.state, old);
        walker.state.reweigh(before, merged);
        walker.state.reweigh(start, left);
        walker.proposal.insert(&mut walker.state, new, right);
    }
    accepted
}

/// Move a change to anywhere between its neighbours. The proposal is its own reverse.
#[inline]
fn adjust(walker: &mut Walker) -> bool {
    let Walker { target, state, stream, .. } = walker;
    let old = state.change(stream.random_range(0..state.count() as u64) as usize);
    let (start, end) = state.neighbours(old);
    let new = stream.random_range(start as u64 + 1..end as u64) as usize;
    if new == old {
        return false;
    }
    let (left, right) = (target.log_weight(start..new), target.log_weight(new..end));
    let gain = left + right - state.log_weight_from(start) - state.log_weight_from(old);
    let accepted = walker.accepts(gain, 1.0).is_some();
    if accepted {
        walker.proposal.remove(&mut walker.state, old);
        walker.state.reweigh(start, left);
        walker.proposal.insert(&mut walker.state, new, right);
    }
    accepted
}
