"""A column of clay with known parameters, and noisy readings of it."""

import json
from functools import cache

import numpy as np

import biot_oc

TRUTH = {"K": 0.02, "E": 4000.0}
RANGES = {"K": [1e-4, 10], "E": [100, 1e6]}
ERRORS = {"drawdown": 0.02, "subsidence": 2e-4}
PLACES = {"drawdown": [0.5, 5], "subsidence": [0.5, 10]}
# A column of clay, drained at the top, from whose base water is drawn.
COLUMN = {
    "units": {"length": "m", "time": "day", "pressure": "kPa"},
    "parameters": TRUTH,
    "mesh": {"shape": "rectangle", "size": [1, 10], "cells": [1, 3]},
    "time": {"start": "2024-03-01", "end": 12, "steps": 12},
    "material": {"E": "E", "nu": 0.3, "conductivity": "K"},
    "boundary": {
        "solid": [
            {"where": "bottom", "displacement": [0, 0]},
            {"where": ["left", "right"], "displacement": [0, "free"]},
        ],
        "fluid": [{"where": "top", "pressure": 0}, {"where": "bottom", "flux": 0.01}],
    },
}


@cache
def exact():
    probes = biot_oc.simulate(COLUMN | {"output": {"probes": PLACES}}).probes
    return {of: probes[of][of][1:] for of in PLACES}


def noisy(seed=0):
    generator = np.random.default_rng(seed)
    return {of: values + ERRORS[of] * generator.standard_normal(12) for of, values in exact().items()}


def case(folder, readings=None, ranges=RANGES, errors=ERRORS, **sections):
    observations = {}
    for of, values in (readings or noisy()).items():
        rows = "".join(f"{day},{value}\n" for day, value in enumerate(values, 1))
        (folder / f"{of}.csv").write_text(f"t,{of}\n{rows}")
        observations[of] = {"of": of, "at": PLACES[of], "file": str(folder / f"{of}.csv"), "error": errors.get(of)}
    fit = {"parameters": ranges, "observations": observations}
    return COLUMN | {"parameters": {"K": 3, "E": 5e5}, "fit": fit} | sections


def notes_of(result):
    return "\n".join(result.summary["notes"])


def stored(folder):
    return json.loads((folder / "fit.json").read_text())
