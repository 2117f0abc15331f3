"""Dense programmes of numbers near 1, solved by HiGHS if they are linear and by PIQP if they are quadratic."""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from scipy import sparse

from ...arrays import Array

_ACCURACY = 1e-10
_FEASIBLE = 1e-8
_SMALLEST_ENTRY = 1e-12


@dataclass(frozen=True, eq=False)
class Programme:
    """Minimise ½ yᵀ Q y + cᵀ y for lower ≤ y ≤ upper and A y = b. Rows G y ≤ d are added later."""

    Q: Array | None
    c: Array
    lower: Array
    upper: Array
    A: Array
    b: Array


@dataclass(frozen=True, eq=False)
class Answer:
    """Q y + c + Aᵀ · of_equations + Gᵀ · of_rows is 0 for the variables between their bounds."""

    y: Array
    of_equations: Array
    of_rows: Array
    solved: bool  # if not, there is no feasible point, or the library could not find the best one


class Library(Protocol):
    def add_rows(self, G: Array, d: Array) -> None: ...

    def solve(self) -> Answer: ...


def library_for(programme: Programme) -> Library:
    return Simplex(programme) if programme.Q is None else InteriorPoint(programme)


class Simplex:
    """Each solve starts from the last one's basis."""

    def __init__(self, programme: Programme) -> None:
        import highspy

        self._highs, self._optimal = highspy.Highs(), highspy.HighsModelStatus.kOptimal
        self._rows, self._equations, count = 0, len(programme.b), len(programme.c)
        options: dict[str, Any] = {"output_flag": False, "presolve": "off", "small_matrix_value": _SMALLEST_ENTRY}
        options |= {"primal_feasibility_tolerance": _ACCURACY, "dual_feasibility_tolerance": _ACCURACY}
        for name, value in options.items():
            self._highs.setOptionValue(name, value)
        self._highs.addVars(count, programme.lower, programme.upper)
        self._highs.changeColsCost(count, np.arange(count, dtype=np.int32), programme.c)
        self._add(programme.A, programme.b, programme.b)

    def _add(self, matrix: Array, lower: Array, upper: Array) -> None:
        rows = sparse.csr_array(np.where(np.abs(matrix) > _SMALLEST_ENTRY, matrix, 0))
        self._highs.addRows(len(matrix), lower, upper, rows.nnz, rows.indptr[:-1], rows.indices, rows.data)
        self._rows += len(matrix)

    def add_rows(self, G: Array, d: Array) -> None:
        self._add(G, np.full(len(d), -np.inf), d)

    def solve(self) -> Answer:
        self._highs.run()
        if self._highs.getModelStatus() != self._optimal:  # a warm start can go astray where a cold one does not
            self._highs.clearSolver()
            self._highs.run()
        took_every_row = self._highs.getNumRow() == self._rows  # it refuses entries past 1e15
        solution, solved = self._highs.getSolution(), took_every_row and self._highs.getModelStatus() == self._optimal
        y, duals = np.zeros(self._highs.getNumCol()), np.zeros(self._rows)
        if solved:
            y[:], duals[:] = solution.col_value, np.negative(solution.row_dual)
        return Answer(y, duals[: self._equations], np.maximum(duals[self._equations :], 0), solved)


class InteriorPoint:
    def __init__(self, programme: Programme) -> None:
        self._programme = programme
        self._G, self._d = np.empty((0, len(programme.c))), np.empty(0)

    def add_rows(self, G: Array, d: Array) -> None:
        self._G, self._d = np.vstack([self._G, G]), np.append(self._d, d)

    def solve(self) -> Answer:
        import piqp

        programme, solver = self._programme, piqp.DenseSolver()
        for name in ("eps_abs", "eps_rel", "eps_duality_gap_abs", "eps_duality_gap_rel"):
            setattr(solver.settings, name, _ACCURACY / 10)
        Q, A, G = (np.asfortranarray(matrix) for matrix in (programme.Q, programme.A, self._G))
        no_lower = np.full(len(self._d), -np.inf)
        solver.setup(Q, programme.c, A, programme.b, G, no_lower, self._d, programme.lower, programme.upper)
        status, result = solver.solve(), solver.result
        # A feasible point that is not quite the best is still worth judging.
        solved = status == piqp.PIQP_SOLVED or result.info.primal_res < _FEASIBLE
        y, of_rows = np.nan_to_num(result.x), np.nan_to_num(result.z_u)
        # An interior point only comes near its bounds. Of a distance and its multiplier, the smaller stands for 0.
        of_rows = np.where(of_rows > self._d - G @ y, of_rows, 0)
        y = np.where(y - programme.lower < np.minimum(result.z_bl, _ACCURACY * 100), programme.lower, y)
        y = np.where(programme.upper - y < np.minimum(result.z_bu, _ACCURACY * 100), programme.upper, y)
        return Answer(y, np.nan_to_num(result.y), of_rows, solved)
