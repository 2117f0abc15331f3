"""When a formula is sampled: at instants, or for its mean over each time step."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from ...arrays import Array
from .expression import Node, evaluate
from .moving import moving_cuts, moving_functions
from .pieces import MOST_CUTS, Pieces, TooFastError, can_jump, gauss_rule
from .separation import separate

# As shares of a step.
_SAME_TIME = 1e-9
_AT_THE_END = 1e-4  # people round the times in their tables

_ESTIMATING_PIECES = 256  # to a step, for a formula that cannot be resolved
_DEFINED_ON_ONE_SIDE = ("^", "sqrt", "log", "log10", "asin", "acos", "acosh", "atanh")


@dataclass(frozen=True, eq=False)
class Schedule:
    """Entry k is the weighted mean of the samples starts[k] : starts[k + 1]."""

    times: Array
    weights: Array
    starts: Array
    rough: bool = False  # the formula varies too fast, and these means only estimate its own

    def __len__(self) -> int:
        return len(self.starts) - 1

    def samples(self, entry: int) -> range:
        return range(self.starts[entry], self.starts[entry + 1])

    def means(self, values: Array) -> Array:
        """Never outside the samples' range, so that a bound which is constant over a step stays exact."""
        first = self.starts[:-1]
        mean = np.add.reduceat(values * self.weights, first, axis=-1)
        return np.clip(mean, np.minimum.reduceat(values, first, -1), np.maximum.reduceat(values, first, -1))


def instants(times: Array) -> Schedule:
    return Schedule(times, np.ones(len(times)), np.arange(len(times) + 1))


def step_ends(times: Array, tree: Node) -> Schedule:
    """At each of the times, or just before it if the formula jumps there: a jump at a step's end acts after it."""
    pieces = _pieces(times, tree)
    sampled = times.copy()
    if pieces is not None and len(pieces.jumps):
        earliest = times[1:] - _AT_THE_END * np.diff(times)
        jumps = np.append(pieces.jumps, np.inf)
        sampled[1:] = np.minimum(times[1:], jumps[np.searchsorted(jumps, earliest)])
    if any(map(can_jump, moving_functions(tree))):  # each place has its own jumps, so any step's end may have one
        sampled[1:] = np.minimum(sampled[1:], times[1:] - _SAME_TIME * np.diff(times))
    before = times[0] - _SAME_TIME * (times[1] - times[0])
    if _may_switch_on_at(times[0], tree) and _is_defined_at(before, tree):
        sampled[0] = before
    return instants(sampled)


def _may_switch_on_at(time: float, tree: Node) -> bool:
    switches = (node for node in tree.walk() if node.operation == "heaviside" and "t" in node.variables)
    return any(node.variables != {"t"} or evaluate(node.args[0], {"t": time}) == 0 for node in switches)


def _is_defined_at(time: float, tree: Node) -> bool:
    if any(node.operation in _DEFINED_ON_ONE_SIDE for node in moving_functions(tree)):
        return False
    return all(np.isfinite(evaluate(part, {"t": time})) for part in time_parts(tree))


def step_means(times: Array, *trees: Node, trial_points: Array | None = None) -> Schedule:
    """Three Gauss points on each piece of a step on which the formulas are smooth.

    What moves through space, such as heaviside(x − t), has no common pieces. It is judged at `trial_points`.
    """
    if not any("t" in tree.variables for tree in trees):
        return instants((times[:-1] + times[1:]) / 2)
    pieces = _pieces(times, *trees)
    if pieces is None:
        return replace(gauss_means(times, _scattered_cuts(times)), rough=True)
    if trial_points is None:
        return gauss_means(times, pieces.edges)
    cuts, rough = _remembered_cuts(trees, pieces.edges.tobytes(), tuple(map(tuple, trial_points.tolist())))
    return replace(gauss_means(times, cuts), rough=rough)


def gauss_means(times: Array, cuts: Array) -> Schedule:
    """A cut that misses a step's end by a round-off is dropped, so that what is constant on a step stays exact."""
    cuts = cuts[(cuts > times[0]) & (cuts < times[-1])]
    step = np.searchsorted(times, cuts, side="right") - 1
    share = (cuts - times[step]) / np.diff(times)[step]
    edges = np.union1d(times, cuts[(share > _SAME_TIME) & (share < 1 - _SAME_TIME)])
    first_piece = np.searchsorted(edges, times)
    step_lengths = np.repeat(np.diff(times), np.diff(first_piece))[:, None]
    samples, weights = gauss_rule(edges)
    return Schedule(samples.ravel(), (weights / step_lengths).ravel(), 3 * first_piece)


def time_parts(tree: Node) -> Iterator[Node]:
    """The largest parts of a tree that depend on t alone."""
    if tree.variables == {"t"}:
        yield tree
    elif "t" in tree.variables:
        for arg in tree.args:
            yield from time_parts(arg)


def _pieces(times: Array, *trees: Node) -> Pieces | None:
    """None if there would be too many."""
    parts: list[Node] = []
    for tree in trees:
        terms, rest = separate(tree)
        parts += [time for time, _ in terms if time.variables]
        parts += time_parts(rest)
    return _remembered_pieces(times.astype(float).tobytes(), tuple(parts))


@lru_cache(maxsize=16)
def _remembered_pieces(times: bytes, parts: tuple[Node, ...]) -> Pieces | None:
    """One formula is sampled for each component, zone and well that it acts on."""
    pieces = Pieces(np.frombuffer(times))
    try:
        for part in parts:
            pieces.resolve(part)
    except TooFastError:
        return None
    return pieces


@lru_cache(maxsize=16)
def _remembered_cuts(trees: tuple[Node, ...], edges: bytes, points: tuple[tuple, ...]) -> tuple[Array, bool]:
    """A formula is judged for the notes, and again wherever it is sampled."""
    return moving_cuts(trees, np.frombuffer(edges), np.array(points))


def _scattered_cuts(times: Array) -> Array:
    """At random, so that no period can fall in step with them."""
    count = min(_ESTIMATING_PIECES, MOST_CUTS // len(times))
    shares = np.random.default_rng(0).uniform(size=(len(times) - 1, count))
    return (times[:-1, None] + np.diff(times)[:, None] * shares).ravel()
