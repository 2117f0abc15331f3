"""One solve for each value of a key, saved as it ends. Values of γ share a factorisation and warm starts."""

import gc
import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ..config.derived.swept import Variant, blaming, same_but_for_gamma
from ..config.root import Config
from ..errors import Mistakes, SolveError, UnboundedError
from ..output.figures import plot
from ..output.folder import require_writable
from ..output.studies import SWEEP_FILES, write_sweep
from ..output.tables import SHADOW_PRICE, SWEEP_ERRORS, SWEEP_NUMBERS, SWEEP_UNITS, Row
from ..output.wording import Wording
from ..parallel import Comm, on_root
from ..progress import Listener, Notice, Progress, Stopwatch, ignore
from ..results.accuracy import error_notes, worst_errors
from ..results.limits import standings
from ..solver.setup import ControlSolver, Plan, build_sweeps, prepare
from ..solver.solved import Solved
from ..solver.sweeps import Sweeps
from .run import adaptive_mesh


def sweep(variants: Sequence[Variant], folder: Path | None, figures: bool, comm: Comm, listener: Listener) -> list[Row]:
    """Rows come in the order of `variants`. Values of γ are solved from the largest down."""
    if folder:
        inputs = [path for variant in variants for path in variant.config.input_files()]
        on_root(comm, lambda: require_writable(folder, SWEEP_FILES, inputs))
    distinct = list({variant.value: variant for variant in variants}.values())
    shared = all(same_but_for_gamma(distinct[0].config, variant.config) for variant in distinct[1:])
    if shared:
        distinct.sort(key=lambda variant: -variant.gamma)
    else:
        _require_valid(distinct, comm, listener)
    limits = list(dict.fromkeys(name for variant in variants for name in variant.config.limits))
    measured = any(variant.config.mesh_accuracy for variant in variants)
    done, solver = dict[float | str, Row](), None

    def finished() -> list[Row]:
        return [done[variant.value] for variant in variants if variant.value in done]

    for variant in distinct:
        listener(Progress(variant.title, len(done), len(distinct)))
        row = _blank_row(variant, limits, measured)
        try:
            if solver is None:
                gc.collect()  # the last factorisation must go before the next is made
                solver = _Solver(variant.config, comm, listener)
            row |= _units(variant, solver.dimension)
            row |= solver.row(variant)
        except SolveError as error:
            unbounded = isinstance(error, UnboundedError)
            row |= {"status": "unbounded" if unbounded else "failed", "failure": str(error)}
        done[variant.value] = row
        if not shared or row["status"] == "failed":
            solver = None
        if folder:
            on_root(comm, lambda: write_sweep(folder, finished()))
    if folder and figures:
        on_root(comm, lambda: plot(folder, ["sweep"]))
    return finished()


def _require_valid(variants: Sequence[Variant], comm: Comm, listener: Listener) -> None:
    """Some mistakes show only on the mesh, and the last value's must not wait for the others' solves."""
    mistakes = Mistakes()
    for index, variant in enumerate(variants):
        listener(Progress("checking the values", index, len(variants)))
        with mistakes.collecting(), blaming(variant.title):
            prepare(variant.config, comm, ignore, Stopwatch())
    mistakes.raise_any()


