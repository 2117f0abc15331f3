"""The flow-only model and its split with the solid, against Biot's equations."""

import numpy as np
import pytest
from helpers import state_only, sweeps_for
from test_bores import LEAKY, pumping_test

import biot_oc
from biot_oc.fem import MPI
from biot_oc.fem.mesh.domain import first_layout
from biot_oc.solver.accuracy.cases import Case
from biot_oc.solver.accuracy.models import finer_model, split_model
from biot_oc.solver.flow.model import FlowModel
from biot_oc.solver.flow.split import SplitModel

ROLLERS = [{"where": "bottom", "displacement": 0}, {"where": ["left", "right"], "displacement": [0, "free"]}]


def column(order, *loads, **sections):
    """Its total vertical stress is the load's, as the flow-only model assumes."""
    fluid = [
        {"where": "top", "pressure": "sin(3 * t)"},
        {"where": "bottom", "leakage": {"conductance": 2, "pressure": 1}},
    ]
    return state_only(
        mesh={"shape": "rectangle", "size": [1, 1], "cells": [1, 6], "cell_type": "quadrilateral"},
        material={"E": 2, "nu": 0.25, "alpha": 0.8, "s0": 0.1, "kappa": 0.2},
        time={"end": 1, "steps": 5, "growth": 1.3, "order": order},
        boundary={"solid": [*ROLLERS, *loads], "fluid": fluid},
        loads={"sink": "y * t"},
        **sections,
    )


@pytest.mark.parametrize("order", [1, 2])
def test_in_a_column_flow_alone_is_biot_s(order):
    sweeps = sweeps_for(column(order))
    full, flow, fluid = sweeps.state(None), FlowModel(sweeps.problem).pressures(), sweeps.problem.spaces.p.part
    assert flow.ends == pytest.approx(full.ends[:, fluid], abs=1e-12)
    assert flow.means == pytest.approx(full.means[:, fluid], abs=1e-12)


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("prestressed", [False, True])
def test_with_loads_and_a_start_the_split_model_is_too(order, prestressed):
    start = {"pressure": "1 - y", "prestressed": prestressed}
    sweeps = sweeps_for(column(order, {"where": "top", "normal_load": "1 + t^2"}, initial=start))
    model, right = SplitModel(sweeps.problem), pytest.approx(sweeps.state(None).ends, abs=1e-12)
    assert model.states().ends == right and model.corrected(model.states()).ends == right


@pytest.mark.parametrize("order", [1, 2])
def test_the_solid_s_correction_brings_the_flow_nearer_to_biot_s(order):
    config = pumping_test(False, LEAKY, end=0.002)
    config["time"]["order"] = order
    sweeps = sweeps_for(config)
    fluid = sweeps.problem.spaces.p.part
    right = sweeps.state(None).ends[:, fluid]
    model = SplitModel(sweeps.problem)
    alone, split = model.flow.pressures().ends, model.corrected(model.states()).ends[:, fluid]
    assert np.abs(split - right).max() < np.abs(alone - right).max() / 3


@pytest.mark.parametrize("halved", ["finer_in_plan", "finer_in_depth"])
def test_two_grids_solve_the_finer_solid_as_its_factor_does(halved):
    config = pumping_test(True, LEAKY, screen=[-5, -13])
    config["mesh"]["resolution"], config["time"]["steps"] = 0.4, 12
    case = Case(biot_oc.load_config(config))
    layout = first_layout(case.config, MPI.COMM_SELF)
    finer = getattr(layout, halved)()
    models = finer_model(case, finer, split_model(case, layout)), split_model(case, finer)
    u, right = (model.states().ends[:, : model.problem.spaces.split] for model in models)
    assert 0 < np.abs(u - right).max() < 1e-3 * np.abs(right).max()
