"""Would the pressure-only model c ∂t p − div κ∇p precondition Newton's system (I + D H) δ = g?

With T its space-time matrix, H ≈ H_p = T⁻ᵀ M T⁻¹, and (I + D H_p)⁻¹ = H_p⁻¹ (H_p⁻¹ + D)⁻¹. Pearson, Stoll and Wathen
replace the last matrix by (T + √(M D))ᵀ⁻¹ M (T + √(M D))⁻¹, with M and D lumped. The result is not symmetric in any
inner product at hand, so GMRES is used throughout, on the system at the optimum, to a relative residual of 1e-6.
"""

from pathlib import Path

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, gmres, splu

import biot_oc
from biot_oc.fem import MPI
from biot_oc.progress import Stopwatch, ignore
from biot_oc.studies.run import solve_problem

CASES = Path(__file__).parent.parent / "tests/cases"


def sweeps_needed(name, *overrides):
    config = biot_oc.load_config(CASES / f"{name}.yaml", ["mesh.cells=[16,16]", "time.steps=16", *overrides])
    solved = solve_problem(config, MPI.COMM_SELF, ignore, Stopwatch())
    system, law, steps = solved.problem.system, solved.law, config.time.steps
    free, slope = np.setdiff1d(np.arange(law.layout.halo.size), system.fixed_fluid), law.slope(solved.optimum.control)

    def on_free_nodes(operator, vector):
        full = law.zeros()
        full[:, free] = vector.reshape(steps, -1)
        return operator(full)[:, free].ravel()

    storage, conduction = (
        sparse.csr_array(block.petsc.getValuesCSR()[::-1])[free][:, free]
        for block in (system.drained_storage, system.K)
    )
    heat = sparse.kron(sparse.eye(steps) - sparse.eye(steps, k=-1), storage / system.step) + sparse.kron(
        sparse.eye(steps), conduction
    )
    ones = np.ones(heat.shape[0])
    mass = np.tile(law.mass.matrix.sum(axis=1)[free], steps)
    shifted = splu((heat + sparse.diags(np.sqrt(mass * on_free_nodes(slope, ones)))).tocsc())

    def pressure_only(vector):
        return heat @ (heat.T @ shifted.solve(mass * shifted.solve(vector), "T") / mass)

    def count(preconditioner):
        def newton_matrix(vector):
            change = preconditioner(vector)
            return change + on_free_nodes(lambda loads: slope(solved.sweeps.hessian(loads)), change)

        before, right = solved.sweeps.count, solved.optimum.control.loads[:, free].ravel()
        unfinished = gmres(
            LinearOperator(heat.shape, newton_matrix, dtype=float), right, rtol=1e-6, restart=1000, maxiter=1
        )[1]
        return f"{'more than ' * bool(unfinished)}{solved.sweeps.count - before}"

    return count(lambda vector: vector), count(pressure_only)


def comparison():
    cases = {"tight": ("tight",), "tracking, γ = 1e-8": ("tracking", "control.gamma=1e-8")}
    heads = ("one Newton system, 16² cells and steps", "sweeps without", "sweeps with the preconditioner")
    return heads, ((name, *sweeps_needed(*case)) for name, case in cases.items())
