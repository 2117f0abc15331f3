"""The benchmarks' 3D sites, as configs. Their values are illustrative."""

import numpy as np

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
BOX_BOUNDARY = {
    "solid": [
        {"where": "bottom", "displacement": [0, 0, 0]},
        {"where": ["left", "right"], "displacement": [0, "free", "free"]},
        {"where": ["front", "back"], "displacement": ["free", 0, "free"]},
    ],
    "fluid": [{"where": ["top", "left"], "pressure": 0}],
}
TOWN = "z > -1 and 2400 < x < 4200 and 1500 < y < 3300"
# Thickness in m, horizontal and vertical conductivity in m/day, specific storage in 1/m, and Poisson's ratio.
STRATA = {
    "cover": (18, 2e-3, 2e-3, 3e-4, 0.3),
    "upper": (32, 12, 3, 6e-5, 0.25),
    "clay": (12, 4e-4, 4e-4, 5e-4, 0.35),
    "lower": (45, 20, 4, 4e-5, 0.25),
    "base": (40, 1e-4, 1e-4, 1e-4, 0.3),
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
        "boundary": BOX_BOUNDARY,
        "loads": {"sink": 0 if control else "1e-10 * exp(-((x - 600)^2 + (y - 400)^2) / 200^2 - (z + 150)^2 / 40^2)"},
        "control": CONTROLS.get(control),
        "objective": {"displacement": {"boundary": "z > -1 and x > 500 and y < 500", "target": ["free", "free", 0]}},
        "solver": {"linear": linear},
        "output": {"probes": {"town": [700, 300, 0]}},
    }


def basin(wells, objective=None, cells=(20, 16, 6)):
    """Sand under clay, 6 by 4.8 km, for ten years of months. Without an objective the wells pump steadily."""
    squares = np.sort(np.random.default_rng(0).choice(20 * 16, wells, replace=False))
    places = 300 * np.column_stack([squares % 20, squares // 20]) + [140, 170]
    balls = {f"w{index}": {"at": [x, y, -115], "radius": 10} for index, (x, y) in enumerate(places.tolist())}
    control = {"wells": balls, "m_a": 0, "m_b": 0.012}
    demand = f"{0.004 * wells} * (1 - 0.3 * cos(2 * pi * t / {YEAR}))"
    tasks = {
        None: {"loads": {"wells": {name: ball | {"rate": 0.004} for name, ball in balls.items()}}},
        "yield": {
            "control": control | {"periods": 20},
            "objective": {"yield": 1},
            "limits": {
                "ground": {"of": "subsidence", "boundary": "top", "max": 0.2},
                "town": {"of": "subsidence", "boundary": TOWN, "max": 0.15},
                "heads": {"of": "p", "where": "sand", "min": -1.6e5},
            },
        },
        "tracked": {
            "control": control | {"gamma": 1e7, "total": demand},
            "objective": {"displacement": {"boundary": TOWN, "target": ["free", "free", 0]}},
        },
    }
    return tasks[objective] | {
        "mesh": {
            "shape": "box",
            "origin": [0, 0, -180],
            "size": [6000, 4800, 180],
            "cells": list(cells),
        },
        "elements": {"stabilise": True},
        "time": {"end": 10 * YEAR, "steps": 120},
        "material": {"E": 3e7, "nu": 0.3, "s0": 2e-10, "kappa": 2e-13},
        "regions": {"sand": {"where": "-150 < z < -90", "material": {"E": 2e8, "kappa": [5e-9, 5e-9, 5e-10]}}},
        "boundary": BOX_BOUNDARY,
        "output": {"probes": {"town": [3300, 2400, 0]}},
    }


def well_field(wells, layers, spread, years, steps, order=1):
    """The first `layers` strata over 60 km, and seasonal bores within `spread` metres of the middle."""
    strata = {
        name: {
            "thickness": thickness,
            "material": {"conductivity": [along, along, across], "specific_storage": storage, "nu": nu},
        }
        for name, (thickness, along, across, storage, nu) in list(STRATA.items())[:layers]
    }
    places = np.random.default_rng(0).uniform(-spread, spread, (wells, 2)).round().tolist()
    screens = ["upper", "lower", [-70, -100], [-25, -95]]
    bores = {
        f"w{index}": {
            "at": place,
            "screen": screens[index % len(screens)],
            "radius": 0.2,
            "rate": f"{400 + 15 * index} * (1 + 0.5 * sin(2 * pi * t / 365 + {index}))",
        }
        for index, place in enumerate(places)
    }
    return {
        "units": {"length": "m", "time": "day", "pressure": "kPa"},
        "mesh": {"shape": "layers", "origin": [-3e4, -3e4], "size": [6e4, 6e4], "layers": strata},
        "time": {"end": 365 * years, "steps": steps, "order": order},
        "boundary": {"fluid": [{"where": ["top", "sides"], "pressure": 0}]},
        "loads": {"wells": bores},
        "output": {"probes": {"ground": [250, 150, 0], "deep": [250, 150, -80]}, "fields": "none"},
    }


def district():
    return well_field(wells=40, layers=5, spread=5000, years=20, steps=240)
