"""Sites around one well, drawn from a seed. Each can be meshed in 3D, or about its axis."""

import numpy as np

RADIUS = 15_000  # of a site; the drawdown never reaches its sides


def _between(generator, least, most):
    """Evenly on a logarithmic scale, to three digits."""
    return float(f"{np.exp(generator.uniform(np.log(least), np.log(most))):.3g}")


def _layer(generator, is_sand):
    if is_sand:
        conductivity, anisotropy = _between(generator, 2, 40), _between(generator, 1, 100)
        thickness, storage, nu = _between(generator, 10, 150), _between(generator, 1e-5, 1e-4), 0.25
    else:
        conductivity, anisotropy = _between(generator, 1e-5, 1e-2), _between(generator, 1, 3)
        thickness, storage, nu = _between(generator, 2, 80), _between(generator, 1e-4, 1.5e-3), 0.35
    return {"thickness": thickness, "along": conductivity, "across": conductivity / anisotropy, "Ss": storage, "nu": nu}


def draw(seed):
    """The layers, a bore in the lowest sand, the time, the top's condition, and probes as (distance, level)."""
    generator = np.random.default_rng(seed)
    kinds = ["s", "cs", "cs", "scs", "csc", "cscs"][generator.integers(6)]
    layers = [_layer(generator, kind == "s") for kind in kinds]
    levels = -np.cumsum([0, *(layer["thickness"] for layer in layers)])
    sand = kinds.rindex("s")
    top, bottom = levels[sand : sand + 2]
    length = (top - bottom) * (1 if generator.uniform() < 0.4 else _between(generator, 0.06, 0.6))
    start = top - generator.uniform() * (top - bottom - length)
    diffusivity = max(layer["along"] / layer["Ss"] for layer in layers)
    end = min(
        _between(generator, 0.02, 3000), float(f"{RADIUS**2 / diffusivity / 10:.3g}") * (1 if kinds == "s" else 30)
    )
    reach = min(np.sqrt(layers[sand]["along"] / layers[sand]["Ss"] * end), 1500)
    near, far = _between(generator, 8, 60), _between(generator, 0.15 * reach, 0.7 * reach)
    probes = {"near": (near, start - length / 2), "far": (far, (top + bottom) / 2), "ground": (far / 2, 0.0)}
    if "c" in kinds:
        clay = kinds.index("c")
        probes["in_clay"] = near, levels[clay + 1] + generator.uniform(0.05, 0.5) * layers[clay]["thickness"]
    if generator.uniform() < 0.5:
        probes["at_well"] = 0.0, 0.0
    tops = [{"pressure": 0}, {"leakage": {"resistance": 300}}] if kinds[0] == "c" else [{"specific_yield": 0.15}, None]
    return {
        "layers": layers,
        "screen": [float(start), float(start - length)],
        "radius": _between(generator, 1, 4) if generator.uniform() < 0.25 else _between(generator, 0.08, 0.4),
        "time": {"end": end, "steps": 4, "order": int(generator.integers(1, 3))},
        "top": tops[generator.integers(2)],
        "probes": probes,
        "bearing": generator.uniform(0, 2 * np.pi),
    }


def site(seed, in_3d, **mesh):
    drawn = draw(seed)

    def material(layer):
        conductivity = [layer["along"]] * (1 + in_3d) + [layer["across"]]
        return {"conductivity": conductivity, "specific_storage": layer["Ss"], "nu": layer["nu"]}

    def point(index, distance, level):
        angle = drawn["bearing"] + 2 * index
        return list(
            map(float, [distance * np.cos(angle), distance * np.sin(angle), level] if in_3d else [distance, level])
        )

    layers = {
        f"layer{index}": {"thickness": layer["thickness"], "material": material(layer)}
        for index, layer in enumerate(drawn["layers"])
    }
    half = RADIUS * np.sqrt(np.pi) / 2  # of the same area
    plan = {"origin": [-half] * 2, "size": [2 * half] * 2} if in_3d else {"size": [RADIUS], "axisymmetric": True}
    well = {"at": [0] * (1 + in_3d), "screen": drawn["screen"], "radius": drawn["radius"], "rate": 500}
    return {
        "units": {"length": "m", "time": "day", "pressure": "kPa"},
        "mesh": {"shape": "layers", "layers": layers, **plan, **mesh},
        "time": drawn["time"],
        "boundary": {
            "fluid": [{"where": "sides", "pressure": 0}, *([{"where": "top", **drawn["top"]}] if drawn["top"] else [])]
        },
        "loads": {"wells": {"well": well}},
        "output": {"probes": {name: point(index, *at) for index, (name, at) in enumerate(drawn["probes"].items())}},
    }
