//! The time that each model takes for one segment, beside the `cost()` that it declares.
//!
//! `cargo bench --bench cells -- WORD` runs the models whose names hold the word.

use std::hint::black_box;
use std::time::Instant;

use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus;
use shiftpoint::model::{self, SegmentModel, SegmentRun, Variable};
use shiftpoint::{Control, Result};

const SIZE: usize = 200_000;

/// The least and the largest distance from the pivot.
const SHAPES: [(usize, usize); 5] = [(9, 10), (1, 25), (33, 65), (1000, 1032), (1000, 1256)];

type Boxed = Result<Box<dyn SegmentModel>>;

fn boxed(model: Result<impl SegmentModel + 'static>) -> Boxed {
    Ok(Box::new(model?))
}

fn default(values: &[f64], control: &Control) -> Boxed {
    let prior = model::PiecewiseLinearPrior {
        correlation: 0.3,
        sigma: 1.0,
        shape: 1.0,
        resolution: 0.5,
        prior_mean: 0.0,
        prior_sd: values.iter().fold(5.0, |most, value| value.max(most)),
        trend_probability: 0.5,
    };
    boxed(model::PiecewiseLinear::new(values, None, (prior, 0.0), control))
}

fn linear(noise: &[f64], (regressors, responses): (usize, usize), control: &Control) -> Boxed {
    let variable = |lag: usize| Variable {
        values: &noise[lag..][..SIZE - 8],
        centre: 0.0,
        scale: 1.0,
        resolution: 0.0,
    };
    let variables: Vec<Variable> = (0..regressors + responses).map(variable).collect();
    let prior = model::LinearPrior { shape: 1.0, level_weight: 0.04, centred: false };
    boxed(model::Linear::new(&variables[..regressors], &variables[regressors..], prior, control))
}

fn student(noise: &[f64], control: &Control) -> Boxed {
    let nodes: Vec<f64> = (-32..32).map(|node| 0.2 * f64::from(node)).collect();
    let rule = model::Rule { log_weights: vec![-4.0; nodes.len()], nodes, smooth: true };
    boxed(model::student_mean(noise, (4.0, 1.0), rule, control))
}

/// The best of a few turns, in nanoseconds, over runs to an end and from a start alike.
fn time(model: &dyn SegmentModel, (near, far): (usize, usize)) -> f64 {
    let (mut out, calls) = (vec![0.0; far - near], (1000.0 / model.cost().sqrt()) as usize);
    let turn = |turn: usize| {
        let began = Instant::now();
        for pivot in (2000 + turn * calls..).take(calls) {
            model.log_evidence_run(&SegmentRun::range(pivot, pivot + near..pivot + far), &mut out);
            let starts = pivot + 1 - far..pivot + 1 - near;
            model.log_evidence_run(&SegmentRun::range(pivot, starts), black_box(&mut out));
        }
        1e9 * began.elapsed().as_secs_f64() / (2 * calls * out.len()) as f64
    };
    (0..7).map(turn).fold(f64::INFINITY, f64::min)
}

fn main() -> Result<()> {
    let (mut rng, control) = (Xoshiro256PlusPlus::seed_from_u64(0), &Control::new(1));
    let noise: Vec<f64> = (0..SIZE).map(|_| rng.sample(StandardNormal)).collect();
    let derived = |value: fn(f64, f64) -> f64| -> Vec<f64> {
        noise.iter().enumerate().map(|(t, &z)| value(t as f64, z)).collect()
    };
    let gappy = derived(|_, z| if z.abs() > 2.5 { f64::NAN } else { z });
    let (steep, codes) =
        (derived(|t, z| 1e3 * t + z), derived(|_, z| (2.0 * z.abs()).floor().min(3.0)));
    let models: [(&str, &dyn Fn() -> Boxed); 14] = [
        ("GaussianMean", &|| boxed(model::GaussianMean::new(&noise, 1.0, 0.0, 5.0, control))),
        ("Auto", &|| default(&noise, control)),
        ("Auto, 1% missing", &|| default(&gappy, control)),
        ("Auto, a steep line", &|| default(&steep, control)),
        ("Gaussian", &|| linear(&noise, (0, 1), control)),
        ("one regressor", &|| linear(&noise, (1, 1), control)),
        ("two regressors", &|| linear(&noise, (2, 1), control)),
        ("four regressors", &|| linear(&noise, (4, 1), control)),
        ("two responses", &|| linear(&noise, (0, 2), control)),
        ("GaussianVariance", &|| boxed(model::gaussian_variance(&noise, 0.0, (1.0, 1.0), control))),
        ("Poisson", &|| boxed(model::poisson(&codes, (1.0, 1.0), control))),
        ("Binomial", &|| boxed(model::Multinomial::binomial(&codes, &[9.0], (1.0, 1.0), control))),
        ("Categorical of 4", &|| {
            boxed(model::Multinomial::categorical(&codes, &[1.0; 4], control))
        }),
        ("StudentMean, 64 nodes", &|| student(&noise, control)),
    ];
    let word = std::env::args().skip(1).find(|word| word != "--bench").unwrap_or_default();
    println!("ns a value to set up; cost(); ns a segment at the distances {SHAPES:?}");
    for (name, build) in models.into_iter().filter(|(name, _)| name.contains(&word)) {
        let began = Instant::now();
        let model = build()?;
        let set_up = 1e9 * began.elapsed().as_secs_f64() / SIZE as f64;
        let times = SHAPES.map(|shape| format!("{:7.1}", time(model.as_ref(), shape))).concat();
        println!("{name:22}{set_up:6.0}{:6.1}{times}", model.cost());
    }
    Ok(())
}
