//! The expected number of segments from a start or a group to some ends, given their probabilities.

use std::ops::Range;

use super::BATCH;
use super::kernels::{dot, flow, scale_by_exp};
use super::probes::grow;
use super::sweep::Sweep;
use super::tree::{Group, Node};
use crate::{Control, Result};

/// An end's probability must not change once a flow to it has been asked for.
pub struct Flows<'a> {
    sweep: &'a Sweep,
    buffer: [f64; BATCH],
    /// What a kept weight of 1 would send to each end, for the scales and the ends of `key`.
    factors: Vec<f64>,
    key: (u32, Range<usize>),
}

impl<'a> Flows<'a> {
    pub fn new(sweep: &'a Sweep) -> Self {
        Self { sweep, buffer: [0.0; BATCH], factors: Vec::new(), key: (0, 0..0) }
    }

    /// From the origin.
    pub fn first(
        &mut self,
        ends: Range<usize>,
        probability: &[f64],
        control: &Control,
    ) -> Result<f64> {
        self.of_start((0, self.sweep.log_origin), ends, probability, control)
    }

    /// `ends` are some of the node's.
    pub fn of_group(
        &mut self,
        (node, group): (Node, &Group),
        ends: Range<usize>,
        probability: &[f64],
        control: &Control,
    ) -> Result<f64> {
        let sweep = self.sweep;
        let Some((weights, log_scales)) = sweep.kept.of(group, node.rank(ends.start)) else {
            return self.of_start(
                (group.member as usize, group.log_offset),
                ends,
                probability,
                control,
            );
        };
        control.check()?;
        let key = (group.place.scales, ends.clone());
        if self.key != key {
            grow(&mut self.factors, ends.len());
            let factors = &mut self.factors[..ends.len()];
            factors.copy_from_slice(&probability[ends.clone()]);
            scale_by_exp(
                factors,
                (log_scales, sweep.view.log_odds),
                &sweep.arrivals()[ends.clone()],
            );
            self.key = key;
        }
        Ok(dot(&self.factors[..ends.len()], weights))
    }

    fn of_start(
        &mut self,
        (start, log_weight): (usize, f64),
        ends: Range<usize>,
        probability: &[f64],
        control: &Control,
    ) -> Result<f64> {
        let sweep = self.sweep;
        let (offset, mut sum) = (log_weight + sweep.view.log_odds, 0.0);
        sweep.view.each_run((start, ends), &mut self.buffer, control, |ends, weights| {
            sum += flow(&probability[ends.clone()], (weights, offset), &sweep.arrivals()[ends]);
        })?;
        Ok(sum)
    }
}
