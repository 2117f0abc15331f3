"""The state and the adjoint sweep. The adjoint is the state's own scheme, run backwards.

The solid's rows of L y^{k+1} = B0 y^k + … telescope, so each step carries the accumulated force and the fluid
content. No step multiplies by A, and an inexact solve leaves no imbalance behind.
"""

from collections.abc import Callable, Generator, Iterable, Iterator, Sequence

import numpy as np

from ..arrays import Array
from ..fem.model.quantities import Source, Term
from ..fem.problem import Problem
from ..parallel import add_up
from ..progress import Listener, Progress
from ..trajectory import Trajectory
from .linear.step_solvers import StepSolvers
from .model import Evaluation

Pulls = Sequence[tuple[Term, Array]]  # as `Limits.transposed` gives them
# A sweep yields each implicit solve that it needs, as a step's size, a load and a guess, and is sent the solution.
Request = tuple[float, Array, Array]
Solving = Generator[Request, Array, None]
Stage = Generator[Request, Array, Array]


class Sweeps:
    """The full model. A control enters as its load: pressure load vectors or well rates, one row for each period."""

    def __init__(self, problem: Problem, solver: StepSolvers, listener: Listener) -> None:
        self.problem, self.solver, self._listener = problem, solver, listener
        self.count = 0
        self._system, self._grid = problem.system, problem.grid
        self._fluid = problem.spaces.p.part
        self._wells = problem.control.wells if problem.control else None
        self._periods = problem.control.periods if problem.control else problem.grid.periods()

    def spread(self, loads: Array) -> Array:
        """From the control's loads to pressure load vectors."""
        return self._wells.spread(loads) if self._wells else loads

    def observe(self, pressures: Array) -> Array:
        """From pressures to the field that drives the control."""
        return self._wells.means(pressures) if self._wells else pressures

    def _walk(self, name: str) -> Iterator[int]:
        for step in range(self._grid.steps):
            self._listener(Progress(name, step, self._grid.steps, depth=2))
            yield step
        self._listener(Progress(name, self._grid.steps, self._grid.steps, depth=2))

    def _advance(
        self, content: Array, solve: Callable[[int, Array], Stage]
    ) -> Generator[Request, Array, tuple[Array, Array]]:
        """One step's end and mean. `solve(stage, content)` is the implicit solve from a fluid content."""
        first = yield from solve(0, content)
        if self._grid.order == 1:
            return first, first
        change = self._system.fluid_content(first) - content
        end = yield from solve(1, content + self._grid.extrapolation * change)
        return end, (1 - self._grid.theta) * first + self._grid.theta * end

    def _empty(self, backwards: bool) -> Trajectory:
        ends = np.zeros((self._grid.steps + 1, self.problem.spaces.size))
        if self._grid.order == 1:
            return Trajectory(ends, ends[:-1] if backwards else ends[1:])
        return Trajectory(ends, np.zeros_like(ends[1:]))

    def state(self, loads: Array | None, with_data: bool = True, guesses: Trajectory | None = None) -> Trajectory:
        """Without data, the loads alone act."""
        states = self._empty(backwards=False)
        self._run(self._forward(states, self._walk("state sweep"), loads, with_data, guesses))
        return states

    def adjoint(
        self, means: Array, with_data: bool = True, guesses: Trajectory | None = None, pulls: Pulls = ()
    ) -> Trajectory:
        """For the state's means, and the limits' pulls. The last adjoint is 0. Without data, the targets are 0."""
        adjoints = self._empty(backwards=True)
        self._run(self._backward(adjoints, self._walk("adjoint sweep"), means, with_data, guesses, pulls))
        return adjoints

    def _both(self, loads: Array, pulls: Pulls, earlier: Evaluation | None) -> tuple[Trajectory, Trajectory]:
        """If nothing is tracked, the adjoint does not wait for the state, and the two share each pass over a factor."""
        assert self.problem.misfit is not None
        pulled = any(weights.any() for _, weights in pulls)
        if self.problem.misfit.tracks or not (pulled and self.solver.has_one_factor):
            states = self.state(loads, guesses=earlier.states if earlier else None)
            return states, self.adjoint(states.means, guesses=earlier.adjoints if earlier else None, pulls=pulls)
        states, adjoints = self._empty(backwards=False), self._empty(backwards=True)
        self._run(
            self._forward(states, self._walk("state and adjoint sweeps"), loads, with_data=True, guesses=None),
            self._backward(adjoints, range(self._grid.steps), states.means, with_data=True, guesses=None, pulls=pulls),
        )
        return states, adjoints

    def _run(self, *sweeps: Solving) -> None:
        """Several sweeps go in step, with their solves in one block. Their steps must then all have one size."""
        self.count += len(sweeps)
        requests: list[Request | None] = [next(sweep) for sweep in sweeps]
        while waiting := [request for request in requests if request]:
            size, load, guess = waiting[0]
            if len(waiting) == 1:
                solutions = [self.solver.solve(size, load, guess)]
            else:
                solutions = list(self.solver.solve(size, np.array([load for _, load, _ in waiting])))
            requests = [_resume(sweep, solution) for sweep, solution in zip(sweeps, solutions, strict=True)]

    def _forward(
        self, states: Trajectory, steps: Iterable[int], loads: Array | None, with_data: bool, guesses: Trajectory | None
    ) -> Solving:
        problem, system, fluid = self.problem, self._system, self._fluid
        prestress = np.zeros(problem.spaces.size)
        if with_data:
            states.ends[0] = problem.initial
            if problem.config.initial.prestressed:
                imbalance = system.internal_force(problem.initial) - problem.forces[0][: fluid.start]
                prestress[: fluid.start] = imbalance

        def solve(stage: int, content: Array) -> Stage:
            size, instant = self._grid.implicit_sizes[step], self._grid.instants_of(step)[stage]
            load, fixed_values = prestress.copy(), np.zeros(len(system.fixed))
            load[fluid] = -content
            if loads is not None:
                load[fluid] += size * self.spread(loads[self._periods.of_step[step]])
            if with_data:
                problem.forces.add_to(load, instant)
                problem.sinks.add_to(load, step, size)
                if not problem.boundary.homogeneous:
                    fixed_values = problem.boundary.fixed_values(instant)
                    load -= system.lifting(fixed_values, size)
            solution = yield size, load, guesses.ends[step + 1] if guesses else states.ends[step]
            solution[system.fixed] = fixed_values
            return solution

        for step in steps:
            content = system.fluid_content(states.ends[step])
            states.ends[step + 1], states.means[step] = yield from self._advance(content, solve)

    def _backward(
        self,
        adjoints: Trajectory,
        steps_done: Iterable[int],
        means: Array,
        with_data: bool,
        guesses: Trajectory | None,
        pulls: Pulls,
    ) -> Solving:
        misfit, fluid, grid = self.problem.misfit, self._fluid, self._grid
        assert misfit is not None
        force = np.zeros(fluid.start)

        def solve(stage: int, content: Array) -> Stage:
            size = grid.implicit_sizes[step]
            elapsed = grid.sizes[step] if stage else size
            load = np.concatenate([force + elapsed * source[: fluid.start], size * source[fluid] - content])
            return (yield size, load, guesses.ends[step] if guesses else adjoints.ends[step + 1])

        for done in steps_done:
            step = grid.steps - 1 - done
            source = misfit.gradient(means[step], step) if with_data else misfit.hessian(means[step])
            content = self._system.fluid_content(adjoints.ends[step + 1])
            for load in _pulls_on(pulls, "means", step):
                source += load / grid.sizes[step]
            for load in _pulls_on(pulls, "ends", step + 1):  # each acts at one instant, as a jump
                force += load[: fluid.start]
                content -= load[fluid]
            adjoints.ends[step], adjoints.means[step] = yield from self._advance(content, solve)
            force += grid.sizes[step] * source[: fluid.start]

    def field_of(self, adjoints: Trajectory, pulls: Pulls = ()) -> Array:
        field = self.observe(adjoints.means[:, self._fluid].copy())
        add_direct_pulls(field, pulls, self._grid.sizes)
        return self._periods.means(field)

    def limit_values(self, states: Trajectory, loads: Array | None, with_data: bool = True) -> Array:
        return self.problem.limits.values(self.sources(states, loads), with_data)

    def sources(self, states: Trajectory, loads: Array | None) -> dict[Source, Array]:
        """What quantities are read from."""
        sources: dict[Source, Array] = {"ends": states.ends, "means": states.means}
        return sources if loads is None else sources | {"control": self._periods.on_steps(loads)}

    def hessian(self, loads: Array) -> Array:
        """H b: the field that the loads alone cause."""
        return self.field_of(self.adjoint(self.state(loads, with_data=False).means, with_data=False))

    def evaluate(self, loads: Array, multipliers: Array | None = None, earlier: Evaluation | None = None) -> Evaluation:
        misfit, control = self.problem.misfit, self.problem.control
        assert misfit is not None and control is not None
        pulls = [] if multipliers is None else list(self.problem.limits.transposed(multipliers))
        states, adjoints = self._both(loads, pulls, earlier)
        field, prices, turnover = self.field_of(adjoints, pulls), {}, 0.0
        for name, price in control.prices.items():
            field += price
            payments = self._periods.sizes[:, None] * price * loads
            net, gross = add_up(control.layout.comm, [payments.sum(), np.abs(payments).sum()])
            prices[name], turnover = float(net), turnover + float(gross)
        values = self.limit_values(states, loads)
        misfits = misfit.values(states.means)
        return Evaluation(loads, field, misfits, states, adjoints, prices, values, multipliers, turnover)

    def refine(self, evaluation: Evaluation) -> Evaluation | None:
        """The same from more accurate linear solves, or None if they are exact."""
        return self.evaluate(evaluation.loads, evaluation.multipliers, evaluation) if self.solver.tighten() else None


def _resume(sweep: Solving, solution: Array) -> Request | None:
    """Its next request, or None at its end."""
    try:
        return sweep.send(solution)
    except StopIteration:
        return None


def _pulls_on(pulls: Pulls, source: Source, row: int) -> Iterator[Array]:
    for term, weights in pulls:
        if term.source == source and weights[row].any():
            yield term.functionals.transposed(weights[row])


def add_direct_pulls(field: Array, pulls: Pulls, sizes: Array) -> None:
    """Adds, on each step, the part of the limits' derivative that does not pass through the state."""
    for term, weights in pulls:
        if term.source == "control":
            field += term.functionals.transposed(weights) / sizes[:, None]
