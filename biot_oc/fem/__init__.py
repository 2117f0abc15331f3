"""Meshes, spaces, matrices and data: everything that needs DOLFINx."""

from .installation import not_loaded, require_usable

try:
    # DOLFINx's binary wheel needs MPI loaded first.
    from mpi4py import MPI  # noqa: F401  # isort: skip
    import dolfinx
    from petsc4py import PETSc
except Exception as error:  # builds that do not match each other fail in many ways
    raise not_loaded(error) from error

require_usable(dolfinx.__version__, PETSc)
