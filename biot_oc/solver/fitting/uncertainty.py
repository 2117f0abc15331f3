"""What the readings leave unknown, from the model's slopes at the best fit and the scatter around it."""

import numpy as np
from scipy import special

from ...arrays import Array
from .descent import RESOLUTION, Linearised
from .scales import Scales
from .weights import Weights

CONFIDENCE = 0.95
SCENARIOS = 20  # one further draw is the worst of all with a chance of 1 in 21
_TAKES_PART = 0.05  # a parameter's share in a combination that the readings do not feel
_CANDIDATES, _SEED = 2**14, 0
_LEAST_SCATTER = 1e-6  # of the errors
_SHOWS_ITS_SCATTER = 4  # degrees of freedom


class Uncertainty:
    """In the coordinates of the search. A parameter that the readings do not determine has NaN."""

    def __init__(self, fitted: Linearised, scales: Scales, weights: Weights) -> None:
        self._point, self._scales = fitted.trial.point, scales
        sizes = np.where(fitted.felt, fitted.strengths, 1.0)
        left, singular, right = np.linalg.svd(fitted.jacobian * fitted.felt / sizes, full_matrices=False)
        resolved = singular > RESOLUTION
        self.leverages = np.sum(left[:, resolved] ** 2, axis=1)
        self.freedom = len(fitted.residuals) - int(resolved.sum())
        self.tangled = np.linalg.norm(right[~resolved], axis=0) > _TAKES_PART
        # Where no scatter is left to see, the config's errors must do.
        self.is_known = bool(self.freedom) or weights.all_given
        variances, freedoms = self._scatters(fitted.residuals, weights.kind_of)

        # The residuals' components along the resolved directions have the covariance `mixing @ mixing.T`.
        directions = left[:, resolved] * np.sqrt(variances)[weights.kind_of, None]
        mixing = np.linalg.qr(directions, mode="r").T
        self._root_of_precision = np.linalg.solve(mixing, singular[resolved, None] * right[resolved] * sizes)
        root = directions @ (right[resolved] / singular[resolved, None] / sizes)  # (reading, parameter)
        spreads = np.where(self.tangled, np.nan, np.linalg.norm(root, axis=0))
        self.standard_errors = spreads if self.is_known else np.full(len(spreads), np.nan)
        self.correlation = np.clip(root.T @ root / np.outer(spreads, spreads), -1, 1)

        # Welch and Satterthwaite's rule, from each kind's share in a parameter's variance.
        shares = np.array([np.bincount(weights.kind_of, column**2) for column in (root / spreads).T])
        self._freedoms_of_t = 1 / (shares**2 @ (1 / freedoms)) if self.freedom else np.full(len(spreads), np.inf)

    def _scatters(self, residuals: Array, kind_of: Array) -> tuple[Array, Array]:
        """For each kind of reading: the variance of its weighted residuals, and the degrees of freedom behind that.

        One variance for all would let many readings with a generous error vouch for the others.
        """
        squares, freedoms = (np.bincount(kind_of, each) for each in (residuals**2, 1 - self.leverages))
        pooled = squares.sum() / self.freedom if self.freedom else 1.0
        if len(squares) == 1:
            return np.array([max(pooled, _LEAST_SCATTER**2)]), np.array([self.freedom])
        own = squares / np.maximum(freedoms, 1)
        variances = np.where(freedoms >= _SHOWS_ITS_SCATTER, own, np.maximum(own, max(pooled, 1)))
        return np.maximum(variances, _LEAST_SCATTER**2), np.maximum(freedoms, _SHOWS_ITS_SCATTER)

    @property
    def half_widths(self) -> Array:
        """Of the intervals, by Student's t."""
        return special.stdtrit(self._freedoms_of_t, (1 + CONFIDENCE) / 2) * self.standard_errors

    def intervals(self) -> Array:
        """(end, parameter), as values within the ranges."""
        reach = np.nan_to_num(self.half_widths, nan=np.inf)
        return self._scales.values(self._point + np.outer([-1, 1], reach))

    def scenarios(self) -> Array:
        """(scenario, parameter): evenly spread draws of Student's t. The ranges bound what the readings do not."""
        from scipy.stats import qmc  # slow to import

        scales, count = self._scales, len(self._point)
        shares = qmc.Sobol(count + 1, seed=_SEED).random(_CANDIDATES)
        draws = special.ndtri(shares[:, :count])
        if self.freedom:
            freedom = self._freedoms_of_t.min(where=~self.tangled, initial=self.freedom)
            draws *= np.sqrt(freedom / special.chdtri(freedom, shares[:, count:]))
        root = np.linalg.qr(np.vstack([self._root_of_precision, np.diag(1 / (scales.upper - scales.lower))]), mode="r")
        root *= np.sign(np.diag(root))[:, None]
        points = self._point + np.linalg.solve(root, draws.T).T
        outside = ((points < scales.lower) | (points > scales.upper)).any(axis=1)
        return scales.values(points[np.argsort(outside, kind="stable")[:SCENARIOS]])
