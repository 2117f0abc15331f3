"""The paper's example by its fixed-point iteration, in plain DOLFINx with one factorisation: factor_once.py LEVEL

Prints the errors as JSON.
"""

import dolfinx_solver  # noqa: F401  # isort: skip  # loads the wheels' libraries
import json
import sys
from collections import namedtuple

import dolfinx.fem.petsc
import numpy as np
import ufl
from dolfinx import fem
from petsc4py import PETSc
from ufl import div, grad, inner, pi, sin
from unit_square import GAUSS_SHARES, KAPPA, conduction, content, equilibrium_and_content, stress, taylor_hood

BOUND, TOLERANCE = 0.2, 1e-7
Fields = namedtuple("Fields", "u p w r")

steps = 2 ** int(sys.argv[1])
space, conditions = taylor_hood(steps)
dx = ufl.dx(degree=6)
dt = fem.Constant(space.mesh, 1 / steps)  # as a constant, so that all levels share their compiled forms
(x, y), t = ufl.SpatialCoordinate(space.mesh), fem.Constant(space.mesh, 0.0)  # t is the step's start
gauss_times = [t + share * dt for share in GAUSS_SHARES]


def exact(time):
    hill = ufl.as_vector([1, 1]) * sin(pi * x) ** 2 * sin(pi * y) ** 2
    wave = sin(2 * pi * x) * sin(2 * pi * y)
    return Fields(sin(pi * time) * hill, time * wave, sin(pi * (1 - time)) * hill, (1 - time) * wave)


def mean(function):
    return sum(function(exact(time)) for time in gauss_times) / 2


def change(function):
    return function(exact(t + dt)) - function(exact(t))


def control(r):
    return ufl.max_value(-BOUND, ufl.min_value(BOUND, -r))


def diffusion(p):
    return div(KAPPA * grad(p))


def squared_norm(expression):
    form = fem.form(inner(expression, expression) * dx)
    return lambda: fem.assemble_scalar(form)


trial, test = ufl.TrialFunctions(space), ufl.TestFunctions(space)
left = fem.form((equilibrium_and_content(trial, test) - dt * conduction(trial, test)) * ufl.dx)
matrix = dolfinx.fem.petsc.assemble_matrix(left, bcs=conditions)
matrix.assemble()
matrix.setOption(PETSc.Mat.Option.SYMMETRIC, True)
solver = PETSc.KSP().create(space.mesh.comm)
solver.setOperators(matrix)
solver.setType("preonly")
solver.pc.setType("cholesky")
solver.pc.setFactorSolverType("mumps")

previous, state, adjoint, solution = (fem.Function(space) for _ in range(4))
(u, p), (w, r), vector = ufl.split(state), ufl.split(adjoint), matrix.createVecLeft()


def stepper(force, sink):
    carried = equilibrium_and_content(ufl.split(previous), test) * ufl.dx
    right = fem.form(carried + (inner(force, test[0]) + sink * test[1]) * dx)

    def step(start):
        previous.x.array[:] = start
        vector.set(0)
        dolfinx.fem.petsc.assemble_vector(vector, right)
        dolfinx.fem.petsc.set_bc(vector, conditions)
        solver.solve(vector, solution.x.petsc_vec)
        return solution.x.array

    return step


forward = stepper(
    force=-change(lambda e: div(stress(e.u, e.p))),
    sink=dt * (control(r) + mean(lambda e: diffusion(e.p) - control(e.r))) - change(lambda e: content(e.u, e.p)),
)
backward = stepper(
    force=dt * (u - mean(lambda e: e.u)) + change(lambda e: div(stress(e.w, e.r))),
    sink=dt * (p - mean(lambda e: e.p - diffusion(e.r))) + change(lambda e: content(e.w, e.r)),
)
states, adjoints = np.zeros((2, steps + 1, len(solution.x.array)))
control_change, largest_change = squared_norm(control(r) - control(ufl.split(solution)[1])), np.inf
while largest_change >= TOLERANCE:
    for k in range(steps):
        t.value, adjoint.x.array[:] = k / steps, adjoints[k]
        states[k + 1] = forward(states[k])
    largest_change = 0
    for k in reversed(range(steps)):
        t.value, state.x.array[:], adjoint.x.array[:] = k / steps, states[k + 1], adjoints[k]
        adjoints[k] = backward(adjoints[k + 1])
        largest_change = max(largest_change, control_change() ** 0.5)

true = exact(t)
differences = {"u": grad(u - true.u), "p": p - true.p, "w": grad(w - true.w), "r": r - true.r}
field_norms = {name: squared_norm(difference) for name, difference in differences.items()}
control_norms = [squared_norm(control(r) - control(exact(time).r)) for time in gauss_times]
squares = dict.fromkeys("upwrm", 0.0)
for k in range(steps + 1):
    t.value, state.x.array[:], adjoint.x.array[:] = k / steps, states[k], adjoints[k]
    if k > 0:
        squares |= {name: max(squares[name], norm()) for name, norm in field_norms.items()}
    if k < steps:
        squares["m"] += sum(norm() for norm in control_norms) / (2 * steps)
print(json.dumps({name: square**0.5 for name, square in squares.items()}))
