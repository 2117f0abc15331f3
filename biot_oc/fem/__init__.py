"""Meshes, spaces, matrices and data: everything that needs DOLFINx."""

from ..errors import MissingDependencyError

try:
    # DOLFINx's binary wheel needs MPI loaded first.
    from mpi4py import MPI  # noqa: F401  # isort: skip
    import dolfinx  # noqa: F401
    from petsc4py import PETSc  # noqa: F401
except (ImportError, RuntimeError) as error:
    raise MissingDependencyError(
        f"solving needs DOLFINx 0.11 with petsc4py, which could not be loaded ({error}).\n"
        "On Linux x86_64 with Python 3.12 or later, install biot-oc with its fenicsx extra; in a clone:\n"
        "    pip install '.[fenicsx]'\n"
        "Elsewhere: conda install -c conda-forge fenics-dolfinx=0.11 petsc4py"
    ) from error
