use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;

use super::posterior::Array;
use super::supervise::supervise;
use crate::Control;
use crate::jumps::{self, Flanks, Jump};

/// Up to this many parts take less time than giving up the GIL and getting it back.
const MIXED_AT_ONCE: usize = 200;

/// The fields of [`Jump`], each for all the changes.
#[derive(IntoPyObject)]
pub struct Changes<'py> {
    position: Array<'py, i64>,
    lower: Array<'py, i64>,
    upper: Array<'py, i64>,
    window_start: Array<'py, i64>,
    window_end: Array<'py, i64>,
    probability: Array<'py, f64>,
    certainty: Array<'py, f64>,
    flanks: AllFlanks<'py>,
}

/// The fields of [`Flanks`], for one change after another.
#[derive(IntoPyObject)]
struct AllFlanks<'py> {
    start: Array<'py, u32>,
    position: Array<'py, u32>,
    end: Array<'py, u32>,
    weight: Array<'py, u32>,
    /// How many each change has.
    counts: Array<'py, i64>,
}

impl<'py> Changes<'py> {
    pub fn new(py: Python<'py>, jumps: &[Jump]) -> Self {
        let whole = |field: fn(&Jump) -> usize| {
            PyArray1::from_iter(py, jumps.iter().map(|jump| field(jump) as i64))
        };
        let real = |field: fn(&Jump) -> f64| PyArray1::from_iter(py, jumps.iter().map(field));
        let flanks = |field: fn(&Flanks) -> u32| {
            PyArray1::from_iter(py, jumps.iter().flat_map(|jump| &jump.flanks).map(field))
        };
        Self {
            position: whole(|jump| jump.change.position),
            lower: whole(|jump| jump.change.lower),
            upper: whole(|jump| jump.change.upper),
            window_start: whole(|jump| jump.window.start),
            window_end: whole(|jump| jump.window.end),
            probability: real(|jump| jump.chances.in_interval),
            certainty: real(|jump| jump.chances.in_window),
            flanks: AllFlanks {
                start: flanks(|it| it.start),
                position: flanks(|it| it.position),
                end: flanks(|it| it.end),
                weight: flanks(|it| it.weight),
                counts: whole(|jump| jump.flanks.len()),
            },
        }
    }
}

/// The lower and the upper end for one mixture after another, each with one of `counts` parts.
#[pyfunction]
pub fn mixture_intervals<'py>(
    py: Python<'py>,
    means: PyReadonlyArray1<f64>,
    sds: PyReadonlyArray1<f64>,
    weights: PyReadonlyArray1<u32>,
    counts: PyReadonlyArray1<i64>,
) -> PyResult<Array<'py, f64>> {
    let (means, sds) = (means.as_slice()?, sds.as_slice()?);
    let (weights, counts) = (weights.as_slice()?, counts.as_slice()?);
    let mix = |control: &Control| {
        let (mut ends, mut parts) = (Vec::new(), 0..0);
        for &count in counts {
            control.check()?;
            parts = parts.end..parts.end + count as usize;
            let (means, sds) = (&means[parts.clone()], &sds[parts.clone()]);
            ends.extend(jumps::mixture_interval(means, sds, &weights[parts.clone()]));
        }
        crate::Result::Ok(ends)
    };
    let ends =
        if means.len() <= MIXED_AT_ONCE { mix(&Control::new(1))? } else { supervise(py, mix)? };
    Ok(PyArray1::from_vec(py, ends))
}
