"""The preconditioner of Newton's system on a reduced model."""

import numpy as np
import pytest
from helpers import CASES, CONTROLS, small, sweeps_for

import biot_oc
from biot_oc.solver.control.law import Law
from biot_oc.solver.control.pointwise import Cost
from biot_oc.solver.reduced import strong_modes
from biot_oc.solver.reduced.model import ReducedModel
from biot_oc.solver.reduced.regulator import Regulator
from biot_oc.solver.reduced.stand_ins import complete_basis

TIMES = [{"end": 1, "steps": 1}, {"end": 1, "steps": 4}, {"end": 1, "steps": 4, "growth": 2, "order": 2}]


def complete_model(**sections):
    sweeps = sweeps_for(small(**sections))
    basis = complete_basis(sweeps)
    return sweeps.problem, basis, ReducedModel(sweeps, basis)


@pytest.mark.parametrize("time", TIMES)
def test_the_regulator_solves_its_system(time):
    problem, basis, model = complete_model(time=time)
    random, sizes = np.random.default_rng(0), problem.grid.sizes
    roots = random.standard_normal((len(sizes), basis.size, 5))  # D is singular where the control is on a bound
    slopes, field = 1e4 * roots @ roots.swapaxes(1, 2), random.standard_normal((len(sizes), basis.size))
    sinks = Regulator(model.modes.step_factors, sizes, model.misfit, slopes)(field)
    caused = model.adjoint(sizes[:, None] * model.modes.forward(sinks).means @ model.misfit)
    assert sinks == pytest.approx(np.einsum("kij,kj->ki", slopes, field - caused), abs=1e-8 * np.abs(sinks).max())


@pytest.mark.parametrize("gamma", [1e-5, 1e-9])
@pytest.mark.parametrize("kind", ["bounded", "sparse-total"])
@pytest.mark.parametrize("time", TIMES[1:])
def test_it_keeps_the_system_symmetric_and_narrows_its_spectrum(time, kind, gamma):
    problem, basis, model = complete_model(time=time, control=CONTROLS[kind])
    law = Law(problem.control.layout, Cost(gamma))
    slope = law.slope(law.control(gamma * np.random.default_rng(0).normal(0, 2, law.zeros().shape)))
    precondition = strong_modes.StrongModes(basis, model).preconditioner(law.mass, slope)

    def in_h_product(operator):
        units = np.eye(4 * basis.size).reshape(-1, 4, basis.size) @ basis.loads
        fields = [operator(unit, model.hessian(unit)) for unit in units]
        return np.array([[law.dot(unit, field) for field in fields] for unit in units])

    product = in_h_product(lambda _, field: field)
    system = np.linalg.solve(product, in_h_product(lambda loads, field: model.hessian(loads + slope(field))))
    inverse = in_h_product(lambda loads, field: precondition(loads, field)[1])
    assert inverse == pytest.approx(inverse.T, abs=1e-9 * np.abs(inverse).max())
    assert in_h_product(lambda *pair: model.hessian(precondition(*pair)[0])) == pytest.approx(inverse, abs=1e-12)
    plain, narrowed = (np.linalg.eigvals(each).real for each in (system, np.linalg.solve(product, inverse) @ system))
    assert narrowed.min() > 0.25 and narrowed.max() < plain.max() / 10


def test_it_spares_most_products(monkeypatch):
    products, hessian = [], ReducedModel.hessian
    monkeypatch.setattr(ReducedModel, "hessian", lambda *args: products.append(1) or hessian(*args))
    config = biot_oc.load_config(CASES / "tracking.yaml", ["mesh.cells=[16, 16]", "time.steps=8"])
    objective, count = biot_oc.solve(config).summary["objective"]["total"], len(products)
    monkeypatch.setattr(strong_modes, "_LEAST_GAIN", np.inf)
    assert biot_oc.solve(config).summary["objective"]["total"] == pytest.approx(objective, rel=1e-10)
    assert count <= 80 and len(products) - count > 2.5 * count