class _Solver:
    """One discrete problem, factored once, for any γ. A plan that needs a finer mesh gets one, and the rest keep it."""

    def __init__(self, config: Config, comm: Comm, listener: Listener) -> None:
        self._config, self._comm, self._listener = config, comm, listener
        self._mesh = adaptive_mesh(config, comm, listener, Stopwatch())
        self._solver: tuple[ControlSolver, Sweeps, Plan] | None = None
        self.dimension = self._built(listener)[1].problem.spaces.domain.dimension

    def _built(self, listener: Listener) -> tuple[ControlSolver, Sweeps, Plan]:
        if self._solver is None:
            domain = self._mesh.domain() if self._mesh else None
            problem, plan = prepare(self._config, self._comm, listener, Stopwatch(), domain)
            sweeps = build_sweeps(problem, plan, listener, Stopwatch())
            self._solver = ControlSolver(sweeps, plan, listener), sweeps, plan
        return self._solver

    def row(self, variant: Variant) -> Row:
        def solve(on_a_new_mesh: bool, listener: Listener) -> Solved:
            self._solver = None if on_a_new_mesh else self._solver
            return self._solve(variant, listener)

        if self._mesh is None:
            return _outcome(solve(False, self._listener))
        row, estimate = _outcome(self._mesh.solve(solve)), self._mesh.estimate()
        for note in error_notes(variant.config, estimate):
            self._listener(Notice(f"with {variant.title}: {note}"))
        worst = worst_errors(estimate) if row["feasible"] is not False else None
        return row | ({"mesh_error": worst["mesh"], "step_error": worst["steps"]} if worst else {})

    def _solve(self, variant: Variant, listener: Listener) -> Solved:
        solver, sweeps, plan = self._built(listener)
        problem = sweeps.problem
        if solver.law.cost.gamma and not variant.gamma and not problem.limits:  # this needs another method
            problem = replace(problem, config=problem.config.changed("control", gamma=0.0))
            sweeps = Sweeps(problem, sweeps.solver, listener)
            solver = ControlSolver(sweeps, plan, listener)
            self._solver = solver, sweeps, plan
        return solver.solved(solver.law.with_gamma(variant.gamma))


def _blank_row(variant: Variant, limits: Sequence[str], measured: bool) -> Row:
    numbers = dict.fromkeys([*SWEEP_NUMBERS, *(SHADOW_PRICE + name for name in limits)], math.nan)
    numbers |= dict.fromkeys(SWEEP_ERRORS if measured else (), math.nan)
    units = dict.fromkeys(SWEEP_UNITS if variant.config.units else (), "")
    return numbers | units | {"gamma": variant.gamma, "key": variant.key, "value": variant.value, "feasible": None}


def _units(variant: Variant, dimension: int) -> Row:
    """A parameter has no unit of its own."""
    config, (section, _, rest) = variant.config, variant.key.partition(".")
    if config.units is None:
        return {}
    name, _, of = rest.rpartition(".")
    if section == "limits" and of in ("min", "max") and name in config.limits:
        of = config.limits[name].of
    elif of in ("m_a", "m_b"):
        of = "rate" if config.controlled_wells else "distributed"
    wording, has_unit = Wording.of_config(config, dimension), section not in ("parameters", "objective")
    return {"value_unit": wording.unit(of) * has_unit, "volume_unit": wording.unit("volume")}


def _outcome(solved: Solved) -> Row:
    optimum, law = solved.optimum, solved.law
    assert optimum and law
    row = {
        "status": "infeasible" if optimum.feasible is False else "not converged" if optimum.failure else "optimal",
        "feasible": optimum.feasible,
        "failure": optimum.failure,
        "sweeps": solved.sweeps.count,
        "factorisations": solved.sweeps.solver.factorisations,
    }
    if optimum.feasible is False:  # the figures of a plan that breaks the limits would pass for an answer
        return row
    prices = {standing.limit.name: standing.summary()["shadow_price"] for standing in standings(solved)}
    return row | {
        "misfit": float(sum(optimum.evaluation.misfit.values())),
        "control_l2_norm": optimum.control.norm,
        "objective": optimum.objective,
        "error_bound": optimum.certificate.error_bound if law.cost.gamma else math.nan,
        "net_volume": law.statistics(optimum.control)["net_volume"],
        "yield": -optimum.terms.get("yield", math.nan),
        "relative_gap": optimum.relative_gap(solved.uncontrolled_objective),
        **{SHADOW_PRICE + name: price for name, price in prices.items() if price is not None},
    }
