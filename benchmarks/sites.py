"""A layered 3D site with anisotropic κ, at any resolution."""

YEAR = 365 * 86400
WELLS = {"a": [200, 300, -150], "b": [550, 450, -150], "c": [800, 750, -150]}
CONTROLS = {
    "wells": {
        "gamma": 1e6,
        "m_a": 0,
        "m_b": 3e-3,
        "total": f"4e-3 * (1 - 0.3 * cos(2 * pi * t / {YEAR}))",
        "wells": {name: {"at": at, "radius": 10} for name, at in WELLS.items()},
    },
    "distributed": {"gamma": 1e11, "m_a": 0, "m_b": 1.5e-10, "total": 4e-3, "where": "sand"},
}


def layered_site(cells, steps, linear="auto", control=None):
    """`cells` divisions along x and y, and the nearest multiple of 3 to half as many in depth."""
    return {
        "mesh": {
            "shape": "box",
            "origin": [0, 0, -300],
            "size": [1000, 1000, 300],
            "cells": [cells, cells, 3 * round(cells / 6)],
        },
        "time": {"end": YEAR * steps / 24, "steps": steps},
        "material": {"E": 3e7, "nu": 0.3, "s0": 2e-10, "kappa": [1e-12, 1e-12, 1e-13]},
        "regions": {
            "sand": {"where": "-200 < z < -100", "material": {"E": 1.5e8, "nu": 0.25, "kappa": [2e-9, 2e-9, 2e-10]}},
            "rock": {"where": "z < -200", "material": {"E": 2e9, "kappa": 1e-14}},
        },
        "boundary": {
            "solid": [
                {"where": "bottom", "displacement": [0, 0, 0]},
                {"where": ["left", "right"], "displacement": [0, "free", "free"]},
                {"where": ["front", "back"], "displacement": ["free", 0, "free"]},
            ],
            "fluid": [{"where": ["top", "left"], "pressure": 0}],
        },
        "loads": {"sink": 0 if control else "1e-10 * exp(-((x - 600)^2 + (y - 400)^2) / 200^2 - (z + 150)^2 / 40^2)"},
        "control": CONTROLS.get(control),
        "objective": {"displacement": {"boundary": "z > -1 and x > 500 and y < 500", "target": ["free", "free", 0]}},
        "solver": {"linear": linear},
        "output": {"probes": {"town": [700, 300, 0]}},
    }
