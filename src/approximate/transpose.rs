//! The probability of a change at each step, by the transpose of a sweep.
//!
//! The probability of each change flows back to the starts before it, in proportion to their
//! shares, through the very groups that the sweep used. What flows in flows out, so no probability
//! passes 1, and an error stays near where it was made.

use super::flows::Flows;
use super::sweep::Sweep;
use super::tree::{Group, LEAF, Node};
use super::{Accuracy, BATCH};
use crate::control::pieces;
use crate::simd::{add_scaled, exp_of_sums};
use crate::{Control, Result};

pub struct Marginals {
    /// By step, from 0 to the size of the series.
    pub probability: Vec<f64>,
    /// How far from 1 the probability was that reached the origin: the flows left out, and rounding.
    pub lost: f64,
}

pub fn marginals(sweep: &Sweep, accuracy: Accuracy, control: &Control) -> Result<Marginals> {
    let (Sweep { view, log_total, .. }, size) = (sweep, sweep.view.size());
    let mut probability = last_changes(sweep, control)?;
    send_back(sweep, &mut probability, |_, _| (), accuracy, control)?;
    let origin = Flows::new(sweep).first(view.steps(), &probability, control)?;
    let arrived = origin + libm::exp(view.log_weight(0, size) - log_total);
    for piece in pieces(0..size, BATCH) {
        control.check()?;
        probability[piece].iter_mut().for_each(|value| *value = value.min(1.0));
    }
    Ok(Marginals { probability, lost: (1.0 - arrived).abs() })
}

/// For each step, the probability that it is the last change.
pub fn last_changes(sweep: &Sweep, control: &Control) -> Result<Vec<f64>> {
    let Sweep { view, log_weight, log_total, .. } = sweep;
    let mut probability = vec![0.0; view.size() + 1];
    view.each_run((view.size(), view.steps()), &mut [0.0; BATCH], control, |starts, weights| {
        exp_of_sums(weights, &log_weight[starts.clone()], -log_total);
        probability[starts].copy_from_slice(weights);
    })?;
    Ok(probability)
}

/// Add each end's probability to its starts. `settle` sees all that a step has received as a
/// start, and leaves what it is to send as an end.
pub fn send_back(
    sweep: &Sweep,
    probability: &mut [f64],
    mut settle: impl FnMut(usize, &mut f64),
    accuracy: Accuracy,
    control: &Control,
) -> Result<()> {
    let Sweep { view, tree, log_weight, near_shares, .. } = sweep;
    let (size, steps, mut buffer, mut room) = (view.size(), view.steps(), [0.0; BATCH], Vec::new());
    let mut flows = Flows::new(sweep);
    let negligible = accuracy.negligible_flow() / size as f64;
    // For each level, the probability that its current node's ends have gathered.
    let mut masses = vec![0.0; tree.height() + 1];
    for first in (0..steps.end).step_by(LEAF).rev() {
        control.check()?;
        let near_share = f64::from(near_shares[first / LEAF]);
        for end in (first.max(steps.start)..steps.end.min(first + LEAF)).rev() {
            settle(end, &mut probability[end]);
            let mass = probability[end];
            masses[0] += mass;
            if mass * near_share > negligible {
                let starts = view.near_starts(end);
                let shares = view.run(end, starts.clone(), &mut buffer);
                exp_of_sums(shares, &log_weight[starts.clone()], sweep.log_scale(end));
                add_scaled(&mut probability[starts], mass, shares);
            }
        }
        for node in tree.due_at(first).rev() {
            let mass = std::mem::take(&mut masses[node.level]);
            masses[node.level + 1] += mass;
            let least = negligible * node.width() as f64;
            for group in tree.groups(node).iter().filter(|it| mass * f64::from(it.share) > least) {
                let ends = node.ends(steps.end);
                let flow = flows.of_group((node, group), ends, probability, control)?;
                spread((sweep, node, group), (flow, least), probability, &mut room, control)?;
            }
        }
        if first.is_multiple_of(BATCH) {
            control.advance(BATCH.min(steps.end - first) / 2);
        }
    }
    Ok(())
}

/// Share out a group's flow among its starts. One that is too slight to matter goes to the member.
fn spread(
    (sweep, node, group): (&Sweep, Node, &Group),
    (flow, least): (f64, f64),
    probability: &mut [f64],
    room: &mut Vec<f64>,
    control: &Control,
) -> Result<()> {
    if group.starts().len() == 1 || flow <= least {
        probability[group.member as usize] += flow;
        return Ok(());
    }
    let (weights, sum) = sweep.within((node, group), room, control)?;
    add_scaled(&mut probability[group.starts()], flow / sum, weights);
    Ok(())
}
