"""tests/cases/tracking.yaml by automatic adjoints and L-BFGS-B: adjoint_lbfgsb.py CELLS GOAL

Stops at the first objective that is at most GOAL, and prints that as JSON.
"""

import dolfinx_solver  # noqa: F401  # isort: skip  # loads the wheels' libraries
import json
import sys

import dolfinx_adjoint
import pyadjoint
import ufl
from dolfinx import fem
from ufl import dx, exp, pi, sin
from unit_square import GAUSS_SHARES, conduction, content, equilibrium_and_content, taylor_hood

GAMMA, BOUND = 1e-6, 40.0
# The library assembles the matrix for each solve, but PETSc can be told to keep its first factor.
ONE_FACTOR = {
    "ksp_type": "preonly",
    "pc_type": "cholesky",
    "pc_factor_mat_solver_type": "mumps",
    "ksp_reuse_preconditioner": True,
    "ksp_error_if_not_converged": True,
}


class GoalReached(Exception):
    pass


def misfit(state, t):
    (u, p), (x, y) = ufl.split(state), ufl.SpatialCoordinate(state.function_space.mesh)
    uplift = 0.2 * t * y * sin(pi * x)
    bump = exp(-20 * ((x - 0.3 - 0.4 * t) ** 2 + (y - 0.5) ** 2)) * sin(pi * t)
    return u[0] ** 2 + (u[1] - uplift) ** 2 + (p - bump) ** 2


def record(cells):
    """Tapes a simulation of `cells` steps. Returns its objective, its controls and the step's solver."""
    (space, conditions), dt = taylor_hood(cells), 1 / cells
    control_space = fem.functionspace(space.mesh, ("P", 1))
    state, previous, sink = map(dolfinx_adjoint.Function, (space, space, control_space))
    trial, test = ufl.TrialFunctions(space), ufl.TestFunctions(space)
    matrix = (equilibrium_and_content(trial, test) - dt * conduction(trial, test)) * dx
    u_before, p_before = ufl.split(previous)
    load = (dt * sink - content(u_before, p_before)) * test[1] * dx
    step = dolfinx_adjoint.LinearProblem(
        matrix, load, u=state, bcs=conditions, petsc_options=ONE_FACTOR, adjoint_petsc_options=ONE_FACTOR
    )

    objective, controls = 0.0, [dolfinx_adjoint.Function(control_space) for _ in range(cells)]
    for index, control in enumerate(controls):
        dolfinx_adjoint.assign(control, sink)
        step.solve()
        dolfinx_adjoint.assign(state, previous)
        # As constants, the times let all steps share one compiled form.
        early, late = (fem.Constant(space.mesh, dt * (index + share)) for share in GAUSS_SHARES)
        objective += dolfinx_adjoint.assemble_scalar(
            dt / 4 * (misfit(state, early) + misfit(state, late)) * dx(degree=4)
        )
        objective += dt * GAMMA / 2 * dolfinx_adjoint.assemble_scalar(control**2 * dx)
    return objective, controls, step


def main(cells, goal):
    objective, controls, _step = record(cells)  # the tape would rebuild a solver that was let go
    scale = cells**3 / (GAMMA + 1e-3)  # brings the Hessian near 1, so that the first step has the right length
    scaled, values = scale * objective, []
    pyadjoint.pause_annotation()

    def note(value, _):
        values.append(float(value) / scale)
        if values[-1] <= goal:
            raise GoalReached

    functional = pyadjoint.ReducedFunctional(scaled, list(map(pyadjoint.Control, controls)), eval_cb_post=note)
    options = {"ftol": 1e-11, "gtol": 1e-10, "maxcor": 20, "maxiter": 5000}
    try:
        pyadjoint.minimize(functional, method="L-BFGS-B", bounds=[[-BOUND] * cells, [BOUND] * cells], options=options)
    except GoalReached:
        print(json.dumps({"objective": values[-1], "evaluations": len(values)}))
    else:
        sys.exit(f"L-BFGS-B ended at {min(values)}, short of the goal")


if __name__ == "__main__":
    main(int(sys.argv[1]), float(sys.argv[2]))
