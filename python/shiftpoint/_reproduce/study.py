"""Running every method of one experiment on one series."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from shiftpoint._api.simulate import simulate
from shiftpoint._inference.problem import Problem, pose
from shiftpoint._reproduce import measure
from shiftpoint._reproduce.experiments import START, Experiment, Lengths
from shiftpoint._util.types import Floats
from shiftpoint.methods import Mcmc

ADAPTIVE, NON_ADAPTIVE = "adaptive MCMC", "non-adaptive MCMC"
DEFAULT, EXACT = "shiftpoint's default MCMC", "shiftpoint's exact engine"


@dataclass(frozen=True, eq=False)
class Study:
    experiment: Experiment
    lengths: Lengths
    source: str
    """Where the series came from, in words. Every figure and table carries it."""
    problem: Problem
    truth: measure.Truth
    courses: dict[str, list[measure.Course]]

    @property
    def title(self) -> str:
        return f"{self.experiment.name}: {len(self.problem.series):,} values {self.source}"


def run_study(
    experiment: Experiment,
    lengths: Lengths,
    data: tuple[str, Floats] | None,
    seed: int,
    say: Callable[[str], None],
) -> Study:
    """``data`` is a file's name and its values. Without it, the series is simulated."""
    # Streams of their own keep the truth's draws independent of the methods that it judges.
    truth_seed, recursion_seed, *run_seeds = (
        np.random.SeedSequence(seed).generate_state(2 + lengths.runs).tolist()
    )
    if data is None:
        source = f"simulated at the paper's settings (seed {seed}), not the paper's data"
        values = simulate(experiment.size, experiment.model, experiment.prior, rng=seed).values
    else:
        source, values = f"from {data[0]}, at the paper's settings (seed {seed})", data[1]
    if len(values) <= 2 * START:
        raise ValueError(
            f"The samplers begin from {START} changes, so the series needs more than "
            f"{2 * START} values; it has {len(values)}."
        )
    problem = pose(values, experiment.model, experiment.prior, 1)

    say(f"{experiment.name}: {EXACT}")
    exact, truth = measure.exact_course(problem, lengths.truth_draws, truth_seed)
    samplers = {
        ADAPTIVE: Mcmc.benson_friel(
            lengths.adaptive, experiment.h, experiment.target, start=START, chains=1
        ),
        NON_ADAPTIVE: Mcmc.wyse_friel(lengths.non_adaptive, START, chains=1),
        DEFAULT: Mcmc(draws=lengths.default_draws),
    }
    courses: dict[str, list[measure.Course]] = {name: [] for name in samplers}
    # The samplers take turns, so that a busy spell on the machine slows them alike.
    for run, run_seed in enumerate(run_seeds, 1):
        say(f"{experiment.name}: the samplers, run {run} of {lengths.runs}")
        for name, method in samplers.items():
            courses[name].append(measure.sampler_course(problem, method, truth, run_seed))
    for cut in lengths.truncations:
        name = f"recursion, truncated at {cut:.0e}" if cut else "recursion, full precision"
        say(f"{experiment.name}: {name}")
        draws = lengths.recursion_draws
        courses[name] = [measure.recursion_course(problem, cut, draws, truth, recursion_seed)]
    return Study(experiment, lengths, source, problem, truth, {**courses, EXACT: [exact]})
