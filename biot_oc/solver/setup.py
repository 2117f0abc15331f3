"""From a config to the sweeps and optimisers that solve it."""

from dataclasses import dataclass

from ..config.root import Config
from ..errors import bad_input
from ..fem.problem import Problem, discretise
from ..memory import Footprint, available, footprint
from ..parallel import Comm
from ..progress import Listener, Notice, Progress, Stopwatch
from .control.law import Law
from .control.pointwise import Cost
from .linear.base import LinearSolver, OptionsError
from .linear.direct import DirectSolver
from .linear.iterative import IterativeSolver
from .model import FullHessian, StandIn
from .optimisers.fixed_point import fixed_point
from .optimisers.optimiser import Optimiser
from .optimisers.optimum import Optimum
from .reduced.stand_ins import FEW_WELLS, LearntModel, impulse_responses
from .sweeps import Sweeps


@dataclass(frozen=True)
class Plan:
    """Which linear solver a problem gets, and why."""

    linear: str
    footprint: Footprint
    available: float

    @property
    def memory(self) -> float:
        return self.footprint.with_factor if self.linear == "direct" else self.footprint.without_factor


def plan_for(problem: Problem, free: float) -> Plan:
    domain, choice = problem.spaces.domain, problem.config.solver.linear
    need = footprint(problem.config, domain.cell_type, domain.cell_count, problem.spaces.global_size)
    fits = need.with_factor <= 0.8 * free
    return Plan(choice if choice != "auto" else "direct" if fits else "iterative", need, free)


def prepare(config: Config, comm: Comm, listener: Listener, clock: Stopwatch) -> tuple[Problem, Plan]:
    listener(Progress("assembling", 0, 1, depth=1))
    with clock.phase("setup"):
        free = available(comm)
        problem = discretise(config, comm, listener)
        return problem, plan_for(problem, free)


def _linear_solver(problem: Problem, plan: Plan) -> LinearSolver:
    options, least_solves = (
        problem.config.solver.petsc_options,
        problem.config.time.steps * (4 if problem.control else 1),
    )
    if plan.linear == "direct":
        return DirectSolver(problem.system, options, least_solves)
    return IterativeSolver(problem.system, options)


def build_sweeps(problem: Problem, plan: Plan, listener: Listener, clock: Stopwatch) -> Sweeps:
    listener(Progress("factoring" if plan.linear == "direct" else "building the preconditioner", 0, 1, depth=1))
    with clock.phase("factorisation"):
        try:
            solver = _linear_solver(problem, plan)
        except OptionsError as error:
            raise bad_input(problem.config.place("solver", "petsc_options"), str(error)) from None
    for name, note in solver.option_notes.items():
        listener(Notice(f"{problem.config.place('solver', 'petsc_options', name)}: {note}"))
    for note in solver.notes:
        listener(Notice(note))
    listener(Progress("solving", 0, 1, depth=1))
    return Sweeps(problem, solver, listener)


class ControlSolver:
    """Solves one problem for any number of values of γ."""

    def __init__(self, sweeps: Sweeps, plan: Plan, listener: Listener) -> None:
        config, control = sweeps.problem.config, sweeps.problem.control
        assert config.control is not None and control is not None
        self._sweeps, self._settings, self._listener = sweeps, config.solver, listener
        self.law = Law(control.layout, Cost(config.control.gamma, config.control.sparsity))
        start = sweeps.evaluate(self.law.zeros())
        self.uncontrolled_objective = sum(start.misfit.values())
        self._start = start if config.solver.method == "fixed-point" else None
        self._optimiser = None if self._start else Optimiser(sweeps, start, self._stand_in(plan), listener)

    def _stand_in(self, plan: Plan) -> StandIn:
        control = self._sweeps.problem.control
        if control and control.wells and len(control.wells.names) <= FEW_WELLS:
            return impulse_responses(self._sweeps)
        room = int((plan.available - plan.memory) / (30 * plan.footprint.unknowns))
        if self._settings.method == "auto" and room >= 100:
            return LearntModel(self._sweeps, room)
        return FullHessian(self._sweeps)

    def solve(self, law: Law) -> Optimum:
        tolerance, budget = self._settings.tolerance, self._settings.max_iterations
        if self._optimiser:
            return self._optimiser.solve(law, tolerance, budget)
        assert self._start is not None
        return fixed_point(self._sweeps, law, self._start, tolerance, budget, self._listener)
