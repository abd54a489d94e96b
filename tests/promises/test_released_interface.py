"""A program that was written against a release keeps working."""

import importlib
import inspect
import json
from functools import reduce
from pathlib import Path

import pytest
import shiftpoint as sp
from shiftpoint.cli import main

RELEASES = sorted((Path(__file__).parents[1] / "saved").glob("*/interface.json"))
MODELS = """arrays auto auto_choices auto_fit autoregressive base binomial categorical estimates
    exponential gaussian gaussian_mean gaussian_variance linear linear_fit marginals misfit poisson
    quadrature regression signals student_mean trend"""
MODULES = "batch cli diagnostics io methods metrics models plot posterior priors"

# How many arguments a program may give by position, where later ones need their names.
POSITIONAL = {
    "Auto": 0,
    "Autoregressive": 3,
    "Diagnostics": 0,
    "Exact": 0,
    "Gaussian": 0,
    "Mcmc": 3,
    "Mcmc.benson_friel": 6,
    "Mcmc.wyse_friel": 2,
    "Posterior.extend": 1,
    "Quadrature": 3,
    "Regression": 2,
    "Trend": 2,
    "compare": 3,
    "detect": 3,
    "detect_many": 2,
    "read": 1,
    "simulate": 3,
}


def released(part):
    return [
        pytest.param(name, words, id=f"{path.parent.name}-{name}")
        for path in RELEASES
        for name, words in json.loads(path.read_text())[part].items()
    ]


def test_there_is_a_release_to_hold():
    assert RELEASES


@pytest.mark.parametrize(("name", "arguments"), released("python"))
def test_every_name_takes_its_arguments_in_their_places(name, arguments):
    found = reduce(getattr, name.split("."), sp)
    if not arguments:
        return
    taken = dict(inspect.signature(found).parameters)
    taken.pop("self", None)
    assert set(arguments) <= set(taken)
    in_order = [key for key, each in taken.items() if each.kind <= each.POSITIONAL_OR_KEYWORD]
    count = POSITIONAL.get(name, len(arguments))
    assert in_order[:count] == arguments[:count]
    added = [each for key, each in taken.items() if key not in arguments]
    assert all(each.default is not each.empty for each in added)


@pytest.mark.parametrize(("command", "flags"), released("commands"))
def test_every_command_takes_its_flags(command, flags):
    assert set(flags) <= {flag for option in main.commands[command].params for flag in option.opts}


@pytest.mark.parametrize("path", MODULES.split() + [f"models.{name}" for name in MODELS.split()])
def test_every_module_without_an_underscore_can_be_imported(path):
    assert importlib.import_module(f"shiftpoint.{path}") is reduce(getattr, path.split("."), sp)


@pytest.mark.parametrize(
    ("module", "name"),
    [
        ("_change_rate", "ChangeRate"),
        ("_compare", "compare"),
        ("_detect", "detect"),
        ("_simulate", "Simulation"),
        ("_simulate", "simulate"),
        ("batch", "Batch"),
        ("diagnostics", "ConvergenceWarning"),
        ("diagnostics", "Diagnostics"),
        ("io", "load"),
        ("io._saved", "from_bytes"),
        ("methods", "BensonFriel"),
        ("models.auto", "Auto"),
        ("models.misfit", "ModelWarning"),
    ],
)
def test_what_a_pickle_may_name_is_where_it_was(module, name):
    assert getattr(importlib.import_module(f"shiftpoint.{module}"), name).__name__ == name
