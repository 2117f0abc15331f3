"""The spaces, material and forms that both baselines use. They import nothing of biot-oc."""

import basix.ufl
import numpy as np
import ufl
from dolfinx import fem, mesh
from mpi4py import MPI
from ufl import div, grad, inner

LAME, MU, S0 = 0.4, 0.4, 0.1  # and α = 1
KAPPA = ufl.as_matrix([[3, 1], [1, 2]])
GAUSS_SHARES = (0.5 - 12**-0.5, 0.5 + 12**-0.5)  # of a step


def taylor_hood(cells):
    """The mixed space and its conditions: the solid is held everywhere but on top, and all sides drain."""
    square = mesh.create_unit_square(MPI.COMM_SELF, cells, cells)
    elements = [basix.ufl.element("P", "triangle", 2, shape=(2,)), basix.ufl.element("P", "triangle", 1)]
    space = fem.functionspace(square, basix.ufl.mixed_element(elements))

    def zero_on(part, marker):
        alone, facets = part.collapse()[0], mesh.locate_entities_boundary(square, 1, marker)
        return fem.dirichletbc(fem.Function(alone), fem.locate_dofs_topological((part, alone), 1, facets), part)

    held = zero_on(space.sub(0), lambda x: np.isclose(x[0], 0) | np.isclose(x[0], 1) | np.isclose(x[1], 0))
    drained = zero_on(space.sub(1), lambda x: np.full(x.shape[1], True))
    return space, [held, drained]


def stress(u, p):
    return 2 * MU * ufl.sym(grad(u)) + (LAME * div(u) - p) * ufl.Identity(2)


def content(u, p):
    return div(u) + S0 * p


def equilibrium_and_content(fields, tests):
    return inner(stress(*fields), grad(tests[0])) - content(*fields) * tests[1]


def conduction(fields, tests):
    return inner(KAPPA * grad(fields[1]), grad(tests[1]))
