//! The starts that can still be best, for a one-parameter model: about `2 ln n` of them.
//!
//! Draw the two running sums of the model as a path in the plane. The log evidence is strictly
//! convex in a segment's sums, so between fixed neighbours the best place for a change is a corner
//! of the path's convex hull. A start that has fallen inside the hull is never best again.
//! This is a form of functional pruning (Rigaill, 2015).

use std::ops::Range;

use crate::model::{OneParameter, SegmentRun};

#[derive(Clone, Copy)]
struct Slopes {
    least: f64,
    most: f64,
}

impl Slopes {
    const NONE: Self = Self { least: f64::INFINITY, most: f64::NEG_INFINITY };

    /// A NaN, which belongs to a stretch with no observed value, changes nothing.
    #[inline]
    fn with(self, slope: f64) -> Self {
        Self {
            least: if slope < self.least { slope } else { self.least },
            most: if slope > self.most { slope } else { self.most },
        }
    }
}

struct Corner {
    position: usize,
    /// The first position that this change could move back to.
    earliest: usize,
    /// The slopes that lead to it from such positions, and from it to later ones.
    before: Slopes,
    after: Slopes,
    /// Whether only missing values part it from such a position, which is then as good.
    repeated: bool,
}

impl Corner {
    fn is_corner(&self) -> bool {
        !self.repeated
            && (self.before.least > self.after.most || self.before.most < self.after.least)
    }
}

pub struct Hull<'a> {
    model: &'a dyn OneParameter,
    corners: Vec<Corner>,
    slopes: Vec<f64>,
}

impl<'a> Hull<'a> {
    pub fn new(model: &'a dyn OneParameter) -> Self {
        Self { model, corners: Vec::new(), slopes: Vec::new() }
    }

    pub fn starts(&self) -> impl Iterator<Item = usize> {
        self.corners.iter().map(|corner| corner.position)
    }

    /// Take in the next `positions`, and drop every start that is inside the hull or beaten.
    pub fn admit(
        &mut self,
        positions: Range<usize>,
        earliest: impl Fn(usize) -> usize,
        is_beaten: impl Fn(usize) -> bool,
    ) {
        let known = self.corners.len();
        self.corners.extend(positions.clone().map(|position| Corner {
            position,
            earliest: earliest(position),
            before: Slopes::NONE,
            after: Slopes::NONE,
            repeated: false,
        }));
        self.slopes.resize(positions.len(), 0.0);
        for index in 0..self.corners.len() {
            let (earlier, later) = self.corners.split_at_mut(known.max(index + 1));
            let (corner, slopes) = (&mut earlier[index], &mut self.slopes[..later.len()]);
            let run =
                SegmentRun::range(corner.position, positions.end - later.len()..positions.end);
            self.model.slopes(&run, slopes);
            for (other, &slope) in later.iter_mut().zip(slopes.iter()) {
                corner.after = corner.after.with(slope);
                if corner.position >= other.earliest {
                    other.before = other.before.with(slope);
                    other.repeated |= slope.is_nan();
                }
            }
        }
        self.corners.retain(|corner| corner.is_corner() && !is_beaten(corner.position));
    }
}
