"""Cuts time into pieces on which a formula in t is smooth, and so near a polynomial that Gauss points average it.

The tree is walked from its leaves. By the time a function is met, its argument is smooth on each piece. Cut at its
turning points, the argument is monotone too, so a piece's two ends show every switch that happens inside it.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...arrays import Array
from .expression import Node, apply, evaluate

MOST_CUTS = 2_000_000
POLYNOMIAL_DEGREE = 5  # what three Gauss points integrate exactly
_GAUSS_POINTS, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(3)
_FIT_TOLERANCE = 1e-5
_NEGLIGIBLE = 1e-6  # of a formula's peak
_MOST_HALVINGS = 40
_ROUND_OFF = 1e-12
# Each round of the search for a turn tries these shares of its bracket, and keeps the quarter around the best.
_SEARCH_ROUNDS, _SEARCH_SHARES = 18, np.arange(1, 8) / 8

# Uneven, so that no period hides between them, and close to both ends, where a narrow peak may sit.
_TRIALS = np.array([0, 1e-4, 0.071, 0.213, 0.389, 0.563, 0.757, 0.919, 1 - 1e-4, 1])
_POWERS = np.vander(_TRIALS - 0.5, POLYNOMIAL_DEGREE + 1)
_MISFIT = np.eye(len(_TRIALS)) - _POWERS @ np.linalg.pinv(_POWERS)

_JUMPING = ("floor", "ceil", "mod", "heaviside", "sign", "atan2")
# These are polynomials on the pieces on which their arguments are.
_PIECEWISE_LINEAR = ("+", "floor", "ceil", "mod", "heaviside", "sign", "abs", "min", "max", "table")


class TooFastError(ValueError):
    """The formula needs more cuts than are allowed."""


@dataclass(frozen=True)
class _Switch:
    """A function changes its branch wherever the whole number `branch(t)` does, which follows `driver`."""

    driver: Node
    branch: Callable[[Array], Array]


class Pieces:
    """`edges` holds the given times and the cuts between them. `jumps` holds the last instant before each jump."""

    def __init__(self, times: Array, most_cuts: int = MOST_CUTS) -> None:
        self.edges = times
        self.jumps = np.empty(0)
        self._most_edges = len(times) + most_cuts
        self._resolution = np.finfo(float).eps * np.abs(times).max()
        self._seen: set[Node] = set()

    def resolve(self, node: Node) -> None:
        """Cuts further, for a tree that depends on t alone."""
        if not node.args or node in self._seen:
            return
        self._seen.add(node)
        for arg in node.args:
            self.resolve(arg)
        for switch in _switches(node):
            self._cut_at_turns(switch.driver)
            cuts = self._switch_times(switch)
            self._cut(cuts)
            if can_jump(node):
                self.jumps = np.union1d(self.jumps, cuts)
        if _bends(node):
            for arg in node.args if node.operation != "*" else ():
                self._cut_at_turns(arg)
            self._halve_until_polynomial(node)

    def _cut(self, times: Array) -> None:
        self._require_room(len(times))
        self.edges = np.union1d(self.edges, times)

    def _require_room(self, count: float) -> None:
        if not len(self.edges) + count <= self._most_edges:
            raise TooFastError

    def _interiors(self) -> tuple[Array, Array]:
        """Each piece's ends, moved just inside, so that they lie on its own side of a jump."""
        starts, ends = self.edges[:-1] + 2 * self._resolution, self.edges[1:]
        return starts[starts < ends], ends[starts < ends]

    def _cut_at_turns(self, node: Node) -> None:
        if _is_linear(node):
            return
        times = _trial_times(*self._interiors())
        values = _values(node, times)
        with np.errstate(invalid="ignore"):
            rises = np.diff(values, axis=1)
            noise = _ROUND_OFF * np.abs(values).max(axis=1, keepdims=True)
            directions = np.sign(rises) * (np.abs(rises) > noise)
        piece, trial = np.nonzero(directions[:, 1:] * directions[:, :-1] < 0)
        low, high, upwards = times[piece, trial], times[piece, trial + 2], directions[piece, trial]
        for _ in range(_SEARCH_ROUNDS if len(piece) else 0):
            width = high - low
            heights = upwards[:, None] * _values(node, low[:, None] + width[:, None] * _SEARCH_SHARES)
            best = low + width * _SEARCH_SHARES[heights.argmax(axis=1)]
            low, high = best - width * _SEARCH_SHARES[0], best + width * _SEARCH_SHARES[0]
        self._cut(low)

    def _switch_times(self, switch: _Switch) -> Array:
        """The last instant of each branch that ends inside a piece, by bisection."""
        starts, ends = self._interiors()
        first, last = switch.branch(starts), switch.branch(ends)
        with np.errstate(invalid="ignore"):
            counts = np.nan_to_num(np.abs(last - first), nan=0, posinf=0)
        self._require_room(counts.sum())
        counts = counts.astype(int)
        piece = np.repeat(np.arange(len(counts)), counts)
        ordinal = 1 + np.arange(len(piece)) - (np.cumsum(counts) - counts)[piece]
        low, high, origin = starts[piece], ends[piece], first[piece]
        while len(piece) and (high - low).max() > self._resolution:
            middle = (low + high) / 2
            passed = np.abs(switch.branch(middle) - origin) >= ordinal
            low, high = np.where(passed, low, middle), np.where(passed, middle, high)
        return low

    def _halve_until_polynomial(self, node: Node) -> None:
        starts, ends = self._interiors()
        cuts, peak = [np.empty(0)], 0.0
        for _ in range(_MOST_HALVINGS):
            values = _values(node, _trial_times(starts, ends))
            values = np.where(np.isfinite(values).all(axis=1, keepdims=True), values, 0)  # refused when sampled
            sizes = np.abs(values).max(axis=1)
            peak = max(peak, sizes.max(initial=0))
            misfit = np.abs(values @ _MISFIT).max(axis=1)
            rough = misfit > _FIT_TOLERANCE * np.maximum(sizes, _NEGLIGIBLE * peak)
            if not rough.any():
                break
            middles = (starts[rough] + ends[rough]) / 2
            cuts.append(middles)
            self._require_room(sum(map(len, cuts)))
            starts, ends = np.append(starts[rough], middles), np.append(middles, ends[rough])
        self._cut(np.concatenate(cuts))


