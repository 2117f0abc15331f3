"""The best distributed control within the limits. A model proposes it, and the full model certifies it."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from ...arrays import Array
from ...parallel import add_up
from ...progress import ConvergenceMeter, Listener
from ..control.conflict import Conflict
from ..control.gauge import Gauge, excesses, unused_room
from ..control.law import Certificate, Control, Law
from ..model import Evaluation, FullHessian
from ..optimisers.newton import STAGE_RATIO, Dual, largest_eigenvalue, minimise
from ..optimisers.optimum import LEAST_SIZE, Optimum
from ..sweeps import Sweeps
from .blame import Blame
from .models import Affine, Models
from .path import End, Path
from .preconditioner import Preconditioner, noise
from .sides import Sides, sides_of
from .step import Newton, Point

_IMMOVABLE = 1e-12  # of the most that noise moves a row of the same limit
_FAINT = 1e-3  # of its value without limits: the least peak that a quantity is taken to have
_ROUGH = 1e-2  # the error bound of the control that the path starts beside
_LONG_PASS = 200  # Newton steps
_WANTED_GAIN = 1e3  # all that is asked of a pass on a learnt basis
_LEAST_GAIN = 2  # by which a pass must cut the error
_PAYING_GAIN = 1.2  # enough on a learnt basis, since full sweeps would cost hundreds of passes
_PATIENCE = 3  # passes without that gain
_STEP_BACK = 10  # a pass starts where an earlier one had so many times the present error
_STALLED = "the gap or the excess stopped falling; raise solver.tolerance or gamma"
_SURPRISE = 1e-3  # of the least excess: the error that a model may make in it


class LimitedOptimiser:
    def __init__(self, sweeps: Sweeps, start: Evaluation, models: Models, listener: Listener) -> None:
        self._sweeps, self._start, self._models, self._listener = sweeps, start, models, listener
        self._movable: Array | None = None

    def solve(self, law: Law, tolerance: float, budget: int) -> Optimum:
        """An iteration is a Newton step or, on a learnt basis, a whole pass."""
        if self._movable is None:
            self._movable = _movable_rows(law, self._models, self._sweeps)
        self._models.prepare(law, self._start.field)
        meter = ConvergenceMeter(self._listener, tolerance)
        return _Solve(self._sweeps, self._start, self._models, self._movable, law, tolerance, budget, meter).run()


def _movable_rows(law: Law, models: Models, sweeps: Sweeps) -> Array:
    """No control moves a fixed node, nor a rate that a total prescribes."""
    limits, comm = sweeps.problem.limits, law.layout.comm
    loads = np.abs(law.mass.times(*noise(law, 1)))
    moves = np.abs(models.full.values(loads))
    peaks = np.repeat([part.max() for part in limits.split(moves)], np.diff(limits.starts))
    if law.layout.total is not None:
        uniform = law.mass.times(law.zeros() + 1)
        loads -= uniform * (add_up(comm, loads.sum(axis=1)) / add_up(comm, uniform.sum(axis=1)))[:, None]
        moves = np.abs(models.full.values(loads))
    return moves > _IMMOVABLE * peaks


class _Solve:
    """Each pass corrects the model by what the full one gave for the last plan."""

    def __init__(
        self,
        sweeps: Sweeps,
        start: Evaluation,
        models: Models,
        movable: Array,
        law: Law,
        tolerance: float,
        budget: int,
        meter: ConvergenceMeter,
    ) -> None:
        self._sweeps, self._start, self._models, self._movable, self._law = sweeps, start, models, movable, law
        self._limits, self._tolerance, self._budget, self._meter = sweeps.problem.limits, tolerance, budget, meter
        self._iterations, self._history = 0, list[dict[str, float]]()
        self._trail: list[tuple[float, Point]] = []
        self._blame = Blame(law, models.full, start.values)
        self._eigenvalue = largest_eigenvalue(law, models.reduced.hessian, start.field)

        model = self._corrected(start)
        self._free = self._without_limits(model, Dual(law.zeros(), model.field), _ROUGH, self._eigenvalue / STAGE_RATIO)
        self._free_values = model.values(law.control(self._free.field).loads)
        sizeless = (self._limits.lower == 0) | (self._limits.upper == 0)
        self._sides = sides_of(Gauge(self._limits, start.values, self._free_values * sizeless), movable)

    def run(self) -> Optimum:
        models, tolerance = self._models, self._tolerance
        anchor, error, least, stalls = self._start, np.inf, np.inf, 0
        while True:
            model = self._corrected(anchor)
            end = self._pass(model, error)
            evaluation = self._sweeps.evaluate(end.control.loads, self._sides.multipliers(end.forces))
            optimum, error = self._judge(end, evaluation)
            if error <= tolerance and (finer := self._sweeps.refine(evaluation)):
                self._history.pop()
                optimum, error = self._judge(end, finer)
            self._meter.report(error)

            gain = _PAYING_GAIN if models.learning else _LEAST_GAIN
            stalls = stalls + 1 if error >= least / gain else 0
            least, spent = min(least, error), self._iterations >= self._budget
            stuck = not models.learning and (stalls >= _PATIENCE or end.outcome == "stalled")
            if error <= tolerance or spent or stuck:
                return self._verdict(optimum, end, model, error, spent)
            if models.learning and not (models.learn(anchor, optimum.evaluation) and stalls < _PATIENCE):
                models.give_up_basis()
                least, stalls = np.inf, 0
            anchor = (stalls and self._sweeps.refine(optimum.evaluation)) or optimum.evaluation

    def _corrected(self, anchor: Evaluation) -> Affine:
        responses, field, offsets = self._models.current, self._start.field, self._start.values
        if anchor.multipliers is not None:
            field = anchor.field - responses.hessian(anchor.loads) - responses.pull(anchor.multipliers)
            offsets = anchor.values - responses.values(anchor.loads)
        return Affine(responses, field, offsets, self._start.objective)

    def _gauge(self, values: Array) -> Gauge:
        return Gauge(self._limits, self._start.values, values, _FAINT * self._free_values)

    def _without_limits(self, model: Affine, point: Dual, tolerance: float, easy_gamma: float = 0.0) -> Dual:
        return minimise(self._law, FullHessian(model.responses), point, easy_gamma, tolerance, _LONG_PASS).point

    def _pass(self, model: Affine, error: float) -> End:
        law, sides, learning = self._law, self._sides, self._models.learning
        self._iterations += 1
        if not self._trail:
            end = self._free_end(model, _ROUGH)
            if sides.excess(end.values).max(initial=0) <= self._tolerance / 2:
                end = self._free_end(model, min(self._tolerance, _ROUGH))
            if sides.excess(end.values).max(initial=0) <= self._tolerance / 2:
                return end

        path = self._path(model, sides, max(self._tolerance, min(error, 1) / _WANTED_GAIN * learning))
        if self._trail:
            self._trail = self._trail[:1] + [each for each in self._trail[1:] if each[0] >= _STEP_BACK * error]
            point = path.moved_here(self._trail.pop()[1])
        else:
            point = path.start(law.control(self._free.field))
        end = path.follow(point, _at_most(_LONG_PASS) if learning else self._count_step)
        self._trail += path.trail
        return end

    def _count_step(self, error: float) -> bool:
        self._meter.report(max(error, self._tolerance))
        allowed = self._iterations < self._budget
        self._iterations += allowed
        return allowed

    def _free_end(self, model: Affine, tolerance: float) -> End:
        loads = self._free.loads
        self._free = self._without_limits(model, Dual(loads, model.field + model.responses.hessian(loads)), tolerance)
        control = self._law.control(self._free.field)
        return End("solved", control, np.zeros(len(self._sides)), model.values(control.loads))

    def _path(self, model: Affine, sides: Sides, tolerance: float) -> Path:
        preconditioner = Preconditioner(self._models, self._law, sides, self._eigenvalue)
        newton = Newton(model, sides, preconditioner)
        return Path(self._law, newton, self._gauge, LEAST_SIZE * abs(self._start.objective), tolerance)

    def _judge(self, end: End, evaluation: Evaluation) -> tuple[Optimum, float]:
        """The plan, and the worse of its gap and its excess; or, if it must exceed the limits, its model's error."""
        certificate, gauge = self._certify(end.control, evaluation), self._gauge(evaluation.values)
        optimum = Optimum(end.control, evaluation, certificate, self._iterations, self._history, gauge=gauge)
        gap, beyond = optimum.relative_gap(self._start.objective), gauge.beyond(evaluation.values)
        self._history.append(
            {
                "iteration": self._iterations,
                "objective": optimum.objective,
                "error_bound": certificate.error_bound,
                "relative_gap": gap,
                "excess": float(beyond.max(initial=0)),
            }
        )
        if end.outcome != "infeasible" or not self._blame.proven_excess(self._sides, end):
            # A limit that has a price must also be reached, or the summary would say that it does not bind.
            nearest = self._sides.greatest(beyond[self._sides.rows], -np.inf)
            misses = np.where(self._sides.sums(end.forces) > 0, np.abs(nearest), nearest)
            return optimum, max(gap, float(misses.max()))
        surprise = np.max(np.abs(evaluation.values - end.values) / gauge.nearer_sizes(end.values))
        return optimum, float(
            surprise * self._tolerance / max(_SURPRISE * beyond[self._movable].max(), self._tolerance)
        )

    def _certify(self, control: Control, evaluation: Evaluation) -> Certificate:
        assert evaluation.multipliers is not None
        own = self._law.certify(control, evaluation.field)
        if not (unused := unused_room(self._limits, evaluation.values, evaluation.multipliers)):
            return own
        distance = np.sqrt(2 * (own.gap + unused) / self._law.cost.gamma)
        return Certificate(own.gap + unused, float(distance / (control.norm or distance)))

    def _verdict(self, optimum: Optimum, end: End, model: Affine, error: float, spent: bool) -> Optimum:
        reason = f"the solve reached solver.max_iterations ({self._budget})" if spent else _STALLED
        limits, values = self._limits, optimum.evaluation.values
        broken = self._gauge(values).beyond(values) > self._tolerance
        stuck = np.where(broken & ~self._movable, values, np.clip(values, limits.lower, limits.upper))
        hopeless = {index: amount for index, amount in enumerate(excesses(limits, stuck)) if amount}
        involved: list[int] = []
        if (broken & self._movable).any():
            involved, alone = self._blame.assign(self._sides, end, partial(self._any_plan, model))
            hopeless |= {index: max(amount, hopeless.get(index, 0)) for index, amount in alone.items()}
        if hopeless or involved:
            names = [part.name for part in limits.parts]
            opposed = involved if len(involved) > 1 and not set(involved) <= hopeless.keys() else []
            conflict = Conflict({names[i]: hopeless[i] for i in sorted(hopeless)}, tuple(names[i] for i in opposed))
            amounts = zip(names, excesses(limits, values), limits.split(broken), strict=True)
            exceeded = {name: amount for name, amount, rows in amounts if rows.any()}
            is_least = error <= self._tolerance
            failure = conflict.describe(exceeded) if is_least else f"{conflict.describe({})}; besides, {reason}"
            return replace(optimum, failure=failure, feasible=False, conflict=conflict.names)
        if optimum.relative_gap(self._start.objective) <= self._tolerance and not broken.any():
            return optimum
        return replace(optimum, failure=reason, feasible=None if broken.any() else True)

    def _any_plan(self, model: Affine, sides: Sides) -> End:
        """Within these sides alone, or else the one that exceeds them least."""
        free = self._law.control(self._free.field)
        values = model.values(free.loads)
        if sides.excess(values).max() <= self._tolerance:
            return End("solved", free, np.zeros(len(sides)), values)
        path = self._path(model, sides, self._tolerance)
        return path.follow(path.start(free), _at_most(_LONG_PASS), any_plan=True)


def _at_most(count: int) -> Callable[[float], bool]:
    steps = iter(range(count))
    return lambda _: next(steps, None) is not None
