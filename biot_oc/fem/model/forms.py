"""The bilinear forms of Biot's equations, in the paper's symmetric two-field formulation."""

from typing import Any

from ufl import div, dot, grad, inner, sym

Expression = Any


def elasticity(u: Expression, v: Expression, lame: Expression, mu: Expression) -> Expression:
    """a_u(u, v) = ∫ 2μ ε(u) : ε(v) + λ div u div v"""
    return 2 * mu * inner(sym(grad(u)), sym(grad(v))) + lame * div(u) * div(v)


def coupling(u: Expression, q: Expression, alpha: Expression) -> Expression:
    """b(q, u) = −∫ α q div u"""
    return -alpha * div(u) * q


def storage(p: Expression, q: Expression, s0: Expression) -> Expression:
    """∫ s0 p q"""
    return s0 * p * q


def conduction(p: Expression, q: Expression, kappa: Expression) -> Expression:
    """a_p(p, q) = ∫ κ∇p · ∇q"""
    return inner(dot(kappa, grad(p)), grad(q))
