"""Checks that the installed DOLFINx and PETSc are builds that biot-oc can use, and says what to install if not."""

import re
import warnings
from typing import Any

import numpy as np

from ..errors import MissingDependencyError

_DOLFINX_SERIES = (0, 11)
_DOLFINX = "DOLFINx {}.{}".format(*_DOLFINX_SERIES)
_HOW_TO_INSTALL = (
    "On Linux x86_64 with Python 3.12 or later, install biot-oc with its fenicsx extra; in a clone and a new venv:\n"
    "    pip install '.[fenicsx]'\n"
    "Elsewhere: conda install -c conda-forge fenics-dolfinx=0.11 petsc4py 'petsc=*=*real*'"
)


def not_loaded(error: Exception) -> MissingDependencyError:
    return MissingDependencyError(
        f"solving needs {_DOLFINX} with petsc4py, which could not be loaded ({error}).\n{_HOW_TO_INSTALL}"
    )


def require_usable(dolfinx_version: str, petsc: Any) -> None:
    """Raises MissingDependencyError with all that is amiss. A later DOLFINx may work, so it only gets a warning."""
    series = tuple(int(number) for number in re.findall(r"\d+", dolfinx_version)[:2])
    scalar = np.dtype(petsc.ScalarType)
    faults = []
    if series < _DOLFINX_SERIES:
        faults.append(f"DOLFINx is version {dolfinx_version}")
    if scalar != np.float64:
        faults.append(f"PETSc is built for {scalar.name} numbers")
    if not petsc.Sys.hasExternalPackage("mumps"):
        faults.append("PETSc is built without MUMPS")
    if faults:
        raise MissingDependencyError(
            f"solving needs {_DOLFINX} and a PETSc with MUMPS and real numbers in double precision, "
            f"but here {' and '.join(faults)}.\n{_HOW_TO_INSTALL}"
        )
    if series > _DOLFINX_SERIES:
        advice = f"biot-oc is not tested with DOLFINx {dolfinx_version}; if it fails, install {_DOLFINX}"
        warnings.warn(advice, stacklevel=2)
