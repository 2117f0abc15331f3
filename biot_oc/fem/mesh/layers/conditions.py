"""A selection's condition as a continuous margin, which is positive where it holds and rises towards there."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ....arrays import Array
from ....config.formulas.expression import Node, evaluate
from ....config.formulas.sampling import coordinates
from ....config.sections.selections import Choice
from .ground import Ground

_BISECTIONS = 44
_TINY = np.finfo(float).tiny
# Of a layer, from its top: where a condition in z is tried, to tell whether it holds anywhere under a point in plan.
_SHARES_TRIED = np.linspace(0, 1, 9)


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
        tried = (levels[:-1] + share * np.diff(levels, axis=0) for share in _SHARES_TRIED)
        return np.max([margin_at(self.margin, self.ground, plan, each).max(axis=0) for each in tried], axis=0)

    def crossings(self, starts: Array, ends: Array) -> Array:
        """Where it begins or ends on the way between points in plan, as shares of the way."""
        holds_at_start = self.in_plan(starts) > 0
        low, high = np.zeros(len(starts)), np.ones(len(starts))
        for _ in range(_BISECTIONS * bool(len(starts))):
            middle = (low + high) / 2
            like_start = (self.in_plan(starts + middle[:, None] * (ends - starts)) > 0) == holds_at_start
            low, high = np.where(like_start, middle, low), np.where(like_start, high, middle)
        return (low + high) / 2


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
