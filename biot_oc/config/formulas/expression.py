"""Formulas as trees of allowed operations, evaluated with NumPy."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import reduce
from typing import Any

import numpy as np

from ...errors import Place

SPACE = frozenset("xyz")


def _folding(operation: Callable[[Any, Any], Any]) -> Callable[..., Any]:
    return lambda *values: reduce(operation, values)


def _erf(value: Any) -> Any:
    from scipy.special import erf  # slow to import, and seldom used

    return erf(value)


_UNARY = ("sin", "cos", "tan", "sinh", "cosh", "tanh", "exp", "log", "log10", "sqrt", "abs", "sign", "floor", "ceil")
# name: (function, fewest arguments, most arguments)
FUNCTIONS: dict[str, tuple[Callable[..., Any], int, float]] = {
    **{name: (getattr(np, name), 1, 1) for name in _UNARY},
    **{name: (getattr(np, name), 1, 1) for name in ("asin", "acos", "atan", "asinh", "acosh", "atanh")},
    "erf": (_erf, 1, 1),
    "heaviside": (lambda value: np.heaviside(value, 0.5), 1, 1),
    "atan2": (np.arctan2, 2, 2),
    "mod": (np.mod, 2, 2),
    "min": (_folding(np.minimum), 2, math.inf),
    "max": (_folding(np.maximum), 2, math.inf),
}


def _comparison(test: Callable[[Any, Any], Any]) -> Callable[..., Any]:
    """1 or 0, and NaN where a side is not finite, so that a bad formula never passes as false."""

    def compare(left: Any, right: Any, slack: Any) -> Any:
        difference = np.subtract(left, right)
        return np.where(np.isfinite(difference), test(difference, slack), np.nan)

    return compare


_OPERATIONS: dict[str, Callable[..., Any]] = {
    **{name: function for name, (function, _, _) in FUNCTIONS.items()},
    "+": _folding(np.add),
    "*": _folding(np.multiply),
    "/": np.divide,
    "^": np.power,
    "<": _comparison(lambda difference, slack: difference < -slack),
    "==": _comparison(lambda difference, slack: np.abs(difference) <= slack),
    "not": lambda truth: 1 - truth,
}


@dataclass(frozen=True)
class Node:
    """An operation on `args`; a `number` or `variable` with its `value`; or a `table`, held in `value`."""

    operation: str
    args: tuple["Node", ...] = ()
    value: Any = None
    variables: frozenset[str] = field(default=frozenset(), compare=False)

    def __add__(self, other: "Node") -> "Node":
        return apply("+", self, other)

    def __sub__(self, other: "Node") -> "Node":
        return apply("+", self, -other)

    def __mul__(self, other: "Node") -> "Node":
        return apply("*", self, other)

    def __truediv__(self, other: "Node") -> "Node":
        return apply("/", self, other)

    def __neg__(self) -> "Node":
        return apply("*", number(-1.0), self)

    def walk(self) -> Iterator["Node"]:
        yield self
        for arg in self.args:
            yield from arg.walk()


def number(value: float) -> Node:
    return Node("number", value=float(value))


def variable(name: str) -> Node:
    return Node("variable", value=name, variables=frozenset([name]))


ZERO, ONE = number(0), number(1)


def apply(operation: str, *args: Node, value: Any = None) -> Node:
    """A new node; an operation on numbers is carried out at once."""
    if operation in ("+", "*"):
        neutral = ZERO if operation == "+" else ONE
        args = tuple(arg for arg in args if arg != neutral) or (neutral,)
        if len(args) == 1:
            return args[0]
    node = Node(operation, args, value, frozenset().union(*(arg.variables for arg in args)))
    return node if node.variables else number(evaluate(node, {}))


def evaluate(node: Node, variables: Mapping[str, Any]) -> Any:
    with np.errstate(all="ignore"):
        return _evaluate(node, variables)


def _evaluate(node: Node, variables: Mapping[str, Any]) -> Any:
    if node.operation == "number":
        return node.value
    if node.operation == "variable":
        return variables[node.value]
    function = node.value if node.operation == "table" else _OPERATIONS[node.operation]
    return function(*(_evaluate(arg, variables) for arg in node.args))


def bind(node: Node, variables: Mapping[str, Any]) -> Node:
    """The tree with all that depends only on the given variables worked out, for repeated evaluation."""
    if node.variables <= variables.keys():
        return Node("number", value=evaluate(node, variables))
    args = node.args
    if node.operation in ("+", "*"):
        known = [arg for arg in args if arg.variables <= variables.keys()]
        if len(known) > 1:
            args = (*(arg for arg in args if not arg.variables <= variables.keys()), apply(node.operation, *known))
    return Node(node.operation, tuple(bind(arg, variables) for arg in args), node.value, node.variables)


def substitute(node: Node, values: Mapping[str, float]) -> Node:
    """The tree with numbers in place of the given variables."""
    if not node.variables & values.keys():
        return node
    if node.operation == "variable":
        return number(values[node.value])
    return apply(node.operation, *(substitute(arg, values) for arg in node.args), value=node.value)


@dataclass(frozen=True)
class Formula:
    """A tree with the text and place that it came from, for messages."""

    tree: Node
    text: str = ""
    place: Place = field(default=Place(), compare=False)

    @property
    def is_zero(self) -> bool:
        return self.tree == ZERO

    @property
    def varies_in_space(self) -> bool:
        return bool(self.tree.variables & SPACE)

    def derive(self, tree: Node) -> "Formula":
        """Another tree, whose faults are reported as this formula's."""
        return Formula(tree, self.text, self.place)


NOTHING = Formula(ZERO, "0")
