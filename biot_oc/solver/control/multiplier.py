"""Finds the multiplier μ with which the control adds up to its total, on several steps at once."""

from collections.abc import Callable

import numpy as np

from ...arrays import Array

_EPSILON = np.finfo(float).eps


def find_multipliers(excess: Callable[[Array], tuple[Array, Array, Array]], start: Array, reach: Array) -> Array:
    """Newton's method on monotone, piecewise linear functions, kept inside a bracket.

    `excess(μ)` gives the volume beyond the total, its slope, and the size of the volumes that were added up.
    `reach` is a first guess of the distance to the root, for flat stretches.
    """
    mu, reach = start.copy(), reach.copy()
    below, above = np.full_like(mu, -np.inf), np.full_like(mu, np.inf)
    last_move, settled = np.full_like(mu, np.inf), np.zeros(len(mu), bool)
    best, least = mu.copy(), np.full_like(mu, np.inf)
    for _ in range(400):
        value, slope, size = excess(mu)
        best, least = np.where(np.abs(value) <= least, mu, best), np.minimum(least, np.abs(value))
        below, above = np.where(value < 0, mu, below), np.where(value > 0, mu, above)
        settled |= (np.abs(value) <= 16 * _EPSILON * size) | (np.nextafter(below, np.inf) >= above)
        # A total at the very end of its range is met once everything sits on that bound.
        settled |= (slope == 0) & (np.abs(value) <= 2e-12 * size)
        if settled.all():
            break
        with np.errstate(all="ignore"):
            bracketed = np.isfinite(above - below)
            newton, middle = mu - value / slope, (above + below) / 2
            good = (newton > below) & (newton < above) & (~bracketed | (np.abs(newton - mu) <= 0.7 * last_move))
        following = np.where(good, newton, np.where(bracketed, middle, mu - np.sign(value) * reach))
        # A step too small to take leaves the neighbouring number as the last candidate.
        following = np.where(newton == mu, np.nextafter(mu, np.copysign(np.inf, -value)), following)
        following = np.where(settled, mu, following)
        reach = np.where(good, reach, 4 * reach)
        mu, last_move = following, np.abs(following - mu)
    return best
