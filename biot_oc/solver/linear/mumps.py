"""What MUMPS's error codes mean, after the section "Error and warning diagnostics" of its users' guide."""

from typing import Any

AMF, METIS = 2, 5  # orderings, as values of ICNTL(7)
# The codes that a larger ICNTL(14) cures.
TOO_LITTLE_WORKSPACE = (-8, -9, -11, -12, -14, -15, -17, -20)

_SINGULAR = "check the boundary conditions, and the materials for extreme contrasts"
_LESS_MEMORY = "try solver.linear: iterative, or a coarser mesh"
_MORE_WORKSPACE = "raise mat_mumps_icntl_14 in solver.petsc_options"
_OTHER_ORDERING = "choose another with mat_mumps_icntl_7 in solver.petsc_options"
_CAUSES = {
    -2: "the number of the matrix's entries is out of MUMPS's range",
    -4: f"the ordering that MUMPS was given is not valid; {_OTHER_ORDERING}",
    -5: f"too little memory for the analysis; {_LESS_MEMORY}",
    -6: f"the matrix is singular in structure; {_SINGULAR}",
    -7: f"too little memory for the analysis; {_LESS_MEMORY}",
    -8: f"the integer workspace is too small; {_MORE_WORKSPACE}",
    -9: f"the main workspace is too small; {_MORE_WORKSPACE}",
    -10: f"the matrix is singular to round-off; {_SINGULAR}",
    -11: f"the main workspace is too small for a solve; {_MORE_WORKSPACE}",
    -12: f"the main workspace is too small for iterative refinement; {_MORE_WORKSPACE}",
    -13: f"too little memory; {_LESS_MEMORY}",
    -14: f"the integer workspace is too small for a solve; {_MORE_WORKSPACE}",
    -15: f"the integer workspace is too small for iterative refinement; {_MORE_WORKSPACE}",
    -16: "the number of the matrix's rows is out of MUMPS's range",
    -17: f"the buffer for sending is too small; {_MORE_WORKSPACE}",
    -18: "too many right-hand sides are taken at once; lower mat_mumps_icntl_27 in solver.petsc_options",
    -19: "the factor needs more memory than mat_mumps_icntl_23 allows; raise that in solver.petsc_options",
    -20: f"the buffer for receiving is too small; {_MORE_WORKSPACE}",
    -21: "the first rank is set to do no work, and there is no other",
    -38: "a parallel analysis needs PT-Scotch or ParMETIS; remove mat_mumps_icntl_28 from solver.petsc_options",
    -40: f"a matrix that should be positive definite has a pivot that is not positive; {_SINGULAR}",
    -50: f"the ordering failed; {_OTHER_ORDERING}",
    -51: f"the matrix is too large for the 32-bit integers of the ordering's library; {_OTHER_ORDERING}",
    -90: "the factor could not be kept on disk; check the free space, and mat_mumps_ooc_tmpdir",
}


def error_code(pc: Any) -> int | None:
    """INFOG(1) of a preconditioner, or None if it is no factor from MUMPS."""
    if pc.getType() not in ("cholesky", "lu") or pc.getFactorSolverType() != "mumps":
        return None
    return pc.getFactorMatrix().getMumpsInfog(1)


def explain(code: int) -> str:
    cause = _CAUSES.get(code, "an error that biot-oc does not know; look up INFOG(1) in MUMPS's users' guide")
    return f"{cause} (MUMPS code {code})"
