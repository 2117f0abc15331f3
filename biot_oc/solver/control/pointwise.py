"""The control law at a point: m = clip(soft_β(v) / γ, lower, upper), where v is −R plus any multiplier."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Array


@dataclass(frozen=True)
class Cost:
    """c(m) = γ/2 m² + β |m|"""

    gamma: float
    sparsity: float = 0.0

    def _threshold(self, v: Array) -> Array:
        return np.clip(v, -self.sparsity, self.sparsity)

    def unbounded(self, v: Array) -> Array:
        return (v - self._threshold(v) if self.sparsity else v) / self.gamma

    def control(self, v: Array, lower: Array, upper: Array) -> Array:
        """Where bounds cross by a round-off, the upper one holds."""
        m = np.maximum(self.unbounded(v), lower)
        return np.minimum(m, upper, out=m)

    def has_slope(self, v: Array, m: Array, lower: Array, upper: Array) -> Array:
        inside = (m > lower) & (m < upper)
        return inside & (np.abs(v) >= self.sparsity) if self.sparsity else inside

    def regime(self, v: Array, m: Array, lower: Array, upper: Array) -> Array:
        """The law is affine between two values of v that have the same regime."""
        code = (m > lower).view(np.int8) + (m >= upper).view(np.int8)
        if self.sparsity:
            code += 3 * ((v > self.sparsity).view(np.int8) + (v > -self.sparsity).view(np.int8))
        return code

    def gap(self, m: Array, v: Array, best: Array) -> Array:
        """c(m) − c(best) − v (m − best) for best = control(v), as terms that do not cancel."""
        difference = m - best
        gap = self.gamma * difference * (difference / 2 + (best - self.unbounded(v)))
        if self.sparsity:
            slope = self._threshold(v)
            gap += (self.sparsity * np.abs(m) - slope * m) - (self.sparsity * np.abs(best) - slope * best)
        return gap
