"""Cuts time for a formula that moves through space, such as heaviside(x − t), and so has other pieces at each place."""

from collections.abc import Iterator, Sequence

import numpy as np

from ...arrays import Array
from .expression import Node, evaluate, substitute
from .pieces import MOST_CUTS, Pieces, TooFastError, gauss_rule
from .separation import separate

_MOST_SPLITS = 64  # of a piece
_TOLERANCE = 1e-3
_DOUBT = 1e-2
_JUDGED_PIECES = 512
_FOLLOWED_POINTS = 32
_SPARE_CUTS = 10_000  # at one point, beyond what splitting could match
_DISTINCT_SHARE = 0.5  # of the jumps at all places; a front that moves has more
_SAME_JUMP = 1e-12  # of the whole time


def moving_functions(tree: Node) -> list[Node]:
    """The functions of both time and place that cannot be separated."""
    _, rest = separate(tree)
    mixed = (node for node in rest.walk() if "t" in node.variables and len(node.variables) > 1)
    return list(dict.fromkeys(node for node in mixed if node.operation not in ("+", "*")))


def followed_places(points: Array) -> Iterator[dict[str, float]]:
    """The variables of the few trial points at which a formula is followed through time."""
    for point in points[:_FOLLOWED_POINTS].tolist():
        yield dict(zip("xyz", point, strict=False))


def moving_cuts(trees: Sequence[Node], edges: Array, points: Array) -> tuple[Array, bool]:
    """Finer edges, and whether the means between them are still only estimates."""
    functions = [node for tree in trees for node in moving_functions(tree)]
    if not functions:
        return edges, False
    # A factor that is mostly 0 could hide a function in the whole, so each is judged by itself too.
    judged = [*functions, *(separate(tree)[1] for tree in trees)]
    try:
        histories = [_History(functions, place, edges) for place in followed_places(points)]
    except TooFastError:
        return _split(edges, _MOST_SPLITS), True
    edges = np.union1d(edges, _shared_jumps(histories, edges[-1] - edges[0]))
    splits, worst = 1, 0.0
    for node in judged:
        while True:
            change = _change_on_splitting(node, edges, splits, points)
            miss = _miss(node, _split(edges, splits), histories)
            if (change <= _TOLERANCE and miss <= _DOUBT) or splits == _MOST_SPLITS:
                break
            splits *= 2
        worst = max(worst, change, miss)
    return _split(edges, splits), worst > _DOUBT


class _History:
    """At one place the formula depends on t alone. It has pieces there, which no pulse can slip between."""

    def __init__(self, functions: list[Node], place: dict[str, float], edges: Array) -> None:
        self._place, self._coarse = place, edges
        self.pieces = Pieces(edges, min(MOST_CUTS, _SPARE_CUTS + _MOST_SPLITS * len(edges)))
        for node in functions:
            self.pieces.resolve(substitute(node, place))

    def integrals(self, node: Node, edges: Array) -> Array:
        """Of the value and of its size between the edges first given, by Gauss points between these finer ones."""
        times, weights = gauss_rule(edges)
        values = _finite_or_zero(evaluate(node, {**self._place, "t": times}))
        on_pieces = (np.array([values * weights, np.abs(values) * weights])).sum(axis=-1)
        return np.add.reduceat(on_pieces, np.searchsorted(edges, self._coarse[:-1]), axis=1)


def _shared_jumps(histories: list[_History], duration: float) -> Array:
    """The jumps, if the places mostly have them in common: whole zones then switch at once."""
    jumps = np.sort(np.concatenate([history.pieces.jumps for history in histories]))
    repeated = np.diff(jumps) <= _SAME_JUMP * duration
    distinct = jumps[np.append(True, ~repeated)[: len(jumps)]]
    return distinct if len(distinct) <= _DISTINCT_SHARE * len(jumps) else jumps[:0]


def _miss(node: Node, edges: Array, histories: list[_History]) -> float:
    """The relative error of the means at the followed places."""
    error = size = 0.0
    for history in histories:
        true, true_size = history.integrals(node, history.pieces.edges)
        found, _ = history.integrals(node, edges)
        error += np.abs(found - true).sum()
        size += true_size.sum()
    return error / size if size else 0.0


def _change_on_splitting(node: Node, edges: Array, splits: int, points: Array) -> float:
    """The relative change of the means at all the trial points, if each piece were split further."""
    judged = np.unique(np.linspace(0, len(edges) - 2, _JUDGED_PIECES).astype(int))
    starts, lengths = edges[judged], np.diff(edges)[judged]
    variables = dict(zip("xyz", points.T[:, :, None], strict=False))

    def means(parts: int) -> Array:
        """Of the value and of its size, at each point and on each judged piece."""
        total = np.zeros((2, len(points), len(judged)))
        shares, weights = gauss_rule(np.linspace(0, 1, parts + 1))
        for share, weight in zip(shares.flat, weights.flat, strict=True):
            values = _finite_or_zero(evaluate(node, {**variables, "t": starts + share * lengths}))
            total[0] += weight * values
            total[1] += weight * np.abs(values)
        return total

    (coarse, _), (fine, size) = means(splits), means(2 * splits + 1)
    return float(np.abs(fine - coarse).sum() / size.sum()) if size.any() else 0.0


def _split(edges: Array, splits: int) -> Array:
    return np.union1d(edges, edges[:-1, None] + np.diff(edges)[:, None] * np.arange(splits) / splits)


def _finite_or_zero(values: Array) -> Array:
    """Other values are refused when the formula is sampled on the mesh."""
    return np.where(np.isfinite(values), values, 0)
