"""The series solutions of Terzaghi, Mandel and Cryer, for a unit load that acts from t = 0."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

TERMS = 400


@dataclass(frozen=True)
class Medium:
    lame: float
    mu: float
    alpha: float
    s0: float
    kappa: float

    @property
    def bulk(self):
        return self.lame + 2 * self.mu / 3

    @property
    def confined(self):
        return self.lame + 2 * self.mu

    @property
    def storage(self):
        return self.s0 + self.alpha**2 / self.confined

    def decay(self, roots, times):
        """exp(−root² c t), with the shape (time, term)."""
        return np.exp(-np.outer(times, roots**2) * self.kappa / self.storage)


TERZAGHI = Medium(lame=2, mu=3, alpha=0.6, s0=0.0625, kappa=1.5)
MANDEL = Medium(lame=0.5, mu=0.75, alpha=0.6, s0=0.2125, kappa=1.5)
CRYER = TERZAGHI


def terzaghi(times, medium=TERZAGHI, height=10):
    """The pressure at the base and the displacement of the top."""
    odd = 2 * np.arange(TERMS) + 1
    decay = medium.decay(odd * np.pi / (2 * height), times)
    start = medium.alpha / (medium.confined * medium.storage)
    mean = start * decay @ (8 / (np.pi * odd) ** 2)
    return start * decay @ (4 / np.pi * (-1.0) ** np.arange(TERMS) / odd), (
        medium.alpha * mean - 1
    ) * height / medium.confined


def mandel(times, medium=MANDEL, height=0.1):
    """The pressure at the centre and the displacement of the plate, for a half-width of 1."""
    undrained = medium.bulk + medium.alpha**2 / medium.s0
    nu, nu_u = ((3 * k - 2 * medium.mu) / (6 * k + 2 * medium.mu) for k in (medium.bulk, undrained))
    slope, skempton = (1 - nu) / (nu_u - nu), medium.alpha / (medium.s0 * undrained)
    roots = np.array(
        [brentq(lambda a: np.sin(a) - slope * a * np.cos(a), n * np.pi + 1e-6, (n + 0.5) * np.pi) for n in range(TERMS)]
    )
    sin, cos = np.sin(roots), np.cos(roots)
    decay = medium.decay(roots, times) * sin / (roots - sin * cos)
    return 2 / 3 * skempton * (1 + nu_u) * decay @ (1 - cos), height / medium.mu * (
        (1 - nu_u) * decay @ cos - (1 - nu) / 2
    )


def cryer(times, medium=CRYER):
    """The pressure at the centre of a sphere of radius 1."""
    eta = medium.confined / (2 * medium.mu) * (1 + medium.bulk * medium.s0 / medium.alpha**2)

    def condition(x):
        return (1 - eta * x**2 / 2) * np.sin(x) - x * np.cos(x)

    roots = np.array([brentq(condition, (n + 0.5) * np.pi, (n + 1) * np.pi) for n in range(TERMS)])
    weights = eta * (np.sin(roots) - roots) / (eta * roots * np.cos(roots) / 2 + (eta - 1) * np.sin(roots))
    return medium.alpha / (medium.alpha**2 + medium.bulk * medium.s0) * medium.decay(roots, times) @ weights
