"""Newton's linear system (I + D H) δ = residual, by conjugate gradients."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Array
from ..control.law import Law, Slope
from ..model import Inverse, StandIn

_MOST_CG_STEPS = 2000
_MOST_PRECONDITIONED_STEPS = 200
# The preconditioned iteration measures the error in a weaker norm than the certificate feels, so it goes further.
_STRICTER, _SHARES_LEFT = 1e-2, (1e-10, 1e-4)


@dataclass(frozen=True, eq=False)
class Dual:
    loads: Array
    field: Array


def newton_step(
    law: Law, hessian: StandIn, slope: Slope, residual: Dual, small: float, goal: float
) -> tuple[Dual, Dual]:
    """The step, and the residual that it leaves: of a size r · H r below `small`, or as good as the `goal` needs."""
    if hessian.inverse is None:
        return _conjugate_gradients(law, hessian, slope, residual, small, goal)
    size = law.dot(residual.loads, residual.field)
    if size <= 0:
        return Dual(law.zeros(), law.zeros()), residual
    share = float(np.clip(_STRICTER * small / size, *_SHARES_LEFT))
    change, left = _by_inverse(law, hessian.inverse, slope, residual.loads, share)
    return change, Dual(left, residual.field - change.field - hessian(slope(change.field)))


def _by_inverse(law: Law, inverse: Inverse, slope: Slope, residual: Array, share: float) -> tuple[Dual, Array]:
    """Solves (H⁻¹ + D) z = residual for z = H δ, until a share of the squared error is left."""
    precondition = inverse.preconditioner(slope)
    r, x, z = residual.copy(), np.zeros_like(residual), np.zeros_like(residual)
    direction = precondition(r)
    size = first_size = law.dot(r, direction)
    for _ in range(_MOST_PRECONDITIONED_STEPS):
        loads = inverse(direction)
        applied = loads + slope(direction)
        curvature = law.dot(applied, direction)
        if curvature <= 0:
            break
        length = size / curvature
        x += length * loads
        z += length * direction
        r -= length * applied
        preconditioned = precondition(r)
        previous, size = size, law.dot(r, preconditioned)
        if size <= share * first_size:
            break
        direction = preconditioned + size / previous * direction
    return Dual(x, z), r


def _conjugate_gradients(
    law: Law, hessian: StandIn, slope: Slope, residual: Dual, small: float, goal: float
) -> tuple[Dual, Dual]:
    """Solves (I + D H) δ = residual in the H inner product. Every Dual here is a pair (x, H x)."""
    precondition = hessian.preconditioner(law, slope) or (lambda loads, field: (loads, field))
    r, Hr = residual.loads.copy(), residual.field
    p, Hp = (each.copy() for each in precondition(r, Hr))
    x, Hx = np.zeros_like(r), np.zeros_like(r)
    overlap = law.dot(r, Hp)
    for _ in range(_MOST_CG_STEPS):
        applied = p + slope(Hp)
        curvature = law.dot(applied, Hp)
        if curvature <= 0 or overlap <= 0:  # only round-off is left
            break
        length = overlap / curvature
        x += length * p
        Hx += length * Hp
        r -= length * applied
        Hr = hessian(r)
        size = law.dot(r, Hr)
        if size <= small or (size <= goal and law.dot(slope(Hr), Hr) <= goal):
            break
        z, Hz = precondition(r, Hr)
        previous, overlap = overlap, law.dot(r, Hz)
        for direction, new in ((p, z), (Hp, Hz)):
            direction *= overlap / previous
            direction += new
    return Dual(x, Hx), Dual(r, Hr)
