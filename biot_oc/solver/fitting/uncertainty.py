"""What the readings leave unknown, from the model's slopes at the best fit and the scatter around it."""

import numpy as np
from scipy import special

from ...arrays import Array
from .descent import RESOLUTION, Linearised
from .scales import Scales

CONFIDENCE = 0.95
SCENARIOS = 20  # one further draw is the worst of all with a chance of 1 in 21
_TAKES_PART = 0.05  # a parameter's share in a combination that the readings do not feel
_CANDIDATES, _SEED = 2**14, 0
_LEAST_SCATTER = 1e-6  # of the errors


class Uncertainty:
    """In the coordinates of the search. A parameter that the readings do not determine has NaN."""

    def __init__(self, fitted: Linearised, scales: Scales, errors_given: bool) -> None:
        self._point, self._scales = fitted.trial.point, scales
        sizes = np.where(fitted.felt, fitted.strengths, 1.0)
        left, singular, right = np.linalg.svd(fitted.jacobian * fitted.felt / sizes, full_matrices=False)
        resolved = singular > RESOLUTION
        self.leverages = np.sum(left[:, resolved] ** 2, axis=1)
        self.freedom = len(fitted.residuals) - int(resolved.sum())
        self.tangled = np.linalg.norm(right[~resolved], axis=0) > _TAKES_PART
        # The scatter sets the size of all errors. Where none is left to see, the config's must do.
        self.variance = fitted.misfit / self.freedom if self.freedom else 1.0 if errors_given else np.nan
        self._freedom_of_t = self.freedom or np.inf
        self._root_of_precision = singular[resolved, None] * right[resolved] * sizes
        root = right[resolved] / singular[resolved, None] / sizes
        spreads = np.where(self.tangled, np.nan, np.linalg.norm(root, axis=0))
        self.standard_errors = np.sqrt(self.variance) * spreads
        self.correlation = np.clip(root.T @ root / np.outer(spreads, spreads), -1, 1)

    @property
    def half_widths(self) -> Array:
        """Of the intervals, by Student's t."""
        return special.stdtrit(self._freedom_of_t, (1 + CONFIDENCE) / 2) * self.standard_errors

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
            draws *= np.sqrt(self.freedom / special.chdtri(self.freedom, shares[:, count:]))
        known = self._root_of_precision / max(np.sqrt(self.variance), _LEAST_SCATTER)
        root = np.linalg.qr(np.vstack([known, np.diag(1 / (scales.upper - scales.lower))]), mode="r")
        root *= np.sign(np.diag(root))[:, None]
        points = self._point + np.linalg.solve(root, draws.T).T
        outside = ((points < scales.lower) | (points > scales.upper)).any(axis=1)
        return scales.values(points[np.argsort(outside, kind="stable")[:SCENARIOS]])
