"""An approximate inverse of Newton's matrix for the forces: Q, the barrier's diagonal, and a rank for each limit."""

import numpy as np
from scipy import linalg

from ...arrays import Array, Operator
from ..control.law import Law
from .gram import Gram
from .models import Models
from .sides import Sides
from .slope import Slope

_PROBES = 6
_STIFF = 0.1  # a side joins a block once Q's diagonal is this share of the barrier's
_SIDES_IN_A_BLOCK, _MOST_BLOCKS = 1500, 16
_SHIFT, _SHIFT_GROWTH = 1e-12, 1e3  # of the diagonal, against round-off in rows that depend on one another


def noise(law: Law, count: int) -> list[Array]:
    """Fields whose controls are white noise, of about unit variance in L²."""
    layout, random = law.layout, np.random.default_rng(law.layout.comm.rank)
    sizes = layout.halo.reduce(law.mass.matrix.diagonal()) * layout.sizes[:, None]
    scales = np.divide(1, np.sqrt(sizes), out=np.zeros_like(sizes), where=sizes > 0)
    return [scales * random.standard_normal(scales.shape) for _ in range(count)]


class Preconditioner:
    def __init__(self, models: Models, law: Law, sides: Sides, eigenvalue: float) -> None:
        """`eigenvalue` is about ‖S*S‖."""
        self._models, self._sides, self._gram = models, sides, Gram(models.reduced, law.mass)
        self._probes = noise(law, _PROBES)
        self._eigenvalue = eigenvalue

    def inverse(self, slope: Slope, diagonal: Array, couplings: Array) -> Operator:
        """Of Q + diag(diagonal) + Σ coupling · 1 1ᵀ, where the sum is over the limits and 1 marks a limit's sides."""
        sides, gamma = self._sides, slope.gamma
        # Tracking resists the forces, by up to this factor. To take too little of Q costs CG far less than too much.
        share = 1 / (1 + self._eigenvalue / gamma)
        known, missed = share * gamma * self._answers_to_noise(slope)
        groups = self._groups(known / diagonal)
        factors = []
        for group, block in zip(groups, self._gram.blocks(slope, [sides.rows[g] for g in groups]), strict=True):
            block *= share * np.outer(sides.factors[group], sides.factors[group])
            factors.append(_factor(block, (diagonal + missed)[group]))

        def uncoupled(residual: Array) -> Array:
            result = residual / (diagonal + known + missed)
            for group, factor in zip(groups, factors, strict=True):
                result[group] = linalg.cho_solve(factor, residual[group], check_finite=False)
            return result

        columns = np.array([uncoupled(1.0 * (sides.owners == owner)) for owner in range(len(couplings))])
        core = np.diag(1 / couplings) + [sides.sums(column) for column in columns]
        mixing = np.linalg.solve(core, columns)
        return lambda residual: uncoupled(residual) - (columns @ residual) @ mixing

    def _answers_to_noise(self, slope: Operator) -> Array:
        """Mean squares, which estimate Q's diagonal over γ: what the basis holds of it, and what it misses."""
        known, missed = squares = np.zeros((2, len(self._sides)))
        for loads in map(slope, self._probes):
            reduced = self._models.reduced.values(loads)
            known += self._sides.moved(reduced) ** 2
            if self._models.reduced_is_partial:
                missed += self._sides.moved(self._models.full.values(loads) - reduced) ** 2
        return squares / _PROBES

    def _groups(self, stiffness: Array) -> list[Array]:
        """The stiffest sides, in runs of time."""
        rows = self._sides.rows
        stiff = np.flatnonzero((stiffness > _STIFF) & self._gram.covered[rows])
        stiff = stiff[np.argsort(-stiffness[stiff], kind="stable")[: _SIDES_IN_A_BLOCK * _MOST_BLOCKS]]
        stiff = stiff[np.lexsort((stiff, self._gram.times[rows[stiff]]))]
        return np.array_split(stiff, -(-len(stiff) // _SIDES_IN_A_BLOCK)) if len(stiff) else []


def _factor(block: Array, diagonal: Array) -> tuple[Array, bool]:
    own = np.abs(block.diagonal())
    for shift in _SHIFT * _SHIFT_GROWTH ** np.arange(4):
        np.fill_diagonal(block, (1 + shift) * own + diagonal)
        try:
            return linalg.cho_factor(block, lower=True, check_finite=False)
        except linalg.LinAlgError:
            continue
    return np.diag(np.sqrt(own + diagonal)), True
