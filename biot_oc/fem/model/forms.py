"""The bilinear forms of Biot's equations, in the paper's symmetric two-field formulation."""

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
