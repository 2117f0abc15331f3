"""Small problems, and ways to run them."""

import copy
import json
import subprocess
import sys
from pathlib import Path

import commands
import pytest
import yaml

import biot_oc
from biot_oc.progress import Stopwatch, ignore

CASES = Path(__file__).parent / "cases"
ROOT = Path(__file__).parent.parent

on_one_and_two_ranks = pytest.mark.parametrize("ranks", [1, pytest.param(2, marks=pytest.mark.two_ranks)])

SMALL = {
    "mesh": {"shape": "rectangle", "size": [1, 1], "cells": [4, 4]},
    "time": {"end": 1, "steps": 4},
    "material": {"E": 1, "nu": 0.25, "alpha": 1, "s0": 0.1, "kappa": [[0.3, 0.1], [0.1, 0.2]]},
    "boundary": {
        "solid": [{"where": ["left", "right", "bottom"], "displacement": [0, 0]}],
        "fluid": [{"where": "top", "pressure": 0}],
    },
    "control": {"gamma": 1e-3, "m_a": -1, "m_b": 1.5},
    "objective": {
        "displacement": {"weight": 2, "target": [0, "0.2 * t * y * sin(pi*x)"]},
        "pressure": {"weight": 0.5, "target": "sin(pi*t) * cos(4*x + t)"},
    },
    "output": {"probes": {"inside": [0.3, 0.6], "vertex": [0.5, 0.5], "corner": [1, 1]}},
}
WELLS = {
    "west": {"where": "x < 0.5 and y < 0.25", "m_b": "0.1 + 0.3 * t"},
    "middle": {"at": [0.5, 0.5], "radius": 0.02},
    "east": {"at": [0.85, 0.3], "radius": 0.3, "m_a": 0},
}
# Every kind of control, as the `control` section of SMALL.
CONTROLS = {
    "bounded": {"gamma": 1e-3, "m_a": -1, "m_b": 1.5},
    "unbounded": {"gamma": 1e-3},
    "one-sided": {"gamma": 1e-3, "m_a": 0},
    "varying": {"gamma": 1e-3, "m_a": "-1 - x * t", "m_b": "1 + sin(3 * y + t)"},
    "sparse": {"gamma": 1e-3, "m_a": -2, "m_b": 2, "sparsity": 2e-3},
    "total": {"gamma": 1e-3, "m_a": -1, "m_b": 1.5, "total": "0.1 * sin(4 * t)"},
    "sparse-total": {"gamma": 1e-3, "m_b": 2, "sparsity": 2e-3, "total": "0.05 - 0.1 * t"},
    "wells": {"gamma": 1e-3, "m_a": -0.3, "m_b": 0.3, "wells": WELLS},
    "wells-total": {"gamma": 1e-3, "m_a": -0.3, "m_b": 0.3, "wells": WELLS, "total": "0.3 * t", "sparsity": 5e-3},
}
# A section with sloping ground, in units and dates. Its well pumps for the first half of the time.
PUMPED_SITE = {
    "units": {"length": "m", "time": "day", "pressure": "kPa"},
    "mesh": {
        "shape": "layers",
        "size": [4000],
        "top": "x / 200",
        "layers": {
            "clay": {"thickness": 10, "material": {"conductivity": 0.01, "specific_storage": 5e-4, "nu": 0.3}},
            "sand": {"thickness": 30, "material": {"conductivity": 10, "specific_storage": 5e-5, "nu": 0.25}},
        },
    },
    "time": {"start": "2021-01-01", "end": 60, "steps": 6},
    "boundary": {"fluid": [{"where": ["top", "sides"], "pressure": 0}]},
    "loads": {"wells": {"farm": {"at": [1000], "screen": "sand", "radius": 0.2, "rate": "2 * heaviside(30 - t)"}}},
    "limits": {"town": {"of": "subsidence", "boundary": "top", "max": "2 cm"}},
    "output": {"probes": {"church": [1200, 6], "deep": [1200, -20]}},
}


def small(**sections):
    """SMALL with whole sections replaced; None removes one."""
    return {key: copy.deepcopy(value) for key, value in {**SMALL, **sections}.items() if value is not None}


def state_only(**sections):
    return small(**{"control": None, "objective": None, "output": None, **sections})


def write(folder, config, name="case.yaml"):
    (folder / name).write_text(yaml.safe_dump(config, sort_keys=False, allow_unicode=True), encoding="utf-8")
    return folder / name


def refusal(config, action=biot_oc.check):
    with pytest.raises(biot_oc.InputError) as caught:
        action(config)
    return str(caught.value)


def solved(config):
    """The solver's own objects for a config."""
    from biot_oc.fem import MPI
    from biot_oc.studies.run import solve_problem

    return solve_problem(biot_oc.load_config(config), MPI.COMM_WORLD, ignore, Stopwatch())


def sweeps_for(config):
    from biot_oc.fem import MPI
    from biot_oc.solver.setup import build_sweeps, prepare

    return build_sweeps(*prepare(biot_oc.load_config(config), MPI.COMM_WORLD, ignore, Stopwatch()), ignore, Stopwatch())


def command_line(*args, ranks=1, prelude=""):
    python = [sys.executable, "-c", f"{prelude}\nfrom biot_oc_cli.main import main\nmain()"]
    return [*commands.launcher(ranks), *python, *map(str, args)]


def cli(*args, cwd=None, ranks=1, status=0):
    """Runs the command in a process that is already there."""
    run = {1: commands.in_this_process, 2: commands.on_two_ranks}[ranks]
    return _checked(subprocess.CompletedProcess(args, *run(list(map(str, args)), str(cwd or Path.cwd()))), status)


def process(*args, cwd=None, ranks=1, prelude="", status=0, **more):
    """Runs the command in a process of its own. `prelude` is Python that runs first."""
    command = command_line(*args, ranks=ranks, prelude=prelude)
    finished = subprocess.run(
        command, cwd=cwd, capture_output=True, text=True, timeout=commands.PATIENCE, stdin=subprocess.DEVNULL, **more
    )
    return finished if status is None else _checked(finished, status)


def _checked(finished, status):
    assert finished.returncode == status, finished.stdout + finished.stderr
    assert "Traceback" not in finished.stderr
    return finished


def summary_in(folder):
    return json.loads((folder / "summary.json").read_text())
