"""The paper's experiments, cut to a second or so."""

from dataclasses import replace

from shiftpoint._reproduce.experiments import EXPERIMENTS


def shortened(experiment):
    def cut(lengths, iterations):
        draws = {"default_draws": 100, "recursion_draws": 500, "truth_draws": 5000}
        return replace(lengths, runs=1, adaptive=iterations, non_adaptive=iterations, **draws)

    quick, full = cut(experiment.quick, 20_000), cut(experiment.full, 40_000)
    return replace(experiment, size=400, quick=quick, full=full)


SHORT = {name: shortened(experiment) for name, experiment in EXPERIMENTS.items()}


def shorten(monkeypatch):
    for name, experiment in SHORT.items():
        monkeypatch.setitem(EXPERIMENTS, name, experiment)
