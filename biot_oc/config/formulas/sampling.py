"""A formula's values at given points, on a schedule. Values that are not finite are refused here."""

from collections.abc import Iterable, Iterator

import numpy as np

from ...arrays import Array
from ...errors import bad_input, quoted
from ...parallel import Alone, Comm, together
from .expression import ZERO, Formula, bind, evaluate
from .schedule import Schedule, instants, step_means
from .separation import separate

_TRIAL_POINTS = 256


def coordinates(points: Array) -> dict[str, Array]:
    """The variables x, y, z of points whose last axis holds the coordinates."""
    return dict(zip("xyz", np.moveaxis(points, -1, 0), strict=False))


def scattered_points(lower: Array, upper: Array) -> Array:
    """Trial points in a box and on its faces, the same on every rank and for every mesh of it."""
    shares = np.random.default_rng(0).uniform(-0.1, 1.1, size=(_TRIAL_POINTS, len(lower)))
    return lower + (upper - lower) * np.clip(shares, 0, 1)


def describe_point(point: Iterable[float]) -> str:
    return f"({', '.join(f'{value:.10g}' for value in point)})"


def first_point(points: Array, flags: Array) -> str:
    return describe_point(points[np.broadcast_to(flags, points.shape[:-1])][0])


def values_at(formula: Formula, points: Array, comm: Comm = Alone, **variables: float) -> Array:
    values = evaluate(formula.tree, {**coordinates(points), **variables})
    return _finite(values, formula, points, comm, variables.get("t"))


def _finite(values: Array, formula: Formula, points: Array, comm: Comm, time: float | None = None) -> Array:
    values = np.broadcast_to(values, points.shape[:-1])
    with together(comm):
        if not np.isfinite(values).all():
            when = "" if time is None else f", t = {time:g}"
            where = first_point(points, ~np.isfinite(values))
            raise bad_input(formula.place, f"{quoted(formula.text)} is not finite at {where}{when}")
    return values


class Sampled:
    """f(x, t) = Σ factors[i](t) · shapes[i](x) + rest(x, t). All ranks must make the same calls."""

    def __init__(self, formula: Formula, points: Array, schedule: Schedule, comm: Comm = Alone) -> None:
        self.formula, self.points, self.schedule, self._comm = formula, points, schedule, comm
        terms, rest = separate(formula.tree)
        self.shapes = [values_at(formula.derive(space), points, comm) for _, space in terms]
        self.factors = np.zeros((len(terms), len(schedule.times)))
        for row, (time, _) in zip(self.factors, terms, strict=True):
            row[:] = evaluate(time, {"t": schedule.times})
            if not np.isfinite(row).all():
                when = schedule.times[~np.isfinite(row)][0]
                raise bad_input(formula.place, f"{quoted(formula.text)} is not finite at t = {when:g}")
        self.mean_factors = schedule.means(self.factors)
        self.separable = rest == ZERO
        self._rest = bind(rest, coordinates(points))

    def _combine(self, factors: Array) -> Array:
        total = np.zeros(self.points.shape[:-1])
        for factor, shape in zip(factors, self.shapes, strict=True):
            total += factor * shape
        return total

    def _rest_at(self, sample: int) -> Array:
        time = self.schedule.times[sample]
        return _finite(evaluate(self._rest, {"t": time}), self.formula, self.points, self._comm, time)

    def samples(self, entry: int) -> Iterator[tuple[int, Array]]:
        """The index in the schedule, and the values, of each sample of an entry."""
        for sample in self.schedule.samples(entry):
            if self.separable:
                yield sample, self._combine(self.factors[:, sample])
            elif self.shapes:
                yield sample, self._combine(self.factors[:, sample]) + self._rest_at(sample)
            else:
                yield sample, self._rest_at(sample)

    def mean_rest(self, entry: int) -> Array:
        total = np.zeros(self.points.shape[:-1])
        for sample in self.schedule.samples(entry):
            total += self.schedule.weights[sample] * self._rest_at(sample)
        return total

    def mean(self, entry: int) -> Array:
        separated = self._combine(self.mean_factors[:, entry])
        return separated if self.separable else separated + self.mean_rest(entry)

    def require_finite(self) -> None:
        """The separated terms were checked when they were made; this checks the rest."""
        for sample in range(0 if self.separable else len(self.schedule.times)):
            self._rest_at(sample)


def time_series(formula: Formula, times: Array) -> Array:
    """The means over each step of a formula in t alone."""
    nowhere = np.zeros((1, 0))
    Sampled(formula, nowhere, instants(times))  # Gauss points keep clear of the time at which 1/t blows up
    data = Sampled(formula, nowhere, step_means(times, formula.tree))
    return data.mean_factors.T @ np.ravel(data.shapes)