def gauss_rule(edges: Array) -> tuple[Array, Array]:
    """The times and weights of three Gauss points, in a row for each piece."""
    halves = np.diff(edges)[:, None] / 2
    return edges[:-1, None] + halves * (1 + _GAUSS_POINTS), halves * _GAUSS_WEIGHTS


def can_jump(node: Node) -> bool:
    return node.operation in _JUMPING or (node.operation == "table" and node.value.stepwise)


def _values(node: Node, times: Array) -> Array:
    return np.broadcast_to(evaluate(node, {"t": times}), times.shape)


def _trial_times(starts: Array, ends: Array) -> Array:
    return np.minimum(starts[:, None] + (ends - starts)[:, None] * _TRIALS, ends[:, None])


def _bends(node: Node) -> bool:
    """Whether the operation can make something other than a polynomial of the same degree."""
    varying = [arg for arg in node.args if arg.variables]
    if node.operation == "*":
        return len(varying) > 1
    if node.operation in ("/", "mod"):
        return bool(node.args[1].variables)
    return node.operation not in _PIECEWISE_LINEAR


def _is_linear(node: Node) -> bool:
    return all(not part.args or (part.operation in ("+", "*", "/") and not _bends(part)) for part in node.walk())


def _switches(node: Node) -> list[_Switch]:
    def following(driver: Node, branch_of_value: Callable[[Array], Array]) -> _Switch:
        return _Switch(driver, lambda times: branch_of_value(_values(driver, times)))

    match node.operation, node.args:
        case "table", (argument,):
            return [following(argument, node.value.row)]
        case "floor" | "ceil", (argument,):
            return [following(argument, getattr(np, node.operation))]
        case "heaviside" | "sign" | "abs" | "atan2", (argument, *_):
            return [following(argument, np.sign)]
        case "mod", (dividend, divisor):
            # Not floor(a / b), whose round-off can differ from mod's own.
            def turns(times: Array) -> Array:
                with np.errstate(all="ignore"):
                    return np.floor_divide(_values(dividend, times), _values(divisor, times))

            return [_Switch(dividend / divisor, turns)]
        case "min" | "max", arguments:
            so_far = [apply(node.operation, *arguments[:count]) for count in range(1, len(arguments))]
            return [following(left - right, np.sign) for left, right in zip(so_far, arguments[1:], strict=True)]
    return []
