"""From a config to the sweeps and optimisers that solve it."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

from ..config.derived.scenarios import scenarios_of, unfitted_notes
from ..config.root import Config
from ..errors import UnboundedError, bad_input
from ..fem.mesh.domain import Domain
from ..fem.problem import Problem, discretise
from ..memory import Footprint, available, footprint
from ..parallel import Comm
from ..progress import Listener, Notice, Progress, Stopwatch, ignore
from .control.law import Law
from .control.pointwise import Cost
from .linear.base import LinearSolver, OptionsError
from .linear.direct import DirectSolver
from .linear.iterative import IterativeSolver
from .linear.step_solvers import StepSolvers, sizes_in_use_at_once
from .optimisers.fixed_point import fixed_point
from .optimisers.optimiser import Optimiser
from .optimisers.optimum import Optimum
from .programmes.size import require_room_for_programme
from .reduced.well_basis import well_basis
from .scenarios.cases import Cases, StackedModel, simulated
from .scenarios.stack import Outcome, Stack
from .solved import Solved
from .stand_ins import SMALLEST_USEFUL_BASIS, first_stand_in
from .sweeps import Sweeps

if TYPE_CHECKING:  # what only limits need is slow to import
    from .barrier.limited import LimitedOptimiser
    from .programmes.planner import Planner

_USABLE = 0.8  # of the free memory
_LEAST_SWEEPS = 4  # of a control problem
_BYTES_IN_A_BASIS = 30  # for each unknown of each vector, with the copies that growing and using it make
_BASIS_ACCURACY = 0.1  # of the tolerance, for the responses that a programme is built from
# Further factors, for other sizes of step, take at most this share of the spare memory, and are at most so many.
_SHARE_FOR_FACTORS, _MOST_FACTORS = 0.25, 16


@dataclass(frozen=True)
class Plan:
    """Which linear solver a problem gets, and why."""

    linear: str
    footprint: Footprint
    available: float

    @property
    def memory(self) -> float:
        return self.footprint.with_factor if self.linear == "direct" else self.footprint.without_factor

    @property
    def spare(self) -> float:
        return max(self.available - self.memory, 0)

    @property
    def kept_solvers(self) -> int:
        each = self.footprint.factor if self.linear == "direct" else self.footprint.matrices
        return min(1 + int(_SHARE_FOR_FACTORS * self.spare / each), _MOST_FACTORS)

    @property
    def basis_room(self) -> int:
        """How many vectors a reduced basis may have."""
        spare = (1 - _SHARE_FOR_FACTORS) * (self.available - self.memory)
        return int(spare / (_BYTES_IN_A_BASIS * self.footprint.unknowns))


def plan_for(problem: Problem, free: float) -> Plan:
    domain, choice = problem.spaces.domain, problem.config.solver.linear
    need = footprint(problem.config, domain.cell_type, domain.cell_count, problem.spaces.global_size)
    fits = need.with_factor <= _USABLE * free
    return Plan(choice if choice != "auto" else "direct" if fits else "iterative", need, free)


def prepare(
    config: Config, comm: Comm, listener: Listener, clock: Stopwatch, domain: Domain | None = None
) -> tuple[Problem, Plan]:
    listener(Progress("assembling", 0, 1, depth=1))
    with clock.phase("setup"):
        for note in unfitted_notes(config, scenarios_of(config)):  # their mistakes show before any long work
            listener(Notice(note))
        free = available(comm)
        problem = discretise(config, comm, listener, domain)
        return problem, plan_for(problem, free)


def build_sweeps(problem: Problem, plan: Plan, listener: Listener, clock: Stopwatch) -> Sweeps:
    direct, place = plan.linear == "direct", partial(problem.config.place, "solver", "petsc_options")
    options, sizes = problem.config.solver.petsc_options, problem.grid.implicit_sizes
    noted: set[str] = set()

    def build(size: float, like: LinearSolver | None) -> LinearSolver:
        least_solves = int((sizes == size).sum()) * problem.grid.order * (_LEAST_SWEEPS if problem.control else 1)
        try:
            if direct:
                solver: LinearSolver = DirectSolver(problem.system, size, options, least_solves)
            else:
                solver = IterativeSolver(problem.system, size, options, like)
        except OptionsError as error:
            raise bad_input(place(), str(error)) from None
        notes = {name: f"{place(name)}: {note}" for name, note in solver.option_notes.items()} | solver.notes
        for topic in [topic for topic in notes if topic not in noted]:
            noted.add(topic)
            listener(Notice(notes[topic]))
        return solver

    listener(Progress("factoring" if direct else "building the preconditioner", 0, 1, depth=1))
    with clock.phase("factorisation"):
        capacity = plan.kept_solvers if problem.control else min(plan.kept_solvers, sizes_in_use_at_once(sizes))
        solvers = StepSolvers(problem.system, sizes, build, capacity, may_share=direct)
    listener(Progress("solving", 0, 1, depth=1))
    return Sweeps(problem, solvers, listener)


class ControlSolver:
    """Solves one problem for any number of values of γ."""

    def __init__(self, sweeps: Sweeps, plan: Plan, listener: Listener) -> None:
        config, control = sweeps.problem.config, sweeps.problem.control
        assert config.control is not None and control is not None
        self._sweeps, self._settings, self._listener = sweeps, config.solver, listener
        self.law = Law(control.layout, Cost(config.control.gamma, config.control.sparsity))
        self._cases = cases_of(sweeps, plan, listener)
        self._bold: tuple[Planner, Stack] | None = None  # for the config's own case alone
        by_programme = control.wells and (sweeps.problem.limits or not config.control.gamma)
        if by_programme:
            require_room_for_programme(sweeps.problem, plan.available, listener)
        self._start = sweeps.evaluate(self.law.zeros())
        self.uncontrolled_objective = self._start.objective
        self._optimiser: Optimiser | Planner | LimitedOptimiser | None = None
        if by_programme:
            self._optimiser = self._planner(plan)
        elif sweeps.problem.limits:
            self._optimiser = self._limited_optimiser(plan)
        elif config.solver.method != "fixed-point":
            stand_in = first_stand_in(sweeps, self.law, plan.basis_room, plan.spare / 2, listener)
            self._optimiser = Optimiser(sweeps, self._start, stand_in, listener)
            del self._start  # two trajectories, which the optimiser lets go once it has moved on

    def _limited_optimiser(self, plan: Plan) -> "LimitedOptimiser":
        from .barrier.limited import LimitedOptimiser
        from .barrier.models import Models

        models = Models(self._sweeps, max(plan.basis_room, SMALLEST_USEFUL_BASIS), self._settings.method == "auto")
        return LimitedOptimiser(self._sweeps, self._start, models, self._listener)

    def _planner(self, plan: Plan) -> "Planner":
        from .programmes.planner import Planner
        from .reduced.responses import ReducedResponses

        sweeps, control = self._sweeps, self._sweeps.problem.control
        assert control is not None and control.wells is not None
        further = control.wells.names, control.periods.of_step, sweeps.problem.comm, self._listener

        def reduced(case: Sweeps) -> ReducedResponses:
            basis, _ = well_basis(case, plan.basis_room, self._listener, _BASIS_ACCURACY * self._settings.tolerance)
            return ReducedResponses(case, basis)

        responses = reduced(sweeps)
        planner = Planner(sweeps, responses, self._start, *further)
        if self._cases is None:
            return planner
        model = StackedModel(self._cases, self._start, responses, reduced)
        self._bold = planner, model.stack
        return Planner(model, model.responses, model.start, *further)

    def solve(self, law: Law) -> Optimum:
        tolerance, budget = self._settings.tolerance, self._settings.max_iterations
        if self._optimiser:
            return self._optimiser.solve(law, tolerance, budget)
        return fixed_point(self._sweeps, law, self._start, tolerance, budget, self._listener)

    def solved(self, law: Law) -> Solved:
        bold = self._bold_plan(law)
        optimum = self.solve(law)
        outcome = Outcome(self._bold[1], optimum.evaluation.values, *bold) if self._bold else None
        return Solved(self._sweeps, optimum.evaluation.states, law, optimum, self.uncontrolled_objective, outcome)

    def _bold_plan(self, law: Law) -> tuple[float, ...]:
        """The objective and the net volume of the best plan that ignores the scenarios, if there is one."""
        with suppress(UnboundedError):
            optimum = self._bold and self._bold[0].solve(law, self._settings.tolerance, self._settings.max_iterations)
            if optimum and not optimum.failure:
                return optimum.objective, law.statistics(optimum.control)["net_volume"]
        return ()


def cases_of(sweeps: Sweeps, plan: Plan, listener: Listener) -> Cases | None:
    """None unless there are scenarios, and limits for them to act on."""
    problem = sweeps.problem
    scenarios = scenarios_of(problem.config)
    if not (scenarios and problem.limits):
        return None
    # The config's own factor stays, so a scenario's has to fit beside it.
    beside = replace(plan, available=plan.spare)
    if problem.config.solver.linear == "auto" and plan.footprint.with_factor > _USABLE * plan.spare:
        beside = replace(beside, linear="iterative")

    def build(config: Config) -> Sweeps:
        return build_sweeps(
            discretise(config, problem.comm, ignore, problem.spaces.domain), beside, ignore, Stopwatch()
        )

    return Cases(sweeps, scenarios, build, listener)


def simulate(sweeps: Sweeps, plan: Plan, listener: Listener) -> Solved:
    cases, states = cases_of(sweeps, plan, listener), sweeps.state(None)
    return Solved(sweeps, states, scenarios=simulated(cases, sweeps.limit_values(states, None)) if cases else None)
