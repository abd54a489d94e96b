//! Setting what scans find beside what the chains have visited.

use std::ops::Range;

use super::scan::{Finding, NOTABLE};

/// Chains have all but missed a probability if theirs is this many times smaller.
const SHORTFALL: f64 = 5.0;

impl Finding {
    fn visited(&self, probability: &[f64]) -> f64 {
        probability[self.positions.clone()].iter().sum()
    }
}

/// The most probability that every scan finds somewhere, and that the chains have all but missed.
///
/// One scan could be from an unusual state. A true omission shows from all of them.
pub fn overlooked(scans: &[Vec<Finding>], probability: &[f64]) -> f64 {
    let is_missed = |finding: &&Finding| {
        finding.probability > NOTABLE.max(SHORTFALL * finding.visited(probability))
    };
    let missed: Vec<Vec<&Finding>> =
        scans.iter().map(|scan| scan.iter().filter(is_missed).take(2000).collect()).collect();
    let confirmed = |finding: &&Finding| {
        let Range { start, end } = finding.positions;
        let support = |others: &Vec<&Finding>| {
            let overlapping = others
                .iter()
                .filter(|other| other.positions.start < end && start < other.positions.end);
            overlapping.map(|other| other.probability).fold(0.0, f64::max)
        };
        missed.iter().map(support).fold(finding.probability, f64::min)
    };
    missed.first().map_or(0.0, |first| first.iter().map(confirmed).fold(0.0, f64::max))
}

/// The expected count of the faint changes that the chains have missed, by the scan that finds
/// least. Any one may go unvisited by chance, so they are judged together, a decade at a time.
pub fn overlooked_in_sum(scans: &[Vec<Finding>], probability: &[f64]) -> f64 {
    let missed = |scan: &Vec<Finding>| {
        let mut decades = [(0.0, 0.0); 6];
        for finding in scan.iter().filter(|finding| finding.probability <= NOTABLE) {
            let (found, visited) =
                &mut decades[(-libm::log10(finding.probability) as usize).min(5)];
            *found += finding.probability;
            // A position that is often a change for another reason must not hide the rest.
            *visited += finding.visited(probability).min(SHORTFALL * finding.probability + 1e-3);
        }
        decades
            .iter()
            .filter(|(found, visited)| SHORTFALL * visited < *found)
            .map(|decade| decade.0)
            .sum()
    };
    scans.iter().map(missed).fold(f64::INFINITY, f64::min)
}
