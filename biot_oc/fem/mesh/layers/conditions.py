"""A selection's condition as a continuous margin, which is positive where it holds and rises towards there."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ....arrays import Array
from ....config.formulas.expression import ZERO, Formula, Node, apply, evaluate, variable
from ....config.formulas.sampling import coordinates
from ....config.sections.selections import Choice
from .ground import Ground

_BISECTIONS = 44
_TINY = np.finfo(float).tiny
# Steps, as shares of a layer, and the multiples of each that are tried.
_SEARCH = [(1 / 8, range(9)), *((2.0**-halvings, (-1, 1)) for halvings in range(4, 11))]


@dataclass(frozen=True, eq=False)
class Condition:
    choice: Choice
    ground: Ground
    only_read: bool  # by limits or an objective: it gives nothing in the model its place

    @cached_property
    def margin(self) -> Node:
        assert self.choice.condition is not None
        return _margin(self.choice.condition.tree)

    @cached_property
    def comparisons(self) -> list[Node]:
        """The margins of those of its parts that depend on the level."""
        assert self.choice.condition is not None
        parts = (node for node in self.choice.condition.tree.walk() if node.operation == "<")
        return [_margin(node) for node in parts if self.ground.upward in node.variables]

    @property
    def surface(self) -> int | None:
        """0 if it picks a part of the top, and −1 a part of the bottom."""
        return {"top": 0, "bottom": -1}.get(self.choice.within.text.lower()) if self.choice.within else None

    def in_plan(self, plan: Array) -> Array:
        """The greatest margin under each point."""
        if not self.comparisons:
            return np.broadcast_to(margin_at(self.margin, self.ground, plan, 0.0), plan.shape[:-1])
        levels = self.ground.levels(plan)
        if self.surface is not None:
            return margin_at(self.margin, self.ground, plan, levels[self.surface])

        def margins(shares: Array) -> Array:
            return margin_at(self.margin, self.ground, plan, levels[:-1] + shares * np.diff(levels, axis=0))

        # In each layer, the best of a few levels, and then ever nearer to the best, so that a thin lens is found.
        best, shares = np.full(levels[1:].shape, -np.inf), np.zeros(levels[1:].shape)
        for step, offsets in _SEARCH:
            for tried in np.clip(shares + step * np.reshape(offsets, (-1, *[1] * shares.ndim)), 0, 1):
                own = margins(tried)
                best, shares = np.maximum(own, best), np.where(own > best, tried, shares)
        return best.max(axis=0)

    def crossings(self, starts: Array, ends: Array) -> Array:
        """Where it begins or ends on the way between points in plan, as shares of the way."""
        holds_at_start = self.in_plan(starts) > 0
        low, high = np.zeros(len(starts)), np.ones(len(starts))
        for _ in range(_BISECTIONS * bool(len(starts))):
            middle = (low + high) / 2
            like_start = (self.in_plan(starts + middle[:, None] * (ends - starts)) > 0) == holds_at_start
            low, high = np.where(like_start, middle, low), np.where(like_start, high, middle)
        return (low + high) / 2


def jumps_of(formula: Formula) -> Iterator[Choice]:
    """Where a formula jumps in space, as conditions. A product of steps is one, which holds where all of them are 1."""

    def is_step(node: Node) -> bool:
        return node.operation in ("heaviside", "sign") and "t" not in node.variables

    def factors(node: Node) -> list[Node]:
        return [part for arg in node.args for part in factors(arg)] if node.operation == "*" else [node]

    pending = [formula.tree]
    while pending:
        parts = factors(pending.pop())
        if steps := [apply("<", ZERO, part.args[0], variable("slack")) for part in parts if is_step(part)]:
            yield Choice(formula.text, formula.place, formula.derive(apply("*", *steps)))
        pending += [arg for part in parts for arg in part.args]


def margin_at(margin: Node, ground: Ground, plan: Array, levels: Array | float) -> Array:
    values = evaluate(margin, {**coordinates(plan), ground.upward: levels})
    return np.where(np.isnan(values), -np.inf, values)


def _margin(condition: Node) -> Node:
    if condition.operation == "==":  # on a surface or a side, if anywhere; so it says nothing of the plan
        return Node("number", value=np.inf)
    if condition.operation == "<":
        left, right, _ = condition.args
        return right - left + Node("number", value=_TINY)
    if condition.operation == "not":
        return -_margin(condition.args[0]) + Node("number", value=2 * _TINY)
    if condition.operation == "number":
        return Node("number", value=np.inf if condition.value else -np.inf)
    parts = tuple(map(_margin, condition.args))
    variables = frozenset().union(*(part.variables for part in parts))
    return Node("max" if condition.operation == "max" else "min", parts, variables=variables)
