"""MINRES on cells as flat as real layers make them."""

import time

import biot_oc

YEAR = 365 * 86400
WELLS = {"a": (0.32, 0.37), "b": (0.72, 0.16), "c": (0.52, 0.74)}  # as shares of the basin's size
CLAY = {"conductivity": 1e-3, "specific_storage": 5e-4, "nu": 0.35}


def basin(cells=(20, 16, 6), width=6000, **mesh):
    """Sand between clays, 180 m deep."""
    size = [width, 0.8 * width, 180]
    wells = {
        name: {"at": [x * size[0], y * size[1], -115], "radius": 10, "rate": 0.01} for name, (x, y) in WELLS.items()
    }
    return {
        "mesh": {"shape": "box", "origin": [0, 0, -180], "size": size, "cells": list(cells), **mesh},
        "elements": {"stabilise": True},
        "time": {"end": YEAR / 6, "steps": 2},
        "material": {"E": 3e7, "nu": 0.3, "s0": 2e-10, "kappa": 2e-13},
        "regions": {"sand": {"where": "-150 < z < -90", "material": {"E": 2e8, "kappa": [5e-9, 5e-9, 5e-10]}}},
        "boundary": {
            "solid": [
                {"where": "bottom", "displacement": [0, 0, 0]},
                {"where": ["left", "right"], "displacement": [0, "free", "free"]},
                {"where": ["front", "back"], "displacement": ["free", 0, "free"]},
            ],
            "fluid": [{"where": ["top", "left"], "pressure": 0}],
        },
        "loads": {"wells": wells},
        "solver": {"linear": "iterative"},
    }


def layers(plan=2, pair=None, slope=0, **mesh):
    """Two aquifers under clays, 60 km wide, with one or two axes in `plan`."""
    sand = {"conductivity": [25] * plan + [5], "specific_storage": 3e-5, "nu": 0.25}
    bottoms = {"cover": (-20, CLAY), "upper": (-50, sand), "clay": (-60, CLAY), "lower": (-100, sand)}
    wells = {
        "near": {"at": [0, 600][:plan], "screen": "upper", "radius": 0.2, "rate": 1500},
        "far": {"at": [900, -300][:plan], "screen": "lower", "radius": 0.2, "rate": 4000},
    }
    half = mesh.get("axisymmetric", False)
    return {
        "units": {"length": "m", "time": "day", "pressure": "kPa"},
        "mesh": {
            "shape": "layers",
            "origin": [0 if half else -30_000] * plan,
            "size": [30_000 if half else 60_000] * plan,
            "top": f"{slope} * x",
            "layers": {
                name: {"bottom": f"{level} * (1 + {slope} * x / 1000) + {slope} * x", "material": material}
                for name, (level, material) in bottoms.items()
            },
            **mesh,
        },
        "elements": {"pair": pair} if pair else {},
        "time": {"end": 20, "steps": 2},
        "boundary": {"fluid": [{"where": ["top", "right"], "pressure": 0}]},
        "loads": {"wells": {"near": wells["near"]} if half else wells},
        "solver": {"linear": "iterative"},
    }


def flat_cells(_):
    cases = {
        "basin, cells 10 : 1": basin(),
        "basin, cells 30 : 1": basin((20, 16, 18)),
        "basin, cells 100 : 1": basin(width=60_000),
        "basin, hexahedra 10 : 1": basin(cell_type="hexahedron"),
        "layers, MINI": layers(),
        "sloping layers, MINI": layers(slope=0.02),
        "layers, Taylor–Hood": layers(pair="taylor-hood", resolution=0.5),
        "layers, section": layers(plan=1),
        "layers, axisymmetric": layers(plan=1, axisymmetric=True),
    }
    print("\n| two steps | unknowns | iterations for each solve | CPU seconds |\n| --- | --- | --- | --- |")
    for name, config in cases.items():
        began = time.process_time()
        summary = biot_oc.simulate(config).summary
        seconds = time.process_time() - began
        print(f"| {name} | {summary['dofs']:,} | {summary['linear_iterations']:.3g} | {seconds:.1f} |", flush=True)
