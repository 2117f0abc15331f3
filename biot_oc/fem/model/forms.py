"""The bilinear forms of Biot's equations, in the paper's symmetric two-field formulation."""

from dataclasses import dataclass
from typing import Any

from ufl import as_matrix, dot, grad, inner, sym, tr

Expression = Any


def strain(u: Expression, radius: Expression | None) -> Expression:
    """ε(u) = sym ∇u. About an axis it gains the hoop strain u_x / x."""
    plane = sym(grad(u))
    if radius is None:
        return plane
    return as_matrix([[plane[0, 0], plane[0, 1], 0], [plane[1, 0], plane[1, 1], 0], [0, 0, u[0] / radius]])


def elasticity(strain_u: Expression, strain_v: Expression, lame: Expression, mu: Expression) -> Expression:
    """a_u(u, v) = ∫ 2μ ε(u) : ε(v) + λ div u div v"""
    return 2 * mu * inner(strain_u, strain_v) + lame * tr(strain_u) * tr(strain_v)


def coupling(strain_u: Expression, q: Expression, alpha: Expression) -> Expression:
    """b(q, u) = −∫ α q div u"""
    return -alpha * tr(strain_u) * q


def storage(p: Expression, q: Expression, s0: Expression) -> Expression:
    """∫ s0 p q"""
    return s0 * p * q


def conduction(p: Expression, q: Expression, kappa: Expression) -> Expression:
    """a_p(p, q) = ∫ κ∇p · ∇q"""
    return inner(dot(kappa, grad(p)), grad(q))


@dataclass(frozen=True)
class UprightEdge:
    """Of a simplex in a layered mesh.

    A linear displacement has its vertical strain from this edge alone, but the cell's mean pressure also depends on how
    its prism was cut. So vertical strain and storage take the pressure on the edge. Each column of nodes then compacts
    by its own pressures, and the cut leaves no scatter.
    """

    to_middle: Expression  # from a point in the cell
    height: Expression

    def value(self, p: Expression) -> Expression:
        """Of a linear function, at the middle."""
        return p + dot(grad(p), self.to_middle)


def coupling_on_edge(u: Expression, q: Expression, alpha: Expression, edge: UprightEdge) -> Expression:
    """What b(q, u) gains if the vertical strain meets q on the edge."""
    return -alpha * _upward(u[len(u) - 1]) * (edge.value(q) - q)


def storage_on_edge(p: Expression, q: Expression, s0: Expression, drained: Expression, edge: UprightEdge) -> Expression:
    """s0 p q at the edge's middle, and the drained storage of p's slope, which a constant strain cannot hold.

    Exact integration would weigh the slope by 1/12, and lumping by 1/4. Their errors are opposite, so this is the mean.
    """
    return s0 * edge.value(p) * edge.value(q) + drained * edge.height**2 / 6 * _upward(p) * _upward(q)


def _upward(scalar: Expression) -> Expression:
    gradient = grad(scalar)
    return gradient[len(gradient) - 1]
