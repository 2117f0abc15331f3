"""A well's ball or disc is integrated properly, however it compares with the cells and the layer."""

import numpy as np
import pytest
from helpers import state_only, sweeps_for
from meshes import grid, write_msh

import biot_oc
from biot_oc.fem.integration.ball import ball_rule


def domain_of(mesh):
    boundary = {"solid": [{"where": "all", "displacement": 0}]}
    config = state_only(mesh=mesh, boundary=boundary, material={"E": 1, "nu": 0.3, "kappa": 1, "s0": 1})
    return sweeps_for(config).problem.spaces.domain


def moments(domain, centre, radius):
    """The size of the ball's part in the mesh, its centroid, and its mean of (x − centre)²."""
    batches = list(ball_rule(domain, np.array(centre, float), radius, 4))
    offsets = np.concatenate([points.coordinates.reshape(-1, len(centre)) for points, _ in batches]) - centre
    weights = np.concatenate([weights.ravel() for _, weights in batches])
    return weights.sum(), weights @ offsets / weights.sum(), weights @ offsets**2 / weights.sum()


@pytest.mark.parametrize("cell_type", ["tetrahedron", "hexahedron"])
@pytest.mark.parametrize("thin_axis", [0, 2])
@pytest.mark.parametrize(("thickness", "radius"), [(10, 300), (0.01, 20), (1, 1.5), (10, 0.001)])
def test_a_ball_in_a_thin_layer(cell_type, thin_axis, thickness, radius):
    size, cells, centre = (np.roll(each, thin_axis - 2) for each in ([1000, 1000, thickness], [8, 8, 2], [500, 480, 0]))
    domain = domain_of({"shape": "box", "size": size, "cells": cells, "cell_type": cell_type})
    volume, centroid, _ = moments(domain, centre, radius)
    depth = min(thickness, radius)
    assert volume == pytest.approx(np.pi * (radius**2 * depth - depth**3 / 3), rel=1e-3)
    height = np.pi * (radius**2 * depth**2 / 2 - depth**4 / 4) / volume
    assert centroid[thin_axis] == pytest.approx(height, rel=2e-3)
    assert np.abs(np.delete(centroid, thin_axis)).max() < 1e-3 * radius


@pytest.mark.parametrize("kind", ["tri3", "tri6", "quad4", "quad9", "tet4", "tet10", "hex8"])
@pytest.mark.parametrize("radius", [1e-5, 0.05, 0.4])
def test_a_ball_on_distorted_and_curved_cells(tmp_path, kind, radius):
    domain = domain_of({"file": write_msh(tmp_path / "m.msh", grid(kind))})
    dimension = domain.dimension
    volume, centroid, spread = moments(domain, [0.54, 0.52, 0.5][-dimension:], radius)
    assert volume == pytest.approx(np.pi * radius**dimension * (1 if dimension == 2 else 4 / 3), rel=4e-3)
    assert np.abs(centroid).max() < 3e-3 * radius
    assert spread == pytest.approx(radius**2 / (dimension + 2), rel=6e-3)


def test_a_disc_over_many_cells():
    domain = domain_of({"shape": "rectangle", "origin": [6e5, 5e6], "size": [100, 100], "cells": [60, 60]})
    volume, centroid, _ = moments(domain, [6e5, 5e6], 70)
    assert volume == pytest.approx(np.pi * 70**2 / 4, rel=1e-6)
    assert centroid == pytest.approx(4 * 70 / 3 / np.pi, rel=1e-6)


def test_a_wide_well_in_a_thin_aquifer_obeys_the_mass_balance():
    rate, radius, storage = 0.01, 300, 1e-8
    config = state_only(
        mesh={"shape": "box", "size": [1000, 1000, 10], "cells": [16, 16, 1], "cell_type": "hexahedron"},
        time={"end": 1e4, "steps": 1},
        material={"E": 1e8, "nu": 0.3, "alpha": 0, "s0": storage, "kappa": 1e-9},
        boundary={"solid": [{"where": "bottom", "displacement": 0}]},
        control={"gamma": 1, "m_a": rate, "m_b": rate, "wells": {"w": {"at": [500, 500, 5], "radius": radius}}},
        objective={"pressure": {"target": 0}},
        output={"probes": {"q": [500, 500, 5]}},
    )
    expected = -rate * 1e4 / (np.pi * radius**2 * 10 * storage)
    assert biot_oc.solve(config).summary["probes"]["q"]["p"] == pytest.approx(expected, rel=2e-3)
