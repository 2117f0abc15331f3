"""Sites for MINRES, with cells as flat as real layers make them."""

import sites

WELLS = {"a": (0.32, 0.37), "b": (0.72, 0.16), "c": (0.52, 0.74)}  # as shares of the basin's size
CLAY = {"conductivity": 1e-3, "specific_storage": 5e-4, "nu": 0.35}


def basin(cells=(20, 16, 6), width=6000, **mesh):
    """Sand between clays, 180 m deep."""
    size = [width, 0.8 * width, 180]
    wells = {
        name: {"at": [x * size[0], y * size[1], -115], "radius": 10, "rate": 0.01} for name, (x, y) in WELLS.items()
    }
    site = sites.basin(0, cells=cells)
    return site | {
        "mesh": site["mesh"] | {"size": size, **mesh},
        "time": {"end": sites.YEAR / 6, "steps": 2},
        "output": {},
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
            "accuracy": "off",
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


def flat_sites():
    return {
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
