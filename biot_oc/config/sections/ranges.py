"""The range of each material constant, for numbers in a config and for values on a mesh alike."""

from collections.abc import Callable

import numpy as np

from ...arrays import Array

# key: (test that valid values pass, what it asks for)
RANGES: dict[str, tuple[Callable[[Array], Array], str]] = {
    "E": (lambda value: value > 0, "must be greater than 0"),
    "nu": (lambda value: (value > -1) & (value < 0.5), "must lie strictly between -1 and 0.5"),
    "mu": (lambda value: value > 0, "must be greater than 0"),
    "alpha": (lambda value: value >= 0, "must not be negative"),
    "s0": (lambda value: value >= 0, "must not be negative"),
    "specific_storage": (lambda value: value > 0, "must be greater than 0"),
    "porosity": (lambda value: (value >= 0) & (value <= 1), "must lie between 0 and 1"),
}


def conductivity_fault(kappa: Array) -> tuple[Array, str] | None:
    """Where matrices on the last two axes are no valid κ, and why."""
    diagonal = np.einsum("...ii->...i", kappa)
    if (diagonal <= 0).any():
        return (diagonal <= 0).any(axis=-1), "must be positive definite (greater than 0 in every direction)"
    root = np.sqrt(diagonal)
    scaled = kappa / root[..., None] / root[..., None, :]
    lopsided = np.abs(scaled - np.swapaxes(scaled, -1, -2)).max(axis=(-1, -2)) > 1e-9
    if lopsided.any():
        return lopsided, "must be a symmetric matrix"
    indefinite = (np.abs(scaled[..., 0, 1]) >= 1) | (np.linalg.det(scaled) <= 1e-15)
    return (indefinite, "must be positive definite") if indefinite.any() else None
